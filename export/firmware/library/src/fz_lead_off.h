/* Which leads are off, and the gaps in which they all are: data_prep/signal/lead_off.py. */
#ifndef FZ_LEAD_OFF_H
#define FZ_LEAD_OFF_H

#include <stdbool.h>
#include <stdint.h>

#include "fz_frame.h"

/* 6.4 s: a beat's delay and the interval before it. A power of two, as the counts wrap around. */
#define FZ_KEPT_SLOTS 256u

/* Masks have a bit for each lead. */
typedef struct {
    uint8_t off[FZ_KEPT_SLOTS]; /* A ring of masks. */
    uint8_t flat[FZ_MAX_LEADS], missing[FZ_MAX_LEADS]; /* Slots in a row, up to the limit. */
    uint32_t n_slots, tick_slot;
    unsigned started;
    int n_leads;
    bool ended;
} fz_lead_off;

/* `self` must be all zeros. */
void fz_lead_off_init(fz_lead_off *self, int n_leads);

/* Takes the masks of the leads that varied, and that had a sample, in the next slot. */
void fz_lead_off_put(fz_lead_off *self, unsigned varied, unsigned present);

/* Later samples cannot change an answer about an earlier time than this. */
float fz_lead_off_known(const fz_lead_off *self);

uint8_t fz_leads_off_at(const fz_lead_off *self, float time);

bool fz_gap_between(const fz_lead_off *self, float start, float end);

/* Whether a beat is in a gap or at the edge of one. */
bool fz_in_gap(const fz_lead_off *self, float time);

void fz_lead_off_end_tick(fz_lead_off *self);

#endif
