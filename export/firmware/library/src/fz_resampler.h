/* The device's rate to FZ_FS, with no delay in the output's times: data_prep/signal/resample.py. */
#ifndef FZ_RESAMPLER_H
#define FZ_RESAMPLER_H

#include <stdbool.h>
#include <stdint.h>

#include "fz_frame.h"

/* The highest rate sets the filter's memory. */
#ifndef FZ_MAX_RATE_HZ
#define FZ_MAX_RATE_HZ 4096
#endif
#define FZ_FASTEST_HZ (FZ_MAX_RATE_HZ > FZ_FS ? FZ_MAX_RATE_HZ : FZ_FS)
#define FZ_RESAMPLER_MAX_TAPS (2 * ((FZ_RESAMPLE_REACH * FZ_FASTEST_HZ + FZ_FS - 1) / FZ_FS) + 1)

/* Time is counted in steps: `up` from one input to the next, and `down` between outputs. */
typedef struct {
    int32_t up, down;
    int32_t due;        /* Steps from the window's centre to the next output. */
    int32_t taps_due;   /* The value of `due` that `taps` were made for. */
    int half, newest, n_frames;
    bool started;
    float taps[FZ_RESAMPLER_MAX_TAPS];
    fz_frame window[FZ_MAX_FRAMES][FZ_RESAMPLER_MAX_TAPS]; /* Rings of 2 * half + 1 inputs. */
} fz_resampler;

/* The input rate is FZ_FS * down / up. Of FZ_MAX_FRAMES frames, `n_frames` are in use. */
void fz_resampler_init(fz_resampler *self, int32_t up, int32_t down, int n_frames);

/* After each put, call fz_resampler_get for as long as fz_resampler_ready. */
void fz_resampler_put(fz_resampler *self, const fz_frame *input);
void fz_resampler_get(fz_resampler *self, fz_frame *output);

static inline bool fz_resampler_ready(const fz_resampler *self)
{
    return self->due < self->up;
}

/* How far the end of the input is past the next output, in outputs. */
float fz_resampler_backlog(const fz_resampler *self);

#endif
