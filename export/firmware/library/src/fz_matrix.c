#include "fz_matrix.h"

#include <float.h>
#include <stdbool.h>
#include <string.h>

#include "fz_frame.h"

#define MOST_SWEEPS 8

void fz_unfold(const float *triangle, int first, int size, float *matrix)
{
    for (int i = 0; i < size; i++) {
        for (int j = 0; j <= i; j++) {
            matrix[i * size + j] = matrix[j * size + i] = triangle[fz_cell(first + i, first + j)];
        }
    }
}

static void turn(float *a, float *b, float cosine, float sine)
{
    const float old_a = *a;
    *a = cosine * old_a - sine * *b;
    *b = sine * old_a + cosine * *b;
}

/* One of Jacobi's rotations. False if the cell at row p and column q was negligible already. */
static bool rotate(float *matrix, int size, float *vectors, int p, int q)
{
    const float off = matrix[p * size + q], pp = matrix[p * size + p], qq = matrix[q * size + q];

    if (!(fabsf(off) > FLT_EPSILON * sqrtf(fabsf(pp * qq)))) {
        return false;
    }
    const float ratio = (qq - pp) / (2.0f * off);
    const float tangent = 1.0f / (fabsf(ratio) + sqrtf(ratio * ratio + 1.0f));
    const float cosine = 1.0f / sqrtf(tangent * tangent + 1.0f);
    const float sine = (ratio < 0.0f ? -tangent : tangent) * cosine;
    for (int at = 0; at < size; at++) {
        turn(&matrix[at * size + p], &matrix[at * size + q], cosine, sine);
    }
    for (int at = 0; at < size; at++) {
        turn(&matrix[p * size + at], &matrix[q * size + at], cosine, sine);
        turn(&vectors[p * size + at], &vectors[q * size + at], cosine, sine);
    }
    matrix[p * size + q] = matrix[q * size + p] = 0.0f;
    return true;
}

void fz_diagonalise(float *matrix, int size, float *vectors)
{
    bool moved = true;

    for (int at = 0; at < size * size; at++) {
        vectors[at] = at % (size + 1) == 0 ? 1.0f : 0.0f;
    }
    for (int sweep = 0; sweep < MOST_SWEEPS && moved; sweep++) {
        moved = false;
        for (int p = 0; p < size; p++) {
            for (int q = p + 1; q < size; q++) {
                moved = rotate(matrix, size, vectors, p, q) || moved;
            }
        }
    }
}

void fz_inverse_root(float *matrix, int size, float least)
{
    float vectors[FZ_MAX_LEADS * FZ_MAX_LEADS], gains[FZ_MAX_LEADS];

    fz_diagonalise(matrix, size, vectors);
    for (int k = 0; k < size; k++) {
        gains[k] = 1.0f / sqrtf(fz_max(matrix[k * size + k], least));
    }
    memset(matrix, 0, (size_t)(size * size) * sizeof *matrix);
    for (int k = 0; k < size; k++) {
        const float *const vector = vectors + k * size;
        for (int i = 0; i < size; i++) {
            for (int j = 0; j < size; j++) {
                matrix[i * size + j] += gains[k] * vector[i] * vector[j];
            }
        }
    }
}
