/* The macroblock layer in CABAC (7.3.5, G.7.3.6): writing it, and pricing it without changing any state. */
#ifndef SVC_SYNTAX_H
#define SVC_SYNTAX_H

#include "encoder/bins.h"
#include "encoder/encoder.h"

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

SvcScan svc_scan(SvcBlockCategory category);

/* The contexts of coeff_abs_level_minus1 as a small automaton, which starts at 0 (9.3.3.1.3). */
extern const uint8_t svc_first_level_context[8], svc_further_level_context[8], svc_next_level_state[8][2];

#endif
