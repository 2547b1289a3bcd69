/* The coefficients that detectors read from pixels. */
#include <math.h>

#include "dsp/arrays.h"
#include "dsp/transform.h"

/* The blocks that are taken at once. */
enum { RUN = 64 };

SVC_TEMPLATE void transform_down(int lines[restrict 4][4 * RUN], const void *restrict samples, bool is_signal,
                                 ptrdiff_t first, ptrdiff_t stride, int width) {
    for (int x = 0; x < width; x++) {
        int column[4];
        for (int y = 0; y < 4; y++) {
            ptrdiff_t at = first + y * stride + x;
            column[y] = is_signal ? ((const int16_t *)samples)[at] : ((const uint8_t *)samples)[at];
        }
        forward4(column, 1, 2);
        for (int y = 0; y < 4; y++) lines[y][x] = column[y];
    }
}

/* Whole numbers until the last step, so that a flat block gives exactly 0. */
SVC_TEMPLATE void transform_across(float *restrict out, const int *restrict line, int blocks, int frequency,
                                   float norm) {
    for (int n = 0; n < blocks; n++, line += 4) {
        int row[4] = {line[0], line[1], line[2], line[3]};
        forward4(row, 1, 2);
        out[n] = (float)row[frequency] / norm;
    }
}

void svc_pick_coefficients(float *planes, const uint8_t *positions, ptrdiff_t count, const void *samples,
                           bool is_signal, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns) {
    const float norms[3] = {4, (float)sqrt(40), 10}; /* by the number of odd frequencies */
    for (ptrdiff_t row = 0; row < rows; row++)
        for (ptrdiff_t column = 0; column < columns; column += RUN) {
            int lines[4][4 * RUN], blocks = columns - column < RUN ? (int)(columns - column) : RUN;
            ptrdiff_t first = 4 * (row * stride + column);
            if (is_signal)
                transform_down(lines, samples, true, first, stride, 4 * blocks);
            else
                transform_down(lines, samples, false, first, stride, 4 * blocks);
            for (ptrdiff_t k = 0; k < count; k++) {
                float *out = planes + (k * rows + row) * columns + column;
                int down = positions[k] / 4, across = positions[k] % 4;
                float norm = norms[down % 2 + across % 2];
                switch (across) {
                case 0: transform_across(out, lines[down], blocks, 0, norm); break;
                case 1: transform_across(out, lines[down], blocks, 1, norm); break;
                case 2: transform_across(out, lines[down], blocks, 2, norm); break;
                default: transform_across(out, lines[down], blocks, 3, norm);
                }
            }
        }
}
