/* Quantisation that weighs each level's gain against its rate.
 *
 * A cost is 65536 times the squared error, plus lambda times the rate. The transform is orthogonal, so the
 * error is followed in the coefficients and candidates need no reconstruction.
 */
#ifndef SVC_QUANTISER_H
#define SVC_QUANTISER_H

#include "encoder/syntax.h"

typedef int64_t SvcCost;

enum { SVC_COST_SHIFT = 16 };

/* Below 0.6 of a step no level pays for its bits, so such blocks are never examined. */
enum { SVC_FIRST_ROUNDING = SVC_ROUNDING_ONE * 2 / 5 };

typedef struct SvcQuantiser {
    const SvcBins *bins; /* for its states */
    int qp;
    int step_squared; /* times 256 */
    int lambda;       /* the price of a bit in squared error, times 256 */
} SvcQuantiser;

SvcQuantiser svc_quantiser(const SvcBins *bins, int qp, int lambda);

/* Writes a block's levels, and returns what they change the cost by: 0 with all levels 0, or less than
 * `-hurdle`. DC categories take the Hadamard transform's output. coded_block_flag is left to the caller. */
SvcCost svc_choose_levels(const SvcQuantiser *quantiser, SvcBlockCategory category, int16_t *levels,
                          const int16_t *coefficients, SvcCost hurdle);

/* The same change of cost, for a 4x4 luma block whose levels are given. False if they are all 0. */
bool svc_price_levels(const SvcQuantiser *quantiser, const int16_t levels[16], const int16_t coefficients[16],
                      SvcCost *change);

#endif
