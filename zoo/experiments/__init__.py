"""The papers' own experiments: one package for each, named like its detector.

In each, `run` lists the conditions and sets our results beside the paper's, `trial` prepares the
data and trains and tests one network, and `figures` draws.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable

from data_prep.errors import InputError
from zoo.experiments.base import Request, Result


def names() -> list[str]:
    """The zoo's detectors that have an experiment. Other modules here are their shared parts."""
    from zoo import registry

    return sorted({module.name for module in pkgutil.iter_modules(__path__)} & {*registry.names()})


def get(name: str) -> Callable[[Request], Result]:
    if name not in names():
        raise InputError(
            f"There is no paper's experiment for {name!r}. Choose from: {', '.join(names())}."
        )
    run: Callable[[Request], Result] = importlib.import_module(f"{__name__}.{name}").run
    return run
