#include "fz_mean_cycle.h"

#include <stdbool.h>

void fz_subtract_waves(const fz_mean_cycle *self, fz_span span, fz_frame *residual)
{
    for (int at = 0; at < span.count; at++) {
        const int phase = span.phase + at;
        const int in_qrs = phase - (FZ_CANCEL_BEFORE - FZ_CANCEL_QRS_REACH);
        const float fitted =
            in_qrs >= 0 && in_qrs < FZ_QRS_TAPER_COUNT ? fz_qrs_taper[in_qrs] : 0.0f;
        fz_accumulate(&residual[span.start + at], &self->mean[phase], fitted - 1.0f);
    }
}

/* The power of what does not repeat from cycle to cycle. It changes nothing, so it finds the last
 * two values at a phase among this tick's earlier spans as well.
 */
static fz_frame measure_noise(const fz_mean_cycle *self, const fz_frame *leads,
                              const fz_span *spans, int n_spans)
{
    fz_frame sum = {{0.0f}};

    for (const fz_span *span = spans; span < spans + n_spans; span++) {
        for (int at = 0; at < span->count; at++) {
            const int phase = span->phase + at;
            const fz_frame *last = &self->earlier[0][phase], *before = &self->earlier[1][phase];
            bool seen = phase < self->n_seen;
            for (const fz_span *other = spans; other < span; other++) {
                if (phase >= other->phase && phase < other->phase + other->count) {
                    before = last;
                    last = &leads[other->start + phase - other->phase];
                    seen = true;
                }
            }
            for (int lead = 0; seen && lead < FZ_LEADS; lead++) {
                const float sample = leads[span->start + at].lead[lead];
                const float change =
                    sample - fz_median(last->lead[lead], before->lead[lead], sample);
                sum.lead[lead] += change * change;
            }
        }
    }
    return fz_scaled(&sum, 1.0f / FZ_TICK);
}

/* Ages the past, and returns this tick's weight. A tick with an artefact counts for little, and so
 * does a past in which the lead was off.
 */
static fz_frame age(fz_mean_cycle *self, const fz_frame *noise, const fz_frame *level)
{
    fz_frame kept, added;

    for (int lead = 0; lead < FZ_LEADS; lead++) {
        const float usual = level->lead[lead], past = self->weight.lead[lead];
        const float doubt = usual + FZ_CANCEL_NOISE_WEIGHT * noise->lead[lead];
        added.lead[lead] = usual > 0.0f ? 1.0f / doubt : 0.0f;
        kept.lead[lead] = FZ_CANCEL_CYCLE_KEPT / fz_max(past * usual / FZ_CANCEL_MOST_TICKS, 1.0f);
        self->weight.lead[lead] = past * kept.lead[lead] + added.lead[lead];
    }
    for (int phase = 0; phase < FZ_PHASES; phase++) {
        const fz_frame past = fz_product(&self->weights[phase], &kept);
        self->weights[phase] = past;
        fz_accumulate(&self->weights[phase], &added, FZ_CANCEL_PRIOR_WEIGHT);
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            if (self->weights[phase].lead[lead] > 0.0f) {
                self->mean[phase].lead[lead] *= past.lead[lead] / self->weights[phase].lead[lead];
            }
        }
    }
    return added;
}

/* The mean takes the median of the last three values, which one misplaced beat cannot spoil. */
static void learn_sample(fz_mean_cycle *self, int phase, const fz_frame *sample,
                         const fz_frame *added)
{
    const fz_frame last = self->earlier[0][phase], before = self->earlier[1][phase];

    self->earlier[1][phase] = last;
    self->earlier[0][phase] = *sample;
    if (phase >= self->n_seen) {
        self->n_seen = phase + 1;
        return;
    }
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        if (added->lead[lead] > 0.0f) {
            float *const mean = &self->mean[phase].lead[lead];
            const float value = fz_median(last.lead[lead], before.lead[lead], sample->lead[lead]);
            const float weight = self->weights[phase].lead[lead] += added->lead[lead];
            *mean += added->lead[lead] / weight * (value - *mean);
        }
    }
}

void fz_mean_cycle_learn(fz_mean_cycle *self, const fz_frame *leads, const fz_span *spans,
                         int n_spans, const fz_frame *level)
{
    const fz_frame noise = measure_noise(self, leads, spans, n_spans);
    const fz_frame added = age(self, &noise, level);

    for (const fz_span *span = spans; span < spans + n_spans; span++) {
        for (int at = 0; at < span->count; at++) {
            learn_sample(self, span->phase + at, &leads[span->start + at], &added);
        }
    }
}

void fz_mean_cycle_forget(fz_mean_cycle *self, unsigned leads)
{
    fz_clear_leads(self->mean, FZ_PHASES, leads);
    fz_clear_leads(self->weights, FZ_PHASES, leads);
    fz_clear_leads(self->earlier[0], FZ_PHASES, leads);
    fz_clear_leads(self->earlier[1], FZ_PHASES, leads);
    fz_clear_leads(&self->weight, 1, leads);
}
