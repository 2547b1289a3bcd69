// A libFuzzer target for the hook's plan reader, and for the hook on every plan that the reader accepts.
//   clang++ -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Ijsvm_patches/include
//           tests/jsvm/fuzz_plan.cpp -o fuzz_plan
//   mkdir corpus && ./fuzz_plan corpus tests/jsvm/data
#include <stdint.h>

#include "svcwm/encoder_hook.h"

namespace {

enum { LARGEST_AREA = 128 * 128 };

void code_picture(const svcwm::Picture &picture, std::FILE *plans) {
    static std::FILE *const report = std::fopen("/dev/null", "w");
    svcwm::EncoderHook hook(plans, report);
    std::vector<short> luma(picture.width * picture.height);
    hook.begin_picture(picture, 0);
    hook.add_signal(&luma[0], picture.width);
    for (int macroblock = 0; macroblock < picture.width * picture.height / 256; macroblock++) {
        hook.begin_macroblock(macroblock % (picture.width / 16), macroblock / (picture.width / 16));
        for (int block = 0; hook.needs_4x4_levels() && block < 16; block++) {
            hook.begin_block(&hook, block, block & 1);
            for (int position = 0; position < 16; position++) {
                int magnitude = block, sign = position - 8;
                hook.mark_level(position, magnitude, sign);
            }
            hook.end_block();
        }
        hook.store_macroblock(&hook, true);
    }
    hook.end_picture();
    hook.finish();
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    std::FILE *file = fmemopen(const_cast<uint8_t *>(data), size, "rb");
    if (!file) return 0;
    try {
        svcwm::PlanFile plans(file);
        plans.finish();
        for (int index = 0; index < 4; index++) {
            svcwm::Plan plan;
            if (!plans.take(index / 2, index % 2, plan) || plan.width * plan.height > LARGEST_AREA) continue;
            const svcwm::Picture picture = {index / 2, index % 2, plan.width, plan.height, 25, 0, true};
            std::rewind(file);
            code_picture(picture, file);
        }
    } catch (const svcwm::SyntaxError &) {
    }
    std::fclose(file);
    return 0;
}
