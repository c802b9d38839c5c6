"""Training a zoo entry into a folder."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record
from zoo import registry
from zoo.detector import Detector
from zoo.manifest import Manifest, Training
from zoo.settings import changed_setting, with_settings
from zoo.step import StepGraph
from zoo.trained import TrainedModel, build_network
from zoo.training.calibration import calibration_inputs, excerpts
from zoo.training.provenance import training_record
from zoo.training.schedule import phase_steps, run_schedule
from zoo.training.split import Split, split_records
from zoo.training.workspace import Workspace

Review = Callable[[TrainedModel], Training]
"""Sees a model before it is saved, and gives its manifest's last word or raises to refuse it."""


def train(
    name: str,
    records: Sequence[Record] | None,
    out: Path | str,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    quick: bool = False,
    init: str | Path | None = None,
    resume: bool = False,
    amend: Callable[[Training], Training] | None = None,
    review: Review | None = None,
) -> TrainedModel:
    """Train on labelled records, or on the simulator if they are None, and write `out`.

    `amend` adds to the manifest what the records themselves do not tell.
    """
    check_seed(seed)
    workspace = Workspace(Path(out))
    detector = planned_detector(name, settings, init)
    if init is not None and registry.locate(init).resolve() == workspace.folder.resolve():
        raise InputError(f"{out} is the model to start from. Choose another --out.")
    parent = None if init is None else TrainedModel.load(init)
    recipe = detector.recipe
    split = split_records(detector, records, seed, quick)
    phases = phase_steps(recipe, quick, fine_tuning=parent is not None)
    ancestry = parent.manifest.training if parent else Training()
    simulated = bool(records is None or recipe.simulated_share or phases[0])
    training = training_record(
        split, ancestry, seed=seed, quick=quick, steps=sum(phases), simulated=simulated
    )
    training = amend(training) if amend else training

    earlier = workspace.earlier(Manifest.of(detector, training)) if resume else None
    if earlier and not workspace.unfinished:
        return TrainedModel.load(workspace.folder)
    if earlier:
        detector = earlier.detector()
    elif not parent:
        view = detector.view.fit(split.fitting, np.random.default_rng([seed, 4]))
        detector = replace(detector, view=view)
    network = build_network(detector, seed)
    if parent:
        network.set_weights(parent.network.get_weights())
    # Before the long part, so that records which cannot serve are refused at once.
    rng = np.random.default_rng([seed, 5])
    calibration = calibration_inputs(detector, split.mixed, rng)
    if not earlier:
        workspace.begin(Manifest.of(detector, training))

    if recipe.solve:
        recipe.solve(network, detector.view, split.mixed)
    else:
        best_step = run_schedule(detector, network, split, phases, seed, workspace)
        training = replace(training, best_step=best_step)
    return write_folder(detector, network, training, split, calibration, workspace, rng, review)


def write_folder(
    detector: Detector,
    network: Any,
    training: Training,
    split: Split,
    calibration: Array,
    workspace: Workspace,
    rng: np.random.Generator,
    review: Review | None = None,
) -> TrainedModel:
    """Fit the decoder to the trained network, and save both."""
    graph = cache(partial(StepGraph, detector, network))  # Most decoders never ask for it.
    decoder = detector.decoder.fit(split.fitting, lambda r: graph().respond(detector.view, r))
    fitted = replace(detector, decoder=decoder)
    if detector.view.has_feedback:
        calibration = calibration_inputs(detector, split.mixed, rng, graph())
    model = TrainedModel(fitted, network, Manifest.of(fitted, training), workspace.folder)
    if review:
        model = replace(model, manifest=replace(model.manifest, training=review(model)))
    model.save(calibration, excerpts(split.training.records, rng))
    workspace.finish()
    return model


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")


def planned_detector(
    name: str, settings: Mapping[str, Any] | None, init: str | Path | None
) -> Detector:
    """The detector that `train` starts from: with `init`, its settings are the defaults."""
    if init is None:
        return registry.get(name, settings)
    registry.get(name)
    inherited = Manifest.read(registry.locate(init)).detector()
    if inherited.name != name:
        raise InputError(
            f"{init} is a {inherited.name} model, so it cannot start {name}. "
            f"Give --init a {name} model."
        )
    detector = with_settings(inherited, settings or {})
    if changed := changed_setting(inherited, detector, ["view", "network"]):
        raise InputError(
            f"The weights to start from were trained with {changed}, and fine-tuning "
            "cannot change it. Leave out that setting, or --init."
        )
    return detector
