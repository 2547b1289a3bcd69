/* Intra prediction (8.3). */
#include "dsp/intra.h"

#include <string.h>

static uint8_t mean2(const uint8_t *edge, int i) {
    return (uint8_t)((edge[i] + edge[i + 1] + 1) >> 1);
}

static uint8_t mean3(const uint8_t *edge, int i) {
    return (uint8_t)((edge[i - 1] + 2 * edge[i] + edge[i + 1] + 2) >> 2);
}

/* One sample of a diagonal mode (8.3.1.2.4 to 8.3.1.2.9, and 8.3.2.2.5 to 8.3.2.2.10). */
SVC_TEMPLATE uint8_t diagonal_sample(const uint8_t *edge, int mode, int side, int x, int y) {
    switch (mode) {
    case INTRA_DOWN_LEFT:
        if (x + y == 2 * side - 2) return (uint8_t)((edge[2 * side - 1] + 3 * edge[2 * side] + 2) >> 2);
        return mean3(edge, x + y + 2);
    case INTRA_DOWN_RIGHT: return mean3(edge, x - y);
    case INTRA_VERTICAL_RIGHT:
        if (2 * x < y) return mean3(edge, 2 * x - y + 1);
        return y & 1 ? mean3(edge, x - y / 2) : mean2(edge, x - y / 2);
    case INTRA_HORIZONTAL_DOWN:
        if (2 * y < x) return mean3(edge, x - 2 * y - 1);
        return x & 1 ? mean3(edge, x / 2 - y) : mean2(edge, x / 2 - y - 1);
    case INTRA_VERTICAL_LEFT: return y & 1 ? mean3(edge, x + y / 2 + 2) : mean2(edge, x + y / 2 + 1);
    default:
        if (x + 2 * y > 2 * side - 3) return edge[-side];
        if (x + 2 * y == 2 * side - 3) return (uint8_t)((edge[1 - side] + 3 * edge[-side] + 2) >> 2);
        return x & 1 ? mean3(edge, -2 - y - x / 2) : mean2(edge, -2 - y - x / 2);
    }
}

/* Unrolled, each sample's case is known and equal samples are computed once. */
SVC_TEMPLATE void diagonal(uint8_t *restrict dst, ptrdiff_t stride, const uint8_t *restrict edge, int mode,
                           int side) {
#pragma GCC unroll 8
    for (int y = 0; y < side; y++)
#pragma GCC unroll 8
        for (int x = 0; x < side; x++) dst[y * stride + x] = diagonal_sample(edge, mode, side, x, y);
}

SVC_TEMPLATE void vertical(uint8_t *restrict dst, ptrdiff_t stride, const uint8_t *restrict edge, int side) {
    for (int y = 0; y < side; y++) memcpy(dst + y * stride, edge + 1, (size_t)side);
}

SVC_TEMPLATE void horizontal(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int side) {
    for (int y = 0; y < side; y++) memset(dst + y * stride, edge[-1 - y], (size_t)side);
}

SVC_TEMPLATE void flat(uint8_t *dst, ptrdiff_t stride, uint8_t value, int side) {
    for (int y = 0; y < side; y++) memset(dst + y * stride, value, (size_t)side);
}

SVC_TEMPLATE void plane(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int side) {
    IntraPlane slope = intra_plane(edge, side);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            dst[y * stride + x] = dsp_sample((slope.origin + x * slope.across + y * slope.down) >> 5);
}

SVC_TEMPLATE void directional(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available,
                              int side) {
    switch (mode) {
    case INTRA_VERTICAL: vertical(dst, stride, edge, side); break;
    case INTRA_HORIZONTAL: horizontal(dst, stride, edge, side); break;
    case INTRA_DC: flat(dst, stride, intra_dc(edge + 1, edge - 1, (unsigned)side, available), side); break;
    case INTRA_DOWN_LEFT: diagonal(dst, stride, edge, INTRA_DOWN_LEFT, side); break;
    case INTRA_DOWN_RIGHT: diagonal(dst, stride, edge, INTRA_DOWN_RIGHT, side); break;
    case INTRA_VERTICAL_RIGHT: diagonal(dst, stride, edge, INTRA_VERTICAL_RIGHT, side); break;
    case INTRA_HORIZONTAL_DOWN: diagonal(dst, stride, edge, INTRA_HORIZONTAL_DOWN, side); break;
    case INTRA_VERTICAL_LEFT: diagonal(dst, stride, edge, INTRA_VERTICAL_LEFT, side); break;
    default: diagonal(dst, stride, edge, INTRA_HORIZONTAL_UP, side);
    }
}

void svc_intra4x4_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    directional(dst, stride, edge, mode, available, 4);
}

static void intra8x8(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    directional(dst, stride, edge, mode, available, 8);
}

void svc_intra16x16_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    switch (mode) {
    case INTRA_VERTICAL: vertical(dst, stride, edge, 16); break;
    case INTRA_HORIZONTAL: horizontal(dst, stride, edge, 16); break;
    case INTRA_DC: flat(dst, stride, intra_dc(edge + 1, edge - 1, 16, available), 16); break;
    default: plane(dst, stride, edge, 16);
    }
}

/* 8.3.4.1 to 8.3.4.3: the two blocks off the diagonal use only the side that they touch, if they can. */
static void chroma_dc(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int available) {
    for (int y = 0; y < 8; y += 4)
        for (int x = 0; x < 8; x += 4) {
            int touched = available & (x > y ? SVC_TOP : SVC_LEFT);
            int sides = x != y && touched ? touched : available;
            flat(dst + y * stride + x, stride, intra_dc(edge + 1 + x, edge - 1 - y, 4, sides), 4);
        }
}

void svc_intra_chroma_portable(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available) {
    switch (mode) {
    case CHROMA_DC: chroma_dc(dst, stride, edge, available); break;
    case CHROMA_HORIZONTAL: horizontal(dst, stride, edge, 8); break;
    case CHROMA_VERTICAL: vertical(dst, stride, edge, 8); break;
    default: plane(dst, stride, edge, 8);
    }
}

void svc_dsp_intra(SvcDsp *dsp) {
    dsp->intra4x4 = svc_intra4x4_portable;
    dsp->intra8x8 = intra8x8;
    dsp->intra16x16 = svc_intra16x16_portable;
    dsp->intra_chroma = svc_intra_chroma_portable;
}
