/* What the portable and the SIMD distortion kernels share. */
#ifndef SVC_DSP_DISTORTION_H
#define SVC_DSP_DISTORTION_H

#include "dsp/families.h"

/* Calls `X(width, height)` for the sizes that motion is searched at, and for all sizes. */
#define FOR_PARTITION_SIZES(X) X(16, 16) X(16, 8) X(8, 16) X(8, 8)
#define FOR_BLOCK_SIZES(X) FOR_PARTITION_SIZES(X) X(4, 4)

/* Defines `sad_16x8` and its like from the template `sad`. */
#define DEFINE_COMPARE(qualifiers, measure, width, height)                                                   \
    qualifiers int measure##_##width##x##height(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,      \
                                                ptrdiff_t b_stride) {                                        \
        return measure(a, a_stride, b, b_stride, width, height);                                             \
    }
#define DEFINE_SAD4(qualifiers, width, height)                                                               \
    qualifiers void sad4_##width##x##height(int sads[4], const uint8_t *a, ptrdiff_t a_stride,               \
                                            const uint8_t *const b[4], ptrdiff_t b_stride) {                 \
        sad4(sads, a, a_stride, b, b_stride, width, height);                                                 \
    }

#define INSTALL_COMPARES(width, height)                                                                      \
    dsp->sad[SVC_##width##X##height] = sad_##width##x##height;                                               \
    dsp->satd[SVC_##width##X##height] = satd_##width##x##height;                                             \
    dsp->ssd[SVC_##width##X##height] = ssd_##width##x##height;
#define INSTALL_SAD4(width, height) dsp->sad4[SVC_##width##X##height] = sad4_##width##x##height;

#endif
