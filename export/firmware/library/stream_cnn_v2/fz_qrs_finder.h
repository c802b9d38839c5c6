/* Where to cancel: the large, wide complexes, which are the mother's: cancelling/qrs_finder.py. */
#ifndef FZ_QRS_FINDER_H
#define FZ_QRS_FINDER_H

#include "fz_frame.h"

#define FZ_QRS_KEPT_POWER (FZ_QRS_SMOOTHING_COUNT - 1 + 2 * FZ_QRS_PEAK_REACH)
#define FZ_MOST_COMPLEXES (FZ_TICK / (FZ_QRS_PEAK_REACH + 1) + 1)

/* All zeros is a fresh start. */
typedef struct {
    fz_frame peaks[FZ_MAX_FRAMES][FZ_QRS_LEVEL_TICKS]; /* The largest powers, the latest first. */
    fz_frame levels[FZ_MAX_FRAMES];                    /* The usual ones; 0 for a flat lead. */
    float power[FZ_QRS_KEPT_POWER];
} fz_qrs_finder;

/* Takes a tick, the samples before which are still in place, and each lead's inverse noise level.
 * Writes each QRS's sample, from -FZ_QRS_DELAY on, and returns how many there are.
 */
int fz_find_complexes(fz_qrs_finder *self, const fz_leads *tick, const float *gains,
                      const fz_leads *scratch, int found[FZ_MOST_COMPLEXES]);

#endif
