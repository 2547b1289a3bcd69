/* Makes the table's distortion kernels from templates that take the size, in C and with SIMD alike.
 */
#ifndef SVC_DSP_DISTORTION_H
#define SVC_DSP_DISTORTION_H

#include "dsp/families.h"

/* A prediction from the first `count` of a, b and partner, each averaged with the result so far. */
typedef struct {
    const uint8_t *a, *b, *partner;
    ptrdiff_t stride, partner_stride;
    int count;
} Mean;

#define DEFINE_COMPARE(qualifiers, measure, width, height)                                                   \
    qualifiers int measure##_##width##x##height(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,      \
                                                ptrdiff_t b_stride) {                                        \
        return measure(a, a_stride, b, b_stride, width, height);                                             \
    }
#define DEFINE_PARTITION(qualifiers, width, height)                                                          \
    qualifiers void sad4_##width##x##height(int sads[4], const uint8_t *a, ptrdiff_t a_stride,               \
                                            const uint8_t *const b[4], ptrdiff_t b_stride) {                 \
        sad4(sads, a, a_stride, b, b_stride, width, height);                                                 \
    }                                                                                                        \
    qualifiers int satd_of_mean_##width##x##height(const uint8_t *target, const uint8_t *a,                  \
                                                   const uint8_t *b, ptrdiff_t stride,                       \
                                                   const uint8_t *partner, ptrdiff_t partner_stride) {       \
        if (partner)                                                                                         \
            return satd_of_mean(target, (Mean){a, b, partner, stride, partner_stride, 3}, width, height);    \
        return satd_of_mean(target, (Mean){a, b, NULL, stride, 0, 2}, width, height);                        \
    }

#define DEFINE_BLOCK(qualifiers, width, height)                                                              \
    DEFINE_COMPARE(qualifiers, sad, width, height)                                                           \
    DEFINE_COMPARE(qualifiers, satd, width, height)                                                          \
    DEFINE_COMPARE(qualifiers, ssd, width, height)
#define INSTALL_BLOCK(dsp, width, height)                                                                    \
    (dsp)->sad[SVC_##width##X##height] = sad_##width##x##height;                                             \
    (dsp)->satd[SVC_##width##X##height] = satd_##width##x##height;                                           \
    (dsp)->ssd[SVC_##width##X##height] = ssd_##width##x##height;
#define INSTALL_PARTITION(dsp, width, height)                                                                \
    (dsp)->sad4[SVC_##width##X##height] = sad4_##width##x##height;                                           \
    (dsp)->satd_of_mean[SVC_##width##X##height] = satd_of_mean_##width##x##height;

#define FOR_PARTITIONS(X, first) X(first, 16, 16) X(first, 16, 8) X(first, 8, 16) X(first, 8, 8)
#define FOR_BLOCKS(X, first) FOR_PARTITIONS(X, first) X(first, 4, 4)

#define DEFINE_DISTORTION(qualifiers)                                                                        \
    FOR_BLOCKS(DEFINE_BLOCK, qualifiers) FOR_PARTITIONS(DEFINE_PARTITION, qualifiers)
#define INSTALL_DISTORTION(dsp)                                                                              \
    do {                                                                                                     \
        FOR_BLOCKS(INSTALL_BLOCK, dsp) FOR_PARTITIONS(INSTALL_PARTITION, dsp)                                \
    } while (0)

#endif
