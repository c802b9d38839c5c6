/* Between emulated.c and the start-up code of one family of cores, which also has board_lap. */
#ifndef EMULATED_H
#define EMULATED_H

#include "board.h"

enum { EXIT_FAULT = 70, EXIT_FILE, EXIT_CLOCK, EXIT_STACK };

extern uint32_t stack_top[];

/* A semihosting call. */
uintptr_t core_call_host(uintptr_t operation, const uintptr_t *arguments);

/* Runs two instructions for each turn. */
void core_spin(uint32_t turns);

/* Sets up memory and runs main. Neither returns. */
void board_start(void);
void board_stop(int status);

#endif
