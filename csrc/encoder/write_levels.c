/* The residual of a macroblock (7.3.5.3). */
#include <stdlib.h>

#include "encoder/syntax.h"

/* States 0 to 3 count the levels of 1 so far, and 4 to 7 the larger ones. */
const uint8_t svc_first_level_context[8] = {1, 2, 3, 4, 0, 0, 0, 0};
const uint8_t svc_further_level_context[8] = {5, 5, 5, 5, 6, 7, 8, 9};
const uint8_t svc_next_level_state[8][2] = {{1, 4}, {2, 4}, {3, 4}, {3, 4}, {4, 5}, {5, 6}, {6, 7}, {7, 7}};

/* UEG0 (9.3.2.3), last level first. */
static inline void put_magnitudes(SvcCoder *coder, uint8_t *contexts, const int16_t *values, int count) {
    for (int state = 0; count--;) {
        int magnitude = abs(values[count]);
        svc_put_bin(coder, contexts + svc_first_level_context[state], magnitude > 1);
        for (int i = 2; i <= magnitude && i < 15; i++)
            svc_put_bin(coder, contexts + svc_further_level_context[state], magnitude > i);
        if (magnitude >= 15) svc_put_suffix(coder, magnitude - 15, 0);
        svc_put_bypass(coder, values[count] < 0);
        state = svc_next_level_state[state][magnitude > 1];
    }
}

/* 7.3.5.3.3. `bit` is the block's in SvcMb.coded. */
static void put_block(SvcSliceWriter *writer, const SvcMb *mb, SvcBlockCategory category, int bit,
                      const int16_t *levels) {
    SvcBins *bins = &writer->bins;
    SvcBlockContexts contexts = svc_block_contexts[category];
    bool coded = mb->coded >> bit & 1;
    if (category != SVC_LUMA_8X8)
        svc_put_bin(&bins->coder,
                    &bins->states[contexts.coded + svc_coded_block_context(&writer->cursor, mb, bit)], coded);
    if (!coded) return;

    SvcScan scan = svc_scan(category);
    int first = 0, end = scan.count - 1;
    if (scan.count == 15 || category == SVC_LUMA_4X4) {
        int skipped = 16 - scan.count;
        first = writer->scan.first > skipped ? writer->scan.first - skipped : 0;
        end = writer->scan.last - skipped;
    }
    uint64_t present = svc_levels_present(writer->cursor.dsp, scan, levels);
    int last = end - __builtin_ctzll(present >> (scan.count - 1 - end)), count = 0;
    /* The significance map is listed before it is coded, which spares a branch on each level. */
    int16_t values[64];
    int flags[128], flag_count = 0; /* the context, above the bin */
    for (int i = first; i <= last; i++) {
        int16_t level = levels[scan.positions[i]];
        values[count] = level;
        count += level != 0;
        if (i == end) break;
        flags[flag_count] = 2 * (contexts.significant + scan.significant[i]) + (level != 0);
        flags[flag_count + 1] = 2 * (contexts.last + scan.last[i]) + (i == last);
        flag_count += 1 + (level != 0);
    }
    SvcCoder coder = bins->coder;
    for (int i = 0; i < flag_count; i++) svc_put_bin(&coder, &bins->states[flags[i] >> 1], flags[i] & 1);
    put_magnitudes(&coder, &bins->states[contexts.level], values, count);
    bins->coder = coder;
}

void svc_write_levels(SvcSliceWriter *writer, const SvcMb *mb, const SvcLevels *levels) {
    bool intra16 = mb->kind == SVC_I16X16;
    if (intra16) put_block(writer, mb, SVC_LUMA_DC, SVC_CODED_LUMA_DC, levels->luma_dc);
    if (!mb->cbp) return;
    SvcBlockCategory luma = intra16 ? SVC_LUMA_AC : mb->transform8x8 ? SVC_LUMA_8X8 : SVC_LUMA_4X4;
    for (int n = 0; n < 16; n += mb->transform8x8 ? 4 : 1)
        if (mb->cbp >> n / 4 & 1) put_block(writer, mb, luma, n, levels->luma + 16 * n);
    if (mb->cbp >> 4 && writer->scan.first == 0)
        for (int plane = 0; plane < 2; plane++)
            put_block(writer, mb, SVC_CHROMA_DC, SVC_CODED_CHROMA_DC + plane, levels->chroma_dc[plane]);
    if (mb->cbp >> 4 == 2)
        for (int n = 0; n < 8; n++)
            put_block(writer, mb, SVC_CHROMA_AC, SVC_CODED_CHROMA_AC + n,
                      levels->chroma[n / 4] + 16 * (n % 4));
}
