#include "decoder/references.h"

static void forget(SvcReferences *references, SvcStored *stored) {
    if (!stored) return;
    svc_picture_release(stored->samples);
    svc_picture_release(stored->motion);
    *stored = references->stored[--references->count];
}

void svc_references_clear(SvcReferences *references) {
    while (references->count) forget(references, references->stored);
}

static SvcStored *find_short_term(SvcReferences *references, int age, bool base) {
    for (SvcStored *stored = references->stored; stored < references->stored + references->count; stored++)
        if (stored->long_term == SVC_SHORT_TERM && stored->base == base &&
            svc_frame_age(references, stored) == age)
            return stored;
    return NULL;
}

static SvcStored *find_long_term(SvcReferences *references, int index, bool base) {
    for (SvcStored *stored = references->stored; stored < references->stored + references->count; stored++)
        if (stored->long_term == index && stored->base == base) return stored;
    return NULL;
}

/* The sliding window (G.8.2.4.2). It also makes room where adaptive marking has left none. */
static void keep(SvcReferences *references, SvcStored added) {
    while (references->count >= references->capacity) {
        SvcStored *oldest = references->stored;
        int most = -1;
        for (SvcStored *stored = references->stored; stored < references->stored + references->count;
             stored++) {
            int rank = 2 * svc_frame_age(references, stored) + stored->base;
            if (stored->long_term != SVC_SHORT_TERM || rank <= most) continue;
            most = rank;
            oldest = stored;
        }
        forget(references, oldest);
    }
    svc_picture_retain(added.samples);
    svc_picture_retain(added.motion);
    references->stored[references->count++] = added;
}

static int next_id(SvcReferences *references) {
    return (int)(references->serial++ & INT_MAX);
}

/* 8.2.5.2. Returns the number of frames in the gap. */
static int fill_gap(SvcReferences *references, int frame_num) {
    int mask = references->frame_num_mask, step = (frame_num - references->last_reference_frame_num) & mask;
    if (step <= 1) return 0;
    /* Earlier ones would slide out of the window again. */
    for (int age = step - 1 < SVC_MAX_STORED ? step - 1 : SVC_MAX_STORED; age > 0; age--) {
        references->frame_num = (frame_num - age) & mask;
        keep(references, (SvcStored){.id = next_id(references),
                                     .frame_num = references->frame_num,
                                     .long_term = SVC_SHORT_TERM,
                                     .inferred = true});
    }
    references->last_reference_frame_num = references->frame_num;
    return step - 1;
}

/* 8.2.1.1 */
static uint32_t sent_order_count(SvcReferences *references, const SvcSps *sps, const SvcSliceHeader *header) {
    int64_t range = 1 << sps->poc_lsb_bits, step = (int64_t)header->poc_lsb - references->last_poc_lsb;
    references->poc_msb = references->last_poc_msb + (uint32_t)(step <= -range / 2 ? range
                                                                : step > range / 2 ? -range
                                                                                   : 0);
    return references->poc_msb + header->poc_lsb;
}

/* 8.2.1.2 */
static uint32_t cyclic_order_count(uint32_t frame, const SvcSps *sps, const SvcSliceHeader *header) {
    uint32_t count = header->poc_delta[0], length = sps->poc_cycle_length;
    if (!header->nal.reference) {
        count += sps->poc_non_reference_offset;
        frame -= frame > 0;
    }
    for (uint32_t i = 0; i < length && frame; i++)
        count += (uint32_t)sps->poc_cycle[i] * ((frame - 1) / length + (i <= (frame - 1) % length));
    return count;
}

static void derive_order_count(SvcReferences *references, const SvcSps *sps, const SvcSliceHeader *header) {
    if (header->frame_num < references->last_frame_num)
        references->frame_num_offset += 1u << sps->frame_num_bits;
    uint32_t frame = references->frame_num_offset + header->frame_num, to_bottom = header->poc_delta[1];
    if (sps->poc_type == 1) to_bottom += sps->poc_bottom_offset;
    references->top_poc = sps->poc_type == 0   ? sent_order_count(references, sps, header)
                          : sps->poc_type == 1 ? cyclic_order_count(frame, sps, header)
                                               : 2 * frame - !header->nal.reference;
    references->poc = (int32_t)(references->top_poc + ((int32_t)to_bottom < 0 ? to_bottom : 0));
}

int svc_references_begin(SvcReferences *references, const SvcSps *sps, const SvcSliceHeader *header) {
    int mask = (1 << sps->frame_num_bits) - 1, gap = 0;
    references->capacity = sps->max_references ? sps->max_references : 1;
    if (header->nal.idr || !references->started || references->width != sps->mb_width ||
        references->height != sps->mb_height || references->frame_num_mask != mask) {
        svc_references_clear(references);
        references->started = true;
        references->unthinned = false;
        references->width = sps->mb_width;
        references->height = sps->mb_height;
        references->frame_num_mask = mask;
        references->last_frame_num = header->frame_num;
        references->last_reference_frame_num = (header->frame_num - 1) & mask;
        references->frame_num_offset = references->last_poc_msb = 0;
        references->last_poc_lsb = header->poc_lsb;
    } else {
        gap = fill_gap(references, header->frame_num);
    }
    references->frame_num = header->frame_num;
    derive_order_count(references, sps, header);
    references->unthinned |= !header->nal.reference;
    return sps->gaps_allowed && !references->unthinned ? 0 : gap;
}

/* 8.2.5.4, G.8.2.4.3 and G.8.2.4.4. Operations from 3 on apply to both representations of a picture. */
static void apply(SvcReferences *references, SvcMarkingStep step, bool of_base, SvcStored *current) {
    switch (step.operation) {
    case SVC_FORGET_SHORT_TERM:
        forget(references, find_short_term(references, step.distance, of_base));
        break;
    case SVC_FORGET_LONG_TERM: forget(references, find_long_term(references, step.index, of_base)); break;
    case SVC_LIMIT_LONG_TERM:
        for (int i = references->count - 1; i >= 0; i--)
            if (references->stored[i].long_term >= step.index) forget(references, references->stored + i);
        break;
    case SVC_FORGET_ALL: svc_references_clear(references); break;
    default:
        for (int base = 0; base < 2; base++) {
            forget(references, find_long_term(references, step.index, base));
            SvcStored *stored = step.operation == SVC_MAKE_LONG_TERM
                                    ? find_short_term(references, step.distance, base)
                                    : current;
            if (stored) stored->long_term = step.index;
        }
    }
}

static bool forgets_all(const SvcMarking *marking) {
    for (int i = 0; i < marking->count; i++)
        if (marking->steps[i].operation == SVC_FORGET_ALL) return true;
    return false;
}

bool svc_restarts_order(const SvcSliceHeader *header) {
    return header->nal.idr || forgets_all(&header->marking);
}

/* G.8.2.4.1 */
void svc_references_finish(SvcReferences *references, const SvcSliceHeader *header, SvcStored current,
                           SvcPicture *base_samples) {
    references->last_frame_num = header->frame_num;
    if (!header->nal.reference) return;
    current.long_term = header->idr_long_term ? 0 : SVC_SHORT_TERM;
    for (int i = 0; i < header->base.marking.count; i++)
        apply(references, header->base.marking.steps[i], true, &current);
    for (int i = 0; i < header->marking.count; i++)
        apply(references, header->marking.steps[i], false, &current);
    references->last_poc_msb = references->poc_msb;
    references->last_poc_lsb = header->poc_lsb;
    if (forgets_all(&header->marking)) {
        references->last_poc_lsb = references->top_poc - references->poc;
        references->last_poc_msb = references->frame_num_offset = 0;
        references->poc = references->frame_num = references->last_frame_num = 0;
    }
    references->last_reference_frame_num = current.frame_num = references->frame_num;
    current.id = next_id(references);
    current.poc = references->poc;
    keep(references, current);
    if (!header->base.store) return;
    current.base = true;
    current.samples = base_samples;
    keep(references, current);
}
