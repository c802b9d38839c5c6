/* The network's int8 tensors, as cancelling/layout.py lays them out. */
#ifndef FZ_TENSORS_H
#define FZ_TENSORS_H

#include <stdint.h>
#include <string.h>

#include "fz_frame.h"
#include "fz_model.h"

#define FZ_LEAD_VALUES (FZ_FRAMES * FZ_LEADS * FZ_CHANNELS)
#define FZ_MEMORY_VALUES (FZ_FRAMES * FZ_CHANNELS)
#define FZ_HEAD_VALUES (FZ_FRAMES * FZ_OUTPUTS)

#if FZ_MODEL_INPUT_SIZE != FZ_LEAD_VALUES + FZ_MEMORIES * FZ_MEMORY_VALUES || \
    FZ_MODEL_OUTPUT_SIZE != (FZ_MEMORIES + 1) * FZ_HEAD_VALUES
#error "fz_model.h and fz_constants.h are of different models. Export them together."
#endif

/* Rounds just as `Port.encode` does, because the features' limit lies halfway between two codes. */
static inline int8_t fz_quantise(float value)
{
    const float steps = fz_clamp(value * (1.0f / FZ_MODEL_INPUT_SCALE),
                                 INT8_MIN - FZ_MODEL_INPUT_ZERO_POINT,
                                 INT8_MAX - FZ_MODEL_INPUT_ZERO_POINT);
    /* A float of this size has no fraction, and its last bits are the whole number. */
    const float raised = steps + 0x1.8p23f;
    int32_t bits;

    memcpy(&bits, &raised, sizeof bits);
    return (int8_t)(bits - INT32_C(0x4b400000) + FZ_MODEL_INPUT_ZERO_POINT);
}

static inline float fz_logit(const int8_t *head, int frame, int output)
{
    const int steps = head[frame * FZ_OUTPUTS + output] - FZ_MODEL_OUTPUT_ZERO_POINT;
    return (float)steps * FZ_MODEL_OUTPUT_SCALE;
}

#endif
