"""What commands print: figures on standard output, everything else on standard error."""

from __future__ import annotations

import errno
import json
import logging
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from data_prep.errors import InputError

Item = TypeVar("Item")

MISTAKE = 2
"""The exit status for bad input."""
PACKAGES = ("data_prep", "zoo", "export", "fetalzoo")


def set_up_logs() -> None:
    """Show our own notes."""
    handler = logging.StreamHandler()
    for package in PACKAGES:
        logger = logging.getLogger(package)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        logger.propagate = False


def warn(message: str) -> None:
    click.echo(message, err=True)


def progress(items: Iterator[Item], total: int, unit: str) -> Iterator[Item]:
    """The items, with a bar if a person is watching."""
    if total < 2 or not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return iter(tqdm(items, total=total, unit=unit, leave=False, delay=1))


def describe_error(error: BaseException) -> str:
    """The cause and, where the error does not give it, the fix."""
    if isinstance(error, ModuleNotFoundError):
        return f"this needs the Python package {error.name!r}, which is not installed"
    if not isinstance(error, InputError | OSError):
        return f"unexpected {type(error).__name__}: {error}. This is a fault in fetalzoo"
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if is_disk_full(error):
        return f"{cause}. Free some space or choose another --out"
    return cause


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: NaN becomes null, and NumPy values and paths become plain ones."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def print_json(value: Any) -> None:
    click.echo(to_json(value, indent=2))


def format_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Aligned columns: text to the left, numbers to the right, a dash for NaN or None."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    columns = range(len(header))
    widths = [max(len(row[i]) for row in cells) for i in columns]
    is_text = [all(isinstance(row[i], str) for row in rows) for i in columns]
    return "\n".join(
        "  ".join(
            (str.ljust if is_text[i] else str.rjust)(row[i], widths[i]) for i in columns
        ).rstrip()
        for row in cells
    )


def _cell(value: Any) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
