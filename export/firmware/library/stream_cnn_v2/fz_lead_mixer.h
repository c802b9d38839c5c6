/* Five to eight leads to the network's four: cancelling/lead_mixer.py. */
#ifndef FZ_LEAD_MIXER_H
#define FZ_LEAD_MIXER_H

#include <stdbool.h>

#include "fz_frame.h"
#include "fz_matrix.h"

/* All zeros is a fresh start. */
typedef struct {
    float past[FZ_MIXER_PAST_WEIGHTS_COUNT * FZ_CELLS(FZ_MAX_LEADS)]; /* Of the noise. */
    float peaks[FZ_CELLS(FZ_MAX_LEADS)];                              /* Their covariance. */
    float directions[FZ_LEADS][FZ_MAX_LEADS];
    bool has_directions;
} fz_lead_mixer;

/* Mixes both alike, into their first parts. Only a build for 8 leads has it. */
void fz_mix_leads(fz_lead_mixer *self, const fz_leads *leads, const fz_leads *residual);

#endif
