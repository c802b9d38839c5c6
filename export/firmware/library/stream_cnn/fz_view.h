/* From frames at FZ_FS to the network's input, and what the decoder needs: views/stream.py. */
#ifndef FZ_VIEW_H
#define FZ_VIEW_H

#include <stdbool.h>
#include <stdint.h>

#include "fz_cleaner.h"
#include "fz_whitener.h"

/* Each signal ends with the present tick. */
typedef struct {
    fz_cleaner cleaner;
    fz_whitener whitener;
    fz_frame leads[FZ_FINDER_PAST + FZ_TICK];
    float quiet[FZ_FINDER_PAST + FZ_TICK];
    fz_frame whitened[2 * FZ_FILTER_REACH + FZ_TICK];
    int8_t features[FZ_TICK * FZ_CHANNELS]; /* The network's input. */
    bool rescaled; /* The leads' scale changed with this tick, and their past was dropped. */
} fz_view;

/* Call when fz_cleaner_put has completed a tick. */
void fz_view_step(fz_view *self);

#endif
