// Stands in for JSVM. It calls the hooks as the words on its standard input say, and prints what they answer.
#include <iostream>

#include "svcwm/jsvm_glue.h"

namespace {

char candidates[4];

int number() {
    int value = 0;
    std::cin >> value;
    return value;
}

std::string word() {
    std::string text;
    std::cin >> text;
    return text;
}

void begin_picture() {
    svcwm::Picture picture = {0, 0, 0, 0, 25, 0, false};
    std::cin >> picture.frame >> picture.layer >> picture.width >> picture.height >> picture.intra;
    const std::string tool = word();
    svcwm::encoder().begin_picture(picture, tool == "-" ? 0 : tool.c_str());
}

void quantise_block() {
    const int candidate = number(), block = number(), inter_layer = number();
    svcwm::encoder().begin_block(&candidates[candidate], block, inter_layer);
    for (int position = 0; position < 16; position++) {
        int sign = number(), magnitude = std::abs(sign);
        svcwm::encoder().mark_level(position, magnitude, sign);
        std::cout << (sign < 0 ? -magnitude : magnitude) << ' ';
    }
    std::cout << svcwm::encoder().end_block() << '\n';
}

void print_bans() {
    const svcwm::EncoderHook &hook = svcwm::encoder();
    std::cout << hook.bans_intra16() << ' ' << hook.bans_own_intra_prediction() << ' '
              << hook.needs_4x4_levels() << ' ' << hook.bans_skip(false) << ' ' << hook.bans_skip(true)
              << '\n';
}

void add_signal_to_grey() {
    const int stride = number(), height = number();
    std::vector<short> luma(stride * height, 128);
    svcwm::encoder().add_signal(&luma[0], stride);
    for (std::size_t index = 0; index < luma.size(); index++) std::cout << luma[index] << ' ';
    std::cout << '\n';
}

void begin_decoding() {
    const int order = number(), layer = number(), quality = number(), width = number(), height = number();
    svcwm::decoder().begin_picture(order, layer, quality, width, height, false);
}

void dump_macroblock() {
    const int x = number(), y = number(), kind = number(), qp = number(), transform8x8 = number();
    int levels[256];
    for (int index = 0; index < 256; index++) levels[index] = number();
    svcwm::decoder().macroblock(x, y, svcwm::Kind(kind), qp, transform8x8, levels);
}

void print_plan(int frame, int layer, const svcwm::Plan &plan) {
    std::cout << "picture " << frame << ' ' << layer << ' ' << plan.no_intra16 << ' '
              << plan.force_inter_layer << ' ' << plan.only_inter_layer << ' ';
    for (svcwm::Plan::Amounts::const_iterator at = plan.amounts.begin(); at != plan.amounts.end(); ++at)
        if (at->second.value)
            std::cout << at->first << ' ' << at->second.value << ' ' << at->second.threshold << ' ';
    for (svcwm::Plan::Signal::const_iterator row = plan.signal.begin(); row != plan.signal.end(); ++row)
        for (int x = 0; x < plan.width; x++)
            if (row->second[x]) std::cout << row->first << ' ' << x << ' ' << row->second[x] << ' ';
}

// One line: the plans of the first ten frames and the number of other plans, or the error.
void parse_file() {
    std::FILE *file = std::fopen(word().c_str(), "rb");
    svcwm::PlanFile plans(file);
    try {
        plans.finish();
        svcwm::Plan plan;
        for (int frame = 0; frame < 10; frame++)
            for (int layer = 0; layer <= svcwm::MAX_LAYER; layer++)
                if (plans.take(frame, layer, plan)) print_plan(frame, layer, plan);
        std::cout << "and " << plans.finish() << '\n';
    } catch (const svcwm::SyntaxError &error) {
        std::cout << error.message << '\n';
    }
    std::fclose(file);
}

} // namespace

int main() {
    for (std::string command; std::cin >> command;) {
        if (command == "picture") begin_picture();
        if (command == "macroblock") {
            const int x = number(), y = number();
            svcwm::encoder().begin_macroblock(x, y);
        }
        if (command == "candidate") svcwm::encoder().begin_candidate(&candidates[number()]);
        if (command == "block") quantise_block();
        if (command == "store") {
            const int candidate = number(), has_levels = number();
            svcwm::encoder().store_macroblock(&candidates[candidate], has_levels);
        }
        if (command == "bans") print_bans();
        if (command == "signal") add_signal_to_grey();
        if (command == "end") svcwm::encoder().end_picture();
        if (command == "finish") svcwm::encoder().finish();
        if (command == "decode") begin_decoding();
        if (command == "dump") dump_macroblock();
        if (command == "parse") parse_file();
    }
    svcwm::decoder().finish();
}
