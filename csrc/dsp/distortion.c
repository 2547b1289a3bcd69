/* Sums of absolute, transformed and squared differences. */
#include "dsp/distortion.h"

#include <stdlib.h>

#include "dsp/intra.h"
#include "dsp/transform.h"

SVC_TEMPLATE int sad(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                     int height) {
    int sum = 0;
    for (int y = 0; y < height; y++) SVC_VECTORISED
    for (int x = 0; x < width; x++) sum += abs(a[y * a_stride + x] - b[y * b_stride + x]);
    return sum;
}

SVC_TEMPLATE int ssd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                     int height) {
    int sum = 0;
    for (int y = 0; y < height; y++) SVC_VECTORISED
    for (int x = 0; x < width; x++) {
        int difference = a[y * a_stride + x] - b[y * b_stride + x];
        sum += difference * difference;
    }
    return sum;
}

static int hadamard_sum(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride) {
    int block[16], sum = 0;
    subtract_block(block, a, a_stride, b, b_stride, 4);
    hadamard4x4(block);
    for (int i = 0; i < 16; i++) sum += abs(block[i]);
    return sum;
}

SVC_TEMPLATE int satd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                      int height) {
    int sum = 0;
    for (int y = 0; y < height; y += 4)
        for (int x = 0; x < width; x += 4)
            sum += hadamard_sum(a + y * a_stride + x, a_stride, b + y * b_stride + x, b_stride);
    return sum / 2;
}

SVC_TEMPLATE void sad4(int sads[4], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *const b[4],
                       ptrdiff_t b_stride, int width, int height) {
    for (int i = 0; i < 4; i++) sads[i] = sad(a, a_stride, b[i], b_stride, width, height);
}

SVC_TEMPLATE int satd_of_mean(const uint8_t *target, Mean mean, int width, int height) {
    uint8_t prediction[16 * 16];
    for (int y = 0; y < height; y++) {
        SVC_VECTORISED
        for (int x = 0; x < width; x++) {
            uint8_t sample = (uint8_t)((mean.a[y * mean.stride + x] + mean.b[y * mean.stride + x] + 1) >> 1);
            if (mean.count > 2)
                sample = (uint8_t)((sample + mean.partner[y * mean.partner_stride + x] + 1) >> 1);
            prediction[16 * y + x] = sample;
        }
    }
    return satd(target, 16, prediction, 16, width, height);
}

DEFINE_DISTORTION(static)

static void intra4x4_satd(int satds[9], const uint8_t *source, ptrdiff_t stride, const uint8_t *edge,
                          int available) {
    for (int mode = 0; mode < INTRA_DIRECTIONS; mode++) {
        uint8_t prediction[16];
        svc_intra4x4_portable(prediction, 4, edge, mode, available);
        satds[mode] = satd_4x4(source, stride, prediction, 4);
    }
}

void svc_dsp_distortion(SvcDsp *dsp) {
    INSTALL_DISTORTION(dsp);
    dsp->intra4x4_satd = intra4x4_satd;
}
