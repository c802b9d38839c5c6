#include "fz_start.h"

#include <stdbool.h>
#include <string.h>

#define HALF (FZ_START_ROWS / 2)
/* The held rows span far less than a second, and set-a's recorders settle over 400 such ranges. */
#define HELD_RATIO (16.0f * FZ_SPIKE_RATIO)

static const fz_range empty = {INFINITY, -INFINITY};

void fz_start_init(fz_start *self, int n_leads, int rate_hz)
{
    self->n_leads = n_leads;
    self->n_judged = FZ_START_S * rate_hz;
    self->longest = HALF + rate_hz / FZ_SLOTS_PER_S;
}

static void widen(fz_range *range, float sample)
{
    if (isfinite(sample)) {
        *range = (fz_range){fz_min(range->low, sample), fz_max(range->high, sample)};
    }
}

/* The range of the calmer half of the held rows that varies. */
static fz_range calmer_half(const fz_start *self, int lead)
{
    fz_range halves[] = {empty, empty};

    for (int row = 0; row < self->n_held; row++) {
        widen(&halves[row / HALF], self->rows[row][lead]);
    }
    const float first = halves[0].high - halves[0].low, second = halves[1].high - halves[1].low;
    if (!(second > 0.0f)) {
        return empty;
    }
    return halves[first > 0.0f && first < second ? 0 : 1];
}

static void judge(fz_start *self, int lead, float ratio, float *sample)
{
    fz_range *const range = &self->ranges[lead];
    const float reach = ratio * (range->high - range->low);
    const bool far = *sample < range->low - reach || *sample > range->high + reach;

    if (reach > 0.0f && far && self->outside[lead] < self->longest) {
        self->outside[lead]++;
        *sample = NAN;
    } else if (isfinite(*sample)) {
        self->outside[lead] = 0;
        widen(range, *sample);
    }
}

int fz_start_finish(fz_start *self)
{
    const int count = self->n_held;

    for (int lead = 0; lead < self->n_leads; lead++) {
        self->ranges[lead] = calmer_half(self, lead);
        for (int row = 0; row < count; row++) {
            judge(self, lead, HELD_RATIO, &self->rows[row][lead]);
        }
    }
    self->n_held = 0;
    return count;
}

int fz_start_put(fz_start *self, const float *samples)
{
    if (self->n_seen++ < FZ_START_ROWS) {
        memcpy(self->rows[self->n_held++], samples, (size_t)self->n_leads * sizeof *samples);
        return self->n_held < FZ_START_ROWS ? 0 : fz_start_finish(self);
    }
    for (int lead = 0; lead < self->n_leads; lead++) {
        const float sample = self->rows[0][lead] = samples[lead];
        if (sample >= self->ranges[lead].low && sample <= self->ranges[lead].high) {
            self->outside[lead] = 0;
        } else {
            judge(self, lead, FZ_SPIKE_RATIO, &self->rows[0][lead]);
        }
    }
    return 1;
}
