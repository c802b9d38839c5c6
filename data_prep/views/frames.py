"""Wang and Saniie's view: the contents of a short FIFO, after each new sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.errors import InputError, require_within
from data_prep.record import Array, Record, Samples
from data_prep.signal.maternal import detect_maternal
from data_prep.views.traces import FS, TraceView, TraceWindows, around
from data_prep.views.windows import holds_beat, lead_on_mask

TARGETS = ("fetal", "maternal")
FRAMES_PER_DRAW = 4096
POSITIVE_SHARE = 0.15
"""Of the training frames. At 140 bpm, 7 in 100 of all frames are positive."""


@dataclass(frozen=True)
class FrameView(TraceView):
    n_leads: int = 2
    """Leads in one frame. Each lead of a recording is framed together with those after it."""
    target: str = "fetal"
    """The heart whose beats are detected: fetal or maternal."""
    frame: int = 30
    """The length of the FIFO, in samples at 250 Hz."""
    positive_frames: int = 7
    """How many frames in a row hold a beat close enough to their middle to be positive."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target not in TARGETS:
            raise InputError(f"There is no target {self.target!r}. Use {' or '.join(TARGETS)}.")
        require_within(self, "n_leads", 1, 4)
        require_within(self, "frame", 2, 250)
        require_within(self, "positive_frames", 1, self.frame)

    @property
    def size(self) -> int:
        return self.n_leads * self.frame

    def encode(self, signal: Array, fs: float) -> tuple[Array, TraceWindows]:
        traces = self.traces(signal, fs)
        groups = self._groups(traces.shape[1])
        frames = np.empty((len(groups), len(traces), self.size), np.float32)
        for row, group in enumerate(groups):
            frames[row] = self.frames(traces[:, group])
        times_s, plateau_s = np.arange(len(traces)) / FS, self.positive_frames / FS
        maternal_s = detect_maternal(signal, fs) / fs if self.target == "fetal" else None
        on = lead_on_mask(traces, FS, len(traces))[:, groups].max(axis=2, initial=False).T
        context = TraceWindows(len(groups), times_s, plateau_s, (False, True), maternal_s, on=on)
        return frames.reshape(-1, self.size), context

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        traces = self.traces(record.signal, record.fs)
        if traces.size == 0:
            raise InputError(f"{record.name} is flat. Give other records.")
        positive = self.labels(record, len(traces))
        share = positive.mean()
        chance = (
            np.where(positive, POSITIVE_SHARE * (1 - share), (1 - POSITIVE_SHARE) * share) + 1e-9
        )
        samples = rng.choice(len(traces), (FRAMES_PER_DRAW, 1), p=chance / chance.sum())
        # Any lead may come first, with either sign: electrodes are placed in many ways.
        orders = rng.random((FRAMES_PER_DRAW, traces.shape[1])).argsort(axis=1)
        groups = orders[:, np.arange(self.n_leads) % traces.shape[1]]
        signs = rng.choice(np.array([-1, 1], np.float32), (FRAMES_PER_DRAW, self.n_leads, 1))
        frames = around(traces, self.frame)[samples, groups] * signs
        classes = positive[samples[:, 0]].astype(int)
        return frames.reshape(-1, self.size), np.eye(2, dtype=np.float32)[classes]

    def frames(self, traces: Array) -> Array:
        """One row for each sample of (samples, leads): the FIFO of each lead, centred on it."""
        return around(traces, self.frame).reshape(len(traces), -1)

    def labels(self, record: Record, count: int) -> Array:
        """Whether each of the record's first `count` frames is positive."""
        beats_s = self.target_beats(record) / record.fs
        return holds_beat(beats_s, np.arange(count) / FS, self.positive_frames / FS)

    def target_beats(self, record: Record) -> Samples:
        beats = record.fetal_beats if self.target == "fetal" else record.maternal_beats
        assert beats is not None
        return beats

    def _groups(self, n_leads: int) -> Array:
        """(groups, leads) lead numbers. With too few leads, some are repeated."""
        firsts = np.arange(n_leads)
        return np.asarray((firsts[:, None] + np.arange(self.n_leads)) % max(n_leads, 1))


def stacked_mask(positive: Array, frame: int) -> Array:
    """For each sample, how many positive frames hold it. Above 0, the paper's gate is open."""
    covering = np.convolve(positive.astype(np.int64), np.ones(frame, np.int64))
    return covering[frame // 2 : frame // 2 + len(positive)]
