"""What each setting means, read from the one place where it is defined.

For a view, a decoder or a recipe that is the first line of the string under its field. For a
network it is the line `name: meaning` in the docstring of the function that builds it.
"""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

from zoo.detector import Detector
from zoo.settings import settings_by_part


def meanings_of(detector: Detector) -> dict[str, str]:
    """One line for each setting; empty where its author gave none."""
    meanings: dict[str, str] = {}
    for part, values in settings_by_part(detector).items():
        if part == "network":
            documented = _argument_docs(detector.network)
        else:
            documented = {}
            for owner in reversed(type(getattr(detector, part)).__mro__):
                documented |= _field_docs(owner)
        for name in values:
            meanings[name] = meanings.get(name) or documented.get(name, "")
    return meanings


def _argument_docs(function: Callable[..., Any]) -> dict[str, str]:
    return dict(re.findall(r"^\s*(\w+): (.+)$", inspect.getdoc(function) or "", re.MULTILINE))


@cache
def _field_docs(owner: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    except (OSError, TypeError, SyntaxError):  # Built in, or typed at a prompt.
        return {}
    docs = {}
    for statement, following in pairwise(getattr(definition, "body", [])):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                docs[name] = text.strip().partition("\n")[0]
    return docs
