"""Common spatial patterns, with a window's samples in the place of channels."""

from __future__ import annotations

import numpy as np

from data_prep.record import Array


def normalised_scatter(windows: Array) -> Array:
    """The sum of each window's outer product over its trace: a loud window counts as any other."""
    windows = np.asarray(windows, np.float64)
    unit = windows / np.maximum(np.linalg.norm(windows, axis=1, keepdims=True), 1e-30)
    return np.asarray(unit.T @ unit)


def csp_filters(first: Array, second: Array, count: int, ridge: float = 0.0) -> Array:
    """(samples, count) filters from two classes' covariances.

    Half have the greatest share of their variance in the first class and half the least, in
    falling order. `ridge` is white noise added to each class, as a share of the mean variance:
    without it, whitening would raise a filter's stop band to the level of the signal.
    """
    noise = ridge * np.trace(first + second) / (2 * len(first)) * np.eye(len(first))
    values, vectors = np.linalg.eigh(first + second + 2 * noise)
    whitening = vectors / np.sqrt(values)
    _, rotation = np.linalg.eigh(whitening.T @ (first + noise) @ whitening)
    filters = (whitening @ rotation)[:, ::-1]
    return np.hstack([filters[:, : count - count // 2], filters[:, len(first) - count // 2 :]])
