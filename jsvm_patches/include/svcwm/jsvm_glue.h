// Translates JSVM's objects for the hooks. These are templates, so that they need none of JSVM's headers.
#ifndef SVCWM_JSVM_GLUE_H
#define SVCWM_JSVM_GLUE_H

#include "decoder_hook.h"
#include "encoder_hook.h"

namespace svcwm {

template <class Header> const char *unsupported_tool(const Header &header) {
    if (!header.getSPS().getFrameMbsOnlyFlag()) return "interlaced coding";
    if (header.getTCoeffLevelPredictionFlag()) return "AvcRewriteFlag";
    if (header.getSliceSkipFlag()) return "SliceSkip";
    if (header.getPPS().getRedundantPicCntPresentFlag()) return "redundant slices";
    return 0;
}

template <class Header, class Frame>
void begin_encoding(int frame, int layer, const Header &header, Frame &source) {
    const Picture picture = {frame,
                             layer,
                             16 * int(header.getSPS().getFrameWidthInMbs()),
                             16 * int(header.getSPS().getFrameHeightInMbs()),
                             int(header.getSliceQp()),
                             int(header.getTemporalId()),
                             header.isIntraSlice()};
    encoder().begin_picture(picture, unsupported_tool(header));
    encoder().add_signal(source.getFullPelYuvBuffer()->getLumOrigin(),
                         source.getFullPelYuvBuffer()->getLStride());
}

template <class Candidate> void begin_block(Candidate &candidate, int block) {
    const bool inter_layer = candidate.isIntra() ? candidate.isIntraBL() : candidate.getResidualPredFlag();
    encoder().begin_block(&candidate, block, inter_layer);
}

template <class Macroblock> Kind kind_of(const Macroblock &macroblock) {
    if (!macroblock.isIntra()) return KIND_INTER;
    if (macroblock.isIntraBL()) return KIND_INTRA_BASE;
    if (macroblock.isPCM()) return KIND_PCM;
    if (macroblock.isIntra16x16()) return KIND_INTRA_16X16;
    return macroblock.isTransformSize8x8() ? KIND_INTRA_8X8 : KIND_INTRA_4X4;
}

template <class Candidate> void store_macroblock(Candidate &candidate) {
    const Kind kind = kind_of(candidate);
    encoder().store_macroblock(&candidate, kind != KIND_PCM && kind != KIND_INTRA_16X16);
}

template <class Header> void begin_decoding(const Header &header) {
    decoder().begin_picture(header.getPoc(), header.getDependencyId(), header.getQualityId(),
                            16 * header.getSPS().getFrameWidthInMbs(),
                            16 * header.getSPS().getFrameHeightInMbs(),
                            !header.getSPS().getFrameMbsOnlyFlag());
}

template <class Access> void dump_macroblock(Access &access) {
    decoder().macroblock(access.getMbX(), access.getMbY(), kind_of(access.getMbData()),
                         access.getMbData().getQp(), access.getMbData().isTransformSize8x8(),
                         access.getMbTCoeffs().getTCoeffBuffer());
}

} // namespace svcwm

#endif
