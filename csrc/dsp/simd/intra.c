/* SIMD versions of dsp/intra.c, and the SATD of all Intra4x4 modes at once. */
#include "dsp/intra.h"

#include "dsp/simd/satd.h"

#ifdef SVC_SIMD

/* Each sample of a directional mode is edge[i] (E), its mean with the next (M), or its 1-2-1 filtered value
 * (F). The edge repeats its two ends. A row of the table is that row of modes 0, 1, 3, 4, and then of modes 5
 * to 8. */
#define E(i) ((i) + 5)
#define M(i) E(i)
#define F(i) (E(i) + 16)
// clang-format off
static const uint8_t sample_sources[4][32] = {
    { E(1),  E(2),  E(3),  E(4),  E(-1), E(-1), E(-1), E(-1),   F(2),  F(3),  F(4),  F(5),
      F(0),  F(1),  F(2),  F(3),   M(0),  M(1),  M(2),  M(3),  M(-1),  F(0),  F(1),  F(2),
      M(1),  M(2),  M(3),  M(4),  M(-2), F(-2), M(-3), F(-3)},
    { E(1),  E(2),  E(3),  E(4),  E(-2), E(-2), E(-2), E(-2),   F(3),  F(4),  F(5),  F(6),
     F(-1),  F(0),  F(1),  F(2),   F(0),  F(1),  F(2),  F(3),  M(-2), F(-1), M(-1),  F(0),
      F(2),  F(3),  F(4),  F(5),  M(-3), F(-3), M(-4), F(-4)},
    { E(1),  E(2),  E(3),  E(4),  E(-3), E(-3), E(-3), E(-3),   F(4),  F(5),  F(6),  F(7),
     F(-2), F(-1),  F(0),  F(1),  F(-1),  M(0),  M(1),  M(2),  M(-3), F(-2), M(-2), F(-1),
      M(2),  M(3),  M(4),  M(5),  M(-4), F(-4), M(-5), M(-5)},
    { E(1),  E(2),  E(3),  E(4),  E(-4), E(-4), E(-4), E(-4),   F(5),  F(6),  F(7),  F(8),
     F(-3), F(-2), F(-1),  F(0),  F(-2),  F(0),  F(1),  F(2),  M(-4), F(-3), M(-3), F(-2),
      F(3),  F(4),  F(5),  F(6),  M(-5), M(-5), M(-5), M(-5)},
};
// clang-format on

#define BEFORE 1, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 13
#define AT 1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 13, 13
#define AFTER 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 13, 13, 13

/* Modes below 5 need no M and the others no E, so one source serves for both: a sample's mean with itself is
 * E. */
static const uint8_t partners[2][16] = {{AT}, {AFTER}};

typedef struct {
    Vec means, filtered;
} EdgeValues;

SIMD_INLINE EdgeValues edge_values(const uint8_t *edge, Vec partner) {
    Vec line = v_load_repeated(edge - E(0), 16), at = v_shuffle(line, V_BYTES(X2(AT)));
    Vec before = v_shuffle(line, V_BYTES(X2(BEFORE))), after = v_shuffle(line, V_BYTES(X2(AFTER)));
    Vec outer_rounded_down =
        v_sub8(v_mean_u8(before, after), v_and(v_xor(before, after), V_BYTES(X4(X8(1)))));
    return (EdgeValues){v_mean_u8(at, v_shuffle(line, partner)), v_mean_u8(at, outer_rounded_down)};
}

SIMD_INLINE Vec dc_block(const uint8_t *edge, int available) {
    return v_splat32(intra_dc(edge + 1, edge - 1, 4, available) * 0x01010101u);
}

SIMD_KERNEL void intra4x4(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    Vec block;
    if (mode == INTRA_DC) {
        block = dc_block(edge, available);
    } else {
        EdgeValues values = edge_values(edge, v_load_repeated(partners[mode >= INTRA_VERTICAL_RIGHT], 16));
        const uint8_t *sources = (const uint8_t *)sample_sources + 4 * (mode - (mode > INTRA_DC));
        block = v_shuffle2(values.means, values.filtered, v_load_4x4(sources, sizeof sample_sources[0]));
    }
    UNROLLED
    for (int y = 0; y < 4; y++) v_store_part(dst + y * stride, block, y, 4);
}

SIMD_KERNEL void intra4x4_satd(int satds[9], const uint8_t *source, ptrdiff_t stride, const uint8_t *edge,
                               int available) {
    EdgeValues values = edge_values(edge, v_load(partners));
    Vec sums[4], differences[4];
    UNROLLED
    for (int y = 0; y < 4; y++) {
        Vec predicted = v_shuffle2(values.means, values.filtered, v_load(sample_sources[y]));
        Vec wanted = v_load_repeated(source + y * stride, 4);
        sums[y] = paired_differences(wanted, predicted, v_pairs8(1, 1));
        differences[y] = paired_differences(wanted, predicted, v_pairs8(1, -1));
    }
    Vec by_mode = even_elements(v_add16(hadamard_magnitudes(sums), hadamard_magnitudes(differences)));
    int dc = satd_of_4x4(v_load_4x4(source, stride), dc_block(edge, available));
    v_store_part(satds + INTRA_VERTICAL, by_mode, 0, 8);
    satds[INTRA_DC] = dc;
    v_store_part(satds + INTRA_DOWN_LEFT, by_mode, 1, 8);
    v_store_part(satds + INTRA_VERTICAL_RIGHT, by_mode, 1, 16);
}

SIMD_INLINE void plane(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int side) {
    IntraPlane slope = intra_plane(edge, side);
    Vec columns = V_WORDS(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    Vec row = v_add16(v_splat16(slope.origin), v_times16(columns, slope.across));
    UNROLLED
    for (int y = 0; y < side; y++) {
        v_store_part(dst + y * stride, v_narrow(v_shr16(row, 5)), 0, side);
        row = v_add16(row, v_splat16(slope.down));
    }
}

SIMD_KERNEL void intra16x16(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    if (mode == INTRA_PLANE) {
        plane(dst, stride, edge, 16);
    } else if (mode == INTRA_HORIZONTAL) {
        Vec left = v_load_part(edge - 16, 16), index = v_pairs8(15, 15);
        UNROLLED
        for (int y = 0; y < 16; y++, index = v_sub8(index, v_pairs8(1, 1)))
            v_store_part(dst + y * stride, v_shuffle(left, index), 0, 16);
    } else {
        svc_intra16x16_portable(dst, stride, edge, mode, available);
    }
}

SIMD_KERNEL void intra_chroma(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    if (mode == INTRA_PLANE)
        plane(dst, stride, edge, 8);
    else
        svc_intra_chroma_portable(dst, stride, edge, mode, available);
}

void svc_dsp_intra_simd(SvcDsp *dsp) {
    dsp->intra4x4 = intra4x4;
    dsp->intra4x4_satd = intra4x4_satd;
    dsp->intra16x16 = intra16x16;
    dsp->intra_chroma = intra_chroma;
}

#endif
