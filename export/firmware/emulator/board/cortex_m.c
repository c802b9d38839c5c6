/* Start-up for QEMU's MPS2 boards. */
#include "emulated.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu
/* With `-icount shift=0` an instruction takes 1 ns. */
#define INSTRUCTIONS_PER_COUNT (1000u / CLOCK_MHZ)

void reset(void);

static uint32_t last_count;

uintptr_t core_call_host(uintptr_t operation, const uintptr_t *arguments)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

void core_spin(uint32_t turns)
{
    __asm__ volatile(".syntax unified\n 1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}

uint32_t board_lap(void)
{
    const uint32_t count = SYSTICK_VALUE, passed = (last_count - count) & SYSTICK_MASK;
    last_count = count;
    return passed * INSTRUCTIONS_PER_COUNT;
}

void reset(void)
{
#ifdef __ARM_FP
    CPACR |= 0xFu << 20;
    __asm__ volatile("dsb\n isb" : : : "memory");
#endif
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 5; /* On, from the core's clock, with no interrupt. */
    board_start();
}

static void fault(void)
{
    board_stop(EXIT_FAULT);
}

/* The other faults are disabled, and so become hard faults. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, fault, fault};
