#include "fz_input.h"

/* Leaves the filters room to overshoot without overflow. */
#define LARGEST_SAMPLE 0x1p121f
/* Further from its offset than this many of its ranges, a lead has under 8 bits of a float left. */
#define OFFSET_LEEWAY 0x1p16f

static const fz_range empty = {INFINITY, -INFINITY}, unknown = {-INFINITY, INFINITY};

void fz_input_init(fz_input *self, int n_leads, uint32_t rate_hz, uint32_t rate_divisor)
{
    self->n_leads = n_leads;
    self->phase_step = (uint64_t)FZ_SLOTS_PER_S * rate_divisor;
    self->slot_length = rate_hz;
    for (int at = 0; at < n_leads; at++) {
        fz_lead *const lead = &self->leads[at];
        lead->past[0] = lead->past[1] = lead->past[2] = lead->limits = unknown;
        lead->second = lead->quarter = lead->seen = empty;
        lead->offset = NAN;
    }
    fz_lead_off_init(&self->lead_off, n_leads);
}

static void end_second(fz_lead *lead)
{
    fz_range *const past = lead->past;

    if (lead->second.low < lead->second.high) {
        past[2] = past[1];
        past[1] = past[0];
        past[0] = lead->second;
        const float low = fz_median(past[0].low, past[1].low, past[2].low);
        const float high = fz_median(past[0].high, past[1].high, past[2].high);
        const float reach = FZ_SPIKE_RATIO * (high - low);
        lead->limits = (fz_range){low - reach, high + reach};
    }
    lead->second = empty;
}

/* A new offset makes one step in the signal, which costs less than losing its digits for good. */
static void end_quarter(fz_lead *lead)
{
    const float range = lead->quarter.high - lead->quarter.low;

    if (range > 0.0f && fabsf(lead->last - lead->offset) > OFFSET_LEEWAY * range) {
        lead->offset = lead->last;
    }
    lead->second.low = fz_min(lead->second.low, lead->quarter.low);
    lead->second.high = fz_max(lead->second.high, lead->quarter.high);
    lead->quarter = lead->seen = empty;
}

static void end_slot(fz_input *self)
{
    fz_lead_off_put(&self->lead_off, self->varied, self->present);
    self->varied = self->present = 0;
    self->slot = (self->slot + 1) % FZ_SLOTS_PER_S;
    if (self->slot % (FZ_SLOTS_PER_S / 4) == 0) {
        for (int at = 0; at < self->n_leads; at++) {
            end_quarter(&self->leads[at]);
            if (self->slot == 0) {
                end_second(&self->leads[at]);
            }
        }
    }
}

/* For a sample outside the range seen so far, which is rare. False if it is missing or a spike. */
static bool admit(fz_lead *lead, float *given)
{
    if (!isfinite(*given)) {
        return false;
    }
    const float sample = *given = fz_clamp(*given, -LARGEST_SAMPLE, LARGEST_SAMPLE);
    lead->quarter.low = fz_min(lead->quarter.low, sample);
    lead->quarter.high = fz_max(lead->quarter.high, sample);
    lead->seen.low = fz_max(lead->quarter.low, lead->limits.low);
    lead->seen.high = fz_min(lead->quarter.high, lead->limits.high);
    if (isnan(lead->offset)) {
        lead->last = lead->offset = sample;
    }
    return sample >= lead->limits.low && sample <= lead->limits.high;
}

void fz_input_put(fz_input *self, const float *samples)
{
    const unsigned n_leads = (unsigned)self->n_leads;
    unsigned varied = self->varied, present = self->present;

    FZ_UNROLL(8)
    for (unsigned at = 0; at < FZ_MAX_LEADS; at++) {
        fz_lead *const lead = &self->leads[at];
        if (at == n_leads) {
            break;
        }
        float sample = samples[at];
        if (!(sample >= lead->seen.low && sample <= lead->seen.high)) {
            float admitted = sample;
            if (!admit(lead, &admitted)) {
                continue;
            }
            sample = admitted;
        }
        present |= 1u << at;
        varied |= sample != lead->last ? 1u << at : 0u;
        lead->last = sample;
        self->frames[at / FZ_LEADS].lead[at % FZ_LEADS] = sample - lead->offset;
    }
    self->varied = varied;
    self->present = present;
    self->phase += self->phase_step;
    if (self->phase >= self->slot_length) {
        self->phase -= self->slot_length;
        end_slot(self);
    }
}

void fz_input_finish(fz_input *self)
{
    if (self->phase >= self->phase_step) {
        end_slot(self);
    }
    self->lead_off.ended = true;
}
