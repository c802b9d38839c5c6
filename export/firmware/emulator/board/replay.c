/* Runs the golden check, and then a recording through the library. ../replay.py writes the job and
 * reads the events, and has the same structs.
 */
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "fetalzoo.h"
#include "fz_golden.h"
#include "fz_network.h"
#include "fz_profile.h"

#define MOST_EVENTS 256
#define EXIT_NOT_GOLDEN 69

/* Followed by float samples. */
typedef struct {
    uint32_t rate_hz, rate_divisor, leads, block;
} job_header;

enum { FETAL_BEAT, MATERNAL_BEAT, RATES, MORE_RATES, BLOCK_COST, STAGE_COST, FLUSH_COST, MEMORY };

typedef struct {
    uint32_t kind, number;
    float values[4];
} event;

static fz_detector detector;
static fz_network network;
static float samples[FZ_MAX_RATE_HZ * FZ_MAX_LEADS];
static event events[MOST_EVENTS];
static size_t n_events;
static uint32_t stage_costs[FZ_STAGES];
static fz_stage stage_now;

static void write_events(void)
{
    board_write(events, n_events * sizeof *events);
    n_events = 0;
}

static void record(uint32_t kind, uint32_t number, float a, float b, float c, float d)
{
    if (n_events == MOST_EVENTS) {
        write_events();
    }
    events[n_events++] = (event){kind, number, {a, b, c, d}};
}

static void on_beat(void *user, const fz_beat *beat)
{
    (void)user;
    record(beat->heart == FZ_FETAL ? FETAL_BEAT : MATERNAL_BEAT, beat->time.seconds,
           beat->time.fraction, beat->confidence, 0.0f, 0.0f);
}

static void on_rates(void *user, const fz_rates *rates)
{
    (void)user;
    record(RATES, rates->time.seconds, rates->time.fraction, rates->fetal_bpm, rates->maternal_bpm,
           rates->quality);
    record(MORE_RATES, rates->leads_off, rates->maternal_quality, 0.0f, 0.0f, 0.0f);
}

void fz_enter_stage(fz_stage stage)
{
    stage_costs[stage_now] += board_lap();
    stage_now = stage;
}

static void record_costs(uint32_t kind)
{
    uint32_t total = 0;

    for (uint32_t stage = 0; stage < FZ_STAGES; stage++) {
        if (kind == BLOCK_COST && stage_costs[stage] > 0) {
            record(STAGE_COST, stage_costs[stage], (float)stage, 0.0f, 0.0f, 0.0f);
        }
        total += stage_costs[stage];
        stage_costs[stage] = 0;
    }
    if (total > 0) {
        record(kind, total, 0.0f, 0.0f, 0.0f, 0.0f);
    }
}

static bool network_gives_golden_outputs(void)
{
    static int8_t output[FZ_MODEL_OUTPUT_SIZE];
    bool same = true;

    fz_network_init(&network);
    for (int step = 0; step < FZ_GOLDEN_STEPS && same; step++) {
        fz_network_step(&network, fz_golden_inputs + step * FZ_MODEL_INPUT_SIZE, output);
        same = memcmp(output, fz_golden_outputs + step * FZ_MODEL_OUTPUT_SIZE, sizeof output) == 0;
    }
    return same;
}

int main(void)
{
    job_header job;

    if (board_read(&job, sizeof job) != sizeof job || job.block > FZ_MAX_RATE_HZ) {
        return EXIT_FAILURE;
    }
    if (!network_gives_golden_outputs()) {
        return EXIT_NOT_GOLDEN;
    }
    const fz_config config = {
        .rate_hz = job.rate_hz,
        .rate_divisor = job.rate_divisor,
        .leads = (int)job.leads,
        .network = &network,
        .on_beat = on_beat,
        .on_rates = on_rates,
    };
    const size_t row_bytes = job.leads * sizeof *samples;

    fz_network_init(&network);
    fz_status status = fz_init(&detector, &config);
    while (status == FZ_OK) {
        const size_t count = board_read(samples, job.block * row_bytes) / row_bytes;
        if (count == 0) {
            break;
        }
        board_lap();
        status = fz_push(&detector, samples, count);
        fz_enter_stage(FZ_STAGE_RESAMPLE);
        record_costs(BLOCK_COST);
    }
    if (status == FZ_OK) {
        board_lap();
        status = fz_flush(&detector);
        fz_enter_stage(FZ_STAGE_RESAMPLE);
        record_costs(FLUSH_COST);
    }
    record(MEMORY, board_stack_bytes(), (float)sizeof detector, (float)sizeof network, 0.0f, 0.0f);
    write_events();
    return (int)status;
}
