/* Baseline and mains removal, a tick at a time: `clean` and `arrange` in conditioning.py. */
#ifndef FZ_CLEANER_H
#define FZ_CLEANER_H

#include <stdbool.h>

#include "fz_quiet.h"

#define FZ_CLEANER_SPAN (FZ_TICK + 2 * FZ_HIGH_PASS_REACH)

/* All zeros but for `n_frames` is a fresh start. */
typedef struct {
    fz_frame held[FZ_MAX_FRAMES][FZ_CLEANER_SPAN];
    int n_held, n_frames;
    fz_frame scale[FZ_MAX_FRAMES]; /* Powers of two that bring each lead near 1; 0 while flat. */
    bool arranged;
    int order[FZ_LEADS];
    fz_frame sign;
} fz_cleaner;

/* Takes the frames of one moment at FZ_FS. Once it returns true, fz_cleaner_run must come next. */
bool fz_cleaner_put(fz_cleaner *self, const fz_frame *frames);

/* Writes a tick of arranged leads, and their quiet weights. Returns true if a lead's scale has
 * changed, so that earlier ticks no longer compare with it.
 */
bool fz_cleaner_run(fz_cleaner *self, fz_frame leads[FZ_TICK], fz_frame scratch[FZ_TICK],
                    float quiet[FZ_STRETCHES]);

#endif
