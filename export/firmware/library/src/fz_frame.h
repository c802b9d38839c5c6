/* One sample of four leads, and the arithmetic that the filters share. */
#ifndef FZ_FRAME_H
#define FZ_FRAME_H

#include "fz_compiler.h"
#include "fz_constants.h"
#include "fz_math.h"

#if FZ_LEADS != 4
#error "The sums here are written out for four leads, to keep them in registers."
#endif

/* The most leads of a recording. Each four take a frame, and so memory. */
#ifndef FZ_MAX_LEADS
#define FZ_MAX_LEADS 8
#endif
#if FZ_MAX_LEADS != 4 && FZ_MAX_LEADS != 8
#error "FZ_MAX_LEADS must be 4 or 8."
#endif
#define FZ_FRAMES_FOR(leads) (((leads) + FZ_LEADS - 1) / FZ_LEADS)
#define FZ_MAX_FRAMES FZ_FRAMES_FOR(FZ_MAX_LEADS)

typedef struct {
    float lead[FZ_LEADS];
} fz_frame;

static inline void fz_accumulate(fz_frame *sum, const fz_frame *frame, float weight)
{
    sum->lead[0] += weight * frame->lead[0];
    sum->lead[1] += weight * frame->lead[1];
    sum->lead[2] += weight * frame->lead[2];
    sum->lead[3] += weight * frame->lead[3];
}

static inline fz_frame fz_product(const fz_frame *a, const fz_frame *b)
{
    const fz_frame product = {{a->lead[0] * b->lead[0], a->lead[1] * b->lead[1],
                               a->lead[2] * b->lead[2], a->lead[3] * b->lead[3]}};
    return product;
}

static inline float fz_dot(const fz_frame *a, const fz_frame *b)
{
    return a->lead[0] * b->lead[0] + a->lead[1] * b->lead[1] + a->lead[2] * b->lead[2] +
           a->lead[3] * b->lead[3];
}

/* The sum of frames[i] * weights[i * stride]. */
static inline fz_frame fz_weighted_sum(const fz_frame *frames, const float *weights, int stride,
                                       int count)
{
    fz_frame sum = {{0.0f}};
    FZ_UNROLL(4)
    for (int at = 0; at < count; at++) {
        fz_accumulate(&sum, &frames[at], weights[at * stride]);
    }
    return sum;
}

#endif
