#include "fz_aligner.h"

#include <string.h>

#define TAPS (2 * FZ_TIMING_REACH + 1)
#define SEARCH FZ_TIMING_SEARCH
/* Only keeps the mean finite. */
#define LEAST_WEIGHT 0x1p-100f

#if TAPS + FZ_PREDICTION_ORDER != FZ_BEAT_SAMPLES
#error "Whitening must leave the samples that are compared."
#endif

/* Whitening the mean, and then once more backwards, spares whitening the signal at each shift. */
static void match(const fz_aligner *self, const fz_whitener *whitener, fz_template *matched)
{
    fz_frame whitened[TAPS], share;
    float energy = 0.0f;

    for (int lead = 0; lead < FZ_LEADS; lead++) {
        share.lead[lead] = 1.0f / (self->weight.lead[lead] + LEAST_WEIGHT);
    }
    for (int at = 0; at < FZ_BEAT_SAMPLES; at++) {
        matched->taps[at] = fz_product(&self->sum[at], &share);
    }
    fz_whiten(whitener, matched->taps, whitened, TAPS);
    memset(matched->taps, 0, sizeof matched->taps);
    for (int at = 0; at < TAPS; at++) {
        energy += fz_dot(&whitened[at], &whitened[at]);
        for (int lag = 0; lag < FZ_LAGS; lag++) {
            for (int lead = 0; lead < FZ_LEADS; lead++) {
                matched->taps[at + lag].lead[lead] +=
                    fz_dot(&whitener->filters[lag][lead], &whitened[at]);
            }
        }
    }
    matched->length = sqrtf(energy);
    matched->precisions = fz_product(&whitener->gains, &whitener->gains);
}

FZ_OWN_FRAME void fz_aligner_start(fz_aligner *self, const fz_whitener *whitener, unsigned rescaled,
                                   fz_template *matched)
{
    fz_clear_leads(self->sum, FZ_BEAT_SAMPLES, rescaled);
    fz_clear_leads(&self->weight, 1, rescaled);
    match(self, whitener, matched);
    for (int at = 0; at < FZ_BEAT_SAMPLES; at++) {
        self->sum[at] = fz_scaled(&self->sum[at], FZ_TIMING_KEPT);
    }
    self->weight = fz_scaled(&self->weight, FZ_TIMING_KEPT);
    self->moves *= FZ_TIMING_KEPT;
    self->moved *= FZ_TIMING_KEPT;
}

/* Returns the best shift of the beat that starts at `first`, and writes the part of a sample. */
static int search(const fz_template *matched, const fz_frame *first, float *part)
{
    float all[2 * SEARCH + 3] = {0.0f}, *const responses = all + SEARCH + 1;
    float best_merit = -INFINITY;
    int best = 0;

    for (int shift = -SEARCH - 1; shift <= SEARCH + 1; shift++) {
        for (int at = 0; at < FZ_BEAT_SAMPLES; at++) {
            responses[shift] += fz_dot(&first[shift + at], &matched->taps[at]);
        }
    }
    for (int shift = -SEARCH; shift <= SEARCH; shift++) {
        const float cost = FZ_TIMING_PULL * (float)(shift * shift);
        const float merit = responses[shift] - matched->length * cost;
        if (merit > best_merit) {
            best_merit = merit;
            best = shift;
        }
    }
    *part = fz_vertex(responses + best);
    return best;
}

float fz_align(fz_aligner *self, const fz_template *matched, const fz_frame *residual, float sample,
               float weight)
{
    const fz_frame weights = fz_scaled(&matched->precisions, weight);
    int nearest = (int)(sample + FZ_TIMING_HALF_UP);

    if (matched->length > 0.0f) {
        float part;
        nearest += search(matched, residual + nearest - FZ_TIMING_BEFORE, &part);
        const float move = (float)nearest + part - sample;
        self->moves += weight * move;
        self->moved += weight;
        const float usual = self->moves / (self->moved + FZ_TIMING_PRIOR_BEATS);
        sample += move - usual + fz_clamp(usual, -FZ_TIMING_LEEWAY, FZ_TIMING_LEEWAY);
    }
    for (int at = 0; at < FZ_BEAT_SAMPLES; at++) {
        const fz_frame added = fz_product(&residual[nearest - FZ_TIMING_BEFORE + at], &weights);
        fz_accumulate(&self->sum[at], &added, 1.0f);
    }
    fz_accumulate(&self->weight, &weights, 1.0f);
    return sample;
}
