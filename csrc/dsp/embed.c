/* The embedding rule of Meerwald and Uhl. */
#include "dsp/families.h"

void svc_embed4x4(int16_t levels[restrict 16], int16_t applied[restrict 16],
                  const int16_t amounts[restrict 16], const uint8_t *restrict thresholds) {
    static const uint8_t everywhere[16];
    if (!thresholds) thresholds = everywhere;
    /* In 16 bits throughout, so that it takes two vectors. */
    SVC_VECTORISED
    for (int i = 0; i < 16; i++) {
        int16_t host = levels[i], amount = amounts[i], threshold = thresholds[i];
        int16_t most = (int16_t)(INT16_MAX - (host > 0 ? host : 0));
        int16_t least = (int16_t)(INT16_MIN - (host < 0 ? host : 0));
        amount = amount > most ? most : amount;
        amount = amount < least ? least : amount;
        applied[i] = ((host >= threshold) | (host <= (int16_t)-threshold)) ? amount : 0;
        levels[i] = (int16_t)(host + applied[i]);
    }
}
