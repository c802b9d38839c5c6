"""What is left of the leads without the mother: Lukoševičius and Marozas 2013, 3.1 and 3.2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample
from data_prep.signal.templates import subtract_maternal
from data_prep.views.blocks import BlockView

FIRST_BAND_HZ = (5.0, 48.0)
SECOND_BAND_HZ = (12.0, 48.0)
FILTER_ORDER = 4
FLATTENED_S = 0.005
FLAT_S = 0.25
"""A lead that holds one value for this long is off."""
SKEWNESS_S = 4.0
LIMIT = 8.0
"""Inputs are clipped here, so that an artefact does not set the quantiser's range."""
MATERNAL_MODES = ("skewed-lead", "all-leads", "keep")
RESCALINGS = ("none", "scale", "whiten")


@dataclass(frozen=True, eq=False)
class Timing:
    """What a decoder needs to turn a block's outputs into times."""

    rate_hz: float
    live: Array
    """For each sample, whether any lead varies around it. The inputs are padded beyond these."""
    maternal_s: Array


@dataclass(frozen=True)
class ResidualView(BlockView):
    """Filtered, z-scored leads, signed by skewness, with the mean maternal cycle subtracted."""

    rate_hz: int = 1000
    """The sampling rate at which the reservoir runs."""
    n_leads: int = 4
    """The leads that the network takes: of more, the most skewed; fewer are repeated."""
    maternal: str = "skewed-lead"
    """Where the mother's beats are sought: skewed-lead or all-leads; keep leaves her ECG in."""
    rescale: str = "scale"
    """The paper has "none". "scale" divides each lead by its noise; "whiten" also unmixes them."""
    chunk: int = 10
    """Samples for each call of the exported network."""

    def __post_init__(self) -> None:
        for name, choices in (("maternal", MATERNAL_MODES), ("rescale", RESCALINGS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        ranges = {"rate_hz": (125, 2000), "n_leads": (1, 64), "chunk": (1, 50), "block_s": (5, 600)}
        for name, (low, high) in ranges.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {value}.")

    def encode(self, signal: Array, fs: float) -> tuple[Array, Timing]:
        residual, timing = self.residual(signal, fs)
        padded = np.pad(residual, ((0, -len(residual) % self.chunk), (0, 0)))
        return padded.reshape(-1, self.chunk, self.n_leads), timing

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        """One sequence. Its target is zero, and one at each fetal beat."""
        if record.fetal_beats is None:
            raise InputError(f"{record.name} has no fetal beat labels. Give labelled records.")
        residual, _ = self.residual(record.signal, record.fs)
        beats = np.rint(record.fetal_beats * self.rate_hz / record.fs).astype(int)
        target = np.zeros((len(residual), 1), np.float32)
        target[beats[(beats >= 0) & (beats < len(target))]] = 1
        return residual[None], target[None]

    def residual(self, signal: Array, fs: float) -> tuple[Array, Timing]:
        """(samples, n_leads) at `rate_hz`, float32."""
        rate = self.rate_hz
        raw = np.array(resample(signal - signal[-1], fs, rate))
        raw[: round(FLATTENED_S * rate)] = raw[min(round(FLATTENED_S * rate), len(raw) - 1)]
        leads = bandpass(raw, rate, *FIRST_BAND_HZ, FILTER_ORDER)
        leads = _divided(leads - leads.mean(axis=0), leads.std(axis=0))
        varying = _varying(raw, round(FLAT_S * rate))
        skewness = _usual_skewness(leads, varying, round(SKEWNESS_S * rate))
        most_skewed = np.argsort(-np.abs(skewness), kind="stable")
        taken = np.sort(most_skewed[: self.n_leads])
        leads = (leads * np.where(skewness < 0, -1, 1))[:, taken]

        searched = most_skewed[:1] if self.maternal == "skewed-lead" else taken
        maternal = detect_maternal(raw[:, searched], rate)
        if self.maternal != "keep":
            leads = subtract_maternal(leads, rate, maternal)
        leads = bandpass(leads, rate, *SECOND_BAND_HZ, FILTER_ORDER)
        varying = varying[:, taken]
        leads *= varying
        if self.rescale != "none":
            noise = [_noise(lead[live]) for lead, live in zip(leads.T, varying.T, strict=True)]
            leads = _divided(leads, np.array(noise))
        if self.rescale == "whiten":
            leads = _whitened(leads)
        leads = leads[:, np.arange(self.n_leads) % len(taken)].clip(-LIMIT, LIMIT)
        return leads.astype(np.float32), Timing(
            rate, np.asarray(varying.any(axis=1)), maternal / rate
        )


def _divided(leads: Array, sizes: Array) -> Array:
    return np.asarray(leads / np.where(sizes > 0, sizes, 1))


def _usual_skewness(leads: Array, varying: Array, frame: int) -> Array:
    """The median over the stretches in which a lead is on: one electrode pop cannot sway it."""
    count = max(len(leads) // frame, 1)
    values = [_divided(part, part.std(axis=0)) for part in np.array_split(leads, count)]
    skewness = [(part * part * part).mean(axis=0) for part in values]
    off = [~part.any(axis=0) for part in np.array_split(varying, count)]
    return np.asarray(np.ma.median(np.ma.array(skewness, mask=off), axis=0).filled(0))


def _varying(leads: Array, frame: int) -> Array:
    frames = np.pad(leads.T, ((0, 0), (0, -len(leads) % frame)), "edge")
    ranges = np.ptp(frames.reshape(len(frames), -1, frame), axis=2)
    varies = ranges > 1e-9 * np.abs(frames).max(axis=1, keepdims=True)
    return np.repeat(varies, frame, axis=1)[:, : len(leads)].T


def _noise(lead: Array) -> float:
    """The standard deviation that the lead would have without its beats and artefacts."""
    return 1.4826 * float(np.median(np.abs(lead))) if len(lead) else 0.0


def _whitened(leads: Array) -> Array:
    """Decorrelated (ZCA) by the samples that are not beats or artefacts."""
    quiet = leads[(leads**2).mean(axis=1) < 9]
    values, vectors = np.linalg.eigh(quiet.T @ quiet / max(len(quiet), 1))
    return np.asarray(leads @ (vectors / np.sqrt(np.abs(values) + 1e-3) @ vectors.T))
