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

void svc_dsp_init(SvcDsp *dsp) {
    svc_dsp_init_portable(dsp);
}
