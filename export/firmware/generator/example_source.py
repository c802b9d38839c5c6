"""The example program's input: a simulated sample with its beats, or any recording as counts."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from data_prep.formats.recording import Recording
from data_prep.record import Array
from export.firmware.generator import c_text
from export.tflite_file import TfliteFile

SAMPLE_S, SAMPLE_FS = 12, 250
MISSING = -(2**31)
"""FZ_MISSING."""


def sample_source(file: TfliteFile) -> str:
    from data_prep.simulator import SCENARIOS, simulate
    from export.harness import from_tflite

    signal = simulate(0, SAMPLE_S, SAMPLE_FS, scenario=SCENARIOS["clean"]).record.signal
    counts = np.rint(signal / np.abs(signal).max() * 30_000).astype(int)
    beats_ms = np.rint(1000 * from_tflite(file, Path()).detect(counts, SAMPLE_FS).time_s)
    sizes = {"RATE_HZ": SAMPLE_FS, "LEADS": counts.shape[1], "ROWS": len(counts)}
    body = [
        "/* A simulated recording, and the fetal beats that this model finds there in Python. */\n"
        + "\n".join(c_text.define(f"SAMPLE_{name}", size) for name, size in sizes.items()),
        c_text.array("static const int16_t sample_counts[SAMPLE_ROWS * SAMPLE_LEADS]", counts),
        "/* In milliseconds, up to a -1. */\n"
        + c_text.array("static const int16_t sample_beats[]", np.r_[beats_ms, -1].astype(int)),
    ]
    return c_text.header("sample.h", ["<stdint.h>"], body)


def as_counts(recording: Recording) -> Iterator[Array]:
    """Blocks of whole numbers. Each lead is centred, and scaled by a power of two to 30 bits."""
    low, high, centre = np.full((3, len(recording.leads)), np.nan)
    for block in recording.blocks():
        known = np.ma.masked_invalid(block.astype(float))
        low, high = (
            np.fmin(low, known.min(0).filled(np.nan)),
            np.fmax(high, known.max(0).filled(np.nan)),
        )
        centre = np.where(np.isnan(centre), np.ma.median(known, axis=0).filled(np.nan), centre)
    exponents = np.frexp(np.nan_to_num(np.fmax(high - centre, centre - low)))[1]
    for block in recording.blocks():
        counts = np.rint(np.ldexp(block - centre, 30 - exponents))
        yield np.where(np.isfinite(counts), counts, MISSING).astype(np.int32)
