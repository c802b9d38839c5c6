/* Whether there is a fetus at all, as the search finds a rhythm in any noise: presence.py. */
#ifndef FZ_PRESENCE_H
#define FZ_PRESENCE_H

#include <stdbool.h>

#include "fz_rhythm.h"

typedef struct {
    float level;
    float place; /* The place in the mother's cycle that the next beat is compared with. */
    int doubted; /* How many more beats earn nothing, because one was in step with her. */
} fz_presence_state;

typedef struct {
    fz_presence_state state;
    float maternal[FZ_PRESENCE_MATERNAL_BEATS]; /* The oldest first. */
    float last_beat;
    bool open;
} fz_presence;

void fz_presence_init(fz_presence *self);

void fz_presence_add_maternal(fz_presence *self, float time);

/* Takes the final beat path[0]. The `n_following` after it may open the gate early. */
bool fz_presence_admits(fz_presence *self, const fz_sequence *path, int n_following);

void fz_presence_end_tick(fz_presence *self);

#endif
