#include "fz_resampler.h"

#include <math.h>

static int32_t longer_step(const fz_resampler *self)
{
    return self->down > self->up ? self->down : self->up;
}

void fz_resampler_init(fz_resampler *self, int32_t up, int32_t down, int n_frames)
{
    self->n_frames = n_frames;
    self->up = up;
    self->down = down;
    self->half = (int)((FZ_RESAMPLE_REACH * longer_step(self) + up - 1) / up);
    self->due = (self->half + 1) * up;
    self->taps_due = -1;
    self->newest = 0;
    self->started = false;
}

void fz_resampler_put(fz_resampler *self, const fz_frame *input)
{
    if (!self->started) {
        for (int frame = 0; frame < self->n_frames; frame++) {
            for (int at = 0; at <= 2 * self->half; at++) {
                self->window[frame][at] = input[frame];
            }
        }
        self->started = true;
    }
    self->newest = self->newest < 2 * self->half ? self->newest + 1 : 0;
    for (int frame = 0; frame < FZ_MAX_FRAMES; frame++) {
        self->window[frame][self->newest] = input[frame];
    }
    self->due -= self->up;
}

/* Taps for every phase would take 41 KB at 2048 Hz, so they are read off one curve as needed. */
static void make_taps(fz_resampler *self)
{
    const int count = 2 * self->half + 1;
    const float points_per_step = (float)FZ_LOW_PASS_DENSITY / (float)longer_step(self);
    int32_t steps = -self->half * self->up - self->due;
    float total = 0.0f;

    for (int at = 0; at < count; at++, steps += self->up) {
        const float place = fabsf((float)steps) * points_per_step;
        const int point = (int)place;
        float tap = 0.0f;
        if (point < FZ_LOW_PASS_COUNT - 1) {
            const float slope = fz_low_pass[point + 1] - fz_low_pass[point];
            tap = fz_low_pass[point] + (place - (float)point) * slope;
        }
        self->taps[at] = tap;
        total += tap;
    }
    const float gain = 1.0f / total;
    for (int at = 0; at < count; at++) {
        self->taps[at] *= gain;
    }
    self->taps_due = self->due;
}

void fz_resampler_get(fz_resampler *self, fz_frame *output)
{
    const int recent = self->newest + 1, older = 2 * self->half + 1 - recent;

    if (self->taps_due != self->due) {
        make_taps(self);
    }
    self->due += self->down;
    for (int frame = 0; frame < FZ_MAX_FRAMES && frame < self->n_frames; frame++) {
        const fz_frame *const window = self->window[frame];
        fz_frame sum = fz_weighted_sum(window + recent, self->taps, 1, older);
        const fz_frame rest = fz_weighted_sum(window, self->taps + older, 1, recent);
        fz_accumulate(&sum, &rest, 1.0f);
        output[frame] = sum;
    }
}

float fz_resampler_backlog(const fz_resampler *self)
{
    return (float)((self->half + 1) * self->up - self->due) / (float)self->down;
}
