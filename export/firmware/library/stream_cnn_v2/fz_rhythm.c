/* Weights are normalised in each tick, in which they grow by at most 10^26: six beats, each with
 * the highest odds and factor. One that falls below a float's range no longer matters.
 */
#include "fz_rhythm.h"

#include <stdbool.h>

#include "fz_math.h"

#define STOP FZ_DECODER_IRREGULAR_ODDS

void fz_rhythm_init(fz_rhythm *self)
{
    self->stopped = 1.0f;
    fz_rhythm_weigh(self, 0.0f);
}

void fz_rhythm_weigh(fz_rhythm *self, float presence)
{
    const float clarity = fz_max(presence, 0.0f) / FZ_DECODER_CLEAR_PRESENCE;
    const float power = 1.0f / (1.0f + fz_power(clarity, FZ_RHYTHM_CLARITY_POWER));

    self->factors.steady = expf(power * logf(FZ_DECODER_STEADY_ODDS));
    self->factors.skip = expf(power * logf(FZ_DECODER_SKIP_ODDS));
    self->factors.irregular = expf(power * logf(FZ_DECODER_IRREGULAR_ODDS));
}

/* A negative index is that of a candidate that is no longer kept. */
static float time_of(const fz_rhythm *self, int index)
{
    return self->times[FZ_RHYTHM_STATES + index];
}

static int before_of(const fz_rhythm *self, int index, int state)
{
    return index - self->kept[index].n_recent + state - 1;
}

static float interval_of(const fz_rhythm *self, int index, int state)
{
    return time_of(self, index) - time_of(self, before_of(self, index, state));
}

static float factor_for(const fz_factors *factors, float last, float interval)
{
    const float width = fz_power(0.5f * FZ_DECODER_STEADY_CHANGE, 2);
    const float longer = fz_max(last, interval);
    float shorter = fz_min(last, interval), odds = factors->steady;

    if (longer > FZ_RHYTHM_SKIP_RATIO * shorter) {
        shorter *= 2.0f;
        odds = factors->skip;
    }
    const float change = (longer - shorter) / (longer + shorter);
    const float closeness = width / (width + change * change);
    return factors->irregular + odds * closeness * closeness;
}

/* Writes the weight that reaches a state through each state of the beat before, and returns the
 * sum. The backward pass works them out again: to keep them would take 50 KB.
 */
static float find_sources(const fz_rhythm *self, int index, int state, float *sources)
{
    const int before = before_of(self, index, state);
    const fz_candidate *const source = &self->kept[before];
    const float interval = interval_of(self, index, state);
    float total = sources[0] = source->weights[0];

    for (int at = 1; at < source->n_states; at++) {
        const float last = interval_of(self, before, at);
        sources[at] = source->weights[at] * factor_for(&self->kept[index].factors, last, interval);
        total += sources[at];
    }
    return total;
}

static void retire(fz_rhythm *self, float now)
{
    while (self->first_recent < self->count &&
           now - time_of(self, self->first_recent) > FZ_RHYTHM_LONGEST_S) {
        const fz_candidate *const beat = &self->kept[self->first_recent++];
        self->stopped += STOP * fz_sum(beat->weights, beat->n_states);
    }
}

void fz_rhythm_add(fz_rhythm *self, float time, float odds)
{
    retire(self, time);
    const int index = self->count, n_recent = index - self->first_recent;
    if (index == FZ_RHYTHM_KEPT || n_recent >= FZ_RHYTHM_STATES) {
        return; /* The sizes allow for the most candidates that the decoder gives. */
    }
    fz_candidate *const beat = &self->kept[self->count++];
    float sources[FZ_RHYTHM_STATES];
    int state = 1;

    self->times[FZ_RHYTHM_STATES + index] = time;
    beat->odds = odds;
    beat->factors = self->factors;
    beat->n_recent = (uint8_t)n_recent;
    beat->weights[0] = self->stopped * odds;
    for (; state <= n_recent && interval_of(self, index, state) >= FZ_RHYTHM_SHORTEST_S; state++) {
        beat->weights[state] = find_sources(self, index, state, sources) * odds;
    }
    beat->n_states = (uint8_t)state;
}

/* Starts each state's probability as that of the sequences that end there, and normalises. */
static void weigh_endings(fz_rhythm *self, float now, fz_rhythm_work *work)
{
    float total = self->stopped;

    for (int index = 0; index < self->count; index++) {
        const fz_candidate *const beat = &self->kept[index];
        const float waited = (now - time_of(self, index)) / FZ_RHYTHM_OVERDUE;
        for (int state = 0; state < beat->n_states; state++) {
            const bool overdue = state > 0 && interval_of(self, index, state) < waited;
            const float factor = index < self->first_recent ? 0.0f : overdue ? STOP : 1.0f;
            total += work->probabilities[index][state] = factor * beat->weights[state];
        }
    }
    const float gain = 1.0f / fz_max(total, FZ_SMALLEST);
    for (int index = 0; index < self->count; index++) {
        for (int state = 0; state < self->kept[index].n_states; state++) {
            self->kept[index].weights[state] *= gain;
            work->probabilities[index][state] *= gain;
        }
    }
    self->stopped *= gain;
}

/* Adds the sequences that stop at a candidate, for good or to start again at a later one. */
static void add_stops(const fz_rhythm *self, int index, fz_rhythm_work *work)
{
    const fz_candidate *const beat = &self->kept[index];

    for (int state = 0; state < beat->n_states; state++) {
        const float stopped = STOP * beat->weights[state];
        work->probabilities[index][state] += stopped;
        for (int later = index + 1; later < self->count; later++) {
            const fz_candidate *const start = &self->kept[later];
            if (time_of(self, later) > time_of(self, index) + FZ_RHYTHM_LONGEST_S) {
                /* In this order it is a share, which cannot overflow. */
                const float share = stopped * start->odds / fz_max(start->weights[0], FZ_SMALLEST);
                work->probabilities[index][state] += share * work->probabilities[later][0];
            }
        }
    }
}

/* Hands each state's probability back to the states of the beat before, if that is still open. */
static void pass_back(const fz_rhythm *self, int index, fz_rhythm_work *work)
{
    float sources[FZ_RHYTHM_STATES];

    for (int state = 1; state < self->kept[index].n_states; state++) {
        const int before = before_of(self, index, state);
        if (before >= self->first_undecided) {
            const float total = fz_max(find_sources(self, index, state, sources), FZ_SMALLEST);
            const float gain = work->probabilities[index][state] / total;
            for (int at = 0; at < self->kept[before].n_states; at++) {
                work->probabilities[before][at] += gain * sources[at];
            }
        }
    }
}

static void drop_spent(fz_rhythm *self)
{
    const int spent =
        self->first_recent < self->first_undecided ? self->first_recent : self->first_undecided;

    self->count -= spent;
    self->first_recent -= spent;
    self->first_undecided -= spent;
    for (int index = 0; index < self->count; index++) {
        self->kept[index] = self->kept[index + spent];
    }
    for (int at = 0; at < FZ_RHYTHM_STATES + self->count; at++) {
        self->times[at] = self->times[at + spent];
    }
}

void fz_rhythm_decide(fz_rhythm *self, float before, float now, float least, fz_rhythm_work *work,
                      fz_beats *beats)
{
    retire(self, now);
    weigh_endings(self, now, work);
    for (int index = self->count - 1; index >= self->first_undecided; index--) {
        if (index < self->first_recent) {
            add_stops(self, index, work);
        }
        pass_back(self, index, work);
    }
    beats->n_fetal = 0;
    while (self->first_undecided < self->count && time_of(self, self->first_undecided) < before) {
        const int index = self->first_undecided++;
        const float probability = fz_sum(work->probabilities[index], self->kept[index].n_states);
        if (probability > least && beats->n_fetal < FZ_MOST_FETAL) {
            beats->fetal[beats->n_fetal] = time_of(self, index);
            beats->confidence[beats->n_fetal++] = fz_min(probability, 1.0f);
        }
    }
    drop_spent(self);
}

void fz_rhythm_end_tick(fz_rhythm *self)
{
    for (int at = 0; at < FZ_RHYTHM_STATES + self->count; at++) {
        self->times[at] -= 1.0f;
    }
}
