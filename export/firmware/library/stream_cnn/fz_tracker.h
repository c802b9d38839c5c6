/* Findings to beats, each with a calibrated confidence: zoo/decoders/stream_cnn/tracking.py. */
#ifndef FZ_TRACKER_H
#define FZ_TRACKER_H

#include "fz_beats.h"
#include "fz_presence.h"

typedef struct {
    fz_rhythm rhythm;
    fz_presence presence;
    float start, now; /* The recording's start, and the time up to which it has been searched. */
    float activity[FZ_TRACKER_ACTIVITY_KEPT_COUNT];
    float clear_from; /* No beat without a peak is offered before this. */
    float ticks, past_support;
} fz_tracker;

void fz_tracker_init(fz_tracker *self);

/* `end` is where the recording ends, or FZ_NEVER. */
void fz_tracker_step(fz_tracker *self, const fz_findings *findings, float end, fz_beats *beats);

/* Decides all that is still open. */
void fz_tracker_finish(fz_tracker *self, fz_beats *beats);

void fz_tracker_end_tick(fz_tracker *self);

#endif
