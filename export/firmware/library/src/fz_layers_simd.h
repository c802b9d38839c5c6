/* The convolution for cores with Arm's DSP extension: Cortex-M4, M7, M33 and later. */
#ifndef FZ_LAYERS_SIMD_H
#define FZ_LAYERS_SIMD_H

#include <stdbool.h>

#include "fz_layers.h"

/* Returns false, having done nothing, if there is no kernel for this core or this layer. */
bool fz_convolve_simd(const fz_convolution *layer, const int8_t *input, int8_t *output,
                      fz_scratch *memory);

/* Holds values within a range, four at a time. Returns how many it has done. */
int fz_limit_simd(int8_t *values, int size, fz_output_range range);

#endif
