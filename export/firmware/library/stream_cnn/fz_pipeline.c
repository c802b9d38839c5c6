#include "fz_model.h"
#include "fz_pipeline_api.h"

#if FZ_MODEL_INPUT_SIZE != FZ_TICK * FZ_CHANNELS || FZ_MODEL_OUTPUT_SIZE != FZ_FINDER_FRAMES * 2
#error "fz_model.h and fz_constants.h are of different models. Export them together."
#endif

void fz_pipeline_init(fz_pipeline *self, int n_leads)
{
    self->view.cleaner.n_frames = FZ_FRAMES_FOR(n_leads);
    fz_finder_init(&self->finder);
    fz_tracker_init(&self->tracker);
}

bool fz_pipeline_put(fz_pipeline *self, const fz_frame *frames)
{
    return fz_cleaner_put(&self->view.cleaner, frames);
}

const int8_t *fz_pipeline_encode(fz_pipeline *self)
{
    fz_view_step(&self->view);
    return self->view.features;
}

FZ_OWN_FRAME void fz_pipeline_decode(fz_pipeline *self, const int8_t *outputs, float end,
                                     fz_beats *beats)
{
    fz_findings findings;

    fz_finder_step(&self->finder, &self->view, outputs, &findings);
    fz_tracker_step(&self->tracker, &findings, end, beats);
}

void fz_pipeline_end_tick(fz_pipeline *self)
{
    fz_tracker_end_tick(&self->tracker);
}

void fz_pipeline_finish(fz_pipeline *self, fz_beats *beats)
{
    fz_tracker_finish(&self->tracker, beats);
}
