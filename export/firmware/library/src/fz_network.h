/* The model's network as plain C, for fz_config's `network`. */
#ifndef FZ_NETWORK_H
#define FZ_NETWORK_H

#include <stdbool.h>
#include <stddef.h>

#include "fz_layers.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The members are private. Only `state` outlasts a step. */
typedef struct fz_network {
    /* Through this, only a program that calls fz_network_init links the weights. */
    void (*run)(struct fz_network *self, const int8_t *input, int8_t *output);
    int8_t state[FZ_NETWORK_STATE_BYTES];
    int8_t work[FZ_NETWORK_WORK_BYTES];
    fz_scratch scratch;
} fz_network;

/* Call before each recording. If the caller's struct is smaller than the library's, as when only
 * one of them was built with FZ_PORTABLE, the macro gives false and every step fails.
 */
void fz_network_init(fz_network *network);
bool fz_network_init_sized(fz_network *network, size_t size);
#define fz_network_init(...) fz_network_init_sized(__VA_ARGS__, sizeof(fz_network))

/* An fz_network_function, whose first argument is an fz_network. */
int fz_network_step(void *network, const int8_t *input, int8_t *output);

#ifdef __cplusplus
}
#endif

#endif
