/* The macroblock layer in CABAC (7.3.5, G.7.3.6): writing it, and pricing it without changing any state. */
#ifndef SVC_SYNTAX_H
#define SVC_SYNTAX_H

#include "encoder/bins.h"
#include "encoder/encoder.h"

/* ctxIdxOffset (Tables 9-34 and G-14). */
enum {
    SVC_CTX_I_TYPE = 3,
    SVC_CTX_P_SKIP = 11,
    SVC_CTX_P_TYPE = 14,
    SVC_CTX_P_INTRA_TYPE = 17,
    SVC_CTX_P_SUB_TYPE = 21,
    SVC_CTX_B_SKIP = 24,
    SVC_CTX_B_TYPE = 27,
    SVC_CTX_B_INTRA_TYPE = 32,
    SVC_CTX_B_SUB_TYPE = 36,
    SVC_CTX_MVD_X = 40,
    SVC_CTX_MVD_Y = 47,
    SVC_CTX_QP_DELTA = 60,
    SVC_CTX_CHROMA_MODE = 64,
    SVC_CTX_PREDICTED_MODE = 68,
    SVC_CTX_REMAINING_MODE = 69,
    SVC_CTX_LUMA_CBP = 73,
    SVC_CTX_CHROMA_CBP = 77,
    SVC_CTX_TRANSFORM_SIZE = 399,
    SVC_CTX_BASE_MODE = 1024,
    SVC_CTX_MOTION_PREDICTION = 1027,
    SVC_CTX_RESIDUAL_PREDICTION = 1029,
};

/* A slice being written, and what its header says about the macroblock layer. */
typedef struct SvcSliceWriter {
    SvcCursor cursor;
    SvcBins bins;
    bool adaptive_base_mode; /* and adaptive_motion_prediction_flag */
    bool adaptive_residual;
    bool transform8x8;
    SvcScanRange scan;
} SvcSliceWriter;

/* A macroblock with what only its syntax needs. */
typedef struct SvcModes {
    SvcMb mb;
    SvcMv mvd[2][4]; /* by list, and the first quadrant of each partition */
} SvcModes;

/* The rate of all but the residual. */
int svc_modes_rate(const SvcSliceWriter *writer, const SvcModes *modes);
int svc_mvd_rate(const SvcSliceWriter *writer, const SvcMb *mb, int list, int quadrant, SvcMv mvd);
void svc_write_modes(SvcSliceWriter *writer, const SvcModes *modes);
void svc_write_levels(SvcSliceWriter *writer, const SvcMb *mb, const SvcLevels *levels);

/* The first quadrant of each partition, as a mask. */
static inline unsigned svc_partition_starts(SvcBlockSize partition) {
    return (const uint8_t[]){0x1, 0x5, 0x3, 0xf}[partition];
}

/* The lists that a quadrant uses, as a mask. */
static inline unsigned svc_lists_used(const SvcMb *mb, int quadrant) {
    return (unsigned)(mb->ref[0][quadrant] >= 0) | (unsigned)(mb->ref[1][quadrant] >= 0) << 1;
}

/* Where a quadrant starts in packed luma. */
static inline int svc_quadrant_offset(int quadrant) {
    return (quadrant & 1) * 8 + (quadrant & 2) * 64;
}

/* coded_block_pattern, from SvcMb.coded (7.4.5). */
int svc_coded_block_pattern(const SvcMb *mb);

/* The order in which a block's levels are sent. */
typedef struct SvcScan {
    const uint8_t *positions;
    int count;
    const uint8_t *significant, *last; /* ctxIdxInc by index (9.3.3.1.3) */
} SvcScan;

static inline SvcScan svc_scan(SvcBlockCategory category) {
    static const uint8_t in_order[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    switch (category) {
    case SVC_CHROMA_DC: return (SvcScan){in_order, 4, in_order, in_order};
    case SVC_LUMA_8X8: return (SvcScan){svc_zigzag8x8, 64, svc_significant_context8x8, svc_last_context8x8};
    case SVC_LUMA_AC:
    case SVC_CHROMA_AC: return (SvcScan){svc_zigzag4x4 + 1, 15, in_order, in_order};
    default: return (SvcScan){svc_zigzag4x4, 16, in_order, in_order};
    }
}

/* Bit i says that the level i places before the scan's end is not 0. Levels are sent last first, and the
 * lowest bit is the quickest to find. */
static inline uint64_t svc_levels_present(const SvcDsp *dsp, SvcScan scan, const int16_t *levels) {
    if (scan.count == 15 || scan.count == 16) return dsp->present4x4(levels) & ((1u << scan.count) - 1);
    uint64_t present = 0;
    for (int i = 0; i < scan.count; i++) present = present << 1 | (levels[scan.positions[i]] != 0);
    return present;
}

/* The contexts of coeff_abs_level_minus1 as a small automaton, which starts at 0 (9.3.3.1.3). */
extern const uint8_t svc_first_level_context[8], svc_further_level_context[8], svc_next_level_state[8][2];

#endif
