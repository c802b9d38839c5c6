"""Anyone's detector, given as a function, in the shape of a loaded model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from data_prep.errors import InputError
from data_prep.record import Array
from export.monitor import Detection, as_samples
from zoo.decoders.base import Beats
from zoo.rates import Rates, RateTracker

DetectorFunction = Callable[[Array, float], ArrayLike | Detection]
"""`function(signal, fs)`, on (samples, leads), gives fetal beat times in seconds."""

EDGE_S = 1.0
"""A beat this close to the recording is an edge effect. One further out is in the wrong unit."""


@dataclass(frozen=True)
class FunctionDetector:
    function: DetectorFunction

    @property
    def name(self) -> str:
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return "function" if name == "<lambda>" else str(name)

    def detect(self, signal: ArrayLike, fs: float) -> Detection:
        """As `Model.detect`. The function gets a copy of the signal, which it may change."""
        samples = as_samples(signal)
        found = self.function(samples.copy(), fs)
        if isinstance(found, Detection):
            return found
        return detection_of(found, fs, len(samples), f"The detector {self.name!r}")


def detection_of(beats_s: ArrayLike, fs: float, n_samples: int, source: str) -> Detection:
    """Beat times, with the rates that our rules would show if each beat were certain."""
    duration_s = n_samples / fs
    time_s = _checked_times(beats_s, duration_s, source)
    confidence, nothing = np.ones(len(time_s)), np.empty(0)
    # A beat that is given twice is a false detection, but it makes no interval.
    distinct_s, tracker = np.unique(time_s), RateTracker()
    beats = Beats(
        fetal_s=distinct_s,
        confidence=np.ones(len(distinct_s)),
        maternal_s=nothing,
        final_s=duration_s,
    )
    rates = Rates.join([tracker.push(beats), tracker.flush(duration_s)])
    sample = np.clip(np.rint(time_s * fs).astype(np.int64), 0, n_samples - 1)
    return Detection(time_s, sample, confidence, nothing, rates)


def _checked_times(beats_s: ArrayLike, duration_s: float, source: str) -> Array:
    wanted = "It must give one list of fetal beat times in seconds, empty if there are none."
    try:
        given = np.asarray(beats_s)
    except ValueError:
        raise InputError(f"{source} gave several lists of different lengths. {wanted}") from None
    if given.dtype.kind not in "iuf" or given.ndim == 0:
        raise InputError(f"{source} gave {repr(beats_s)[:40]}. {wanted}")
    if given.size and given.size != max(given.shape):
        raise InputError(f"{source} gave an array of shape {given.shape}. {wanted}")
    time_s = np.sort(given.ravel().astype(np.float64))
    if not np.isfinite(time_s).all():
        raise InputError(f"{source} gave a beat time that is NaN or infinite. {wanted}")
    if len(time_s) and not -EDGE_S <= time_s[0] <= time_s[-1] <= duration_s + EDGE_S:
        raise InputError(
            f"{source} gave beats from {time_s[0]:g} to {time_s[-1]:g} in a recording of "
            f"{duration_s:g} s. Give times in seconds: divide sample numbers by fs."
        )
    return time_s
