/* Start-up for QEMU's `virt` board, which runs the first instruction in its memory. */
#include "emulated.h"

void fault(void);

static uint32_t last_count;

__asm__(".pushsection .vectors, \"ax\"\n"
        ".option arch, +zicsr\n"
        ".global reset\n"
        "reset:\n"
        "la   sp, stack_top\n"
        "la   t0, fault\n"
        "csrw mtvec, t0\n"
        "li   t0, 0x2000\n" /* The FPU. */
        "csrs mstatus, t0\n"
        "tail board_start\n"
        ".popsection");

__attribute__((aligned(4))) void fault(void)
{
    board_stop(EXIT_FAULT);
}

uintptr_t core_call_host(uintptr_t operation, const uintptr_t *arguments)
{
    register uintptr_t a0 __asm__("a0") = operation;
    register const uintptr_t *a1 __asm__("a1") = arguments;
    /* QEMU knows the call by these three uncompressed instructions, in one page. */
    __asm__ volatile(".balign 16\n .option push\n .option norvc\n"
                     "slli x0, x0, 0x1f\n ebreak\n srai x0, x0, 7\n .option pop"
                     : "+r"(a0)
                     : "r"(a1)
                     : "memory");
    return a0;
}

void core_spin(uint32_t turns)
{
    __asm__ volatile("1: addi %0, %0, -1\n bnez %0, 1b" : "+r"(turns));
}

uint32_t board_lap(void)
{
    const uint32_t before = last_count;
    __asm__ volatile(".option arch, +zicsr\n csrr %0, minstret" : "=r"(last_count));
    return last_count - before;
}
