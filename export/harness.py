"""Loading a model into a runtime and running it. A .tflite needs no TensorFlow here."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from data_prep.errors import InputError
from export.chain import Chain, PythonChain
from export.monitor import MIN_DURATION_S, Collector, Detection, Monitor, Update, as_samples
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import TfliteFile
from zoo import registry
from zoo.detector import Detector
from zoo.manifest import Manifest
from zoo.step import KerasRunner, Runner

if TYPE_CHECKING:
    from zoo.trained import TrainedModel

__all__ = ["RUNTIMES", "Detection", "Model", "Monitor", "Update", "load"]

log = logging.getLogger(__name__)

RUNTIMES = ("litert", "keras", "micro", "cortex-m4")
_BLOCK_SAMPLES = 2**15


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model in a runtime. Each `stream` and `detect` has state of its own."""

    detector: Detector
    manifest: Manifest
    runtime: str
    path: Path
    """The file that the weights came from."""
    file: TfliteFile | None
    """None in the keras runtime."""
    open_chain: Callable[[float, int], Chain]

    def __repr__(self) -> str:
        return f"<Model {self.detector.name} in {self.runtime}, from {self.path}>"

    def stream(self, fs: float, n_leads: int | None = None) -> Monitor:
        """Start a live recording. The first block sets `n_leads` if it is not given."""
        return Monitor(self.open_chain, fs, n_leads)

    def detect(self, signal_or_blocks: ArrayLike | Iterable[ArrayLike], fs: float) -> Detection:
        """The beats of a whole recording: (samples, leads), or an iterable of such blocks."""
        monitor, collector = self.stream(fs), Collector()
        for update in map(monitor.push, _blocks(signal_or_blocks)):
            if not update.empty:
                collector.add(update)
        if monitor.duration_s < MIN_DURATION_S:
            raise InputError(
                f"The recording is too short: {monitor.duration_s:.3g} s at {monitor.fs:g} Hz. "
                f"Give at least {MIN_DURATION_S:g} s, or check the sampling rate."
            )
        if monitor.flat:
            raise InputError(
                "Every lead is flat or missing, so there is no ECG to read. Check the electrodes "
                "and the choice of leads."
            )
        collector.add(monitor.flush())
        return collector.detection()


def load(model: str | Path, runtime: str = "litert") -> Model:
    """`model` is a zoo name (its shipped weights), a trained folder or a .tflite file."""
    if runtime not in RUNTIMES:
        raise InputError(f"There is no runtime {runtime!r}. Choose from: {', '.join(RUNTIMES)}.")
    path = registry.locate(model)
    if runtime != "keras" and not path.is_dir():
        return from_tflite(TfliteFile.read(path), path, runtime)
    if runtime != "keras" and (shipped := path / registry.TFLITE_FILE).is_file():
        return from_tflite(TfliteFile.read(shipped), shipped, runtime)
    if not path.is_dir():
        raise InputError(
            f"The keras runtime cannot run the file {path}. Give the trained folder or a zoo "
            "name, or use --runtime litert."
        )
    from zoo.trained import NETWORK_FILE, TrainedModel

    trained = TrainedModel.load(path)
    if runtime == "keras":
        return from_keras(trained)
    from export.conversion.lowering import to_tflite

    log.info("Converting %s for this run; `fetalzoo export` does it once, and checks it.", path)
    return from_tflite(to_tflite(trained), path / NETWORK_FILE, runtime)


def from_keras(trained: TrainedModel) -> Model:
    from zoo.trained import NETWORK_FILE

    chain = partial(_python_chain, trained.detector, partial(KerasRunner, trained.graph))
    path = trained.folder / NETWORK_FILE
    return Model(trained.detector, trained.manifest, "keras", path, None, chain)


def from_tflite(file: TfliteFile, path: Path, runtime: str = "litert") -> Model:
    detector = file.manifest.detector()
    chain: Callable[[float, int], Chain]
    if runtime == "cortex-m4":
        from export.firmware.emulator import cortex_m4

        chain = partial(cortex_m4.open_chain, file)
    elif runtime == "micro":
        from export.runtimes import micro

        micro.arena_bytes(file)  # Refuses, with the reason, a file that Micro cannot run.
        chain = partial(_python_chain, detector, partial(micro.MicroRunner, file))
    else:
        chain = partial(_python_chain, detector, partial(LiteRtRunner, file))
    return Model(detector, file.manifest, runtime, path, file, chain)


def _python_chain(
    detector: Detector, open_runner: Callable[[], Runner], fs: float, n_leads: int
) -> Chain:
    return PythonChain(detector, open_runner(), fs, n_leads)


def _blocks(source: Any) -> Iterator[ArrayLike]:
    if isinstance(source, list | tuple):
        whole = len(source) == 0 or getattr(source[0], "ndim", 0) < 2
    else:
        whole = hasattr(source, "__array__") or isinstance(source, str | bytes)
    if not whole and isinstance(source, Iterable):
        yield from source
        return
    # An array is converted a block at a time: it may be a day of int16, or mapped from a file.
    large = isinstance(source, np.ndarray) and source.ndim and len(source) > _BLOCK_SAMPLES
    signal = source if large else as_samples(source)
    for start in range(0, len(signal), _BLOCK_SAMPLES):
        yield signal[start : start + _BLOCK_SAMPLES]
