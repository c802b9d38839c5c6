#include "fz_view.h"

#include <string.h>

#include "fz_profile.h"

/* Compression and quantisation in one search: the code is the number of thresholds passed. */
static int8_t encode(float value)
{
    const float *next = fz_feature_thresholds;

    FZ_UNROLL(8)
    for (int step = 128; step > 0; step /= 2) {
        if (value >= next[step - 1]) {
            next += step;
        }
    }
    return (int8_t)(INT8_MIN + (next - fz_feature_thresholds));
}

void fz_view_step(fz_view *self)
{
    fz_frame *const leads = self->leads + FZ_FINDER_PAST;
    fz_frame *const whitened = self->whitened + 2 * FZ_FILTER_REACH;
    float quiet[FZ_STRETCHES];
    int8_t *features = self->features;

    FZ_ENTER(FZ_STAGE_CLEAN);
    memmove(self->leads, self->leads + FZ_TICK, FZ_FINDER_PAST * sizeof *leads);
    memmove(self->quiet, self->quiet + FZ_TICK, FZ_FINDER_PAST * sizeof *quiet);
    memmove(self->whitened, self->whitened + FZ_TICK, 2 * FZ_FILTER_REACH * sizeof *whitened);
    self->rescaled = fz_cleaner_run(&self->cleaner, leads, whitened, quiet);
    for (unsigned at = 0; at < FZ_TICK; at++) {
        self->quiet[FZ_FINDER_PAST + at] = quiet[at / FZ_WEIGHT_FRAME];
    }
    if (self->rescaled) {
        memset(self->leads, 0, FZ_FINDER_PAST * sizeof *leads);
        memset(&self->whitener, 0, sizeof self->whitener);
    }

    FZ_ENTER(FZ_STAGE_WHITEN);
    fz_whitener_fit(&self->whitener, leads - FZ_PREDICTION_ORDER, quiet);
    fz_whiten(&self->whitener, leads - FZ_PREDICTION_ORDER, whitened, FZ_TICK);

    FZ_ENTER(FZ_STAGE_QUANTISE);
    for (int at = 0; at < FZ_TICK; at++, features += FZ_CHANNELS) {
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            features[lead] = encode(leads[at].lead[lead] * self->whitener.gains.lead[lead]);
            features[FZ_LEADS + lead] = encode(FZ_VIEW_WHITEN ? whitened[at].lead[lead] : 0.0f);
        }
    }
}
