/* The covariance of the noise between maternal beats, as in conditioning.py's `Whitener`.
 *
 * A channel is a lead, or a lead at one lag. Matrices over channels are triangles: see fz_matrix.h.
 */
#ifndef FZ_NOISE_H
#define FZ_NOISE_H

#include "fz_matrix.h"
#include "fz_quiet.h"

/* Scaling keeps live leads far above this power, whose inverse is still a modest float. */
#define FZ_LEAST_POWER 0x1p-80f

/* The last `n_leads` channels are the leads themselves, and those before are their earlier lags. */
typedef struct {
    int n_channels, n_leads;
    const float *past_weights;
    int n_past; /* At most FZ_PAST_WEIGHTS_COUNT. */
} fz_noise_model;

/* Each of the `count` parts is a tick of four channels. */
void fz_measure_noise(fz_frame *const *parts, int count, const float quiet[FZ_STRETCHES],
                      float *covariance);

/* Blends the `past` covariances, the latest first, into this tick's, which joins them. Writes each
 * lead's inverse noise level, or 0 if it is flat in this tick.
 */
void fz_blend_noise(const fz_noise_model *model, float *past, float *covariance, float *gains);

/* Scales a covariance by each lead's gain, and adds the ridge. */
void fz_to_correlation(const fz_noise_model *model, const float *gains, float ridge, float *matrix);

#endif
