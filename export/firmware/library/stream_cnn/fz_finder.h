/* Candidate beats of both hearts: zoo/decoders/stream_cnn/candidates.py. */
#ifndef FZ_FINDER_H
#define FZ_FINDER_H

#include <stdint.h>

#include "fz_beat_filter.h"
#include "fz_time.h"

enum { FZ_FETAL_LOGIT, FZ_MATERNAL_LOGIT, FZ_HEARTS };

typedef struct {
    float time, evidence, logit;
} fz_candidate;

/* What one tick adds. */
typedef struct {
    fz_candidate fetal[FZ_MOST_CANDIDATES];
    float maternal[FZ_MOST_MATERNAL];
    int n_fetal, n_maternal;
    float until, activity, height;
    float evidence[FZ_FINDER_FRAMES]; /* Of each frame of the second that ends at `until`. */
} fz_findings;

typedef struct {
    fz_beat_filter filter;
    float response[FZ_FINDER_PAST + FZ_TICK - FZ_FILTER_REACH];
    float logits[FZ_HEARTS][2 + FZ_FINDER_FRAMES]; /* The first two are the last tick's. */
    float last_maternal;
} fz_finder;

void fz_finder_init(fz_finder *self);

void fz_finder_step(fz_finder *self, const fz_view *view,
                    const int8_t outputs[FZ_FINDER_FRAMES * FZ_HEARTS], fz_findings *findings);

#endif
