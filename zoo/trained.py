"""A trained model and the folder that holds it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile
from zlib import error as ZlibError

import numpy as np

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from data_prep.record import Array, Record
from zoo import registry
from zoo.detector import Detector
from zoo.keras_objects import require_keras
from zoo.manifest import MANIFEST_FILE, Manifest
from zoo.registry import TFLITE_FILE
from zoo.step import StepGraph

if TYPE_CHECKING:
    import keras

NETWORK_FILE = "model.keras"
CALIBRATION_FILE = "calibration.npz"
EXCERPTS_FILE = "excerpts.npz"


@dataclass(frozen=True, eq=False)
class TrainedModel:
    detector: Detector
    network: keras.Model
    manifest: Manifest
    folder: Path

    def __fspath__(self) -> str:
        """So that it serves wherever a trained folder does."""
        return str(self.folder)

    @staticmethod
    def load(name_or_folder: str | Path) -> TrainedModel:
        """A zoo name's shipped weights, or a trained folder."""
        folder = registry.locate(name_or_folder)
        manifest = Manifest.read(folder)
        detector = manifest.detector()
        # The zoo's code builds the network and the file gives only numbers, so none of it runs.
        network = build_network(detector)
        try:
            network.load_weights(folder / NETWORK_FILE)
        except (OSError, ValueError, KeyError, BadZipFile) as error:
            raise InputError(
                f"{folder / NETWORK_FILE} is missing, damaged or not the network that its "
                "manifest describes. Copy or train the model again."
            ) from error
        return TrainedModel(detector, network, manifest, folder)

    @cached_property
    def graph(self) -> StepGraph:
        return StepGraph(self.detector, self.network)

    def calibration(self) -> Array:
        """(runs, consecutive rows, *input shape): network inputs from the training data."""
        return read_arrays(self.folder / CALIBRATION_FILE)["inputs"].astype(np.float32)

    def excerpts(self) -> list[Record]:
        """A little labelled training signal. Shipped folders have none."""
        if not (self.folder / EXCERPTS_FILE).exists():
            return []
        arrays = read_arrays(self.folder / EXCERPTS_FILE)
        return [
            Record(
                name=f"excerpt{index}",
                signal=arrays[f"signal{index}"].astype(np.float64),
                fs=float(fs),
                leads=tuple(map(str, range(arrays[f"signal{index}"].shape[1]))),
                fetal_beats=arrays.get(f"fetal{index}"),
                maternal_beats=arrays.get(f"maternal{index}"),
            )
            for index, fs in enumerate(arrays["fs"])
        ]

    def save(self, calibration: Array, excerpts: Sequence[Record] = ()) -> None:
        """Write the folder. The manifest comes last: without it a folder is not a model."""
        for stale in (MANIFEST_FILE, TFLITE_FILE, EXCERPTS_FILE):
            (self.folder / stale).unlink(missing_ok=True)
        with atomic_path(self.folder / NETWORK_FILE) as path, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Keras's own use of NumPy.
            self.network.save(path)
        fits_half = 1e-2 < np.abs(calibration).max() < np.finfo(np.float16).max
        stored = calibration.astype(np.float16 if fits_half else np.float32)
        write_arrays(self.folder / CALIBRATION_FILE, {"inputs": stored})
        if excerpts:
            write_arrays(self.folder / EXCERPTS_FILE, _excerpt_arrays(excerpts))
        with atomic_path(self.folder / MANIFEST_FILE) as path:
            path.write_text(self.manifest.to_json(), encoding="utf-8")


def build_network(detector: Detector, seed: int | None = None) -> keras.Model:
    require_keras()
    import keras

    if seed is not None:
        keras.utils.set_random_seed(seed)
    try:
        return detector.network(detector.view, **detector.network_settings)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"These settings make no {detector.name} network. Check them against `fetalzoo "
            f"models`. Keras said: {str(error).strip()[:300]}"
        ) from error


def read_arrays(path: Path) -> dict[str, Array]:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, BadZipFile, ZlibError) as error:
        raise InputError(f"{path} is missing or damaged. Copy or train the model again.") from error


def write_arrays(path: Path, arrays: dict[str, Array], *, compress: bool = True) -> None:
    with atomic_path(path) as partial:
        (np.savez_compressed if compress else np.savez)(partial, allow_pickle=False, **arrays)


def _excerpt_arrays(excerpts: Sequence[Record]) -> dict[str, Array]:
    arrays: dict[str, Array] = {"fs": np.array([record.fs for record in excerpts])}
    for index, record in enumerate(excerpts):
        arrays[f"signal{index}"] = record.signal.astype(np.float32)
        for heart, beats in (("fetal", record.fetal_beats), ("maternal", record.maternal_beats)):
            if beats is not None:
                arrays[f"{heart}{index}"] = beats
    return arrays
