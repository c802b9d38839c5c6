/* Functions that <math.h> lacks, or is slow at. */
#ifndef FZ_MATH_H
#define FZ_MATH_H

#include <math.h>

#include "fz_compiler.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "NaN marks missing samples and untrusted rates. Build without -ffast-math."
#endif

/* Its inverse is still a float. */
#define FZ_SMALLEST 0x1p-120f

typedef struct {
    float low, high;
} fz_range;

/* fminf and fmaxf are library calls on a Cortex-M4. */
static inline float fz_min(float a, float b)
{
    return a < b ? a : b;
}

static inline float fz_max(float a, float b)
{
    return a > b ? a : b;
}

static inline float fz_clamp(float value, float low, float high)
{
    return fz_min(fz_max(value, low), high);
}

static inline float fz_median(float a, float b, float c)
{
    return fz_clamp(c, fz_min(a, b), fz_max(a, b));
}

static inline float fz_power(float base, int exponent)
{
    float product = 1.0f;

    for (int at = 0; at < exponent; at++) {
        product *= base;
    }
    return product;
}

static inline float fz_sum(const float *values, int count)
{
    float sum = 0.0f;

    for (int at = 0; at < count; at++) {
        sum += values[at];
    }
    return sum;
}

static inline float fz_inner(const float *a, const float *b, int count)
{
    float sum = 0.0f;

    FZ_UNROLL(8)
    for (int at = 0; at < count; at++) {
        sum += a[at] * b[at];
    }
    return sum;
}

/* For a few values. */
static inline void fz_sort(float *values, int count)
{
    for (int sorted = 1; sorted < count; sorted++) {
        const float value = values[sorted];
        int at = sorted;
        for (; at > 0 && values[at - 1] > value; at--) {
            values[at] = values[at - 1];
        }
        values[at] = value;
    }
}

/* Where a parabola through a value and its neighbours peaks, from -0.5 to 0.5. */
static inline float fz_vertex(const float *middle)
{
    const float curvature = (middle[0] - middle[-1]) + (middle[0] - middle[1]);
    const float slope = 0.5f * (middle[1] - middle[-1]);
    return curvature > 0.0f ? fz_clamp(slope / curvature, -0.5f, 0.5f) : 0.0f;
}

static inline float fz_logistic(float logit)
{
    /* Past 80, expf would overflow or underflow, and set errno. */
    return 1.0f / (1.0f + expf(-fz_clamp(logit, -80.0f, 80.0f)));
}

#endif
