/* Checks of the public functions. The job is SECONDS of four leads of ADC counts at 1 kHz. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "fetalzoo.h"
#include "fz_model.h"
#include "fz_network.h"

#define SECONDS 16
#define RATE 1000
#define ROWS (SECONDS * RATE)
#define CHECK(condition)                                            \
    do {                                                            \
        if (!(condition)) {                                         \
            fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
            exit(EXIT_FAILURE);                                     \
        }                                                           \
    } while (0)

typedef struct {
    fz_detector detector;
    fz_network network;
    fz_beat beats[256];
    int n_beats, n_rates;
} monitor;

static int32_t counts[ROWS][4];
static monitor first, second;

static void on_beat(void *user, const fz_beat *beat)
{
    monitor *const self = user;
    CHECK(self->n_beats < 256 && beat->time.fraction >= 0.0f && beat->time.fraction < 1.0f);
    self->beats[self->n_beats++] = *beat;
}

static void on_rates(void *user, const fz_rates *rates)
{
    (void)rates;
    ((monitor *)user)->n_rates++;
}

static fz_config config_of(monitor *self)
{
    const fz_config config = {RATE, 0, 4, fz_network_step, &self->network, on_beat, on_rates, self};
    return config;
}

static void start(monitor *self)
{
    memset(self, 0x5A, sizeof *self); /* Initialisation must not count on zeroed memory. */
    self->n_beats = self->n_rates = 0;
    const fz_config config = config_of(self);
    fz_network_init(&self->network);
    CHECK(fz_init(&self->detector, &config) == FZ_OK);
}

static void push(monitor *self, int from, int count)
{
    CHECK(fz_push_adc(&self->detector, &counts[0][0] + 4 * from, (size_t)count) == FZ_OK);
}

/* From beat number `from` on, the second monitor is to be `seconds` ahead. */
static void check_same_beats(int from, uint32_t seconds)
{
    CHECK(first.n_beats > 2 * SECONDS && first.n_beats == second.n_beats);
    CHECK(first.n_rates == 4 * SECONDS && second.n_rates == first.n_rates);
    for (int at = 0; at < first.n_beats; at++) {
        const fz_beat a = first.beats[at], b = second.beats[at];
        const uint32_t ahead = at < from ? 0 : seconds;
        const double exact = ((double)a.time.seconds + (double)a.time.fraction) * RATE;
        CHECK(fabs((double)a.sample - exact) < 0.501);
        CHECK(a.heart == b.heart && a.confidence == b.confidence);
        CHECK(a.time.seconds + ahead == b.time.seconds && a.time.fraction == b.time.fraction);
        CHECK(a.sample + (uint64_t)ahead * RATE == b.sample);
    }
}

static void check_block_sizes_and_independence(void)
{
    start(&first);
    start(&second);
    for (int from = 0; from < ROWS; from += 800) {
        push(&first, from, 800);
        for (int row = from; row < from + 800; row++) {
            float samples[4];
            for (int lead = 0; lead < 4; lead++) {
                samples[lead] = counts[row][lead] == FZ_MISSING ? NAN : (float)counts[row][lead];
            }
            CHECK(fz_push(&second.detector, samples, 1) == FZ_OK);
        }
    }
    CHECK(fz_flush(&first.detector) == FZ_OK && fz_flush(&second.detector) == FZ_OK);
    check_same_beats(0, 0);
}

/* The tick is the detector's only absolute time, so moving it stands for having run that long. */
static void check_counter(uint32_t seconds)
{
    start(&second);
    push(&second, 0, 5 * RATE);
    const int from = second.n_beats;
    second.detector.tick += seconds;
    push(&second, 5 * RATE, ROWS - 5 * RATE);
    CHECK(fz_flush(&second.detector) == FZ_OK);
    check_same_beats(from, seconds);
}

static void check_extreme_counts(void)
{
    start(&second);
    for (int row = 0; row < 4 * RATE; row++) {
        const int32_t rail = row / 7 % 2 ? INT32_MAX : INT32_MIN + 1;
        const int32_t samples[4] = {rail, INT32_MAX, FZ_MISSING, row % 900 ? 0 : rail};
        CHECK(fz_push_adc(&second.detector, samples, 1) == FZ_OK);
    }
    CHECK(fz_flush(&second.detector) == FZ_OK && second.n_rates == 16);
}

static int broken_network(void *network, const int8_t *input, int8_t *output)
{
    (void)network;
    (void)input;
    (void)output;
    return -1;
}

/* Random logits make about as many candidates and paths as there can be. */
static int wild_network(void *network, const int8_t *input, int8_t *output)
{
    (void)network;
    (void)input;
    for (int at = 0; at < FZ_MODEL_OUTPUT_SIZE; at++) {
        output[at] = (int8_t)(at / 2 % 2 ? 127 - rand() % 64 : rand() % 128 - 64);
    }
    return 0;
}

static void check_capacities(void)
{
    fz_config config = config_of(&second);

    config.network_step = wild_network;
    config.on_beat = NULL;
    config.on_rates = NULL;
    CHECK(fz_init(&second.detector, &config) == FZ_OK);
    for (int tick = 0; tick < 200; tick++) {
        push(&second, tick % SECONDS * RATE, RATE);
#ifdef FZ_PATH_POOL
        const fz_rhythm *const rhythm = &second.detector.pipeline.tracker.rhythm;
        CHECK(rhythm->n_pool + FZ_MOST_NEW_PATHS <= FZ_PATH_POOL && rhythm->pool[0].score == 0.0f);
#endif
#ifdef FZ_RHYTHM_KEPT
        const fz_rhythm *const rhythm = &second.detector.pipeline.decoder.rhythm;
        CHECK(rhythm->count + FZ_DECODER_MOST_CANDIDATES <= FZ_RHYTHM_KEPT);
        CHECK(rhythm->stopped >= 0.0f && rhythm->stopped <= 1.0f);
#endif
    }
}

static void check_errors(void)
{
    start(&second);
    fz_detector *const detector = &second.detector;
    const fz_config good = config_of(&second);
    const uint32_t bad_rates[][2] = {
        {0, 0}, {FZ_MIN_RATE_HZ - 1, 0}, {FZ_MAX_RATE_HZ + 1, 1}, {UINT32_MAX, 0},
        {4294967291u, 4000001}};
    fz_config config = good;

    CHECK(fz_init(NULL, &good) == FZ_BAD_ARGUMENT && fz_init(detector, NULL) == FZ_BAD_ARGUMENT);
    for (int at = 0; at < 5; at++) {
        config.rate_hz = bad_rates[at][0];
        config.rate_divisor = bad_rates[at][1];
        CHECK(fz_init(detector, &config) == FZ_BAD_RATE);
    }
    config = good;
    for (config.leads = 0; config.leads <= 9; config.leads += 9) {
        CHECK(fz_init(detector, &config) == FZ_BAD_LEADS);
    }
    CHECK(fz_push_adc(detector, counts[0], 1) == FZ_NOT_RUNNING);

    config = good;
    config.network = NULL;
    CHECK(fz_init(detector, &config) == FZ_BAD_ARGUMENT);
    config.network_step = NULL;
    CHECK(fz_init(detector, &config) == FZ_BAD_ARGUMENT);
    config.network = good.network;
    CHECK((fz_init)(detector, &config) == FZ_OK && fz_push(detector, NULL, 0) == FZ_OK);
    push(&second, 0, 5 * RATE);
    CHECK(fz_flush(detector) == FZ_OK && second.n_beats > 0);

    config.network = NULL; /* A step of one's own may need none. */
    config.network_step = broken_network;
    CHECK(fz_init(detector, &config) == FZ_OK);
    CHECK(fz_push(detector, NULL, 1) == FZ_BAD_ARGUMENT && fz_push(detector, NULL, 0) == FZ_OK);
    CHECK(fz_push_adc(detector, counts[0], ROWS) == FZ_NETWORK_FAILED);
    CHECK(fz_flush(detector) == FZ_NOT_RUNNING);

    for (int rows = 0; rows < 3; rows++) {
        start(&second);
        push(&second, 0, rows);
        CHECK(fz_flush(detector) == FZ_OK && fz_flush(detector) == FZ_NOT_RUNNING);
        CHECK(second.n_beats == 0 && second.n_rates == (rows > 0));
    }
}

int main(void)
{
    CHECK(board_read(counts, sizeof counts) == sizeof counts);
    check_block_sizes_and_independence();
    check_counter(UINT32_MAX / RATE - SECONDS / 2);
    CHECK(second.beats[second.n_beats - 1].sample > UINT32_MAX);
    check_counter(UINT32_MAX - 2 * SECONDS);
    check_extreme_counts();
    check_capacities();
    check_errors();
    board_write("passed", 6);
    return EXIT_SUCCESS;
}
