/* Scaling and whitening by the quiet samples of the last ticks: `Whitener` in conditioning.py. */
#ifndef FZ_WHITENER_H
#define FZ_WHITENER_H

#include "fz_noise.h"

#define FZ_LAGS (FZ_PREDICTION_ORDER + 1)
#define FZ_LAGGED (FZ_LAGS * FZ_LEADS)

/* All zeros is a fresh start. */
typedef struct {
    float past[FZ_PAST_WEIGHTS_COUNT * FZ_CELLS(FZ_LAGGED)];
    fz_frame filters[FZ_LAGS][FZ_LEADS]; /* What each lagged lead adds to the output. */
    fz_frame gains;                      /* Inverse noise levels; 0 for a flat lead. */
} fz_whitener;

/* Makes this tick's filters and gains. `leads` starts FZ_PREDICTION_ORDER frames before it. */
void fz_whitener_fit(fz_whitener *self, fz_frame *leads, const float quiet[FZ_STRETCHES]);

/* Whitens `count` frames. `leads` starts FZ_PREDICTION_ORDER frames before them. */
void fz_whiten(const fz_whitener *self, const fz_frame *leads, fz_frame *whitened, int count);

#endif
