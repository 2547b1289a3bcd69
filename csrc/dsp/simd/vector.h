/* One set of vector operations for AVX2 and NEON, so that each SIMD kernel is written once.
 *
 * A `Vec` is two lanes of 16 bytes: one AVX2 register, or two NEON registers, of which the compiler drops one
 * that is not used. Zips, packs and shuffles work within each lane. A suffix gives the elements' bits; they
 * are signed unless it has a `u`. Arithmetic wraps unless its name says that it saturates. avx2.h describes
 * each operation.
 */
#ifndef SVC_DSP_SIMD_VECTOR_H
#define SVC_DSP_SIMD_VECTOR_H

#include <string.h>

#include "dsp/families.h"

#ifdef SVC_SIMD

typedef int8_t Bytes32 __attribute__((vector_size(32)));
typedef int16_t Words16 __attribute__((vector_size(32)));
typedef uint16_t Lane16 __attribute__((vector_size(16)));
typedef uint32_t Lane32 __attribute__((vector_size(16)));
typedef uint64_t Lane64 __attribute__((vector_size(16)));

#ifdef SVC_SIMD_AVX2
#include "dsp/simd/avx2.h"
#else
#include "dsp/simd/neon.h"
#endif

#define UNROLLED _Pragma("GCC unroll 16")

/* Constants. */
typedef union {
    Bytes32 bytes;
    Words16 words;
    Vec vec;
} VecLiteral;
#define V_BYTES(...) ((VecLiteral){.bytes = {__VA_ARGS__}}.vec)
#define V_WORDS(...) ((VecLiteral){.words = {__VA_ARGS__}}.vec)
#define X2(...) __VA_ARGS__, __VA_ARGS__
#define X4(...) X2(X2(__VA_ARGS__))
#define X8(...) X2(X4(__VA_ARGS__))
/* In a shuffle, the two bytes of a 16-bit element. */
#define WORD(i) 2 * (i), 2 * (i) + 1

SIMD_INLINE Vec v_zero(void) {
    return v_splat32(0);
}

/* Stores element `index` of those of `size` bytes, which is 2, 4, 8 or 16. */
SIMD_INLINE void v_store_part(void *p, Vec v, int index, int size) {
    Lane64 lane = v_lane(v, index * size / 16);
    uint16_t two = ((Lane16)lane)[index % 8];
    uint32_t four = ((Lane32)lane)[index % 4];
    uint64_t eight = lane[index % 2];
    if (size == 2) memcpy(p, &two, 2);
    if (size == 4) memcpy(p, &four, 4);
    if (size == 8) memcpy(p, &eight, 8);
    if (size == 16) memcpy(p, &lane, 16);
}

/* A run is 16 samples in the first lane: two pieces of up to 8, or with `size` 16, one piece at `first`. */
SIMD_INLINE Vec v_load_run(const uint8_t *first, const uint8_t *second, int size) {
    return size == 16 ? v_load_part(first, 16)
                      : v_zip_low64(v_load_part(first, size), v_load_part(second, size));
}

SIMD_INLINE void v_store_run(uint8_t *first, uint8_t *second, Vec run, int size) {
    v_store_part(first, run, 0, size);
    if (size < 16) v_store_part(second, run, 8 / size, size);
}

/* Sixteen samples, as 16-bit elements and back with clipping. */
SIMD_INLINE Vec v_load_samples(const uint8_t *p) {
    return v_widen(v_load_part(p, 16));
}

SIMD_INLINE void v_store_samples(uint8_t *p, Vec v) {
    v_store_part(p, v_narrow(v), 0, 16);
}

SIMD_INLINE Vec v_times16(Vec v, int factor) {
    return v_mul16(v, v_splat16(factor));
}

/* Two bytes or two 16-bit elements, repeated: the weights of `v_dot8` and `v_dot16`. */
SIMD_INLINE Vec v_pairs8(int first, int second) {
    return v_splat16((uint8_t)first | (uint8_t)second << 8);
}

SIMD_INLINE Vec v_pairs16(int first, int second) {
    return v_splat32((uint16_t)first | (uint32_t)(uint16_t)second << 16);
}

/* Rounds two vectors of 32-bit sums, and packs them. */
SIMD_INLINE Vec v_round_pack32(Vec low, Vec high, int bits) {
    Vec half = v_splat32(1u << (bits - 1));
    return v_pack16(v_shr32(v_add32(low, half), bits), v_shr32(v_add32(high, half), bits));
}

#endif
#endif
