/* The embedding rule of Meerwald and Uhl. */
#include <stdlib.h>

#include "dsp/families.h"

void svc_embed4x4(int16_t levels[16], int16_t applied[16], const int16_t amounts[16],
                  const uint8_t *thresholds) {
    static const uint8_t everywhere[16];
    if (!thresholds) thresholds = everywhere;
    for (int i = 0; i < 16; i++) {
        int16_t host = levels[i], amount = amounts[i];
        int16_t marked = dsp_saturate(host + (abs(host) >= thresholds[i] ? amount : 0));
        applied[i] = (int16_t)(marked - host);
        levels[i] = marked;
    }
}
