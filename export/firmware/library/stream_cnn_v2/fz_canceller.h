/* Subtracting the mother's ECG as it arrives: cancelling/canceller.py. */
#ifndef FZ_CANCELLER_H
#define FZ_CANCELLER_H

#include "fz_qrs_finder.h"
#include "fz_qrs_fit.h"

/* Samples past the end of a tick that its last QRS can reach. */
#define FZ_OVERHANG (FZ_CANCEL_BEFORE + FZ_CANCEL_QRS_REACH)
#define FZ_MOST_CYCLES (FZ_MOST_COMPLEXES + FZ_PHASES / (FZ_QRS_PEAK_REACH + 1) + 1)

/* All zeros is a fresh start. */
typedef struct {
    fz_qrs_finder finder;
    fz_mean_cycle cycles[FZ_MAX_FRAMES];
    fz_qrs_fit fit;
    fz_frame overhang[FZ_MAX_FRAMES][FZ_OVERHANG]; /* What fits add to the next residual. */
    int beats[FZ_MOST_CYCLES], n_beats;            /* Those whose cycle is not over. */
    unsigned live;                                 /* A bit for each lead, in the last tick. */
} fz_canceller;

/* `leads` holds FZ_CANCEL_DELAY earlier samples and then the new tick. Writes what is left of its
 * first FZ_TICK samples without her, and zeroes both where a lead was flat.
 */
void fz_cancel(fz_canceller *self, const fz_leads *leads, const fz_leads *residual);

/* `leads` has a bit for each lead of the part. */
void fz_canceller_forget(fz_canceller *self, int part, unsigned leads);

#endif
