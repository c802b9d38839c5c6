"""The one type that every reader and the simulator produce, and that users make from arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from data_prep.errors import InputError

Array = NDArray[Any]
Samples = NDArray[np.int64]

_MANY_LEADS = 64
"""A signal with more columns than this, and than rows, is taken to be transposed."""
_FEWEST_SAMPLES_APART = 5
"""Beats whose numbers are usually closer than this are times in seconds."""


@dataclass(frozen=True, eq=False)
class Record:
    """A recording in memory, with its labels if it has any. It checks what it is given."""

    name: str
    signal: Array
    """(samples, leads), in any units. A missing sample (NaN) takes the value before it."""
    fs: float
    leads: tuple[str, ...] = ()
    """Their names: by default a DataFrame's columns, or ch1, ch2 and so on."""
    fetal_beats: Samples | None = None
    """Sorted sample numbers. None means unlabelled; empty means that there is no fetus."""
    maternal_beats: Samples | None = None
    subject: str | None = None
    """The woman, where she is known. Splits keep her records on one side."""
    simulated: bool = False
    _: KW_ONLY
    label_sources: Mapping[str, str] = field(default_factory=dict)
    """Where the "fetal" and the "maternal" labels came from, for the manifest and the scores."""
    _is_copy: InitVar[bool] = False
    """True under `dataclasses.replace`, where a cut signal may outdate the leads and labels."""

    def __post_init__(self, _is_copy: bool) -> None:
        from data_prep.signal.gaps import fill_gaps

        if not isinstance(self.name, str):
            raise InputError("A Record starts with its name: Record(name, signal, fs).")
        try:
            if not isinstance(self.fs, Real) or not 0 < float(self.fs) < math.inf:
                raise InputError(f"fs must be a sampling rate in Hz, not {self.fs!r}.")
            signal = fill_gaps(_checked_signal(self.signal))
            checked = {
                "signal": signal,
                "fs": float(self.fs),
                "leads": self._lead_names(signal.shape[1], _is_copy),
                "subject": None if self.subject is None else str(self.subject),
                "_is_copy": True,
            }
            for key in ("fetal_beats", "maternal_beats"):
                if (beats := getattr(self, key)) is not None:
                    checked[key] = _checked_beats(key, beats, len(signal), self.fs, _is_copy)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    @property
    def duration_s(self) -> float:
        return len(self.signal) / self.fs

    def _lead_names(self, count: int, is_copy: bool) -> tuple[str, ...]:
        given: Any = (self.leads,) if isinstance(self.leads, str) else self.leads
        if given is None or len(given) == 0:
            given = getattr(self.signal, "columns", ())
        if len(given) == count:
            return tuple(map(str, given))
        if len(given) and not is_copy:
            raise InputError(f"There are {len(given)} names for {count} leads. Give one for each.")
        return tuple(f"ch{number + 1}" for number in range(count))


def _checked_signal(given: ArrayLike) -> Array:
    try:
        signal = np.asanyarray(given)
        if signal.dtype.kind not in "fiuO":
            raise TypeError
        if signal.dtype not in (np.float32, np.float64):
            signal = signal.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError("The signal must be an array of real numbers: (samples, leads).") from None
    signal = np.asarray(np.ma.filled(signal, np.nan))
    signal = signal[:, None] if signal.ndim == 1 else signal
    if signal.ndim != 2 or signal.size == 0:
        raise InputError(f"The signal must have shape (samples, leads), not {signal.shape}.")
    if signal.shape[1] > max(len(signal), _MANY_LEADS):
        raise InputError(
            f"A signal of shape {signal.shape} looks transposed. Give (samples, leads): signal.T"
        )
    return signal


def _checked_beats(key: str, given: ArrayLike, n_samples: int, fs: float, is_copy: bool) -> Samples:
    try:
        beats = np.asarray(given)
        valid = beats.dtype.kind in "fiu" and beats.size == max(beats.shape, default=0)
    except ValueError:
        valid = False
    if not valid or not np.isfinite(beats).all():
        raise InputError(
            f"{key} must be one list of sample numbers, without NaN. For a mask, give "
            "np.flatnonzero(mask)."
        )
    distinct = np.unique(beats)
    if len(beats) == n_samples > 2 and len(distinct) <= 2:
        raise InputError(f"{key} looks like a mask. Give sample numbers: np.flatnonzero(mask).")
    if len(distinct) == 0:
        return np.empty(0, np.int64)
    if len(distinct) > 1:
        close = bool(np.median(np.diff(distinct)) < _FEWEST_SAMPLES_APART)
    else:
        close = bool(distinct[0] % 1)
    if close and distinct[-1] <= n_samples / fs + 1:
        raise InputError(
            f"{key} look like times in seconds, and must be sample numbers. Give "
            "np.round(times_s * fs)."
        )
    if not is_copy and (distinct[0] < -fs or distinct[-1] > n_samples + fs):
        raise InputError(
            f"{key} run from {distinct[0]:g} to {distinct[-1]:g}, but the signal has {n_samples} "
            "samples. Give sample numbers of this signal, counted from 0."
        )
    samples = np.unique(np.rint(distinct).astype(np.int64))
    return samples[(samples >= 0) & (samples < n_samples)]
