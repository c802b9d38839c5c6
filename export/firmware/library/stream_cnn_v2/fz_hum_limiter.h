/* Wide notches, while the narrow ones leave more hum than signal: cancelling/hum_limiter.py. */
#ifndef FZ_HUM_LIMITER_H
#define FZ_HUM_LIMITER_H

#include "fz_frame.h"

#define FZ_HUM_TAIL (FZ_HUM_TAPS_COUNT - 1)

/* For one lead. All zeros is a fresh start. */
typedef struct {
    float tail[FZ_HUM_TAIL]; /* The samples before the tick, as they came. */
    float share;             /* Of the hum, that was taken out at the end of the last tick. */
} fz_hum_limiter;

void fz_limit_hum(fz_hum_limiter *self, fz_frame tick[FZ_TICK], int lead);

#endif
