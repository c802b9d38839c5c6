/* The ridge regression is solved by QR. Her beats are nearly alike and can be a thousand times the
 * noise, so the normal equations would need twice the digits of a float.
 */
#include "fz_qrs_fit.h"

#define PAST FZ_CANCEL_PAST_BEATS
#define QRS_START (FZ_CANCEL_BEFORE - FZ_CANCEL_QRS_REACH)

/* The columns are the past beats, the slope of the mean, and then what they are to explain. */
enum { SLOPE = PAST, TARGET, COLUMNS };

/* The upper half of R, row by row. */
#define CELLS FZ_CELLS(COLUMNS)

static fz_frame slope_at(const fz_frame *mean)
{
    fz_frame slope = {{0.0f}};

    fz_accumulate(&slope, &mean[1], 0.5f);
    fz_accumulate(&slope, &mean[-1], -0.5f);
    return slope;
}

/* Takes four more equations into R, by a Householder reflection for each column. */
static void absorb(float factor[CELLS], fz_frame columns[COLUMNS])
{
    for (int column = 0; column < TARGET; column++) {
        const fz_frame own = columns[column];
        const float length = sqrtf(*factor * *factor + fz_dot(&own, &own));
        const float head = *factor + length, gain = 1.0f / (length * head);

        *factor++ = length;
        for (fz_frame *other = columns + column + 1; other < columns + COLUMNS; other++, factor++) {
            const float amount = (head * *factor + fz_dot(&own, other)) * gain;
            *factor = amount * head - *factor;
            fz_accumulate(other, &own, -amount);
        }
    }
}

static void absorb_sample(const fz_qrs_fit *self, const fz_mean_cycle *cycles,
                          const fz_metric *metric, const fz_leads *leads, int start, int at,
                          float factor[CELLS])
{
    const int n_parts = leads->n_parts;
    fz_frame given[COLUMNS][FZ_MAX_FRAMES], whitened[COLUMNS];

    for (int part = 0; part < n_parts; part++) {
        const fz_frame *const mean = &cycles[part].mean[QRS_START + at];
        for (int beat = 0; beat < PAST; beat++) {
            given[beat][part] = self->past[part][beat][at];
        }
        given[SLOPE][part] = slope_at(mean);
        given[TARGET][part] = leads->parts[part][start + at];
        fz_accumulate(&given[TARGET][part], mean, -1.0f);
    }
    for (int part = 0; part < n_parts; part++) {
        for (int column = 0; column < COLUMNS; column++) {
            whitened[column] = fz_mix(&metric->whitening, part, given[column], n_parts);
        }
        absorb(factor, whitened);
    }
}

static float *row_of(float factor[CELLS], int row)
{
    return factor + CELLS - FZ_CELLS(COLUMNS - row);
}

static void solve(float factor[CELLS], float amounts[FZ_QRS_TERMS])
{
    for (int row = TARGET - 1; row >= 0; row--) {
        const float *const own = row_of(factor, row);
        const float explained = fz_inner(own + 1, amounts + row + 1, TARGET - 1 - row);
        const float amount = (own[TARGET - row] - explained) / own[0];
        amounts[row] = isfinite(amount) ? amount : 0.0f;
    }
}

FZ_OWN_FRAME void fz_fit_qrs(const fz_qrs_fit *self, const fz_mean_cycle *cycles,
                             const fz_metric *metric, const fz_leads *leads, int start,
                             float amounts[FZ_QRS_TERMS])
{
    const float ridge = FZ_CANCEL_FIT_RIDGE * FZ_QRS_SAMPLES * fz_max((float)metric->n_live, 1.0f);
    float factor[CELLS] = {0.0f};

    for (int row = 0; row < TARGET; row++) {
        *row_of(factor, row) = sqrtf(ridge);
    }
    for (int at = 0; at < FZ_QRS_SAMPLES; at++) {
        absorb_sample(self, cycles, metric, leads, start, at, factor);
    }
    solve(factor, amounts);
}

fz_frame fz_fitted_qrs(const fz_qrs_fit *self, const fz_mean_cycle *cycles,
                       const float amounts[FZ_QRS_TERMS], int part, int at)
{
    const fz_frame *const mean = &cycles[part].mean[QRS_START + at];
    const fz_frame slope = slope_at(mean);
    fz_frame sum = *mean;

    fz_accumulate(&sum, &slope, amounts[SLOPE]);
    for (int beat = 0; beat < PAST; beat++) {
        fz_accumulate(&sum, &self->past[part][beat][at], amounts[beat]);
    }
    return sum;
}

void fz_keep_qrs(fz_qrs_fit *self, const fz_leads *leads, int start)
{
    for (int part = 0; part < leads->n_parts; part++) {
        for (int at = 0; at < FZ_QRS_SAMPLES; at++) {
            self->past[part][self->oldest][at] = leads->parts[part][start + at];
        }
    }
    self->oldest = (self->oldest + 1) % PAST;
}

void fz_qrs_fit_forget(fz_qrs_fit *self, int part, unsigned leads)
{
    for (int beat = 0; beat < PAST; beat++) {
        fz_clear_leads(self->past[part][beat], FZ_QRS_SAMPLES, leads);
    }
}
