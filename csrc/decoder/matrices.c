#include "decoder/matrices.h"

#include "common/cabac.h"

enum { SMALL_LISTS = 6, LISTS = 8 };

/* Tables 7-3 and 7-4, in zig-zag order: intra, then inter. */
static const uint8_t small_defaults[2][16] = {
    {6, 13, 13, 20, 20, 20, 28, 28, 28, 28, 32, 32, 32, 37, 37, 42},
    {10, 14, 14, 20, 20, 20, 24, 24, 24, 24, 27, 27, 27, 30, 30, 34}};
static const uint8_t large_defaults[2][64] = {
    {6,  10, 10, 13, 11, 13, 16, 16, 16, 16, 18, 18, 18, 18, 18, 23, 23, 23, 23, 23, 23, 25,
     25, 25, 25, 25, 25, 25, 27, 27, 27, 27, 27, 27, 27, 27, 29, 29, 29, 29, 29, 29, 29, 31,
     31, 31, 31, 31, 31, 33, 33, 33, 33, 33, 36, 36, 36, 36, 38, 38, 38, 40, 40, 42},
    {9,  13, 13, 15, 13, 15, 17, 17, 17, 17, 19, 19, 19, 19, 19, 21, 21, 21, 21, 21, 21, 22,
     22, 22, 22, 22, 22, 22, 24, 24, 24, 24, 24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 27,
     27, 27, 27, 27, 27, 28, 28, 28, 28, 28, 30, 30, 30, 30, 32, 32, 32, 33, 33, 35}};

static int size_of(int list) {
    return list < SMALL_LISTS ? 16 : 64;
}

static uint8_t *matrix_in(SvcScaling *scaling, int list) {
    return list < SMALL_LISTS ? scaling->small[list / 3][list % 3] : scaling->large[list - SMALL_LISTS];
}

static void store(SvcScaling *scaling, int list, const uint8_t *zigzag) {
    const uint8_t *scan = list < SMALL_LISTS ? svc_zigzag4x4 : svc_zigzag8x8;
    for (int i = 0; i < size_of(list); i++) matrix_in(scaling, list)[scan[i]] = zigzag[i];
}

static const uint8_t *default_of(int list) {
    return list < SMALL_LISTS ? small_defaults[list / 3] : large_defaults[list % 2];
}

/* Returns `values`, or the default. */
static const uint8_t *read_list(SvcBits *bits, int list, uint8_t values[64]) {
    for (int i = 0, next = 8; i < size_of(list); i++) {
        if (next) next = (next + svc_bits_se(bits, -128, 127)) & 255;
        if (!next && !i) return default_of(list);
        values[i] = next ? (uint8_t)next : values[i - 1];
    }
    return values;
}

void svc_read_matrices(SvcBits *bits, int count, SvcMatrices *matrices) {
    matrices->present = svc_bits_flag(bits);
    for (int list = 0; list < count && matrices->present; list++) {
        if (!svc_bits_flag(bits)) continue;
        uint8_t values[64];
        const uint8_t *zigzag = read_list(bits, list, values);
        if (list >= LISTS) continue; /* of 4:4:4 chroma */
        store(&matrices->lists, list, zigzag);
        matrices->sent |= 1 << list;
    }
}

/* Table 7-2. The first list of each kind falls back on what `scaling` holds. */
static void overlay(SvcScaling *scaling, SvcMatrices matrices) {
    for (int list = 0; list < LISTS && matrices.present; list++) {
        if (matrices.sent >> list & 1)
            memcpy(matrix_in(scaling, list), matrix_in(&matrices.lists, list), size_of(list));
        else if (list < SMALL_LISTS && list % 3)
            memcpy(matrix_in(scaling, list), matrix_in(scaling, list - 1), size_of(list));
    }
}

const SvcScaling *svc_resolve_matrices(const SvcMatrices *sequence, const SvcMatrices *picture,
                                       SvcScaling *scaling) {
    if (!sequence->present && !picture->present) return NULL;
    for (int list = 0; list < LISTS; list++) store(scaling, list, default_of(list));
    overlay(scaling, *sequence);
    overlay(scaling, *picture);
    SvcScaling flat;
    memset(&flat, 16, sizeof flat);
    return memcmp(scaling, &flat, sizeof flat) ? scaling : NULL;
}
