#include "fz_whitener.h"

#include <float.h>
#include <string.h>

/* The lagged leads before this index predict those from it on. */
#define PRESENT (FZ_LAGGED - FZ_LEADS)
#define CELLS FZ_CELLS(FZ_LAGGED)

/* Cholesky's factorisation of the first PRESENT columns, in place. It leaves the covariance of
 * the prediction's error in the last FZ_LEADS.
 */
static void factorise(float matrix[CELLS])
{
    for (int row = 0; row < FZ_LAGGED; row++) {
        float *const own = matrix + fz_cell(row, 0);
        /* No true pivot is under the ridge, but rounding can take one there after an artefact. */
        const float least = fz_max(FZ_RIDGE, FZ_LAGGED * FLT_EPSILON * own[row]);
        for (int column = 0; column <= row; column++) {
            const float *const other = matrix + fz_cell(column, 0);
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
static void find_error_filter(const float factor[CELLS], fz_frame error[FZ_LAGGED])
{
    memset(error, 0, FZ_LAGGED * sizeof *error);
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        error[PRESENT + lead].lead[lead] = 1.0f;
    }
    for (int column = PRESENT - 1; column >= 0; column--) {
        const float gain = -1.0f / factor[fz_cell(column, column)];
        for (int row = column + 1; row < FZ_LAGGED; row++) {
            fz_accumulate(&error[column], &error[row], gain * factor[fz_cell(row, column)]);
        }
    }
}

FZ_OWN_FRAME void fz_whitener_fit(fz_whitener *self, fz_frame *leads,
                                  const float quiet[FZ_STRETCHES])
{
    const fz_noise_model model = {FZ_LAGGED, FZ_LEADS, fz_past_weights, FZ_PAST_WEIGHTS_COUNT};
    float matrix[CELLS], zca[FZ_LEADS * FZ_LEADS];
    fz_frame *lags[FZ_LAGS], error[FZ_LAGGED];

    for (int lag = 0; lag < FZ_LAGS; lag++) {
        lags[lag] = leads + lag;
    }
    fz_measure_noise(lags, FZ_LAGS, quiet, matrix);
    fz_blend_noise(&model, self->past, matrix, self->gains.lead);
    fz_to_correlation(&model, self->gains.lead, FZ_RIDGE, matrix);
    factorise(matrix);
    find_error_filter(matrix, error);
    fz_unfold(matrix, PRESENT, FZ_LEADS, zca);
    fz_inverse_root(zca, FZ_LEADS, FZ_RIDGE);
    for (int output = 0; output < FZ_LEADS; output++) {
        fz_frame mixture;
        memcpy(&mixture, zca + output * FZ_LEADS, sizeof mixture);
        for (int row = 0; row < FZ_LAGGED; row++) {
            const int lead = row % FZ_LEADS;
            self->filters[row / FZ_LEADS][lead].lead[output] =
                fz_dot(&mixture, &error[row]) * self->gains.lead[lead];
        }
    }
}

void fz_whiten(const fz_whitener *self, const fz_frame *leads, fz_frame *whitened, int count)
{
    for (int at = 0; at < count; at++) {
        fz_frame sum = {{0.0f}};
        FZ_UNROLL(5)
        for (int lag = 0; lag < FZ_LAGS; lag++) {
            fz_accumulate_mixed(&sum, self->filters[lag], &leads[at + lag]);
        }
        whitened[at] = sum;
    }
}
