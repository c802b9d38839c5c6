/* The int8 layers that the generated network calls. They round exactly as TFLite Micro does. */
#ifndef FZ_LAYERS_H
#define FZ_LAYERS_H

#include <stdint.h>

#include "fz_network_sizes.h"

/* Define FZ_PORTABLE to keep to plain C on a core that has the SIMD instructions. */
#if !defined(FZ_PORTABLE) && defined(__GNUC__) && defined(__thumb2__) && \
    defined(__ARM_FEATURE_DSP) && !defined(__ARM_BIG_ENDIAN)
#define FZ_SIMD 1
#else
#define FZ_SIMD 0
#endif

/* Filters are worked on four at a time. */
#define FZ_GROUP 4

/* Multiplies by (1 + fraction / 2^32) / 2^shift. */
typedef struct {
    int32_t fraction;
    int32_t shift;
} fz_rescale;

typedef struct {
    int32_t zero_point, low, high;
} fz_output_range;

typedef struct {
    int32_t bias; /* With the input's zero point folded in. */
    fz_rescale rescale;
} fz_filter;

/* A convolution along rows with a stride of 1. Tensors are [row][channel]. */
typedef struct {
    const int8_t *weights;    /* [filter][tap][channel], padded to whole groups. */
    const fz_filter *filters; /* Padded likewise. */
    int rows;                 /* Of the output. */
    int n_filters, taps, channels, dilation;
    int folds; /* An input row has this many runs of `channels`, which share their weights. */
    fz_output_range output;
    int kernel; /* Counted from 1 in FZ_NETWORK_KERNELS, or 0 for none. */
} fz_convolution;

typedef struct {
    int32_t zero_point;
    fz_rescale rescale;
} fz_addend;

typedef struct {
    int size;
    int32_t first_zero_point; /* The first has the larger scale, and needs no rounding. */
    fz_addend second;
    fz_rescale rescale;
    fz_output_range output;
} fz_addition;

#define FZ_WINDOWS 3

typedef struct {
    int16_t values[FZ_WINDOWS][FZ_NETWORK_MAX_DEPTH];
} fz_windows;

/* So many of the largest columns are widened at once. More save instructions, and cost RAM. */
#define FZ_CHUNK 16
#define FZ_MOST_SUMS 40

typedef struct {
    uint32_t inputs[FZ_CHUNK * FZ_NETWORK_MAX_COLUMN / 2];
    uint32_t weights[FZ_GROUP * (1 + FZ_NETWORK_MAX_COLUMN / 2)];
    int32_t sums[FZ_MOST_SUMS][FZ_GROUP];
    int places[FZ_MOST_SUMS]; /* Of each row of sums, in the output. */
} fz_simd_scratch;

/* Working memory. Nothing in it outlasts a call. */
typedef union {
    int32_t addends[256];
    fz_windows windows;
#if FZ_SIMD
    fz_simd_scratch simd;
#endif
} fz_scratch;

void fz_convolve(const fz_convolution *layer, const int8_t *input, int8_t *output,
                 fz_scratch *scratch);

/* The output may be one of the inputs. */
void fz_add(const fz_addition *layer, const int8_t *first, const int8_t *second, int8_t *output,
            fz_scratch *scratch);

void fz_copy(const int8_t *source, int size, int8_t *target);

#endif
