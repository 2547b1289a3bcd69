// Applies plans inside JSVM's encoder, and reports where. It uses no type of JSVM's.
#ifndef SVCWM_ENCODER_HOOK_H
#define SVCWM_ENCODER_HOOK_H

#include <algorithm>

#include "plan_file.h"

namespace svcwm {

// More than the cost below which JSVM throws away the levels of an inter block or macroblock.
enum { KEEP_LEVELS_COST = 16 };

// Larger amounts could take the inverse transform past the 16 bits that 8.5.12 allows. The model has the same
// limit.
enum { MAX_SCALED_AMOUNTS = 12288 };

inline bool fits_transform(const Amount *block, int qp) {
    static const int scales[6][3] = {{10, 13, 16}, {11, 14, 18}, {13, 16, 20},
                                     {14, 18, 23}, {16, 20, 25}, {18, 23, 29}};
    int size = 0;
    for (int position = 0; position < 16; position++)
        size += std::abs(block[position].value) * scales[qp % 6][position / 4 % 2 + position % 2];
    return size <= MAX_SCALED_AMOUNTS >> qp / 6;
}

struct Picture {
    int frame, layer, width, height, qp, temporal;
    bool intra;
};

// JSVM codes a macroblock once for each candidate mode, in a few objects that it reuses. The hook marks every
// candidate and remembers the result by the object's address. Only the one that JSVM stores counts as
// applied.
class EncoderHook {
  public:
    // Either file may be null.
    EncoderHook(std::FILE *plans, std::FILE *report)
        : has_plans_(plans != 0), plans_(plans), report_(report), picture_(), x_(0), y_(0),
          has_amounts_(false), has_unconditional_(false), block_(0), block_applied_(0) {}

    // `unsupported` names a tool of this picture that plans do not work with, or is null.
    void begin_picture(const Picture &picture, const char *unsupported) {
        picture_ = picture;
        if (report_) {
            std::fprintf(report_, "picture %d %d %d %d %d %d %d\n", picture.frame, picture.layer,
                         picture.width, picture.height, picture.qp, picture.temporal, picture.intra);
            flush(report_);
        }
        if (!take_plan()) return;
        const std::string name = "frame " + decimal(picture.frame) + " of layer " + decimal(picture.layer);
        if (unsupported) fail(name + " has a plan, and plans do not work with " + unsupported);
        if (plan_.width != picture.width || plan_.height != picture.height)
            fail(name + " is coded at " + decimal(picture.width) + "x" + decimal(picture.height) +
                 ", and its plan is for " + decimal(plan_.width) + "x" + decimal(plan_.height));
        if (plan_.amounts.empty()) return;
        amounts_.assign(std::size_t(picture.width) * picture.height, Amount());
        applied_.assign(amounts_.size() / 16, 0);
        for (Plan::Amounts::const_iterator at = plan_.amounts.begin(); at != plan_.amounts.end(); ++at)
            amounts_[at->first] = at->second;
        for (std::size_t first = 0; first < amounts_.size(); first += 16)
            if (!fits_transform(&amounts_[first], picture.qp)) std::fill_n(&amounts_[first], 16, Amount());
    }

    template <class Sample> void add_signal(Sample *luma, int stride) const {
        for (Plan::Signal::const_iterator row = plan_.signal.begin(); row != plan_.signal.end(); ++row) {
            Sample *samples = luma + std::ptrdiff_t(row->first) * stride;
            for (int x = 0; x < plan_.width; x++)
                samples[x] = Sample(std::min(std::max(samples[x] + row->second[x], 0), 255));
        }
    }

    void begin_macroblock(int x, int y) {
        x_ = x, y_ = y;
        has_amounts_ = has_unconditional_ = false;
        candidates_.clear();
        for (int index = 0; picture_has_amounts() && index < 256; index++) {
            const Amount &amount = amounts_[16 * block_number(index / 16) + index % 16];
            has_amounts_ = has_amounts_ || amount.value;
            has_unconditional_ = has_unconditional_ || (amount.value && !amount.threshold);
        }
    }

    bool picture_has_amounts() const {
        return !amounts_.empty();
    }

    bool bans_intra16() const {
        return plan_.never_intra16 || (plan_.no_intra16 && has_amounts_);
    }

    bool bans_own_intra_prediction() const {
        return plan_.force_inter_layer && picture_.intra;
    }

    // PCM and the 8x8 transform have no 4x4 levels, so mode decision would flee to them.
    bool needs_4x4_levels() const {
        return has_amounts_;
    }

    // A skipped macroblock has host levels of 0, so it loses only those amounts that have no threshold.
    bool bans_skip(bool inter_layer) const {
        return has_unconditional_ && (inter_layer || !plan_.only_inter_layer);
    }

    void begin_candidate(const void *candidate) {
        candidates_.erase(candidate);
    }

    // Marks what is quantised from here to `end_block`. Blocks are counted in raster order.
    void begin_block(const void *candidate, int block, bool inter_layer) {
        if (!has_amounts_) return;
        block_applied_ = &candidates_[candidate].applied[block];
        *block_applied_ = 0;
        if (inter_layer || !plan_.only_inter_layer) block_ = &amounts_[16 * block_number(block)];
    }

    // Eq. 1. JSVM holds a level as a magnitude, and a number that has its sign.
    void mark_level(int position, int &magnitude, int &sign) {
        if (!block_ || !block_[position].value || magnitude < block_[position].threshold) return;
        sign = (sign < 0 ? -magnitude : magnitude) + block_[position].value;
        magnitude = std::abs(sign);
        *block_applied_ |= 1 << position;
    }

    // True if the block took an amount.
    bool end_block() {
        const bool marked = block_ && *block_applied_;
        block_ = 0;
        return marked;
    }

    void store_macroblock(const void *candidate, bool has_4x4_levels) {
        for (int block = 0; has_amounts_ && block < 16; block++)
            applied_[block_number(block)] = has_4x4_levels ? candidates_[candidate].applied[block] : 0;
    }

    void end_picture() {
        if (report_) write_applied();
        plan_ = Plan();
        amounts_.clear();
        has_amounts_ = has_unconditional_ = false;
    }

    void finish() {
        try {
            const long unused = has_plans_ ? long(plans_.finish()) : 0;
            if (unused)
                std::fprintf(stderr, "svcwm: warning: planned pictures that were never coded: %ld\n", unused);
        } catch (const SyntaxError &error) {
            refuse(error);
        }
    }

  private:
    struct Candidate {
        unsigned short applied[16]; // For each block, a bit for each coefficient.
    };

    static void refuse(const SyntaxError &error) {
        fail("plan file, " + error.message);
    }

    bool take_plan() {
        try {
            return has_plans_ && plans_.take(picture_.frame, picture_.layer, plan_);
        } catch (const SyntaxError &error) {
            refuse(error);
        }
        return false;
    }

    int block_number(int block) const {
        return (4 * y_ + block / 4) * (picture_.width / 4) + 4 * x_ + block % 4;
    }

    void write_applied() {
        const int columns = picture_.width / 4;
        for (Plan::Amounts::const_iterator at = plan_.amounts.begin(); at != plan_.amounts.end(); ++at) {
            const int block = at->first / 16, position = at->first % 16;
            if (applied_[block] >> position & 1)
                std::fprintf(report_, "amount %d %d %d %d %d\n", block / columns, block % columns,
                             position / 4, position % 4, at->second.value);
        }
        std::fputs("end\n", report_);
        flush(report_);
    }

    bool has_plans_;
    PlanFile plans_;
    std::FILE *report_;

    Picture picture_;
    Plan plan_;
    std::vector<Amount> amounts_; // The plan's, for every coefficient. Empty if it has none.
    std::vector<unsigned short> applied_;

    int x_, y_;
    bool has_amounts_, has_unconditional_;
    std::map<const void *, Candidate> candidates_;

    const Amount *block_;
    unsigned short *block_applied_;
};

// The report is opened first, which matters to a program that drives JSVM through named pipes.
inline EncoderHook *open_encoder_hook() {
    std::FILE *report = create_named_by("SVCWM_JSVM_REPORT", "svcwm-report 1");
    return new EncoderHook(open_named_by("SVCWM_JSVM_PLAN", "rb"), report);
}

// The first call opens the files.
inline EncoderHook &encoder() {
    static EncoderHook *const hook = open_encoder_hook();
    return *hook;
}

} // namespace svcwm

#endif
