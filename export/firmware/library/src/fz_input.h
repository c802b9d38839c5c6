/* Samples as they come to frames with no gap, spike or large offset: gaps.py and spikes.py in
 * data_prep/signal. The spikes of the first seconds are left to fz_start.h.
 */
#ifndef FZ_INPUT_H
#define FZ_INPUT_H

#include "fz_frame.h"
#include "fz_lead_off.h"

typedef struct {
    fz_range past[3];         /* The last seconds that were not flat, the latest first. */
    fz_range second, quarter; /* The present ones, so far. */
    fz_range limits;          /* A sample outside them is a spike. */
    fz_range seen;            /* The part of `quarter` within the limits. */
    float last, offset;
} fz_lead;

typedef struct {
    fz_lead leads[FZ_MAX_LEADS];
    fz_frame frames[FZ_MAX_FRAMES]; /* Each lead's last usable sample, less its offset. */
    uint64_t phase, phase_step, slot_length;
    unsigned varied, present; /* A bit for each lead, in the present slot. */
    int n_leads, slot;
    fz_lead_off lead_off;
} fz_input;

/* `self` must be all zeros. */
void fz_input_init(fz_input *self, int n_leads, uint32_t rate_hz, uint32_t rate_divisor);

/* Takes a sample of each lead, of which any may be NaN, and updates `frames`. */
void fz_input_put(fz_input *self, const float *samples);

void fz_input_finish(fz_input *self);

#endif
