"""Importing our other top-level packages, although a user's file may have one of their names."""

from __future__ import annotations

import importlib.util
import re
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

PACKAGES = ("data_prep", "zoo", "export")
HOME = Path(__file__).resolve().parents[1]


def import_siblings() -> None:
    """Take each from beside fetalzoo, not from the script's folder, which Python tries first."""
    for name in PACKAGES:
        ours = PathFinder.find_spec(name, [str(HOME)])
        if ours is None or ours.loader is None:  # A frozen program finds its modules otherwise.
            continue
        if (loaded := sys.modules.get(name)) is not None:
            if (theirs := _if_not_ours(getattr(loaded, "__spec__", None))) is not None:
                raise ImportError(_clash(name, theirs), name=name)
            continue
        hidden = _if_not_ours(PathFinder.find_spec(name))
        module = sys.modules[name] = importlib.util.module_from_spec(ours)
        ours.loader.exec_module(module)
        if hidden is not None:
            vars(module)["__getattr__"] = _explaining(name, hidden)


def _if_not_ours(spec: ModuleSpec | None) -> Path | None:
    if spec is None:
        return None
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), spec.name))
    return None if place.resolve().parent == HOME / spec.name else place


def _explaining(name: str, hidden: Path) -> Callable[[str], Any]:
    """From now on `import name` gives ours. Asking it for something of the user's says so."""

    def missing(attribute: str) -> Any:
        theirs = hidden.read_text("utf-8", "replace") if hidden.is_file() else ""
        word = re.escape(attribute)
        defined = re.search(rf"^((def|class) {word}\b|{word} *[:=])", theirs, re.MULTILINE)
        is_submodule = PathFinder.find_spec(attribute, [str(HOME / name)]) is not None
        if defined and not is_submodule and not attribute.startswith("__"):
            raise ImportError(_clash(name, hidden), name=name)
        raise AttributeError(
            f"fetalzoo's package {name!r} has no attribute {attribute!r}. It hides {hidden}."
        )

    return missing


def _clash(name: str, theirs: Path) -> str:
    place = theirs.parent if theirs.name == "__init__.py" else theirs
    return (
        f"{place} has the name of fetalzoo's own package {name!r}, and Python can import only one "
        f"of the two. Rename it, for example to my_{place.name}."
    )
