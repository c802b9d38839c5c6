#include "fz_tracker.h"

#include <math.h>
#include <string.h>

void fz_tracker_init(fz_tracker *self)
{
    memset(self, 0, sizeof *self);
    fz_rhythm_init(&self->rhythm);
    fz_presence_init(&self->presence);
}

static float support(const fz_sequence *path)
{
    return fz_logistic(path->beat.evidence);
}

/* Judges path[0], which `n_following` more come after. */
static float judge(fz_tracker *self, const fz_sequence *path, int n_following)
{
    const float past = path->interval > 0.0f ? self->past_support : 0.0f;
    float cost_after = path->cost, future = past, logit = 0.0f;

    self->past_support = past + (1.0f - FZ_TRACKER_NEIGHBOURS_KEPT) * (support(path) - past);
    if (n_following > 0) {
        cost_after = path[1].cost;
        future = 0.0f;
        for (int at = 1; at <= n_following; at++) {
            future += support(&path[at]) / (float)n_following;
        }
    } else if (self->now - path->beat.time > FZ_RHYTHM_OVERDUE * path->usual) {
        cost_after = FZ_DECODER_RESTART;
        future = 0.0f;
    }
    const float features[FZ_DECODER_CONFIDENCE_WEIGHTS_COUNT] = {
        1.0f,
        fz_min(path->beat.evidence, FZ_PRESENCE_EVIDENCE_LIMIT),
        path->beat.logit,
        fz_min(path->cost, cost_after),
        fz_max(path->cost, cost_after),
        past,
        future,
        logf(self->activity[0] + FZ_TRACKER_ACTIVITY_FLOOR),
        logf(self->activity[1] + FZ_TRACKER_ACTIVITY_FLOOR),
        logf(path->usual > 0.0f ? path->usual : FZ_RHYTHM_SLOW_S),
    };
    for (int at = 0; at < FZ_DECODER_CONFIDENCE_WEIGHTS_COUNT; at++) {
        logit += features[at] * fz_decoder_confidence_weights[at];
    }
    return fz_logistic(logit);
}

static void decide(fz_tracker *self, float before, fz_beats *beats)
{
    fz_chain chain;

    fz_rhythm_decide(&self->rhythm, before, self->now, &chain);
    beats->n_fetal = 0;
    for (int at = 0; at < chain.n_final; at++) {
        const fz_sequence *const path = &chain.paths[at];
        const int later = chain.n_paths - 1 - at;
        const int n_following =
            later < FZ_TRACKER_FOLLOWING_BEATS ? later : FZ_TRACKER_FOLLOWING_BEATS;
        const float confidence = judge(self, path, n_following);
        const bool admitted = fz_presence_admits(&self->presence, path, n_following);
        if (admitted && confidence >= FZ_DECODER_MIN_CONFIDENCE) {
            beats->fetal[beats->n_fetal] = path->beat.time;
            beats->confidence[beats->n_fetal++] = confidence;
        }
    }
    beats->final = fz_max(fz_min(before, self->now), self->start);
}

static void follow_activity(fz_tracker *self, const fz_findings *findings)
{
    /* The first tick holds half a second of findings. */
    const float activity = findings->activity / fz_min(findings->until - self->start, 1.0f);

    self->ticks += 1.0f; /* It stops at 2^24, long after it has ceased to matter. */
    for (int at = 0; at < FZ_TRACKER_ACTIVITY_KEPT_COUNT; at++) {
        const float step = fz_max(1.0f - fz_tracker_activity_kept[at], 1.0f / self->ticks);
        self->activity[at] += step * (activity - self->activity[at]);
    }
}

/* Offers a beat where one is due and the evidence has no peak, as under a maternal QRS. */
static void coast(fz_tracker *self, const fz_findings *findings, float before)
{
    const float first = findings->until - 1.0f;
    const float due = fz_rhythm_due(&self->rhythm, fz_max(self->clear_from, first));

    if (due < before) {
        const int frame = (int)fz_min((due - first) * FZ_FINDER_FRAMES, FZ_FINDER_FRAMES - 1);
        const float evidence = findings->evidence[frame] - FZ_DECODER_COAST;
        if (evidence > FZ_DECODER_WEAKEST) {
            fz_rhythm_add(&self->rhythm, (fz_candidate){due, evidence, evidence});
        }
    }
}

void fz_tracker_step(fz_tracker *self, const fz_findings *findings, float end, fz_beats *beats)
{
    fz_rhythm_discount(&self->rhythm, findings->height);
    for (int at = 0; at < findings->n_fetal; at++) {
        const fz_candidate candidate = findings->fetal[at];
        if (candidate.time >= self->start && candidate.time < end) {
            coast(self, findings, candidate.time - FZ_TRACKER_CLEAR_S);
            fz_rhythm_add(&self->rhythm, candidate);
            self->clear_from = candidate.time + FZ_TRACKER_CLEAR_S;
        }
    }
    self->now = fz_min(findings->until, end);
    coast(self, findings, self->now);
    beats->n_maternal = 0;
    for (int at = 0; at < findings->n_maternal; at++) {
        fz_presence_add_maternal(&self->presence, findings->maternal[at]);
        if (findings->maternal[at] >= self->start && findings->maternal[at] < end) {
            beats->maternal[beats->n_maternal++] = findings->maternal[at];
        }
    }
    if (findings->until <= end) {
        follow_activity(self, findings);
    }
    decide(self, self->now - FZ_TRACKER_DECISION_LAG_S, beats);
}

void fz_tracker_finish(fz_tracker *self, fz_beats *beats)
{
    beats->n_maternal = 0;
    decide(self, FZ_NEVER, beats);
}

void fz_tracker_end_tick(fz_tracker *self)
{
    fz_rhythm_end_tick(&self->rhythm);
    fz_presence_end_tick(&self->presence);
    self->start -= 1.0f;
    self->now -= 1.0f;
    self->clear_from -= 1.0f;
}
