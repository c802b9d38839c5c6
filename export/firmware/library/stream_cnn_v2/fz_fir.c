#include "fz_fir.h"

#include "fz_math.h"

#define BLOCK 10

/* The outputs of a block stay in registers, and share each tap that is loaded. */
void fz_fir(const float *signal, const float *taps, int n_taps, float *output, int count)
{
    int start = 0;

    for (; start + BLOCK <= count; start += BLOCK) {
        float sums[BLOCK] = {0.0f};
        FZ_UNROLL(4)
        for (int tap = 0; tap < n_taps; tap++) {
            FZ_UNROLL(10)
            for (int at = 0; at < BLOCK; at++) {
                sums[at] += signal[start + tap + at] * taps[tap];
            }
        }
        FZ_UNROLL(10)
        for (int at = 0; at < BLOCK; at++) {
            output[start + at] = sums[at];
        }
    }
    for (; start < count; start++) {
        output[start] = fz_inner(signal + start, taps, n_taps);
    }
}
