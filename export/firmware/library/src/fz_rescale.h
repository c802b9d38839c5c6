/* TFLite's fixed-point rescaling, with its two roundings.
 *
 * Assumes that >> of a negative number is arithmetic. The generator has checked that no sum of
 * this model can overflow.
 */
#ifndef FZ_RESCALE_H
#define FZ_RESCALE_H

#include "fz_layers.h"

/* value * (1 + fraction / 2^32), rounded half up. */
static inline int32_t fz_multiplied(int32_t value, int32_t fraction)
{
#if FZ_SIMD
    int32_t result;
    __asm__("smmlar %0, %1, %2, %1" : "=r"(result) : "r"(value), "r"(fraction));
    return result;
#else
    return value + (int32_t)(((int64_t)value * fraction + (INT64_C(1) << 31)) >> 32);
#endif
}

/* The shift is at least 1, and rounds half away from zero. */
static inline int32_t fz_rescaled(int32_t value, fz_rescale rescale)
{
    const int32_t product = fz_multiplied(value, rescale.fraction);
    return (product + (product >> 31) + (INT32_C(1) << (rescale.shift - 1))) >> rescale.shift;
}

/* Rescales a sum, adds the zero point, and saturates. */
static inline int8_t fz_requantised(int32_t sum, fz_rescale rescale, int32_t zero_point)
{
#if FZ_SIMD
    const int32_t product = fz_multiplied(sum, rescale.fraction);
    int32_t value;
    /* A multiplication does the shift, its rounding and the addition at once. */
    __asm__("smmlsr %0, %1, %2, %3"
            : "=r"(value)
            : "r"(product + (product >> 31)), "r"(INT32_MIN >> (rescale.shift - 1)),
              "r"(zero_point));
    __asm__("ssat %0, #8, %0" : "+r"(value) : : "cc");
    return (int8_t)value;
#else
    const int32_t value = fz_rescaled(sum, rescale) + zero_point;
    return (int8_t)(value < INT8_MIN ? INT8_MIN : value > INT8_MAX ? INT8_MAX : value);
#endif
}

#endif
