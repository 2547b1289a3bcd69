/* The arithmetic of the 4x4 transforms, for the picture coder's kernels and for those on whole arrays. */
#ifndef SVC_DSP_TRANSFORM_H
#define SVC_DSP_TRANSFORM_H

#include "dsp/families.h"

SVC_TEMPLATE void subtract_block(int *difference, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                                 ptrdiff_t b_stride, int side) {
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) difference[y * side + x] = a[y * a_stride + x] - b[y * b_stride + x];
}

/* One row or column. A gain of 2 gives the core transform, and 1 the Hadamard transform of 8.5.10. */
SVC_TEMPLATE void forward4(int *v, int step, int gain) {
    int outer_sum = v[0] + v[3 * step], inner_sum = v[step] + v[2 * step];
    int outer_difference = v[0] - v[3 * step], inner_difference = v[step] - v[2 * step];
    v[0] = outer_sum + inner_sum;
    v[step] = gain * outer_difference + inner_difference;
    v[2 * step] = outer_sum - inner_sum;
    v[3 * step] = outer_difference - gain * inner_difference;
}

SVC_TEMPLATE void forward_block(int block[16], int gain) {
    for (int y = 0; y < 4; y++) forward4(block + 4 * y, 1, gain);
    for (int x = 0; x < 4; x++) forward4(block + x, 4, gain);
}

SVC_TEMPLATE void core_transform4x4(int block[16]) {
    forward_block(block, 2);
}

SVC_TEMPLATE void hadamard4x4(int block[16]) {
    forward_block(block, 1);
}

/* One row or column of 8.5.12.2. With `wrap`, results keep 16 bits, as they do in a vector. */
SVC_TEMPLATE void inverse4(int64_t *v, int step, bool wrap) {
    int64_t e0 = v[0] + v[2 * step], e1 = v[0] - v[2 * step];
    int64_t e2 = (v[step] >> 1) - v[3 * step], e3 = v[step] + (v[3 * step] >> 1);
    int64_t f[4] = {e0 + e3, e1 + e2, e1 - e2, e0 - e3};
    for (int i = 0; i < 4; i++) v[i * step] = wrap ? (int16_t)f[i] : f[i];
}

SVC_TEMPLATE void inverse_transform4x4(int64_t block[16], bool wrap) {
    for (int y = 0; y < 4; y++) inverse4(block + 4 * y, 1, wrap);
    for (int x = 0; x < 4; x++) inverse4(block + x, 4, wrap);
    for (int i = 0; i < 16; i++) block[i] = (block[i] + 32) >> 6;
}

/* The portable and the SIMD kernels have the same names, each in its own file. */
#define INSTALL_TRANSFORMS(dsp)                                                                              \
    do {                                                                                                     \
        (dsp)->forward4x4 = forward4x4;                                                                      \
        (dsp)->forward_quad = forward_quad;                                                                  \
        (dsp)->forward8x8 = forward8x8;                                                                      \
        (dsp)->add_inverse4x4 = add_inverse4x4;                                                              \
        (dsp)->add_inverse_quad = add_inverse_quad;                                                          \
        (dsp)->add_inverse_dc_quad = add_inverse_dc_quad;                                                    \
        (dsp)->add_inverse8x8 = add_inverse8x8;                                                              \
        (dsp)->inverse_quad = inverse_quad;                                                                  \
        (dsp)->inverse8x8 = inverse8x8;                                                                      \
        (dsp)->add_residual = add_residual;                                                                  \
        (dsp)->subtract_residual = subtract_residual;                                                        \
    } while (0)

#endif
