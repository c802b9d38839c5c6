#include "fz_finder.h"

#include <stdbool.h>
#include <string.h>

#include "fz_model.h"

#define FRAMES FZ_FINDER_FRAMES
#define KEPT_RESPONSE (FZ_FINDER_PAST - FZ_FILTER_REACH)

void fz_finder_init(fz_finder *self)
{
    memset(self, 0, sizeof *self);
    for (int heart = 0; heart < FZ_HEARTS; heart++) {
        self->logits[heart][FRAMES] = self->logits[heart][FRAMES + 1] = FZ_FINDER_SILENT;
    }
    self->last_maternal = FZ_LONG_AGO;
}

/* The place among the view's kept samples of a frame, whole or not. */
static float sample_of(float frame)
{
    return FZ_FINDER_FIRST_FRAME + FZ_FRAME * frame;
}

static float time_of(float sample)
{
    return (sample - FZ_FINDER_PAST) / FZ_FS;
}

static int nearest(float sample)
{
    return (int)(sample + FZ_FINDER_HALF_UP);
}

static bool is_peak(const float *middle, float least)
{
    return middle[0] > fz_max(middle[-1], least) && middle[0] >= middle[1];
}

/* The index of the first highest of values[at] and its neighbours. */
static int highest_near(const float *values, int at)
{
    const int best = values[at] > values[at - 1] ? at : at - 1;
    return values[at + 1] > values[best] ? at + 1 : best;
}

static void weigh_evidence(const fz_finder *self, const fz_view *view, float height,
                           float evidence[FRAMES + 2])
{
    const float excess = fz_beat_filter_height(&self->filter) - FZ_DECODER_FLOOR_HEIGHT;
    const float clarity = fz_clamp(excess, 0.0f, FZ_DECODER_FLOOR_HEIGHT);
    const float least = FZ_DECODER_FILTER_FLOOR - clarity;
    const float most = FZ_DECODER_FILTER_CEILING + 2.0f * clarity;

    for (int frame = 0; frame < FRAMES + 2; frame++) {
        const int sample = FZ_FINDER_FIRST_FRAME + frame * FZ_FRAME;
        const float *const response = self->response + sample - FZ_FRAME / 2;
        float highest = response[0];
        for (int at = 1; at < FZ_FRAME; at++) {
            highest = fz_max(highest, response[at]);
        }
        const float ratio = fz_clamp((highest - 0.5f * height) * height, least, most);
        evidence[frame] = self->logits[FZ_FETAL_LOGIT][frame] +
                          FZ_DECODER_FILTER_GAIN * ratio * view->quiet[sample];
    }
}

/* The network's sample for a beat, moved to the filter's peak if that is near and clear. */
static float refine(fz_finder *self, int frame, float weight, float height)
{
    const float *const logits = self->logits[FZ_FETAL_LOGIT];
    const int highest = highest_near(logits, frame);
    const int top = highest < 1 ? 1 : highest > FRAMES ? FRAMES : highest;
    const float sample = sample_of((float)top + fz_vertex(logits + top));
    const int best = highest_near(self->response, nearest(sample));

    fz_beat_filter_measure(&self->filter, self->response[best], weight);
    if (height > FZ_FINDER_CLEAR_HEIGHT && weight > FZ_FINDER_CLEAR_WEIGHT) {
        return (float)best + fz_vertex(self->response + best);
    }
    return sample;
}

static void offer(fz_findings *findings, fz_candidate candidate)
{
    const int count = findings->n_fetal;

    if (count == 0 || candidate.time - findings->fetal[count - 1].time > FZ_FINDER_SAME_BEAT_S) {
        if (count < FZ_MOST_CANDIDATES) {
            findings->fetal[findings->n_fetal++] = candidate;
        }
    } else if (candidate.evidence > findings->fetal[count - 1].evidence) {
        findings->fetal[count - 1] = candidate;
    }
}

static void find_fetal(fz_finder *self, const fz_view *view, fz_findings *findings)
{
    const float *const logits = self->logits[FZ_FETAL_LOGIT];
    const float height = fz_min(fz_beat_filter_height(&self->filter) * FZ_DECODER_HEIGHT_SCALE,
                                FZ_DECODER_HEIGHT_LIMIT);
    float evidence[FRAMES + 2];

    weigh_evidence(self, view, height, evidence);
    memcpy(findings->evidence, evidence + 1, sizeof findings->evidence);
    fz_beat_filter_forget(&self->filter);
    for (int frame = 1; frame <= FRAMES; frame++) {
        if (!is_peak(evidence + frame, FZ_DECODER_WEAKEST)) {
            continue;
        }
        const float logit = logits[highest_near(logits, frame)];
        float sample = sample_of((float)frame + fz_vertex(evidence + frame));
        if (logit > FZ_DECODER_LEARNING_LOGIT) {
            const float chance = fz_logistic(logit), sureness = chance * chance;
            const float weight = sureness * view->quiet[FZ_FINDER_FIRST_FRAME + frame * FZ_FRAME];
            findings->activity += sureness;
            sample = refine(self, frame, weight, height);
            fz_beat_filter_learn(&self->filter, view, nearest(sample), weight);
        }
        offer(findings, (fz_candidate){time_of(sample), evidence[frame], logit});
    }
}

static void find_maternal(fz_finder *self, fz_findings *findings)
{
    const float *const logits = self->logits[FZ_MATERNAL_LOGIT];

    for (int frame = 1; frame <= FRAMES && findings->n_maternal < FZ_MOST_MATERNAL; frame++) {
        if (is_peak(logits + frame, FZ_FINDER_MATERNAL_LOGIT)) {
            const float time = time_of(sample_of((float)frame + fz_vertex(logits + frame)));
            if (time - self->last_maternal > FZ_FINDER_MATERNAL_REFRACTORY_S) {
                findings->maternal[findings->n_maternal++] = self->last_maternal = time;
            }
        }
    }
    self->last_maternal -= 1.0f;
}

FZ_OWN_FRAME void fz_finder_step(fz_finder *self, const fz_view *view,
                                 const int8_t outputs[FZ_FINDER_FRAMES * FZ_HEARTS],
                                 fz_findings *findings)
{
    for (int heart = 0; heart < FZ_HEARTS; heart++) {
        float *const logits = self->logits[heart];
        logits[0] = logits[FRAMES];
        logits[1] = logits[FRAMES + 1];
        for (int frame = 0; frame < FRAMES; frame++) {
            const int steps = outputs[frame * FZ_HEARTS + heart] - FZ_MODEL_OUTPUT_ZERO_POINT;
            logits[2 + frame] = (float)steps * FZ_MODEL_OUTPUT_SCALE;
        }
    }
    if (view->rescaled) {
        memset(&self->filter, 0, sizeof self->filter);
    }
    memmove(self->response, self->response + FZ_TICK, KEPT_RESPONSE * sizeof *self->response);
    fz_beat_filter_respond(&self->filter, view, self->response + KEPT_RESPONSE);

    memset(findings, 0, sizeof *findings);
    findings->until = time_of(sample_of(FRAMES + 0.5f));
    find_fetal(self, view, findings);
    find_maternal(self, findings);
    findings->height = fz_beat_filter_height(&self->filter);
}
