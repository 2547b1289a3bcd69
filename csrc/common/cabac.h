/* What CABAC's reader and writer share: states, tables and the choice of contexts (9.3, G.9.3). */
#ifndef SVC_CABAC_H
#define SVC_CABAC_H

#include "common/contexts.h"

enum { SVC_CONTEXTS = 1031 };

/* A state is 2 * pStateIdx + valMPS. Indexed by the standard's ctxIdx (9.3.1.1). */
void svc_cabac_init_states(uint8_t states[SVC_CONTEXTS], SvcSliceType type, int init_idc, int qp);

extern const uint8_t svc_cabac_range_lps[64][4];   /* Table 9-44 */
extern const uint8_t svc_cabac_next_state[128][2]; /* Table 9-45, by state and the bin's value */

/* codIRangeLPS. The row is loaded whole, so that no load waits for the last bin's range. */
static inline uint32_t svc_cabac_lps(unsigned state, uint32_t range) {
    const uint8_t *row = svc_cabac_range_lps[state >> 1];
    uint32_t choices = row[0] | row[1] << 8 | row[2] << 16 | (uint32_t)row[3] << 24;
    return choices >> (range >> 3 & 24) & 255;
}

/* The shift of RenormD and RenormE, without a branch. `is_lps` is a mask. */
static inline uint32_t svc_cabac_shift(uint32_t mps, uint32_t lps, uint32_t is_lps) {
    static const uint8_t lps_shifts[32] = {6, 5, 4, 4, 3, 3, 3, 3, 2, 2, 2, 2, 2, 2, 2, 2,
                                           1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    uint32_t mps_shift = mps < 256;
    return mps_shift ^ ((mps_shift ^ lps_shifts[lps >> 3]) & is_lps);
}

/* Raster positions in zig-zag order (Tables 8-13 and 8-14). */
extern const uint8_t svc_zigzag4x4[16], svc_zigzag8x8[64];
/* ctxIdxInc of significant_coeff_flag and last_significant_coeff_flag in 8x8 blocks (Table 9-43). */
extern const uint8_t svc_significant_context8x8[63], svc_last_context8x8[63];

/* ctxBlockCat (Table 9-42). */
typedef enum {
    SVC_LUMA_DC,
    SVC_LUMA_AC,
    SVC_LUMA_4X4,
    SVC_CHROMA_DC,
    SVC_CHROMA_AC,
    SVC_LUMA_8X8
} SvcBlockCategory;

/* The first ctxIdx of each category's syntax elements (Tables 9-34 and 9-40). */
typedef struct {
    uint16_t coded, significant, last, level;
} SvcBlockContexts;
extern const SvcBlockContexts svc_block_contexts[6];

#endif
