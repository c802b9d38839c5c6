#include "fz_qrs_finder.h"

#include <stdbool.h>
#include <string.h>

#include "fz_fir.h"
#include "fz_noise.h"

#define TICKS FZ_QRS_LEVEL_TICKS
#define REACH FZ_QRS_PEAK_REACH

/* Writes the low-passed leads' power, and returns its peak. */
static fz_frame measure_power(const fz_frame *tick, fz_frame power[FZ_TICK])
{
    const fz_frame *const first = tick - (FZ_QRS_LOW_PASS_COUNT - 1);
    fz_frame peak = {{0.0f}};

    for (int at = 0; at < FZ_TICK; at++) {
        const fz_frame low = fz_weighted_sum(first + at, fz_qrs_low_pass, 1, FZ_QRS_LOW_PASS_COUNT);
        power[at] = fz_product(&low, &low);
        FZ_UNROLL(4)
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            peak.lead[lead] = fz_max(peak.lead[lead], power[at].lead[lead]);
        }
    }
    return peak;
}

/* The median of the peaks that are not 0. Of two in the middle, it is the lower. */
static float level_of(const fz_frame peaks[TICKS], int lead)
{
    float values[TICKS];
    int live = 0;

    for (int age = 0; age < TICKS; age++) {
        values[age] = peaks[age].lead[lead];
        live += values[age] > 0.0f ? 1 : 0;
    }
    fz_sort(values, TICKS);
    return peaks->lead[lead] > 0.0f ? values[TICKS - 1 - live / 2] : 0.0f;
}

/* Follows each lead's level, and adds up the leads' power as a share of those levels. */
static void join_leads(fz_qrs_finder *self, const fz_leads *tick, const float *gains,
                       const fz_leads *powers, float joined[FZ_TICK])
{
    fz_frame precisions[FZ_MAX_FRAMES];
    float total = 0.0f;

    for (int part = 0; part < tick->n_parts; part++) {
        fz_frame *const peaks = self->peaks[part];
        memmove(peaks + 1, peaks, (TICKS - 1) * sizeof *peaks);
        peaks[0] = measure_power(tick->parts[part], powers->parts[part]);
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            const float gain = gains[part * FZ_LEADS + lead];
            if (!(gain > 0.0f && peaks->lead[lead] > FZ_LEAST_POWER)) {
                peaks->lead[lead] = 0.0f;
            }
            precisions[part].lead[lead] = gain * gain;
            self->levels[part].lead[lead] = level_of(peaks, lead);
        }
        total += fz_dot(&self->levels[part], &precisions[part]);
    }
    const float share = total > 0.0f ? 1.0f / total : 1.0f;
    memset(joined, 0, FZ_TICK * sizeof *joined);
    for (int part = 0; part < tick->n_parts; part++) {
        const fz_frame weights = fz_scaled(&precisions[part], share);
        for (int at = 0; at < FZ_TICK; at++) {
            joined[at] += fz_dot(&weights, &powers->parts[part][at]);
        }
    }
}

/* Of equal values, the first is the largest. */
static bool is_largest(const float *middle)
{
    for (int distance = 1; distance <= REACH; distance++) {
        if (!(*middle > middle[-distance] && *middle >= middle[distance])) {
            return false;
        }
    }
    return true;
}

FZ_OWN_FRAME int fz_find_complexes(fz_qrs_finder *self, const fz_leads *tick, const float *gains,
                                   const fz_leads *scratch, int found[FZ_MOST_COMPLEXES])
{
    float power[FZ_QRS_KEPT_POWER + FZ_TICK];
    int count = 0;

    memcpy(power, self->power, sizeof self->power);
    join_leads(self, tick, gains, scratch, power + FZ_QRS_KEPT_POWER);
    memcpy(self->power, power + FZ_TICK, sizeof self->power);
    fz_fir(power, fz_qrs_smoothing, FZ_QRS_SMOOTHING_COUNT, power, FZ_TICK + 2 * REACH);
    for (int at = 0; at < FZ_TICK && count < FZ_MOST_COMPLEXES; at++) {
        if (power[REACH + at] > FZ_QRS_LEAST_POWER && is_largest(power + REACH + at)) {
            found[count++] = at - FZ_QRS_DELAY;
        }
    }
    return count;
}
