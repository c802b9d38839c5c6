"""What every file format provides, and the limits on what a file may claim."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from data_prep.errors import InputError
from data_prep.record import Array

MIN_FS, MAX_FS = 125.0, 50_000.0
MAX_CHANNELS = 1024
MAX_DAYS = 31
MAX_VALUES = 250_000_000
"""Samples times leads that may be in memory at once: 2 GB."""
BLOCK_VALUES = 2_000_000


@dataclass(frozen=True)
class Channel:
    name: str
    fs: float | None
    n_samples: int | None
    unit: str = ""
    """As the file writes it; empty if it gives none."""


@dataclass(frozen=True, eq=False)
class Source:
    """An opened file: its header has been read and checked, and its samples have not."""

    format: str
    name: str
    path: Path
    files: tuple[Path, ...]
    channels: tuple[Channel, ...]
    read: Callable[[Sequence[int], int], Iterator[Array]]
    """(channel numbers, samples wanted at a time) -> float64 blocks of any size, NaN if missing."""
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the user should know about how the file was understood."""
    no_rate: str = "it does not state its sampling rate"
    """Why the channels' rate is None, if it is."""
    subject: str | None = None
    simulated: bool = False


def check_channel_count(origin: object, count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"{origin} has {count} channels, and 1 to {MAX_CHANNELS} are supported. "
            "Check that it is a recording, with one column for each lead."
        )


def check_fits_in_memory(path: Path, n_values: int, fix: str) -> None:
    if n_values > MAX_VALUES:
        raise InputError(
            f"{path} holds more than {MAX_VALUES:,} values, too many to load at once. {fix}"
        )


def truncated(path: Path, needed: int, held: int) -> InputError:
    return InputError(
        f"{path} is truncated: its header describes {needed:,} bytes, but it holds {held:,}. "
        "Copy or download it again."
    )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or is not {kind} ({error}). Export or download it again."
        ) from error
