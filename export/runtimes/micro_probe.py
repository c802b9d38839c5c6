"""A program that reads a .tflite file on standard input, and prints the least arena that runs it.

Micro's own total leaves out what it needs only while it plans, so sizes are tried. It may abort on
one that is too small, so each try is a process of its own.
"""

import os
import sys

ALIGNMENT = 16


def run(content: bytes, arena_bytes: int) -> None:
    from tflite_micro import runtime

    runtime.Interpreter.from_bytes(content, None, arena_bytes).invoke()


def fits(content: bytes, arena_bytes: int) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        run(content, arena_bytes)
        os._exit(0)
    finally:
        os._exit(1)


def least_arena(content: bytes, roomy_bytes: int) -> int:
    run(content, roomy_bytes)  # If the file cannot run at all, Micro says why.
    too_small, enough = 0, 64 * ALIGNMENT
    while enough < roomy_bytes and not fits(content, enough):
        too_small, enough = enough, 2 * enough
    while enough - too_small > ALIGNMENT:
        middle = (too_small + enough) // 2
        too_small, enough = (too_small, middle) if fits(content, middle) else (middle, enough)
    return enough


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    print(f"The least arena is {least_arena(sys.stdin.buffer.read(), int(sys.argv[1]))} bytes.")
