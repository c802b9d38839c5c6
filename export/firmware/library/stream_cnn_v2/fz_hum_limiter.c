#include "fz_hum_limiter.h"

#include <string.h>

#include "fz_fir.h"

FZ_OWN_FRAME void fz_limit_hum(fz_hum_limiter *self, fz_frame tick[FZ_TICK], int lead)
{
    float hum[FZ_HUM_TAIL + FZ_TICK], hum_power = 0.0f, allowed = 0.0f;

    memcpy(hum, self->tail, sizeof self->tail);
    for (int at = 0; at < FZ_TICK; at++) {
        hum[FZ_HUM_TAIL + at] = tick[at].lead[lead];
    }
    memcpy(self->tail, hum + FZ_TICK, sizeof self->tail);
    fz_fir(hum, fz_hum_taps, FZ_HUM_TAPS_COUNT, hum, FZ_TICK);
    for (int at = 0; at < FZ_TICK; at++) {
        const float rest = tick[at].lead[lead] - hum[at];
        hum_power += hum[at] * hum[at];
        allowed += rest * rest;
    }
    allowed *= FZ_MOST_HUM;
    const float ratio = hum_power > allowed ? allowed / hum_power : 1.0f;
    const float before = self->share, share = 1.0f - ratio * ratio;

    self->share = share;
    for (int at = 0; (before > 0.0f || share > 0.0f) && at < FZ_TICK; at++) {
        const float faded = fz_min((float)(at + 1) / FZ_HUM_FADE, 1.0f);
        tick[at].lead[lead] -= hum[at] * (before + (share - before) * faded);
    }
}
