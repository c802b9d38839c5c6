/* Any emulated board. The files "job" and "events" are the host's, through semihosting. */
#include "emulated.h"

#include <string.h>

#define PAINT 0xC5A5C5A5u

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, APPLICATION_EXIT = 0x20026 };

extern uint32_t data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_bottom[];
int main(void);

static uintptr_t job, events;

/* For -fstack-protector. The C library's own would need system calls. */
uintptr_t __stack_chk_guard = 0xA5C3000Au;

void __stack_chk_fail(void)
{
    board_stop(EXIT_STACK);
}

static uintptr_t call_host(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t third)
{
    const uintptr_t arguments[] = {first, second, third};
    return core_call_host(operation, arguments);
}

void board_stop(int status)
{
    for (;;) {
        call_host(SYS_EXIT_EXTENDED, APPLICATION_EXIT, (uintptr_t)status, 0);
    }
}

static uintptr_t open_file(const char *name, uintptr_t mode)
{
    const uintptr_t handle = call_host(SYS_OPEN, (uintptr_t)name, mode, strlen(name));
    if (handle == UINTPTR_MAX) {
        board_stop(EXIT_FILE);
    }
    return handle;
}

size_t board_read(void *buffer, size_t size)
{
    return size - call_host(SYS_READ, job, (uintptr_t)buffer, size);
}

void board_write(const void *buffer, size_t size)
{
    if (call_host(SYS_WRITE, events, (uintptr_t)buffer, size) != 0) {
        board_stop(EXIT_FILE);
    }
}

uint32_t board_stack_bytes(void)
{
    const uint32_t *word = stack_bottom;
    while (*word == PAINT) {
        word++;
    }
    return (uint32_t)((uintptr_t)stack_top - (uintptr_t)word);
}

/* Times a loop of known length, in case another QEMU counts differently. */
static void check_clock(void)
{
    const uint32_t instructions = 200000, leeway = instructions / 100;

    board_lap();
    core_spin(instructions / 2);
    const uint32_t counted = board_lap();
    if (counted < instructions - leeway || counted > instructions + leeway) {
        board_stop(EXIT_CLOCK);
    }
}

void board_start(void)
{
    const uintptr_t in_use = (uintptr_t)stack_top - 256;

    for (volatile uint32_t *word = stack_bottom; (uintptr_t)word < in_use; word++) {
        *word = PAINT;
    }
    memcpy(data_start, data_load, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    check_clock();
    job = open_file("job", READ_BINARY);
    events = open_file("events", WRITE_BINARY);
    board_stop(main());
}
