/* Matched filters that learn this fetus's beat from an early head: cancelling/memory.py. */
#ifndef FZ_MEMORY_H
#define FZ_MEMORY_H

#include "fz_tensors.h"

#define FZ_SPEEDS FZ_MEMORY_KEPT_COUNT
#define FZ_SHAPE_SAMPLES (2 * FZ_MEMORY_REACH + 1)

enum { FZ_FROM_MOTHER, FZ_FROM_FETUS, FZ_DISTANCES };

/* Sums over the beats learnt, which age together. */
typedef struct {
    fz_frame shape[FZ_SHAPE_SAMPLES];
    float by_lag[FZ_DISTANCES][FZ_MEMORY_LAGS];
    float count, height;
} fz_learnt;

/* One memory. All zeros is a fresh start. */
typedef struct {
    fz_learnt filters[FZ_SPEEDS]; /* The slow one first. */
    /* The last frames' probabilities of each heart's beat, weights, and slow responses. */
    float maternal[FZ_MEMORY_LAGS - 1], fetal[FZ_MEMORY_HISTORY];
    float weights[FZ_MEMORY_MATERNAL_LEAD], responses[FZ_MEMORY_HISTORY];
    /* Of this tick's frames: each filter's highest response, and the slow one's sample. */
    float highest[FZ_SPEEDS][FZ_FRAMES];
    uint8_t places[FZ_FRAMES];
} fz_memory;

/* Both take the same whitened `signal`, from FZ_MEMORY_LAG samples before the tick. */
void fz_recall(fz_memory *self, const fz_frame *signal, int8_t rows[FZ_MEMORY_VALUES]);
void fz_learn(fz_memory *self, const fz_frame *signal, const int8_t head[FZ_HEAD_VALUES]);

#endif
