/* A program written against the released fetalzoo.h and PORTING.md.
 * Reads 4 leads of ADC counts at 500 Hz, and prints the sample of each fetal beat.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fetalzoo.h"
#include "fz_golden.h"
#include "fz_model.h"
#include "fz_network.h"
#include "fz_profile.h"

#define CHECK(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), exit(1)))

typedef struct {
    int fetal, maternal, rates, shown;
} counts;

static fz_detector detector;
static fz_network network;

static int own_step(void *state, const int8_t *input, int8_t *output)
{
    return fz_network_step(state, input, output);
}

static void on_beat(void *user, const fz_beat *beat)
{
    counts *seen = user;
    const fz_time time = beat->time;
    const fz_heart heart = beat->heart;
    CHECK(fabs(((double)time.seconds + (double)time.fraction) * 500 - (double)beat->sample) < 1);
    CHECK(beat->confidence >= 0 && beat->confidence <= 1);
    seen->maternal += heart == FZ_MATERNAL;
    if (heart == FZ_FETAL) {
        seen->fetal++;
        printf("%lu\n", (unsigned long)beat->sample);
    }
}

static void on_rates(void *user, const fz_rates *rates)
{
    counts *seen = user;
    CHECK(rates->time.seconds == (uint32_t)(seen->rates++ / FZ_RATES_RATE_HZ));
    seen->shown += rates->fetal_bpm > rates->maternal_bpm && rates->quality > 0.5f;
}

int main(void)
{
    const fz_stage stages[FZ_STAGES] = {FZ_STAGE_RESAMPLE, FZ_STAGE_CLEAN,   FZ_STAGE_WHITEN,
                                        FZ_STAGE_QUANTISE, FZ_STAGE_NETWORK, FZ_STAGE_DECODE};
    fz_network_function *step = own_step;
    fz_model_output output[FZ_MODEL_OUTPUT_SIZE];
    const fz_model_input *input = fz_golden_inputs;
    counts seen = {0, 0, 0, 0};

    CHECK(stages[0] == 0 && FZ_OK == 0 && FZ_BAD_ARGUMENT == 1 && FZ_NETWORK_FAILED == 5);
    CHECK(memcmp(fz_model + 4, "TFL3", 4) == 0 && FZ_MODEL_BYTES > 0 && FZ_MODEL_OPERATORS > 0);
    CHECK(FZ_MODEL_STATES > 0 && FZ_MODEL_INPUT_SCALE > 0 && FZ_MODEL_INPUT_ZERO_POINT < 128);
    fz_network_init(&network);
    for (int at = 0; at < FZ_GOLDEN_STEPS; at++) {
        CHECK(step(&network, input + at * FZ_MODEL_INPUT_SIZE, output) == 0);
        CHECK(memcmp(output, fz_golden_outputs + at * FZ_MODEL_OUTPUT_SIZE, sizeof output) == 0);
    }

    fz_config config = {
        .rate_hz = FZ_MIN_RATE_HZ - 1, .leads = 4, .network_step = step, .network = &network,
        .on_beat = on_beat, .on_rates = on_rates, .user = &seen,
    };
    CHECK(FZ_MIN_RATE_HZ <= 200 && FZ_MAX_RATE_HZ >= 4096 && FZ_LEADS >= 4);
    CHECK(fz_init(&detector, NULL) == FZ_BAD_ARGUMENT);
    CHECK(fz_init(&detector, &config) == FZ_BAD_RATE);
    config.rate_hz = 1000;
    config.rate_divisor = 2;
    config.leads = 0;
    CHECK(fz_init(&detector, &config) == FZ_BAD_LEADS);
    config.leads = 4;
    fz_network_init(&network);
    const fz_status status = fz_init(&detector, &config);
    CHECK(status == FZ_OK);

    long a, b, c, d;
    for (int row = 0; scanf("%ld %ld %ld %ld", &a, &b, &c, &d) == 4; row++) {
        const int32_t adc[4] = {row == 1001 ? FZ_MISSING : (int32_t)a, (int32_t)b, (int32_t)c,
                                (int32_t)d};
        const float volts[4] = {row == 2000 ? NAN : (float)a, (float)b, (float)c, (float)d};
        CHECK((row % 2 ? fz_push_adc(&detector, adc, 1) : fz_push(&detector, volts, 1)) == FZ_OK);
    }
    CHECK(fz_flush(&detector) == FZ_OK);
    CHECK(fz_flush(&detector) == FZ_NOT_RUNNING);
    CHECK(seen.fetal > seen.maternal && seen.maternal > 5 && seen.rates == 40 && seen.shown > 20);
    return 0;
}
