/* SIMD versions of dsp/resample.c. */
#include "dsp/resample.h"

#include "dsp/simd/vector.h"

#ifdef SVC_SIMD

/* For outputs 2k and 2k + 1, the first two of their four inputs, counted from input -2. */
#define LUMA_PAIRS(k) k, k + 1, k + 1, k + 2
#define LUMA_ROW(k) LUMA_PAIRS(k), LUMA_PAIRS(k + 1), LUMA_PAIRS(k + 2), LUMA_PAIRS(k + 3)

SIMD_INLINE Vec luma_across(const uint8_t *src) {
    Vec line = v_load_repeated(src - 2, 16);
    Vec left = v_dot8(v_shuffle(line, V_BYTES(LUMA_ROW(0), LUMA_ROW(4))), V_BYTES(X8(-1, 8, -3, 28)));
    return v_add16(left,
                   v_dot8(v_shuffle(line, V_BYTES(LUMA_ROW(2), LUMA_ROW(6))), V_BYTES(X8(28, -3, 8, -1))));
}

/* Sixteen pairs of 16-bit values. */
typedef struct {
    Vec low, high;
} Pairs;

SIMD_INLINE Pairs zip_rows(Vec upper, Vec lower) {
    return (Pairs){v_zip_low16(upper, lower), v_zip_high16(upper, lower)};
}

SIMD_INLINE Vec four_taps(Pairs a, Vec a_weights, Pairs b, Vec b_weights, int bits) {
    return v_round_pack32(v_add32(v_dot16(a.low, a_weights), v_dot16(b.low, b_weights)),
                          v_add32(v_dot16(a.high, a_weights), v_dot16(b.high, b_weights)), bits);
}

SIMD_KERNEL void upsample_luma(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride) {
    Vec last = luma_across(src - 2 * src_stride);
    Pairs pairs[11];
    /* The four rows up to row i give output rows 2i - 3 and 2i - 2. */
    UNROLLED
    for (int i = -1; i < 10; i++) {
        Vec row = luma_across(src + i * src_stride);
        pairs[i + 1] = zip_rows(last, row);
        last = row;
        if (i >= 2)
            v_store_samples(dst + (2 * i - 3) * dst_stride,
                            four_taps(pairs[i - 1], v_pairs16(-3, 28), pairs[i + 1], v_pairs16(8, -1), 10));
        if (i >= 1 && i < 9)
            v_store_samples(dst + (2 * i - 2) * dst_stride,
                            four_taps(pairs[i - 1], v_pairs16(-1, 8), pairs[i + 1], v_pairs16(28, -3), 10));
    }
}

/* The weights of the nearest input and of its neighbour, for even and odd outputs in turn. */
SIMD_INLINE Vec bilinear_weights(int phase) {
    int even = neighbour_weight(phase, 0), odd = neighbour_weight(phase, 1);
    return v_zip_low32(v_pairs16(16 - even, even), v_pairs16(16 - odd, odd));
}

/* The first lane makes the upper four rows, and the second the lower four. */
SIMD_KERNEL void upsample_chroma(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                                 int phase_x, int phase_y) {
    Vec weights = v_pack_u8(bilinear_weights(phase_x), bilinear_weights(phase_x)), across[4];
    Vec pairs = V_BYTES(X2(1, 0, 1, 2, 2, 1, 2, 3, 3, 2, 3, 4, 4, 3, 4, 5));
    UNROLLED
    for (int i = 0; i < 4; i++) {
        const uint8_t *row = src + (i - 1) * src_stride - 1;
        across[i] = v_dot8(v_shuffle(v_load_lanes(row, row + 2 * src_stride, 8), pairs), weights);
    }
    UNROLLED
    for (int y = 0; y < 4; y++) {
        Vec nearest = across[y / 2 + 1], neighbour = across[y / 2 + (y & 1 ? 2 : 0)];
        Vec sum = v_add16(v_shl16(nearest, 4),
                          v_times16(v_sub16(neighbour, nearest), neighbour_weight(phase_y, y & 1)));
        v_store_run(dst + y * dst_stride, dst + (y + 4) * dst_stride,
                    v_narrow(v_shr_u16(v_add16(sum, v_splat16(128)), 8)), 8);
    }
}

/* For the four outputs of inputs k and k + 1, the nearest input and its neighbour. */
#define RESIDUAL_PAIRS(before, k, after)                                                                     \
    WORD(k), WORD(before), WORD(k), WORD(k + 1), WORD(k + 1), WORD(k), WORD(k + 1), WORD(after)

SIMD_INLINE Pairs residual_pairs(const int16_t *src, int side, int block) {
    Vec line = v_load_repeated(src, side);
    Vec low = block == 8 ? V_BYTES(RESIDUAL_PAIRS(0, 0, 2), RESIDUAL_PAIRS(3, 4, 6))
                         : V_BYTES(RESIDUAL_PAIRS(0, 0, 2), RESIDUAL_PAIRS(4, 4, 6));
    Vec high = block == 8 ? V_BYTES(RESIDUAL_PAIRS(1, 2, 4), RESIDUAL_PAIRS(5, 6, 7))
                          : V_BYTES(RESIDUAL_PAIRS(1, 2, 3), RESIDUAL_PAIRS(5, 6, 7));
    return (Pairs){v_shuffle(line, low), v_shuffle(line, high)};
}

SIMD_INLINE void upsample_residual(int16_t *restrict dst, const int16_t *restrict src, ptrdiff_t stride,
                                   int side, int block, int phase_x, int phase_y) {
    Vec across = bilinear_weights(phase_x);
    UNROLLED
    for (int y = 0; y < side; y++) {
        Pairs nearest = residual_pairs(src + y / 2 * stride, side, block);
        Pairs neighbour = residual_pairs(src + neighbour_in_block(y, block) * stride, side, block);
        int weight = neighbour_weight(phase_y, y & 1);
        Vec row = four_taps(nearest, v_times16(across, 16 - weight), neighbour, v_times16(across, weight), 8);
        if (side == 16)
            v_store(dst + 16 * y, row);
        else
            v_store_part(dst + 8 * y, row, 0, 16);
    }
}

SIMD_KERNEL void upsample_luma_residual(int16_t dst[256], const int16_t *src, ptrdiff_t src_stride,
                                        bool transform8x8) {
    if (transform8x8)
        upsample_residual(dst, src, src_stride, 16, 8, CENTRED_PHASE, CENTRED_PHASE);
    else
        upsample_residual(dst, src, src_stride, 16, 4, CENTRED_PHASE, CENTRED_PHASE);
}

SIMD_KERNEL void upsample_chroma_residual(int16_t dst[64], const int16_t *src, ptrdiff_t src_stride,
                                          int phase_x, int phase_y) {
    upsample_residual(dst, src, src_stride, 8, 4, phase_x, phase_y);
}

/* The last vector of a row overlaps the one before it. */
SIMD_INLINE ptrdiff_t within_row(int x, int count) {
    return x < count - 16 ? x : count - 16;
}

SIMD_INLINE Vec mirrored_rows(const uint8_t *const rows[SVC_HALVING_TAPS], int i, ptrdiff_t x) {
    return v_add16(v_load_samples(rows[i] + x), v_load_samples(rows[SVC_HALVING_TAPS - 1 - i] + x));
}

SIMD_KERNEL void halve_down(int16_t *restrict line, const uint8_t *const rows[SVC_HALVING_TAPS], int width) {
    if (width < 16) {
        svc_halve_down_portable(line, rows, width);
        return;
    }
    for (int next = 0; next < width; next += 16) {
        ptrdiff_t x = within_row(next, width);
        Vec middle = v_add16(v_shl16(mirrored_rows(rows, 4, x), 1), mirrored_rows(rows, 3, x));
        v_store(line + x, v_sub16(v_times16(middle, 3), mirrored_rows(rows, 1, x)));
    }
}

SIMD_KERNEL void halve_across(uint8_t *restrict dst, const int16_t *line, int count,
                              const int16_t taps[SVC_HALVING_TAPS]) {
    if (count < 16) {
        svc_halve_across_portable(dst, line, count, taps);
        return;
    }
    for (int next = 0; next < count; next += 16) {
        ptrdiff_t k = within_row(next, count);
        Vec low = v_zero(), high = v_zero();
        UNROLLED
        for (int i = 0; i < SVC_HALVING_TAPS; i += 2) {
            Vec weights = v_load_repeated(taps + i, 4);
            low = v_add32(low, v_dot16(v_load(line + 2 * k + i), weights));
            high = v_add32(high, v_dot16(v_load(line + 2 * k + i + 16), weights));
        }
        v_store_samples(dst + k, v_quarters(v_round_pack32(low, high, HALVING_SHIFT), 0, 2, 1, 3));
    }
}

void svc_dsp_resample_simd(SvcDsp *dsp) {
    dsp->upsample_luma = upsample_luma;
    dsp->upsample_chroma = upsample_chroma;
    dsp->upsample_luma_residual = upsample_luma_residual;
    dsp->upsample_chroma_residual = upsample_chroma_residual;
    dsp->halve_down = halve_down;
    dsp->halve_across = halve_across;
}

#endif
