"""The CSV files of a result."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from data_prep.record import Array
from export.harness import Detection

ROWS_AT_ONCE = 5_000


def write_beat_table(path: Path, detection: Detection) -> None:
    rows = _rows(detection.time_s, detection.sample, detection.confidence)
    _write(path, ["time_s", "sample", "confidence"], "%.4f,%d,%.3f", rows)


def write_maternal_table(path: Path, detection: Detection, fs: float) -> None:
    rows = _rows(detection.maternal_time_s, np.rint(detection.maternal_time_s * fs))
    _write(path, ["time_s", "sample"], "%.4f,%d", rows)


def write_rate_table(path: Path, detection: Detection) -> None:
    rates = detection.rates
    rows = _rows(rates.time_s, rates.fhr_bpm, rates.mhr_bpm, rates.quality)
    _write(path, ["time_s", "fhr_bpm", "mhr_bpm", "quality"], "%.2f,%.1f,%.1f,%.2f", rows)


def write_lead_table(
    path: Path, leads: Sequence[str], blocks: Iterable[tuple[Array, Array]]
) -> None:
    """`blocks` are (times in seconds, (samples, leads))."""
    rows = (np.column_stack(block) for block in blocks)
    _write(path, ["time_s", *leads], "%.6f" + ",%.6g" * len(leads), rows)


def _rows(*columns: Array) -> Iterator[Array]:
    for start in range(0, len(columns[0]), ROWS_AT_ONCE):
        yield np.column_stack([column[start : start + ROWS_AT_ONCE] for column in columns])


def _write(path: Path, header: Sequence[str], row_format: str, blocks: Iterable[Array]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(_as_text, header))
        for block in blocks:
            for start in range(0, len(block), ROWS_AT_ONCE):
                rows = block[start : start + ROWS_AT_ONCE]
                text = f"{row_format}\n" * len(rows) % tuple(rows.ravel().tolist())
                file.write(text.replace("nan", ""))


def _as_text(cell: str) -> str:
    """A spreadsheet would take such a cell for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
