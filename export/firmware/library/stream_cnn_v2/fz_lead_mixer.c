#include "fz_lead_mixer.h"

#if FZ_MAX_FRAMES > 1

#include <string.h>

#include "fz_mixing.h"

#define ALL FZ_MAX_LEADS
/* What is left of a unit vector under this length is rounding, and has no direction. */
#define LEAST_LENGTH 1e-5f

#if FZ_MIXER_PAST_WEIGHTS_COUNT > FZ_PAST_WEIGHTS_COUNT
#error "fz_blend_noise has room for as many past ticks as the whitener keeps."
#endif

static void apply(const fz_mixing *mixing, const fz_leads *leads, int n_outputs)
{
    for (int at = 0; at < FZ_TICK; at++) {
        const fz_frame given[] = {leads->parts[0][at], leads->parts[1][at]};
        for (int part = 0; part < n_outputs; part++) {
            leads->parts[part][at] = fz_mix(mixing, part, given, FZ_MAX_FRAMES);
        }
    }
}

FZ_OWN_FRAME static void whiten(fz_lead_mixer *self, const fz_leads *leads,
                                const fz_leads *residual)
{
    const fz_noise_model model = {ALL, ALL, fz_mixer_past_weights, FZ_MIXER_PAST_WEIGHTS_COUNT};
    float quiet[FZ_STRETCHES], covariance[FZ_CELLS(ALL)], gains[ALL];
    fz_mixing whitening;

    fz_weigh_quiet(residual, quiet);
    fz_measure_noise(residual->parts, FZ_MAX_FRAMES, quiet, covariance);
    fz_blend_noise(&model, self->past, covariance, gains);
    fz_decorrelate(&model, covariance, gains, FZ_RIDGE, &whitening);
    apply(&whitening, leads, FZ_MAX_FRAMES);
    apply(&whitening, residual, FZ_MAX_FRAMES);
}

/* The weighted mean of the values around one, within the tick. */
static float smooth(const float values[FZ_TICK], int at, const float *window, int size)
{
    const int start = at - size / 2;
    const int first = start < 0 ? -start : 0, end = start + size > FZ_TICK ? FZ_TICK - start : size;
    float share = end - first < size ? 0.0f : 1.0f;

    for (int tap = first; end - first < size && tap < end; tap++) {
        share += window[tap];
    }
    return fz_inner(values + (start + first), window + first, end - first) / share;
}

/* What the canceller leaves of her QRS is sharp too, so only the quiet samples count. */
FZ_OWN_FRAME static void follow_peaks(fz_lead_mixer *self, const fz_leads *white,
                                      const float quiet[FZ_STRETCHES])
{
    float power[FZ_TICK];

    for (int at = 0; at < FZ_TICK; at++) {
        const fz_frame *const first = &white->parts[0][at], *const second = &white->parts[1][at];
        power[at] = fz_dot(first, first) + fz_dot(second, second) + FZ_LEAST_WEIGHT;
    }
    for (int at = 0; at < FZ_CELLS(ALL); at++) {
        self->peaks[at] *= FZ_MIXER_KEPT;
    }
    for (int at = 0; at < FZ_TICK; at++) {
        const float ratio = smooth(power, at, fz_mixer_peak, FZ_MIXER_PEAK_COUNT) /
                            smooth(power, at, fz_mixer_background, FZ_MIXER_BACKGROUND_COUNT);
        const float excess = fz_clamp(ratio - 1.0f, 0.0f, FZ_MIXER_HIGHEST_PEAK);
        const float weight = excess * excess * quiet[at / FZ_WEIGHT_FRAME] / power[at];
        float sample[ALL], *cell = self->peaks;

        memcpy(sample, &white->parts[0][at], sizeof(fz_frame));
        memcpy(sample + FZ_LEADS, &white->parts[1][at], sizeof(fz_frame));
        for (int row = 0; weight > 0.0f && row < ALL; row++) {
            for (int column = 0; column <= row; column++) {
                *cell++ += weight * sample[row] * sample[column];
            }
        }
    }
}

/* Of a diagonalised matrix: the row of the largest eigenvalue, which is then struck out. */
static int take_largest(float *matrix, int size)
{
    int best = 0;

    for (int at = 1; at < size; at++) {
        best = matrix[at * (size + 1)] > matrix[best * (size + 1)] ? at : best;
    }
    matrix[best * (size + 1)] = -INFINITY;
    return best;
}

FZ_OWN_FRAME static void find_sharpest(const fz_lead_mixer *self, float best[FZ_LEADS][ALL])
{
    float matrix[ALL * ALL], vectors[ALL * ALL];

    fz_unfold(self->peaks, 0, ALL, matrix);
    fz_diagonalise(matrix, ALL, vectors);
    for (int at = FZ_LEADS - 1; at >= 0; at--) {
        memcpy(best[at], vectors + take_largest(matrix, ALL) * ALL, sizeof best[at]);
    }
}

/* Makes units[count] a unit vector at right angles to those before. False if nothing is left. */
static bool orthonormalise(fz_frame *units, int count)
{
    for (int pass = 0; pass < 2 * count; pass++) { /* A second round mends the rounding. */
        const fz_frame *const other = &units[pass % count];
        fz_accumulate(&units[count], other, -fz_dot(other, &units[count]));
    }
    const float length = sqrtf(fz_dot(&units[count], &units[count]));
    const float gain = 1.0f / fz_max(length, LEAST_LENGTH);
    units[count] = fz_scaled(&units[count], gain);
    return length > LEAST_LENGTH;
}

/* The rotation of `best` that is nearest to the old directions: U V' of their overlap's SVD.
 * turn[i].lead[j] is what best[i] adds to direction j.
 */
static void find_turn(fz_lead_mixer *self, float best[FZ_LEADS][ALL], fz_frame turn[FZ_LEADS])
{
    float gram[FZ_LEADS * FZ_LEADS], right[FZ_LEADS * FZ_LEADS];
    fz_frame overlap[FZ_LEADS], left[FZ_LEADS];

    for (int i = 0; i < FZ_LEADS; i++) {
        for (int j = 0; j < FZ_LEADS; j++) {
            overlap[i].lead[j] = fz_inner(best[i], self->directions[j], ALL);
        }
        for (int j = 0; j <= i; j++) {
            gram[i * FZ_LEADS + j] = gram[j * FZ_LEADS + i] = fz_dot(&overlap[i], &overlap[j]);
        }
    }
    fz_diagonalise(gram, FZ_LEADS, right);
    memset(turn, 0, FZ_LEADS * sizeof *turn);
    for (int k = 0; k < FZ_LEADS; k++) {
        const float *const vector = right + take_largest(gram, FZ_LEADS) * FZ_LEADS;
        left[k] = fz_weighted_sum(overlap, vector, 1, FZ_LEADS);
        /* A direction that is wholly new takes whichever place is free. */
        for (int axis = 0; !orthonormalise(left, k) && axis < FZ_LEADS; axis++) {
            memset(&left[k], 0, sizeof left[k]);
            left[k].lead[axis] = 1.0f;
        }
        for (int i = 0; i < FZ_LEADS; i++) {
            fz_accumulate(&turn[i], &left[k], vector[i]);
        }
    }
}

FZ_OWN_FRAME static void project(fz_lead_mixer *self, const fz_leads *leads,
                                 const fz_leads *residual)
{
    fz_frame turn[FZ_LEADS] = {{{1, 0, 0, 0}}, {{0, 1, 0, 0}}, {{0, 0, 1, 0}}, {{0, 0, 0, 1}}};
    float best[FZ_LEADS][ALL];
    fz_mixing mixing;

    find_sharpest(self, best);
    if (self->has_directions) {
        find_turn(self, best, turn);
    }
    for (int lead = 0; lead < ALL; lead++) {
        const fz_frame shares = {{best[0][lead], best[1][lead], best[2][lead], best[3][lead]}};
        mixing.weights[0][lead] = fz_weighted_sum(turn, shares.lead, 1, FZ_LEADS);
        for (int at = 0; at < FZ_LEADS; at++) {
            self->directions[at][lead] = mixing.weights[0][lead].lead[at];
        }
        self->has_directions = self->has_directions || self->peaks[fz_cell(lead, lead)] > 0.0f;
    }
    apply(&mixing, leads, 1);
    apply(&mixing, residual, 1);
}

void fz_mix_leads(fz_lead_mixer *self, const fz_leads *leads, const fz_leads *residual)
{
    float quiet[FZ_STRETCHES];

    fz_weigh_quiet(leads, quiet);
    whiten(self, leads, residual);
    follow_peaks(self, residual, quiet);
    project(self, leads, residual);
}

#endif
