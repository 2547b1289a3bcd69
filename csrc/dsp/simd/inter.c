/* SIMD versions of dsp/inter.c. A vector holds a row of 16, or a narrower row from each half of the block. */
#include "dsp/inter.h"

#include "dsp/simd/vector.h"

#ifdef SVC_SIMD

/* Steps down a block. The second lane's samples lie `apart` from the first's. */
typedef struct {
    uint8_t *dst;
    const uint8_t *src, *other;
    ptrdiff_t dst_stride, src_stride, other_stride, dst_apart, src_apart, other_apart;
    int rows, width;
} Walk;

SIMD_INLINE Walk start_walk(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                            const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    if (width == 16)
        return (Walk){dst, src, other, dst_stride, src_stride, other_stride, 8, 8, 8, height, width};
    int rows = height >> 1;
    return (Walk){dst,
                  src,
                  other,
                  dst_stride,
                  src_stride,
                  other_stride,
                  rows * dst_stride,
                  rows * src_stride,
                  rows * other_stride,
                  rows,
                  width};
}

SIMD_INLINE void put(const Walk *walk, int y, Vec samples) {
    Vec run = v_narrow(samples);
    if (walk->other) {
        const uint8_t *other = walk->other + y * walk->other_stride;
        run = v_mean_u8(run, v_load_run(other, other + walk->other_apart, walk->width));
    }
    uint8_t *dst = walk->dst + y * walk->dst_stride;
    v_store_run(dst, dst + walk->dst_apart, run, walk->width);
}

SIMD_INLINE Vec whole_samples(const Walk *walk, int y) {
    const uint8_t *src = walk->src + y * walk->src_stride;
    return v_widen(v_load_run(src, src + walk->src_apart, walk->width));
}

#define ADJACENT_PAIRS(i)                                                                                    \
    X2(i, i + 1, i + 1, i + 2, i + 2, i + 3, i + 3, i + 4, i + 4, i + 5, i + 5, i + 6, i + 6, i + 7, i + 7,  \
       i + 8)

/* b1 of 8.4.2.2.1: the horizontal filter before rounding. */
SIMD_INLINE Vec filtered_across(const Walk *walk, int y) {
    const uint8_t *src = walk->src + y * walk->src_stride - 2;
    Vec line = v_load_lanes(src, src + walk->src_apart, 16);
    Vec left = v_dot8(v_shuffle(line, V_BYTES(ADJACENT_PAIRS(0))), v_pairs8(1, -5));
    Vec middle = v_dot8(v_shuffle(line, V_BYTES(ADJACENT_PAIRS(2))), v_pairs8(20, 20));
    return v_add16(v_add16(left, middle),
                   v_dot8(v_shuffle(line, V_BYTES(ADJACENT_PAIRS(4))), v_pairs8(-5, 1)));
}

/* The arguments are the sums of the outer, the next and the inner two of six rows. */
SIMD_INLINE Vec half_from_whole(Vec outer, Vec next, Vec inner) {
    return v_round16(v_add16(outer, v_times16(v_sub16(v_shl16(inner, 2), next), 5)), 5);
}

/* (outer - 5 next + 20 inner) / 16 is ((outer - next) / 4 - next + inner) / 4 + inner, also when each
 * division rounds down. That stays within 16 bits but for one sum, which saturates only where the result is
 * clipped. */
SIMD_INLINE Vec centre_from_half(Vec outer, Vec next, Vec inner) {
    Vec sum = v_add_saturated16(v_shr16(v_sub16(outer, next), 2), v_sub16(inner, next));
    return v_round16(v_add16(v_shr16(sum, 2), inner), 6);
}

SIMD_INLINE void filter_down(Walk walk, bool from_half) {
    Vec rows[6];
    UNROLLED
    for (int i = 1; i < 6; i++)
        rows[i] = from_half ? filtered_across(&walk, i - 3) : whole_samples(&walk, i - 3);
    for (int y = 0; y < walk.rows; y++) {
        UNROLLED
        for (int i = 0; i < 5; i++) rows[i] = rows[i + 1];
        rows[5] = from_half ? filtered_across(&walk, y + 3) : whole_samples(&walk, y + 3);
        Vec outer = v_add16(rows[0], rows[5]), next = v_add16(rows[1], rows[4]),
            inner = v_add16(rows[2], rows[3]);
        put(&walk, y, from_half ? centre_from_half(outer, next, inner) : half_from_whole(outer, next, inner));
    }
}

SIMD_INLINE void whole(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                       const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    int rows = width >= 8 ? 4 : 2;
    for (ptrdiff_t in = 0, out = 0, at = 0; height > 0; height -= rows) {
        UNROLLED
        for (int y = 0; y < rows; y++) {
            Vec row = v_load_part(src + in + y * src_stride, width);
            if (other) row = v_mean_u8(row, v_load_part(other + at + y * other_stride, width));
            v_store_part(dst + out + y * dst_stride, row, 0, width);
        }
        in += rows * src_stride, out += rows * dst_stride, at += rows * other_stride;
    }
}

SIMD_INLINE void right(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                       const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    Walk walk = start_walk(dst, dst_stride, src, src_stride, other, other_stride, height, width);
    for (int y = 0; y < walk.rows; y++) put(&walk, y, v_round16(filtered_across(&walk, y), 5));
}

SIMD_INLINE void below(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                       const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    filter_down(start_walk(dst, dst_stride, src, src_stride, other, other_stride, height, width), false);
}

SIMD_INLINE void centre(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                        const uint8_t *other, ptrdiff_t other_stride, int height, int width) {
    filter_down(start_walk(dst, dst_stride, src, src_stride, other, other_stride, height, width), true);
}

DEFINE_LUMA_KERNELS(SIMD_KERNEL)

/* One row of both planes, filtered horizontally. */
SIMD_INLINE Vec chroma_across(const uint8_t *u, const uint8_t *v, Vec weights, int width) {
    return v_dot8(v_shuffle(v_load_lanes(u, v, width == 8 ? 16 : 8), V_BYTES(ADJACENT_PAIRS(0))), weights);
}

SIMD_INLINE void chroma(uint8_t *dst_u, uint8_t *dst_v, ptrdiff_t dst_stride, const uint8_t *src_u,
                        const uint8_t *src_v, ptrdiff_t src_stride, int width, int height, int dx, int dy) {
    Vec weights = v_pairs8(8 - dx, dx);
    ptrdiff_t in = 0, out = 0;
    if (!dy) {
        for (; height > 0; height -= 2) UNROLLED
        for (int i = 0; i < 2; i++, in += src_stride, out += dst_stride) {
            Vec row = chroma_across(src_u + in, src_v + in, weights, width);
            v_store_run(dst_u + out, dst_v + out, v_narrow(v_round16(row, 3)), width);
        }
        return;
    }
    Vec upper = chroma_across(src_u, src_v, weights, width);
    for (; height > 0; height -= 2) UNROLLED
    for (int i = 0; i < 2; i++, out += dst_stride) {
        in += src_stride;
        Vec lower = chroma_across(src_u + in, src_v + in, weights, width);
        Vec sum = v_add16(v_times16(upper, 8 - dy), v_times16(lower, dy));
        v_store_run(dst_u + out, dst_v + out, v_narrow(v_round16(sum, 6)), width);
        upper = lower;
    }
}

SIMD_KERNEL void interpolate_chroma(uint8_t *dst_u, uint8_t *dst_v, ptrdiff_t dst_stride,
                                    const uint8_t *src_u, const uint8_t *src_v, ptrdiff_t src_stride,
                                    int width, int height, int dx, int dy) {
    if (width == 8)
        chroma(dst_u, dst_v, dst_stride, src_u, src_v, src_stride, 8, height, dx, dy);
    else if (width == 4)
        chroma(dst_u, dst_v, dst_stride, src_u, src_v, src_stride, 4, height, dx, dy);
    else
        chroma(dst_u, dst_v, dst_stride, src_u, src_v, src_stride, 2, height, dx, dy);
}

SIMD_INLINE void blend_block(uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                             int height, Weighting w) {
    Walk walk = start_walk(a, a_stride, a, a_stride, NULL, 0, height, width);
    Walk second = start_walk(a, a_stride, b, b_stride, NULL, 0, height, width);
    for (int y = 0; y < walk.rows; y++) {
        Vec sum = v_add16(v_times16(whole_samples(&walk, y), w.scale_a),
                          v_times16(whole_samples(&second, y), w.scale_b));
        put(&walk, y, v_add16(v_shr16(v_add16(sum, v_splat16(w.half)), w.shift), v_splat16(w.offset)));
    }
}

DEFINE_BLEND(SIMD_KERNEL)

void svc_dsp_inter_simd(SvcDsp *dsp) {
    INSTALL_INTER(dsp);
}

#endif
