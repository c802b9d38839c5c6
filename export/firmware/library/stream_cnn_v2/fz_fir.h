/* A filter over one signal. */
#ifndef FZ_FIR_H
#define FZ_FIR_H

/* output[i] is the sum of signal[i + tap] * taps[tap]. It may be the signal itself. */
void fz_fir(const float *signal, const float *taps, int n_taps, float *output, int count);

#endif
