/* Reads an RBSP bit by bit (7.2, 9.1). No read leaves the buffer: an error sticks, and is checked later. */
#ifndef SVC_DECODER_BITS_H
#define SVC_DECODER_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Zero bytes that follow every RBSP, so that readers may load whole words. */
#define SVC_RBSP_PADDING 24

typedef struct {
    const uint8_t *data;
    size_t position; /* at most `end` + 1 */
    size_t end;      /* the position of rbsp_stop_one_bit */
    bool invalid;    /* a value was out of its range */
} SvcBits;

static inline uint64_t svc_load_big_endian(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

static inline SvcBits svc_bits_open(const uint8_t *data, size_t size) {
    while (size && !data[size - 1]) size--;
    return (SvcBits){.data = data, .end = size ? 8 * size - 1 - __builtin_ctz(data[size - 1]) : 0};
}

static inline bool svc_bits_more(const SvcBits *bits) {
    return bits->position < bits->end;
}

static inline bool svc_bits_failed(const SvcBits *bits) {
    return bits->invalid || bits->position > bits->end;
}

/* The next 32 bits. */
static inline uint32_t svc_bits_peek(const SvcBits *bits) {
    return svc_load_big_endian(bits->data + (bits->position >> 3)) << (bits->position & 7) >> 32;
}

static inline void svc_bits_skip(SvcBits *bits, size_t count) {
    size_t position = bits->position + count;
    bits->position = position > bits->end ? bits->end + 1 : position;
}

/* u(n), for n from 0 to 32. */
static inline uint32_t svc_bits_read(SvcBits *bits, int count) {
    uint32_t value = (uint64_t)svc_bits_peek(bits) >> (32 - count);
    svc_bits_skip(bits, count);
    return value;
}

static inline bool svc_bits_flag(SvcBits *bits) {
    return svc_bits_read(bits, 1);
}

static inline int svc_bits_reject(SvcBits *bits) {
    bits->invalid = true;
    return 0;
}

static inline uint32_t svc_bits_golomb(SvcBits *bits) {
    uint32_t next = svc_bits_peek(bits);
    if (!next) return svc_bits_reject(bits);
    int zeros = __builtin_clz(next);
    if (zeros < 16) {
        svc_bits_skip(bits, 2 * zeros + 1);
        return (next >> (31 - 2 * zeros)) - 1;
    }
    svc_bits_skip(bits, zeros);
    return svc_bits_read(bits, zeros + 1) - 1;
}

/* ue(v). A value above `most` reads as 0. */
static inline int svc_bits_ue(SvcBits *bits, int most) {
    uint32_t value = svc_bits_golomb(bits);
    return value > (uint32_t)most ? svc_bits_reject(bits) : (int)value;
}

/* se(v). A value outside the range, which must hold 0, reads as 0. */
static inline int svc_bits_se(SvcBits *bits, int least, int most) {
    uint32_t code = svc_bits_golomb(bits);
    int value = code & 1 ? (int)(code >> 1) + 1 : -(int)(code >> 1);
    return value < least || value > most ? svc_bits_reject(bits) : value;
}

#endif
