/* How the sixteen luma positions of 8.4.2.2.1 are made from whole and half samples, in C and with SIMD alike.
 */
#ifndef SVC_DSP_INTER_H
#define SVC_DSP_INTER_H

#include "dsp/families.h"

/* Writes one kind of sample for a block, or its rounded mean with `other` where that is not NULL. */
typedef void LumaFilter(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                        const uint8_t *other, ptrdiff_t other_stride, int height);

/* For one block width. The standard calls the samples G, b, h and j. */
typedef struct {
    LumaFilter *whole, *right, *below, *centre;
} LumaFilters;

SVC_TEMPLATE void compose_luma(const LumaFilters *filter, uint8_t *dst, ptrdiff_t dst_stride,
                               const uint8_t *src, ptrdiff_t src_stride, int height, int dx, int dy) {
    const uint8_t *nearest_row = src + (dy == 3) * src_stride, *nearest_column = src + (dx == 3);
    if (!dx && !dy) {
        filter->whole(dst, dst_stride, src, src_stride, NULL, 0, height);
    } else if (!dy) {
        filter->right(dst, dst_stride, src, src_stride, dx & 1 ? nearest_column : NULL, src_stride, height);
    } else if (!dx) {
        filter->below(dst, dst_stride, src, src_stride, dy & 1 ? nearest_row : NULL, src_stride, height);
    } else {
        const uint8_t *first = NULL;
        if (dy & 1) {
            filter->right(dst, dst_stride, nearest_row, src_stride, NULL, 0, height);
            first = dst;
        }
        if (dx & 1) {
            filter->below(dst, dst_stride, nearest_column, src_stride, first, dst_stride, height);
            first = dst;
        }
        if (!(dx & dy & 1)) filter->centre(dst, dst_stride, src, src_stride, first, dst_stride, height);
    }
}

SVC_TEMPLATE void compose_half_planes(const LumaFilters *filter16, uint8_t *right, uint8_t *below,
                                      uint8_t *centre, const uint8_t *src, ptrdiff_t stride, int width,
                                      int height) {
    for (int y = 0; y < height; y += 16) {
        int rows = height - y < 16 ? height - y : 16;
        for (ptrdiff_t at = y * stride; at < y * stride + width; at += 16) {
            filter16->right(right + at, stride, src + at, stride, NULL, 0, rows);
            filter16->below(below + at, stride, src + at, stride, NULL, 0, rows);
            filter16->centre(centre + at, stride, src + at, stride, NULL, 0, rows);
        }
    }
}

#define DEFINE_LUMA_FILTER(qualifiers, kind, width)                                                          \
    qualifiers void kind##width(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src,                      \
                                ptrdiff_t src_stride, const uint8_t *other, ptrdiff_t other_stride,          \
                                int height) {                                                                \
        if (other)                                                                                           \
            kind(dst, dst_stride, src, src_stride, other, other_stride, height, width);                      \
        else                                                                                                 \
            kind(dst, dst_stride, src, src_stride, NULL, 0, height, width);                                  \
    }
#define DEFINE_LUMA_WIDTH(qualifiers, width)                                                                 \
    DEFINE_LUMA_FILTER(qualifiers, whole, width)                                                             \
    DEFINE_LUMA_FILTER(qualifiers, right, width)                                                             \
    DEFINE_LUMA_FILTER(qualifiers, below, width)                                                             \
    DEFINE_LUMA_FILTER(qualifiers, centre, width)

/* Makes the table's kernels from templates of the four filters, which take the width as a last argument. */
#define DEFINE_LUMA_KERNELS(qualifiers)                                                                      \
    DEFINE_LUMA_WIDTH(qualifiers, 4)                                                                         \
    DEFINE_LUMA_WIDTH(qualifiers, 8)                                                                         \
    DEFINE_LUMA_WIDTH(qualifiers, 16)                                                                        \
    static const LumaFilters filters[] = {{whole4, right4, below4, centre4},                                 \
                                          {whole8, right8, below8, centre8},                                 \
                                          {whole16, right16, below16, centre16}};                            \
    static void interpolate_luma(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src,                     \
                                 ptrdiff_t src_stride, int width, int height, int dx, int dy) {              \
        compose_luma(&filters[width >> 3], dst, dst_stride, src, src_stride, height, dx, dy);                \
    }                                                                                                        \
    static void half_planes(uint8_t *b, uint8_t *h, uint8_t *j, const uint8_t *src, ptrdiff_t stride,        \
                            int width, int height) {                                                         \
        compose_half_planes(&filters[2], b, h, j, src, stride, width, height);                               \
    }                                                                                                        \
    qualifiers void average(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride,        \
                            const uint8_t *b, ptrdiff_t b_stride, int width, int height) {                   \
        if (width == 16)                                                                                     \
            whole(dst, dst_stride, a, a_stride, b, b_stride, height, 16);                                    \
        else if (width == 8)                                                                                 \
            whole(dst, dst_stride, a, a_stride, b, b_stride, height, 8);                                     \
        else if (width == 4)                                                                                 \
            whole(dst, dst_stride, a, a_stride, b, b_stride, height, 4);                                     \
        else                                                                                                 \
            whole(dst, dst_stride, a, a_stride, b, b_stride, height, 2);                                     \
    }

/* Makes `blend` from the template `blend_block`. */
#define DEFINE_BLEND(qualifiers)                                                                             \
    qualifiers void blend(uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,   \
                          int height, int scale_a, int scale_b, int shift, int offset) {                     \
        Weighting weighting = {(int16_t)scale_a, (int16_t)scale_b, (int16_t)(1 << shift >> 1),               \
                               (int16_t)offset, shift & 15};                                                 \
        if (width == 16)                                                                                     \
            blend_block(a, a_stride, b, b_stride, 16, height, weighting);                                    \
        else if (width == 8)                                                                                 \
            blend_block(a, a_stride, b, b_stride, 8, height, weighting);                                     \
        else if (width == 4)                                                                                 \
            blend_block(a, a_stride, b, b_stride, 4, height, weighting);                                     \
        else                                                                                                 \
            blend_block(a, a_stride, b, b_stride, 2, height, weighting);                                     \
    }

typedef struct {
    int16_t scale_a, scale_b, half, offset;
    int shift;
} Weighting;

#define INSTALL_INTER(dsp)                                                                                   \
    do {                                                                                                     \
        (dsp)->interpolate_luma = interpolate_luma;                                                          \
        (dsp)->interpolate_chroma = interpolate_chroma;                                                      \
        (dsp)->average = average;                                                                            \
        (dsp)->blend = blend;                                                                                \
        (dsp)->half_planes = half_planes;                                                                    \
    } while (0)

#endif
