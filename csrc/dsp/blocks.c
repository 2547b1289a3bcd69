/* The kernels on runs of 4x4 blocks. */
#include <string.h>

#include "dsp/arrays.h"
#include "dsp/quantise.h"
#include "dsp/transform.h"

/* The most blocks that the table's quantiser takes at once. */
enum { RUN = 16 };

void svc_forward_blocks(int32_t *restrict coefficients, const int16_t *restrict samples, size_t blocks) {
    for (; blocks; blocks--, coefficients += 16, samples += 16) {
        int block[16];
        for (int i = 0; i < 16; i++) block[i] = samples[i];
        core_transform4x4(block);
        for (int i = 0; i < 16; i++) coefficients[i] = block[i];
    }
}

void svc_inverse_blocks(int16_t *restrict samples, const int32_t *restrict coefficients, size_t blocks) {
    for (; blocks; blocks--, coefficients += 16, samples += 16) {
        int64_t block[16];
        for (int i = 0; i < 16; i++) block[i] = coefficients[i];
        inverse_transform4x4(block, false);
        for (int i = 0; i < 16; i++) samples[i] = dsp_saturate((int)block[i]);
    }
}

/* Coefficients of 8-bit pictures fit 16 bits, and take the picture coder's faster kernel. */
void svc_quantise_blocks(const SvcDsp *dsp, int16_t *restrict levels, const int32_t *restrict coefficients,
                         size_t blocks, int qp, int rounding) {
    for (size_t first = 0; first < blocks; first += RUN) {
        int16_t *out = levels + 16 * first;
        const int32_t *in = coefficients + 16 * first;
        int run = blocks - first < RUN ? (int)(blocks - first) : RUN, lost = 0;
        for (int i = 0; i < 16 * run; i++) {
            out[i] = (int16_t)in[i];
            lost |= out[i] ^ in[i];
        }
        if (!lost) {
            dsp->quantise4x4(out, out, run, qp, rounding);
            continue;
        }
        for (int i = 0; i < 16 * run; i++)
            out[i] = quantise_value(in[i], svc_quantiser4x4[qp % 6][i % 16], qp / 6, rounding);
    }
}

void svc_scale_blocks(int32_t *restrict coefficients, const int16_t *restrict levels, size_t blocks, int qp) {
    for (; blocks; blocks--, coefficients += 16, levels += 16)
        for (int i = 0; i < 16; i++) coefficients[i] = scale_value(levels[i], svc_scale4x4[qp % 6][i], qp);
}

void svc_embed_blocks(int16_t *levels, int16_t *applied, const int16_t *amounts, const uint8_t *thresholds,
                      size_t blocks) {
    for (size_t at = 0; at < 16 * blocks; at += 16)
        svc_embed4x4(levels + at, applied + at, amounts + at, thresholds ? thresholds + at : NULL);
}

SVC_TEMPLATE void rearrange(int16_t *dst, const int16_t *src, ptrdiff_t rows, ptrdiff_t columns,
                            bool to_blocks) {
    for (ptrdiff_t row = 0; row < rows; row++, dst += 16 * columns, src += 16 * columns)
        for (ptrdiff_t column = 0; column < columns; column++)
            for (int y = 0; y < 4; y++) {
                ptrdiff_t in_blocks = 16 * column + 4 * y, in_plane = 4 * (y * columns + column);
                memcpy(dst + (to_blocks ? in_blocks : in_plane), src + (to_blocks ? in_plane : in_blocks),
                       4 * sizeof *dst);
            }
}

void svc_plane_to_blocks(int16_t *blocks, const int16_t *plane, ptrdiff_t rows, ptrdiff_t columns) {
    rearrange(blocks, plane, rows, columns, true);
}

void svc_samples_to_blocks(int16_t *restrict blocks, const uint8_t *restrict plane, ptrdiff_t rows,
                           ptrdiff_t columns) {
    for (ptrdiff_t row = 0; row < rows; row++, plane += 16 * columns)
        for (ptrdiff_t column = 0; column < columns; column++, blocks += 16) {
            uint8_t block[16];
            for (int y = 0; y < 4; y++) memcpy(block + 4 * y, plane + 4 * (y * columns + column), 4);
            SVC_VECTORISED
            for (int i = 0; i < 16; i++) blocks[i] = block[i];
        }
}

void svc_blocks_to_plane(int16_t *plane, const int16_t *blocks, ptrdiff_t rows, ptrdiff_t columns) {
    rearrange(plane, blocks, rows, columns, false);
}
