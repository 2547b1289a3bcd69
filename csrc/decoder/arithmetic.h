/* CABAC's arithmetic decoding engine (9.3.1.2, 9.3.3.2). */
#ifndef SVC_DECODER_ARITHMETIC_H
#define SVC_DECODER_ARITHMETIC_H

#include "common/cabac.h"
#include "decoder/bits.h"

#define SVC_HOT static inline __attribute__((always_inline))

typedef struct {
    uint64_t offset; /* codIOffset, followed by `spare` bits that were read ahead */
    uint32_t range;
    int spare;
    const uint8_t *next;
    const uint8_t *limit; /* within the padding: `next` stops here, and reads zeros */
} SvcArithmetic;

SVC_HOT void svc_arithmetic_refill(SvcArithmetic *coder) {
    if (__builtin_expect(coder->spare >= 0, 1)) return;
    coder->offset = coder->offset << 32 | svc_load_big_endian(coder->next) >> 32;
    coder->spare += 32;
    if (coder->next < coder->limit) coder->next += 4;
}

/* Starts at the next byte boundary. False if the first bits are not allowed. */
static inline bool svc_arithmetic_start(SvcArithmetic *coder, const SvcBits *bits) {
    *coder = (SvcArithmetic){.range = 510,
                             .spare = -9,
                             .next = bits->data + (bits->position + 7) / 8,
                             .limit = bits->data + bits->end / 8 + 6};
    svc_arithmetic_refill(coder);
    return coder->offset >> coder->spare < 510;
}

/* How many bits of `data` were used. It passes the stop bit, and stays past it, when the data runs out. */
static inline size_t svc_arithmetic_position(const SvcArithmetic *coder, const uint8_t *data) {
    return 8 * (size_t)(coder->next - data) - coder->spare;
}

/* 9.3.3.2.1, without branches. */
SVC_HOT int svc_decode_bin(SvcArithmetic *coder, uint8_t *context) {
    unsigned state = *context;
    uint32_t lps = svc_cabac_lps(state, coder->range), mps = coder->range - lps;
    uint64_t scaled = (uint64_t)mps << coder->spare, is_lps = -(uint64_t)(coder->offset >= scaled);
    coder->offset -= scaled & is_lps;
    uint32_t shift = svc_cabac_shift(mps, lps, (uint32_t)is_lps);
    int bin = (state ^ is_lps) & 1;
    *context = svc_cabac_next_state[state][bin];
    coder->range = (mps ^ ((mps ^ lps) & (uint32_t)is_lps)) << shift;
    coder->spare -= (int)shift;
    svc_arithmetic_refill(coder);
    return bin;
}

SVC_HOT int svc_decode_bypass(SvcArithmetic *coder) {
    coder->spare--;
    svc_arithmetic_refill(coder);
    uint64_t scaled = (uint64_t)coder->range << coder->spare, is_one = -(uint64_t)(coder->offset >= scaled);
    coder->offset -= scaled & is_one;
    return is_one & 1;
}

SVC_HOT bool svc_decode_terminate(SvcArithmetic *coder) {
    coder->range -= 2;
    if (coder->offset >= (uint64_t)coder->range << coder->spare) return true;
    int shift = coder->range < 256;
    coder->range <<= shift;
    coder->spare -= shift;
    svc_arithmetic_refill(coder);
    return false;
}

#endif
