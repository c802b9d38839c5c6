"""Running a recording through a built C detector. board/replay.c is the other end."""

from __future__ import annotations

import math
import struct
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from data_prep.record import Array
from data_prep.signal.resample import rate_ratio
from data_prep.views.conditioning import FS
from export.firmware.emulator.cores import Core
from export.firmware.emulator.toolchain import Program
from zoo.decoders.base import Beats
from zoo.rates import Rates

STAGES = ("resample", "clean", "whiten", "quantise", "network", "decode")
_FETAL_BEAT, _MATERNAL_BEAT, _RATES, _MORE_RATES = range(4)
_BLOCK_COST, _STAGE_COST, _FLUSH_COST, _MEMORY = range(4, 8)
_STATUSES = {69: "Its network failed the golden check.", 70: "The core faulted."}
_EVENT = np.dtype([("kind", "<u4"), ("number", "<u4"), ("values", "<f4", 4)])
_QEMU_OPTIONS = (
    *("-display", "none", "-monitor", "none", "-serial", "none"),
    *("-nic", "none", "-semihosting-config", "enable=on,target=native", "-icount", "shift=0"),
    *("-kernel", "replay"),
)


@dataclass(frozen=True, eq=False)
class Replay:
    """What the C reported. Instructions and stack are counted only on the emulator."""

    beats: Beats
    rates: Rates
    block_instructions: Array
    """For each push, of one second. The flush is not counted."""
    stage_instructions: dict[str, int]
    """For each second of signal that those pushes completed."""
    flush_instructions: int
    stack_bytes: int
    detector_bytes: int
    network_bytes: int


def replay(program: Program, blocks: Iterable[Array], fs: float, n_leads: int) -> Replay:
    """`blocks` are (samples, leads), with NaN where a sample is missing."""
    return _read(np.frombuffer(execute(program, _job(blocks, fs, n_leads)), _EVENT), n_leads)


def execute(program: Program, job: Iterable[bytes]) -> bytes:
    """What the program writes to its board, having read `job` from it."""
    with tempfile.TemporaryDirectory(prefix="fetalzoo-") as name:
        folder = Path(name)
        (folder / "replay").write_bytes(program.image)
        core = program.core
        status, said = _run_emulated(core, folder, job) if core else _run_here(folder, job)
        if status != 0:
            said = _STATUSES.get(status, said)
            raise RuntimeError(f"The C detector stopped with status {status}. {said}".strip())
        return (folder / "events").read_bytes()


def rate_fraction(fs: float) -> Fraction:
    """`rate_hz / rate_divisor` for the C, as Python's resampler rounds it."""
    up, down = rate_ratio(fs, FS)
    return Fraction(FS * down, up)


def _job(blocks: Iterable[Array], fs: float, n_leads: int) -> Iterator[bytes]:
    rate = rate_fraction(fs)
    yield struct.pack("<4I", rate.numerator, rate.denominator, n_leads, math.floor(fs))
    for block in blocks:
        yield np.asarray(block, "<f4").tobytes()


def _run_emulated(core: Core, folder: Path, job: Iterable[bytes]) -> tuple[int, str]:
    with (folder / "job").open("wb") as file:
        file.writelines(job)
    command = [core.family.emulator, "-machine", *core.machine, *_QEMU_OPTIONS]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    return done.returncode, done.stderr.decode(errors="replace")


def _run_here(folder: Path, job: Iterable[bytes]) -> tuple[int, str]:
    """Through a pipe, as a day of samples is over a gigabyte."""
    (folder / "replay").chmod(0o700)
    with (folder / "events").open("wb") as events, (folder / "errors").open("wb") as errors:
        child = subprocess.Popen(
            [folder / "replay"], stdin=subprocess.PIPE, stdout=events, stderr=errors
        )
        assert child.stdin is not None
        try:
            child.stdin.writelines(job)
        except BrokenPipeError:
            pass  # Its status says why.
        finally:
            child.communicate()
    return child.returncode, (folder / "errors").read_text(errors="replace")


def _read(events: Array, n_leads: int) -> Replay:
    def of(kind: int, start: int = 0) -> tuple[Array, Array]:
        chosen = events[start:][events["kind"][start:] == kind]
        return chosen["number"].astype(np.int64), chosen["values"].T.astype(np.float64)

    (fetal, fetal_values), (maternal, maternal_values) = of(_FETAL_BEAT), of(_MATERNAL_BEAT)
    seconds, (fractions, fhr_bpm, mhr_bpm, quality) = of(_RATES)
    masks, (maternal_quality, *_) = of(_MORE_RATES)
    leads_off = (masks[:, None] >> np.arange(n_leads) & 1).astype(bool)
    # The first push only fills the filters.
    costs, (stages, *_) = of(_STAGE_COST, int(np.argmax(events["kind"] == _BLOCK_COST)))
    (stack_bytes,), sizes = of(_MEMORY)
    ticks = max(np.count_nonzero(stages == STAGES.index("network")), 1)
    return Replay(
        Beats(fetal + fetal_values[0], fetal_values[1], maternal + maternal_values[0], math.inf),
        Rates(seconds + fractions, fhr_bpm, mhr_bpm, quality, maternal_quality, leads_off),
        of(_BLOCK_COST)[0],
        {name: round(costs[stages == at].sum() / ticks) for at, name in enumerate(STAGES)},
        int(of(_FLUSH_COST)[0].sum()),
        int(stack_bytes),
        int(sizes[0, 0]),
        int(sizes[1, 0]),
    )
