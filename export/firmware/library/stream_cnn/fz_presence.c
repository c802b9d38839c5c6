#include "fz_presence.h"

#include <math.h>
#include <string.h>

void fz_presence_init(fz_presence *self)
{
    memset(self, 0, sizeof *self);
    self->state.place = FZ_NEVER;
    for (int at = 0; at < FZ_PRESENCE_MATERNAL_BEATS; at++) {
        self->maternal[at] = FZ_LONG_AGO;
    }
}

void fz_presence_add_maternal(fz_presence *self, float time)
{
    memmove(self->maternal, self->maternal + 1, sizeof self->maternal - sizeof time);
    self->maternal[FZ_PRESENCE_MATERNAL_BEATS - 1] = time;
}

static fz_presence_state after(const fz_presence *self, fz_presence_state state, const fz_sequence *path)
{
    /* The first beat after a gap has no rhythm to be judged by. */
    const float cost = path->interval > 0.0f ? path->cost : 0.0f;
    float gain = fz_min(path->beat.evidence, FZ_PRESENCE_EVIDENCE_LIMIT) + FZ_DECODER_LOCK_BONUS - cost;
    float nearest = FZ_NEVER;
    bool echo = false;
    bool alone = true;

    /* Mains is fitted a tick at a time, so a huge hum leaves a blip at each whole second. */
    const float off_tick = fz_max(fabsf(path->beat.time - roundf(path->beat.time)),
                                  fabsf(path->interval - 0.5f * roundf(2.0f * path->interval)));
    if (path->interval > 0.0f && off_tick < FZ_PRESENCE_ECHO_S) {
        gain = fz_min(gain, -FZ_DECODER_LOCK_ECHO);
    }
    for (int at = 0; at < FZ_PRESENCE_MATERNAL_BEATS; at++) {
        const float place = path->beat.time - self->maternal[at];
        if (fabsf(place) < FZ_PRESENCE_ECHO_REACH_S) {
            echo = echo || fabsf(place - state.place) < FZ_PRESENCE_ECHO_S;
            alone = alone && fabsf(fabsf(place) - path->interval) < FZ_PRESENCE_ECHO_S;
            nearest = fabsf(place) < fabsf(nearest) ? place : nearest;
        }
    }
    if (echo) {
        gain = fz_min(gain, -FZ_DECODER_LOCK_ECHO);
        state.doubted = FZ_PRESENCE_DOUBTED_BEATS;
    } else if (alone) {
        /* No sign of another heart: a lone one may be the mother's. */
        gain = fz_min(gain, 0.0f);
    } else {
        /* A weak beat between two echoes must not hide that they are in step. */
        if (path->beat.evidence > 0.0f) {
            state.place = nearest;
        }
        if (state.doubted > 0) {
            gain = fz_min(gain, 0.0f);
            state.doubted--;
        }
    }
    state.level = fz_clamp(state.level + gain, 0.0f, FZ_DECODER_LOCK_LIMIT);
    return state;
}

bool fz_presence_admits(fz_presence *self, const fz_sequence *path, int n_following)
{
    if (path->interval <= 0.0f) {
        const float leak = FZ_DECODER_LOCK_LEAK * (path->beat.time - self->last_beat);
        self->state.level = fz_max(self->state.level - leak, 0.0f);
    }
    self->state = after(self, self->state, path);
    self->last_beat = path->beat.time;
    if (!self->open || self->state.level <= 0.0f) {
        fz_presence_state ahead = self->state;
        for (int at = 1; at <= n_following && ahead.level < FZ_DECODER_LOCK_OPENS; at++) {
            ahead = after(self, ahead, &path[at]);
        }
        self->open = ahead.level >= FZ_DECODER_LOCK_OPENS;
    }
    return self->open;
}

void fz_presence_end_tick(fz_presence *self)
{
    for (int at = 0; at < FZ_PRESENCE_MATERNAL_BEATS; at++) {
        self->maternal[at] -= 1.0f;
    }
    self->last_beat -= 1.0f;
}
