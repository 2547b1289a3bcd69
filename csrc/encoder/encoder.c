/* The loop over a picture: decide, write, reconstruct. Reconstruction is the decoder's own code. */
#include "encoder/encoder.h"

#include <stdlib.h>
#include <string.h>

#include "encoder/analysis.h"
#include "encoder/quality_levels.h"
#include "encoder/reference.h"

enum { MAX_WRITERS = 1 + SVC_MAX_QUALITY_LEVELS };

/* The first writer codes the undivided layer. In an MGS layer it serves only to price candidates, and the
 * others write the slices. */
struct SvcLayerEncoder {
    SvcDsp dsp;
    SvcLayerSettings settings;
    SvcSlice slice;
    SvcFrame undeblocked; /* kept for the layer above */
    int writer_count;
    SvcLayer *layers[MAX_WRITERS];
    SvcSliceWriter writers[MAX_WRITERS];
    SvcAnalysis analysis;
};

SvcLayerEncoder *svc_layer_encoder_new(const SvcLayerSettings *settings) {
    SvcLayerEncoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) return NULL;
    svc_dsp_init(&encoder->dsp);
    encoder->settings = *settings;
    encoder->writer_count = 1 + settings->quality_levels;
    bool allocated =
        settings->is_top || svc_frame_init(&encoder->undeblocked, settings->width, settings->height);
    for (int i = 0; i < encoder->writer_count && allocated; i++)
        allocated = (encoder->layers[i] = svc_layer_new(settings->width / 16, settings->height / 16)) != NULL;
    if (allocated) return encoder;
    svc_layer_encoder_free(encoder);
    return NULL;
}

void svc_layer_encoder_free(SvcLayerEncoder *encoder) {
    if (!encoder) return;
    for (int i = 0; i < encoder->writer_count; i++) {
        if (encoder->layers[i]) svc_layer_free(encoder->layers[i]);
        svc_bins_release(&encoder->writers[i].bins);
    }
    svc_frame_release(&encoder->undeblocked);
    free(encoder);
}

static void start_slice(SvcLayerEncoder *encoder, const SvcPictureJob *job) {
    SvcSlice *slice = &encoder->slice;
    *slice = (SvcSlice){
        .type = job->references[1]   ? SVC_SLICE_B
                : job->references[0] ? SVC_SLICE_P
                                     : SVC_SLICE_I,
        .scalable = !encoder->settings.is_base,
        .constrained_intra = !encoder->settings.is_top, /* single-loop decoding needs it (G.10.1) */
    };
    for (int list = 0; list < 2; list++) {
        const SvcPicture *picture = job->references[list];
        if (!picture) continue;
        slice->reference_count[list] = 1;
        slice->references[list][0] =
            (SvcReference){.frame = &picture->frame, .colocated = picture->colocated, .id = list};
    }
}

static bool start_writers(SvcLayerEncoder *encoder, const SvcPictureJob *job, SvcFrame *samples) {
    const SvcLayerSettings *settings = &encoder->settings;
    unsigned roles = SVC_LAYER_TARGET | (settings->is_top ? 0 : SVC_LAYER_REFERENCE);
    for (int i = 0; i < encoder->writer_count; i++) {
        SvcSliceWriter *writer = &encoder->writers[i];
        bool has_modes = job->below && i <= 1;
        writer->adaptive_base_mode = has_modes && !job->always_base_mode;
        writer->adaptive_residual = has_modes;
        writer->transform8x8 = settings->transform8x8;
        writer->scan = i ? settings->scan_ranges[i - 1] : (SvcScanRange){0, 15};
        svc_bins_start(&writer->bins, encoder->slice.type, job->qp);
        const SvcLayer *below = job->below && i == 0 ? job->below->layers[0] : NULL;
        if (!svc_layer_begin(encoder->layers[i], &encoder->dsp, i ? 0 : roles, samples, below,
                             (SvcDeblocking){0}))
            return false;
    }
    return true;
}

static void reconstruct(const SvcCursor *cursor, const SvcCandidate *chosen) {
    *cursor->mb = chosen->modes.mb;
    if (cursor->mb->kind == SVC_INTER) {
        const SvcSamples *prediction = &chosen->prediction;
        for (int row = 0; row < 16; row++)
            memcpy(cursor->planes[0] + row * cursor->strides[0], prediction->luma + 16 * row, 16);
        for (int plane = 1; plane < 3; plane++)
            for (int row = 0; row < 8; row++)
                memcpy(cursor->planes[plane] + row * cursor->strides[plane],
                       prediction->chroma[plane - 1] + 8 * row, 8);
    }
    svc_reconstruct(cursor, &chosen->levels);
}

static bool code_macroblock(SvcLayerEncoder *encoder, const SvcPictureJob *job, int address, bool last) {
    SvcSliceWriter *writers = encoder->writers;
    for (int i = 0; i < encoder->writer_count; i++) {
        if (!svc_bins_reserve(&writers[i].bins)) return false;
        svc_cursor_seek(&writers[i].cursor, encoder->layers[i], &encoder->slice, address);
    }
    const SvcCandidate *chosen = svc_decide(&encoder->analysis);
    svc_write_modes(writers, &chosen->modes);
    svc_write_levels(writers, &chosen->modes.mb, &chosen->levels);
    for (int i = 1; i < encoder->writer_count; i++)
        svc_write_quality_level(&writers[i], &chosen->modes, &chosen->levels);
    for (int i = 0; i < encoder->writer_count; i++) svc_put_terminal(&writers[i].bins.coder, last);
    reconstruct(&writers->cursor, chosen);
    if (chosen->marked)
        svc_report_mark(&job->plan, chosen->applied, &writers->cursor, encoder->settings.width);
    return true;
}

static bool code_picture(SvcLayerEncoder *encoder, const SvcPictureJob *job, SvcPicture *picture) {
    const SvcLayerSettings *settings = &encoder->settings;
    SvcFrame *samples = settings->is_top ? &picture->frame : &encoder->undeblocked;
    start_slice(encoder, job);
    if (!start_writers(encoder, job, samples)) return false;
    svc_analysis_start(&encoder->analysis, &encoder->dsp, settings, job, encoder->writers);
    int width_mbs = settings->width / 16, height_mbs = settings->height / 16, count = width_mbs * height_mbs;
    for (int address = 0; address < count; address++)
        if (!code_macroblock(encoder, job, address, address == count - 1)) return false;

    if (!settings->is_top) svc_frame_copy(&picture->frame, samples);
    svc_deblock(encoder->layers[0], &picture->frame);
    if (!job->is_reference) return true;
    if (settings->is_base) {
        if (!(picture->colocated = svc_colocated_new(width_mbs, height_mbs))) return false;
        svc_colocated_store(picture->colocated, encoder->layers[0]);
    }
    return svc_picture_make_reference(picture, &encoder->dsp);
}

SvcPicture *svc_encode_picture(SvcLayerEncoder *encoder, const SvcPictureJob *job) {
    SvcPicture *picture = svc_picture_new(encoder->settings.width, encoder->settings.height);
    if (picture && code_picture(encoder, job, picture)) return picture;
    svc_picture_free(picture);
    return NULL;
}

const uint8_t *svc_slice_data(const SvcLayerEncoder *encoder, int index, size_t *size) {
    const SvcBins *bins = &encoder->writers[index + (encoder->writer_count > 1)].bins;
    *size = svc_bins_size(bins);
    return bins->data;
}
