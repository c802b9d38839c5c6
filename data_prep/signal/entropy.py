"""Sample entropy (Richman and Moorman 2000), and judging leads by it."""

from __future__ import annotations

import numpy as np

from data_prep.record import Array

POINTS = 500
POINT_RATE = 50.0
"""The points span 10 s. 500 consecutive samples at 1 kHz would score every lead as regular."""
TOLERANCE = 0.2
"""As a share of the median lead's standard deviation, so a lead that is all but dead scores 0."""


def sample_entropy(series: Array, tolerance: float, dimension: int = 2) -> float:
    """-ln of the chance that runs alike for `dimension` points are alike for one more.

    Infinite when no longer runs are alike. Time and memory grow with the length squared.
    """
    close = np.abs(series[:, None] - series) <= tolerance
    runs = max(len(series) - dimension, 0)
    alike = ~np.eye(runs, dtype=bool)
    for lag in range(dimension):
        alike &= close[lag : lag + runs, lag : lag + runs]
    longer = np.count_nonzero(alike & close[dimension:, dimension:])
    return float(np.log(np.count_nonzero(alike) / longer)) if longer else np.inf


def lead_entropies(signal: Array, fs: float) -> Array:
    """For each of band-limited (samples, leads), the median over its runs of POINTS points."""
    points = signal[:: max(round(fs / POINT_RATE), 1)].astype(np.float32)
    entropies = []
    for run in np.array_split(points, max(len(points) // POINTS, 1)):
        tolerance = TOLERANCE * float(np.median(run[:POINTS].std(axis=0)))
        entropies.append([sample_entropy(lead, tolerance) for lead in run[:POINTS].T.copy()])
    # Rounded as the paper prints them, so that one blip does not lift a dead lead above 0.
    return np.asarray(np.median(entropies, axis=0).round(2))
