/* What a model's decoder hands to the shared stages: `Beats` in zoo/decoders/base.py. */
#ifndef FZ_BEATS_H
#define FZ_BEATS_H

#include "fz_time.h"

/* Beats that have become final, in rising order. */
typedef struct {
    float fetal[FZ_MOST_FETAL], confidence[FZ_MOST_FETAL];
    float maternal[FZ_MOST_MATERNAL];
    int n_fetal, n_maternal;
    float final; /* No earlier beat will follow. */
} fz_beats;

#endif
