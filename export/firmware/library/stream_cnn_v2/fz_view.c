#include "fz_view.h"

#include <string.h>

#include "fz_profile.h"

static fz_leads held_leads(fz_view *self)
{
#if FZ_MAX_FRAMES > 1
    return (fz_leads){{self->signal + FZ_MEMORY_LAG, self->more_signal}, self->n_parts};
#else
    return (fz_leads){{self->signal + FZ_MEMORY_LAG, NULL}, 1};
#endif
}

bool fz_view_put(fz_view *self, const fz_frame *frames)
{
    const fz_leads leads = held_leads(self);

    for (int part = 0; part < leads.n_parts; part++) {
        leads.parts[part][FZ_CANCEL_DELAY + self->n_new] = frames[part];
    }
    return ++self->n_new == FZ_TICK;
}

/* Filters the new tick. A lead whose scale changes loses its past. Returns a bit for each. */
static unsigned filter(fz_view *self, const fz_leads *leads)
{
    unsigned all = 0;

    for (int part = 0; part < leads->n_parts; part++) {
        fz_frame *const held = leads->parts[part];
        const unsigned rescaled = fz_notch_run(&self->notches[part], held + FZ_CANCEL_DELAY);
        if (rescaled != 0) {
            fz_clear_leads(held, FZ_CANCEL_DELAY, rescaled);
            fz_canceller_forget(&self->canceller, part, rescaled);
        }
        all |= rescaled << part * FZ_LEADS;
    }
    return all;
}

/* Leaves four leads in `signal`, and what is left of them without the mother in `residual`. */
static void clean(fz_view *self, fz_view_work *work)
{
    const fz_leads leads = held_leads(self);
    fz_leads residual = {{self->residual + FZ_DECODER_PAST, NULL}, leads.n_parts};

    self->rescaled = filter(self, &leads);
#if FZ_MAX_FRAMES > 1
    residual.parts[1] = work->more_residual;
    fz_cancel(&self->canceller, &leads, &residual);
    if (leads.n_parts > 1) {
        /* The mixtures are in units of their noise, whatever the scale of a lead. */
        if (self->rescaled != 0) {
            memset(self->mixer.past, 0, sizeof self->mixer.past);
            self->rescaled = 0;
        }
        fz_mix_leads(&self->mixer, &leads, &residual);
    }
#else
    (void)work;
    fz_cancel(&self->canceller, &leads, &residual);
#endif
    if (self->rescaled != 0) {
        fz_clear_leads(self->residual, FZ_DECODER_PAST, self->rescaled);
        memset(&self->whitener, 0, sizeof self->whitener);
    }
}

FZ_OWN_FRAME static void fit_whitener(fz_view *self)
{
    const fz_leads residual = {{self->residual + FZ_DECODER_PAST, NULL}, 1};
    float quiet[FZ_STRETCHES];

    fz_weigh_quiet(&residual, quiet);
    fz_whitener_fit(&self->whitener, residual.parts[0] - FZ_PREDICTION_ORDER, quiet);
}

void fz_view_encode(fz_view *self, fz_view_work *work)
{
    FZ_ENTER(FZ_STAGE_CLEAN);
    clean(self, work);
    FZ_ENTER(FZ_STAGE_WHITEN);
    fit_whitener(self);
    FZ_ENTER(FZ_STAGE_QUANTISE);
    fz_encode_leads(&self->features, &self->whitener, self->residual + FZ_DECODER_PAST,
                    self->signal + FZ_MEMORY_LAG, work->input);
    for (int at = 0; at < FZ_MEMORIES; at++) {
        int8_t *const rows = work->input + FZ_LEAD_VALUES + at * FZ_MEMORY_VALUES;
        fz_recall(&self->memories[at], self->signal, rows);
    }
}

void fz_view_learn(fz_view *self, const int8_t outputs[FZ_MODEL_OUTPUT_SIZE])
{
    for (int at = 0; at < FZ_MEMORIES; at++) {
        fz_learn(&self->memories[at], self->signal, outputs + at * FZ_HEAD_VALUES);
    }
}

/* Moves `count` frames back by a tick. */
static void shift(fz_frame *frames, int count)
{
    for (int at = 0; at < count; at++) {
        frames[at] = frames[at + FZ_TICK];
    }
}

void fz_view_end_tick(fz_view *self)
{
    shift(self->signal, FZ_MEMORY_LAG + FZ_CANCEL_DELAY);
#if FZ_MAX_FRAMES > 1
    shift(self->more_signal, FZ_CANCEL_DELAY);
#endif
    shift(self->residual, FZ_DECODER_PAST);
    self->n_new = 0;
}
