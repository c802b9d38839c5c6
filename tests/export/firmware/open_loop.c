/* Runs the detector with a network that gives back prepared outputs. The job is a header, those
 * outputs, and float samples. Writes the network's input at each step, and then the beats.
 */
#include <string.h>

#include "board.h"
#include "fetalzoo.h"
#include "fz_model.h"

#define MOST_STEPS 100
#define MOST_BEATS 4000

static struct {
    uint32_t rate_hz, leads, steps;
} job;
static fz_detector detector;
static int8_t outputs[MOST_STEPS][FZ_MODEL_OUTPUT_SIZE];
static float beats[MOST_BEATS][3];
static size_t n_steps, n_beats;

static int give_back(void *network, const int8_t *input, int8_t *output)
{
    (void)network;
    if (n_steps == job.steps) {
        return -1;
    }
    board_write(input, FZ_MODEL_INPUT_SIZE);
    memcpy(output, outputs[n_steps++], FZ_MODEL_OUTPUT_SIZE);
    return 0;
}

static void on_beat(void *user, const fz_beat *beat)
{
    const float time = (float)beat->time.seconds + beat->time.fraction;
    const float values[] = {(float)beat->heart, time, beat->confidence};

    (void)user;
    memcpy(beats[n_beats++ % MOST_BEATS], values, sizeof values);
}

int main(void)
{
    float samples[FZ_MAX_LEADS];

    if (board_read(&job, sizeof job) != sizeof job || job.steps > MOST_STEPS) {
        return 1;
    }
    board_read(outputs, job.steps * sizeof *outputs);
    const fz_config config = {.rate_hz = job.rate_hz,
                              .leads = (int)job.leads,
                              .network_step = give_back,
                              .on_beat = on_beat};
    fz_status status = fz_init(&detector, &config);
    while (status == FZ_OK && board_read(samples, job.leads * sizeof *samples) > 0) {
        status = fz_push(&detector, samples, 1);
    }
    status = status == FZ_OK ? fz_flush(&detector) : status;
    board_write(beats, n_beats % MOST_BEATS * sizeof *beats);
    return (int)status;
}
