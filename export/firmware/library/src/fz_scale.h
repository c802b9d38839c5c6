/* Bringing each lead near 1 by a power of two, so that its unit does not matter to a float. */
#ifndef FZ_SCALE_H
#define FZ_SCALE_H

#include <stdbool.h>

#include "fz_frame.h"

/* A lead is rescaled once it has grown or shrunk by this much. Within it, squares and their
 * inverses stay far inside the range of a float.
 */
#define FZ_SCALE_LEEWAY 0x1p20f

static inline void fz_widen_range(fz_range *range, const fz_frame *frames, int count, int lead)
{
    for (int at = 0; at < count; at++) {
        range->low = fz_min(range->low, frames[at].lead[lead]);
        range->high = fz_max(range->high, frames[at].lead[lead]);
    }
}

/* Whether a range is so small beside its offset that it is a float's rounding. */
static inline bool fz_is_flat(fz_range range)
{
    return !(range.high - range.low > fz_max(4e-6f * fz_max(-range.low, range.high), FZ_SMALLEST));
}

/* `scale` starts at 0, and the range is not flat. True if an earlier scale had to be replaced. */
static inline bool fz_follow_scale(float *scale, fz_range range)
{
    const float size = range.high - range.low, before = *scale;
    int exponent;

    if (size * before >= 1.0f / FZ_SCALE_LEEWAY && size * before <= FZ_SCALE_LEEWAY) {
        return false;
    }
    *scale = frexpf(size, &exponent) / size;
    return before > 0.0f;
}

#endif
