#include "fz_canceller.h"

#include <string.h>

#include "fz_scale.h"

#define DELAY FZ_CANCEL_DELAY
/* A fit to the other leads can put anything on a flat one. Squares of this are still floats. */
#define LARGEST_FIT (0x1p10f * FZ_SCALE_LEEWAY)

#if DELAY != FZ_CANCEL_BEFORE + FZ_QRS_DELAY || DELAY > FZ_TICK || FZ_OVERHANG > DELAY || \
    FZ_CANCEL_QRS_REACH >= FZ_CANCEL_BEFORE || FZ_CANCEL_QRS_REACH >= FZ_CANCEL_AFTER
#error "Each QRS and its cycle's start must lie within the samples that are held."
#endif

/* Writes each lead's inverse noise level, and returns a bit for each that is not flat. */
FZ_OWN_FRAME static unsigned measure_noise(const fz_leads *tick, float *gains, fz_metric *metric)
{
    const int count = tick->n_parts * FZ_LEADS;
    const fz_noise_model model = {count, count, NULL, 0};
    float quiet[FZ_STRETCHES], covariance[FZ_CELLS(FZ_MAX_LEADS)];
    unsigned live = 0;

    fz_weigh_quiet(tick, quiet);
    fz_measure_noise(tick->parts, tick->n_parts, quiet, covariance);
    fz_blend_noise(&model, NULL, covariance, gains);
    fz_decorrelate(&model, covariance, gains, FZ_CANCEL_LEAD_RIDGE, &metric->whitening);
    metric->n_live = 0;
    for (int lead = 0; lead < count; lead++) {
        if (gains[lead] > 0.0f) {
            live |= 1u << lead;
            metric->n_live++;
        }
    }
    return live;
}

FZ_OWN_FRAME static void subtract_qrs(fz_canceller *self, const fz_metric *metric,
                                      const fz_leads *leads, int start, const fz_leads *residual)
{
    float amounts[FZ_QRS_TERMS];

    fz_fit_qrs(&self->fit, self->cycles, metric, leads, start, amounts);
    for (int part = 0; part < leads->n_parts; part++) {
        for (int at = 0; at < FZ_QRS_SAMPLES; at++) {
            const int sample = start + at;
            fz_frame fitted = fz_fitted_qrs(&self->fit, self->cycles, amounts, part, at);
            for (int lead = 0; lead < FZ_LEADS; lead++) {
                fitted.lead[lead] = fz_clamp(fitted.lead[lead], -LARGEST_FIT, LARGEST_FIT);
            }
            fz_accumulate(sample < FZ_TICK ? &residual->parts[part][sample]
                                           : &self->overhang[part][sample - FZ_TICK],
                          &fitted, -fz_qrs_taper[at]);
        }
    }
    fz_keep_qrs(&self->fit, leads, start);
}

/* Splits the tick among the beats' cycles, and keeps the beats that the next tick needs. */
static int find_spans(fz_canceller *self, fz_span spans[FZ_MOST_CYCLES])
{
    const int n_beats = self->n_beats;
    int count = 0;

    self->n_beats = 0;
    for (int at = 0; at < n_beats; at++) {
        const int beat = self->beats[at], first = beat - FZ_CANCEL_BEFORE;
        const int start = first > 0 ? first : 0;
        /* A P wave goes before the T wave that it overlaps. */
        const int limit = at + 1 < n_beats ? self->beats[at + 1] - FZ_CANCEL_BEFORE : FZ_TICK;
        const int end = first + FZ_PHASES < limit ? first + FZ_PHASES : limit;
        if (start < end) {
            spans[count++] = (fz_span){start, end - start, start - first};
        }
        if (first + FZ_PHASES > FZ_TICK && self->n_beats + FZ_MOST_COMPLEXES < FZ_MOST_CYCLES) {
            self->beats[self->n_beats++] = beat - FZ_TICK;
        }
    }
    return count;
}

FZ_OWN_FRAME static void subtract_waves(fz_canceller *self, const fz_leads *leads,
                                        const fz_leads *residual)
{
    fz_span spans[FZ_MOST_CYCLES];
    const int n_spans = find_spans(self, spans);

    for (int part = 0; part < leads->n_parts; part++) {
        for (int at = 0; at < n_spans; at++) {
            fz_subtract_waves(&self->cycles[part], spans[at], residual->parts[part]);
        }
        fz_mean_cycle_learn(&self->cycles[part], leads->parts[part], spans, n_spans,
                            &self->finder.levels[part]);
    }
}

/* Each mask has a bit for each lead: the first samples are the last tick's. */
static void clear_flat(const fz_leads *leads, unsigned was_live, unsigned live)
{
    for (int part = 0; part < leads->n_parts; part++) {
        fz_clear_leads(leads->parts[part], DELAY, ~was_live >> part * FZ_LEADS);
        fz_clear_leads(leads->parts[part] + DELAY, FZ_TICK - DELAY, ~live >> part * FZ_LEADS);
    }
}

FZ_OWN_FRAME void fz_cancel(fz_canceller *self, const fz_leads *leads, const fz_leads *residual)
{
    fz_leads tick = *leads;
    float gains[FZ_MAX_LEADS];
    fz_metric metric;

    for (int part = 0; part < leads->n_parts; part++) {
        tick.parts[part] += DELAY;
    }
    const unsigned live = measure_noise(&tick, gains, &metric);
    int *const found = self->beats + self->n_beats;
    const int n_found = fz_find_complexes(&self->finder, &tick, gains, residual, found);

    for (int part = 0; part < leads->n_parts; part++) {
        memcpy(residual->parts[part], leads->parts[part], FZ_TICK * sizeof(fz_frame));
        for (int at = 0; at < FZ_OVERHANG; at++) {
            fz_accumulate(&residual->parts[part][at], &self->overhang[part][at], 1.0f);
        }
    }
    memset(self->overhang, 0, sizeof self->overhang);
    for (int at = 0; at < n_found; at++) {
        found[at] += DELAY;
        subtract_qrs(self, &metric, leads, found[at] - FZ_CANCEL_QRS_REACH, residual);
    }
    self->n_beats += n_found;
    subtract_waves(self, leads, residual);

    clear_flat(leads, self->live, live);
    clear_flat(residual, self->live, live);
    self->live = live;
}

void fz_canceller_forget(fz_canceller *self, int part, unsigned leads)
{
    fz_clear_leads(self->finder.peaks[part], FZ_QRS_LEVEL_TICKS, leads);
    fz_clear_leads(self->overhang[part], FZ_OVERHANG, leads);
    fz_mean_cycle_forget(&self->cycles[part], leads);
    fz_qrs_fit_forget(&self->fit, part, leads);
    self->live &= ~(leads << part * FZ_LEADS);
}
