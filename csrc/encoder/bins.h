/* CABAC's arithmetic encoder (9.3.4), and the price of a bin. */
#ifndef SVC_BINS_H
#define SVC_BINS_H

#include "common/cabac.h"

/* Rates are counted in 1/256 of a bit. */
enum { SVC_BIT = 256 };

typedef struct SvcBins {
    uint32_t low, range;
    int pending; /* bits in `low` beyond its register, less 8 */
    uint8_t *data;
    size_t size, capacity;
    uint8_t states[SVC_CONTEXTS];
} SvcBins;

/* By state ^ bin: even entries are the more probable symbol's. */
extern const uint16_t svc_bin_rates[128];

void svc_bins_start(SvcBins *bins, SvcSliceType type, int qp);
/* Makes room for one macroblock. False if memory ran out. */
bool svc_bins_reserve(SvcBins *bins);
/* A bin with ctxIdx 276. A 1 ends the slice, with its trailing bits. */
void svc_put_terminal(SvcBins *bins, bool last);
void svc_bins_release(SvcBins *bins);

static inline int svc_bin_rate(const SvcBins *bins, int context, int bin) {
    return svc_bin_rates[bins->states[context] ^ bin];
}

static inline void svc_bins_emit(SvcBins *bins) {
    if (bins->pending < 0) return;
    uint32_t byte = bins->low >> (bins->pending + 10);
    bins->low &= (0x400u << bins->pending) - 1;
    bins->pending -= 8;
    if (byte > 0xff)
        for (size_t i = bins->size; i > 0 && ++bins->data[i - 1] == 0;) i--;
    bins->data[bins->size++] = (uint8_t)byte;
}

static inline void svc_bins_shift(SvcBins *bins, int count) {
    bins->low <<= count;
    bins->pending += count;
    svc_bins_emit(bins);
}

static inline void svc_bins_renormalise(SvcBins *bins, uint32_t range) {
    int shift = __builtin_clz(range) - 23;
    bins->range = range << shift;
    svc_bins_shift(bins, shift);
}

static inline void svc_put_bin(SvcBins *bins, int context, int bin) {
    unsigned state = bins->states[context];
    uint32_t less = svc_cabac_range_lps[state >> 1][bins->range >> 6 & 3], more = bins->range - less;
    uint32_t is_less = -((state ^ (unsigned)bin) & 1);
    bins->low += more & is_less;
    bins->states[context] = svc_cabac_next_state[state][bin];
    svc_bins_renormalise(bins, more ^ ((more ^ less) & is_less));
}

static inline void svc_put_bypass(SvcBins *bins, int bin) {
    bins->low = (bins->low << 1) + (bins->range & -(uint32_t)bin);
    bins->pending++;
    svc_bins_emit(bins);
}

/* The Exp-Golomb suffix of order k (9.3.2.3). */
void svc_put_suffix(SvcBins *bins, int value, int k);

static inline int svc_suffix_rate(int value, int k) {
    return (2 * (31 - __builtin_clz((unsigned)value + (1u << k))) + 1 - k) * SVC_BIT;
}

#endif
