/* Fetal and maternal beats and rates from abdominal ECG. Research software, not a medical device.
 *
 * All state is in the structs that the caller provides, so detectors are independent of each
 * other. One detector must not be used from two threads at once, or from its own callbacks.
 */
#ifndef FETALZOO_H
#define FETALZOO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "fz_input.h"
#include "fz_pipeline.h"
#include "fz_rate_tracker.h"
#include "fz_resampler.h"
#include "fz_start.h"
#include "fz_version.h"

/* In fz_push_adc, a sample that was lost or whose electrode is off. */
#define FZ_MISSING INT32_MIN

typedef enum {
    FZ_OK = 0,
    FZ_BAD_ARGUMENT,   /* A null pointer where one is needed. */
    FZ_BAD_RATE,       /* Outside FZ_MIN_RATE_HZ to FZ_MAX_RATE_HZ, or too fine a fraction. */
    FZ_BAD_LEADS,      /* Outside 1 to FZ_MAX_LEADS. */
    FZ_NOT_RUNNING,    /* After fz_flush or an error, until fz_init succeeds. */
    FZ_NETWORK_FAILED,
    FZ_BAD_BUILD       /* The caller was built with a lower FZ_MAX_ macro than the library. */
} fz_status;

typedef enum { FZ_FETAL, FZ_MATERNAL } fz_heart;

/* Counted from the first sample pushed, with every filter delay taken out. */
typedef struct {
    uint32_t seconds;
    float fraction; /* From 0 up to 1. */
} fz_time;

typedef struct {
    fz_heart heart;
    fz_time time;
    uint64_t sample;  /* The nearest, counted from 0. */
    float confidence; /* 0 to 1. Always 1 for the mother. */
} fz_beat;

/* Sent for every 1 / FZ_RATES_RATE_HZ seconds of signal. */
typedef struct {
    fz_time time;
    float fetal_bpm, maternal_bpm; /* NaN where no rate can be trusted: show none. */
    float quality;                 /* 0 to 1: how sure and steady the last fetal beats were. */
    float maternal_quality;        /* 0 to 1: how steady the last maternal beats were. */
    uint8_t leads_off;             /* Bit n is set while lead n is missing or flat. */
} fz_rates;

/* Runs the network on one second, keeping its state, and returns 0 on success. The tensors are the
 * first input and first output that fz_model.h describes. Null means fz_network_step.
 */
typedef int fz_network_function(void *network, const int8_t *input, int8_t *output);

typedef struct {
    uint32_t rate_hz;
    uint32_t rate_divisor; /* The true rate is rate_hz / rate_divisor. 0 means 1. */
    int leads;
    fz_network_function *network_step;
    void *network; /* Passed to network_step, with a fresh state. For the default, an fz_network. */
    /* Called from within a push or the flush. Either may be null. */
    void (*on_beat)(void *user, const fz_beat *beat);
    void (*on_rates)(void *user, const fz_rates *rates);
    void *user;
} fz_config;

/* The members are private. It is too large for most stacks. */
typedef struct {
    fz_config config;
    bool running;
    uint32_t tick;        /* The only absolute time: it lasts 136 years. */
    float end;            /* Of the recording, from the present tick, once it is known. */
    int n_resampled;      /* Since the start of the present tick. */
    fz_start start;
    fz_input input;
    fz_resampler resampler;
    fz_frame resampled[FZ_MAX_FRAMES];
    fz_pipeline pipeline;
    fz_rate_tracker rates;
} fz_detector;

/* Starts a recording. The configuration is copied. */
fz_status fz_init(fz_detector *detector, const fz_config *config);

/* A call also passes the size of the struct as the caller sees it, for FZ_BAD_BUILD. */
fz_status fz_init_sized(size_t size, fz_detector *detector, const fz_config *config);
#define fz_init(...) fz_init_sized(sizeof(fz_detector), __VA_ARGS__)

/* Take `count` samples of each lead, interleaved, in any unit. The size of the blocks does not
 * change the results. The call that completes a second does nearly all of that second's work.
 */
fz_status fz_push_adc(fz_detector *detector, const int32_t *samples, size_t count);
fz_status fz_push(fz_detector *detector, const float *samples, size_t count); /* NaN is missing. */

/* Ends the recording, and sends the beats and rates that were still open. */
fz_status fz_flush(fz_detector *detector);

#ifdef __cplusplus
}
#endif

#endif
