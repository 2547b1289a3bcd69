#include "encoder/quantiser.h"

#include <stdlib.h>
#include <string.h>

/* Coefficients are measured in 1/256 of a step. */
enum { STEP = 256, FIRST_ROUNDING = SVC_FIRST_ROUNDING / (SVC_ROUNDING_ONE / STEP) };

SvcQuantiser svc_quantiser(const SvcBins *bins, int qp, int lambda) {
    int sixteenths = svc_scale4x4[qp % 6][0] << qp / 6;
    return (SvcQuantiser){.bins = bins, .qp = qp, .step_squared = sixteenths * sixteenths, .lambda = lambda};
}

/* How much nearer to `exact` a level is than 0. */
static inline SvcCost gain(const SvcQuantiser *quantiser, int exact, int level) {
    return (SvcCost)level * (2 * exact - STEP * level) * quantiser->step_squared;
}

static inline int magnitude_rate(const SvcBins *bins, int base, int state, int magnitude) {
    int rate = SVC_BIT + svc_bin_rate(bins, base + svc_first_level_context[state], magnitude > 1);
    if (magnitude == 1) return rate;
    int further = base + svc_further_level_context[state];
    if (magnitude >= 15)
        return rate + 13 * svc_bin_rate(bins, further, 1) + svc_suffix_rate(magnitude - 15, 0);
    return rate + (magnitude - 2) * svc_bin_rate(bins, further, 1) + svc_bin_rate(bins, further, 0);
}

/* Each coefficient's magnitude in scan order. Returns the last index that may get a level, or -1. */
static inline int measure(int *exact, int qp, SvcBlockCategory category, SvcScan scan,
                          const int16_t *coefficients) {
    bool is_dc = category == SVC_LUMA_DC || category == SVC_CHROMA_DC, is_8x8 = category == SVC_LUMA_8X8;
    const uint16_t *factors = is_8x8 ? svc_quantiser8x8[qp % 6] : svc_quantiser4x4[qp % 6];
    int shift = 7 + qp / 6 + (is_dc || is_8x8), last = -1;
    for (int i = 0; i < scan.count; i++) {
        int position = scan.positions[i];
        exact[i] = abs(coefficients[position]) * factors[is_dc ? 0 : position] >> shift;
        if (exact[i] >= STEP - FIRST_ROUNDING) last = i;
    }
    return last;
}

/* Levels are chosen greedily in the order in which they are sent. Then the block ends where that costs least.
 */
static inline __attribute__((always_inline)) SvcCost choose(const SvcQuantiser *quantiser,
                                                            SvcBlockCategory category, int16_t *levels,
                                                            const int16_t *coefficients, SvcCost hurdle) {
    const SvcBins *bins = quantiser->bins;
    const SvcCost lambda = quantiser->lambda;
    SvcBlockContexts contexts = svc_block_contexts[category];
    SvcScan scan = svc_scan(category);
    int exact[64], chosen[64];
    int last = measure(exact, quantiser->qp, category, scan, coefficients);
    memset(levels, 0, sizeof *levels * (category == SVC_CHROMA_DC ? 4 : category == SVC_LUMA_8X8 ? 64 : 16));

    SvcCost total = 0,
            best_tail = INT64_MAX; /* a tail is what ending the block at an index adds to the total */
    int end = -1, state = 0;
    for (int i = last; i >= 0; i--) {
        bool flagged = i < scan.count - 1;
        int significant = flagged ? contexts.significant + scan.significant[i] : 0;
        SvcCost cost = flagged ? lambda * svc_bin_rate(bins, significant, 0) : 0;
        int level = (exact[i] + FIRST_ROUNDING) / STEP;
        chosen[i] = 0;
        if (level) {
            int is_last = flagged ? contexts.last + scan.last[i] : 0;
            int flags = flagged ? svc_bin_rate(bins, significant, 1) + svc_bin_rate(bins, is_last, 0) : 0;
            int ending = flagged ? svc_bin_rate(bins, is_last, 1) - svc_bin_rate(bins, is_last, 0) : 0;
            SvcCost kept = lambda * (flags + magnitude_rate(bins, contexts.level, state, level)) -
                           gain(quantiser, exact[i], level);
            if (level > 1) {
                SvcCost lower = lambda * (flags + magnitude_rate(bins, contexts.level, state, level - 1)) -
                                gain(quantiser, exact[i], level - 1);
                if (lower < kept) kept = lower, level--;
            }
            if (kept < cost) {
                cost = kept;
                chosen[i] = level;
                SvcCost tail = lambda * ending - total;
                if (tail < best_tail) best_tail = tail, end = i;
                state = svc_next_level_state[end == i ? 0 : state][level > 1];
            }
        }
        total += cost;
    }
    if (end < 0 || total + best_tail >= -hurdle) return 0;
    for (int i = 0; i <= end; i++) {
        int position = scan.positions[i];
        levels[position] = (int16_t)(coefficients[position] < 0 ? -chosen[i] : chosen[i]);
    }
    return total + best_tail < 0 ? total + best_tail : -1;
}

SvcCost svc_choose_levels(const SvcQuantiser *quantiser, SvcBlockCategory category, int16_t *levels,
                          const int16_t *coefficients, SvcCost hurdle) {
    if (category == SVC_LUMA_4X4) return choose(quantiser, SVC_LUMA_4X4, levels, coefficients, hurdle);
    return choose(quantiser, category, levels, coefficients, hurdle);
}

bool svc_price_levels(const SvcQuantiser *quantiser, const int16_t levels[16], const int16_t coefficients[16],
                      SvcCost *change) {
    const SvcBins *bins = quantiser->bins;
    SvcBlockContexts contexts = svc_block_contexts[SVC_LUMA_4X4];
    int exact[16], rate = 0, state = 0;
    measure(exact, quantiser->qp, SVC_LUMA_4X4, svc_scan(SVC_LUMA_4X4), coefficients);
    bool any = false;
    SvcCost gained = 0;
    for (int i = 15; i >= 0; i--) {
        int level = levels[svc_zigzag4x4[i]];
        if (i < 15 && (any || level)) rate += svc_bin_rate(bins, contexts.significant + i, level != 0);
        if (!level) continue;
        if (i < 15) rate += svc_bin_rate(bins, contexts.last + i, !any);
        rate += magnitude_rate(bins, contexts.level, state, abs(level));
        state = svc_next_level_state[state][abs(level) > 1];
        gained += gain(quantiser, exact[i], coefficients[svc_zigzag4x4[i]] < 0 ? -level : level);
        any = true;
    }
    *change = (SvcCost)quantiser->lambda * rate - gained;
    return any;
}
