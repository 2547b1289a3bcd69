/* The 4x4 and 8x8 transforms, and the sums of prediction and residual. */
#include "dsp/transform.h"

#include <string.h>

static ptrdiff_t quad_offset(int block, ptrdiff_t stride) {
    return (block >> 1) * 4 * stride + (block & 1) * 4;
}

SVC_TEMPLATE void apply_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                                 const int16_t *residual, int side, int sign) {
    for (int y = 0; y < side; y++, dst += dst_stride, src += src_stride, residual += side) {
        uint8_t row[16];
        SVC_VECTORISED
        for (int x = 0; x < side; x++) {
            int16_t change = residual[x] < -UINT8_MAX ? -UINT8_MAX : residual[x];
            change = change > UINT8_MAX ? UINT8_MAX : change;
            row[x] = dsp_sample16((int16_t)(src[x] + sign * change));
        }
        memcpy(dst, row, (size_t)side);
    }
}

static void add_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const int16_t *residual, int side) {
    if (side == 16)
        apply_residual(dst, dst_stride, src, src_stride, residual, 16, 1);
    else
        apply_residual(dst, dst_stride, src, src_stride, residual, 8, 1);
}

static void subtract_residual(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                              const int16_t *residual, int side) {
    if (side == 16)
        apply_residual(dst, dst_stride, src, src_stride, residual, 16, -1);
    else
        apply_residual(dst, dst_stride, src, src_stride, residual, 8, -1);
}

static void forward4x4(int16_t coefficients[16], const uint8_t *source, ptrdiff_t source_stride,
                       const uint8_t *prediction, ptrdiff_t prediction_stride) {
    int block[16];
    subtract_block(block, source, source_stride, prediction, prediction_stride, 4);
    core_transform4x4(block);
    for (int i = 0; i < 16; i++) coefficients[i] = (int16_t)block[i];
}

static void forward_quad(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                         const uint8_t *prediction, ptrdiff_t prediction_stride) {
    for (int block = 0; block < 4; block++)
        forward4x4(coefficients + 16 * block, source + quad_offset(block, source_stride), source_stride,
                   prediction + quad_offset(block, prediction_stride), prediction_stride);
}

static void inverse4x4(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[16]) {
    int64_t block[16];
    for (int i = 0; i < 16; i++) block[i] = coefficients[i];
    inverse_transform4x4(block, true);
    for (int y = 0; y < 4; y++)
        for (int x = 0; x < 4; x++) residual[y * stride + x] = (int16_t)block[4 * y + x];
}

static void inverse_quad(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]) {
    for (int block = 0; block < 4; block++)
        inverse4x4(residual + quad_offset(block, stride), stride, coefficients + 16 * block);
}

static void add_inverse4x4(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[16]) {
    int16_t residual[16];
    inverse4x4(residual, 4, coefficients);
    apply_residual(dst, stride, dst, stride, residual, 4, 1);
}

static void add_inverse_quad(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]) {
    int16_t residual[64];
    inverse_quad(residual, 8, coefficients);
    apply_residual(dst, stride, dst, stride, residual, 8, 1);
}

static void add_inverse_dc_quad(uint8_t *dst, ptrdiff_t stride, const int16_t dc[4]) {
    int16_t residual[64];
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++) residual[8 * y + x] = (int16_t)((dc[y / 4 * 2 + x / 4] + 32) >> 6);
    apply_residual(dst, stride, dst, stride, residual, 8, 1);
}

/* The transpose of `inverse8`. */
SVC_TEMPLATE void forward8(int *v, int step) {
    int s[4], d[4];
    for (int i = 0; i < 4; i++) {
        s[i] = v[i * step] + v[(7 - i) * step];
        d[i] = v[i * step] - v[(7 - i) * step];
    }
    int even[4] = {s[0] + s[3], s[1] + s[2], s[0] - s[3], s[1] - s[2]};
    int odd[4] = {d[1] + d[2] + d[0] + (d[0] >> 1), d[0] - d[3] - d[2] - (d[2] >> 1),
                  d[0] + d[3] - d[1] - (d[1] >> 1), d[1] - d[2] + d[3] + (d[3] >> 1)};
    v[0] = even[0] + even[1];
    v[step] = odd[0] + (odd[3] >> 2);
    v[2 * step] = even[2] + (even[3] >> 1);
    v[3 * step] = odd[1] + (odd[2] >> 2);
    v[4 * step] = even[0] - even[1];
    v[5 * step] = odd[2] - (odd[1] >> 2);
    v[6 * step] = (even[2] >> 1) - even[3];
    v[7 * step] = (odd[0] >> 2) - odd[3];
}

static void forward8x8(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                       const uint8_t *prediction, ptrdiff_t prediction_stride) {
    int block[64];
    subtract_block(block, source, source_stride, prediction, prediction_stride, 8);
    for (int x = 0; x < 8; x++) forward8(block + x, 8);
    for (int y = 0; y < 8; y++) forward8(block + 8 * y, 1);
    for (int i = 0; i < 64; i++) coefficients[i] = (int16_t)block[i];
}

/* One row or column of 8.5.13. */
SVC_TEMPLATE void inverse8(int16_t *out, const int16_t *in, int step) {
    int d[8];
    for (int i = 0; i < 8; i++) d[i] = in[i * step];
    int e0 = d[0] + d[4], e2 = d[0] - d[4], e4 = (d[2] >> 1) - d[6], e6 = d[2] + (d[6] >> 1);
    int16_t e1 = (int16_t)(d[5] - d[3] - d[7] - (d[7] >> 1)),
            e3 = (int16_t)(d[1] + d[7] - d[3] - (d[3] >> 1));
    int16_t e5 = (int16_t)(d[7] - d[1] + d[5] + (d[5] >> 1)),
            e7 = (int16_t)(d[3] + d[5] + d[1] + (d[1] >> 1));
    int even[4] = {e0 + e6, e2 + e4, e2 - e4, e0 - e6};
    int odd[4] = {e7 - (e1 >> 2), (e3 >> 2) - e5, e3 + (e5 >> 2), e1 + (e7 >> 2)};
    for (int i = 0; i < 4; i++) {
        out[i * step] = (int16_t)(even[i] + odd[i]);
        out[(7 - i) * step] = (int16_t)(even[i] - odd[i]);
    }
}

static void inverse8x8(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]) {
    int16_t block[64];
    for (int y = 0; y < 8; y++) inverse8(block + 8 * y, coefficients + 8 * y, 1);
    for (int x = 0; x < 8; x++) inverse8(block + x, block + x, 8);
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++) residual[y * stride + x] = (int16_t)((block[8 * y + x] + 32) >> 6);
}

static void add_inverse8x8(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]) {
    int16_t residual[64];
    inverse8x8(residual, 8, coefficients);
    apply_residual(dst, stride, dst, stride, residual, 8, 1);
}

void svc_dsp_transform(SvcDsp *dsp) {
    INSTALL_TRANSFORMS(dsp);
}
