/* What each model provides: frames at FZ_FS to the network's input, and its output to beats.
 * The model's fz_pipeline.h defines the struct and FZ_FLUSH_TICKS. Times are as in fz_time.h.
 */
#ifndef FZ_PIPELINE_API_H
#define FZ_PIPELINE_API_H

#include <stdbool.h>
#include <stdint.h>

#include "fz_beats.h"
#include "fz_frame.h"
#include "fz_pipeline.h"

/* `self` is all zeros. */
void fz_pipeline_init(fz_pipeline *self, int n_leads);

/* Takes FZ_FRAMES_FOR(n_leads) frames of one moment. Once it returns true, a tick is complete, and
 * the next three functions are called in turn.
 */
bool fz_pipeline_put(fz_pipeline *self, const fz_frame *frames);

/* Returns the network's input. */
const int8_t *fz_pipeline_encode(fz_pipeline *self);

/* `end` is where the recording ends, or FZ_NEVER. */
void fz_pipeline_decode(fz_pipeline *self, const int8_t *outputs, float end, fz_beats *beats);

void fz_pipeline_end_tick(fz_pipeline *self);

/* After the last tick, decides all that is still open. */
void fz_pipeline_finish(fz_pipeline *self, fz_beats *beats);

#endif
