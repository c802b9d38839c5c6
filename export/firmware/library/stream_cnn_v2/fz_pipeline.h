/* stream_cnn_v2's own stages, as src/fz_pipeline_api.h describes them. */
#ifndef FZ_PIPELINE_H
#define FZ_PIPELINE_H

#include "fz_decoder.h"

/* The ticks that must follow the end of a recording, for its last beats to come through. */
#define FZ_FLUSH_TICKS 1

typedef struct fz_pipeline {
    fz_view view;
    fz_decoder decoder;
    union {
        fz_view_work view;
        fz_decoder_work decoder;
    } work;
} fz_pipeline;

#endif
