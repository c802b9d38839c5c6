/* Heart rates from beats, shown only where the beats earn trust: zoo/rates.py. */
#ifndef FZ_RATE_TRACKER_H
#define FZ_RATE_TRACKER_H

#include <stdbool.h>

#include "fz_beats.h"
#include "fz_lead_off.h"

#define FZ_USUAL_INTERVALS 3

/* A beat, with the rate and quality of the interval that it ends. */
typedef struct {
    float time, bpm, quality;
} fz_reading;

/* What it takes for beats to show a rate: `Trust` in zoo/decoders/base.py. */
typedef struct {
    float step, quality, slow_quality;
} fz_trust;

typedef struct {
    fz_reading readings[FZ_MOST_READINGS];
    float intervals[FZ_USUAL_INTERVALS];
    int n_readings, n_intervals;
    float quality;
    float steady_change; /* This and `trust` are fixed, but not the same for both hearts. */
    fz_trust trust;
} fz_pulse;

typedef struct {
    fz_pulse fetus, mother;
    int coincident;
    int next; /* The time of the next rates to send, in steps of 1 / FZ_RATES_RATE_HZ. */
} fz_rate_tracker;

void fz_rate_tracker_init(fz_rate_tracker *self);

/* Returns the time before which the rates are now certain. */
float fz_rate_tracker_take(fz_rate_tracker *self, const fz_beats *beats,
                           const fz_lead_off *lead_off);

/* The next readings, if their time is before `until`. An untrusted rate is NaN. */
bool fz_rate_tracker_next(fz_rate_tracker *self, float until, fz_reading *fetal,
                          fz_reading *maternal);

void fz_rate_tracker_end_tick(fz_rate_tracker *self);

#endif
