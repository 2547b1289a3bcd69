/* Makes the table's distortion kernels from the templates sad, satd, ssd and sad4, in C and with SIMD alike.
 */
#ifndef SVC_DSP_DISTORTION_H
#define SVC_DSP_DISTORTION_H

#include "dsp/families.h"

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

#define DEFINE_BLOCK(qualifiers, width, height)                                                              \
    DEFINE_COMPARE(qualifiers, sad, width, height)                                                           \
    DEFINE_COMPARE(qualifiers, satd, width, height)                                                          \
    DEFINE_COMPARE(qualifiers, ssd, width, height)
#define INSTALL_BLOCK(dsp, width, height)                                                                    \
    (dsp)->sad[SVC_##width##X##height] = sad_##width##x##height;                                             \
    (dsp)->satd[SVC_##width##X##height] = satd_##width##x##height;                                           \
    (dsp)->ssd[SVC_##width##X##height] = ssd_##width##x##height;
#define INSTALL_SAD4(dsp, width, height) (dsp)->sad4[SVC_##width##X##height] = sad4_##width##x##height;

#define FOR_PARTITIONS(X, first) X(first, 16, 16) X(first, 16, 8) X(first, 8, 16) X(first, 8, 8)
#define FOR_BLOCKS(X, first) FOR_PARTITIONS(X, first) X(first, 4, 4)

#define DEFINE_DISTORTION(qualifiers)                                                                        \
    FOR_BLOCKS(DEFINE_BLOCK, qualifiers) FOR_PARTITIONS(DEFINE_SAD4, qualifiers)
#define INSTALL_DISTORTION(dsp)                                                                              \
    do {                                                                                                     \
        FOR_BLOCKS(INSTALL_BLOCK, dsp) FOR_PARTITIONS(INSTALL_SAD4, dsp)                                     \
    } while (0)

#endif
