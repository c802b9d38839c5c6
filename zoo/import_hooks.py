"""Doing something once a heavy package is imported, without being the one to import it.

wrapt offers this too, but importing wrapt would slow the start of every command.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.machinery import ModuleSpec
from types import ModuleType

Context = Callable[[], AbstractContextManager[None]]


def around_import(package: str, context: Context) -> None:
    """If `package` is imported later, let that happen inside `context()`."""
    if sys.modules.get(package) is None:
        sys.meta_path.insert(0, _Watcher(package, context))


def after_import(package: str, action: Callable[[], None]) -> None:
    """Call `action` now if `package` has been imported, and otherwise as soon as it has."""

    @contextmanager
    def then_act() -> Iterator[None]:
        yield
        action()

    if sys.modules.get(package) is None:
        around_import(package, then_act)
    else:
        action()


class _Watcher:
    """Lets the other finders find the package, and wraps the loader that they give."""

    def __init__(self, package: str, context: Context) -> None:
        self._package, self._context = package, context

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != self._package:
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (finder.find_spec(name, path, target) for finder in later)
        spec = next((spec for spec in specs if spec is not None), None)
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def execute_within(module: ModuleType) -> None:
            with self._context() if module.__name__ == name else nullcontext():
                execute(module)

        spec.loader.exec_module = execute_within  # type: ignore[method-assign]
        return spec
