#include <stdlib.h>
#include <string.h>

#include "dsp/families.h"

void svc_dsp_init_portable(SvcDsp *dsp) {
    dsp->name = "c";
    svc_dsp_deblock(dsp);
    svc_dsp_distortion(dsp);
    svc_dsp_inter(dsp);
    svc_dsp_intra(dsp);
    svc_dsp_quantise(dsp);
    svc_dsp_resample(dsp);
    svc_dsp_transform(dsp);
}

#ifdef SVC_SIMD
/* NULL if this processor has no use for the SIMD kernels. Every 64-bit Arm has NEON. */
static const char *simd_name(void) {
#ifdef SVC_SIMD_AVX2
    return __builtin_cpu_supports("avx2") ? "avx2" : NULL;
#else
    return "neon";
#endif
}
#endif

void svc_dsp_init(SvcDsp *dsp) {
    svc_dsp_init_portable(dsp);
#ifdef SVC_SIMD
    const char *setting = getenv("SVCWM_SIMD");
    if (!simd_name() || (setting && strcmp(setting, "0") == 0)) return;
    dsp->name = simd_name();
    svc_dsp_deblock_simd(dsp);
    svc_dsp_distortion_simd(dsp);
    svc_dsp_inter_simd(dsp);
    svc_dsp_intra_simd(dsp);
    svc_dsp_quantise_simd(dsp);
    svc_dsp_resample_simd(dsp);
    svc_dsp_transform_simd(dsp);
#endif
}

bool svc_has_avx512(void) {
#ifdef SVC_SIMD_AVX2
    return __builtin_cpu_supports("avx512f");
#else
    return false;
#endif
}
