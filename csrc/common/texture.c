/* From levels to residual samples, summed over layers (8.5, G.8.5). */
#include "common/layer_state.h"
#include "dsp/transform.h"

enum { MAX_RESIDUAL = 255, FLAT_WEIGHT = 16 };

/* NULL stands for a flat matrix. */
static inline const uint8_t *matrix_of(const SvcCursor *cursor, int plane, bool large) {
    const SvcScaling *scaling = cursor->slice->scaling;
    bool inter = cursor->mb->kind == SVC_INTER;
    return !scaling ? NULL : large ? scaling->large[inter] : scaling->small[inter][plane];
}

/* 8.5.10, 8.5.12.1 and 8.5.13 in one form. */
static int16_t scale_level(int level, int factor, int qp, int shift) {
    return (int16_t)(((int64_t)level * factor * (1 << qp / 6) + (1 << shift >> 1)) >> shift);
}

static void scale_by_matrix(int16_t coefficients[64], const int16_t levels[64], const uint8_t *matrix, int qp,
                            bool large) {
    const uint16_t *norms = large ? svc_scale8x8[qp % 6] : svc_scale4x4[qp % 6];
    for (int i = 0, mask = large ? 63 : 15; i < 64; i++)
        coefficients[i] = scale_level(levels[i], matrix[i & mask] * norms[i & mask], qp, large ? 6 : 4);
}

/* Scales the blocks of a quad that `coded` names, and clears the others. */
static inline void scale_quad(const SvcCursor *cursor, int plane, int16_t coefficients[64],
                              const int16_t levels[64], unsigned coded, int qp) {
    const uint8_t *matrix = matrix_of(cursor, plane, false);
    if (coded && matrix)
        scale_by_matrix(coefficients, levels, matrix, qp, false);
    else if (coded)
        cursor->dsp->scale4x4(coefficients, levels, 4, qp);
    for (unsigned empty = ~coded & 15; empty; empty &= empty - 1)
        memset(coefficients + 16 * __builtin_ctz(empty), 0, 16 * sizeof *coefficients);
}

/* 8.5.10 */
static void scale_luma_dc_by_matrix(int16_t dc[16], const int16_t levels[16], int weight, int qp) {
    int transformed[16];
    for (int i = 0; i < 16; i++) transformed[i] = levels[i];
    hadamard4x4(transformed);
    for (int i = 0; i < 16; i++) dc[i] = scale_level(transformed[i], weight * svc_scale4x4[qp % 6][0], qp, 6);
}

static inline void inherit(SvcTexture *texture, const SvcTexture *below, int part, bool has_own) {
    int16_t *restrict sum = texture->coefficients[part];
    const int16_t *restrict inherited = below->coefficients[part];
    if (has_own)
        for (int i = 0; i < 64; i++) sum[i] = (int16_t)(sum[i] + inherited[i]);
    else
        memcpy(sum, inherited, 64 * sizeof *sum);
}

static void scale_intra16x16(SvcTexture *texture, const SvcCursor *cursor, const SvcLevels *levels) {
    const SvcMb *mb = cursor->mb;
    bool has_dc = mb->coded >> SVC_CODED_LUMA_DC & 1;
    int16_t dc[16] = {0};
    const uint8_t *matrix = matrix_of(cursor, 0, false);
    if (has_dc && matrix)
        scale_luma_dc_by_matrix(dc, levels->luma_dc, matrix[0], mb->qp);
    else if (has_dc)
        svc_scale_luma_dc(dc, levels->luma_dc, mb->qp);
    for (int part = 0; part < 4; part++) {
        unsigned coded = mb->coded >> 4 * part & 15;
        if (!coded && !has_dc) continue;
        scale_quad(cursor, 0, texture->coefficients[part], levels->luma + 64 * part, coded, mb->qp);
        for (int n = 0; n < 4; n++)
            texture->coefficients[part][16 * n] = dc[svc_quadrant_origin(part) + (n & 1) + (n & 2) * 2];
        texture->parts |= 1 << part;
        texture->dc_only |= !coded << part;
    }
}

static inline void scale_luma(SvcTexture *texture, const SvcCursor *cursor, const SvcLevels *levels,
                              const SvcTexture *below) {
    const SvcMb *mb = cursor->mb;
    unsigned own = 0, inherited = below ? below->parts & SVC_LUMA_PARTS : 0;
    for (int part = 0; part < 4; part++) own |= (mb->coded >> 4 * part & 15 ? 1 : 0) << part;
    for (unsigned rest = own; rest; rest &= rest - 1) {
        int part = __builtin_ctz(rest);
        if (texture->transform8x8 && cursor->slice->scaling)
            scale_by_matrix(texture->coefficients[part], levels->luma + 64 * part, matrix_of(cursor, 0, true),
                            mb->qp, true);
        else if (texture->transform8x8)
            cursor->dsp->scale8x8(texture->coefficients[part], levels->luma + 64 * part, mb->qp);
        else
            scale_quad(cursor, 0, texture->coefficients[part], levels->luma + 64 * part,
                       mb->coded >> 4 * part & 15, mb->qp);
    }
    for (unsigned rest = inherited; rest; rest &= rest - 1)
        inherit(texture, below, __builtin_ctz(rest), own >> __builtin_ctz(rest) & 1);
    texture->parts |= own | inherited;
}

/* Layers' DC values are summed before the last shift of 8.5.11.2. They wrap, as other coefficients do. */
static inline void add_chroma_dc(int32_t sums[4], const int16_t c[4], int weight, int qp) {
    uint32_t scale = (uint32_t)(weight * svc_scale4x4[qp % 6][0]) << qp / 6;
    int f[4] = {c[0] + c[1] + c[2] + c[3], c[0] - c[1] + c[2] - c[3], c[0] + c[1] - c[2] - c[3],
                c[0] - c[1] - c[2] + c[3]};
    for (int n = 0; n < 4; n++) sums[n] = (int32_t)(sums[n] + f[n] * scale);
}

static inline void scale_chroma(SvcTexture *texture, const SvcCursor *cursor, const SvcLevels *levels,
                                const SvcTexture *below, int plane) {
    const SvcMb *mb = cursor->mb;
    int part = 4 + plane;
    unsigned coded = mb->coded >> (SVC_CODED_CHROMA_AC + 4 * plane) & 15;
    bool has_dc = mb->coded >> (SVC_CODED_CHROMA_DC + plane) & 1,
         inherits = below && below->parts >> part & 1;
    if (!coded && !has_dc && !inherits) return;
    int qp = svc_chroma_qp(mb->qp, cursor->slice->chroma_qp_offset[plane]);
    int32_t dc[4] = {0};
    scale_quad(cursor, 1 + plane, texture->coefficients[part], levels->chroma[plane], coded, qp);
    if (inherits) {
        inherit(texture, below, part, coded);
        memcpy(dc, below->chroma_dc[plane], sizeof dc);
    }
    const uint8_t *matrix = matrix_of(cursor, 1 + plane, false);
    if (has_dc) add_chroma_dc(dc, levels->chroma_dc[plane], matrix ? matrix[0] : FLAT_WEIGHT, qp);
    memcpy(texture->chroma_dc[plane], dc, sizeof dc);
    for (int n = 0; n < 4; n++) texture->coefficients[part][16 * n] = (int16_t)(dc[n] >> 5);
    texture->parts |= 1 << part;
    texture->dc_only |= (!coded && (!inherits || below->dc_only >> part & 1)) << part;
}

void svc_texture_scale(SvcTexture *texture, const SvcCursor *cursor, const SvcLevels *levels,
                       const SvcTexture *below) {
    static const SvcLevels none;
    if (!levels) levels = &none;
    if (cursor->mb->kind == SVC_I16X16)
        scale_intra16x16(texture, cursor, levels);
    else
        scale_luma(texture, cursor, levels, below);
    for (int plane = 0; plane < 2; plane++) scale_chroma(texture, cursor, levels, below, plane);
}

void svc_texture_add(const SvcTexture *texture, const SvcCursor *cursor, unsigned parts) {
    for (unsigned rest = parts & texture->parts; rest; rest &= rest - 1) {
        int part = __builtin_ctz(rest);
        const int16_t *c = texture->coefficients[part];
        ptrdiff_t stride;
        uint8_t *samples = svc_part_samples(cursor, part, &stride);
        if (texture->dc_only >> part & 1)
            cursor->dsp->add_inverse_dc_quad(samples, stride, (int16_t[4]){c[0], c[16], c[32], c[48]});
        else if (part < 4 && texture->transform8x8)
            cursor->dsp->add_inverse8x8(samples, stride, c);
        else
            cursor->dsp->add_inverse_quad(samples, stride, c);
    }
}

bool svc_texture_samples(const SvcTexture *texture, const SvcDsp *dsp, int part, int16_t samples[64]) {
    bool transformed = texture->parts >> part & 1, upsampled = texture->upsampled >> part & 1;
    if (!transformed && !upsampled) return false;
    int16_t spatial[64];
    if (upsampled && part < 4)
        for (int y = 0; y < 8; y++)
            memcpy((transformed ? spatial : samples) + 8 * y,
                   texture->spatial.luma + svc_part_offset(part) + 16 * y, 8 * sizeof *samples);
    else if (upsampled)
        memcpy(transformed ? spatial : samples, texture->spatial.chroma[part - 4], sizeof spatial);
    if (!transformed) return true;
    (part < 4 && texture->transform8x8 ? dsp->inverse8x8 : dsp->inverse_quad)(samples, 8,
                                                                              texture->coefficients[part]);
    if (upsampled)
        for (int i = 0; i < 64; i++) samples[i] = (int16_t)(samples[i] + spatial[i]);
    for (int i = 0; i < 64; i++) {
        int16_t value = samples[i] < -MAX_RESIDUAL ? -MAX_RESIDUAL : samples[i];
        samples[i] = value > MAX_RESIDUAL ? MAX_RESIDUAL : value;
    }
    return true;
}
