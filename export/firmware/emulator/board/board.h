/* What replay.c needs of the machine that it runs on. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

/* Returns the bytes read from the job, fewer than `size` only at its end. */
size_t board_read(void *buffer, size_t size);
void board_write(const void *buffer, size_t size);

/* Instructions run since the last call, or 0 if the machine cannot count them. */
uint32_t board_lap(void);

/* The most stack that the whole program has used, or 0 if the machine cannot tell. */
uint32_t board_stack_bytes(void);

#endif
