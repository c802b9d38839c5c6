"""One network, trained on the start of one mixture."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.frames import FrameView
from data_prep.views.traces import FS
from zoo.decoders.sliding import SlidingDecoder
from zoo.experiments.base import Request
from zoo.keras_objects import require_keras
from zoo.models.fifo_mlp import DETECTOR, network
from zoo.scoring import score_beats
from zoo.training import fit_network

TRAINING_FRAMES = 10_000
STEPS, QUICK_STEPS = 4000, 500


@dataclass(frozen=True)
class Condition:
    name: str
    paper: float | None = None
    """The paper's training accuracy."""
    target: str = "fetal"
    leads: int = 1
    positive_frames: int = FrameView.frame
    """As in the paper, a frame is positive while it contains a beat."""
    hidden: tuple[int, ...] = DETECTOR.network_settings["hidden"]


PAPERS_CONDITIONS = (
    Condition("maternal, 1 lead", 99.0, target="maternal"),  # "more than 99%"
    Condition("fetal, 1 lead", 96.2),
    Condition("fetal, 2 leads", 100.0, leads=2),  # "almost 1"
)


@dataclass(frozen=True, eq=False)
class Trial:
    """The arrays cover the later frames, which the network was not trained on."""

    condition: Condition
    curves: dict[str, list[float]]
    frames: Array
    labels: Array
    positive: Array
    """The network's answer for each frame."""
    beat_f1: float
    subject_wise_accuracy: float | None

    @property
    def always_negative(self) -> float:
        return 100 * (1 - float(self.labels.mean()))


def run_trial(
    condition: Condition, mixture: Record, other_subjects: Sequence[Record], request: Request
) -> Trial:
    require_keras()
    import keras

    view = FrameView(
        high_pass_hz=0.0,
        n_leads=condition.leads,
        target=condition.target,
        positive_frames=condition.positive_frames,
    )
    frames, targets = _examples(view, mixture)
    # A gap of one frame keeps the two sides from sharing any sample.
    training, later = slice(TRAINING_FRAMES), slice(TRAINING_FRAMES + view.frame, None)
    keras.utils.set_random_seed(0)
    model = network(view, condition.hidden)
    run_name = re.sub(r"\W+", "-", f"{mixture.name} {condition.name}")
    curves = fit_network(
        model,
        frames[training],
        targets[training],
        loss="categorical_crossentropy",
        steps=QUICK_STEPS if request.quick else STEPS,
        batch_size=100,
        learning_rate=2e-3,
        validation=(frames[later], targets[later]),
        metrics={"accuracy": _accuracy},
        log_dir=request.out / "logs" / run_name if request.out else None,
    )

    scores, times_s = np.asarray(model(frames[later]))[:, 1], np.arange(len(frames))[later] / FS
    found = SlidingDecoder(rhythm=0).beats(times_s, scores, view.positive_frames / FS)
    beats_s = view.target_beats(mixture) / mixture.fs
    elsewhere = [
        _accuracy(truth, np.asarray(model(rows)))
        for rows, truth in (_examples(view, other) for other in other_subjects)
    ]
    return Trial(
        condition,
        curves,
        frames[later],
        labels=targets[later, 1] > 0,
        positive=scores > 0.5,
        beat_f1=score_beats(beats_s[beats_s >= times_s[0]], found.fetal_s).f1,
        subject_wise_accuracy=float(np.mean(elsewhere)) if elsewhere else None,
    )


def _examples(view: FrameView, mixture: Record) -> tuple[Array, Array]:
    """Every frame of the first one or two channels, as in the paper."""
    frames = view.frames(view.traces(mixture.signal[:, : view.n_leads], mixture.fs))
    return frames, np.eye(2, dtype=np.float32)[view.labels(mixture, len(frames)).astype(int)]


def _accuracy(targets: Array, outputs: Array) -> float:
    return 100 * float(np.mean(targets.argmax(axis=1) == outputs.argmax(axis=1)))
