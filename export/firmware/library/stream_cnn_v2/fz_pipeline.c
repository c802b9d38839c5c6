#include "fz_pipeline_api.h"

void fz_pipeline_init(fz_pipeline *self, int n_leads)
{
    self->view.n_parts = FZ_FRAMES_FOR(n_leads);
    fz_decoder_init(&self->decoder);
}

bool fz_pipeline_put(fz_pipeline *self, const fz_frame *frames)
{
    return fz_view_put(&self->view, frames);
}

const int8_t *fz_pipeline_encode(fz_pipeline *self)
{
    fz_view_encode(&self->view, &self->work.view);
    return self->work.view.input;
}

void fz_pipeline_decode(fz_pipeline *self, const int8_t *outputs, float end, fz_beats *beats)
{
    const int8_t *const final_head = outputs + FZ_MEMORIES * FZ_HEAD_VALUES;

    fz_view_learn(&self->view, outputs);
    fz_decoder_step(&self->decoder, &self->view, final_head, end, &self->work.decoder, beats);
}

void fz_pipeline_end_tick(fz_pipeline *self)
{
    fz_view_end_tick(&self->view);
    fz_decoder_end_tick(&self->decoder);
}

void fz_pipeline_finish(fz_pipeline *self, fz_beats *beats)
{
    fz_decoder_finish(&self->decoder, &self->work.decoder, beats);
}
