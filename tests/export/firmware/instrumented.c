/* The replay program, with the functions that instrumentation flags call. They spoil registers. */
#include "replay.c"

#define HOOK __attribute__((no_instrument_function, no_sanitize_coverage, used))

static volatile uint32_t calls[2];

HOOK void __cyg_profile_func_enter(void *function, void *caller)
{
    calls[0] += (uintptr_t)function ^ (uintptr_t)caller;
}

HOOK void __cyg_profile_func_exit(void *function, void *caller)
{
    calls[1] += (uintptr_t)function ^ (uintptr_t)caller;
}

HOOK void __sanitizer_cov_trace_pc(void)
{
    calls[0] += calls[1];
}
