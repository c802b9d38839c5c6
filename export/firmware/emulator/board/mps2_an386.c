/* QEMU's Cortex-M4F board. The files "job" and "events" are the host's, through semihosting. */
#include <string.h>

#include "board.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu
/* With `-icount shift=0` an instruction takes 1 ns, and the clock runs at 25 MHz. */
#define INSTRUCTIONS_PER_COUNT 40u
#define PAINT 0xC5A5C5A5u

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, APPLICATION_EXIT = 0x20026 };
enum { EXIT_FAULT = 70, EXIT_FILE, EXIT_CLOCK };

extern uint32_t data_load[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_bottom[], stack_top[];
int main(void);
void reset(void);

static uintptr_t job, events;
static uint32_t last_count;

static uintptr_t call_host(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t third)
{
    const uintptr_t arguments[] = {first, second, third};
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void stop(int status)
{
    for (;;) {
        call_host(SYS_EXIT_EXTENDED, APPLICATION_EXIT, (uintptr_t)status, 0);
    }
}

static uintptr_t open_file(const char *name, uintptr_t mode)
{
    const uintptr_t handle = call_host(SYS_OPEN, (uintptr_t)name, mode, strlen(name));
    if (handle == UINTPTR_MAX) {
        stop(EXIT_FILE);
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
        stop(EXIT_FILE);
    }
}

uint32_t board_lap(void)
{
    const uint32_t count = SYSTICK_VALUE, passed = (last_count - count) & SYSTICK_MASK;
    last_count = count;
    return passed * INSTRUCTIONS_PER_COUNT;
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
    uint32_t turns = instructions / 2;

    board_lap();
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    const uint32_t counted = board_lap();
    if (counted < instructions - leeway || counted > instructions + leeway) {
        stop(EXIT_CLOCK);
    }
}

void reset(void)
{
    uint32_t *in_use;

    CPACR |= 0xFu << 20; /* The FPU. */
    __asm__ volatile("dsb\n isb\n mov %0, sp" : "=r"(in_use) : : "memory");
    for (volatile uint32_t *word = stack_bottom; word < in_use; word++) {
        *word = PAINT;
    }
    memcpy(data_start, data_load, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 5; /* On, from the core's clock, with no interrupt. */
    check_clock();
    job = open_file("job", READ_BINARY);
    events = open_file("events", WRITE_BINARY);
    stop(main());
}

static void fault(void)
{
    stop(EXIT_FAULT);
}

/* The other faults are disabled, and so become hard faults. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, fault, fault};
