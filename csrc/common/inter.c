/* Inter prediction samples (8.4.2). */
#include "common/layer_state.h"

/* Further out than this, a block and its filter taps see only repeated edge samples. */
enum { REACH_BEFORE = 24, REACH_AFTER = 4 };

/* A partition, in luma samples from the macroblock's corner. */
typedef struct {
    int x, y, width, height;
} Area;

typedef struct {
    uint8_t *planes[3];
    ptrdiff_t luma_stride, chroma_stride;
} Target;

static inline void interpolate(const SvcCursor *cursor, const Target *target, Area area,
                               const SvcFrame *frame, SvcMv mv) {
    int x =
        svc_clamp(4 * (16 * cursor->x + area.x) + mv.x, -4 * REACH_BEFORE, 4 * (frame->width + REACH_AFTER));
    int y =
        svc_clamp(4 * (16 * cursor->y + area.y) + mv.y, -4 * REACH_BEFORE, 4 * (frame->height + REACH_AFTER));
    ptrdiff_t luma = (y >> 2) * frame->strides[0] + (x >> 2),
              chroma = (y >> 3) * frame->strides[1] + (x >> 3);
    cursor->dsp->interpolate_luma(target->planes[0], target->luma_stride, frame->planes[0] + luma,
                                  frame->strides[0], area.width, area.height, x & 3, y & 3);
    cursor->dsp->interpolate_chroma(target->planes[1], target->planes[2], target->chroma_stride,
                                    frame->planes[1] + chroma, frame->planes[2] + chroma, frame->strides[1],
                                    area.width / 2, area.height / 2, x & 7, y & 7);
}

/* ((a * scale[0] + b * scale[1] + half) >> shift) + offset.
 */
typedef struct {
    int scale[2], shift, offset;
} Blend;

static inline void blend(const SvcDsp *dsp, const Target *a, const Target *b, int plane, Area area,
                         Blend weights) {
    int shift = plane > 0;
    dsp->blend(a->planes[plane], plane ? a->chroma_stride : a->luma_stride, b->planes[plane],
               plane ? b->chroma_stride : b->luma_stride, area.width >> shift, area.height >> shift,
               weights.scale[0], weights.scale[1], weights.shift, weights.offset);
}

/* 8.4.2.3.2, with one list. */
static void weigh_single(const SvcDsp *dsp, const SvcWeights *weights, const Target *target, Area area,
                         int list, int ref) {
    for (int plane = 0; plane < 3; plane++) {
        int shift = weights->log2_denominator[plane];
        int scale = weights->entries[list][ref][plane].scale,
            offset = weights->entries[list][ref][plane].offset;
        if (scale != 1 << shift || offset)
            blend(dsp, target, target, plane, area, (Blend){{scale, 0}, shift, offset});
    }
}

/* w1 of 8.4.3, in 64ths. */
static inline int implicit_weight(const SvcSlice *slice, int ref0, int ref1) {
    const SvcReference *first = &slice->references[0][ref0], *second = &slice->references[1][ref1];
    if (first->poc == second->poc || first->long_term || second->long_term) return 32;
    int weight = svc_distance_scale(slice->poc, first->poc, second->poc) >> 2;
    return weight < -64 || weight > 128 ? 32 : weight;
}

/* 8.4.2.3, with two lists. The result replaces `a`. */
static inline void combine(const SvcCursor *cursor, const Target *a, const Target *b, Area area, int ref0,
                           int ref1) {
    const SvcWeights *weights = cursor->slice->weights;
    int weight = cursor->slice->implicit_weights ? implicit_weight(cursor->slice, ref0, ref1) : 32;
    bool explicit = weights && ((weights->weighted[0] >> ref0 | weights->weighted[1] >> ref1) & 1);
    for (int plane = 0; plane < 3; plane++) {
        if (explicit) {
            int offset = weights->entries[0][ref0][plane].offset + weights->entries[1][ref1][plane].offset;
            blend(cursor->dsp, a, b, plane, area,
                  (Blend){{weights->entries[0][ref0][plane].scale, weights->entries[1][ref1][plane].scale},
                          weights->log2_denominator[plane] + 1,
                          (offset + 1) >> 1});
        } else if (weight != 32) {
            blend(cursor->dsp, a, b, plane, area, (Blend){{64 - weight, weight}, 6, 0});
        } else {
            int shift = plane > 0;
            ptrdiff_t stride = plane ? a->chroma_stride : a->luma_stride;
            cursor->dsp->average(a->planes[plane], stride, a->planes[plane], stride, b->planes[plane],
                                 16 >> shift, area.width >> shift, area.height >> shift);
        }
    }
}

static void predict_area(const SvcCursor *cursor, const SvcMb *mb, Area area) {
    const SvcSlice *slice = cursor->slice;
    int block = area.y + area.x / 4, quadrant = svc_quadrant_at(area.x / 4, area.y / 4);
    int ref0 = mb->ref[0][quadrant], ref1 = mb->ref[1][quadrant], list = ref0 < 0, ref = list ? ref1 : ref0;
    ptrdiff_t chroma = area.y / 2 * cursor->strides[1] + area.x / 2;
    Target target = {{cursor->planes[0] + area.y * cursor->strides[0] + area.x, cursor->planes[1] + chroma,
                      cursor->planes[2] + chroma},
                     cursor->strides[0],
                     cursor->strides[1]};
    interpolate(cursor, &target, area, slice->references[list][ref].frame, mb->mv[list][block]);
    if (ref0 >= 0 && ref1 >= 0) {
        SvcSamples samples;
        Target second = {{samples.luma, samples.chroma[0], samples.chroma[1]}, 16, 8};
        interpolate(cursor, &second, area, slice->references[1][ref1].frame, mb->mv[1][block]);
        combine(cursor, &target, &second, area, ref0, ref1);
    } else if (slice->weights && slice->weights->weighted[list] >> ref & 1) {
        weigh_single(cursor->dsp, slice->weights, &target, area, list, ref);
    }
}

static inline bool same_vectors(const SvcMb *mb, int a, int b) {
    return svc_same_mv(mb->mv[0][a], mb->mv[0][b]) && svc_same_mv(mb->mv[1][a], mb->mv[1][b]);
}

static void predict_quadrant(const SvcCursor *cursor, const SvcMb *mb, int quadrant) {
    int first = svc_quadrant_origin(quadrant), width = 8, height = 8;
    if (mb->split >> quadrant & 1) {
        if (!same_vectors(mb, first, first + 1) || !same_vectors(mb, first + 4, first + 5)) width = 4;
        if (!same_vectors(mb, first, first + 4) || !same_vectors(mb, first + 1, first + 5)) height = 4;
    }
    for (int y = 0; y < 8; y += height)
        for (int x = 0; x < 8; x += width)
            predict_area(cursor, mb, (Area){(quadrant & 1) * 8 + x, (quadrant & 2) * 4 + y, width, height});
}

void svc_predict_inter(const SvcCursor *cursor, const SvcMb *mb) {
    switch (mb->partition) {
    case SVC_16X16: predict_area(cursor, mb, (Area){0, 0, 16, 16}); break;
    case SVC_16X8:
        for (int y = 0; y < 16; y += 8) predict_area(cursor, mb, (Area){0, y, 16, 8});
        break;
    case SVC_8X16:
        for (int x = 0; x < 16; x += 8) predict_area(cursor, mb, (Area){x, 0, 8, 16});
        break;
    default:
        for (int quadrant = 0; quadrant < 4; quadrant++) predict_quadrant(cursor, mb, quadrant);
    }
}
