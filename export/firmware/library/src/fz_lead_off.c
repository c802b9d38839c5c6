#include "fz_lead_off.h"

#include "fz_time.h"

void fz_lead_off_init(fz_lead_off *self, int n_leads)
{
    self->n_leads = n_leads;
}

/* Counts one more slot of a run, or ends it. A run that is long enough is marked from its start. */
static void follow_run(fz_lead_off *self, uint8_t *run, bool broken, uint32_t limit, unsigned bit)
{
    *run = (uint8_t)(broken ? 0 : *run < limit ? *run + 1u : limit);
    for (uint32_t age = 0; *run == limit && age < limit; age++) {
        self->off[(self->n_slots - age) % FZ_KEPT_SLOTS] |= (uint8_t)bit;
    }
}

void fz_lead_off_put(fz_lead_off *self, unsigned varied, unsigned present)
{
    self->started |= varied;
    present &= self->started;
    self->off[self->n_slots % FZ_KEPT_SLOTS] = 0;
    for (int lead = 0; lead < self->n_leads; lead++) {
        const unsigned bit = 1u << lead;
        follow_run(self, &self->flat[lead], (varied & bit) != 0, FZ_FLAT_SLOTS, bit);
        follow_run(self, &self->missing[lead], (present & bit) != 0, FZ_MISSING_SLOTS, bit);
    }
    self->n_slots++;
}

float fz_lead_off_known(const fz_lead_off *self)
{
    const float slots = (float)(self->n_slots - self->tick_slot) - FZ_FLAT_SLOTS - FZ_EDGE_SLOTS;
    return self->ended ? FZ_NEVER : slots / FZ_SLOTS_PER_S;
}

/* How many slots have ended since the one at `time` did. */
static uint32_t age_at(const fz_lead_off *self, float time)
{
    const float newest = (float)(int32_t)(self->n_slots - 1u - self->tick_slot);
    return (uint32_t)fz_clamp(newest - floorf(time * FZ_SLOTS_PER_S), 0.0f, FZ_KEPT_SLOTS - 1u);
}

static uint8_t mask_at(const fz_lead_off *self, uint32_t age)
{
    return self->off[(self->n_slots - 1u - age) % FZ_KEPT_SLOTS];
}

uint8_t fz_leads_off_at(const fz_lead_off *self, float time)
{
    return mask_at(self, age_at(self, time));
}

bool fz_gap_between(const fz_lead_off *self, float start, float end)
{
    const uint32_t oldest = age_at(self, start);

    for (uint32_t age = age_at(self, end); age <= oldest; age++) {
        /* Beats cannot wait here, so a lead that is flat up to now counts as off already. */
        unsigned off = mask_at(self, age);
        for (int lead = 0; lead < self->n_leads && age < FZ_FLAT_SLOTS && !self->ended; lead++) {
            off |= age < self->flat[lead] ? 1u << lead : 0u;
        }
        if (off + 1u == 1u << self->n_leads) {
            return true;
        }
    }
    return false;
}

bool fz_in_gap(const fz_lead_off *self, float time)
{
    const float edge = (float)FZ_EDGE_SLOTS / FZ_SLOTS_PER_S;
    return fz_gap_between(self, time - edge, time + edge);
}

void fz_lead_off_end_tick(fz_lead_off *self)
{
    self->tick_slot += FZ_SLOTS_PER_S;
}
