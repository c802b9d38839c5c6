#include "fz_beat_filter.h"

#include <math.h>
#include <string.h>

/* The mean size of normal noise over its deviation: the square root of 2 / pi. */
#define MEAN_SIZE 0.79788456f
/* These only keep the sums finite. */
#define LEAST_WEIGHT 0x1p-100f
#define LARGEST_RESPONSE 0x1p40f

float fz_beat_filter_height(const fz_beat_filter *self)
{
    return fz_max(self->height_sum, 0.0f) / (self->height_weight + FZ_FILTER_HEIGHT_PRIOR);
}

static void make_taps(const fz_beat_filter *self, const fz_whitener *whitener,
                      fz_frame taps[FZ_FILTER_TAPS])
{
    fz_frame shape[FZ_FILTER_SHAPE_SAMPLES], share;

    for (int lead = 0; lead < FZ_LEADS; lead++) {
        share.lead[lead] = 1.0f / (self->shape_weight.lead[lead] + LEAST_WEIGHT);
    }
    for (int at = 0; at < FZ_FILTER_SHAPE_SAMPLES; at++) {
        shape[at] = fz_product(&self->shape_sum[at], &share);
    }
    fz_whiten(whitener, shape, taps, FZ_FILTER_TAPS);
}

void fz_beat_filter_respond(const fz_beat_filter *self, const fz_view *view,
                            float response[FZ_TICK])
{
    const float *const quiet = view->quiet + FZ_FINDER_PAST - FZ_FILTER_REACH;
    fz_frame taps[FZ_FILTER_TAPS];
    float size = 0.0f, total_quiet = 0.0f;

    make_taps(self, &view->whitener, taps);
    memset(response, 0, FZ_TICK * sizeof *response);
    for (int tap = 0; tap < FZ_FILTER_TAPS; tap++) {
        const fz_frame weights = taps[tap];
        for (int at = 0; at < FZ_TICK; at++) {
            response[at] += fz_dot(&view->whitened[at + tap], &weights);
        }
    }
    for (int at = 0; at < FZ_TICK; at++) {
        size += fabsf(response[at]) * quiet[at];
        total_quiet += quiet[at];
    }
    if (!isfinite(size) || size < LEAST_WEIGHT) {
        memset(response, 0, FZ_TICK * sizeof *response);
        return;
    }
    const float gain = MEAN_SIZE * total_quiet / size;
    for (int at = 0; at < FZ_TICK; at++) {
        response[at] = fz_clamp(response[at] * gain, -LARGEST_RESPONSE, LARGEST_RESPONSE);
    }
}

void fz_beat_filter_forget(fz_beat_filter *self)
{
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        for (int at = 0; at < FZ_FILTER_SHAPE_SAMPLES; at++) {
            self->shape_sum[at].lead[lead] *= FZ_DECODER_SHAPE_KEPT;
        }
        self->shape_weight.lead[lead] *= FZ_DECODER_SHAPE_KEPT;
    }
    self->height_sum *= FZ_DECODER_HEIGHT_KEPT;
    self->height_weight *= FZ_DECODER_HEIGHT_KEPT;
}

void fz_beat_filter_learn(fz_beat_filter *self, const fz_view *view, int at, float weight)
{
    const fz_frame *const beat = view->leads + at - FZ_FILTER_SHAPE_BEFORE;
    const fz_frame precision = fz_product(&view->whitener.gains, &view->whitener.gains);

    for (int sample = 0; sample < FZ_FILTER_SHAPE_SAMPLES; sample++) {
        const fz_frame weighted = fz_product(&beat[sample], &precision);
        fz_accumulate(&self->shape_sum[sample], &weighted, weight);
    }
    fz_accumulate(&self->shape_weight, &precision, weight);
}

void fz_beat_filter_measure(fz_beat_filter *self, float response, float weight)
{
    self->height_sum += weight * response;
    self->height_weight += weight;
}
