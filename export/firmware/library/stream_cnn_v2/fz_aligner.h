/* Timing each beat against the mean of those before: zoo/decoders/stream_cnn_v2/timing.py. */
#ifndef FZ_ALIGNER_H
#define FZ_ALIGNER_H

#include "fz_whitener.h"

#define FZ_BEAT_SAMPLES (FZ_TIMING_BEFORE + FZ_TIMING_REACH + 1)

/* All zeros is a fresh start. */
typedef struct {
    fz_frame sum[FZ_BEAT_SAMPLES], weight;
    float moves, moved; /* The weighted sum of the beats' moves, and of their weights. */
} fz_aligner;

/* The mean beat as a matched filter for one tick's noise. */
typedef struct {
    fz_frame taps[FZ_BEAT_SAMPLES];
    fz_frame precisions; /* Weighing by them keeps artefacts out of the mean. */
    float length;
} fz_template;

/* Call once in each tick, before its beats. `rescaled` has a bit for each lead to forget. */
void fz_aligner_start(fz_aligner *self, const fz_whitener *whitener, unsigned rescaled,
                      fz_template *matched);

/* Returns the better sample of `residual` for a beat near `sample`, and adds it to the mean. */
float fz_align(fz_aligner *self, const fz_template *matched, const fz_frame *residual, float sample,
               float weight);

#endif
