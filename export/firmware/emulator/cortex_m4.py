"""The cortex-m4 runtime: the C detector, cross-compiled and run on QEMU's mps2-an386."""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record
from export.chain import Chain
from export.firmware.emulator.replay import replay
from export.firmware.emulator.toolchain import Program, build_for_core
from export.tflite_file import TfliteFile
from zoo.decoders.base import Beats
from zoo.rates import Rates

DEFAULT_MAX_RATE_HZ = 4096
"""The library's own FZ_MAX_RATE_HZ. A faster recording gets a build of its own."""
MAX_LEADS = 8
_LARGEST_SAMPLE = 1e36
_SPOOL_ROWS = 2**16


def open_chain(file: TfliteFile, fs: float, n_leads: int) -> Chain:
    program = _program(file, flags_for(fs, n_leads))
    check_leads(n_leads)
    return SpooledChain(program, fs, n_leads)


def check_leads(n_leads: int) -> None:
    if n_leads > MAX_LEADS:
        raise InputError(
            f"The C detector takes 1 to {MAX_LEADS} leads, and this recording has {n_leads}. "
            "Choose some with --leads, as a device would be wired."
        )


def profile(file: TfliteFile, record: Record) -> dict[str, Any]:
    return measure(_program(file, flags_for(record.fs, record.signal.shape[1])), record)


def measure(program: Program, record: Record) -> dict[str, Any]:
    """Memory and emulated instructions, with the record pushed a second at a time."""
    result = replay(program, [record.signal], record.fs, record.signal.shape[1])
    ram = {
        "detector": result.detector_bytes,
        "network": result.network_bytes,
        "stack": result.stack_bytes,
        "libc": program.static_bytes,
    }
    return {
        "flash_bytes": program.flash_bytes,
        "ram_bytes": sum(ram.values()),
        "ram_counts": "the C detector's structs and its measured stack",
        "ram_parts": ram,
        "instructions_per_s": sum(result.stage_instructions.values()),
        "worst_block_instructions": int(result.block_instructions.max()),
        "flush_instructions": result.flush_instructions,
        "block_s": 1.0,
        "stage_instructions_per_s": result.stage_instructions,
        "instruction_counts": "emulated by QEMU: not cycles, and not time on a board",
    }


def flags_for(fs: float, n_leads: int) -> tuple[str, ...]:
    """As a device for such recordings would be built."""
    rate = (f"-DFZ_MAX_RATE_HZ={math.ceil(fs)}",) if fs > DEFAULT_MAX_RATE_HZ else ()
    return (*rate, f"-DFZ_MAX_LEADS={4 if n_leads <= 4 else MAX_LEADS}")


@lru_cache(maxsize=4)
def _program(file: TfliteFile, flags: tuple[str, ...]) -> Program:
    return build_for_core(file, flags=flags)


class SpooledChain:
    """Keeps the samples in a temporary file, and runs the program once, at the flush."""

    def __init__(self, program: Program, fs: float, n_leads: int) -> None:
        self._program, self._fs, self._n_leads = program, fs, n_leads
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._close = weakref.finalize(self, self._spool.close)

    def push(self, samples: Array) -> tuple[Beats, Rates]:
        if (np.abs(samples[np.isfinite(samples)]) > _LARGEST_SAMPLE).any():
            raise InputError(
                f"The C detector works in single precision, and takes samples up to "
                f"{_LARGEST_SAMPLE:g}. Scale the recording down."
            )
        self._spool.write(samples.astype("<f8").tobytes())
        return Beats(), Rates.join([])

    def flush(self, duration_s: float) -> tuple[Beats, Rates]:
        try:
            result = replay(self._program, self._spooled(), self._fs, self._n_leads)
        finally:
            self._close()
        return result.beats, result.rates

    def _spooled(self) -> Iterator[Array]:
        self._spool.seek(0)
        offset = None
        while stored := self._spool.read(8 * self._n_leads * _SPOOL_ROWS):
            samples = np.frombuffer(stored, "<f8").reshape(-1, self._n_leads)
            # The C takes an offset away too, but a float32 would have lost digits by then.
            if offset is None:
                offset = np.ma.median(np.ma.masked_invalid(samples), axis=0).filled(0)
            yield samples - offset
