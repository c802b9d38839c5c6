#include "fz_noise.h"

#include <stdbool.h>
#include <string.h>

/* block[i].lead[j] is the weighted sum of first's lead i times second's lead j. Each stretch of
 * equal weight is summed by itself, which loses fewer digits: whitening magnifies their loss.
 */
static void correlate(const fz_frame *first, const fz_frame *second,
                      const float quiet[FZ_STRETCHES], fz_frame block[FZ_LEADS])
{
    memset(block, 0, FZ_LEADS * sizeof *block);
    for (int stretch = 0; stretch < FZ_STRETCHES; stretch++) {
        fz_frame row0 = {{0.0f}}, row1 = row0, row2 = row0, row3 = row0;
        FZ_UNROLL(10)
        for (int at = 0; at < FZ_WEIGHT_FRAME; at++, first++, second++) {
            fz_accumulate(&row0, second, first->lead[0]);
            fz_accumulate(&row1, second, first->lead[1]);
            fz_accumulate(&row2, second, first->lead[2]);
            fz_accumulate(&row3, second, first->lead[3]);
        }
        fz_accumulate(&block[0], &row0, quiet[stretch]);
        fz_accumulate(&block[1], &row1, quiet[stretch]);
        fz_accumulate(&block[2], &row2, quiet[stretch]);
        fz_accumulate(&block[3], &row3, quiet[stretch]);
    }
}

void fz_measure_noise(fz_frame *const *parts, int count, const float quiet[FZ_STRETCHES],
                      float *covariance)
{
    float total = 0.0f;

    for (unsigned at = 0; at < FZ_TICK; at++) {
        total += quiet[at / FZ_WEIGHT_FRAME];
    }
    const float share = 1.0f / fz_max(total, FZ_LEAST_WEIGHT);
    for (int part = 0; part < count; part++) {
        for (int other = 0; other <= part; other++) {
            fz_frame block[FZ_LEADS];
            correlate(parts[part], parts[other], quiet, block);
            for (int i = 0; i < FZ_LEADS; i++) {
                for (int j = 0; j < (other < part ? FZ_LEADS : i + 1); j++) {
                    covariance[fz_cell(part * FZ_LEADS + i, other * FZ_LEADS + j)] =
                        block[i].lead[j] * share;
                }
            }
        }
    }
}

static float power_of(const fz_noise_model *model, const float *covariance, int lead)
{
    const int channel = model->n_channels - model->n_leads + lead;
    return covariance[fz_cell(channel, channel)];
}

void fz_blend_noise(const fz_noise_model *model, float *past, float *covariance, float *gains)
{
    const int cells = FZ_CELLS(model->n_channels), n_past = model->n_past;
    float shares[FZ_PAST_WEIGHTS_COUNT], total = 1.0f;
    bool live[FZ_MAX_LEADS];

    for (int lead = 0; lead < model->n_leads; lead++) {
        live[lead] = power_of(model, covariance, lead) > FZ_LEAST_POWER;
    }
    for (int age = 0; age < n_past; age++) {
        float excess = 0.0f;
        for (int lead = 0; lead < model->n_leads; lead++) {
            if (live[lead]) {
                const float limit = FZ_PAST_LIMIT * power_of(model, covariance, lead);
                excess = fz_max(excess, power_of(model, past + age * cells, lead) / limit);
            }
        }
        const float counted = excess > 0.0f ? model->past_weights[age] : 0.0f;
        shares[age] = counted / fz_max(excess, 1.0f);
        total += counted;
    }
    for (int at = 0; at < cells; at++) {
        float younger = covariance[at], sum = younger;
        for (int age = 0; age < n_past; age++) {
            const float older = past[age * cells + at];
            sum += shares[age] * older;
            past[age * cells + at] = younger;
            younger = older;
        }
        covariance[at] = sum / total;
    }
    for (int lead = 0; lead < model->n_leads; lead++) {
        gains[lead] = live[lead] ? 1.0f / sqrtf(power_of(model, covariance, lead)) : 0.0f;
    }
}

void fz_to_correlation(const fz_noise_model *model, const float *gains, float ridge, float *matrix)
{
    for (int row = 0; row < model->n_channels; row++) {
        for (int column = 0; column <= row; column++) {
            *matrix++ *= gains[row % model->n_leads] * gains[column % model->n_leads];
        }
        matrix[-1] += ridge;
    }
}
