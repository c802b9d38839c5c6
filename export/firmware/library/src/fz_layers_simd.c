/* A layer is worked on in chunks of columns. Their inputs are widened to pairs of int16 once, and
 * the weights once per group of filters, so that the kernels only load and multiply.
 */
#include "fz_layers_simd.h"

#if FZ_SIMD

#include <stddef.h>
#include <string.h>

#include "fz_compiler.h"
#include "fz_kernels.h"

#define INLINE static inline __attribute__((always_inline))

/* Four channels: 0 and 2 make one pair of int16, and 1 and 3 the other. */
typedef struct {
    uint32_t even, odd;
} wide;

INLINE wide widen(const int8_t *four)
{
    uint32_t word;
    wide result;

    memcpy(&word, four, sizeof word);
    __asm__("sxtb16 %0, %1" : "=r"(result.even) : "r"(word));
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(result.odd) : "r"(word));
    return result;
}

INLINE wide plus(wide a, wide b)
{
    wide sum;

    __asm__("sadd16 %0, %1, %2" : "=r"(sum.even) : "r"(a.even), "r"(b.even));
    __asm__("sadd16 %0, %1, %2" : "=r"(sum.odd) : "r"(a.odd), "r"(b.odd));
    return sum;
}

INLINE wide minus(wide a, wide b)
{
    wide rest;

    __asm__("ssub16 %0, %1, %2" : "=r"(rest.even) : "r"(a.even), "r"(b.even));
    __asm__("ssub16 %0, %1, %2" : "=r"(rest.odd) : "r"(a.odd), "r"(b.odd));
    return rest;
}

/* Among `width` columns or filters that lie side by side. */
INLINE void put(uint32_t *target, int width, wide value)
{
    target[0] = value.even;
    target[width] = value.odd;
}

/* The same, for two that are neighbours. */
INLINE void put_two(uint32_t *target, int width, wide first, wide second)
{
    typedef uint64_t __attribute__((aligned(4), may_alias)) two_words;

    __asm__("strd %1, %2, %0" : "=m"(*(two_words *)target) : "r"(first.even), "r"(second.even));
    target += width;
    __asm__("strd %1, %2, %0" : "=m"(*(two_words *)target) : "r"(first.odd), "r"(second.odd));
}

static void put_column(const fz_convolution *layer, const int8_t *input, bool has_later,
                       uint32_t *target)
{
    const int channels = layer->channels, width = channels * layer->folds;

    (void)has_later;
    for (int tap = layer->taps; tap > 0; tap--, input += layer->dilation * width) {
        for (int channel = 0; channel < channels; channel += 4, target += 4) {
            wide sum = widen(input + channel);
            for (int at = channel + channels; at < width; at += channels) {
                sum = plus(sum, widen(input + at));
            }
            put(target, 2, sum);
        }
    }
}

/* `channels` is a constant, which keeps the offsets out of registers. */
INLINE void put_winograd_column(int channels, const fz_convolution *layer, const int8_t *input,
                                bool has_later, uint32_t *target)
{
    /* Without a later row, the last input would lie outside the tensor, and is not needed. */
    const int step = layer->dilation * channels, last = has_later ? 3 * step : 0;

    for (const int8_t *const end = input + channels; input < end; input += 4, target += 4) {
        const wide x1 = widen(input + step), x2 = widen(input + 2 * step);
        put(target, 2, minus(x1, x2));
        put(target + channels, 2, plus(x1, x2));
        put(target + 2 * channels, 2, minus(widen(input + last), x1));
        put(target + 3 * channels, 2, minus(widen(input), x2));
    }
}

/* Both take the group of filters from `first` on, and return the end of what they wrote. */
static uint32_t *put_weights(const fz_convolution *layer, int first, uint32_t *target)
{
    const int depth = layer->taps * layer->channels;
    const int8_t *weights = layer->weights + first * depth;

    for (int at = 0; at < FZ_GROUP; at++) {
        *target++ = (uint32_t)layer->filters[first + at].bias;
    }
    for (const int8_t *const end = weights + depth; weights < end; weights += 4) {
        put_two(target, FZ_GROUP, widen(weights), widen(weights + depth));
        put_two(target + 2, FZ_GROUP, widen(weights + 2 * depth), widen(weights + 3 * depth));
        target += 2 * FZ_GROUP;
    }
    return target;
}

INLINE uint32_t *put_winograd_weights(int channels, const fz_convolution *layer, int first,
                                      uint32_t *target)
{
    const int term = 2 * channels, depth = 3 * channels;

    for (int at = 0; at < FZ_GROUP; at++) {
        target[2 * term + at] = (uint32_t)layer->filters[first + at].bias;
    }
    for (int at = 0; at < FZ_GROUP; at += 2) {
        const int8_t *w = layer->weights + (first + at) * depth;
        for (uint32_t *p = target + at; p < target + term; p += 2 * FZ_GROUP, w += 4) {
            const wide a0 = widen(w), b0 = widen(w + depth);
            put_two(p + 3 * term + FZ_GROUP, FZ_GROUP, a0, b0);
            const wide a2 = widen(w + 2 * channels), b2 = widen(w + depth + 2 * channels);
            put_two(p + 2 * term + FZ_GROUP, FZ_GROUP, a2, b2);
            const wide a = plus(a0, a2), b = plus(b0, b2);
            const wide a1 = widen(w + channels), b1 = widen(w + depth + channels);
            put_two(p, FZ_GROUP, minus(a, a1), minus(b, b1));
            put_two(p + term, FZ_GROUP, plus(a, a1), plus(b, b1));
        }
    }
    return target + FZ_GROUP + 4 * term;
}

typedef struct {
    void (*run)(const fz_block *block);
    void (*put_column)(const fz_convolution *, const int8_t *, bool, uint32_t *);
    uint32_t *(*put_weights)(const fz_convolution *, int, uint32_t *);
    bool winograd;
} kernel;

#define DEFINE_WINOGRAD(channels)                                                              \
    FZ_WINOGRAD_KERNEL(channels)                                                               \
    static void column_##channels(const fz_convolution *layer, const int8_t *input,            \
                                  bool has_later, uint32_t *target)                            \
    {                                                                                          \
        put_winograd_column(channels, layer, input, has_later, target);                        \
    }                                                                                          \
    static uint32_t *weights_##channels(const fz_convolution *layer, int first, uint32_t *to)  \
    {                                                                                          \
        return put_winograd_weights(channels, layer, first, to);                               \
    }

FZ_NETWORK_KERNELS(FZ_DIRECT_KERNEL, DEFINE_WINOGRAD)
FZ_STORE_KERNEL(store_two)

#define LIST_DIRECT(channels) {direct_##channels, put_column, put_weights, false},
#define LIST_WINOGRAD(channels) {winograd_##channels, column_##channels, weights_##channels, true},
static const kernel kernels[] = {{NULL, put_column, put_weights, false},
                                 FZ_NETWORK_KERNELS(LIST_DIRECT, LIST_WINOGRAD)};

/* The first row of the column after the one at `row`. Winograd's also makes the row one dilation
 * later, so it passes over every other run of that many rows.
 */
static int next_row(const fz_convolution *layer, bool winograd, int row)
{
    return winograd && (row + 1) % layer->dilation == 0 ? row + 1 + layer->dilation : row + 1;
}

/* Widens the columns from *row on, and notes where each row of sums belongs in the output. An odd
 * last column is repeated. Returns the number of those rows.
 */
static int put_chunk(const fz_convolution *layer, const int8_t *input, int *row,
                     fz_simd_scratch *scratch, fz_block *block)
{
    const bool winograd = kernels[layer->kernel].winograd;
    const int width = layer->channels * layer->folds;
    const int words = (winograd ? 4 : layer->taps) * layer->channels;
    const uint32_t *const last = scratch->inputs + FZ_CHUNK * FZ_NETWORK_MAX_COLUMN / 2 - words;
    uint32_t *target = scratch->inputs;
    int count = 0;

    for (; *row < layer->rows && target <= last && count < FZ_MOST_SUMS; target += words) {
        const int next = next_row(layer, winograd, *row);
        const int rows[] = {*row, next < layer->rows ? next : *row};
        for (int side = 0; side < 2; side++) {
            const int own = rows[side], later = own + layer->dilation;
            const bool has_later = later < layer->rows;
            kernels[layer->kernel].put_column(layer, input + own * width, has_later, target + side);
            scratch->places[count + side + (winograd ? 2 : 0)] = own * layer->n_filters;
            if (winograd) { /* A row that does not exist is overwritten by the earlier one. */
                scratch->places[count + side] = (has_later ? later : own) * layer->n_filters;
            }
        }
        count += winograd ? 4 : 2;
        *row = next_row(layer, winograd, next);
    }
    block->inputs_end = target;
    return count;
}

bool fz_convolve_simd(const fz_convolution *layer, const int8_t *input, int8_t *output,
                      fz_scratch *memory)
{
    const kernel *const chosen = &kernels[layer->kernel];
    fz_simd_scratch *const scratch = &memory->simd;
    fz_block block = {scratch->inputs, scratch->weights, scratch->sums, NULL, NULL};

    for (int row = 0; chosen->run != NULL && row < layer->rows;) {
        const int count = put_chunk(layer, input, &row, scratch, &block);
        for (int first = 0; first < layer->n_filters; first += FZ_GROUP) {
            block.weights_end = chosen->put_weights(layer, first, scratch->weights);
            chosen->run(&block);
            for (int at = first; at < first + FZ_GROUP && at < layer->n_filters; at += 2) {
                const fz_storing two = {scratch->sums[0] + (at - first), scratch->places,
                                        scratch->places + count,         output + at,
                                        layer->output.zero_point,        layer->filters + at};
                store_two(&two);
            }
        }
    }
    return chosen->run != NULL;
}

int fz_limit_simd(int8_t *values, int size, fz_output_range range)
{
    const uint32_t low = (uint8_t)range.low * 0x01010101u, high = (uint8_t)range.high * 0x01010101u;

    FZ_UNROLL(4)
    for (int at = 0; at < size / 4; at++) {
        uint32_t word, difference;
        memcpy(&word, values + 4 * at, sizeof word);
        __asm__("ssub8 %1, %0, %2\n"
                "sel   %0, %0, %2\n"
                "ssub8 %1, %0, %3\n"
                "sel   %0, %3, %0\n"
                : "+&r"(word), "=&r"(difference)
                : "r"(low), "r"(high));
        memcpy(values + 4 * at, &word, sizeof word);
    }
    return size / 4 * 4;
}

#else

bool fz_convolve_simd(const fz_convolution *layer, const int8_t *input, int8_t *output,
                      fz_scratch *memory)
{
    (void)layer;
    (void)input;
    (void)output;
    (void)memory;
    return false;
}

int fz_limit_simd(int8_t *values, int size, fz_output_range range)
{
    (void)values;
    (void)size;
    (void)range;
    return 0;
}

#endif
