/* Matrices that mix all the leads of one moment. */
#ifndef FZ_MIXING_H
#define FZ_MIXING_H

#include "fz_noise.h"

/* weights[part][lead] is what a lead adds to the four outputs of that part. */
typedef struct {
    fz_frame weights[FZ_MAX_FRAMES][FZ_MAX_LEADS];
} fz_mixing;

/* The mixing that scales leads by their gains and then decorrelates them (ZCA). It overwrites
 * their covariance.
 */
void fz_decorrelate(const fz_noise_model *model, float *covariance, const float *gains, float ridge,
                    fz_mixing *mixing);

/* One part of the output, from the `n_parts` frames of a moment. */
static inline fz_frame fz_mix(const fz_mixing *mixing, int part, const fz_frame *frames,
                              int n_parts)
{
    fz_frame sum = {{0.0f}};

    for (int at = 0; at < FZ_MAX_FRAMES && at < n_parts; at++) {
        fz_accumulate_mixed(&sum, &mixing->weights[part][at * FZ_LEADS], &frames[at]);
    }
    return sum;
}

#endif
