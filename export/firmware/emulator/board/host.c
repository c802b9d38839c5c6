/* This computer as a board: the job comes on standard input, and events go to standard output. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

size_t board_read(void *buffer, size_t size)
{
    return fread(buffer, 1, size, stdin);
}

void board_write(const void *buffer, size_t size)
{
    if (fwrite(buffer, 1, size, stdout) != size) {
        exit(EXIT_FAILURE);
    }
}

uint32_t board_lap(void)
{
    return 0;
}

uint32_t board_stack_bytes(void)
{
    return 0;
}
