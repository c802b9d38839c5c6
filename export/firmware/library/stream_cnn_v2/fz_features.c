#include "fz_features.h"

#include <string.h>

#define KEPT (FZ_BAND_PASS_COUNT - 1)
#define ROOT_HALF_BITS UINT32_C(0x3f3504f3)
#define LOG_2 0.69314718f

enum { WHITENED, SCALED };

/* For a value of 1 or more, to a float's precision, in a third of the time of newlib's logf. */
static inline float logarithm(float value)
{
    uint32_t bits;

    memcpy(&bits, &value, sizeof bits);
    const uint32_t exponent = (bits - ROOT_HALF_BITS) >> 23;
    bits -= exponent << 23;
    memcpy(&value, &bits, sizeof value);
    /* The value is now within a factor of root 2 of 1, where the series of atanh is short. */
    const float z = (value - 1.0f) / (value + 1.0f), square = z * z;
    const float series = 2.0f + square * (2.0f / 3 + square * (2.0f / 5 + square * (2.0f / 7)));
    return (float)exponent * LOG_2 + z * series;
}

/* asinh(x / 2), up to the limit: `compress` in conditioning.py. Infinity and NaN pass the limit. */
static void compress(fz_frame *frames, int count)
{
    for (fz_frame *frame = frames; frame < frames + count; frame++) {
        FZ_UNROLL(4)
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            const float half = 0.5f * frame->lead[lead];
            const float size = logarithm(fabsf(half) + sqrtf(half * half + 1.0f));
            const float limited = fz_min(size, FZ_FEATURE_LIMIT);
            frame->lead[lead] = half < 0.0f ? -limited : limited;
        }
    }
}

static void encode(const fz_frame signal[FZ_TICK], int kind, int8_t *row)
{
    for (int start = 0; start < FZ_TICK; start += FZ_FRAME) {
        for (int lead = 0; lead < FZ_LEADS; lead++, row += FZ_CHANNELS) {
            float energy = 0.0f;
            FZ_UNROLL(5)
            for (int at = 0; at < FZ_FRAME; at++) {
                const float value = signal[start + at].lead[lead];
                row[kind * FZ_FRAME + at] = fz_quantise(value);
                energy += value * value;
            }
            row[2 * FZ_FRAME + kind] = fz_quantise(sqrtf(energy / FZ_FRAME) - FZ_TYPICAL_SIZE);
        }
    }
}

static void whiten(fz_features *self, const fz_whitener *whitener, const fz_frame *residual,
                   fz_frame passed[FZ_TICK])
{
    fz_frame window[KEPT + FZ_WEIGHT_FRAME];

    for (int start = 0; start < FZ_TICK; start += FZ_WEIGHT_FRAME) {
        memcpy(window, self->past, sizeof self->past);
        fz_whiten(whitener, residual + start - FZ_PREDICTION_ORDER, window + KEPT, FZ_WEIGHT_FRAME);
        memcpy(self->past, window + FZ_WEIGHT_FRAME, sizeof self->past);
        for (int at = 0; at < FZ_WEIGHT_FRAME; at++) {
            passed[start + at] = fz_weighted_sum(window + at, fz_band_pass, 1, FZ_BAND_PASS_COUNT);
        }
    }
}

/* Weighs each channel by its inverse power nearby: muscle comes and goes within a tick. */
static void damp_bursts(fz_frame signal[FZ_TICK])
{
    fz_frame energy[FZ_STRETCHES] = {{{0.0f}}};

    for (unsigned at = 0; at < FZ_TICK; at++) {
        const fz_frame square = fz_product(&signal[at], &signal[at]);
        fz_accumulate(&energy[at / FZ_WEIGHT_FRAME], &square, 1.0f / FZ_WEIGHT_FRAME);
    }
    for (int stretch = 0; stretch < FZ_STRETCHES; stretch++) {
        const float *const smoothing = fz_burst_smoothing + stretch;
        fz_frame gain = fz_weighted_sum(energy, smoothing, FZ_STRETCHES, FZ_STRETCHES);
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            gain.lead[lead] = 1.0f / (gain.lead[lead] + FZ_TYPICAL_POWER);
        }
        for (int at = 0; at < FZ_WEIGHT_FRAME; at++, signal++) {
            *signal = fz_product(signal, &gain);
        }
    }
}

FZ_OWN_FRAME void fz_encode_leads(fz_features *self, const fz_whitener *whitener,
                                  const fz_frame *residual, fz_frame signal[FZ_TICK],
                                  int8_t rows[FZ_LEAD_VALUES])
{
    for (int at = 0; at < FZ_TICK; at++) {
        signal[at] = fz_product(&signal[at], &whitener->gains);
    }
    compress(signal, FZ_TICK);
    encode(signal, SCALED, rows);

    whiten(self, whitener, residual, signal);
    compress(signal, FZ_TICK);
    damp_bursts(signal);
    encode(signal, WHITENED, rows);
}
