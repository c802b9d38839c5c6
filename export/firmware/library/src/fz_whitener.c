#include "fz_whitener.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

/* The lagged leads before this index predict those from it on. */
#define PRESENT (FZ_LAGGED - FZ_LEADS)
/* The cleaner keeps live leads far above this power, whose inverse is still a modest float. */
#define LEAST_POWER 0x1p-80f
#define MOST_SWEEPS 8

/* Symmetric matrices are kept as their lower triangle, row by row. */
static inline int cell(int row, int column)
{
    return row * (row + 1) / 2 + column;
}

static float power_of(const float covariance[FZ_TRIANGLE], int lead)
{
    return covariance[cell(PRESENT + lead, PRESENT + lead)];
}

/* block[i].lead[j] is the weighted sum of first's lead i times second's lead j. Each stretch of
 * equal weight is summed by itself, which loses fewer digits: whitening magnifies their loss.
 */
static void correlate(const fz_frame *first, const fz_frame *second, const float quiet[FZ_TICK],
                      fz_frame block[FZ_LEADS])
{
    memset(block, 0, FZ_LEADS * sizeof *block);
    for (int start = 0; start < FZ_TICK; start += FZ_WEIGHT_FRAME) {
        fz_frame row0 = {{0.0f}}, row1 = row0, row2 = row0, row3 = row0;
        for (int at = start; at < start + FZ_WEIGHT_FRAME; at++) {
            fz_accumulate(&row0, &second[at], first[at].lead[0]);
            fz_accumulate(&row1, &second[at], first[at].lead[1]);
            fz_accumulate(&row2, &second[at], first[at].lead[2]);
            fz_accumulate(&row3, &second[at], first[at].lead[3]);
        }
        fz_accumulate(&block[0], &row0, quiet[start]);
        fz_accumulate(&block[1], &row1, quiet[start]);
        fz_accumulate(&block[2], &row2, quiet[start]);
        fz_accumulate(&block[3], &row3, quiet[start]);
    }
}

static void measure(const fz_frame *leads, const float quiet[FZ_TICK],
                    float covariance[FZ_TRIANGLE])
{
    float total = 0.0f;

    for (int at = 0; at < FZ_TICK; at++) {
        total += quiet[at];
    }
    const float share = 1.0f / fz_max(total, FZ_LEAST_WEIGHT);
    for (int lag = 0; lag < FZ_LAGS; lag++) {
        for (int other = 0; other <= lag; other++) {
            fz_frame block[FZ_LEADS];
            correlate(leads + lag, leads + other, quiet, block);
            for (int i = 0; i < FZ_LEADS; i++) {
                for (int j = 0; j < (other < lag ? FZ_LEADS : i + 1); j++) {
                    covariance[cell(lag * FZ_LEADS + i, other * FZ_LEADS + j)] =
                        block[i].lead[j] * share;
                }
            }
        }
    }
}

/* Keeps this tick's covariance for later ones, and blends the earlier ones into it. */
static void blend_past(fz_whitener *self, float covariance[FZ_TRIANGLE], const bool live[FZ_LEADS])
{
    float shares[FZ_PAST_WEIGHTS_COUNT], total = 1.0f;

    for (int age = 0; age < FZ_PAST_WEIGHTS_COUNT; age++) {
        float excess = 0.0f;
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            if (live[lead]) {
                const float limit = FZ_PAST_LIMIT * power_of(covariance, lead);
                excess = fz_max(excess, power_of(self->past[age], lead) / limit);
            }
        }
        const float counted = excess > 0.0f ? fz_past_weights[age] : 0.0f;
        shares[age] = counted / fz_max(excess, 1.0f);
        total += counted;
    }
    for (int at = 0; at < FZ_TRIANGLE; at++) {
        float younger = covariance[at], sum = younger;
        for (int age = 0; age < FZ_PAST_WEIGHTS_COUNT; age++) {
            const float past = self->past[age][at];
            sum += shares[age] * past;
            self->past[age][at] = younger;
            younger = past;
        }
        covariance[at] = sum / total;
    }
}

/* Cholesky's factorisation of the first PRESENT columns, in place. It leaves the covariance of
 * the prediction's error in the last FZ_LEADS.
 */
static void factorise(float matrix[FZ_TRIANGLE])
{
    for (int row = 0; row < FZ_LAGGED; row++) {
        float *const own = matrix + cell(row, 0);
        /* No true pivot is under the ridge, but rounding can take one there after an artefact. */
        const float least = fz_max(FZ_RIDGE, FZ_LAGGED * FLT_EPSILON * own[row]);
        for (int column = 0; column <= row; column++) {
            const float *const other = matrix + cell(column, 0);
            float rest = own[column];
            for (int at = 0; at < column && at < PRESENT; at++) {
                rest -= own[at] * other[at];
            }
            if (column < PRESENT) {
                rest = column < row ? rest / other[column] : sqrtf(fz_max(rest, least));
            }
            own[column] = rest;
        }
    }
}

/* error[i].lead[j]: what lagged lead i adds to the error in predicting lead j. */
static void find_error_filter(const float factor[FZ_TRIANGLE], fz_frame error[FZ_LAGGED])
{
    memset(error, 0, FZ_LAGGED * sizeof *error);
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        error[PRESENT + lead].lead[lead] = 1.0f;
    }
    for (int column = PRESENT - 1; column >= 0; column--) {
        const float gain = -1.0f / factor[cell(column, column)];
        for (int row = column + 1; row < FZ_LAGGED; row++) {
            fz_accumulate(&error[column], &error[row], gain * factor[cell(row, column)]);
        }
    }
}

static void turn(float *a, float *b, float cosine, float sine)
{
    const float old_a = *a;
    *a = cosine * old_a - sine * *b;
    *b = sine * old_a + cosine * *b;
}

/* One of Jacobi's rotations. False if matrix[p][q] was negligible already. */
static bool rotate(fz_frame matrix[FZ_LEADS], fz_frame vectors[FZ_LEADS], int p, int q)
{
    const float off = matrix[p].lead[q], pp = matrix[p].lead[p], qq = matrix[q].lead[q];

    if (!(fabsf(off) > FLT_EPSILON * sqrtf(fabsf(pp * qq)))) {
        return false;
    }
    const float ratio = (qq - pp) / (2.0f * off);
    const float size = 1.0f / (fabsf(ratio) + sqrtf(ratio * ratio + 1.0f));
    const float cosine = 1.0f / sqrtf(size * size + 1.0f);
    const float sine = (ratio < 0.0f ? -size : size) * cosine;
    for (int at = 0; at < FZ_LEADS; at++) {
        turn(&matrix[at].lead[p], &matrix[at].lead[q], cosine, sine);
    }
    for (int at = 0; at < FZ_LEADS; at++) {
        turn(&matrix[p].lead[at], &matrix[q].lead[at], cosine, sine);
        turn(&vectors[p].lead[at], &vectors[q].lead[at], cosine, sine);
    }
    matrix[p].lead[q] = matrix[q].lead[p] = 0.0f;
    return true;
}

/* The inverse square root of the error's covariance. */
static void find_zca(const float factor[FZ_TRIANGLE], fz_frame zca[FZ_LEADS])
{
    fz_frame matrix[FZ_LEADS], vectors[FZ_LEADS];
    bool moved = true;

    for (int i = 0; i < FZ_LEADS; i++) {
        for (int j = 0; j <= i; j++) {
            matrix[i].lead[j] = matrix[j].lead[i] = factor[cell(PRESENT + i, PRESENT + j)];
            vectors[i].lead[j] = vectors[j].lead[i] = i == j ? 1.0f : 0.0f;
        }
    }
    for (int sweep = 0; sweep < MOST_SWEEPS && moved; sweep++) {
        moved = false;
        for (int p = 0; p < FZ_LEADS; p++) {
            for (int q = p + 1; q < FZ_LEADS; q++) {
                moved = rotate(matrix, vectors, p, q) || moved;
            }
        }
    }
    memset(zca, 0, FZ_LEADS * sizeof *zca);
    for (int k = 0; k < FZ_LEADS; k++) {
        const float gain = 1.0f / sqrtf(fz_max(matrix[k].lead[k], FZ_RIDGE));
        for (int i = 0; i < FZ_LEADS; i++) {
            fz_accumulate(&zca[i], &vectors[k], gain * vectors[k].lead[i]);
        }
    }
}

FZ_OWN_FRAME void fz_whitener_fit(fz_whitener *self, const fz_frame *leads,
                                  const float quiet[FZ_TICK])
{
    float matrix[FZ_TRIANGLE];
    fz_frame error[FZ_LAGGED], zca[FZ_LEADS];
    float *const gains = self->gains.lead;
    bool live[FZ_LEADS];

    measure(leads, quiet, matrix);
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        live[lead] = power_of(matrix, lead) > LEAST_POWER;
    }
    blend_past(self, matrix, live);
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        gains[lead] = live[lead] ? 1.0f / sqrtf(power_of(matrix, lead)) : 0.0f;
    }
    for (int row = 0; row < FZ_LAGGED; row++) {
        for (int column = 0; column <= row; column++) {
            matrix[cell(row, column)] *= gains[row % FZ_LEADS] * gains[column % FZ_LEADS];
        }
        matrix[cell(row, row)] += FZ_RIDGE;
    }
    factorise(matrix);
    find_error_filter(matrix, error);
    find_zca(matrix, zca);
    for (int row = 0; row < FZ_LAGGED; row++) {
        const int lead = row % FZ_LEADS;
        for (int output = 0; output < FZ_LEADS; output++) {
            self->filters[row / FZ_LEADS][lead].lead[output] =
                fz_dot(&zca[output], &error[row]) * gains[lead];
        }
    }
}

void fz_whiten(const fz_whitener *self, const fz_frame *leads, fz_frame *whitened, int count)
{
    for (int at = 0; at < count; at++) {
        fz_frame sum = {{0.0f}};
        FZ_UNROLL(5)
        for (int lag = 0; lag < FZ_LAGS; lag++) {
            const fz_frame *const filters = self->filters[lag], *const frame = &leads[at + lag];
            fz_accumulate(&sum, &filters[0], frame->lead[0]);
            fz_accumulate(&sum, &filters[1], frame->lead[1]);
            fz_accumulate(&sum, &filters[2], frame->lead[2]);
            fz_accumulate(&sum, &filters[3], frame->lead[3]);
        }
        whitened[at] = sum;
    }
}
