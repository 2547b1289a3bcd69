/* Inter-layer upsampling of one macroblock (G.8.6.2.3, G.8.6.3.3), and the passes of downsampling. */
#include "dsp/resample.h"

static void upsample_luma(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride) {
    int16_t across[12][16];
    for (int y = 0; y < 12; y++)
        for (int k = 0; k < 8; k++) {
            const uint8_t *s = src + (y - 2) * src_stride + k;
            across[y][2 * k] = (int16_t)luma_doubled(s[1], s[0], s[-1], s[-2]);
            across[y][2 * k + 1] = (int16_t)luma_doubled(s[-1], s[0], s[1], s[2]);
        }
    for (int y = 0; y < 16; y++) {
        int k = y / 2 + 2, side = y & 1 ? 1 : -1;
        SVC_VECTORISED
        for (int x = 0; x < 16; x++) {
            int sum =
                luma_doubled(across[k - side][x], across[k][x], across[k + side][x], across[k + 2 * side][x]);
            dst[y * dst_stride + x] = dsp_sample((sum + 512) >> 10);
        }
    }
}

static int blend(int nearest, int neighbour, int phase, int output) {
    return 16 * nearest + neighbour_weight(phase, output & 1) * (neighbour - nearest);
}

static void upsample_chroma(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                            int phase_x, int phase_y) {
    int across[6][8];
    for (int y = 0; y < 6; y++)
        for (int x = 0; x < 8; x++) {
            const uint8_t *s = src + (y - 1) * src_stride + x / 2;
            across[y][x] = blend(s[0], s[x & 1 ? 1 : -1], phase_x, x);
        }
    for (int y = 0; y < 8; y++) {
        const int *nearest = across[y / 2 + 1], *neighbour = across[y / 2 + (y & 1 ? 2 : 0)];
        for (int x = 0; x < 8; x++)
            dst[y * dst_stride + x] = (uint8_t)((blend(nearest[x], neighbour[x], phase_y, y) + 128) >> 8);
    }
}

SVC_TEMPLATE void upsample_residual(int16_t *dst, const int16_t *src, ptrdiff_t stride, int side, int block,
                                    int phase_x, int phase_y) {
    int across[8][16];
    for (int y = 0; y < side / 2; y++, src += stride)
        for (int x = 0; x < side; x++)
            across[y][x] = blend(src[x / 2], src[neighbour_in_block(x, block)], phase_x, x);
    for (int y = 0; y < side; y++) {
        const int *nearest = across[y / 2], *neighbour = across[neighbour_in_block(y, block)];
        for (int x = 0; x < side; x++)
            dst[y * side + x] = (int16_t)((blend(nearest[x], neighbour[x], phase_y, y) + 128) >> 8);
    }
}

static void upsample_luma_residual(int16_t dst[256], const int16_t *src, ptrdiff_t src_stride,
                                   bool transform8x8) {
    upsample_residual(dst, src, src_stride, 16, transform8x8 ? 8 : 4, CENTRED_PHASE, CENTRED_PHASE);
}

static void upsample_chroma_residual(int16_t dst[64], const int16_t *src, ptrdiff_t src_stride, int phase_x,
                                     int phase_y) {
    upsample_residual(dst, src, src_stride, 8, 4, phase_x, phase_y);
}

void svc_halve_down_portable(int16_t *restrict line, const uint8_t *const rows[SVC_HALVING_TAPS], int width) {
    for (int x = 0; x < width; x++) line[x] = (int16_t)HALVE_CENTRED(rows, x);
}

void svc_halve_across_portable(uint8_t *restrict dst, const int16_t *line, int count,
                               const int16_t taps[SVC_HALVING_TAPS]) {
    for (int k = 0; k < count; k++, line += 2) {
        int sum = 0;
        for (int i = 0; i < SVC_HALVING_TAPS; i++) sum += taps[i] * line[i];
        dst[k] = dsp_sample(halving_round(sum));
    }
}

void svc_dsp_resample(SvcDsp *dsp) {
    dsp->upsample_luma = upsample_luma;
    dsp->upsample_chroma = upsample_chroma;
    dsp->upsample_luma_residual = upsample_luma_residual;
    dsp->upsample_chroma_residual = upsample_chroma_residual;
    dsp->halve_down = svc_halve_down_portable;
    dsp->halve_across = svc_halve_across_portable;
}
