/* Fractional sample interpolation (8.4.2.2) and the mean of two predictions (8.4.2.3.1). */
#include "dsp/inter.h"

#include <string.h>

#define SIX_TAPS(p, step)                                                                                    \
    ((p)[-2 * (step)] + (p)[3 * (step)] - 5 * ((p)[-(step)] + (p)[2 * (step)]) + 20 * ((p)[0] + (p)[step]))

SVC_TEMPLATE void put_row(uint8_t *dst, const uint8_t *row, const uint8_t *other, ptrdiff_t other_offset,
                          int width) {
    uint8_t samples[16];
    SVC_VECTORISED
    for (int x = 0; x < width; x++)
        samples[x] = other ? (uint8_t)((row[x] + other[other_offset + x] + 1) >> 1) : row[x];
    memcpy(dst, samples, (size_t)width);
}

SVC_TEMPLATE void whole(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                        const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    for (int y = 0; y < height; y++)
        put_row(dst + y * dst_stride, src + y * src_stride, other, y * other_stride, width);
}

SVC_TEMPLATE void half_row(uint8_t *dst, const uint8_t *src, ptrdiff_t step, const uint8_t *other,
                           ptrdiff_t other_offset, int width) {
    uint8_t row[16];
    SVC_VECTORISED
    for (int x = 0; x < width; x++) row[x] = dsp_sample16((int16_t)(SIX_TAPS(src + x, step) + 16) >> 5);
    put_row(dst, row, other, other_offset, width);
}

SVC_TEMPLATE void right(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                        const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    for (int y = 0; y < height; y++)
        half_row(dst + y * dst_stride, src + y * src_stride, 1, other, y * other_stride, width);
}

SVC_TEMPLATE void below(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                        const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    for (int y = 0; y < height; y++)
        half_row(dst + y * dst_stride, src + y * src_stride, src_stride, other, y * other_stride, width);
}

SVC_TEMPLATE void centre(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    int16_t across[(16 + 5) * 16];
    for (int y = 0; y < height + 5; y++) SVC_VECTORISED
    for (int x = 0; x < width; x++) across[y * 16 + x] = (int16_t)SIX_TAPS(src + (y - 2) * src_stride + x, 1);
    for (int y = 0; y < height; y++) {
        uint8_t row[16];
        SVC_VECTORISED
        for (int x = 0; x < width; x++)
            row[x] = dsp_sample16((int16_t)((SIX_TAPS(across + (y + 2) * 16 + x, 16) + 512) >> 10));
        put_row(dst + y * dst_stride, row, other, y * other_stride, width);
    }
}

DEFINE_LUMA_KERNELS(static)

/* 8.4.2.2.2. The row below the block is read only where it has a weight. */
static void bilinear(uint8_t *restrict dst, ptrdiff_t dst_stride, const uint8_t *restrict src,
                     ptrdiff_t src_stride, int width, int height, int dx, int dy) {
    for (int y = 0; y < height; y++, dst += dst_stride, src += src_stride) {
        const uint8_t *next = dy ? src + src_stride : src;
        SVC_VECTORISED
        for (int x = 0; x < width; x++) {
            int upper = (8 - dx) * src[x] + dx * src[x + 1], lower = (8 - dx) * next[x] + dx * next[x + 1];
            dst[x] = (uint8_t)(((8 - dy) * upper + dy * lower + 32) >> 6);
        }
    }
}

static void interpolate_chroma(uint8_t *dst_u, uint8_t *dst_v, ptrdiff_t dst_stride, const uint8_t *src_u,
                               const uint8_t *src_v, ptrdiff_t src_stride, int width, int height, int dx,
                               int dy) {
    bilinear(dst_u, dst_stride, src_u, src_stride, width, height, dx, dy);
    bilinear(dst_v, dst_stride, src_v, src_stride, width, height, dx, dy);
}

SVC_TEMPLATE void blend_block(uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                              int height, Weighting w) {
    for (int y = 0; y < height; y++, a += a_stride, b += b_stride) {
        uint8_t row[16];
        SVC_VECTORISED
        for (int x = 0; x < width; x++) {
            int16_t sum = (int16_t)(a[x] * w.scale_a + b[x] * w.scale_b + w.half);
            row[x] = dsp_sample16((int16_t)((sum >> w.shift) + w.offset));
        }
        memcpy(a, row, (size_t)width);
    }
}

DEFINE_BLEND(static)

void svc_dsp_inter(SvcDsp *dsp) {
    INSTALL_INTER(dsp);
}
