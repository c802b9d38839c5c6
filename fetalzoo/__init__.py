"""Fetal beat detectors for abdominal ECG. Research software, not a medical device.

    detection = fetalzoo.detect("r01.edf")
    monitor = fetalzoo.load("model.tflite").stream(fs=1000)

Running a .tflite file or a zoo name does not import TensorFlow.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fetalzoo.siblings import import_siblings

import_siblings()

from data_prep.errors import InputError  # noqa: E402
from fetalzoo.tensorflow_start import prepare_for_tensorflow  # noqa: E402

if TYPE_CHECKING:
    from data_prep.record import Record
    from data_prep.simulator import Simulation
    from data_prep.views.base import View
    from data_prep.views.blocks import BlockView
    from export.conversion.convert import ExportReport
    from fetalzoo.api import detect, evaluate, export, load, read, simulate, stress, train, waveform
    from fetalzoo.evaluation import Evaluation
    from fetalzoo.keras_api import dataset, list_models, network, register, save
    from fetalzoo.results import Detection, Model, Monitor
    from fetalzoo.stress_testing import StressTest
    from zoo.decoders.base import Decoder
    from zoo.decoders.sliding import SlidingDecoder
    from zoo.detector import Detector, Recipe
    from zoo.rates import Rates
    from zoo.trained import TrainedModel
    from zoo.waveform import Waveform

    __version__: str

__all__ = [
    "BlockView",
    "Decoder",
    "Detection",
    "Detector",
    "Evaluation",
    "ExportReport",
    "InputError",
    "Model",
    "Monitor",
    "Rates",
    "Recipe",
    "Record",
    "Simulation",
    "SlidingDecoder",
    "StressTest",
    "TrainedModel",
    "View",
    "Waveform",
    "dataset",
    "detect",
    "evaluate",
    "export",
    "list_models",
    "load",
    "network",
    "read",
    "register",
    "save",
    "simulate",
    "stress",
    "train",
    "waveform",
]

_HOMES = {
    "data_prep.record": ["Record"],
    "data_prep.simulator": ["Simulation"],
    "data_prep.views.base": ["View"],
    "data_prep.views.blocks": ["BlockView"],
    "export.conversion.convert": ["ExportReport"],
    "fetalzoo.results": ["Detection", "Model", "Monitor"],
    "fetalzoo.evaluation": ["Evaluation"],
    "fetalzoo.keras_api": ["dataset", "list_models", "network", "register", "save"],
    "fetalzoo.stress_testing": ["StressTest"],
    "zoo.decoders.base": ["Decoder"],
    "zoo.decoders.sliding": ["SlidingDecoder"],
    "zoo.detector": ["Detector", "Recipe"],
    "zoo.rates": ["Rates"],
    "zoo.trained": ["TrainedModel"],
    "zoo.waveform": ["Waveform"],
}
"""Each name is imported when it is first used. Those not listed here are in fetalzoo.api."""

prepare_for_tensorflow()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("fetalzoo")
    # No submodule may share a name with these functions: importing it would replace the function.
    if name in __all__:
        home = next((module for module, names in _HOMES.items() if name in names), "fetalzoo.api")
        return getattr(import_module(home), name)
    raise AttributeError(f"module 'fetalzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
