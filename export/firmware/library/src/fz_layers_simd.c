/* Inputs are widened to pairs of int16 once per layer, and weights once per group of filters, so
 * that the inner loop only loads and multiplies: 16 products in 11 instructions.
 */
#include "fz_layers_simd.h"

#if FZ_SIMD

#include <stddef.h>
#include <string.h>

#include "fz_compiler.h"
#include "fz_rescale.h"

/* Two adjacent rows for a group of filters. The kernels read the members by position. */
typedef struct {
    const uint32_t *inputs;    /* [channel pair][row], from the first row of the two. */
    const uint32_t *weights;   /* The group's biases, then [tap][channel pair][filter]. */
    int32_t (*sums)[FZ_GROUP]; /* Of the two rows. */
    int step;                  /* Bytes from the end of one tap's inputs to the next's start. */
    const uint32_t *end;       /* Of the weights. */
} block;

typedef void block_kernel(const block *work);

/* In assembly because it needs all 14 registers, which leaves none to count with. Each tap is
 * therefore unrolled, and each shape of input has a kernel of its own.
 * r0 inputs, r1 weights, r2-r3 two rows, r12 and lr two filters, r4-r11 sums.
 *
 * It is a routine in a section of its own, called from an ordinary function. In a naked function,
 * stack protection, coverage and profiling would put code of theirs among its registers.
 */
#define DEFINE_KERNEL(channels, pitch)                                                     \
    static void kernel_##channels(const block *work)                                       \
    {                                                                                      \
        __asm__ volatile(".pushsection .text.fz_kernel_" #channels ", \"ax\", %%progbits\n"\
                         ".p2align 2\n"                                                    \
                         ".thumb_func\n"                                                   \
                         "fz_kernel_%=:\n"                                                 \
                         "ldm   r0, {r0-r3, r12}\n"                                        \
                         "push  {r2-r12, lr}\n"                                            \
                         "ldm   r1!, {r4-r7}\n"                                            \
                         "mov   r8, r4\n"                                                  \
                         "mov   r9, r5\n"                                                  \
                         "mov   r10, r6\n"                                                 \
                         "mov   r11, r7\n"                                                 \
                         "1:\n"                                                            \
                         ".rept " #channels " / 2\n"                                       \
                         "ldrd  r2, r3, [r0], #4 * " #pitch "\n"                           \
                         "ldrd  r12, lr, [r1], #8\n"                                       \
                         "smlad r4, r2, r12, r4\n"                                         \
                         "smlad r5, r2, lr, r5\n"                                          \
                         "smlad r8, r3, r12, r8\n"                                         \
                         "smlad r9, r3, lr, r9\n"                                          \
                         "ldrd  r12, lr, [r1], #8\n"                                       \
                         "smlad r6, r2, r12, r6\n"                                         \
                         "smlad r7, r2, lr, r7\n"                                          \
                         "smlad r10, r3, r12, r10\n"                                       \
                         "smlad r11, r3, lr, r11\n"                                        \
                         ".endr\n"                                                         \
                         "ldr   r2, [sp, #4]\n"  /* step */                                \
                         "ldr   r3, [sp, #40]\n" /* end */                                 \
                         "add   r0, r2\n"                                                  \
                         "cmp   r1, r3\n"                                                  \
                         "bne   1b\n"                                                      \
                         "pop   {r2, r3}\n"                                                \
                         "stm   r2, {r4-r11}\n"                                            \
                         "pop   {r4-r12, pc}\n"                                            \
                         ".popsection\n"                                                   \
                         "mov   r0, %0\n"                                                  \
                         "bl    fz_kernel_%=\n"                                            \
                         :                                                                 \
                         : "r"(work)                                                       \
                         : "r0", "r1", "r2", "r3", "r12", "lr", "cc", "memory");           \
    }

FZ_NETWORK_KERNELS(DEFINE_KERNEL)

typedef struct {
    int channels;
    int pitch; /* Rows that the widened input has room for. */
    block_kernel *run;
} kernel_entry;

#define LIST_KERNEL(channels, pitch) {channels, pitch, kernel_##channels},
static const kernel_entry kernels[] = {FZ_NETWORK_KERNELS(LIST_KERNEL){0, 0, NULL}};

/* Bytes 0 and 2 of four make one pair of int16, and bytes 1 and 3 the other. */
static inline void widen(const int8_t *four, uint32_t *even, uint32_t *odd)
{
    uint32_t word, pair;
    memcpy(&word, four, sizeof word);
    __asm__("sxtb16 %0, %1" : "=r"(pair) : "r"(word));
    *even = pair;
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(word));
    *odd = pair;
}

static void widen_inputs(const fz_convolution *layer, const int8_t *input, int pitch,
                         uint32_t *pairs)
{
    const int rows = layer->rows + (layer->taps - 1) * layer->dilation;
    const int channels = layer->channels;

    for (int channel = 0; channel < channels; channel += 4, pairs += 2 * pitch) {
        for (int row = 0; row < rows; row++) {
            widen(input + row * channels + channel, &pairs[row], &pairs[pitch + row]);
        }
    }
}

/* Returns the end of what it wrote. */
static const uint32_t *widen_weights(const fz_convolution *layer, int first, uint32_t *pairs)
{
    const int depth = layer->taps * layer->channels;
    const int8_t *weights = layer->weights + first * depth;

    for (int filter = 0; filter < FZ_GROUP; filter++) {
        *pairs++ = (uint32_t)layer->filters[first + filter].bias;
    }
    for (int at = 0; at < depth; at += 4, pairs += 2 * FZ_GROUP) {
        widen(weights + at, &pairs[0], &pairs[FZ_GROUP]);
        widen(weights + at + depth, &pairs[1], &pairs[FZ_GROUP + 1]);
        widen(weights + at + 2 * depth, &pairs[2], &pairs[FZ_GROUP + 2]);
        widen(weights + at + 3 * depth, &pairs[3], &pairs[FZ_GROUP + 3]);
    }
    return pairs;
}

static void store_filter(const fz_convolution *layer, int filter, int32_t sums[][FZ_GROUP],
                         int8_t *output)
{
    const fz_rescale rescale = layer->filters[filter].rescale;
    const int32_t zero_point = layer->output.zero_point;
    const int rows = layer->rows, n_filters = layer->n_filters, column = filter % FZ_GROUP;

    FZ_UNROLL(2)
    for (int row = 0; row < rows; row++) {
        output[row * n_filters + filter] =
            fz_saturated(fz_rescaled(sums[row][column], rescale) + zero_point);
    }
}

bool fz_convolve_simd(const fz_convolution *layer, const int8_t *input, int8_t *output,
                      fz_scratch *scratch)
{
    const kernel_entry *kernel = kernels;
    while (kernel->run != NULL && kernel->channels != layer->channels) {
        kernel++;
    }
    if (kernel->run == NULL) {
        return false;
    }
    const int rows = layer->rows;
    block work = {.weights = scratch->simd.weights};

    work.step = (layer->dilation - layer->channels / 2 * kernel->pitch) * 4;
    widen_inputs(layer, input, kernel->pitch, scratch->simd.inputs);
    for (int first = 0; first < layer->n_filters; first += FZ_GROUP) {
        work.end = widen_weights(layer, first, scratch->simd.weights);
        for (int row = 0; row < rows; row += 2) {
            work.inputs = scratch->simd.inputs + row;
            work.sums = scratch->simd.sums + row;
            kernel->run(&work);
        }
        for (int filter = first; filter < first + FZ_GROUP && filter < layer->n_filters; filter++) {
            store_filter(layer, filter, scratch->simd.sums, output);
        }
    }
    return true;
}

#else

bool fz_convolve_simd(const fz_convolution *layer, const int8_t *input, int8_t *output,
                      fz_scratch *scratch)
{
    (void)layer;
    (void)input;
    (void)output;
    (void)scratch;
    return false;
}

#endif
