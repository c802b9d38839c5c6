#include "fz_cleaner.h"

#include <math.h>
#include <string.h>

#include "fz_scale.h"

#define OVERLAP (2 * FZ_HIGH_PASS_REACH)

static float sample_of(const fz_leads *leads, int lead, int at)
{
    return leads->parts[(unsigned)lead / FZ_LEADS][at].lead[(unsigned)lead % FZ_LEADS];
}

bool fz_cleaner_put(fz_cleaner *self, const fz_frame *frames)
{
    do {
        for (int part = 0; part < self->n_frames; part++) {
            self->held[part][self->n_held] = frames[part];
        }
    } while (++self->n_held <= FZ_HIGH_PASS_REACH);
    return self->n_held == FZ_CLEANER_SPAN;
}

/* Centres and scales one held lead, or zeroes it if it is flat. True if its scale has changed. */
static bool normalise(fz_frame held[FZ_CLEANER_SPAN], fz_frame *scale, int lead)
{
    const fz_frame *inside = held + FZ_HIGH_PASS_REACH;
    fz_range range = {inside->lead[lead], inside->lead[lead]};
    float gain = 0.0f;
    bool rescaled = false;

    fz_widen_range(&range, inside, FZ_TICK, lead);
    const float centre = 0.5f * (range.low + range.high);
    if (!fz_is_flat(range)) {
        fz_widen_range(&range, held, FZ_HIGH_PASS_REACH, lead);
        fz_widen_range(&range, inside + FZ_TICK, FZ_HIGH_PASS_REACH, lead);
        rescaled = fz_follow_scale(&scale->lead[lead], range);
        gain = scale->lead[lead];
    }
    for (int at = 0; at < FZ_CLEANER_SPAN; at++) {
        held[at].lead[lead] = (held[at].lead[lead] - centre) * gain;
    }
    return rescaled;
}

/* Subtracts from `leads` the part of `fitted` that the mains waves span, and returns that part's
 * power. They may be the same.
 */
static fz_frame subtract_mains(fz_frame leads[FZ_TICK], const fz_frame fitted[FZ_TICK])
{
    fz_frame amounts[FZ_MAINS_WAVES], power = {{0.0f}};

    for (int wave = 0; wave < FZ_MAINS_WAVES; wave++) {
        amounts[wave] = fz_weighted_sum(fitted, fz_mains_basis + wave, FZ_MAINS_WAVES, FZ_TICK);
        const fz_frame square = fz_product(&amounts[wave], &amounts[wave]);
        fz_accumulate(&power, &square, 1.0f);
    }
    for (int at = 0; at < FZ_TICK; at++) {
        const float *waves = fz_mains_basis + at * FZ_MAINS_WAVES;
        const fz_frame mains = fz_weighted_sum(amounts, waves, 1, FZ_MAINS_WAVES);
        fz_accumulate(&leads[at], &mains, -1.0f);
    }
    return power;
}

/* Takes out the baseline and mains. Returns 0 for each lead that was notched instead, else 1. */
static fz_frame filter(const fz_frame held[FZ_CLEANER_SPAN], fz_frame leads[FZ_TICK])
{
    fz_frame rest = {{0.0f}}, fitted;
    bool any_notched = false;

    for (int at = 0; at < FZ_TICK; at++) {
        leads[at] = fz_weighted_sum(held + at, fz_high_pass, 1, OVERLAP + 1);
    }
    const fz_frame hum = subtract_mains(leads, leads);
    for (int at = 0; at < FZ_TICK; at++) {
        const fz_frame square = fz_product(&leads[at], &leads[at]);
        fz_accumulate(&rest, &square, 1.0f);
    }
    for (int lead = 0; lead < FZ_LEADS; lead++) {
        const bool notched = hum.lead[lead] > FZ_HUM_RATIO * FZ_HUM_RATIO * rest.lead[lead];
        fitted.lead[lead] = notched ? 0.0f : 1.0f;
        any_notched = any_notched || notched;
    }
    for (int at = 0; any_notched && at < FZ_TICK; at++) {
        const fz_frame notched = fz_weighted_sum(held + at, fz_notched, 1, OVERLAP + 1);
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            if (fitted.lead[lead] == 0.0f) {
                leads[at].lead[lead] = notched.lead[lead];
            }
        }
    }
    return fitted;
}

/* products[i][j] is the inner product of two leads of unit length. This takes most of one lead out
 * of them all, which leaves on the diagonal how novel each still is.
 */
static void project_out(float products[FZ_MAX_LEADS][FZ_MAX_LEADS], int count, int taken)
{
    const float own = products[taken][taken], gain = 1.0f / (own + FZ_RIDGE);
    float shared[FZ_MAX_LEADS];

    memcpy(shared, products[taken], sizeof shared);
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < count; j++) {
            products[i][j] -= shared[i] * shared[j] * gain * (2.0f - own * gain);
        }
    }
}

/* The spikiest lead comes first, and each points up. Of more than four, each next one must also be
 * unlike those before. Waits for a tick that is not flat.
 */
FZ_OWN_FRAME static void choose_arrangement(fz_cleaner *self, const fz_leads *leads)
{
    const int count = leads->n_parts * FZ_LEADS;
    float gains[FZ_MAX_LEADS], spikiness[FZ_MAX_LEADS] = {0.0f}, skew[FZ_MAX_LEADS] = {0.0f};
    float products[FZ_MAX_LEADS][FZ_MAX_LEADS] = {{0.0f}};

    for (int lead = 0; lead < count; lead++) {
        float power = 0.0f;
        for (int at = 0; at < FZ_TICK; at++) {
            power += sample_of(leads, lead, at) * sample_of(leads, lead, at);
        }
        gains[lead] = power > 0.0f ? 1.0f / sqrtf(power) : 0.0f;
        self->arranged = self->arranged || power > 0.0f;
        for (int at = 0; at < FZ_TICK; at++) {
            const float unit = sample_of(leads, lead, at) * gains[lead], cube = unit * unit * unit;
            skew[lead] += cube;
            spikiness[lead] += cube * unit;
            for (int other = 0; count > FZ_LEADS && other <= lead; other++) {
                products[lead][other] += unit * sample_of(leads, other, at) * gains[other];
                products[other][lead] = products[lead][other];
            }
        }
    }
    for (int place = 0; place < FZ_LEADS; place++) {
        float best_merit = -1.0f;
        int best = 0;
        for (int lead = 0; lead < count; lead++) {
            const float novelty = count > FZ_LEADS ? fz_max(products[lead][lead], 0.0f) : 1.0f;
            const float merit = spikiness[lead] * sqrtf(sqrtf(novelty));
            if (spikiness[lead] >= 0.0f && merit > best_merit) {
                best_merit = merit;
                best = lead;
            }
        }
        spikiness[best] = -1.0f;
        project_out(products, count, best);
        self->order[place] = best;
        self->sign.lead[place] = skew[best] < 0.0f ? -1.0f : 1.0f;
    }
}

/* Leaves the chosen leads in the first part. */
static void arrange(const fz_cleaner *self, const fz_leads *leads)
{
    for (int at = 0; at < FZ_TICK; at++) {
        fz_frame chosen;
        FZ_UNROLL(4)
        for (int place = 0; place < FZ_LEADS; place++) {
            chosen.lead[place] = sample_of(leads, self->order[place], at) * self->sign.lead[place];
        }
        leads->parts[0][at] = chosen;
    }
}

FZ_OWN_FRAME bool fz_cleaner_run(fz_cleaner *self, fz_frame leads[FZ_TICK],
                                 fz_frame scratch[FZ_TICK], float quiet[FZ_STRETCHES])
{
    const fz_leads all = {{leads, scratch}, FZ_MAX_FRAMES > 1 ? self->n_frames : 1};
    fz_frame overlap[FZ_MAX_FRAMES][OVERLAP], fitted[FZ_MAX_FRAMES];
    bool rescaled = false;

    /* With the next tick's start put aside, `held` serves as working memory. */
    for (int part = 0; part < all.n_parts; part++) {
        memcpy(overlap[part], self->held[part] + FZ_TICK, sizeof overlap[part]);
        for (int lead = 0; lead < FZ_LEADS; lead++) {
            rescaled = normalise(self->held[part], &self->scale[part], lead) || rescaled;
        }
        fitted[part] = filter(self->held[part], all.parts[part]);
    }
    fz_weigh_quiet(&all, quiet);
    /* A second fit, to the quiet samples, takes back the ringing that maternal beats caused. */
    for (int part = 0; part < all.n_parts; part++) {
        for (int at = 0; at < FZ_TICK; at++) {
            const fz_frame kept = fz_product(&all.parts[part][at], &fitted[part]);
            self->held[part][at] = fz_weighted_sum(&kept, &quiet[at / FZ_WEIGHT_FRAME], 1, 1);
        }
        subtract_mains(all.parts[part], self->held[part]);
        memcpy(self->held[part], overlap[part], sizeof overlap[part]);
    }
    self->n_held = OVERLAP;

    if (!self->arranged) {
        choose_arrangement(self, &all);
    }
    arrange(self, &all);
    return rescaled;
}
