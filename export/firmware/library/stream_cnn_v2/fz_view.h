/* From frames at FZ_FS to the network's input, and what the decoder needs: cancelling/view.py. */
#ifndef FZ_VIEW_H
#define FZ_VIEW_H

#include <stdbool.h>

#include "fz_canceller.h"
#include "fz_features.h"
#include "fz_lead_mixer.h"
#include "fz_memory.h"
#include "fz_notch.h"

#define FZ_HELD (FZ_CANCEL_DELAY + FZ_TICK)

/* Needed only while a tick is worked on. */
typedef union {
#if FZ_MAX_FRAMES > 1
    fz_frame more_residual[FZ_TICK]; /* Of leads 5 to 8, until they are mixed. */
#endif
    int8_t input[FZ_MODEL_INPUT_SIZE];
} fz_view_work;

/* All zeros but for `n_parts` is a fresh start. */
typedef struct {
    /* The end of the last whitened tick, and then leads 1 to 4 as the canceller takes them. Once
     * those are encoded, their first tick gives way to the whitened one, which the memories read.
     */
    fz_frame signal[FZ_MEMORY_LAG + FZ_HELD];
#if FZ_MAX_FRAMES > 1
    fz_frame more_signal[FZ_HELD];
    fz_lead_mixer mixer;
#endif
    fz_frame residual[FZ_DECODER_PAST + FZ_TICK];
    int n_parts, n_new;
    unsigned rescaled; /* A bit for each lead of `residual` whose past this tick has dropped. */
    fz_notch notches[FZ_MAX_FRAMES];
    fz_canceller canceller;
    fz_whitener whitener;
    fz_features features;
    fz_memory memories[FZ_MEMORIES];
} fz_view;

/* Takes the frames of one moment. Once it returns true, the other functions are called in turn. */
bool fz_view_put(fz_view *self, const fz_frame *frames);

/* Leaves the network's input in `work`. */
void fz_view_encode(fz_view *self, fz_view_work *work);

void fz_view_learn(fz_view *self, const int8_t outputs[FZ_MODEL_OUTPUT_SIZE]);

void fz_view_end_tick(fz_view *self);

#endif
