"""What stream_cnn_v2's network is taught to say about each frame."""

from __future__ import annotations

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.cancelling.layout import (
    CHANNELS,
    EARLY_DELAY,
    FINAL_DELAY,
    FRAMES,
    LEAD_ROWS,
    OUTPUTS,
)
from data_prep.views.cancelling.view import CancellingView, frame_time_s
from data_prep.views.ticks import beat_distance_s, bump

WINDOW_S = 24
"""The length of an example. It starts cold, as a recording does, and a short record ends flat."""
FETAL_SIGMA_S, MATERNAL_SIGMA_S = 0.016, 0.02
NEAR_S = (0.03, 0.05)
"""The distances from a beat between which "near" falls from 1 to 0."""
PRESENCE_REACH_S = 1.0
"""A fetus is present within this of one of its beats."""


def examples(view: CancellingView, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
    """Windows of the record. Each frame has the early heads' targets, then the final head's."""
    assert record.fetal_beats is not None
    size = round(WINDOW_S * record.fs)
    count = max(round(len(record.signal) / size), 1)
    inputs = np.empty((count, WINDOW_S * LEAD_ROWS, 1, CHANNELS), np.float32)
    targets = np.empty((count, WINDOW_S * FRAMES, 1, 2 * OUTPUTS), np.float32)
    maternal = record.maternal_beats
    if maternal is None:
        from data_prep.signal.maternal import detect_maternal

        maternal = detect_maternal(record.signal, record.fs)
    for row in range(count):
        start = int(rng.integers(max(len(record.signal) - size, 0) + 1))
        stream = view.open(record.fs, record.signal.shape[1])
        # A little more signal lets the resampler finish the last tick.
        rows = start + np.arange(size + round(0.1 * record.fs))
        window = record.signal.take(rows, 0, mode="clip")
        ticks = np.concatenate([piece.inputs for piece in stream.push(window)])
        inputs[row] = ticks[:, :LEAD_ROWS].reshape(inputs.shape[1:])
        for head, delay in enumerate((EARLY_DELAY, FINAL_DELAY)):
            time_s = frame_time_s(np.arange(targets.shape[1]), delay)
            fetal_s = beat_distance_s(time_s, (record.fetal_beats - start) / record.fs)
            maternal_s = beat_distance_s(time_s, (maternal - start) / record.fs)
            wanted = np.transpose(
                [
                    bump(fetal_s / FETAL_SIGMA_S),
                    bump(maternal_s / MATERNAL_SIGMA_S),
                    fetal_s < PRESENCE_REACH_S,
                    np.interp(fetal_s, NEAR_S, (1, 0)),
                ]
            )
            targets[row, :, 0, OUTPUTS * head : OUTPUTS * (head + 1)] = (
                wanted * (time_s >= 0)[:, None]
            )
    return inputs, targets
