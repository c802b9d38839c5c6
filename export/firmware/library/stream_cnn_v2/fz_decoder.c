#include "fz_decoder.h"

#include <string.h>

#define REACH FZ_DECODER_PEAK_FRAMES
#define MOST FZ_DECODER_MOST_CANDIDATES

#if FZ_DECODER_FIRST - FZ_FRAME / 2 <= FZ_TIMING_BEFORE + FZ_TIMING_SEARCH + 1 || \
    FZ_DECODER_FIRST + FZ_TIMING_REACH + FZ_TIMING_SEARCH >= FZ_DECODER_PAST
#error "The samples around each peak must be among those that are kept."
#endif

void fz_decoder_init(fz_decoder *self)
{
    for (int output = 0; output < FZ_OUTPUTS; output++) {
        for (int frame = 0; frame < FZ_KEPT_FRAMES; frame++) {
            self->logits[output][frame] = FZ_DECODER_SILENT;
        }
    }
    self->last_maternal = FZ_LONG_AGO;
    self->evidence = FZ_DECODER_FIRST_EVIDENCE;
    fz_rhythm_init(&self->rhythm);
}

/* One output's logits, from the first frame that this tick judges. */
static const float *logits_of(const fz_decoder_work *work, int output)
{
    return work->peaks.logits[output] + REACH;
}

static void read_logits(fz_decoder *self, const int8_t *head, fz_decoder_work *work)
{
    for (int output = 0; output < FZ_OUTPUTS; output++) {
        float *const logits = work->peaks.logits[output];
        memcpy(logits, self->logits[output], sizeof self->logits[output]);
        for (int frame = 0; frame < FZ_FRAMES; frame++) {
            logits[FZ_KEPT_FRAMES + frame] = fz_logit(head, frame, output);
        }
        memcpy(self->logits[output], logits + FZ_FRAMES, sizeof self->logits[output]);
    }
}

/* Of equal logits, as int8 often gives, the first is the peak. */
static bool is_peak(const float *middle)
{
    for (int distance = 1; distance <= REACH; distance++) {
        if (*middle <= middle[-distance] || *middle < middle[distance]) {
            return false;
        }
    }
    return true;
}

/* The place of a peak in the view's residual. */
static float sample_of(const float *logits, int frame)
{
    return FZ_DECODER_FIRST + FZ_FRAME * ((float)frame + fz_vertex(logits + frame));
}

static float time_of(float sample)
{
    return (sample - (FZ_DECODER_PAST + FZ_CANCEL_DELAY)) / FZ_FS;
}

static void find_maternal(fz_decoder *self, const float *logits, float end, fz_beats *beats)
{
    beats->n_maternal = 0;
    for (int frame = 0; frame < FZ_FRAMES && beats->n_maternal < FZ_MOST_MATERNAL; frame++) {
        if (logits[frame] > FZ_DECODER_MATERNAL_LOGIT && is_peak(logits + frame)) {
            const float time = time_of(sample_of(logits, frame));
            const float rested = self->last_maternal + FZ_DECODER_MATERNAL_REFRACTORY_S;
            if (time > fz_max(rested, self->start) && time < end) {
                beats->maternal[beats->n_maternal++] = self->last_maternal = time;
            }
        }
    }
}

/* Writes the frames of the likeliest fetal peaks in rising order, and returns how many. */
static int find_fetal(const fz_decoder_work *work, int frames[MOST + 1])
{
    const float *const fetal = logits_of(work, FZ_OUTPUT_FETAL);
    const float *const odds = logits_of(work, FZ_OUTPUT_NEAR);
    int count = 0;

    for (int frame = 0; frame < FZ_FRAMES; frame++) {
        if (odds[frame] > FZ_DECODER_CANDIDATE_LOGIT && is_peak(fetal + frame)) {
            frames[count++] = frame;
        }
        if (count > MOST) {
            int weakest = 0;
            for (int at = 1; at < count; at++) {
                weakest = odds[frames[at]] <= odds[frames[weakest]] ? at : weakest;
            }
            for (count--; weakest < count; weakest++) {
                frames[weakest] = frames[weakest + 1];
            }
        }
    }
    return count;
}

static void add_candidates(fz_decoder *self, const fz_view *view, float end, fz_decoder_work *work)
{
    int frames[MOST + 1];
    const int count = find_fetal(work, frames);

    fz_aligner_start(&self->aligner, &view->whitener, view->rescaled, &work->peaks.matched);
    for (int at = 0; at < count; at++) {
        const float logit = logits_of(work, FZ_OUTPUT_NEAR)[frames[at]];
        float sample = sample_of(logits_of(work, FZ_OUTPUT_FETAL), frames[at]);
        if (logit > FZ_DECODER_LEARNING_LOGIT) {
            const float maternal = fz_logistic(logits_of(work, FZ_OUTPUT_MATERNAL)[frames[at]]);
            const float weight =
                fz_power(fz_logistic(logit), 2) * (1.0f - FZ_MEMORY_UNDER_MOTHER * maternal);
            sample = fz_align(&self->aligner, &work->peaks.matched, view->residual, sample, weight);
        }
        const float time = time_of(sample);
        if (time >= self->start && time < end) {
            fz_rhythm_add(&self->rhythm, time, expf(fz_min(logit, FZ_DECODER_LOGIT_LIMIT)));
        }
    }
}

/* stream_cnn_v2/presence.py */
static float next_evidence(float evidence, float logit)
{
    const float past = logit >= FZ_DECODER_PRESENCE_ON ? fz_max(evidence, 0.0f) : evidence;

    return fz_clamp(past + logit - FZ_DECODER_PRESENCE_OFF, -FZ_DECODER_MOST_DOUBT,
                    FZ_DECODER_MOST_EVIDENCE);
}

static void decide(fz_decoder *self, float before, fz_decoder_work *work, fz_beats *beats)
{
    const float least = self->evidence > 0.0f ? FZ_DECODER_MIN_CONFIDENCE : INFINITY;

    fz_rhythm_decide(&self->rhythm, before, self->now, least, &work->rhythm, beats);
    for (int beat = 0; beat < beats->n_fetal; beat++) {
        beats->confidence[beat] *= self->presence;
    }
    beats->final = fz_max(fz_min(before, self->now), self->start);
}

FZ_OWN_FRAME void fz_decoder_step(fz_decoder *self, const fz_view *view,
                                  const int8_t head[FZ_HEAD_VALUES], float end,
                                  fz_decoder_work *work, fz_beats *beats)
{
    const float until = time_of(FZ_DECODER_FIRST + FZ_TICK - 0.5f * FZ_FRAME);

    read_logits(self, head, work);
    const float presence = fz_sum(logits_of(work, FZ_OUTPUT_PRESENCE), FZ_FRAMES) / FZ_FRAMES;
    find_maternal(self, logits_of(work, FZ_OUTPUT_MATERNAL), end, beats);
    fz_rhythm_weigh(&self->rhythm, presence);
    add_candidates(self, view, end, work);
    if (until > self->start && until <= end) {
        self->evidence = next_evidence(self->evidence, presence);
        self->presence = fz_logistic(presence);
    }
    self->now = fz_min(until, end);
    decide(self, self->now - FZ_DECODER_DECISION_LAG_S, work, beats);
}

void fz_decoder_finish(fz_decoder *self, fz_decoder_work *work, fz_beats *beats)
{
    beats->n_maternal = 0;
    decide(self, FZ_NEVER, work, beats);
}

void fz_decoder_end_tick(fz_decoder *self)
{
    fz_rhythm_end_tick(&self->rhythm);
    self->start -= 1.0f;
    self->now -= 1.0f;
    self->last_maternal -= 1.0f;
}
