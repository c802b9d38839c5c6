/* A beam search over sequences of beats: zoo/decoders/stream_cnn/rhythm_search.py. */
#ifndef FZ_RHYTHM_H
#define FZ_RHYTHM_H

#include <stdint.h>

#include "fz_finder.h"

/* A tick offers its candidates, and at most one beat without a peak in each space around them.
 * Only those within the decision's lag have paths, and each has only so many.
 */
#define FZ_MOST_NEW_PATHS (FZ_RHYTHM_PATHS_PER_CANDIDATE * (2 * FZ_MOST_CANDIDATES + 1))
#define FZ_PATH_POOL (1 + FZ_MOST_NEW_PATHS * FZ_UNDECIDED_TICKS)

/* A sequence of beats, as its last beat and a link to the rest. Intervals of 0 are unknown. */
typedef struct {
    fz_candidate beat;
    float score, cost, interval, usual;
    int before; /* Its index in the pool, always lower than this path's own. */
} fz_sequence;

typedef struct {
    fz_sequence pool[FZ_PATH_POOL]; /* The first is the last beat that was decided. */
    int16_t open[FZ_RHYTHM_PATHS + FZ_MOST_NEW_PATHS]; /* The paths that may be continued. */
    int n_pool, n_open;
    float cap, skip, pause; /* The costs, less the discount. */
} fz_rhythm;

/* The best sequence since the last decision. Its first `n_final` beats are now decided. */
typedef struct {
    fz_sequence paths[FZ_MOST_FETAL];
    int n_paths, n_final;
} fz_chain;

void fz_rhythm_init(fz_rhythm *self);

/* The taller the beat filter, the less the rhythm is needed, and the less it may overrule. */
void fz_rhythm_discount(fz_rhythm *self, float height);

/* Takes a candidate later than all before it. */
void fz_rhythm_add(fz_rhythm *self, fz_candidate beat);

/* When the best sequence that still waits for a beat at `after` expects it, or FZ_NEVER. */
float fz_rhythm_due(const fz_rhythm *self, float after);

/* Settles on the best sequence up to the time `before`. */
void fz_rhythm_decide(fz_rhythm *self, float before, float now, fz_chain *chain);

void fz_rhythm_end_tick(fz_rhythm *self);

#endif
