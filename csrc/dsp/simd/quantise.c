/* SIMD versions of dsp/quantise.c. */
#include "dsp/quantise.h"

#include "dsp/simd/vector.h"

#ifdef SVC_SIMD

/* |level| is (|coefficient| * factor + bias) >> (16 + shift), which is computed in two halves of 16 bits. */
typedef struct {
    Vec bias_high, carry_above;
    int shift;
} Rounding;

SIMD_INLINE Rounding split_rounding(int qp, int rounding) {
    int shift = qp / 6, bias = rounding << (shift + 1);
    return (Rounding){v_splat16(bias >> 16), v_splat16(~bias), shift};
}

SIMD_INLINE bool quantise16(int16_t *levels, const int16_t *coefficients, Vec factors, Rounding rounding) {
    Vec values = v_load(coefficients), magnitudes = v_abs16(values);
    Vec carry =
        v_min_u16(v_sub_saturated_u16(v_mul16(magnitudes, factors), rounding.carry_above), v_splat16(1));
    Vec high = v_add16(v_add16(v_mul_high_u16(magnitudes, factors), rounding.bias_high), carry);
    Vec steps = v_shr_u16(high, rounding.shift);
    v_store(levels, v_copy_sign16(steps, values));
    return v_any(steps);
}

SIMD_KERNEL unsigned quantise4x4(int16_t *levels, const int16_t *coefficients, int blocks, int qp,
                                 int rounding) {
    Vec factors = v_shl16(v_load(svc_quantiser4x4[qp % 6]), 1);
    Rounding split = split_rounding(qp, rounding);
    unsigned coded = 0;
    for (ptrdiff_t at = 16 * blocks - 16; at >= 0; at -= 16)
        coded = 2 * coded + quantise16(levels + at, coefficients + at, factors, split);
    return coded;
}

SIMD_KERNEL unsigned quantise8x8(int16_t levels[64], const int16_t coefficients[64], int qp, int rounding) {
    Rounding split = split_rounding(qp, rounding);
    unsigned coded = 0;
    UNROLLED
    for (int at = 0; at < 64; at += 16)
        coded |= quantise16(levels + at, coefficients + at, v_load(svc_quantiser8x8[qp % 6] + at), split);
    return coded;
}

SIMD_KERNEL unsigned present4x4(const int16_t levels[16]) {
    Vec flags = v_narrow(v_min_u16(v_load(levels), v_splat16(1)));
    return v_flag_bits(v_shuffle(flags, V_BYTES(X2(REVERSE_ZIGZAG4X4))));
}

SIMD_KERNEL void scale4x4(int16_t *coefficients, const int16_t *levels, int blocks, int qp) {
    Vec factors = v_shl16(v_load(svc_scale4x4[qp % 6]), qp / 6);
    for (int at = 0; at < 16 * blocks; at += 16)
        v_store(coefficients + at, v_mul16(v_load(levels + at), factors));
}

SIMD_KERNEL void scale8x8(int16_t coefficients[64], const int16_t levels[64], int qp) {
    if (qp < 12) { /* Only here does 8.5.13 round, from more than 16 bits. */
        svc_scale8x8_portable(coefficients, levels, qp);
        return;
    }
    UNROLLED
    for (int at = 0; at < 64; at += 16) {
        Vec factors = v_shl16(v_load(svc_scale8x8[qp % 6] + at), qp / 6 - 2);
        v_store(coefficients + at, v_mul16(v_load(levels + at), factors));
    }
}

void svc_dsp_quantise_simd(SvcDsp *dsp) {
    dsp->quantise4x4 = quantise4x4;
    dsp->quantise8x8 = quantise8x8;
    dsp->present4x4 = present4x4;
    dsp->scale4x4 = scale4x4;
    dsp->scale8x8 = scale8x8;
}

#endif
