"""The functions of `import fetalzoo` that open the zoo to a Keras user's own code."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fetalzoo.given_data import Data, labelled_data
from zoo import registry
from zoo.detector import Detector
from zoo.training import own_loop
from zoo.training.own_loop import SHIPPED, Weights

if TYPE_CHECKING:
    import keras
    import tensorflow as tf

    from data_prep.formats.leads import Leads


def list_models() -> list[str]:
    """The names of the zoo's detectors, and of those that other packages add."""
    return registry.names()


def register(detector: Detector) -> Detector:
    """Add a detector to the zoo for as long as this process lasts."""
    return registry.register(detector)


def network(
    name: str,
    *,
    weights: Weights = SHIPPED,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> keras.Model:
    """A compiled Keras model: with shipped weights, a trained folder's, or random ones for None.

    A `seed` goes to `keras.utils.set_random_seed`.
    """
    return own_loop.network(name, weights, settings, seed)


def dataset(
    name: str,
    data: Data | None = None,
    *,
    batch_size: int | None = None,
    weights: Weights = SHIPPED,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> tf.data.Dataset:
    """The endless (inputs, targets) batches that `train` uses; simulated ones without `data`."""
    sized = {**(settings or {}), **({} if batch_size is None else {"batch_size": batch_size})}
    own_loop.require_training_loop(registry.get(name))
    detector = own_loop.starting_point(name, weights, sized).detector
    return own_loop.dataset(detector, labelled_data(data, detector, fs, leads, labels), seed)


def save(
    network: keras.Model,
    name: str,
    *,
    out: str | Path,
    data: Data | None = None,
    weights: Weights = SHIPPED,
    settings: Mapping[str, Any] | None = None,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> Path:
    """Write a network that was fitted on `data` as a trained folder, and return the folder."""
    own_loop.require_training_loop(registry.get(name))
    start = own_loop.saving_point(network, name, weights, settings)
    records = labelled_data(data, start.detector, fs, leads, labels)
    return own_loop.save(network, start, records, Path(out))
