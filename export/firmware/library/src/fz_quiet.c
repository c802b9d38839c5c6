#include "fz_quiet.h"

#include <string.h>

static float median(const float values[FZ_STRETCHES])
{
    float sorted[FZ_STRETCHES];

    memcpy(sorted, values, sizeof sorted);
    fz_sort(sorted, FZ_STRETCHES);
    return sorted[FZ_STRETCHES / 2];
}

/* The mean square of each stretch, over the live leads, each in units of its mean size. */
static void measure_energy(const fz_leads *leads, float energy[FZ_STRETCHES])
{
    int live = 0;

    memset(energy, 0, FZ_STRETCHES * sizeof *energy);
    for (int part = 0; part < leads->n_parts; part++) {
        const fz_frame *const frames = leads->parts[part];
        fz_frame gain = {{0.0f}};
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            float size = 0.0f;
            for (int at = 0; at < FZ_TICK; at++) {
                size += fabsf(frames[at].lead[lead]);
            }
            if (size > FZ_TICK * FZ_SMALLEST) {
                gain.lead[lead] = FZ_TICK / size;
                live++;
            }
        }
        for (int stretch = 0; stretch < FZ_STRETCHES; stretch++) {
            float sum = energy[stretch];
            for (int at = 0; at < FZ_WEIGHT_FRAME; at++) {
                const fz_frame scaled = fz_product(&frames[stretch * FZ_WEIGHT_FRAME + at], &gain);
                sum += fz_dot(&scaled, &scaled);
            }
            energy[stretch] = sum;
        }
    }
    for (int stretch = 0; live > 0 && stretch < FZ_STRETCHES; stretch++) {
        energy[stretch] /= (float)(live * FZ_WEIGHT_FRAME);
    }
}

void fz_weigh_quiet(const fz_leads *leads, float quiet[FZ_STRETCHES])
{
    float energy[FZ_STRETCHES];

    measure_energy(leads, energy);
    const float loud = FZ_LOUD_RATIO * fz_max(median(energy), FZ_LEAST_USUAL_ENERGY);
    for (int stretch = 0; stretch < FZ_STRETCHES; stretch++) {
        const float own = energy[stretch];
        const float before = stretch > 0 ? energy[stretch - 1] : 0.0f;
        const float after = stretch + 1 < FZ_STRETCHES ? energy[stretch + 1] : 0.0f;
        const float loudness = fz_max(own, FZ_FLANK_SHARE * fz_max(before, after)) / loud;
        quiet[stretch] = own / (own + FZ_FLAT_ENERGY) / (1.0f + loudness * loudness);
    }
}
