/* Peaks, timed between samples, weighed by rhythm, gated by presence: stream_cnn_v2/decoder.py. */
#ifndef FZ_DECODER_H
#define FZ_DECODER_H

#include <stdbool.h>

#include "fz_aligner.h"
#include "fz_rhythm.h"
#include "fz_view.h"

/* The last frames of a tick, which are judged with the next. */
#define FZ_KEPT_FRAMES (2 * FZ_DECODER_PEAK_FRAMES)

/* Needed only while a tick is decoded. */
typedef union {
    struct {
        float logits[FZ_OUTPUTS][FZ_KEPT_FRAMES + FZ_FRAMES];
        fz_template matched;
    } peaks;
    fz_rhythm_work rhythm;
} fz_decoder_work;

typedef struct {
    fz_aligner aligner;
    fz_rhythm rhythm;
    float logits[FZ_OUTPUTS][FZ_KEPT_FRAMES];
    float start, now; /* The recording's start, and the time up to which it has been searched. */
    float last_maternal, evidence;
    float presence; /* The probability of a fetus in the last second. */
} fz_decoder;

/* `self` must be all zeros. */
void fz_decoder_init(fz_decoder *self);

/* `end` is where the recording ends, or FZ_NEVER. */
void fz_decoder_step(fz_decoder *self, const fz_view *view, const int8_t head[FZ_HEAD_VALUES],
                     float end, fz_decoder_work *work, fz_beats *beats);

/* Decides all that is still open. */
void fz_decoder_finish(fz_decoder *self, fz_decoder_work *work, fz_beats *beats);

void fz_decoder_end_tick(fz_decoder *self);

#endif
