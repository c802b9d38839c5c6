/* Hints for GCC and clang. Other compilers decide for themselves. */
#ifndef FZ_COMPILER_H
#define FZ_COMPILER_H

/* Goes before a short, hot loop. */
#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__)
#define FZ_PRAGMA(words) _Pragma(#words)
#define FZ_UNROLL(times) FZ_PRAGMA(GCC unroll times)
#else
#define FZ_UNROLL(times)
#endif

/* Goes before a function with large locals. Inlined, as by -flto, they would add to the stack of
 * every other stage.
 */
#if defined(__GNUC__)
#define FZ_OWN_FRAME __attribute__((noinline))
#else
#define FZ_OWN_FRAME
#endif

#endif
