/* The inner loops of fz_layers_simd.c: 16 products in 11 instructions.
 *
 * They are in assembly because they need all 14 registers, which leaves none to count with. The
 * channels are therefore unrolled, and each number of them has a kernel of its own.
 * r0 inputs, r1 weights, r2-r3 two columns, r12 and lr two filters, r4-r11 sums.
 */
#ifndef FZ_KERNELS_H
#define FZ_KERNELS_H

#include "fz_layers.h"

/* Pairs of columns for one group of filters. A word holds two channels as int16. The kernels read
 * the members by position.
 */
typedef struct {
    const uint32_t *inputs;    /* [pair of columns][channel pair][column] */
    const uint32_t *weights;   /* [channel pair][filter], and the biases where a kernel says. */
    int32_t (*sums)[FZ_GROUP]; /* Of each output row. */
    const uint32_t *inputs_end, *weights_end;
} fz_block;

/* Two filters' sums, for an even number of rows. */
typedef struct {
    const int32_t *sums;
    const int *places, *places_end;
    int8_t *output;
    int32_t zero_point;
    const fz_filter *filters;
} fz_storing;

/* It is a routine in a section of its own, called from an ordinary function. In a naked function,
 * stack protection, coverage and profiling would put code of theirs among its registers.
 */
#define FZ_ROUTINE(name, type, body)                                             \
    static void name(const type *job)                                            \
    {                                                                            \
        __asm__ volatile(".pushsection .text.fz_" #name ", \"ax\", %%progbits\n" \
                         ".p2align 2\n"                                          \
                         ".thumb_func\n"                                         \
                         "fz_" #name "_%=:\n"                                    \
                         "push  {r4-r11, lr}\n" body                             \
                         "pop   {r4-r11, pc}\n"                                  \
                         ".popsection\n"                                         \
                         "mov   r0, %0\n"                                        \
                         "bl    fz_" #name "_%=\n"                               \
                         :                                                       \
                         : "r"(job)                                              \
                         : "r0", "r1", "r2", "r3", "r12", "lr", "cc", "memory"); \
    }

/* The block's members from `weights` on stay on the stack. */
#define FZ_KERNEL(name, body)          \
    FZ_ROUTINE(name, fz_block,         \
               "ldm   r0, {r0-r4}\n"   \
               "push  {r1-r4}\n"       \
               "1:\n" body             \
               "stm   r2!, {r4-r11}\n" \
               "str   r2, [sp, #4]\n"  \
               "cmp   r0, r3\n"        \
               "bne   1b\n"            \
               "add   sp, #16\n")

#define FZ_ADD_PRODUCTS(pairs)    \
    ".rept " pairs "\n"           \
    "ldrd  r2, r3, [r0], #8\n"    \
    "ldrd  r12, lr, [r1], #8\n"   \
    "smlad r4, r2, r12, r4\n"     \
    "smlad r5, r2, lr, r5\n"      \
    "smlad r8, r3, r12, r8\n"     \
    "smlad r9, r3, lr, r9\n"      \
    "ldrd  r12, lr, [r1], #8\n"   \
    "smlad r6, r2, r12, r6\n"     \
    "smlad r7, r2, lr, r7\n"      \
    "smlad r10, r3, r12, r10\n"   \
    "smlad r11, r3, lr, r11\n"    \
    ".endr\n"

#define FZ_FIRST_PRODUCTS         \
    "ldrd  r2, r3, [r0], #8\n"    \
    "ldrd  r12, lr, [r1], #8\n"   \
    "smuad r4, r2, r12\n"         \
    "smuad r5, r2, lr\n"          \
    "smuad r8, r3, r12\n"         \
    "smuad r9, r3, lr\n"          \
    "ldrd  r12, lr, [r1], #8\n"   \
    "smuad r6, r2, r12\n"         \
    "smuad r7, r2, lr\n"          \
    "smuad r10, r3, r12\n"        \
    "smuad r11, r3, lr\n"

/* A column is what one output row reads, in runs of `channels`. The biases come first. */
#define FZ_DIRECT_KERNEL(channels)               \
    FZ_KERNEL(direct_##channels,                 \
              "ldm   r1!, {r4-r7}\n"             \
              "mov   r8, r4\n"                   \
              "mov   r9, r5\n"                   \
              "mov   r10, r6\n"                  \
              "mov   r11, r7\n"                  \
              "2:\n"                             \
              FZ_ADD_PRODUCTS(#channels " / 2")  \
              "ldr   r2, [sp, #12]\n"            \
              "cmp   r1, r2\n"                   \
              "bne   2b\n"                       \
              "ldm   sp, {r1-r3}\n")

/* Winograd's F(2, 3) makes two outputs of three taps from four products, where six are usual:
 *
 *     p = (x1 - x2)(w0 - w1 + w2)        later   = half + (x3 - x1) w2
 *     q = (x1 + x2)(w0 + w1 + w2)        earlier = half - p + (x0 - x2) w0
 *     half = (p + q) / 2 + bias
 *
 * p + q is even, so this is exact. A column holds the four terms in that order, and the biases
 * follow q's weights. Both columns' later sums are written before their earlier ones.
 */
#define FZ_WINOGRAD_KERNEL(channels)                 \
    FZ_KERNEL(winograd_##channels,                   \
              FZ_FIRST_PRODUCTS                      \
              FZ_ADD_PRODUCTS(#channels " / 2 - 1")  \
              "push  {r4-r11}\n" /* p */             \
              FZ_ADD_PRODUCTS(#channels " / 2")      \
              "ldm   r1!, {r2, r3, r12, lr}\n"       \
              "add   r4, r2, r4, asr #1\n"           \
              "add   r5, r3, r5, asr #1\n"           \
              "add   r6, r12, r6, asr #1\n"          \
              "add   r7, lr, r7, asr #1\n"           \
              "add   r8, r2, r8, asr #1\n"           \
              "add   r9, r3, r9, asr #1\n"           \
              "add   r10, r12, r10, asr #1\n"        \
              "add   r11, lr, r11, asr #1\n"         \
              "push  {r4-r11}\n" /* half */          \
              FZ_ADD_PRODUCTS(#channels " / 2")      \
              "ldr   r2, [sp, #68]\n"                \
              "stm   r2, {r4-r11}\n"                 \
              "pop   {r4-r11}\n"                     \
              "pop   {r2, r3, r12, lr}\n"            \
              "sub   r4, r2\n"                       \
              "sub   r5, r3\n"                       \
              "sub   r6, r12\n"                      \
              "sub   r7, lr\n"                       \
              "pop   {r2, r3, r12, lr}\n"            \
              "sub   r8, r2\n"                       \
              "sub   r9, r3\n"                       \
              "sub   r10, r12\n"                     \
              "sub   r11, lr\n"                      \
              FZ_ADD_PRODUCTS(#channels " / 2")      \
              "ldm   sp, {r1-r3}\n"                  \
              "add   r2, #32\n")

/* `fz_requantised`, of the sums in r9 and r10, to the place in `row`. */
#define FZ_STORE_ROW(row)              \
    "ldrd  r9, r10, [r0], #16\n"       \
    "smmlar r9, r9, r5, r9\n"          \
    "smmlar r10, r10, r7, r10\n"       \
    "add   r9, r9, r9, asr #31\n"      \
    "add   r10, r10, r10, asr #31\n"   \
    "smmlsr r9, r9, r6, r4\n"          \
    "smmlsr r10, r10, r8, r4\n"        \
    "ssat  r9, #8, r9\n"               \
    "ssat  r10, #8, r10\n"             \
    "strb  r9, [r3, " row "]\n"        \
    "strb  r10, [lr, " row "]\n"

#define FZ_STORE_KERNEL(name)                                      \
    FZ_ROUTINE(name, fz_storing,                                   \
               "ldm   r0, {r0-r4, r9}\n"                           \
               "ldrd  r5, r6, [r9, #4]\n" /* The two rescales. */  \
               "ldrd  r7, r8, [r9, #16]\n"                         \
               "mov   r9, #0x80000000\n"                           \
               "sub   r6, #1\n"                                    \
               "sub   r8, #1\n"                                    \
               "asr   r6, r9, r6\n"                                \
               "asr   r8, r9, r8\n"                                \
               "add   lr, r3, #1\n"                                \
               "1:\n"                                              \
               "ldrd  r11, r12, [r1], #8\n"                        \
               FZ_STORE_ROW("r11")                                 \
               FZ_STORE_ROW("r12")                                 \
               "cmp   r1, r2\n"                                    \
               "bne   1b\n")

#endif
