/* Reconstructed pictures, and prediction from their half-sample planes. */
#ifndef SVC_REFERENCE_H
#define SVC_REFERENCE_H

#include "encoder/syntax.h"

/* How far a block's corner may lie before the picture. Further out, every prediction is the same. */
enum { SVC_REACH = 20 };

SvcPicture *svc_picture_new(int width, int height);
/* Extends the deblocked frame and interpolates its half samples. False if memory ran out. */
bool svc_picture_make_reference(SvcPicture *picture, const SvcDsp *dsp);

static inline int svc_block_width(SvcBlockSize size) {
    return size <= SVC_16X8 ? 16 : 8;
}

static inline int svc_block_height(SvcBlockSize size) {
    return size & 1 ? 8 : 16;
}

typedef struct {
    const uint8_t *samples;
    ptrdiff_t stride;
} SvcView;

/* The luma block at a position in quarter samples, within reach (8.4.2.2.1). It is a view of a plane, or the
 * average of two in `scratch`, which has stride 16. */
static inline SvcView svc_luma_at(const SvcDsp *dsp, const SvcPicture *picture, int x, int y,
                                  SvcBlockSize size, uint8_t *scratch) {
    ptrdiff_t stride = picture->frame.strides[0];
    int ax = x >> 1, bx = (x + 1) >> 1, ay = y >> 1, by = (y + 1) >> 1;
    int other_diagonal = x & y & ~(ax + ay) & 1; /* diagonal positions never use whole or centre samples */
    ay += other_diagonal, by -= other_diagonal;
    const uint8_t *a = picture->luma[(ax & 1) + 2 * (ay & 1)] + (ay >> 1) * stride + (ax >> 1);
    if (!((x | y) & 1)) return (SvcView){a, stride};
    const uint8_t *b = picture->luma[(bx & 1) + 2 * (by & 1)] + (by >> 1) * stride + (bx >> 1);
    dsp->average(scratch, 16, a, stride, b, stride, svc_block_width(size), svc_block_height(size));
    return (SvcView){scratch, 16};
}

/* As svc_predict_inter, for a macroblock whose quadrants are not split. */
void svc_predict_luma(const SvcCursor *cursor, const SvcPicture *const references[2], const SvcMb *mb,
                      SvcSamples *out);
void svc_predict_chroma(const SvcCursor *cursor, const SvcPicture *const references[2], const SvcMb *mb,
                        SvcSamples *out);

#endif
