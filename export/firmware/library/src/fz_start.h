/* Spikes in the first seconds, which have no usual range yet: see data_prep/signal/spikes.py.
 *
 * Python holds those seconds back and judges them by each other. There is room here for only a few
 * samples, so those are judged by each other, and each later one by all before it.
 */
#ifndef FZ_START_H
#define FZ_START_H

#include <stdbool.h>

#include "fz_frame.h"

#define FZ_START_ROWS 16

typedef struct {
    float rows[FZ_START_ROWS][FZ_MAX_LEADS];
    fz_range ranges[FZ_MAX_LEADS]; /* Of each lead's samples so far, without spikes. */
    int outside[FZ_MAX_LEADS];     /* Its spikes in a row. */
    int longest;                   /* More of them are a lasting change. */
    int n_leads, n_held, n_seen, n_judged;
} fz_start;

/* `self` must be all zeros. */
void fz_start_init(fz_start *self, int n_leads, int rate_hz);

static inline bool fz_is_starting(const fz_start *self)
{
    return self->n_seen < self->n_judged;
}

/* Takes a sample of each lead. Returns how many `rows` are ready, with NaN for each spike. */
int fz_start_put(fz_start *self, const float *samples);

/* The same for the rows that are still held when a recording ends. */
int fz_start_finish(fz_start *self);

#endif
