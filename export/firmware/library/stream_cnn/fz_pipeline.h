/* stream_cnn's own stages, as src/fz_pipeline_api.h describes them. */
#ifndef FZ_PIPELINE_H
#define FZ_PIPELINE_H

#include "fz_tracker.h"

/* The ticks that must follow the end of a recording, for its last beats to come through. */
#define FZ_FLUSH_TICKS 1

typedef struct fz_pipeline {
    fz_view view;
    fz_finder finder;
    fz_tracker tracker;
} fz_pipeline;

#endif
