#include <stdlib.h>

#include "common/layer.h"

enum { ALIGNMENT = 64 };

static size_t aligned(size_t size) {
    return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

bool svc_frame_init(SvcFrame *frame, int width, int height) {
    /* Rows end in slack, so that a kernel's overread stays off the next row, which another thread may write.
     */
    size_t luma_stride = aligned(width + 2 * SVC_BORDER + SVC_OVERREAD);
    size_t chroma_stride = aligned(width / 2 + SVC_BORDER + SVC_OVERREAD);
    size_t luma_size = luma_stride * (height + 2 * SVC_BORDER);
    size_t chroma_size = chroma_stride * (height / 2 + SVC_BORDER);
    *frame =
        (SvcFrame){.strides = {luma_stride, chroma_stride, chroma_stride}, .width = width, .height = height};
    frame->memory = calloc(1, luma_size + 2 * chroma_size + 2 * ALIGNMENT);
    if (!frame->memory) return false;
    uint8_t *start = (uint8_t *)frame->memory + (-(uintptr_t)frame->memory & (ALIGNMENT - 1));
    frame->planes[0] = start + SVC_BORDER * (luma_stride + 1);
    frame->planes[1] = start + luma_size + SVC_BORDER / 2 * (chroma_stride + 1);
    frame->planes[2] = frame->planes[1] + chroma_size;
    return true;
}

void svc_frame_release(SvcFrame *frame) {
    free(frame->memory);
    *frame = (SvcFrame){0};
}

void svc_frame_copy(SvcFrame *dst, const SvcFrame *src) {
    for (int plane = 0; plane < 3; plane++) {
        int shift = plane > 0;
        for (int y = 0; y < src->height >> shift; y++)
            memcpy(dst->planes[plane] + y * dst->strides[plane], src->planes[plane] + y * src->strides[plane],
                   src->width >> shift);
    }
}

static inline void extend_plane(SvcFrame *frame, int plane, int shift, int first, int end) {
    int width = frame->width >> shift, border = SVC_BORDER >> shift;
    ptrdiff_t stride = frame->strides[plane];
    uint8_t *top = frame->planes[plane] + (first >> shift) * stride;
    uint8_t *bottom = frame->planes[plane] + ((end >> shift) - 1) * stride;
    for (uint8_t *line = top; line <= bottom; line += stride) {
        memset(line - border, line[0], border);
        memset(line + width, line[width - 1], border);
    }
    for (int y = 1; y <= border && first == 0; y++)
        memcpy(top - border - y * stride, top - border, width + 2 * border);
    for (int y = 1; y <= border && end == frame->height; y++)
        memcpy(bottom - border + y * stride, bottom - border, width + 2 * border);
}

void svc_frame_extend_lines(SvcFrame *frame, int first, int end) {
    extend_plane(frame, 0, 0, first, end);
    for (int plane = 1; plane < 3; plane++) extend_plane(frame, plane, 1, first, end);
}

void svc_frame_extend(SvcFrame *frame) {
    svc_frame_extend_lines(frame, 0, frame->height);
}
