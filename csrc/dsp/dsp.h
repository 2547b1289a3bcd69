/* Sample and coefficient kernels. Portable C fills the table, then SIMD replaces entries with equal ones.
 *
 * Strides count elements. No pointer needs alignment. A kernel writes only its block, and may read up to
 * SVC_OVERREAD bytes past the end of any row of samples that it is given.
 * Coefficients and levels are in raster order within a block. A quad is the four 4x4 blocks of an 8x8 area,
 * one after the other in the order of 6.4.3.
 */
#ifndef SVC_DSP_H
#define SVC_DSP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For a function that is written once and compiled for each constant size or mode that it is called with. */
#ifdef __GNUC__
#define SVC_TEMPLATE static inline __attribute__((always_inline))
#else
#define SVC_TEMPLATE static inline
#endif

enum { SVC_OVERREAD = 32 };

typedef enum { SVC_16X16, SVC_16X8, SVC_8X16, SVC_8X8, SVC_4X4, SVC_BLOCK_SIZES } SvcBlockSize;

/* Which neighbours of a block may be used for intra prediction. */
enum { SVC_LEFT = 1, SVC_TOP = 2, SVC_TOP_RIGHT = 4, SVC_TOP_LEFT = 8 };

/* Quantiser rounding offsets are fractions of a step, below 1, in units of 1 / SVC_ROUNDING_ONE. */
enum { SVC_ROUNDING_ONE = 1 << 15 };

/* Output k of 2:1 downsampling is made from inputs 2k - 4 to 2k + 5. */
enum { SVC_HALVING_TAPS = 10, SVC_HALVING_LEAD = 4 };

typedef int (*SvcCompare)(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride);

/* `edge` points at the corner sample: edge[1 + x] is the row above and edge[-1 - y] the column to the left.
 * For 4x4 and 8x8 blocks the row has twice the block's width, already substituted (and, for 8x8, filtered).
 * `mode` is the standard's number. Only DC prediction looks at `available`. 32 bytes on each side are
 * readable. */
typedef void (*SvcIntraPredict)(uint8_t *dst, ptrdiff_t stride, const uint8_t *edge, int mode, int available);

/* The bS of an edge's four quarters, a byte each from the lowest. */
typedef uint32_t SvcStrengths;

/* `edge` points at q0 of the first line. tc0 is indexed by bS, which is below 4. A negative one turns the
 * filter off. */
typedef void (*SvcDeblock)(uint8_t *edge, ptrdiff_t stride, int alpha, int beta, const int8_t tc0[4],
                           SvcStrengths strengths);
typedef void (*SvcDeblockStrong)(uint8_t *edge, ptrdiff_t stride, int alpha, int beta);
/* Both chroma planes at once, under one set of thresholds. Passing one plane twice filters it once. */
typedef void (*SvcDeblockChroma)(uint8_t *u, uint8_t *v, ptrdiff_t stride, int alpha, int beta,
                                 const int8_t tc0[4], SvcStrengths strengths);
typedef void (*SvcDeblockChromaStrong)(uint8_t *u, uint8_t *v, ptrdiff_t stride, int alpha, int beta);

enum { SVC_DEAREST_ENDING = 2000 };

/* What the levels of a 4x4 block cost, in units of 2^shift / 256 of squared error. */
typedef struct SvcLevelPrices {
    int16_t present[16];     /* a level at each raster position, apart from its size */
    int16_t ending[16];      /* that the last level is at zig-zag position 15 - i: up to SVC_DEAREST_ENDING */
    int16_t one[2];          /* the size 1, in a block of only ones and in any other */
    int16_t two;             /* the size 2 */
    int16_t further, escape; /* each step beyond 2, and each of the first steps beyond 14 */
    int shift;               /* from 1 to 15 */
} SvcLevelPrices;

/* A macroblock's motion, as deblocking compares it. */
typedef struct {
    const int16_t *vectors;  /* by list, 4x4 block in raster order, and component */
    const int32_t *pictures; /* by list and quadrant */
} SvcMotionField;

enum { SVC_VERTICAL_EDGE, SVC_HORIZONTAL_EDGE };

typedef struct SvcDsp {
    const char *name; /* "c", "avx2" or "neon" */

    /* Distortion. SATD is half the sum of magnitudes of the 4x4 Hadamard transforms. */
    SvcCompare sad[SVC_BLOCK_SIZES], satd[SVC_BLOCK_SIZES], ssd[SVC_BLOCK_SIZES];
    void (*sad4[SVC_4X4])(int sads[4], const uint8_t *a, ptrdiff_t a_stride, const uint8_t *const b[4],
                          ptrdiff_t b_stride);
    /* The SATD of all nine Intra4x4 predictions, whether their neighbours are available or not. */
    void (*intra4x4_satd)(int satds[9], const uint8_t *source, ptrdiff_t stride, const uint8_t *edge,
                          int available);

    /* Intra prediction (8.3). */
    SvcIntraPredict intra4x4, intra8x8, intra16x16, intra_chroma;

    /* Inter prediction (8.4.2.2, 8.4.2.3). Widths and heights are 4, 8 or 16 for luma and 2, 4 or 8 for
     * chroma. `src` points at the whole sample; dx and dy are in quarters for luma and in eighths for chroma.
     */
    void (*interpolate_luma)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                             int width, int height, int dx, int dy);
    void (*interpolate_chroma)(uint8_t *dst_u, uint8_t *dst_v, ptrdiff_t dst_stride, const uint8_t *src_u,
                               const uint8_t *src_v, ptrdiff_t src_stride, int width, int height, int dx,
                               int dy);
    /* (a + b + 1) >> 1, for any of those sizes but 8x2, which no partition has. dst may be a. */
    void (*average)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride,
                    const uint8_t *b, ptrdiff_t b_stride, int width, int height);
    /* Weighted prediction (8.4.2.3.2), in place: a = clip(((a * scale_a + b * scale_b + half) >> shift) +
     * offset). b may be a. `shift` is at most 8. Sums wrap at 16 bits, which no conforming weights reach. */
    void (*blend)(uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height,
                  int scale_a, int scale_b, int shift, int offset);
    /* The half samples b (right), h (below) and j (both) of a whole area, whose width is a multiple of 16.
     * Reads 2 samples before and 3 after the area in each direction. */
    void (*half_planes)(uint8_t *right, uint8_t *below, uint8_t *centre, const uint8_t *src, ptrdiff_t stride,
                        int width, int height);

    /* The forward transform of source - prediction. */
    void (*forward4x4)(int16_t coefficients[16], const uint8_t *source, ptrdiff_t source_stride,
                       const uint8_t *prediction, ptrdiff_t prediction_stride);
    void (*forward_quad)(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                         const uint8_t *prediction, ptrdiff_t prediction_stride);
    void (*forward8x8)(int16_t coefficients[64], const uint8_t *source, ptrdiff_t source_stride,
                       const uint8_t *prediction, ptrdiff_t prediction_stride);

    /* |level| = (|coefficient| * factor + (rounding << qp / 6)) >> (15 + qp / 6), with one more bit of shift
     * and of rounding for 8x8. Bit n of the result says that block n has a level. `blocks` is at most 16. */
    unsigned (*quantise4x4)(int16_t *levels, const int16_t *coefficients, int blocks, int qp, int rounding);
    unsigned (*quantise8x8)(int16_t levels[64], const int16_t coefficients[64], int qp, int rounding);
    /* Clears the levels that cost more than they gain, in each block of the mask `blocks`, and ends the block
     * where that pays best. Gives what each block then gains, in 1/256 of squared error; 0 if it is empty. */
    void (*prune4x4)(int gains[], int16_t *levels, const int16_t *coefficients, unsigned blocks, int qp,
                     const SvcLevelPrices *prices);
    /* Scaling with flat lists (8.5.12.1, 8.5.13). In place if both pointers are equal. */
    void (*scale4x4)(int16_t *coefficients, const int16_t *levels, int blocks, int qp);
    void (*scale8x8)(int16_t coefficients[64], const int16_t levels[64], int qp);

    /* Inverse transforms (8.5.12.2, 8.5.13), added to `dst` with clipping. Sums wrap at 16 bits, which no
     * conforming stream reaches. */
    void (*add_inverse4x4)(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[16]);
    void (*add_inverse_quad)(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]);
    void (*add_inverse_dc_quad)(uint8_t *dst, ptrdiff_t stride, const int16_t dc[4]);
    void (*add_inverse8x8)(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64]);
    /* The same, kept as residual samples for the layer above. */
    void (*inverse_quad)(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]);
    void (*inverse8x8)(int16_t *residual, ptrdiff_t stride, const int16_t coefficients[64]);
    /* dst = clip(src + residual) or clip(src - residual), for a packed square of side 8 or 16. dst may be
     * src. */
    void (*add_residual)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const int16_t *residual, int side);
    void (*subtract_residual)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                              const int16_t *residual, int side);

    /* Deblocking of one macroblock edge (8.7.2.3, 8.7.2.4), indexed by SVC_VERTICAL_EDGE or
     * SVC_HORIZONTAL_EDGE. */
    SvcDeblock deblock_luma[2];
    SvcDeblockStrong deblock_luma_strong[2];
    SvcDeblockChroma deblock_chroma[2];
    SvcDeblockChromaStrong deblock_chroma_strong[2];
    /* The bS of a macroblock's edges by direction, if it and the two `before` it are inter (8.7.2.1).
     * The masks name the 4x4 blocks whose left or upper edge has bS 2. Bit 8 * direction + edge of
     * the result says that an edge is filtered. */
    unsigned (*inter_strengths)(SvcStrengths strengths[2][4], const SvcMotionField *own,
                                const SvcMotionField before[2], unsigned textured_left,
                                unsigned textured_top);

    /* Dyadic inter-layer prediction of one macroblock. A chroma phase is chroma_phase_x_plus1_flag or
     * chroma_phase_y_plus1, the same in both layers: JSVM uses 0 for x and 1 for y. */
    /* 8x8 samples to 16x16, or 4x4 to 8x8 (G.8.6.2.3). Reads 2 samples around the block. */
    void (*upsample_luma)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride);
    void (*upsample_chroma)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                            int phase_x, int phase_y);
    /* The same for residuals, which are not filtered across transform blocks (G.8.6.3.3). */
    void (*upsample_luma_residual)(int16_t dst[256], const int16_t *src, ptrdiff_t src_stride,
                                   bool transform8x8);
    void (*upsample_chroma_residual)(int16_t dst[64], const int16_t *src, ptrdiff_t src_stride, int phase_x,
                                     int phase_y);

    /* The two passes of 2:1 downsampling, for one output row: see `svc_downsample`. Neither reads past its
     * input. */
    void (*halve_down)(int16_t *line, const uint8_t *const rows[SVC_HALVING_TAPS], int width);
    void (*halve_across)(uint8_t *dst, const int16_t *line, int count, const int16_t taps[SVC_HALVING_TAPS]);

    /* The SATD of `target`, whose stride is 16, against the mean of a and b: a quarter-sample prediction from
     * two half-sample planes. b may be a. If `partner` is not NULL, the prediction is first averaged with it
     * too. */
    int (*satd_of_mean[SVC_4X4])(const uint8_t *target, const uint8_t *a, const uint8_t *b, ptrdiff_t stride,
                                 const uint8_t *partner, ptrdiff_t partner_stride);
    /* Bit i says that the level at zig-zag position 15 - i is not 0. */
    unsigned (*present4x4)(const int16_t levels[16]);
} SvcDsp;

/* Fills the table with the best kernels for this processor, or the portable ones if SVCWM_SIMD is 0. */
void svc_dsp_init(SvcDsp *dsp);
void svc_dsp_init_portable(SvcDsp *dsp);

bool svc_has_avx512(void);

/* Factors by qp % 6 and raster position: the quantiser's, and normAdjust of 8.5.9. */
extern const uint16_t svc_quantiser4x4[6][16], svc_quantiser8x8[6][64];
extern const uint16_t svc_scale4x4[6][16], svc_scale8x8[6][64];

/* From Intra16x16's DC levels to the blocks' scaled DC coefficients, in raster order of the blocks (8.5.10).
 */
void svc_scale_luma_dc(int16_t dc[16], const int16_t levels[16], int qp);

/* Eq. 1 on one 4x4 block: adds each amount where |level| >= threshold (NULL: everywhere), and writes to
 * `applied` what it added. */
void svc_embed4x4(int16_t levels[16], int16_t applied[16], const int16_t amounts[16],
                  const uint8_t *thresholds);

#endif
