/* Scaling matrices (7.3.2.1.1.1, 7.4.2.1.1, 7.4.2.2). */
#ifndef SVC_DECODER_MATRICES_H
#define SVC_DECODER_MATRICES_H

#include "common/layer.h"
#include "decoder/bits.h"

/* As one parameter set sends them. */
typedef struct {
    bool present;
    uint8_t sent; /* a mask of the lists of Table 7-2 */
    SvcScaling lists;
} SvcMatrices;

/* Reads the flag that says whether there are any, and `count` lists. */
void svc_read_matrices(SvcBits *bits, int count, SvcMatrices *matrices);

/* Fills `scaling` by the fall-back rules and returns it, or NULL if every matrix is flat. */
const SvcScaling *svc_resolve_matrices(const SvcMatrices *sequence, const SvcMatrices *picture,
                                       SvcScaling *scaling);

#endif
