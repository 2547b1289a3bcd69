/* SIMD versions of dsp/transform.c. */
#include "dsp/transform.h"

#include "dsp/simd/vector.h"

#ifdef SVC_SIMD

/* A single 4x4 block fills one vector. These reorder and weight the samples of each row, or else the rows. */
#define ROW_ORDER(first, a, b, c, d) WORD(first + a), WORD(first + b), WORD(first + c), WORD(first + d)
#define ORDER(v, across, a, b, c, d)                                                                         \
    ((across) ? v_shuffle(v, V_BYTES(X2(ROW_ORDER(0, a, b, c, d), ROW_ORDER(4, a, b, c, d))))                \
              : v_quarters(v, a, b, c, d))
#define WEIGHTS(across, a, b, c, d) ((across) ? V_WORDS(X4(a, b, c, d)) : V_WORDS(X4(a), X4(b), X4(c), X4(d)))

SIMD_INLINE Vec forward_single(Vec v, bool across) {
    /* The outer and the inner sum, then the inner and the outer difference. */
    v = v_add16(ORDER(v, across, 3, 2, 1, 0), v_mul16(v, WEIGHTS(across, 1, 1, -1, -1)));
    Vec outer = v_mul16(ORDER(v, across, 0, 3, 0, 3), WEIGHTS(across, 1, 2, 1, 1));
    return v_add16(outer, v_mul16(ORDER(v, across, 1, 2, 1, 2), WEIGHTS(across, 1, 1, -1, -2)));
}

SIMD_INLINE Vec inverse_single(Vec d, bool across) {
    Vec odd_halved = v_select(WEIGHTS(across, 0, -1, 0, -1), v_shr16(d, 1), d);
    Vec e = v_add16(ORDER(odd_halved, across, 0, 0, 1, 3),
                    v_mul16(ORDER(d, across, 2, 2, 3, 1), WEIGHTS(across, 1, -1, -1, 1)));
    return v_add16(ORDER(e, across, 0, 1, 1, 0),
                   v_mul16(ORDER(e, across, 3, 2, 2, 3), WEIGHTS(across, 1, 1, -1, -1)));
}

SIMD_KERNEL void forward4x4(int16_t coefficients[16], const uint8_t *source, ptrdiff_t source_stride,
                            const uint8_t *prediction, ptrdiff_t prediction_stride) {
    Vec residual = v_sub16(v_widen(v_load_4x4(source, source_stride)),
                           v_widen(v_load_4x4(prediction, prediction_stride)));
    v_store(coefficients, forward_single(forward_single(residual, true), false));
}

SIMD_KERNEL void add_inverse4x4(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[16]) {
    Vec residual = v_round16(inverse_single(inverse_single(v_load(coefficients), true), false), 6);
    Vec block = v_narrow(v_add16(residual, v_widen(v_load_4x4(dst, stride))));
    UNROLLED
    for (int y = 0; y < 4; y++) v_store_part(dst + y * stride, block, y, 4);
}

/* An 8x8 area is four vectors. Vector y has row y in its first lane, and row y + 4 in its second. */
SIMD_INLINE Vec load_area_rows(const uint8_t *p, ptrdiff_t stride, int y) {
    return v_widen(v_load_run(p + y * stride, p + (y + 4) * stride, 8));
}

SIMD_INLINE void subtract_areas(Vec v[4], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                                ptrdiff_t b_stride) {
    UNROLLED
    for (int y = 0; y < 4; y++)
        v[y] = v_sub16(load_area_rows(a, a_stride, y), load_area_rows(b, b_stride, y));
}

SIMD_INLINE void add_to_area(uint8_t *dst, ptrdiff_t stride, const Vec v[4]) {
    Vec sums[4];
    UNROLLED
    for (int y = 0; y < 4; y++) sums[y] = v_narrow(v_add16(v[y], load_area_rows(dst, stride, y)));
    UNROLLED
    for (int y = 0; y < 4; y++) v_store_run(dst + y * stride, dst + (y + 4) * stride, sums[y], 8);
}

SIMD_INLINE void store_lanes(int16_t *first, int16_t *second, Vec v) {
    v_store_part(first, v, 0, 16);
    v_store_part(second, v, 1, 16);
}

SIMD_INLINE void store_area(int16_t *dst, ptrdiff_t stride, const Vec v[4]) {
    UNROLLED
    for (int y = 0; y < 4; y++) store_lanes(dst + y * stride, dst + (y + 4) * stride, v[y]);
}

/* Transposes each 4x4 block. Vectors 0 and 1 get the left blocks in raster order, and 2 and 3 the right ones.
 */
SIMD_INLINE void transpose_to_rasters(Vec v[4]) {
    Vec left01 = v_zip_low16(v[0], v[1]), left23 = v_zip_low16(v[2], v[3]);
    Vec right01 = v_zip_high16(v[0], v[1]), right23 = v_zip_high16(v[2], v[3]);
    v[0] = v_zip_low32(left01, left23);
    v[1] = v_zip_high32(left01, left23);
    v[2] = v_zip_low32(right01, right23);
    v[3] = v_zip_high32(right01, right23);
}

SIMD_INLINE void rasters_to_rows(Vec v[4]) {
    Vec left01 = v[0], left23 = v[1], right01 = v[2], right23 = v[3];
    v[0] = v_zip_low64(left01, right01);
    v[1] = v_zip_high64(left01, right01);
    v[2] = v_zip_low64(left23, right23);
    v[3] = v_zip_high64(left23, right23);
}

SIMD_INLINE void transpose_blocks(Vec v[4]) {
    transpose_to_rasters(v);
    rasters_to_rows(v);
}

SIMD_INLINE void forward_columns(Vec v[4]) {
    Vec outer_sum = v_add16(v[0], v[3]), inner_sum = v_add16(v[1], v[2]);
    Vec outer_difference = v_sub16(v[0], v[3]), inner_difference = v_sub16(v[1], v[2]);
    v[0] = v_add16(outer_sum, inner_sum);
    v[1] = v_add16(v_shl16(outer_difference, 1), inner_difference);
    v[2] = v_sub16(outer_sum, inner_sum);
    v[3] = v_sub16(outer_difference, v_shl16(inner_difference, 1));
}

SIMD_INLINE void inverse_columns(Vec v[4]) {
    Vec e0 = v_add16(v[0], v[2]), e1 = v_sub16(v[0], v[2]);
    Vec e2 = v_sub16(v_shr16(v[1], 1), v[3]), e3 = v_add16(v[1], v_shr16(v[3], 1));
    v[0] = v_add16(e0, e3);
    v[1] = v_add16(e1, e2);
    v[2] = v_sub16(e1, e2);
    v[3] = v_sub16(e0, e3);
}

SIMD_KERNEL void forward_quad(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                              const uint8_t *prediction, ptrdiff_t prediction_stride) {
    Vec v[4];
    subtract_areas(v, source, source_stride, prediction, prediction_stride);
    forward_columns(v);
    transpose_blocks(v);
    forward_columns(v);
    transpose_to_rasters(v);
    /* Whole blocks are stored, because the quantiser would stall on loading two halves. */
    UNROLLED
    for (int x = 0; x < 2; x++) {
        v_store(coefficients + 16 * x, v_first_lanes(v[2 * x], v[2 * x + 1]));
        v_store(coefficients + 32 + 16 * x, v_second_lanes(v[2 * x], v[2 * x + 1]));
    }
}

SIMD_INLINE void quad_residual(Vec v[4], const int16_t coefficients[64]) {
    UNROLLED
    for (int x = 0; x < 2; x++) {
        const int16_t *block = coefficients + 16 * x;
        Vec upper = v_load_lanes(block, block + 32, 16), lower = v_load_lanes(block + 8, block + 40, 16);
        Vec rows02 = v_zip_low16(upper, lower), rows13 = v_zip_high16(upper, lower);
        v[2 * x] = v_zip_low16(rows02, rows13);
        v[2 * x + 1] = v_zip_high16(rows02, rows13);
    }
    rasters_to_rows(v);
    inverse_columns(v);
    transpose_blocks(v);
    inverse_columns(v);
    UNROLLED
    for (int y = 0; y < 4; y++) v[y] = v_round16(v[y], 6);
}

SIMD_KERNEL void inverse_quad(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]) {
    Vec v[4];
    quad_residual(v, coefficients);
    store_area(residual, stride, v);
}

SIMD_KERNEL void add_inverse_quad(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]) {
    Vec v[4];
    quad_residual(v, coefficients);
    add_to_area(dst, stride, v);
}

SIMD_KERNEL void add_inverse_dc_quad(uint8_t *dst, ptrdiff_t stride, const int16_t dc[4]) {
    Vec spread = V_BYTES(X4(WORD(0)), X4(WORD(1)), X4(WORD(2)), X4(WORD(3)));
    Vec row = v_shuffle(v_round16(v_load_repeated(dc, 8), 6), spread);
    add_to_area(dst, stride, (Vec[4]){row, row, row, row});
}

/* The 8x8 transforms hold a row in the first lane of each of eight vectors. */
SIMD_INLINE void transpose8x8(Vec v[8]) {
    Vec upper[4], lower[4];
    UNROLLED
    for (int i = 0; i < 4; i++) upper[i] = v[i], lower[i] = v[i + 4];
    transpose_to_rasters(upper);
    transpose_to_rasters(lower);
    UNROLLED
    for (int i = 0; i < 4; i++) {
        v[2 * i] = v_zip_low64(upper[i], lower[i]);
        v[2 * i + 1] = v_zip_high64(upper[i], lower[i]);
    }
}

SIMD_INLINE Vec one_and_a_half(Vec v) {
    return v_add16(v, v_shr16(v, 1));
}

/* The odd coefficients, from the differences of mirrored samples. */
SIMD_INLINE void odd_half(Vec out[4], Vec a, Vec b, Vec c, Vec d) {
    Vec p = v_add16(v_add16(b, c), one_and_a_half(a)), q = v_sub16(v_sub16(a, d), one_and_a_half(c));
    Vec r = v_sub16(v_add16(a, d), one_and_a_half(b)), s = v_add16(v_sub16(b, c), one_and_a_half(d));
    out[0] = v_add16(p, v_shr16(s, 2));
    out[1] = v_add16(q, v_shr16(r, 2));
    out[2] = v_sub16(r, v_shr16(q, 2));
    out[3] = v_sub16(v_shr16(p, 2), s);
}

SIMD_INLINE void forward_columns8(Vec v[8]) {
    Vec s[4], d[4], odd[4];
    UNROLLED
    for (int i = 0; i < 4; i++) s[i] = v_add16(v[i], v[7 - i]), d[i] = v_sub16(v[i], v[7 - i]);
    Vec even[4] = {v_add16(s[0], s[3]), v_add16(s[1], s[2]), v_sub16(s[0], s[3]), v_sub16(s[1], s[2])};
    odd_half(odd, d[0], d[1], d[2], d[3]);
    v[0] = v_add16(even[0], even[1]);
    v[2] = v_add16(even[2], v_shr16(even[3], 1));
    v[4] = v_sub16(even[0], even[1]);
    v[6] = v_sub16(v_shr16(even[2], 1), even[3]);
    UNROLLED
    for (int i = 0; i < 4; i++) v[2 * i + 1] = odd[i];
}

SIMD_INLINE void inverse_columns8(Vec d[8]) {
    Vec e1 = v_sub16(v_sub16(d[5], d[3]), one_and_a_half(d[7])),
        e3 = v_sub16(v_add16(d[1], d[7]), one_and_a_half(d[3]));
    Vec e5 = v_add16(v_sub16(d[7], d[1]), one_and_a_half(d[5])),
        e7 = v_add16(v_add16(d[3], d[5]), one_and_a_half(d[1]));
    Vec odd[4] = {v_sub16(e7, v_shr16(e1, 2)), v_sub16(v_shr16(e3, 2), e5), v_add16(e3, v_shr16(e5, 2)),
                  v_add16(e1, v_shr16(e7, 2))};
    Vec even[4] = {d[0], d[2], d[4], d[6]};
    inverse_columns(even);
    UNROLLED
    for (int i = 0; i < 4; i++) d[i] = v_add16(even[i], odd[i]), d[7 - i] = v_sub16(even[i], odd[i]);
}

SIMD_KERNEL void forward8x8(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                            const uint8_t *prediction, ptrdiff_t prediction_stride) {
    Vec v[8];
    subtract_areas(v, source, source_stride, prediction, prediction_stride);
    UNROLLED
    for (int y = 0; y < 4; y++) v[y + 4] = v_second_lanes(v[y], v[y]);
    forward_columns8(v);
    transpose8x8(v);
    forward_columns8(v);
    transpose8x8(v);
    UNROLLED
    for (int y = 0; y < 8; y += 2) v_store(coefficients + 8 * y, v_first_lanes(v[y], v[y + 1]));
}

SIMD_INLINE void residual8x8(Vec area[4], const int16_t coefficients[64]) {
    Vec v[8];
    UNROLLED
    for (int y = 0; y < 8; y++) v[y] = v_load_part(coefficients + 8 * y, 16);
    transpose8x8(v);
    inverse_columns8(v);
    transpose8x8(v);
    inverse_columns8(v);
    UNROLLED
    for (int y = 0; y < 4; y++) area[y] = v_round16(v_first_lanes(v[y], v[y + 4]), 6);
}

SIMD_KERNEL void inverse8x8(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]) {
    Vec v[4];
    residual8x8(v, coefficients);
    store_area(residual, stride, v);
}

SIMD_KERNEL void add_inverse8x8(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]) {
    Vec v[4];
    residual8x8(v, coefficients);
    add_to_area(dst, stride, v);
}

SIMD_INLINE void apply_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                                const int16_t *residual, int side, bool add) {
    UNROLLED
    for (int y = 0; y < side; y += 16 / side) {
        const uint8_t *in = src + y * src_stride;
        uint8_t *out = dst + y * dst_stride;
        Vec samples = v_widen(v_load_run(in, in + (side == 8) * src_stride, side)),
            change = v_load(residual + y * side);
        samples = add ? v_add_saturated16(samples, change) : v_sub_saturated16(samples, change);
        v_store_run(out, out + (side == 8) * dst_stride, v_narrow(samples), side);
    }
}

SIMD_KERNEL void add_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                              const int16_t *residual, int side) {
    if (side == 16)
        apply_residual(dst, dst_stride, src, src_stride, residual, 16, true);
    else
        apply_residual(dst, dst_stride, src, src_stride, residual, 8, true);
}

SIMD_KERNEL void subtract_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src,
                                   ptrdiff_t src_stride, const int16_t *residual, int side) {
    if (side == 16)
        apply_residual(dst, dst_stride, src, src_stride, residual, 16, false);
    else
        apply_residual(dst, dst_stride, src, src_stride, residual, 8, false);
}

void svc_dsp_transform_simd(SvcDsp *dsp) {
    INSTALL_TRANSFORMS(dsp);
}

#endif
