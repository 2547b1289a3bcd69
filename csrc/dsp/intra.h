/* What the portable and the SIMD intra predictors share. */
#ifndef SVC_DSP_INTRA_H
#define SVC_DSP_INTRA_H

#include "dsp/families.h"

/* Tables 8-2 and 8-3. Intra16x16 has the first three, and then the plane. */
enum {
    INTRA_VERTICAL,
    INTRA_HORIZONTAL,
    INTRA_DC,
    INTRA_DOWN_LEFT,
    INTRA_DOWN_RIGHT,
    INTRA_VERTICAL_RIGHT,
    INTRA_HORIZONTAL_DOWN,
    INTRA_VERTICAL_LEFT,
    INTRA_HORIZONTAL_UP,
    INTRA_DIRECTIONS
};
enum { CHROMA_DC, CHROMA_HORIZONTAL, CHROMA_VERTICAL, INTRA_PLANE };

/* The rounded mean of the `count` samples from top[0] rightwards and from left[0] downwards, where available.
 */
SVC_TEMPLATE uint8_t intra_dc(const uint8_t *top, const uint8_t *left, unsigned count, int available) {
    unsigned top_sum = 0, left_sum = 0;
    for (int i = 0; i < (int)count; i++) {
        top_sum += top[i];
        left_sum += left[-i];
    }
    switch (available & (SVC_LEFT | SVC_TOP)) {
    case SVC_LEFT | SVC_TOP: return (uint8_t)((top_sum + left_sum + count) / (2 * count));
    case SVC_LEFT: return (uint8_t)((left_sum + count / 2) / count);
    case SVC_TOP: return (uint8_t)((top_sum + count / 2) / count);
    default: return 128;
    }
}

/* Plane prediction is (origin + x * across + y * down) >> 5 (8.3.3.4, 8.3.4.4). */
typedef struct {
    int origin, across, down;
} IntraPlane;

SVC_TEMPLATE IntraPlane intra_plane(const uint8_t *edge, int side) {
    int half = side / 2, gain = side == 16 ? 5 : 34, across = 0, down = 0;
    for (int i = 1; i <= half; i++) {
        across += i * (edge[half + i] - edge[half - i]);
        down += i * (edge[-half - i] - edge[-half + i]);
    }
    across = (gain * across + 32) >> 6;
    down = (gain * down + 32) >> 6;
    return (IntraPlane){16 * (edge[side] + edge[-side] + 1) - (half - 1) * (across + down), across, down};
}

void svc_intra4x4_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available);
void svc_intra16x16_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available);
void svc_intra_chroma_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available);

#endif
