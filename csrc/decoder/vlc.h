/* The code tables of CAVLC (9.2). */
#ifndef SVC_DECODER_VLC_H
#define SVC_DECODER_VLC_H

#include "decoder/bits.h"

/* By a code's leading zeros and the three bits after its first 1, which is all that any code has. */
typedef struct {
    struct {
        uint8_t length, value; /* a length of 0: no such code */
    } entries[16][8];
} SvcVlc;

typedef struct {
    SvcVlc tokens[4]; /* nC below 2, 4 and 8, and chroma DC. A value is 4 * TotalCoeff + TrailingOnes. */
    SvcVlc zeros4[3], zeros8[7], zeros16[15]; /* total_zeros, by the block's size and tzVlcIndex - 1 */
    SvcVlc runs[7];
} SvcVlcTables;

void svc_vlc_init(SvcVlcTables *tables);

/* The values of tokens in the order of coeffTokenIdx, for nC below 2, 4 and 8 (Table G-10). */
enum { SVC_TOKENS = 62 };
extern const uint8_t svc_token_order[3][SVC_TOKENS];

/* coded_block_pattern by codeNum, for intra and for inter macroblocks (Table 9-4). */
extern const uint8_t svc_cbp_codes[2][48];

static inline int svc_vlc_read(SvcBits *bits, const SvcVlc *vlc) {
    uint32_t next = svc_bits_peek(bits);
    int zeros = __builtin_clz(next | 1 << 16), rest = next >> (28 - zeros) & 7;
    if (!vlc->entries[zeros][rest].length) return svc_bits_reject(bits);
    svc_bits_skip(bits, vlc->entries[zeros][rest].length);
    return vlc->entries[zeros][rest].value;
}

#endif
