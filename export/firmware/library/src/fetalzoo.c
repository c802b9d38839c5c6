#include "fetalzoo.h"

#include <math.h>
#include <string.h>

#include "fz_model.h"
#include "fz_network.h"
#include "fz_pipeline_api.h"
#include "fz_profile.h"

/* Keeps the resampler's counts of steps within an int32_t. */
#define LONGEST_STEP (INT32_MAX / (FZ_RESAMPLE_REACH + 3))

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b != 0) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

fz_status(fz_init)(fz_detector *detector, const fz_config *config)
{
    return fz_init(detector, config);
}

fz_status fz_init_sized(size_t size, fz_detector *detector, const fz_config *config)
{
    if (detector == NULL) {
        return FZ_BAD_ARGUMENT;
    }
    detector->running = false;
    if (size < sizeof *detector) {
        return FZ_BAD_BUILD;
    }
    if (config == NULL) {
        return FZ_BAD_ARGUMENT;
    }
    fz_config given = *config;
    given.network_step = given.network_step != NULL ? given.network_step : fz_network_step;
    if (given.network_step == fz_network_step && given.network == NULL) {
        return FZ_BAD_ARGUMENT;
    }
    if (config->leads < 1 || config->leads > FZ_MAX_LEADS) {
        return FZ_BAD_LEADS;
    }
    const uint64_t rate = given.rate_hz, divisor = given.rate_divisor > 0 ? given.rate_divisor : 1;
    const uint64_t common = common_divisor(rate, FZ_FS * divisor);
    const uint64_t up = FZ_FS * divisor / common, down = rate / common;
    if (rate < FZ_MIN_RATE_HZ * divisor || rate > FZ_MAX_RATE_HZ * divisor || up > LONGEST_STEP ||
        down > LONGEST_STEP) {
        return FZ_BAD_RATE;
    }
    memset(detector, 0, sizeof *detector);
    detector->config = given;
    detector->config.rate_divisor = (uint32_t)divisor;
    detector->end = FZ_NEVER;
    fz_resampler_init(&detector->resampler, (int32_t)up, (int32_t)down, FZ_FRAMES_FOR(given.leads));
    fz_start_init(&detector->start, given.leads, (int)(rate / divisor));
    fz_input_init(&detector->input, given.leads, given.rate_hz, (uint32_t)divisor);
    fz_pipeline_init(&detector->pipeline, given.leads);
    fz_rate_tracker_init(&detector->rates);
    detector->running = true;
    return FZ_OK;
}

static fz_time absolute(const fz_detector *self, float time)
{
    const float whole = floorf(time);
    fz_time result = {self->tick + (uint32_t)(int32_t)whole, time - whole};

    if (result.fraction >= 1.0f) { /* Rounded up from just under a whole second. */
        result.seconds++;
        result.fraction = 0.0f;
    }
    return result;
}

static void send_beat(const fz_detector *self, fz_heart heart, float time, float confidence)
{
    const fz_config *const config = &self->config;
    fz_beat beat = {heart, absolute(self, time), 0, confidence};
    const uint64_t whole = (uint64_t)beat.time.seconds * config->rate_hz;
    const uint32_t rest = (uint32_t)(whole % config->rate_divisor);
    const float part = (float)rest + beat.time.fraction * (float)config->rate_hz;

    beat.sample = whole / config->rate_divisor;
    beat.sample += (uint32_t)(part / (float)config->rate_divisor + 0.5f);
    if (config->on_beat != NULL) {
        config->on_beat(config->user, &beat);
    }
}

static void send_rates(fz_detector *self, float until)
{
    fz_reading fetal, maternal;

    while (fz_rate_tracker_next(&self->rates, until, &fetal, &maternal)) {
        const fz_rates rates = {
            .time = absolute(self, fetal.time),
            .fetal_bpm = fetal.bpm,
            .maternal_bpm = maternal.bpm,
            .quality = fetal.quality,
            .maternal_quality = maternal.quality,
            .leads_off = fz_leads_off_at(&self->input.lead_off, fetal.time),
        };
        if (self->config.on_rates != NULL) {
            self->config.on_rates(self->config.user, &rates);
        }
    }
}

/* Whatever a decoder makes of a gap, no beat in it is reported. */
static void drop_in_gaps(const fz_lead_off *lead_off, fz_beats *beats)
{
    const int n_fetal = beats->n_fetal, n_maternal = beats->n_maternal;

    beats->n_fetal = beats->n_maternal = 0;
    for (int at = 0; at < n_fetal; at++) {
        if (!fz_in_gap(lead_off, beats->fetal[at])) {
            beats->fetal[beats->n_fetal] = beats->fetal[at];
            beats->confidence[beats->n_fetal++] = beats->confidence[at];
        }
    }
    for (int at = 0; at < n_maternal; at++) {
        if (!fz_in_gap(lead_off, beats->maternal[at])) {
            beats->maternal[beats->n_maternal++] = beats->maternal[at];
        }
    }
}

static void send(fz_detector *self, fz_beats *beats)
{
    drop_in_gaps(&self->input.lead_off, beats);
    for (int at = 0; at < beats->n_fetal; at++) {
        send_beat(self, FZ_FETAL, beats->fetal[at], beats->confidence[at]);
    }
    for (int at = 0; at < beats->n_maternal; at++) {
        send_beat(self, FZ_MATERNAL, beats->maternal[at], 1.0f);
    }
    send_rates(self, fz_rate_tracker_take(&self->rates, beats, &self->input.lead_off));
}

FZ_OWN_FRAME static fz_status run_network(fz_detector *self, const int8_t *input)
{
    int8_t outputs[FZ_MODEL_OUTPUT_SIZE];
    fz_beats beats;

    FZ_ENTER(FZ_STAGE_NETWORK);
    if (self->config.network_step(self->config.network, input, outputs) != 0) {
        self->running = false;
        return FZ_NETWORK_FAILED;
    }
    FZ_ENTER(FZ_STAGE_DECODE);
    fz_pipeline_decode(&self->pipeline, outputs, self->end, &beats);
    send(self, &beats);

    fz_pipeline_end_tick(&self->pipeline);
    fz_rate_tracker_end_tick(&self->rates);
    fz_lead_off_end_tick(&self->input.lead_off);
    self->n_resampled -= FZ_TICK;
    self->end -= 1.0f;
    self->tick++;
    FZ_ENTER(FZ_STAGE_RESAMPLE);
    return FZ_OK;
}

static fz_status hold_resampled(fz_detector *self)
{
    self->n_resampled++;
    if (!fz_pipeline_put(&self->pipeline, self->resampled)) {
        return FZ_OK;
    }
    return run_network(self, fz_pipeline_encode(&self->pipeline));
}

static fz_status resample_last(fz_detector *self)
{
    fz_status status = FZ_OK;

    fz_resampler_put(&self->resampler, self->input.frames);
    while (status == FZ_OK && fz_resampler_ready(&self->resampler)) {
        fz_resampler_get(&self->resampler, self->resampled);
        status = hold_resampled(self);
    }
    return status;
}

static fz_status take_started(fz_detector *self, int count)
{
    fz_status status = FZ_OK;

    for (int row = 0; status == FZ_OK && row < count; row++) {
        fz_input_put(&self->input, self->start.rows[row]);
        status = resample_last(self);
    }
    return status;
}

static inline fz_status take(fz_detector *self, const float *samples)
{
    if (fz_is_starting(&self->start)) {
        return take_started(self, fz_start_put(&self->start, samples));
    }
    fz_input_put(&self->input, samples);
    return resample_last(self);
}

static fz_status check(const fz_detector *detector, const void *samples, size_t count)
{
    if (detector == NULL || (samples == NULL && count > 0)) {
        return FZ_BAD_ARGUMENT;
    }
    return detector->running ? FZ_OK : FZ_NOT_RUNNING;
}

fz_status fz_push_adc(fz_detector *detector, const int32_t *samples, size_t count)
{
    fz_status status = check(detector, samples, count);

    for (; status == FZ_OK && count > 0; count--) {
        float row[FZ_MAX_LEADS];
        for (int lead = 0; lead < detector->config.leads; lead++, samples++) {
            row[lead] = *samples == FZ_MISSING ? NAN : (float)*samples;
        }
        status = take(detector, row);
    }
    return status;
}

fz_status fz_push(fz_detector *detector, const float *samples, size_t count)
{
    fz_status status = check(detector, samples, count);

    for (; status == FZ_OK && count > 0; count--) {
        status = take(detector, samples);
        samples += detector->config.leads;
    }
    return status;
}

/* Extends the signal by its last value, until the last beats are through the network. */
static fz_status drain(fz_detector *self)
{
    fz_status status = FZ_OK;

    fz_input_finish(&self->input);
    self->end = ((float)self->n_resampled + fz_resampler_backlog(&self->resampler)) / FZ_FS;
    for (int at = 0; status == FZ_OK && at < self->resampler.half; at++) {
        status = resample_last(self);
    }
    while (status == FZ_OK && self->end > -FZ_FLUSH_TICKS) {
        status = hold_resampled(self);
    }
    return status;
}

FZ_OWN_FRAME static void send_the_rest(fz_detector *self)
{
    fz_beats beats;

    fz_pipeline_finish(&self->pipeline, &beats);
    send(self, &beats);
    send_rates(self, self->end);
}

fz_status fz_flush(fz_detector *detector)
{
    fz_status status = check(detector, NULL, 0);

    if (status != FZ_OK) {
        return status;
    }
    status = take_started(detector, fz_start_finish(&detector->start));
    if (status == FZ_OK && detector->resampler.started) {
        status = drain(detector);
        if (status == FZ_OK) {
            send_the_rest(detector);
        }
    }
    detector->running = false;
    return status;
}
