/* The inside of a layer, for the files of csrc/common alone. */
#ifndef SVC_LAYER_STATE_H
#define SVC_LAYER_STATE_H

#include "common/prediction.h"

/* What reconstruction derives (G.8.1.5.1.2), where SvcMb holds what was sent. */
typedef struct {
    const SvcSlice *slice;
    uint16_t textured; /* 4x4 blocks, in raster order, whose residual raises the boundary strength */
    uint8_t qp;
    bool transform8x8, pcm;
} SvcMbState;

/* A macroblock has six 8x8 parts: the luma quadrants, Cb and Cr. */
enum { SVC_PARTS = 6, SVC_LUMA_PARTS = 15 };

/* A macroblock's residual, summed over the layers up to this one (G.8.5). */
typedef struct {
    uint8_t parts;     /* mask: those with coefficients. The others hold anything. */
    uint8_t dc_only;   /* mask: those of them that have only DC coefficients */
    uint8_t upsampled; /* mask: parts of `spatial` that hold samples */
    bool transform8x8;
    int32_t chroma_dc[2][4]; /* scaled, before the last shift */
    int16_t coefficients[SVC_PARTS][64];
    union {
        SvcResidual spatial;   /* of an inter macroblock: from a smaller layer */
        SvcSamples prediction; /* of Intra_Base */
    };
} SvcTexture;

struct SvcLayer {
    const SvcDsp *dsp;
    int width, height; /* in macroblocks */
    unsigned roles;
    SvcFrame *samples;
    const SvcLayer *below;
    bool spatial; /* `below` has half the size */
    SvcMb *mbs;
    SvcMbState *states;
    SvcTexture *textures; /* in a reference layer */
    SvcFrame base_intra;  /* the intra samples of a smaller `below`, ready for upsampling */
};

static inline ptrdiff_t svc_address(const SvcCursor *cursor) {
    return cursor->y * cursor->layer->width + cursor->x;
}

static inline ptrdiff_t svc_address_below(const SvcCursor *cursor) {
    const SvcLayer *layer = cursor->layer;
    return (cursor->y >> layer->spatial) * layer->below->width + (cursor->x >> layer->spatial);
}

static inline uint8_t *svc_mb_samples(const SvcFrame *frame, int plane, int x, int y) {
    return frame->planes[plane] + (y * frame->strides[plane] + x) * (plane ? 8 : 16);
}

static inline void svc_copy_square(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src,
                                   ptrdiff_t src_stride, int side) {
    for (int y = 0; y < side; y++) memcpy(dst + y * dst_stride, src + y * src_stride, side);
}

/* Sets the partition of a macroblock with one vector in each quadrant to the largest that fits. */
void svc_merge_quadrants(SvcMb *mb);

/* Intra prediction and residual of an Intra4x4, Intra8x8 or Intra16x16 macroblock's luma, and its chroma
 * prediction. */
void svc_reconstruct_intra(const SvcCursor *cursor, const SvcTexture *texture);

/* Fills `layer->base_intra` (G.8.7.1, G.8.6.2.2). */
void svc_prepare_base_intra(SvcLayer *layer, SvcDeblocking deblocking);
/* Deblocks the edges of `layer` that have intra macroblocks on both sides. */
void svc_deblock_intra(const SvcLayer *layer, SvcFrame *frame, SvcDeblocking deblocking);

/* Upsamples the residual of the smaller layer below (G.8.6.3). Returns the parts that it wrote. */
unsigned svc_residual_from_smaller(const SvcCursor *cursor, SvcResidual *residual);

/* Scales the macroblock's levels, and adds the coefficients of `below` unless that is NULL (G.8.5.1). */
void svc_texture_scale(SvcTexture *texture, const SvcCursor *cursor, const SvcLevels *levels,
                       const SvcTexture *below);
/* Adds the inverse transform of these parts' coefficients to the cursor's planes. */
void svc_texture_add(const SvcTexture *texture, const SvcCursor *cursor, unsigned parts);
/* One part of an inter macroblock's residual samples (G.8.5.3). False, with nothing written, if it has none.
 */
bool svc_texture_samples(const SvcTexture *texture, const SvcDsp *dsp, int part, int16_t samples[64]);

static inline uint8_t *svc_part_samples(const SvcCursor *cursor, int part, ptrdiff_t *stride) {
    *stride = cursor->strides[part < 4 ? 0 : part - 3];
    return part < 4 ? cursor->planes[0] + (part & 1) * 8 + (part & 2) * 4 * *stride
                    : cursor->planes[part - 3];
}

/* Where a part starts in the luma of an SvcResidual. */
static inline int svc_part_offset(int part) {
    return (part & 1) * 8 + (part & 2) * 64;
}

#endif
