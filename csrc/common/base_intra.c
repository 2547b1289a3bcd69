/* The intra samples of a smaller layer, deblocked and padded for upsampling (G.8.7.1, G.8.6.2.2). */
#include "common/layer_state.h"

static bool is_intra(const SvcLayer *layer, int x, int y) {
    return x >= 0 && y >= 0 && x < layer->width && y < layer->height &&
           layer->mbs[y * layer->width + x].kind != SVC_INTER;
}

/* Which of the three macroblocks that touch a quadrant are intra. */
typedef struct {
    bool beside, across, diagonal;
} Touching;

/* G.8.6.2.2.2. `first` is the sample in the macroblock's corner, and the steps lead inwards from it. */
static void pad_quadrant(uint8_t *first, ptrdiff_t step_x, ptrdiff_t step_y, int side, Touching intra) {
    uint8_t samples[17], *edge = samples + 8;
    edge[0] = first[-step_x - step_y];
    for (int i = 0; i < side; i++) {
        edge[1 + i] = first[i * step_x - step_y];
        edge[-1 - i] = first[i * step_y - step_x];
    }
    if (!intra.diagonal) edge[0] = (uint8_t)((edge[1] + edge[-1] + 1) >> 1);
    for (int y = 0; y < side; y++) {
        for (int x = 0; x < side; x++) {
            uint8_t *sample = first + x * step_x + y * step_y;
            if (intra.beside && intra.across)
                *sample = (uint8_t)((edge[x - y - 1] + 2 * edge[x - y] + edge[x - y + 1] + 2) >> 2);
            else
                *sample = edge[intra.beside ? -1 - y : intra.across ? 1 + x : 0];
        }
    }
}

static void pad_macroblock(const SvcLayer *layer, SvcFrame *frame, int x, int y) {
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        int dx = quadrant & 1 ? 1 : -1, dy = quadrant & 2 ? 1 : -1;
        Touching intra = {is_intra(layer, x + dx, y), is_intra(layer, x, y + dy),
                          is_intra(layer, x + dx, y + dy)};
        if (!intra.beside && !intra.across && !intra.diagonal) continue;
        for (int plane = 0; plane < 3; plane++) {
            int side = plane ? 4 : 8;
            ptrdiff_t stride = frame->strides[plane];
            uint8_t *first =
                svc_mb_samples(frame, plane, x, y) + (2 * side - 1) * ((dx > 0) + (dy > 0) * stride);
            pad_quadrant(first, -dx, -dy * stride, side, intra);
        }
    }
}

static bool copy_intra(const SvcLayer *layer, SvcFrame *frame) {
    const SvcFrame *samples = layer->samples;
    bool any = false;
    for (int y = 0; y < layer->height; y++) {
        for (int x = 0; x < layer->width; x++) {
            if (!is_intra(layer, x, y)) continue;
            any = true;
            svc_copy_square(svc_mb_samples(frame, 0, x, y), frame->strides[0],
                            svc_mb_samples(samples, 0, x, y), samples->strides[0], 16);
            for (int plane = 1; plane < 3; plane++)
                svc_copy_square(svc_mb_samples(frame, plane, x, y), frame->strides[plane],
                                svc_mb_samples(samples, plane, x, y), samples->strides[plane], 8);
        }
    }
    return any;
}

void svc_prepare_base_intra(SvcLayer *layer, SvcDeblocking deblocking) {
    const SvcLayer *below = layer->below;
    SvcFrame *frame = &layer->base_intra;
    if (!copy_intra(below, frame)) return;
    svc_deblock_intra(below, frame, deblocking);
    for (int y = 0; y < below->height; y++)
        for (int x = 0; x < below->width; x++)
            if (!is_intra(below, x, y)) pad_macroblock(below, frame, x, y);
    svc_frame_extend(frame);
}
