/* From NAL units to access units, and from decoded pictures to display order. */
#include <stdlib.h>

#include "decoder/scheduler.h"

struct SvcDecoder {
    SvcDecoderOptions options;
    SvcNalSplitter splitter;
    SvcParameterSets sets;
    bool has_prefix, had_prefix;
    SvcNalHeader prefix;
    SvcBaseStorage prefix_storage;
    SvcUnit *unit; /* being collected */
    SvcSequence sequence;
    SvcScheduler *scheduler;
    SvcPicture *reordering; /* a list by rising order count */
    int reordering_count;
    SvcPicture *due, **due_end; /* a queue in display order */
    int due_count;
    SvcPicture *lent;
    bool ended;
};

SvcDecoder *svc_decoder_new(const SvcDecoderOptions *options) {
    SvcDecoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) return NULL;
    decoder->options = *options;
    decoder->splitter.max_size = options->limits.unit_size;
    decoder->due_end = &decoder->due;
    decoder->scheduler = svc_scheduler_new(options->threads);
    if (decoder->scheduler) return decoder;
    free(decoder);
    return NULL;
}

/* The bumping of C.4.5.3, until `keep` pictures are left. */
static void make_due(SvcDecoder *decoder, int keep) {
    for (; decoder->reordering_count > keep; decoder->reordering_count--) {
        SvcPicture *picture = decoder->reordering;
        decoder->reordering = picture->next;
        picture->next = NULL;
        *decoder->due_end = picture;
        decoder->due_end = &picture->next;
        decoder->due_count++;
    }
}

static SvcPicture *take_due(SvcDecoder *decoder) {
    SvcPicture *picture = decoder->due;
    decoder->due = picture->next;
    decoder->due_count--;
    if (!decoder->due) decoder->due_end = &decoder->due;
    return picture;
}

void svc_decoder_free(SvcDecoder *decoder) {
    if (!decoder) return;
    svc_scheduler_free(decoder->scheduler);
    svc_unit_free(decoder->unit);
    make_due(decoder, 0);
    while (decoder->due) svc_picture_release(take_due(decoder));
    svc_picture_release(decoder->lent);
    svc_references_clear(&decoder->sequence.shown);
    svc_references_clear(&decoder->sequence.base);
    svc_picture_pool_clear(&decoder->sequence.pool);
    free(decoder->splitter.data);
    free(decoder);
}

static void queue_for_display(SvcDecoder *decoder, const SvcUnit *unit) {
    SvcCodedLayer *const *first = unit->layers;
    while ((*first)->dq_id != 16 * decoder->options.layer) first++;
    if (unit->shown->output.restarts) make_due(decoder, 0);
    SvcPicture *picture = svc_picture_retain(unit->shown), **link = &decoder->reordering;
    while (*link && (*link)->output.order <= picture->output.order) link = &(*link)->next;
    picture->next = *link;
    *link = picture;
    decoder->reordering_count++;
    make_due(decoder, (*first)->sps.reorder_depth);
}

static SvcFault submit_unit(SvcDecoder *decoder) {
    SvcUnit *unit = decoder->unit;
    if (!unit || !unit->layer_count) return SVC_FINE;
    decoder->unit = NULL;
    SvcFault fault = svc_unit_plan(unit, &decoder->sequence, &decoder->options);
    if (fault.kind) {
        svc_unit_free(unit);
        return fault;
    }
    if (unit->shown) queue_for_display(decoder, unit);
    return svc_scheduler_submit(decoder->scheduler, unit) ? SVC_FINE : SVC_OUT_OF_MEMORY;
}

/* G.8.8.1. Lower layers keep all their quality levels, which higher ones may predict from. */
static bool is_wanted(const SvcDecoderOptions *options, const SvcNalHeader *nal) {
    return nal->temporal <= options->temporal && svc_dq_id(nal) <= 16 * options->layer + options->quality;
}

static void apply_prefix(SvcDecoder *decoder, SvcSliceHeader *header) {
    if (decoder->has_prefix) {
        header->nal.temporal = decoder->prefix.temporal;
        header->nal.use_base = decoder->prefix.use_base;
        header->base = decoder->prefix_storage;
    } else if (decoder->had_prefix && !header->nal.idr) {
        svc_note_loss(&decoder->sequence.losses, 0, 1, "a prefix NAL unit is missing");
    }
    if (decoder->has_prefix || header->nal.idr) decoder->had_prefix = decoder->has_prefix;
    decoder->has_prefix = false;
}

static SvcFault read_slice(SvcDecoder *decoder, const SvcNalHeader *nal, SvcBits *bits) {
    SvcSliceHeader header = {.nal = *nal};
    if (nal->type != SVC_NAL_SCALABLE_SLICE) apply_prefix(decoder, &header);
    if (!is_wanted(&decoder->options, &header.nal)) return SVC_FINE;
    const SvcSps *sps;
    SvcFault fault = svc_read_slice_header(bits, &decoder->sets, &header, &sps);
    if (fault.kind == SVC_FAULT_UNSUPPORTED && !svc_dq_id(nal)) submit_unit(decoder); /* it is whole */
    if (fault.kind || header.redundant) return fault;
    if (decoder->unit && svc_unit_ends_before(decoder->unit, &header)) fault = submit_unit(decoder);
    if (fault.kind) return fault;
    if (!decoder->unit && !(decoder->unit = calloc(1, sizeof *decoder->unit))) return SVC_OUT_OF_MEMORY;
    return svc_unit_add(decoder->unit, &header, sps, *bits, decoder->options.limits.unit_size);
}

static void drop_prefix(SvcDecoder *decoder) {
    if (decoder->has_prefix && is_wanted(&decoder->options, &decoder->prefix))
        svc_note_loss(&decoder->sequence.losses, 0, 1, "a slice is missing");
    decoder->has_prefix = false;
}

static SvcFault read_prefix(SvcDecoder *decoder, const SvcNalHeader *nal, SvcBits *bits) {
    drop_prefix(decoder);
    SvcFault fault = svc_read_prefix(bits, nal, &decoder->prefix_storage);
    decoder->prefix = *nal;
    decoder->has_prefix = !fault.kind;
    return fault;
}

static SvcFault dispatch(SvcDecoder *decoder, const SvcNalHeader *nal, SvcBits *bits) {
    const SvcDecoderOptions *options = &decoder->options;
    switch (nal->type) {
    case SVC_NAL_SPS: return svc_read_sps(bits, false, &options->limits, &decoder->sets);
    case SVC_NAL_SUBSET_SPS:
        return options->layer || options->quality ? svc_read_sps(bits, true, &options->limits, &decoder->sets)
                                                  : SVC_FINE;
    case SVC_NAL_PPS: return svc_read_pps(bits, &decoder->sets);
    case SVC_NAL_PREFIX: return read_prefix(decoder, nal, bits);
    case SVC_NAL_SCALABLE_SLICE: drop_prefix(decoder); return read_slice(decoder, nal, bits);
    case SVC_NAL_SLICE:
    case SVC_NAL_PARTITION_A:
    case SVC_NAL_IDR: return read_slice(decoder, nal, bits);
    default: return SVC_FINE;
    }
}

static SvcFault read_nal(SvcDecoder *decoder) {
    if (!decoder->splitter.complete) return SVC_FINE;
    SvcBits bits = svc_bits_open(decoder->splitter.data, decoder->splitter.size);
    SvcNalHeader nal;
    SvcFault fault = svc_nal_read_header(&bits, &nal);
    if (!fault.kind) fault = dispatch(decoder, &nal, &bits);
    if (fault.kind != SVC_FAULT_CORRUPT) return fault;
    svc_note_loss(&decoder->sequence.losses, 0, 1, fault.what);
    return SVC_FINE;
}

static SvcFault finish_stream(SvcDecoder *decoder) {
    svc_nal_finish(&decoder->splitter);
    SvcFault fault = read_nal(decoder);
    drop_prefix(decoder);
    return fault.kind ? fault : submit_unit(decoder);
}

/* The next picture to show, if it is done or nothing else remains to do. */
static SvcFault lend_picture(SvcDecoder *decoder) {
    while (decoder->due && !decoder->lent) {
        /* Pictures must not pile up behind one whose thread is held up. */
        bool waits = decoder->ended || decoder->due_count > 2 * svc_scheduler_depth(decoder->scheduler);
        if (waits && !svc_scheduler_wait(decoder->scheduler, decoder->due)) return SVC_OUT_OF_MEMORY;
        if (!svc_picture_has(decoder->due, SVC_ALL_LINES)) break;
        SvcPicture *picture = take_due(decoder);
        if (picture->left_out) {
            svc_note_loss(&decoder->sequence.losses, 1, 0, "a slice is cut short or damaged");
            svc_picture_release(picture);
        } else {
            decoder->lent = picture;
        }
    }
    return SVC_FINE;
}

static SvcFault advance(SvcDecoder *decoder, const uint8_t **data, size_t *size) {
    bool finishing = !*size;
    SvcFault fault = finishing ? finish_stream(decoder) : svc_nal_split(&decoder->splitter, data, size);
    if (!finishing && !fault.kind) fault = read_nal(decoder);
    if (finishing || fault.kind) {
        decoder->ended = true;
        make_due(decoder, 0);
    }
    return fault;
}

SvcFault svc_decoder_read(SvcDecoder *decoder, const uint8_t **data, size_t *size, bool last,
                          const SvcOutput **output) {
    svc_picture_release(decoder->lent);
    decoder->lent = NULL;
    SvcFault fault = lend_picture(decoder);
    while (!fault.kind && !decoder->lent && !decoder->ended && (*size || last)) {
        fault = advance(decoder, data, size);
        if (!fault.kind) fault = lend_picture(decoder);
    }
    *output = decoder->lent ? &decoder->lent->output : NULL;
    return fault;
}

SvcLosses svc_decoder_losses(const SvcDecoder *decoder) {
    return decoder->sequence.losses;
}
