/* The pieces of SATD that block comparison and intra mode search share. */
#ifndef SVC_DSP_SIMD_SATD_H
#define SVC_DSP_SIMD_SATD_H

#include "dsp/simd/vector.h"

#ifdef SVC_SIMD

/* The first horizontal stage: sums or differences of pairs of samples of a - b, as `signs` has it. */
SIMD_INLINE Vec paired_differences(Vec a, Vec b, Vec signs) {
    return v_sub16(v_dot8(a, signs), v_dot8(b, signs));
}

SIMD_INLINE Vec sums_then_differences(void) {
    return V_BYTES(X8(1, 1), X8(1, -1));
}

/* Finishes the transform of four such rows. The last stage and the halving are one maximum, since
 * |x + y| + |x - y| = 2 max(|x|, |y|). The result is in the even elements, and is at most 4 * 8 * 255. */
SIMD_INLINE Vec hadamard_magnitudes(const Vec rows[4]) {
    Vec a = v_add16(rows[0], rows[1]), b = v_sub16(rows[0], rows[1]);
    Vec c = v_add16(rows[2], rows[3]), d = v_sub16(rows[2], rows[3]);
    Vec columns[4] = {v_add16(a, c), v_sub16(a, c), v_add16(b, d), v_sub16(b, d)}, sum = v_zero();
    UNROLLED
    for (int i = 0; i < 4; i++) {
        Vec magnitudes = v_abs16(columns[i]);
        sum = v_add16(sum, v_max16(magnitudes, v_shr32(magnitudes, 16)));
    }
    return sum;
}

SIMD_INLINE Vec even_elements(Vec v) {
    return v_and(v, V_WORDS(X8(-1, 0)));
}

/* Of two blocks as `v_load_4x4` gives them. */
SIMD_INLINE int satd_of_4x4(Vec a, Vec b) {
    Vec v = paired_differences(a, b, sums_then_differences());
    Vec partner =
        v_shuffle(v, V_BYTES(X2(WORD(2), WORD(3), WORD(0), WORD(1), WORD(6), WORD(7), WORD(4), WORD(5))));
    v = v_add16(partner, v_mul16(v, V_WORDS(X4(1, 1, -1, -1))));
    v = v_add16(v_quarters(v, 1, 0, 3, 2), v_mul16(v, V_WORDS(X2(X4(1), X4(-1)))));
    v = v_abs16(v);
    return v_total32(even_elements(v_max16(v, v_shr32(v, 16))));
}

#endif
#endif
