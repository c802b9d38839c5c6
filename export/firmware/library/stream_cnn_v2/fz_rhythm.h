/* The probability of each candidate beat, given its neighbours: stream_cnn_v2/rhythm.py.
 *
 * A state is a beat together with the one before it. In state 0, the rhythm starts at the beat.
 * In state n, the beat before is the nth of those that were recent when it came.
 */
#ifndef FZ_RHYTHM_H
#define FZ_RHYTHM_H

#include <stdint.h>

#include "fz_beats.h"

/* The factors on a beat's odds, as they were when it came. */
typedef struct {
    float steady, skip, irregular;
} fz_factors;

typedef struct {
    float odds;
    fz_factors factors;
    float weights[FZ_RHYTHM_STATES]; /* Of all sequences that end in each state. */
    uint8_t n_states;
    uint8_t n_recent; /* How many were recent when it came. */
} fz_candidate;

typedef struct {
    fz_candidate kept[FZ_RHYTHM_KEPT]; /* Those that are recent or undecided, the oldest first. */
    /* Their times come after those of FZ_RHYTHM_STATES earlier ones, to which states may refer. */
    float times[FZ_RHYTHM_STATES + FZ_RHYTHM_KEPT];
    int count, first_recent, first_undecided;
    float stopped; /* The weight of all sequences that ended before the recent candidates. */
    fz_factors factors;
} fz_rhythm;

/* Needed only within fz_rhythm_decide. */
typedef struct {
    float probabilities[FZ_RHYTHM_KEPT][FZ_RHYTHM_STATES];
} fz_rhythm_work;

/* `self` must be all zeros. */
void fz_rhythm_init(fz_rhythm *self);

/* Sets how much the rhythm counts from now on, by the log odds of a fetus. */
void fz_rhythm_weigh(fz_rhythm *self, float presence);

/* Takes a candidate later than all before it. */
void fz_rhythm_add(fz_rhythm *self, float time, float odds);

/* Closes the open candidates before `before`, and writes those more probable than `least`. */
void fz_rhythm_decide(fz_rhythm *self, float before, float now, float least, fz_rhythm_work *work,
                      fz_beats *beats);

void fz_rhythm_end_tick(fz_rhythm *self);

#endif
