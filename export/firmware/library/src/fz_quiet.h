/* Where a tick holds only noise: `quiet_weights` in data_prep/views/conditioning.py. */
#ifndef FZ_QUIET_H
#define FZ_QUIET_H

#include "fz_frame.h"

/* Each stretch of FZ_WEIGHT_FRAME samples has one weight. */
#define FZ_STRETCHES (FZ_TICK / FZ_WEIGHT_FRAME)

/* The weights are near 1 between maternal beats, and near 0 on them and where all is flat. */
void fz_weigh_quiet(const fz_leads *leads, float quiet[FZ_STRETCHES]);

#endif
