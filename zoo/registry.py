"""The detectors by name: the `DETECTOR` of each module in zoo/models/, and other packages'."""

from __future__ import annotations

import importlib
import os
import pkgutil
import re
import sys
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import zoo.models
from data_prep.errors import InputError
from zoo.detector import Detector
from zoo.settings import with_settings

DEFAULT_MODEL = "stream_cnn_v2"
PRETRAINED = Path(__file__).parent / "pretrained"
TFLITE_FILE = "model.tflite"
"""In a shipped folder, the export that runs by default."""
ENTRY_POINT_GROUP = "fetalzoo.detectors"

_NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)
_registered: dict[str, Detector] = {}


def names() -> list[str]:
    return sorted({*_own_names(), *_registered, *_entry_points(tuple(sys.path))})


def register(detector: Detector) -> Detector:
    """Add a detector for as long as this process lasts, in place of any added under its name."""
    if not isinstance(detector, Detector):
        raise InputError(
            f"register takes a fetalzoo.Detector, not a {type(detector).__name__}. A plain "
            "function needs no registering: give it to evaluate or stress."
        )
    if not _NAME.fullmatch(detector.name):
        raise InputError(
            f"{detector.name!r} cannot name a detector. Start with a letter, and use only letters, "
            "digits, _ and -."
        )
    if detector.name in _own_names():
        raise InputError(f"The zoo already has a {detector.name}. Give yours another name.")
    _registered[detector.name] = detector
    return detector


def get(name: str, settings: Mapping[str, Any] | None = None) -> Detector:
    """The detector of that name, with `settings` in place of its defaults."""
    if name in _own_names():
        detector: Detector = importlib.import_module(f"zoo.models.{name}").DETECTOR
    elif name in names():
        detector = _registered.get(name) or _installed(name)
    else:
        raise InputError(
            f"There is no model named {name!r}. The zoo has: {', '.join(names())}. If another "
            "package adds it, install that package."
        )
    return with_settings(detector, settings) if settings else detector


def shipped_folder(name: str) -> Path | None:
    """The trained folder that comes with a detector, if one does."""
    folder = PRETRAINED / name if name in _own_names() else get(name).pretrained
    return Path(folder) if folder is not None and os.path.isdir(folder) else None


def locate(model: str | os.PathLike[str]) -> Path:
    """The folder or file that MODEL stands for. A bare zoo name means its shipped weights."""
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            f"A model is a zoo name, a trained folder or a .tflite file, not a "
            f"{type(model).__name__}. `fetalzoo.save` makes a folder of a Keras network."
        )
    if is_name(model):
        if (folder := shipped_folder(str(model))) is None:
            raise InputError(
                f"{model} has no shipped weights. Make some: fetalzoo train {model} --out DIR"
            )
        return folder
    if model == "" or not Path(model).exists():
        raise InputError(
            f"There is no model, folder or file named {os.fspath(model)!r}. Give a trained "
            f"folder, a .tflite file or one of: {', '.join(names())}."
        )
    return Path(model)


def is_name(model: object) -> bool:
    """Installed packages are slow to search, so that comes last."""
    if not isinstance(model, str) or not _NAME.fullmatch(model):
        return False
    return model in _own_names() or model in names()


def _own_names() -> list[str]:
    modules = pkgutil.iter_modules(zoo.models.__path__)
    return [module.name for module in modules if not module.name.startswith("_")]


@lru_cache(maxsize=1)
def _entry_points(search_path: tuple[str, ...]) -> dict[str, Any]:
    from importlib.metadata import entry_points

    found = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point for point in found if _NAME.fullmatch(point.name)}


def _installed(name: str) -> Detector:
    point = _entry_points(tuple(sys.path))[name]
    origin = f"The detector {name}, {point.value} of the package {point.dist.name},"
    try:
        detector = point.load()
    except Exception as error:  # Another package's fault, whatever it is, must name that package.
        raise InputError(
            f"{origin} does not load: {type(error).__name__}: {error}. Mend or uninstall it."
        ) from error
    if not isinstance(detector, Detector) or detector.name != name:
        raise InputError(f"{origin} must be a fetalzoo.Detector with the name {name!r}.")
    return detector
