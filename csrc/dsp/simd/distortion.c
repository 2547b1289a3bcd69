/* SIMD versions of dsp/distortion.c. */
#include "dsp/distortion.h"

#include "dsp/simd/satd.h"

#ifdef SVC_SIMD

/* As many rows as fill a vector. */
SIMD_INLINE Vec load_rows(const uint8_t *p, ptrdiff_t stride, int width) {
    return width == 16 ? v_load_lanes(p, p + stride, 16) : v_load_8x4(p, stride);
}

SIMD_INLINE int sad(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                    int height) {
    if (width == 4) return v_sad_total(v_sad(v_load_4x4(a, a_stride), v_load_4x4(b, b_stride))) >> 1;
    Vec sum = v_zero();
    UNROLLED
    for (int y = 0; y < height; y += 32 / width)
        sum = v_add16(sum, v_sad(load_rows(a + y * a_stride, a_stride, width),
                                 load_rows(b + y * b_stride, b_stride, width)));
    return v_sad_total(sum);
}

SIMD_INLINE void sad4(int sads[4], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *const b[4],
                      ptrdiff_t b_stride, int width, int height) {
    Vec sums[4] = {v_zero(), v_zero(), v_zero(), v_zero()};
    UNROLLED
    for (int y = 0; y < height; y += 32 / width) {
        Vec rows = load_rows(a + y * a_stride, a_stride, width);
        UNROLLED
        for (int i = 0; i < 4; i++)
            sums[i] = v_add16(sums[i], v_sad(rows, load_rows(b[i] + y * b_stride, b_stride, width)));
    }
    v_store_sad_totals(sads, sums);
}

SIMD_INLINE Vec squares(Vec differences) {
    return v_dot16(differences, differences);
}

SIMD_INLINE int ssd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                    int height) {
    if (width == 4)
        return v_total32(
            squares(v_sub16(v_widen(v_load_4x4(a, a_stride)), v_widen(v_load_4x4(b, b_stride)))));
    Vec sum = v_zero();
    UNROLLED
    for (int y = 0; y < height; y += 16 / width) {
        const uint8_t *a_row = a + y * a_stride, *b_row = b + y * b_stride;
        Vec a_run = v_load_run(a_row, a_row + (width == 8) * a_stride, width);
        Vec b_run = v_load_run(b_row, b_row + (width == 8) * b_stride, width);
        sum = v_add32(sum, squares(v_sub16(v_widen(a_run), v_widen(b_run))));
    }
    return v_total32(sum);
}

/* Every sample twice, once for a sum and once for a difference. Narrow blocks add the row four below. */
SIMD_INLINE Vec load_twice(const uint8_t *p, ptrdiff_t stride, int width) {
    return width == 16 ? v_load_repeated(p, 16) : v_load_lanes(p, p + 4 * stride, 8);
}

SIMD_INLINE Vec load_mean(Mean mean, int y, int width) {
    Vec row = load_twice(mean.a + y * mean.stride, mean.stride, width);
    if (mean.count > 1) row = v_mean_u8(row, load_twice(mean.b + y * mean.stride, mean.stride, width));
    if (mean.count > 2)
        row = v_mean_u8(row, load_twice(mean.partner + y * mean.partner_stride, mean.partner_stride, width));
    return row;
}

SIMD_INLINE int satd_strips(const uint8_t *target, ptrdiff_t stride, Mean mean, int width, int height) {
    Vec signs = width == 16 ? sums_then_differences() : V_BYTES(X2(X4(1, 1), X4(1, -1))), sum = v_zero();
    for (int top = 0; top < height; top += 64 / width) {
        Vec rows[4];
        UNROLLED
        for (int y = 0; y < 4; y++)
            rows[y] = paired_differences(load_twice(target + (top + y) * stride, stride, width),
                                         load_mean(mean, top + y, width), signs);
        sum = v_add16(sum, hadamard_magnitudes(rows));
    }
    return v_total32(even_elements(sum));
}

SIMD_INLINE int satd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                     int height) {
    if (width == 4) return satd_of_4x4(v_load_4x4(a, a_stride), v_load_4x4(b, b_stride));
    return satd_strips(a, a_stride, (Mean){.a = b, .stride = b_stride, .count = 1}, width, height);
}

SIMD_INLINE int satd_of_mean(const uint8_t *target, Mean mean, int width, int height) {
    return satd_strips(target, 16, mean, width, height);
}

DEFINE_DISTORTION(SIMD_KERNEL)

void svc_dsp_distortion_simd(SvcDsp *dsp) {
    INSTALL_DISTORTION(dsp);
}

#endif
