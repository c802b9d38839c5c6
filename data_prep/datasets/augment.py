"""Light augmentation that suits any detector."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from data_prep.record import Array, Record


def vary_leads(record: Record, rng: np.random.Generator) -> Record:
    """The record with its leads in a random order, each with a random sign and gain."""
    order = rng.permutation(len(record.leads))
    gains = rng.choice([-1.0, 1.0], len(order)) * np.exp(rng.uniform(-0.7, 0.7, len(order)))
    leads = tuple(record.leads[lead] for lead in order)
    return replace(record, signal=record.signal[:, order] * gains, leads=leads)


def permute_leads(inputs: Any, targets: Any, seed: Any, n_leads: int = 4) -> tuple[Any, Any]:
    """A `Recipe.augment_batch` that gives each example's leads a new order and new signs.

    The last axis of `inputs` is one or more runs of `n_leads` channels, which all change alike.
    """
    import tensorflow as tf

    batch = inputs.shape[0]
    keys, coins = tf.unstack(tf.random.stateless_uniform((2, batch, n_leads), seed))
    mixing = tf.one_hot(tf.argsort(keys), n_leads) * tf.where(coins < 0.5, -1.0, 1.0)[..., None]
    return tf.reshape(tf.reshape(inputs, (batch, -1, n_leads)) @ mixing, inputs.shape), targets


def dulled(signal: Array, rng: np.random.Generator) -> Array:
    """A 500 Hz signal as from a recorder with a low-pass filter at 30 to 70 Hz."""
    window = np.hanning(2 * rng.integers(4, 10) + 1).astype(np.float32)
    return np.stack([np.convolve(lead, window / window.sum(), "same") for lead in signal.T], 1)
