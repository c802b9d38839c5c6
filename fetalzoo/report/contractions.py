"""A recording's contraction channel, if it has one."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from data_prep.formats import Recording
from data_prep.record import Array
from fetalzoo.report.leads import unit_label
from zoo.rates import RATE_HZ

PAPER_RANGE = (0.0, 100.0)
_NAME = re.compile(r"toco|uterine|contraction|(?<![a-z])(ua|uc|iupc?)(?![a-z])", re.IGNORECASE)
_RAW_MUSCLE = re.compile(r"emg|ehg", re.IGNORECASE)
_BLOCK_S = 60


@dataclass(frozen=True, eq=False)
class Contractions:
    name: str
    unit: str
    values: Array
    """At the rates' times; NaN where missing."""

    @property
    def limits(self) -> tuple[float, float]:
        """Those of CTG paper if the values suit it, or else their own."""
        low, high = float(np.nanmin(self.values)), float(np.nanmax(self.values))
        if low >= PAPER_RANGE[0] and PAPER_RANGE[1] / 10 < high <= PAPER_RANGE[1]:
            return PAPER_RANGE
        return low, high if high > low else low + 1


def read_contractions(recording: Recording, n_values: int) -> Contractions | None:
    """The first channel that is named like one, as its mean over each quarter of a second."""
    for column, channel in enumerate(recording.source.channels):
        if not _NAME.search(channel.name) or _RAW_MUSCLE.search(channel.name):
            continue
        fs = channel.fs or recording.fs
        values = _binned(recording, column, fs, n_values)
        if np.isfinite(values).any():
            return Contractions(channel.name, unit_label(channel.unit), values)
    return None


def _binned(recording: Recording, column: int, fs: float, n_values: int) -> Array:
    per_s = min(fs, RATE_HZ)
    sums, counts, start = np.zeros(n_values + 1), np.zeros(n_values + 1), 0
    for block in recording.read_channels([column], max(round(_BLOCK_S * fs), 1)):
        known = np.flatnonzero(np.isfinite(block[:, 0]))
        bins = np.minimum(((start + known) * (per_s / fs)).astype(int), n_values)
        np.add.at(sums, bins, block[known, 0])
        np.add.at(counts, bins, 1)
        start += len(block)
    means = sums / np.where(counts > 0, counts, np.nan)
    return np.asarray(means[(np.arange(n_values) * (per_s / RATE_HZ)).astype(int)])
