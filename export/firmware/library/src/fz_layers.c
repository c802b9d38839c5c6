#include "fz_layers.h"

#include <string.h>

#include "fz_compiler.h"
#include "fz_layers_simd.h"
#include "fz_rescale.h"

#define FIRST_GAIN (INT32_C(1) << (FZ_NETWORK_ADD_SHIFT - 1))

/* An activation seldom cuts closer than int8 itself does, so it gets a pass of its own. */
static void limit(int8_t *values, int size, fz_output_range range)
{
    if (range.low > INT8_MIN || range.high < INT8_MAX) {
        for (int at = fz_limit_simd(values, size, range); at < size; at++) {
            if (values[at] < range.low) {
                values[at] = (int8_t)range.low;
            } else if (values[at] > range.high) {
                values[at] = (int8_t)range.high;
            }
        }
    }
}

/* Gathers what each of a few rows reads. Past the layer's last row, that row is repeated. */
static void gather(const fz_convolution *layer, const int8_t *input, int first_row,
                   fz_windows *windows)
{
    const int channels = layer->channels, width = channels * layer->folds;

    for (int at = 0; at < FZ_WINDOWS; at++) {
        const int row = first_row + at < layer->rows ? first_row + at : layer->rows - 1;
        for (int tap = 0; tap < layer->taps; tap++) {
            const int8_t *const source = input + (row + tap * layer->dilation) * width;
            int16_t *const target = windows->values[at] + tap * channels;
            FZ_UNROLL(4)
            for (int channel = 0; channel < channels; channel++) {
                target[channel] = source[channel];
            }
            for (const int8_t *run = source + channels; run < source + width; run += channels) {
                for (int channel = 0; channel < channels; channel++) {
                    target[channel] = (int16_t)(target[channel] + run[channel]);
                }
            }
        }
    }
}

/* Three rows by two filters: the largest block that a Cortex-M keeps in registers. */
static void multiply(const fz_windows *windows, const int8_t *weights, int depth,
                     int32_t sums[2][FZ_WINDOWS])
{
    int32_t a0 = 0, a1 = 0, a2 = 0, b0 = 0, b1 = 0, b2 = 0;

    FZ_UNROLL(8)
    for (int at = 0; at < depth; at++) {
        const int8_t a = weights[at], b = weights[depth + at];
        a0 += a * windows->values[0][at];
        b0 += b * windows->values[0][at];
        a1 += a * windows->values[1][at];
        b1 += b * windows->values[1][at];
        a2 += a * windows->values[2][at];
        b2 += b * windows->values[2][at];
    }
    sums[0][0] = a0;
    sums[0][1] = a1;
    sums[0][2] = a2;
    sums[1][0] = b0;
    sums[1][1] = b1;
    sums[1][2] = b2;
}

static void convolve_portably(const fz_convolution *layer, const int8_t *input, int8_t *output,
                              fz_windows *windows)
{
    const int n_filters = layer->n_filters, depth = layer->taps * layer->channels;
    const int32_t zero_point = layer->output.zero_point;
    int32_t sums[2][FZ_WINDOWS];

    for (int row = 0; row < layer->rows; row += FZ_WINDOWS) {
        const int count = layer->rows - row < FZ_WINDOWS ? layer->rows - row : FZ_WINDOWS;
        gather(layer, input, row, windows);
        for (int index = 0; index < n_filters; index++) {
            const fz_filter filter = layer->filters[index];
            if (index % 2 == 0) {
                multiply(windows, layer->weights + index * depth, depth, sums);
            }
            for (int at = 0; at < count; at++) {
                const int32_t sum = sums[index % 2][at] + filter.bias;
                output[(row + at) * n_filters + index] =
                    fz_requantised(sum, filter.rescale, zero_point);
            }
        }
    }
}

void fz_convolve(const fz_convolution *layer, const int8_t *input, int8_t *output,
                 fz_scratch *scratch)
{
    if (!fz_convolve_simd(layer, input, output, scratch)) {
        convolve_portably(layer, input, output, &scratch->windows);
    }
    limit(output, layer->rows * layer->n_filters, layer->output);
}

/* What each second addend, read as a byte, adds to the sum, with the first's zero point. */
static void tabulate(const fz_addition *layer, int32_t table[256])
{
    const fz_rescale rescale = layer->second.rescale;
    const int32_t offset = layer->first_zero_point * FIRST_GAIN;
    /* As in fz_rescaled, but here the shift may be 0, and then there is no second rounding. */
    const int32_t half = (INT32_C(1) << rescale.shift) / 2, away = half > 0 ? -1 : 0;
    int32_t raised = (INT8_MIN - layer->second.zero_point) * 2 * FIRST_GAIN;

    for (unsigned at = 128; at < 128 + 256; at++, raised += 2 * FIRST_GAIN) {
        const int32_t product = fz_multiplied(raised, rescale.fraction);
        table[at % 256] = ((product + (product >> 31 & away) + half) >> rescale.shift) - offset;
    }
}

void fz_add(const fz_addition *layer, const int8_t *first, const int8_t *second, int8_t *output,
            fz_scratch *scratch)
{
    const int32_t *const seconds = scratch->addends;
    const int8_t *const end = output + layer->size;
    const fz_rescale rescale = layer->rescale;
    const int32_t zero_point = layer->output.zero_point;

    tabulate(layer, scratch->addends);
    FZ_UNROLL(8)
    for (int8_t *at = output; at < end; at++) {
        const int32_t sum = *first++ * FIRST_GAIN + seconds[(uint8_t)*second++];
        *at = fz_requantised(sum, rescale, zero_point);
    }
    limit(output, layer->size, layer->output);
}

/* A small C library's memcpy goes byte by byte. */
void fz_copy(const int8_t *source, int size, int8_t *target)
{
    int at = 0;

    FZ_UNROLL(4)
    for (; at + 4 <= size; at += 4) {
        memcpy(target + at, source + at, 4);
    }
    memcpy(target + at, source + at, (size_t)(size - at));
}
