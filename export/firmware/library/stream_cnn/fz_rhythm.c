#include "fz_rhythm.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define MOST_OPEN (FZ_RHYTHM_PATHS + FZ_MOST_NEW_PATHS)

void fz_rhythm_init(fz_rhythm *self)
{
    memset(self, 0, sizeof *self);
    self->pool[0].beat.time = FZ_LONG_AGO;
    self->n_pool = self->n_open = 1;
    fz_rhythm_discount(self, 0.0f);
}

void fz_rhythm_discount(fz_rhythm *self, float height)
{
    const float excess = fz_max(height - FZ_DECODER_EASE_HEIGHT, 0.0f);
    const float discount = fz_min(excess * FZ_DECODER_EASE_SLOPE, FZ_DECODER_EASE_LIMIT);
    self->cap = fz_max(FZ_DECODER_CAP - discount, 0.0f);
    self->skip = fz_max(FZ_DECODER_SKIP - discount, 0.0f);
    self->pause = fz_max(FZ_DECODER_PAUSE - FZ_RHYTHM_PAUSE_DISCOUNT * discount, 0.0f);
}

/* The cost of following `path` after this interval. Sets the usual interval from then on. */
static float step_cost(const fz_rhythm *self, const fz_sequence *path, float interval, float *usual)
{
    *usual = path->usual;
    if (interval > FZ_RHYTHM_LONGEST_S) {
        return FZ_DECODER_RESTART;
    }
    const float slowness = FZ_DECODER_SLOW * fz_max(interval - FZ_RHYTHM_SLOW_S, 0.0f);
    if (path->usual <= 0.0f) {
        *usual = interval;
        return FZ_DECODER_BONUS + slowness;
    }
    const float change = logf(interval / path->usual);
    float cost = fz_min(fabsf(change) / FZ_DECODER_SPREAD, self->cap);
    const bool premature = path->interval > 0.0f && path->interval < FZ_RHYTHM_EARLY * path->usual;
    if (premature && change > 0.0f && change < FZ_RHYTHM_LONGEST_PAUSE) {
        return fz_min(cost, self->pause) + slowness;
    }
    if (fabsf(change) < FZ_RHYTHM_ODD_CHANGE) {
        *usual += FZ_DECODER_FOLLOW * (interval - path->usual);
    }
    if (cost > FZ_DECODER_SWITCH) {
        const float skipped = self->skip + fabsf(change - FZ_RHYTHM_LOG_2) / FZ_DECODER_SPREAD;
        if (skipped < cost) {
            cost = skipped;
            *usual = path->usual;
        }
        if (path->interval > 0.0f) {
            const float repeated = fabsf(logf(interval / path->interval)) / FZ_DECODER_SPREAD;
            if (FZ_DECODER_SWITCH + repeated < cost) {
                cost = FZ_DECODER_SWITCH + repeated;
                *usual = interval;
            }
        }
    }
    return cost + slowness;
}

void fz_rhythm_add(fz_rhythm *self, fz_candidate beat)
{
    fz_sequence best[FZ_RHYTHM_PATHS_PER_CANDIDATE + 1]; /* In falling order, and one spare. */
    int count = 0;

    for (int at = self->n_open - 1; at >= 0; at--) {
        const fz_sequence *const path = &self->pool[self->open[at]];
        const float interval = beat.time - path->beat.time;
        const bool full = count == FZ_RHYTHM_PATHS_PER_CANDIDATE;
        if (interval < FZ_RHYTHM_SHORTEST_S || (full && path->score <= best[count - 1].score)) {
            continue;
        }
        fz_sequence option = {.beat = beat, .before = self->open[at]};
        option.cost = step_cost(self, path, interval, &option.usual);
        option.score = path->score - option.cost;
        option.interval = interval <= FZ_RHYTHM_LONGEST_S ? interval : 0.0f;
        int place = count;
        for (; place > 0 && best[place - 1].score < option.score; place--) {
            best[place] = best[place - 1];
        }
        best[place] = option;
        count += full ? 0 : 1;
    }
    for (int at = 0; at < count && self->n_pool < FZ_PATH_POOL && self->n_open < MOST_OPEN; at++) {
        best[at].score += beat.evidence + FZ_DECODER_BONUS;
        self->open[self->n_open++] = (int16_t)self->n_pool;
        self->pool[self->n_pool++] = best[at];
    }
}

float fz_rhythm_due(const fz_rhythm *self, float after)
{
    float best_score = -INFINITY, due = FZ_NEVER;

    for (int at = 0; at < self->n_open; at++) {
        const fz_sequence *const path = &self->pool[self->open[at]];
        const float expected = path->beat.time + path->usual;
        if (path->score > best_score && expected > after && path->usual > 0.0f) {
            best_score = path->score;
            due = expected;
        }
    }
    return due;
}

static float outlook(const fz_rhythm *self, const fz_sequence *path, float now)
{
    const float usual = path->usual > 0.0f ? path->usual : FZ_RHYTHM_LONGEST_S;
    const bool overdue = now - path->beat.time > FZ_RHYTHM_OVERDUE * usual;
    return overdue ? path->score - self->skip : path->score;
}

/* The open paths by falling outlook. Equals keep their order. */
static void rank(const fz_rhythm *self, float now, int16_t ranked[MOST_OPEN])
{
    for (int count = 0; count < self->n_open; count++) {
        const float own = outlook(self, &self->pool[self->open[count]], now);
        int at = count;
        for (; at > 0 && outlook(self, &self->pool[ranked[at - 1]], now) < own; at--) {
            ranked[at] = ranked[at - 1];
        }
        ranked[at] = self->open[count];
    }
}

/* The last beat of a path that is earlier than `before`, or was decided already. */
static int settled_part(const fz_rhythm *self, int path, float before)
{
    while (path > 0 && self->pool[path].beat.time >= before) {
        path = self->pool[path].before;
    }
    return path;
}

static void trace(const fz_rhythm *self, int last, int decided, fz_chain *chain)
{
    int count = 0;

    for (int path = last; path > 0; path = self->pool[path].before) {
        count++;
    }
    chain->n_paths = count < FZ_MOST_FETAL ? count : FZ_MOST_FETAL;
    chain->n_final = 0;
    for (int path = last; path > 0; path = self->pool[path].before) {
        if (--count < FZ_MOST_FETAL) {
            chain->paths[count] = self->pool[path];
            chain->n_final += path <= decided ? 1 : 0;
        }
    }
}

/* Drops what no open path leads back to, and counts scores from the decided beat's. */
static void compact(fz_rhythm *self, int decided)
{
    const float base = self->pool[decided].score;
    bool needed[FZ_PATH_POOL] = {false};
    int16_t moved_to[FZ_PATH_POOL] = {0};
    int count = 0;

    needed[decided] = true;
    for (int at = 0; at < self->n_open; at++) {
        for (int path = self->open[at]; !needed[path]; path = self->pool[path].before) {
            needed[path] = true;
        }
    }
    for (int path = decided; path < self->n_pool; path++) {
        if (needed[path]) {
            fz_sequence kept = self->pool[path];
            kept.before = moved_to[kept.before];
            kept.score -= base;
            moved_to[path] = (int16_t)count;
            self->pool[count++] = kept;
        }
    }
    self->n_pool = count;
    for (int at = 0; at < self->n_open; at++) {
        self->open[at] = moved_to[self->open[at]];
    }
}

void fz_rhythm_decide(fz_rhythm *self, float before, float now, fz_chain *chain)
{
    int16_t ranked[MOST_OPEN] = {0};
    int alive = 0;

    rank(self, now, ranked);
    const int decided = settled_part(self, ranked[0], before);
    trace(self, ranked[0], decided, chain);
    for (int at = 0; at < self->n_open && alive < FZ_RHYTHM_PATHS; at++) {
        if (settled_part(self, ranked[at], before) == decided) {
            ranked[alive++] = ranked[at];
        }
    }
    for (int at = 0; at < alive; at++) {
        self->open[at] = ranked[alive - 1 - at];
    }
    self->n_open = alive;
    compact(self, decided);
}

void fz_rhythm_end_tick(fz_rhythm *self)
{
    for (int path = 0; path < self->n_pool; path++) {
        self->pool[path].beat.time -= 1.0f;
    }
}
