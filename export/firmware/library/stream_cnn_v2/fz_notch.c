#include "fz_notch.h"

#include <string.h>

#include "fz_scale.h"

#define PRIMING_FRAMES 10
#if FZ_TICK % PRIMING_FRAMES != 0 || PRIMING_FRAMES % 2 != 0
#error "The notches take two samples at a time, and a tick in equal parts."
#endif

/* The poles of both filters are given as a1 and a2.
 *
 * One of the high-pass's zeros is taken first, as a plain difference: an offset that reached the
 * recursion would cost the signal's digits.
 */
static void high_pass(fz_notch *self, fz_frame tick[FZ_TICK], int lead, float scale)
{
    const float a1 = fz_high_pass_poles[0], a2 = fz_high_pass_poles[1];
    const float gain = FZ_HIGH_PASS_GAIN * scale;
    float first = self->high_pass[0].lead[lead], second = self->high_pass[1].lead[lead];
    float last = self->last.lead[lead];

    FZ_UNROLL(2)
    for (int at = 0; at < FZ_TICK; at++) {
        const float sample = tick[at].lead[lead];
        const float input = (sample - last) * gain, output = first + input;
        first = second - input - a1 * output;
        second = -a2 * output;
        last = sample;
        tick[at].lead[lead] = output;
    }
    self->high_pass[0].lead[lead] = first;
    self->high_pass[1].lead[lead] = second;
    self->last.lead[lead] = last;
}

/* The signal less its narrow band. So only that band passes through the recursion, whose rounding
 * then costs a tenth of what a plain biquad's would.
 */
static void notch(const float poles[2], fz_frame state[4], fz_frame *frames, int count, int lead)
{
    const float a1 = poles[0], a2 = poles[1], gain = 0.5f * (1.0f - a2);
    float x1 = state[0].lead[lead], x2 = state[1].lead[lead];
    float band1 = state[2].lead[lead], band2 = state[3].lead[lead];

    FZ_UNROLL(4)
    for (fz_frame *two = frames; two < frames + count; two += 2) {
        const float first = two[0].lead[lead], second = two[1].lead[lead];
        band2 = gain * (first - x2) - a2 * band2 - a1 * band1;
        band1 = gain * (second - x1) - a2 * band1 - a1 * band2;
        two[0].lead[lead] = first - band2;
        two[1].lead[lead] = second - band1;
        x2 = first;
        x1 = second;
    }
    state[0].lead[lead] = x1;
    state[1].lead[lead] = x2;
    state[2].lead[lead] = band1;
    state[3].lead[lead] = band2;
}

static void run_notches(fz_notch *self, fz_frame *frames, int count, int lead)
{
    for (int at = 0; at < FZ_NOTCHES; at++) {
        notch(fz_notch_poles + 2 * at, self->notches[at], frames, count, lead);
    }
}

/* Lets the notches hear a high-passed tick, and leaves it as it is. */
static void prime(fz_notch *self, const fz_frame tick[FZ_TICK], int lead)
{
    for (int start = 0; start < FZ_TICK; start += PRIMING_FRAMES) {
        fz_frame copy[PRIMING_FRAMES];
        memcpy(copy, tick + start, sizeof copy);
        run_notches(self, copy, PRIMING_FRAMES, lead);
    }
}

static void forget(fz_notch *self, unsigned leads)
{
    fz_clear_leads(self->high_pass, 2, leads);
    for (int at = 0; at < FZ_NOTCHES; at++) {
        fz_clear_leads(self->notches[at], 4, leads);
    }
}

/* Whether the filters have left next to nothing of a lead, as of hum alone. */
static bool is_rounding(const fz_frame tick[FZ_TICK], int lead, float half_width)
{
    fz_range left = {tick->lead[lead], tick->lead[lead]};

    fz_widen_range(&left, tick, FZ_TICK, lead);
    return 0.5f * (left.high - left.low) <= FZ_LEAST_FILTERED * half_width;
}

unsigned fz_notch_run(fz_notch *self, fz_frame tick[FZ_TICK])
{
    unsigned flat = 0, rescaled = 0;

    for (int lead = 0; lead < FZ_LEADS; lead++) {
        fz_range range = {tick->lead[lead], tick->lead[lead]};
        fz_widen_range(&range, tick, FZ_TICK, lead);
        flat |= fz_is_flat(range) ? 1u << lead : 0u;
        const float half_width = 0.5f * range.high - 0.5f * range.low;
        fz_widen_range(&range, &self->last, 1, lead);
        const bool moved = !fz_is_flat(range);
        if (moved && fz_follow_scale(&self->scale.lead[lead], range)) {
            rescaled |= 1u << lead;
            forget(self, 1u << lead);
            memset(&self->limiters[lead], 0, sizeof self->limiters[lead]);
        }
        high_pass(self, tick, lead, moved ? self->scale.lead[lead] : 0.0f);
        for (int pass = 0; !self->primed && pass < FZ_NOTCH_PRIMING_PASSES; pass++) {
            prime(self, tick, lead);
        }
        run_notches(self, tick, FZ_TICK, lead);
        fz_limit_hum(&self->limiters[lead], tick, lead);
        flat |= is_rounding(tick, lead, half_width * self->scale.lead[lead]) ? 1u << lead : 0u;
    }
    self->primed = true;
    fz_clear_leads(tick, FZ_TICK, flat);
    return rescaled;
}
