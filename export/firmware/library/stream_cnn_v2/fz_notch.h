/* Baseline and mains hum, removed by one fixed recursive filter: cancelling/notch.py. */
#ifndef FZ_NOTCH_H
#define FZ_NOTCH_H

#include <stdbool.h>

#include "fz_hum_limiter.h"

#define FZ_NOTCHES (FZ_NOTCH_POLES_COUNT / 2)

/* For four leads. All zeros is a fresh start. */
typedef struct {
    fz_frame last;  /* The sample before the tick, as it came. */
    fz_frame scale; /* Powers of two that bring each lead near 1; 0 until it has varied. */
    fz_frame high_pass[2], notches[FZ_NOTCHES][4];
    fz_hum_limiter limiters[FZ_LEADS];
    bool primed;
} fz_notch;

/* Scales and filters a tick in place, and zeroes a flat lead. Returns a bit for each lead whose
 * scale has changed, so that its earlier ticks no longer compare with this one.
 */
unsigned fz_notch_run(fz_notch *self, fz_frame tick[FZ_TICK]);

#endif
