"""Training a zoo entry into a folder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Record
from zoo import registry
from zoo.detector import Detector
from zoo.manifest import Manifest, Training
from zoo.settings import settings_by_part, with_settings
from zoo.step import StepGraph
from zoo.trained import TrainedModel, build_network
from zoo.training.calibration import calibration_inputs, excerpts
from zoo.training.schedule import phase_steps, run_schedule
from zoo.training.split import split_records
from zoo.training.workspace import Workspace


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
) -> TrainedModel:
    """Train on labelled records, or on the simulator if they are None, and write `out`."""
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")
    workspace = Workspace(Path(out))
    detector = planned_detector(name, settings, init)
    if init is not None and registry.locate(init).resolve() == workspace.folder.resolve():
        raise InputError(f"{out} is the model to start from. Choose another --out.")
    parent = None if init is None else TrainedModel.load(init)
    recipe = detector.recipe
    split = split_records(detector, records, seed, quick)
    phases = phase_steps(recipe, quick, fine_tuning=parent is not None)
    ancestry = parent.manifest.training if parent else Training()
    training = Training(
        seed=seed,
        quick=quick,
        steps=sum(phases),
        simulated=bool(
            records is None or recipe.simulated_share or phases[0] or ancestry.simulated
        ),
        records=split.training.names,
        subjects=split.training.subjects,
        validation_records=split.held_out.names,
        validation_subjects=split.held_out.subjects,
        ancestor_records=sorted(ancestry.seen_records),
        ancestor_subjects=sorted(ancestry.seen_subjects),
        fingerprints=sorted(
            {
                *split.training.fingerprints,
                *split.held_out.fingerprints,
                *ancestry.fingerprints,
            }
        ),
    )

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
    respond = partial(StepGraph(detector, network).respond, detector.view)
    detector = replace(detector, decoder=detector.decoder.fit(split.fitting, respond))

    model = TrainedModel(detector, network, Manifest.of(detector, training), workspace.folder)
    model.save(calibration, excerpts(split.training.records, rng))
    workspace.finish()
    return model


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
    before, after = settings_by_part(inherited), settings_by_part(detector)
    for part in ("view", "network"):
        for key, value in before[part].items():
            if after[part][key] != value:
                raise InputError(
                    f"The weights to start from were trained with {key}={value}, and fine-tuning "
                    "cannot change it. Leave out that setting, or --init."
                )
    return detector
