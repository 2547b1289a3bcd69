/* The ctxIdxInc of each element's first bin (9.3.3.1.1, G.9.3.3.2). Earlier parts of the macroblock are read
 * from `mb`, whose later parts may be filled in already. Positions are in 4x4 blocks. */
#ifndef SVC_CONTEXTS_H
#define SVC_CONTEXTS_H

#include "common/layer.h"

static inline int svc_skip_context(const SvcCursor *cursor) {
    return (cursor->left && !cursor->left->skip) + (cursor->top && !cursor->top->skip);
}

static inline int svc_base_mode_context(const SvcCursor *cursor) {
    return 2 - (cursor->left && cursor->left->base_mode) - (cursor->top && cursor->top->base_mode);
}

/* mb_type in I slices */
static inline int svc_intra_type_context(const SvcCursor *cursor) {
    return (cursor->left && cursor->left->kind > SVC_I8X8) + (cursor->top && cursor->top->kind > SVC_I8X8);
}

/* mb_type in B slices */
static inline int svc_b_type_context(const SvcCursor *cursor) {
    return (cursor->left && !cursor->left->direct16x16) + (cursor->top && !cursor->top->direct16x16);
}

static inline int svc_chroma_mode_context(const SvcCursor *cursor) {
    return (cursor->left && cursor->left->chroma_mode) + (cursor->top && cursor->top->chroma_mode);
}

static inline int svc_transform_size_context(const SvcCursor *cursor) {
    return (cursor->left && cursor->left->transform8x8) + (cursor->top && cursor->top->transform8x8);
}

static inline bool svc_sent_later_reference(const SvcMb *mb, int list, int quadrant) {
    return mb && mb->ref[list][quadrant] > 0 && !mb->base_mode &&
           !((mb->direct | mb->motion_prediction[list]) >> quadrant & 1);
}

static inline int svc_reference_context(const SvcCursor *cursor, const SvcMb *mb, int list, int quadrant) {
    return svc_sent_later_reference(quadrant & 1 ? mb : cursor->left, list, quadrant ^ 1) +
           2 * svc_sent_later_reference(quadrant & 2 ? mb : cursor->top, list, quadrant ^ 2);
}

static inline int svc_mvd_context(const SvcCursor *cursor, const SvcMb *mb, int list, int x, int y,
                                  int component) {
    const SvcMb *left = x ? mb : cursor->left, *top = y ? mb : cursor->top;
    int sum = (left ? left->mvd[list][4 * y + ((x + 3) & 3)][component] : 0) +
              (top ? top->mvd[list][4 * ((y + 3) & 3) + x][component] : 0);
    return (sum > 2) + (sum > 32);
}

static inline int svc_luma_cbp_context(const SvcCursor *cursor, int cbp, int quadrant) {
    int left = quadrant & 1 ? cbp : cursor->left ? cursor->left->cbp : 15;
    int top = quadrant & 2 ? cbp : cursor->top ? cursor->top->cbp : 15;
    return (~left >> (quadrant ^ 1) & 1) + 2 * (~top >> (quadrant ^ 2) & 1);
}

/* With the 4 of the second bin. */
static inline int svc_chroma_cbp_context(const SvcCursor *cursor, int bin) {
    return 4 * bin + (cursor->left && cursor->left->cbp >> 4 > bin) +
           2 * (cursor->top && cursor->top->cbp >> 4 > bin);
}

/* For each bit of SvcMb.coded, that of the block to its left and above it: 32 more in the next macroblock. */
static const uint8_t svc_left_block[27] = {37, 0,  39, 2,  1,  4,  3,  6,  45, 8,  47, 10, 9, 12,
                                           11, 14, 49, 16, 51, 18, 53, 20, 55, 22, 56, 57, 58};
static const uint8_t svc_top_block[27] = {42, 43, 0,  1,  46, 47, 4,  5,  2,  3,  8,  9,  6, 7,
                                          12, 13, 50, 51, 16, 17, 54, 55, 20, 21, 56, 57, 58};

/* A neighbour's SvcMb.coded, in the upper half. */
static inline uint64_t svc_coded_beside(const SvcMb *neighbour, const SvcMb *mb) {
    return (uint64_t)(neighbour ? neighbour->coded : svc_is_plain_intra(mb) ? ~0u : 0) << 32;
}

static inline int svc_coded_context_of(uint64_t left, uint64_t top, uint32_t coded, int bit) {
    return ((left | coded) >> svc_left_block[bit] & 1) + 2 * ((top | coded) >> svc_top_block[bit] & 1);
}

/* coded_block_flag of the block that has this bit of SvcMb.coded. */
static inline int svc_coded_block_context(const SvcCursor *cursor, const SvcMb *mb, int bit) {
    return svc_coded_context_of(svc_coded_beside(cursor->left, mb), svc_coded_beside(cursor->top, mb),
                                mb->coded, bit);
}

#endif
