/* The leads' rows of the network's input: the end of `_piece` in cancelling/view.py. */
#ifndef FZ_FEATURES_H
#define FZ_FEATURES_H

#include "fz_tensors.h"
#include "fz_whitener.h"

/* All zeros is a fresh start. */
typedef struct {
    fz_frame past[FZ_BAND_PASS_COUNT - 1]; /* Whitened, but not yet band-passed. */
} fz_features;

/* Writes the rows. `signal` holds the leads, and is left with the whitened residual as the network
 * sees it. FZ_PREDICTION_ORDER frames before `residual` are read too.
 */
void fz_encode_leads(fz_features *self, const fz_whitener *whitener, const fz_frame *residual,
                     fz_frame signal[FZ_TICK], int8_t rows[FZ_LEAD_VALUES]);

#endif
