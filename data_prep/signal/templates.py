"""The part of a signal that one heart's repeating beat explains."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array, Samples
from data_prep.signal.maternal import detect_maternal

MATERNAL_BEFORE_S = 0.25
MATERNAL_AFTER_S = 0.45
NEIGHBOURS = 20
"""A beat's template is the mean of this many beats on either side of it."""
QRS_REACH_S = 0.07
"""Within this of a beat, the template is fitted to it in size and timing."""
CLEAR_QRS = 3.0
"""The least power of a QRS that beats are aligned on, over that of the noise."""
OUTLIER = 3.0
"""A cycle that is further from the median cycle than this many times the usual counts for less."""


def subtract_maternal(signal: Array, fs: float, beats: Samples | None = None) -> Array:
    """(samples, leads) or (samples,) without the mother's ECG. Finds her beats if not given."""
    beats = detect_maternal(signal, fs) if beats is None else beats
    return np.asarray(
        signal - template_train(signal, fs, beats, MATERNAL_BEFORE_S, MATERNAL_AFTER_S)
    )


def template_train(
    signal: Array, fs: float, beats: Samples, before_s: float, after_s: float, fitted: bool = True
) -> Array:
    """A running mean cycle placed at each beat, in the shape and units of `signal`.

    If `fitted`, each QRS follows its own beat in size and timing. The cycle is shortened to the
    median interval. Under three beats give zeros.
    """
    beats = np.unique(np.asarray(beats, dtype=np.int64))
    beats = beats[(beats >= 0) & (beats < len(signal))]
    if len(beats) < 3:
        return np.zeros(np.shape(signal))
    leads = np.asarray(signal, dtype=np.float64).reshape(len(signal), -1).T
    shrink = min(np.median(np.diff(beats)) / ((before_s + after_s) * fs), 1.0)
    before, after = (max(round(reach_s * fs * shrink), 2) for reach_s in (before_s, after_s))
    around = beats[:, None] + np.arange(-before, after + 1)
    inside = (around >= 0) & (around < len(signal))
    cycles = _levelled(leads.take(around, axis=1, mode="clip"))

    templates = _running_mean(cycles, whole=np.asarray(inside.all(axis=1)))
    if fitted:
        reach = min(max(round(QRS_REACH_S * fs), 2), before, after)
        qrs = slice(before - reach, before + reach + 1)
        templates[..., qrs] += _correction(cycles[..., qrs], templates[..., qrs], inside[:, qrs])
    train = [np.bincount(around[inside], lead[inside], len(signal)) for lead in templates]
    return np.stack(train, axis=1).reshape(np.shape(signal))


def aligned_beats(
    signal: Array, fs: float, beats: Samples, reach_s: float, most_shift_s: float
) -> Samples:
    """Each beat of (samples, leads), moved to where it best matches a clear median QRS."""
    if len(beats) < 3:
        return beats
    reach, most = max(round(reach_s * fs), 2), max(round(most_shift_s * fs), 1)
    wide = signal.take(beats[:, None] + np.arange(-reach - most, reach + most + 1), 0, mode="clip")
    shifted = sliding_window_view(wide, 2 * reach + 1, axis=1)
    # The noise is measured just after the QRS, where a badly placed beat adds none.
    after = beats[:, None] + reach + np.arange(2 * reach + 1)
    quiet = _levelled(signal.take(after, 0, mode="clip").transpose(2, 0, 1))
    noise = np.median((quiet - np.median(quiet, axis=1, keepdims=True)).var(axis=2), axis=1)
    shifts = np.full(len(beats), most)
    for _ in range(2):
        cycles = _levelled(shifted[np.arange(len(beats)), shifts].swapaxes(0, 1))
        template = np.median(cycles, axis=1)
        # Aligning on a noisy lead would build a waveform out of that noise.
        template *= (template.var(axis=1) > CLEAR_QRS * noise)[:, None]
        # Tapered and without its mean, the template is blind to the baseline.
        taper = np.hanning(template.shape[1])
        template = (template - (template @ taper / taper.sum())[:, None]) * taper
        template /= np.where(noise > 0, noise, 1)[:, None]
        if not template.any():
            return beats
        shifts = np.einsum("bslt,lt->bs", shifted, template).argmax(axis=1)
    return np.asarray(beats + shifts - round(np.median(shifts)))


def _levelled(cycles: Array) -> Array:
    """(leads, beats, samples) less the line through both ends: the baseline is no part of it."""
    end = max(cycles.shape[2] // 25, 1)
    first, last = cycles[..., :end].mean(axis=2), cycles[..., -end:].mean(axis=2)
    ramp = np.linspace(0, 1, cycles.shape[2])
    return np.asarray(cycles - np.stack([first, last], axis=2) @ np.stack([1 - ramp, ramp]))


def _running_mean(cycles: Array, whole: Array) -> Array:
    count = cycles.shape[1]
    coarse = cycles[..., :: max(cycles.shape[2] // 100, 1)]
    misfit = ((coarse - np.median(coarse, axis=1, keepdims=True)) ** 2).mean(axis=2)
    limit = OUTLIER * np.median(misfit, axis=1, keepdims=True) + np.finfo(float).tiny
    weights = limit / np.maximum(misfit, limit) * np.where(whole, 1.0, 1e-6)
    first = np.clip(np.arange(count) - NEIGHBOURS, 0, max(count - 2 * NEIGHBOURS - 1, 0))
    last = np.minimum(first + 2 * NEIGHBOURS + 1, count)

    def window_sums(values: Array) -> Array:
        sums = np.cumsum(np.pad(values, ((0, 0), (1, 0), (0, 0))), axis=1)
        return np.asarray(sums[:, last] - sums[:, first])

    total = np.maximum(window_sums(weights[..., None]), np.finfo(float).tiny)
    return np.asarray(window_sums(cycles * weights[..., None]) / total)


def _correction(cycles: Array, templates: Array, inside: Array) -> Array:
    """The multiples of each QRS and of its slope that bring it closest to its beat."""
    ramp = np.linspace(-1, 1, cycles.shape[2])
    taper = np.minimum(3 * (1 - np.abs(ramp)), 1.0)
    shapes = np.stack([templates, np.gradient(templates, axis=2)], axis=2) * taper
    shapes /= np.linalg.norm(shapes, axis=3, keepdims=True) + np.finfo(float).tiny
    # A line is fitted too, and left in the signal, so that baseline wander does not bias the rest.
    line = np.stack([np.ones_like(ramp), ramp]) / np.sqrt(len(ramp))
    basis = np.concatenate([shapes, np.broadcast_to(line, shapes.shape)], axis=2) * inside[:, None]
    gram = basis @ basis.swapaxes(2, 3) + 1e-3 * np.eye(4)
    amounts = np.linalg.solve(gram, basis @ (cycles - templates)[..., None])
    return np.asarray((amounts[:, :, :2] * shapes).sum(axis=2))
