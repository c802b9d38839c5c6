/* The mother's running mean cycle: `_by_phase` and `_mean_cycles` in cancelling/canceller.py. */
#ifndef FZ_MEAN_CYCLE_H
#define FZ_MEAN_CYCLE_H

#include "fz_frame.h"

#define FZ_PHASES (FZ_CANCEL_BEFORE + FZ_CANCEL_AFTER + 1)

/* Samples of a tick that lie in one cycle. */
typedef struct {
    int start, count;
    int phase; /* Of the first. */
} fz_span;

/* For four leads. All zeros is a fresh start. */
typedef struct {
    fz_frame mean[FZ_PHASES], weights[FZ_PHASES];
    fz_frame earlier[2][FZ_PHASES]; /* The last two values at each phase, the latest first. */
    fz_frame weight;                /* Of all the ticks so far. */
    int n_seen;                     /* The phases before this one have had a value. */
} fz_mean_cycle;

/* Takes the mean out of a span of `residual`, but for the QRS, which is fitted instead. */
void fz_subtract_waves(const fz_mean_cycle *self, fz_span span, fz_frame *residual);

/* `level` is each lead's usual peak power. */
void fz_mean_cycle_learn(fz_mean_cycle *self, const fz_frame *leads, const fz_span *spans,
                         int n_spans, const fz_frame *level);

/* `leads` has a bit for each. */
void fz_mean_cycle_forget(fz_mean_cycle *self, unsigned leads);

#endif
