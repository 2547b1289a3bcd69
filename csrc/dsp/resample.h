/* The filters between layers of ratio 2:1. Outputs 2k and 2k + 1 of upsampling lie on either side of input k.
 */
#ifndef SVC_DSP_RESAMPLE_H
#define SVC_DSP_RESAMPLE_H

#include "dsp/families.h"

/* Phases 4 and 12 of the luma filter of G.8.6.2.3, which mirror each other. `toward` is the neighbour of
 * input k on the output's side, `beyond` the one after it, and `away` the one on the other side. */
static inline int luma_doubled(int away, int nearest, int toward, int beyond) {
    return 28 * nearest + 8 * toward - 3 * away - beyond;
}

/* Luma is sited as chroma of this phase is. */
enum { CENTRED_PHASE = 1 };

/* Of 16, the bilinear weight of input k - 1 in output 2k, or of input k + 1 in output 2k + 1 (G.6.3). */
static inline int neighbour_weight(int phase, int odd) {
    return odd ? 6 - 2 * phase : 2 + 2 * phase;
}

/* The input that has this weight. It is k itself where the neighbour lies in another transform block. */
static inline int neighbour_in_block(int output, int block) {
    int k = output >> 1, start = k & -block;
    return dsp_clamp(output & 1 ? k + 1 : k - 1, start, start + block - 1);
}

/* JSVM's downsampling filter for centred samples, divided by 8 so that 8-bit input stays within 16 bits. */
#define HALVE_CENTRED(rows, x)                                                                               \
    (6 * ((rows)[4][x] + (rows)[5][x]) + 3 * ((rows)[3][x] + (rows)[6][x]) - (rows)[1][x] - (rows)[8][x])
enum { HALVING_SHIFT = 11 };

SVC_TEMPLATE int halving_round(int sum) {
    return (sum + (1 << (HALVING_SHIFT - 1))) >> HALVING_SHIFT;
}

void svc_halve_down_portable(int16_t *line, const uint8_t *const rows[SVC_HALVING_TAPS], int width);
void svc_halve_across_portable(uint8_t *dst, const int16_t *line, int count,
                               const int16_t taps[SVC_HALVING_TAPS]);

#endif
