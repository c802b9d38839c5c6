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

/* A tick of all the leads, four in each part. */
typedef struct {
    fz_frame *parts[2];
    int n_parts;
} fz_leads;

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

static inline fz_frame fz_scaled(const fz_frame *frame, float gain)
{
    const fz_frame gains = {{gain, gain, gain, gain}};
    return fz_product(frame, &gains);
}

static inline float fz_dot(const fz_frame *a, const fz_frame *b)
{
    return a->lead[0] * b->lead[0] + a->lead[1] * b->lead[1] + a->lead[2] * b->lead[2] +
           a->lead[3] * b->lead[3];
}

/* weights[i] is what the frame's lead i adds to each lead of the sum. */
static inline void fz_accumulate_mixed(fz_frame *sum, const fz_frame weights[FZ_LEADS],
                                       const fz_frame *frame)
{
    fz_accumulate(sum, &weights[0], frame->lead[0]);
    fz_accumulate(sum, &weights[1], frame->lead[1]);
    fz_accumulate(sum, &weights[2], frame->lead[2]);
    fz_accumulate(sum, &weights[3], frame->lead[3]);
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

/* Zeroes the leads that have a bit in `leads`. */
static inline void fz_clear_leads(fz_frame *frames, int count, unsigned leads)
{
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        for (int at = 0; (leads >> lead & 1u) != 0 && at < count; at++) {
            frames[at].lead[lead] = 0.0f;
        }
    }
}

#endif
