// Writes the luma levels that JSVM's decoder has parsed. It uses no type of JSVM's.
#ifndef SVCWM_DECODER_HOOK_H
#define SVCWM_DECODER_HOOK_H

#include "files.h"

namespace svcwm {

enum Kind { KIND_INTRA_4X4, KIND_INTRA_8X8, KIND_INTRA_16X16, KIND_PCM, KIND_INTRA_BASE, KIND_INTER };

class DecoderHook {
  public:
    // The file may be null.
    explicit DecoderHook(std::FILE *dump) : dump_(dump) {}

    void begin_picture(int order, int layer, int quality, int width, int height, bool interlaced) {
        if (!dump_) return;
        if (interlaced) fail("the levels of interlaced pictures cannot be dumped");
        std::fprintf(dump_, "picture %d %d %d %d %d\n", order, layer, quality, width, height);
    }

    // `levels` has 16 blocks of 16 levels, both in raster order.
    template <class Level>
    void macroblock(int x, int y, Kind kind, int qp, bool transform8x8, const Level *levels) {
        if (!dump_) return;
        std::fprintf(dump_, "mb %d %d %d %d", y, x, int(kind), qp);
        for (int index = 0; kind != KIND_PCM && !transform8x8 && index < 256; index++) {
            const int level = levels[index];
            if (level && (kind != KIND_INTRA_16X16 || index % 16))
                std::fprintf(dump_, " %d %d", index, level);
        }
        std::fputc('\n', dump_);
    }

    void finish() {
        if (dump_) flush(dump_);
    }

  private:
    std::FILE *dump_;
};

// The first call opens the file.
inline DecoderHook &decoder() {
    static DecoderHook hook(create_named_by("SVCWM_JSVM_LEVELS", "svcwm-levels 1"));
    return hook;
}

} // namespace svcwm

#endif
