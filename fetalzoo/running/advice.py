"""What `run` says about a record's reading: the leads left out, and why there may be no rate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.formats import Recording
from data_prep.formats.leads import is_abdominal
from data_prep.record import Array
from data_prep.signal.periodicity import dominant_bpm

USUAL_MATERNAL_BPM = (48, 150)
FASTEST_USUAL_FETAL_BPM = 190
"""Where a fetal rate is shown, the largest beats may be the fetus's own."""
START_S, START_LEADS, MOST_START_SAMPLES = 30.0, 4, 250_000
"""The part of a recording in which the rate of the largest beats is measured."""
SHORT_S = 10.0
"""The decoders need a few seconds of steady beats before they show a rate."""
MOST_NAMED = 8


class Tally:
    """How many samples have passed, which a text file does not state, and what they were like."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.n_samples = 0
        self._varied = np.zeros(len(recording.leads), bool)
        self._level = np.full(len(recording.leads), np.nan)
        self._start: list[Array] = []
        self._bpm: float | None = None

    def watch(self, blocks: Iterable[Array]) -> Iterable[Array]:
        for block in blocks:
            wanted = min(round(START_S * self.recording.fs), MOST_START_SAMPLES) - self.n_samples
            self.n_samples += len(block)
            if wanted > 0:
                self._start.append(block[:wanted, :START_LEADS].copy())
            else:
                self.largest_beats_bpm()
            if not self._varied.all():
                rest = np.vstack([self._level, block])[:, ~self._varied]
                self._level[~self._varied] = np.fmin.reduce(rest)
                self._varied[~self._varied] = np.fmax.reduce(rest) > np.fmin.reduce(rest)
            yield block

    def largest_beats_bpm(self) -> float | None:
        if self._start:
            self._bpm, self._start = dominant_bpm(np.vstack(self._start), self.recording.fs), []
        return self._bpm

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.recording.fs

    @property
    def flat_leads(self) -> list[str]:
        return [self.recording.leads[at] for at in np.flatnonzero(~self._varied)]


def left_out(recording: Recording) -> list[str]:
    if not recording.ignored_leads:
        return []
    return [
        f"Used {_listed(recording.leads)}, and left out {_listed(recording.ignored_leads)}. "
        "--leads chooses others."
    ]


def rate_advice(tally: Tally, shows_rate: bool) -> list[str]:
    """Why no fetal rate was shown, or why the one that was may be wrong."""
    recording = tally.recording
    rate = f"{recording.fs:g} Hz (from {recording.rate_origin})"
    bpm, (slowest, fastest) = tally.largest_beats_bpm(), USUAL_MATERNAL_BPM
    causes = []
    if bpm and not slowest <= bpm <= (FASTEST_USUAL_FETAL_BPM if shows_rate else fastest):
        side = "higher" if bpm < slowest else "lower"
        causes.append(
            f"The largest beats come at {bpm:.0f} bpm. As a maternal rate, that suggests that the "
            f"sampling rate is wrong, and really {side}"
        )
    if shows_rate:
        return [f"{cause} than {rate}. If so, the fetal rate is wrong too." for cause in causes]
    if tally.duration_s < SHORT_S:
        causes.append("It is very short")
    if tally.flat_leads:
        causes.append(f"{_listed(tally.flat_leads)} never varied: check the electrodes")
    if not causes:
        found = f"The maternal rate seems to be {bpm:.0f} bpm" if bpm else "No steady beat is seen"
        causes.append(f"{found}: if that is unexpected, check the sampling rate")
    if len(recording.leads) - len(tally.flat_leads) == 1:
        causes.append("One lead is often too few")
    if not all(map(is_abdominal, recording.leads)):
        causes.append("Check that the leads are abdominal ECG, and choose them with --leads")
    causes.append("Otherwise the fetal ECG may be too weak or noisy: look at it with --plot")
    read = f"Read {tally.duration_s:g} s of {_listed(recording.leads)} at {rate}"
    return [f"No fetal rate could be trusted at any time. {'. '.join([read, *causes])}."]


def joining_advice(outcomes: Sequence[Mapping[str, Any]]) -> list[str]:
    """Several files of one lead and one length, in one folder, may well be one recording."""
    done = [outcome for outcome in outcomes if "summary" in outcome]
    kinds = {(Path(o["record"]).parent, round(o["summary"]["duration_s"])) for o in done}
    if len(done) < 2 or len(kinds) > 1 or any(len(outcome["leads"]) > 1 for outcome in done):
        return []
    return ["Each file was read on its own. If they are the leads of one recording, add --join."]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
