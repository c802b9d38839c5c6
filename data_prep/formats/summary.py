"""The facts about a recording, gathered in one pass and bounded memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.formats import Recording
from data_prep.formats.labels import HEARTS
from data_prep.record import Array


@dataclass
class _LeadTally:
    missing: int = 0
    gaps: int = 0
    longest: int = 0
    open_gap: int = 0
    low: float = np.inf
    high: float = -np.inf

    def push(self, lead: Array) -> None:
        finite = np.isfinite(lead)
        self.low = lead.min(initial=self.low, where=finite)
        self.high = lead.max(initial=self.high, where=finite)
        edges = np.flatnonzero(np.diff(finite, prepend=True, append=True))
        lengths = edges[1::2] - edges[::2]
        self.missing += int(lengths.sum())
        self.gaps += len(lengths)
        if self.open_gap and not finite[0]:
            lengths[0] += self.open_gap
            self.gaps -= 1
        self.longest = int(lengths.max(initial=self.longest))
        self.open_gap = 0 if finite[-1] else int(lengths[-1])


def summarise(recording: Recording) -> dict[str, Any]:
    tallies = {lead: _LeadTally() for lead in recording.leads}
    n_samples, fs = 0, recording.fs
    for block in recording.blocks():
        n_samples += len(block)
        for tally, lead in zip(tallies.values(), block.T, strict=True):
            tally.push(lead)
    return {
        "name": recording.name,
        "path": recording.path,
        "format": recording.source.format,
        "fs": fs,
        "n_samples": n_samples,
        "duration_s": n_samples / fs,
        "leads": recording.leads,
        "ignored_leads": recording.ignored_leads,
        "flat_leads": [lead for lead, tally in tallies.items() if not tally.high > tally.low],
        "gaps": {
            lead: {"count": tally.gaps, "samples": tally.missing, "longest_s": tally.longest / fs}
            for lead, tally in tallies.items()
            if tally.gaps
        },
        "labels": {heart: _labels(recording, heart, n_samples) for heart in HEARTS},
        "subject": recording.subject,
        "simulated": recording.source.simulated,
        "notes": recording.notes,
    }


def _labels(recording: Recording, heart: str, n_samples: int) -> dict[str, Any] | None:
    try:
        labels = recording.labels(heart, n_samples)
    except InputError as error:
        return {"error": str(error)}
    if labels is None:
        return None
    intervals = np.diff(labels.samples)
    return {
        "file": labels.file,
        "count": len(labels.samples),
        "median_bpm": 60 * recording.fs / float(np.median(intervals)) if len(intervals) else None,
        "caution": recording.fetal_label_fault if heart == "fetal" else None,
    }
