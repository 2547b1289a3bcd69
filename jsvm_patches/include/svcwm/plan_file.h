// The plan file, version 1. svcwm's docs/jsvm.md describes it.
#ifndef SVCWM_PLAN_FILE_H
#define SVCWM_PLAN_FILE_H

#include <map>
#include <set>
#include <utility>

#include "lines.h"

namespace svcwm {

enum {
    PLAN_VERSION = 1,
    MAX_FRAME = 999999999,
    MAX_LAYER = 7,
    MAX_SIDE = 16384,
    MAX_AMOUNT = 1023,
    MAX_THRESHOLD = 255,
    MAX_SIGNAL = 255
};

struct Amount {
    int value, threshold;
};

// Held sparsely, so that memory follows the length of the file and not the sizes that it claims.
struct Plan {
    typedef std::map<int, Amount> Amounts;
    typedef std::vector<short> Row;
    typedef std::map<int, Row> Signal;

    Plan()
        : width(0), height(0), no_intra16(false), never_intra16(false), force_inter_layer(false),
          only_inter_layer(false) {}

    int width, height;
    bool no_intra16, never_intra16, force_inter_layer, only_inter_layer;
    Amounts amounts; // By 16 * (the block's number in raster order) + 4 * v + u.
    Signal signal;   // By row.
};

// Throws SyntaxError.
class PlanFile {
  public:
    explicit PlanFile(std::FILE *file) : lines_(file), has_header_(false) {}

    // Reads only as far as it must, so a program at the other end of a pipe can plan one picture at a time.
    bool take(int frame, int layer, Plan &plan) {
        const Key key(frame, layer);
        while (!waiting_.count(key))
            if (!read_picture()) return false;
        plan = waiting_[key];
        waiting_.erase(key);
        return true;
    }

    // Reads to the end, and counts the plans that nobody took.
    std::size_t finish() {
        while (read_picture()) continue;
        return waiting_.size();
    }

  private:
    typedef std::pair<int, int> Key;

    void read_header() {
        if (!lines_.next() || lines_.word(0) != "svcwm-plan" || lines_.size() != 2)
            lines_.refuse("the file must begin with 'svcwm-plan 1'");
        const int version = lines_.integer(1, "the version", 1, MAX_FRAME);
        if (version > PLAN_VERSION) lines_.refuse("version " + decimal(version) + " needs a newer svcwm");
        has_header_ = true;
    }

    bool read_picture() {
        if (!has_header_) read_header();
        if (!lines_.next()) return false;
        if (lines_.word(0) != "picture") lines_.refuse("expected 'picture'");
        const int frame = lines_.integer(1, "the frame", 0, MAX_FRAME);
        const Key key(frame, lines_.integer(2, "the layer", 0, MAX_LAYER));
        if (!seen_.insert(key).second) lines_.refuse("this picture is given twice");
        Plan &plan = waiting_[key];
        read_size_and_flags(plan);
        while (lines_.next()) {
            if (lines_.word(0) == "end" && lines_.size() == 1) return true;
            if (lines_.word(0) == "amount")
                read_amount(plan);
            else if (lines_.word(0) == "signal")
                read_signal(plan);
            else
                lines_.refuse("expected 'amount', 'signal' or 'end'");
        }
        lines_.refuse("the last picture has no 'end'");
        return false;
    }

    void read_size_and_flags(Plan &plan) {
        plan.width = lines_.integer(3, "the width", 16, MAX_SIDE);
        plan.height = lines_.integer(4, "the height", 16, MAX_SIDE);
        if (plan.width % 16 || plan.height % 16) lines_.refuse("the size must be a multiple of 16");
        for (std::size_t index = 5; index < lines_.size(); index++) {
            if (lines_.word(index) == "no-intra16")
                plan.no_intra16 = true;
            else if (lines_.word(index) == "never-intra16")
                plan.no_intra16 = plan.never_intra16 = true;
            else if (lines_.word(index) == "force-inter-layer")
                plan.force_inter_layer = true;
            else if (lines_.word(index) == "only-inter-layer")
                plan.only_inter_layer = true;
            else
                lines_.refuse(
                    "a flag must be no-intra16, never-intra16, force-inter-layer or only-inter-layer");
        }
    }

    void read_amount(Plan &plan) {
        if (lines_.size() != 6 && lines_.size() != 7) lines_.refuse("'amount' takes five or six numbers");
        const int row = lines_.integer(1, "the block row", 0, plan.height / 4 - 1);
        const int column = lines_.integer(2, "the block column", 0, plan.width / 4 - 1);
        const int v = lines_.integer(3, "v", 0, 3), u = lines_.integer(4, "u", 0, 3);
        Amount amount = {lines_.integer(5, "the amount", -MAX_AMOUNT, MAX_AMOUNT), 0};
        if (lines_.size() == 7) amount.threshold = lines_.integer(6, "the threshold", 0, MAX_THRESHOLD);
        const int position = 16 * (row * (plan.width / 4) + column) + 4 * v + u;
        if (!plan.amounts.insert(std::make_pair(position, amount)).second)
            lines_.refuse("this coefficient is given twice");
    }

    void read_signal(Plan &plan) {
        if (lines_.size() != std::size_t(plan.width) + 2)
            lines_.refuse("'signal' takes a row and " + decimal(plan.width) + " numbers");
        Plan::Row &row = plan.signal[lines_.integer(1, "the row", 0, plan.height - 1)];
        if (!row.empty()) lines_.refuse("this row is given twice");
        for (std::size_t index = 2; index < lines_.size(); index++)
            row.push_back(short(lines_.integer(index, "the signal", -MAX_SIGNAL, MAX_SIGNAL)));
    }

    Lines lines_;
    bool has_header_;
    std::set<Key> seen_;
    std::map<Key, Plan> waiting_;
};

} // namespace svcwm

#endif
