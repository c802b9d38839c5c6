/* Prints beats and rates.
 *
 *     fetalzoo_example                                 checks itself on the sample in sample.h
 *     fetalzoo_example RATE_HZ LEADS < samples.txt     reads ADC counts, a row for each sample
 *
 * `fetalzoo samples RECORD --out samples.txt` makes such a file. RATE_HZ may be like 32768/33.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fetalzoo.h"
#include "fz_golden.h"
#include "fz_network.h"
#include "sample.h"

/* Another compiler's rounding may move a beat a little, or tip a doubtful one. */
#define SAME_BEAT_MS 10
#define MOST_DIFFERENCES 2

static fz_detector detector;
static fz_network network;
static int n_found, n_expected_found;

/* Worth running once on any new compiler, core or network function. */
static bool network_gives_golden_outputs(void)
{
    int8_t output[FZ_MODEL_OUTPUT_SIZE];

    fz_network_init(&network);
    for (int step = 0; step < FZ_GOLDEN_STEPS; step++) {
        fz_network_step(&network, fz_golden_inputs + step * FZ_MODEL_INPUT_SIZE, output);
        if (memcmp(output, fz_golden_outputs + step * FZ_MODEL_OUTPUT_SIZE, sizeof output) != 0) {
            return false;
        }
    }
    return true;
}

static double seconds(fz_time time)
{
    return (double)time.seconds + (double)time.fraction;
}

static void print_beat(void *user, const fz_beat *beat)
{
    (void)user;
    if (beat->heart == FZ_FETAL) {
        printf("beat %.3f s, confidence %.2f\n", seconds(beat->time), (double)beat->confidence);
    }
}

static void check_beat(void *user, const fz_beat *beat)
{
    print_beat(user, beat);
    if (beat->heart == FZ_FETAL) {
        n_found++;
        for (const int16_t *expected = sample_beats; *expected >= 0; expected++) {
            n_expected_found += fabs(1000 * seconds(beat->time) - *expected) <= SAME_BEAT_MS;
        }
    }
}

static void print_rates(void *user, const fz_rates *rates)
{
    (void)user;
    if (rates->leads_off != 0) {
        printf("leads off %.2f s, mask 0x%02x\n", seconds(rates->time), (unsigned)rates->leads_off);
    }
    if (isnan(rates->fetal_bpm)) {
        printf("rate %.2f s, none\n", seconds(rates->time));
    } else {
        printf("rate %.2f s, %.1f bpm\n", seconds(rates->time), (double)rates->fetal_bpm);
    }
}

/* On a device, this takes from the buffer that the ADC's interrupt or DMA fills. */
static bool read_samples(int32_t *samples, int leads)
{
    for (int lead = 0; lead < leads; lead++) {
        long count;
        if (scanf("%ld", &count) != 1) {
            return false;
        }
        samples[lead] = (int32_t)count;
    }
    return true;
}

static fz_status start(fz_config config)
{
    config.network = &network;
    config.on_rates = print_rates;
    fz_network_init(&network);
    return fz_init(&detector, &config);
}

static bool run_sample(void)
{
    const int n_expected = (int)(sizeof sample_beats / sizeof *sample_beats) - 1;
    const fz_config config = {
        .rate_hz = SAMPLE_RATE_HZ, .leads = SAMPLE_LEADS, .on_beat = check_beat};
    fz_status status = start(config);

    for (int row = 0; status == FZ_OK && row < SAMPLE_ROWS; row++) {
        int32_t samples[SAMPLE_LEADS];
        for (int lead = 0; lead < SAMPLE_LEADS; lead++) {
            samples[lead] = sample_counts[row * SAMPLE_LEADS + lead];
        }
        status = fz_push_adc(&detector, samples, 1);
    }
    const bool passed = status == FZ_OK && fz_flush(&detector) == FZ_OK &&
                        n_found + n_expected - 2 * n_expected_found <= MOST_DIFFERENCES;
    printf("%s: found %d of the %d expected beats, and %d others.\n", passed ? "Passed" : "FAILED",
           n_expected_found, n_expected, n_found - n_expected_found);
    return passed;
}

static bool run_input(const char *rate, const char *leads)
{
    const char *const divisor = strchr(rate, '/');
    const fz_config config = {
        .rate_hz = strchr(rate, '.') ? 0 : (uint32_t)atol(rate),
        .rate_divisor = divisor ? (uint32_t)atol(divisor + 1) : 1,
        .leads = atoi(leads),
        .on_beat = print_beat,
    };
    fz_status status = start(config);
    int32_t samples[FZ_MAX_LEADS];

    if (status != FZ_OK) {
        fprintf(stderr, "Give the rate (%d to %d Hz, like 1000 or 32768/33) and 1 to %d leads.\n",
                FZ_MIN_RATE_HZ, FZ_MAX_RATE_HZ, FZ_MAX_LEADS);
        return false;
    }
    while (status == FZ_OK && read_samples(samples, config.leads)) {
        status = fz_push_adc(&detector, samples, 1);
    }
    if (status == FZ_OK && !feof(stdin)) {
        fputs("The input must be whole numbers with spaces between them.\n", stderr);
        return false;
    }
    return status == FZ_OK && fz_flush(&detector) == FZ_OK;
}

int main(int argc, char **argv)
{
    if (!network_gives_golden_outputs()) {
        fputs("The network does not give the golden outputs.\n", stderr);
        return EXIT_FAILURE;
    }
    const bool passed = argc < 2 ? run_sample() : run_input(argv[1], argc == 3 ? argv[2] : "0");
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
