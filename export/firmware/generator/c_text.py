"""Python values as C source."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

_LINE = 100
_TYPES = {"int8": "int8_t", "int16": "int16_t", "int32": "int32_t", "float32": "float"}


def type_name(dtype: np.typing.DTypeLike) -> str:
    return _TYPES[np.dtype(dtype).name]


def number(value: float) -> str:
    """An int as it is, and anything else in single precision."""
    if isinstance(value, int | np.integer):
        return "INT32_MIN" if value == -(2**31) else str(int(value))
    with np.errstate(over="ignore"):
        single = np.float32(value)
    if math.isnan(single):
        return "NAN"
    if math.isinf(single):
        return "INFINITY" if single > 0 else "-INFINITY"
    return f"{single!s}f"


def string(text: str) -> str:
    """A literal that cannot end itself, open a comment or form a trigraph, whatever `text` is."""
    plain = set(b" _-.,:+()") | {byte for byte in range(128) if chr(byte).isalnum()}
    encoded = text.encode(errors="replace")
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in encoded) + '"'


def define(name: str, value: float | str) -> str:
    text = string(value) if isinstance(value, str) else number(value)
    return f"#define {name} ({text})" if text.startswith("-") else f"#define {name} {text}"


def initialiser(declaration: str, items: Iterable[str]) -> str:
    lines, line = [f"{declaration} = {{"], "   "
    for item in items:
        if len(line) + len(item) + 2 > _LINE:
            lines.append(line)
            line = "   "
        line += f" {item},"
    return "\n".join([*lines, line, "};"])


def array(declaration: str, values: ArrayLike) -> str:
    return initialiser(declaration, map(number, np.ravel(values).tolist()))


def header(name: str, includes: Iterable[str], body: Iterable[str]) -> str:
    guard = name.upper().replace(".", "_")
    return source(
        [
            f"#ifndef {guard}\n#define {guard}",
            "\n".join(f"#include {include}" for include in includes),
            '#ifdef __cplusplus\nextern "C" {\n#endif',
            *body,
            "#ifdef __cplusplus\n}\n#endif",
            "#endif",
        ]
    )


def source(paragraphs: Iterable[str]) -> str:
    return "\n\n".join(filter(None, paragraphs)) + "\n"
