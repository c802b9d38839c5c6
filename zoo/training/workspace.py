"""The output folder while training runs: claiming it, and the checkpoint that outlives a kill."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from data_prep.record import Array
from zoo.manifest import MANIFEST_FILE, Manifest, Training
from zoo.registry import PRETRAINED
from zoo.settings import settings_by_part
from zoo.trained import read_arrays, write_arrays

log = logging.getLogger(__name__)

_PROGRESS = "standing"
"""The name under which checkpoints, released ones too, keep their step and best loss."""


@dataclass
class Checkpoint:
    """How far training has come."""

    step: int = 0
    best_step: int = 0
    best_loss: float = math.inf
    best_weights: list[Array] = field(default_factory=list)


class Workspace:
    """A folder that is new, empty, or the output of an earlier training."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.logs = folder / "logs"
        self._plan = folder / "unfinished.json"
        self._checkpoint = folder / "checkpoint.npz"
        if PRETRAINED.resolve() in folder.resolve().parents:
            raise InputError(f"{folder} is among the shipped weights. Choose another --out.")
        if folder.exists() and not self._is_ours():
            raise InputError(
                f"{folder} exists and is not a folder that `fetalzoo train` made. "
                "Choose a new or empty folder."
            )

    def earlier(self, plan: Manifest) -> Manifest | None:
        """The manifest of the run to resume, finished or not. It must have had the same plan."""
        path = self._plan if self.unfinished else self.folder / MANIFEST_FILE
        if not path.exists():
            log.warning("There is nothing to resume in %s: starting afresh.", self.folder)
            return None
        earlier = Manifest.from_json(path.read_bytes(), path)
        for what, then, now in (
            ("model", earlier.name, plan.name),
            # Through the detector, which adds the settings that are newer than the run.
            ("settings", settings_by_part(earlier.detector()), plan.settings),
            (
                "data, seed, --quick or --init",
                _asked_for(earlier.training),
                _asked_for(plan.training),
            ),
        ):
            if then != now:
                raise InputError(
                    f"The run in {self.folder} differs from this one in its {what}. Repeat its "
                    "command with --resume, or leave --resume out to start afresh."
                )
        return earlier

    @property
    def unfinished(self) -> bool:
        return self._plan.exists()

    def begin(self, plan: Manifest) -> None:
        if self._checkpoint.exists():
            log.warning("Starting afresh over an unfinished run; --resume would have continued it.")
        self._checkpoint.unlink(missing_ok=True)
        for events in self.logs.glob("events.out.tfevents.*"):
            events.unlink()
        try:
            with atomic_path(self._plan) as path:
                path.write_text(plan.to_json(), encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror}. Choose another --out."
            ) from error

    def save(self, checkpoint: Checkpoint, variables: list[Any]) -> None:
        arrays = {
            _PROGRESS: np.array([checkpoint.step, checkpoint.best_step, checkpoint.best_loss])
        }
        arrays |= {f"now{at}": variable.numpy() for at, variable in enumerate(variables)}
        arrays |= {f"best{at}": weight for at, weight in enumerate(checkpoint.best_weights)}
        write_arrays(self._checkpoint, arrays, compress=False)

    def restore(self, variables: list[Any]) -> Checkpoint:
        if not self._checkpoint.exists():
            return Checkpoint()
        arrays = read_arrays(self._checkpoint)
        for at, variable in enumerate(variables):
            variable.assign(arrays[f"now{at}"])
        step, best_step, best_loss = arrays[_PROGRESS]
        best = [array for name, array in arrays.items() if name.startswith("best")]
        log.warning("Resuming from step %d.", step)
        return Checkpoint(int(step), int(best_step), float(best_loss), best)

    def finish(self) -> None:
        for path in (self._plan, self._checkpoint, *self._leftovers()):
            path.unlink(missing_ok=True)

    def _leftovers(self) -> list[Path]:
        """What a kill in mid-write leaves."""
        stems = ("unfinished", "checkpoint", "model", "calibration", "excerpts", "manifest")
        return [path for stem in stems for path in self.folder.glob(f".{stem}.*.partial.*")]

    def _is_ours(self) -> bool:
        if not self.folder.is_dir():
            return False
        for path in (self.folder / MANIFEST_FILE, self._plan):
            if path.is_file():
                try:
                    Manifest.from_json(path.read_bytes(), path)
                except InputError:
                    return False
                return True
        return set(self.folder.iterdir()) <= set(self._leftovers())


def _asked_for(training: Training) -> Training:
    """Without what training finds out, and what older manifests do not say."""
    return replace(training, best_step=0, no_fetus_records=[], label_sources={}, self_training={})
