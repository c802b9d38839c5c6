"""The functions of `import fetalzoo`. Each imports what it needs when it is called."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from data_prep.errors import InputError
from data_prep.record import Record
from export import harness
from export.monitor import as_samples
from fetalzoo.given_data import Data, labelled_data, record_set, require_data_for, unlabelled_data
from fetalzoo.model_choice import loaded_model
from fetalzoo.results import Detection, Model, Source
from zoo.registry import DEFAULT_MODEL
from zoo.trained import TrainedModel

if TYPE_CHECKING:
    from data_prep.formats.leads import Leads
    from data_prep.simulator import Scenario, Simulation
    from export.conversion.convert import ExportReport
    from fetalzoo.evaluation import Evaluation
    from fetalzoo.evaluation.function_detector import DetectorFunction
    from fetalzoo.stress_testing import StressTest
    from zoo.waveform import Waveform

__all__ = [
    "detect",
    "evaluate",
    "export",
    "load",
    "read",
    "simulate",
    "stress",
    "train",
    "waveform",
]

AnyModel = str | Path | harness.Model | TrainedModel


def load(model: AnyModel, runtime: str = "litert") -> Model:
    """A zoo name's shipped weights, a trained folder, a .tflite file or what `train` returns."""
    return Model.of(loaded_model(model, runtime))


def read(
    path: str | Path,
    *,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> Record:
    """A whole recording: its abdominal leads, with gaps repaired, and its labels."""
    from data_prep.formats import read_record

    return read_record(path, fs=fs, leads=leads, labels=labels)


def detect(
    source: Source,
    fs: float | None = None,
    *,
    model: AnyModel = DEFAULT_MODEL,
    leads: Leads = None,
) -> Detection:
    """The beats and rates in a file, a Record, or an array of (samples, leads) at `fs` Hz."""
    loaded = load(model)
    if isinstance(source, str | os.PathLike):
        from data_prep.formats import open_recording

        recording = open_recording(Path(source), fs, leads)
        found = loaded.detect(recording.blocks(), recording.fs)
        duration_s = recording.n_samples and recording.n_samples / recording.fs
        return Detection.of(found, duration_s, (Path(source).absolute(), fs, leads))
    return loaded.detect(*_signal(source, fs, leads))


def waveform(
    source: Source,
    fs: float | None = None,
    *,
    model: AnyModel = DEFAULT_MODEL,
    leads: Leads = None,
) -> Waveform:
    """The signal without the mother's ECG, and each lead's averaged fetal beat."""
    from zoo.waveform import fetal_waveform

    if isinstance(source, str | os.PathLike):
        from data_prep.formats import open_recording

        recording = open_recording(Path(source), fs, leads)
        source, fs, leads = recording.signal(), recording.fs, None
    signal, fs = _signal(source, fs, leads)
    found = detect(signal, fs, model=model)
    maternal = np.rint(found.maternal_time_s * fs).astype(np.int64)
    return fetal_waveform(as_samples(signal), fs, found.sample, maternal)


def simulate(
    seed: int = 0,
    *,
    duration_s: float = 60.0,
    fs: float = 1000.0,
    n_leads: int = 4,
    scenario: str | Scenario = "typical",
) -> Simulation:
    """A labelled record, and the maternal, fetal and noise parts that sum to it."""
    from data_prep import simulator

    if isinstance(scenario, str):
        if scenario not in simulator.SCENARIOS:
            known = ", ".join(simulator.SCENARIOS)
            raise InputError(f"There is no scenario {scenario!r}. Choose from: {known}.")
        scenario = simulator.SCENARIOS[scenario]
    return simulator.simulate(seed, duration_s, fs, n_leads, scenario)


def train(
    name: str,
    data: Data | None = None,
    *,
    out: str | Path,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    quick: bool = False,
    init: str | Path | None = None,
    unlabelled: Data | None = None,
    max_drop: float | None = None,
    resume: bool = False,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> TrainedModel:
    """Train a zoo detector into the folder `out`; on the simulator if there is no `data`.

    With `unlabelled`, adapt `init` to those recordings, unless it gets `max_drop` points worse.
    """
    from zoo import training
    from zoo.training.run import planned_detector

    detector = planned_detector(name, settings, init)
    run: dict[str, Any] = {"settings": settings, "seed": seed, "quick": quick, "resume": resume}
    if unlabelled is None:
        if max_drop is not None:
            raise InputError("--max-drop is for --unlabelled. Add that, or leave it out.")
        records = labelled_data(data, detector, fs, leads, labels)
        return training.train(name, records, out, init=init, **run)
    from fetalzoo.self_training import self_train

    recordings = unlabelled_data(unlabelled, fs, leads)
    reading = (None, None) if data is None else (fs, leads)
    records = labelled_data(data, detector, *reading, labels)
    return self_train(name, recordings, records, out, init=init, max_drop=max_drop, **run)


def export(
    model: str | Path | TrainedModel,
    out: str | Path,
    *,
    quant: str | None = None,
    qat: bool = False,
    prune: float = 0.0,
    data: Data | None = None,
    max_drop: float | None = None,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> ExportReport:
    """Write one .tflite file, unless its F1 is over `max_drop` points under the float network's."""
    from export.conversion.convert import export_model

    # A copy has no cached graph, which a later `fit` would have left behind.
    trained = replace(model) if isinstance(model, TrainedModel) else TrainedModel.load(model)
    records = labelled_data(data, trained.detector, fs, leads, labels)
    return export_model(
        trained, out, quant=quant, qat=qat, prune=prune, records=records, max_drop=max_drop
    )


def evaluate(
    model: AnyModel | DetectorFunction | None = None,
    data: Data | None = None,
    *,
    beats: str | Path | None = None,
    runtime: str = "litert",
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
    folds: int | None = None,
    settings: Mapping[str, Any] | None = None,
    init: str | Path | None = None,
    quick: bool = False,
    quant: str | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Evaluation:
    """Score a model, `function(signal, fs) -> times in s`, or the files in the folder `beats`.

    With `folds`, cross-validate a zoo name.
    """
    from fetalzoo import evaluation
    from fetalzoo.evaluation.function_detector import FunctionDetector
    from fetalzoo.model_choice import ModelChoice
    from zoo import registry
    from zoo.training.run import planned_detector

    if data is None or (model is None) == (beats is None):
        raise InputError("Call evaluate(model, data), or evaluate(data=data, beats=folder).")
    for_folds: dict[str, Any] = {
        "settings": settings,
        "init": init,
        "quick": quick,
        "quant": quant,
        "seed": seed,
        "resume": resume,
    }
    given = [name for name, value in {**for_folds, "out": out}.items() if value]
    if folds is None and given:
        option = "--set" if given[0] == "settings" else f"--{given[0]}"
        raise InputError(f"{option} is for cross-validation. Add --folds K, or leave it out.")
    if beats is not None or callable(model):
        if hasattr(model, "layers"):
            raise InputError("Make a folder of this Keras network first, with fetalzoo.save.")
        if folds is not None or jobs > 1 or scheduler or runtime != "litert":
            raise InputError(
                "--folds, --runtime, --jobs and --scheduler are for the zoo's models. Leave them "
                "out for a function or beat files."
            )
        records = record_set(data, "fetal", fs, leads, labels)
        if callable(model):
            return evaluation.evaluate_function(FunctionDetector(model), records)
        return evaluation.evaluate_beat_files(Path(beats or ""), records)
    assert model is not None
    if folds is None:
        if isinstance(model, TrainedModel) and jobs == 1 and not scheduler:
            model = loaded_model(model, runtime)
        if isinstance(model, harness.Model | TrainedModel):
            detector = model.detector
        else:
            detector = ModelChoice.of(model, runtime).load().detector
        records = record_set(data, detector.target(detector.view), fs, leads, labels)
        return evaluation.evaluate_model(
            model, records, runtime=runtime, jobs=jobs, scheduler=scheduler
        )

    name = str(model.folder if isinstance(model, TrainedModel) else model)
    if isinstance(model, TrainedModel) or name not in registry.names():
        raise InputError(
            f"--folds trains new models, so it takes a zoo name, not {name!r}. Choose from: "
            f"{', '.join(registry.names())}. To start from a trained model, add --init."
        )
    detector = planned_detector(name, settings, init)
    records = record_set(data, detector.target(detector.view), fs, leads, labels)
    return evaluation.cross_validate(
        name,
        records,
        folds,
        folder=out,
        runtime=runtime,
        jobs=jobs,
        scheduler=scheduler,
        **for_folds,
    )


def stress(
    model: AnyModel | DetectorFunction,
    data: Data | None = None,
    *,
    unseen: bool = False,
    rows: Sequence[str] | None = None,
    count: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    runtime: str = "litert",
    jobs: int = 1,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> StressTest:
    """Score a model, or `function(signal, fs) -> beat times in s`, where a monitor matters most."""
    from fetalzoo.stress_testing import find_sources, stress_test, subject_of

    require_data_for(data, fs, leads, labels)
    if isinstance(model, TrainedModel):
        model = model.folder if jobs > 1 else loaded_model(model, runtime)
    subject, training = subject_of(model, runtime, jobs)
    sources = find_sources(data, training, fs, leads, labels)
    sources = sources.unseen() if unseen else sources
    test = stress_test(subject, sources, rows=rows, count=count, seed=seed, jobs=jobs)
    if out is not None:
        test.write(Path(out))
    return test


def _signal(source: Record | ArrayLike, fs: float | None, leads: Leads) -> tuple[ArrayLike, float]:
    if leads is not None:
        raise InputError("`leads` chooses among a file's leads. For an array, slice its columns.")
    if isinstance(source, Record):
        if fs is not None and not np.isclose(fs, source.fs):
            raise InputError(f"{source.name} is at {source.fs:g} Hz, not {fs:g}. Leave out `fs`.")
        return source.signal, source.fs
    if fs is None:
        raise InputError("An array needs its sampling rate in Hz, as in detect(signal, fs=1000).")
    return source, fs
