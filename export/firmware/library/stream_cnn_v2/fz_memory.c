#include "fz_memory.h"

#include <stdbool.h>
#include <string.h>

#include "fz_fir.h"

#define LAGS FZ_MEMORY_LAGS
#define HISTORY FZ_MEMORY_HISTORY

/* A row has each of these for each speed. */
enum { RESPONSE, DUE, COUNT, HEIGHT, LOCKING, KINDS = LOCKING + FZ_DISTANCES };

typedef char kinds_must_fill_a_row[KINDS * FZ_SPEEDS == FZ_CHANNELS ? 1 : -1];

#if FZ_FRAME != 5
#error "The responses are written out for five samples, to keep them in registers."
#endif

/* Puts a tick's values after the `count` that were kept, and keeps the last `count` of them all. */
static void extend(float *kept, int count, const float added[FZ_FRAMES], float *joined)
{
    memmove(joined + count, added, FZ_FRAMES * sizeof *added);
    memcpy(joined, kept, (size_t)count * sizeof *kept);
    memcpy(kept, joined + FZ_FRAMES, (size_t)count * sizeof *kept);
}

static inline float add_dot(float sum, const fz_frame *a, const fz_frame *b)
{
    return sum + a->lead[0] * b->lead[0] + a->lead[1] * b->lead[1] + a->lead[2] * b->lead[2] +
           a->lead[3] * b->lead[3];
}

/* At each sample of one frame. */
static void respond(const fz_frame *shape, const fz_frame *signal, float responses[FZ_FRAME])
{
    float r0 = 0.0f, r1 = 0.0f, r2 = 0.0f, r3 = 0.0f, r4 = 0.0f;

    FZ_UNROLL(15)
    for (int tap = 0; tap < FZ_SHAPE_SAMPLES; tap++) {
        r0 = add_dot(r0, &shape[tap], &signal[tap]);
        r1 = add_dot(r1, &shape[tap], &signal[tap + 1]);
        r2 = add_dot(r2, &shape[tap], &signal[tap + 2]);
        r3 = add_dot(r3, &shape[tap], &signal[tap + 3]);
        r4 = add_dot(r4, &shape[tap], &signal[tap + 4]);
    }
    responses[0] = r0;
    responses[1] = r1;
    responses[2] = r2;
    responses[3] = r3;
    responses[4] = r4;
}

/* A filter's highest response in each frame, over its mean size in the tick. */
static void find_highest(fz_memory *self, int speed, const fz_frame *signal)
{
    const fz_frame *const shape = self->filters[speed].shape;
    float *const highest = self->highest[speed];
    float size = 0.0f, energy = 0.0f;

    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        float responses[FZ_FRAME];
        int best = 0;
        respond(shape, signal + frame * FZ_FRAME, responses);
        FZ_UNROLL(5)
        for (int at = 0; at < FZ_FRAME; at++) {
            size += fabsf(responses[at]);
            best = responses[at] > responses[best] ? at : best;
        }
        highest[frame] = responses[best];
        if (speed == 0) {
            self->places[frame] = (uint8_t)best;
        }
    }
    for (int tap = 0; tap < FZ_SHAPE_SAMPLES; tap++) {
        energy += fz_dot(&shape[tap], &shape[tap]);
    }
    const float noise = size / FZ_TICK + FZ_MEMORY_NOISE_FLOOR * sqrtf(energy);
    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        highest[frame] /= noise + FZ_MEMORY_LEAST_LENGTH;
    }
}

/* The weight of each lag as a usual interval. They add up to 1 once there are beats. */
static void find_intervals(const fz_learnt *filter, float intervals[LAGS])
{
    float total = FZ_MEMORY_LEAST_INTERVALS;

    for (int lag = 0; lag < LAGS; lag++) {
        total += intervals[lag] =
            fz_power(filter->by_lag[FZ_FROM_FETUS][lag], FZ_MEMORY_INTERVAL_POWER);
    }
    for (int lag = 0; lag < LAGS; lag++) {
        intervals[lag] /= total;
    }
}

static int8_t encode(float value)
{
    return fz_quantise(fz_min(value, FZ_FEATURE_LIMIT));
}

/* Writes the kinds from COUNT on, which are the same for the whole tick. */
static void summarise(const fz_learnt *filter, int8_t codes[KINDS])
{
    const float count = filter->count + FZ_MEMORY_PRIOR_BEATS;
    float values[KINDS] = {[COUNT] = logf(count), [HEIGHT] = filter->height / count};

    for (int from = 0; from < FZ_DISTANCES; from++) {
        for (int lag = 0; lag < LAGS; lag++) {
            values[LOCKING + from] = fz_max(values[LOCKING + from], filter->by_lag[from][lag]);
        }
        values[LOCKING + from] /= count;
    }
    for (int kind = COUNT; kind < KINDS; kind++) {
        codes[kind] = encode(values[kind] * fz_memory_summary_scales[kind - COUNT]);
    }
}

FZ_OWN_FRAME void fz_recall(fz_memory *self, const fz_frame *signal, int8_t rows[FZ_MEMORY_VALUES])
{
    float responses[HISTORY + FZ_FRAMES], intervals[LAGS], due[FZ_FRAMES];
    int8_t codes[KINDS];

    for (int speed = 0; speed < FZ_SPEEDS; speed++) {
        find_highest(self, speed, signal);
    }
    extend(self->responses, HISTORY, self->highest[0], responses);
    for (int speed = 0; speed < FZ_SPEEDS; speed++) {
        find_intervals(&self->filters[speed], intervals);
        fz_fir(responses, intervals, LAGS, due, FZ_FRAMES);
        summarise(&self->filters[speed], codes);
        for (int frame = 0; frame < FZ_FRAMES; frame++) {
            codes[RESPONSE] = encode(FZ_MEMORY_RESPONSE_SCALE * self->highest[speed][frame]);
            codes[DUE] = encode(FZ_MEMORY_RESPONSE_SCALE * due[frame]);
            FZ_UNROLL(6)
            for (int kind = 0; kind < KINDS; kind++) {
                rows[frame * FZ_CHANNELS + kind * FZ_SPEEDS + speed] = codes[kind];
            }
        }
    }
}

static bool is_peak(const float scores[FZ_FRAMES], int frame)
{
    for (int at = frame - FZ_MEMORY_PEAK_FRAMES; at <= frame + FZ_MEMORY_PEAK_FRAMES; at++) {
        if (at >= 0 && at < FZ_FRAMES && scores[at] > scores[frame]) {
            return false;
        }
    }
    return true;
}

static void age(fz_learnt *filter, float kept)
{
    for (int tap = 0; tap < FZ_SHAPE_SAMPLES; tap++) {
        filter->shape[tap] = fz_scaled(&filter->shape[tap], kept);
    }
    for (int lag = 0; lag < LAGS; lag++) {
        filter->by_lag[FZ_FROM_MOTHER][lag] *= kept;
        filter->by_lag[FZ_FROM_FETUS][lag] *= kept;
    }
    filter->count *= kept;
    filter->height *= kept;
}

static void add_beat(fz_memory *self, const fz_frame *signal, int frame, float weight,
                     float maternal)
{
    const fz_frame *const beat = signal + frame * FZ_FRAME + self->places[frame];
    const float clear = weight * (1.0f - FZ_MEMORY_UNDER_MOTHER * maternal);

    for (int speed = 0; speed < FZ_SPEEDS; speed++) {
        fz_learnt *const filter = &self->filters[speed];
        for (int tap = 0; tap < FZ_SHAPE_SAMPLES; tap++) {
            fz_accumulate(&filter->shape[tap], &beat[tap], clear);
        }
        filter->count += weight;
        filter->height += weight * self->highest[speed][frame];
    }
}

/* Cross-correlates a tick's weights, of which few are not 0, with one heart's probabilities. */
static void add_lags(fz_memory *self, int from, const float *probabilities, const float *weights)
{
    float sums[LAGS] = {0.0f};

    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        if (weights[frame] > 0.0f) {
            FZ_UNROLL(4)
            for (int lag = 0; lag < LAGS; lag++) {
                sums[lag] += weights[frame] * probabilities[frame + lag];
            }
        }
    }
    for (int speed = 0; speed < FZ_SPEEDS; speed++) {
        for (int lag = 0; lag < LAGS; lag++) {
            self->filters[speed].by_lag[from][lag] += sums[lag];
        }
    }
}

/* Leaves the heart's probabilities in `joined`, after the `count` that were kept. */
static void follow_heart(const int8_t *head, int output, float *kept, int count, float *joined)
{
    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        joined[frame] = fz_logistic(fz_logit(head, frame, output));
    }
    extend(kept, count, joined, joined);
}

FZ_OWN_FRAME void fz_learn(fz_memory *self, const fz_frame *signal,
                           const int8_t head[FZ_HEAD_VALUES])
{
    float heart[HISTORY + FZ_FRAMES], all_weights[FZ_MEMORY_MATERNAL_LEAD + FZ_FRAMES];
    float scores[FZ_FRAMES], *const weights = all_weights + FZ_MEMORY_MATERNAL_LEAD;

    for (int speed = 0; speed < FZ_SPEEDS; speed++) {
        age(&self->filters[speed], fz_memory_kept[speed]);
    }
    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        scores[frame] = fz_logit(head, frame, FZ_OUTPUT_FETAL) + self->highest[0][frame];
    }
    follow_heart(head, FZ_OUTPUT_FETAL, self->fetal, HISTORY, heart);
    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        weights[frame] = is_peak(scores, frame) ? fz_power(heart[HISTORY + frame], 2) : 0.0f;
    }
    extend(self->weights, FZ_MEMORY_MATERNAL_LEAD, weights, all_weights);
    add_lags(self, FZ_FROM_FETUS, heart, weights);

    follow_heart(head, FZ_OUTPUT_MATERNAL, self->maternal, LAGS - 1, heart);
    add_lags(self, FZ_FROM_MOTHER, heart, all_weights);
    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        if (weights[frame] > 0.0f) {
            add_beat(self, signal, frame, weights[frame], heart[LAGS - 1 + frame]);
        }
    }
}
