#include "fz_rate_tracker.h"

#include <math.h>
#include <string.h>

void fz_rate_tracker_init(fz_rate_tracker *self)
{
    memset(self, 0, sizeof *self);
    self->fetus.readings[0] = (fz_reading){FZ_LONG_AGO, NAN, 0.0f};
    self->fetus.n_readings = 1;
    self->mother = self->fetus;
    self->fetus.steady_change = FZ_RATES_STEADY_CHANGE;
    self->fetus.trust = (fz_trust){FZ_FETAL_STEP, FZ_FETAL_QUALITY, FZ_FETAL_SLOW_QUALITY};
    self->mother.steady_change = FZ_RATES_MATERNAL_STEADY_CHANGE;
    self->mother.trust =
        (fz_trust){FZ_MATERNAL_STEP, FZ_MATERNAL_QUALITY, FZ_MATERNAL_SLOW_QUALITY};
}

static float last_time(const fz_pulse *pulse)
{
    return pulse->readings[pulse->n_readings - 1].time;
}

static void drop_oldest(fz_pulse *pulse)
{
    pulse->n_readings--;
    memmove(pulse->readings, pulse->readings + 1, (size_t)pulse->n_readings * sizeof(fz_reading));
}

static bool is_near(float interval, float usual, float change)
{
    return interval / usual > 1.0f / change && interval / usual < change;
}

/* Whether an interval is near the one before, or the median of those before. */
static bool is_steady(const fz_pulse *pulse, float interval)
{
    const float *const before = pulse->intervals; /* The latest first. */
    const float change = pulse->steady_change;

    if (interval < FZ_RATES_SHORTEST_S) {
        return false;
    }
    if (pulse->n_intervals == 0) {
        return true;
    }
    float median = pulse->n_intervals > 1 ? fz_max(before[0], before[1]) : before[0];
    if (pulse->n_intervals > 2) {
        median = fz_clamp(before[2], fz_min(before[0], before[1]), median);
    }
    return is_near(interval, before[0], change) || is_near(interval, median, change);
}

static void add_beat(fz_pulse *pulse, float time, float confidence, bool doubted,
                     const fz_lead_off *lead_off)
{
    const float interval = time - last_time(pulse);
    bool steady = false, hidden = false;

    if (interval > FZ_RATES_LONGEST_S) {
        pulse->n_intervals = 0;
        pulse->quality = 0.0f;
    } else if (fz_gap_between(lead_off, last_time(pulse), time)) {
        /* A short gap hides this interval, and says nothing against the beats around it. */
        hidden = true;
    } else {
        steady = is_steady(pulse, interval);
        memmove(pulse->intervals + 1, pulse->intervals, (FZ_USUAL_INTERVALS - 1) * sizeof(float));
        pulse->intervals[0] = interval;
        pulse->n_intervals += pulse->n_intervals < FZ_USUAL_INTERVALS ? 1 : 0;
        pulse->quality += pulse->trust.step * ((steady ? confidence : 0.0f) - pulse->quality);
    }
    if (pulse->n_readings == FZ_MOST_READINGS) {
        drop_oldest(pulse);
    }
    const bool slow = interval > FZ_RATES_SLOW_S;
    const float needed = slow ? pulse->trust.slow_quality : pulse->trust.quality;
    const bool trusted = steady && !doubted && pulse->quality >= needed;
    pulse->readings[pulse->n_readings++] =
        (fz_reading){time, trusted ? 60.0f / interval : NAN, hidden ? 0.0f : pulse->quality};
}

static bool has_beat_near(const fz_pulse *pulse, float time)
{
    for (int at = 0; at < pulse->n_readings; at++) {
        if (fabsf(pulse->readings[at].time - time) < FZ_RATES_COINCIDENT_S) {
            return true;
        }
    }
    return false;
}

static float known_until(const fz_pulse *pulse, float final)
{
    return final - last_time(pulse) > FZ_RATES_LONGEST_S ? final : fz_min(last_time(pulse), final);
}

float fz_rate_tracker_take(fz_rate_tracker *self, const fz_beats *beats,
                           const fz_lead_off *lead_off)
{
    for (int at = 0; at < beats->n_maternal; at++) {
        add_beat(&self->mother, beats->maternal[at], 1.0f, false, lead_off);
    }
    for (int at = 0; at < beats->n_fetal; at++) {
        if (!has_beat_near(&self->mother, beats->fetal[at])) {
            self->coincident = 0;
        } else if (self->coincident < FZ_RATES_COINCIDENT_BEATS) {
            self->coincident++;
        }
        add_beat(&self->fetus, beats->fetal[at], beats->confidence[at],
                 self->coincident == FZ_RATES_COINCIDENT_BEATS, lead_off);
    }
    const float final = fz_min(beats->final, fz_lead_off_known(lead_off));
    return fz_min(known_until(&self->fetus, final), known_until(&self->mother, final));
}

/* The reading of the first beat after `time`. Beats that no later time needs are dropped. */
static fz_reading read_at(fz_pulse *pulse, float time)
{
    fz_reading reading = {time, NAN, 0.0f};

    while (pulse->n_readings > 1 && pulse->readings[1].time <= time) {
        drop_oldest(pulse);
    }
    if (pulse->n_readings > 1) {
        reading.bpm = pulse->readings[1].bpm;
        reading.quality = pulse->readings[1].quality;
    }
    return reading;
}

bool fz_rate_tracker_next(fz_rate_tracker *self, float until, fz_reading *fetal,
                          fz_reading *maternal)
{
    const float time = (float)self->next / FZ_RATES_RATE_HZ;

    if (time >= until) {
        return false;
    }
    *fetal = read_at(&self->fetus, time);
    *maternal = read_at(&self->mother, time);
    self->next++;
    return true;
}

static void age(fz_pulse *pulse)
{
    for (int at = 0; at < pulse->n_readings; at++) {
        pulse->readings[at].time -= 1.0f;
    }
}

void fz_rate_tracker_end_tick(fz_rate_tracker *self)
{
    age(&self->fetus);
    age(&self->mother);
    self->next -= FZ_RATES_RATE_HZ;
}
