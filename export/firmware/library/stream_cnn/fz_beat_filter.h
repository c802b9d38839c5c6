/* A matched filter that learns this fetus's beat: zoo/decoders/stream_cnn/beat_filter.py. */
#ifndef FZ_BEAT_FILTER_H
#define FZ_BEAT_FILTER_H

#include "fz_view.h"

/* All zeros is a fresh start. */
typedef struct {
    fz_frame shape_sum[FZ_FILTER_SHAPE_SAMPLES];
    fz_frame shape_weight;
    float height_sum, height_weight;
} fz_beat_filter;

/* The response to recent beats. */
float fz_beat_filter_height(const fz_beat_filter *self);

/* The response, in deviations of its own noise, up to FZ_FILTER_REACH before the tick's end. */
void fz_beat_filter_respond(const fz_beat_filter *self, const fz_view *view,
                            float response[FZ_TICK]);

/* Ages what was learnt by one tick. */
void fz_beat_filter_forget(fz_beat_filter *self);

/* Takes in the beat at view->leads[at]. */
void fz_beat_filter_learn(fz_beat_filter *self, const fz_view *view, int at, float weight);

void fz_beat_filter_measure(fz_beat_filter *self, float response, float weight);

#endif
