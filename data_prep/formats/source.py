"""What every file format provides, and the limits on what a file may claim."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from data_prep.errors import InputError
from data_prep.formats.notes import Notes
from data_prep.record import Array

if TYPE_CHECKING:
    from data_prep.formats.clock import Clock

MIN_FS, MAX_FS = 125.0, 50_000.0
MAX_CHANNELS = 1024
MAX_DAYS = 31
MAX_VALUES = 250_000_000
"""Samples times leads that may be in memory at once: 2 GB."""
BLOCK_VALUES = 2_000_000
SAME_LENGTH = 0.02
"""Leads whose lengths differ by a larger share are not taken to be one recording."""


Reader = Callable[[Sequence[int], int], Iterator[Array]]
"""(channel numbers, samples wanted at a time) -> float64 blocks of any size, NaN if missing."""


@dataclass(frozen=True)
class Channel:
    name: str
    fs: float | None
    """The rate that the file states, as opposed to the one that `clock` shows."""
    n_samples: int | None
    unit: str = ""
    """As the file spells it; empty if it does not say."""
    alias: str = ""
    """Another name by which it can be chosen. All the columns of an array share the array's."""
    clock: Clock | None = None
    passed_over: bool = False
    """Another array in the file is more likely to be the recording."""


@dataclass(frozen=True, eq=False)
class SignalFile:
    """An opened file: its header has been read and checked, and its samples have not."""

    format: str
    name: str
    path: Path
    files: tuple[Path, ...]
    channels: tuple[Channel, ...]
    read: Reader
    comments: tuple[str, ...] = ()
    notes: Notes = field(default_factory=Notes)
    no_rate: str = "it does not state its sampling rate"
    """Why the channels have neither a rate nor a clock, if so."""
    subject: str | None = None
    simulated: bool = False
    label_files: Mapping[str, Path] = field(default_factory=dict)
    """Where the format keeps the "fetal" and "maternal" beats, if not in the usual places."""
    label_fault: str | None = None
    """Why its fetal labels should not be trained or scored on."""
    unpacked: Path | None = None
    """The temporary copy of a file that came out of an archive."""

    @staticmethod
    def of_columns(
        format: str,
        path: Path,
        channels: Mapping[int, Channel],
        read: Reader,
        notes: Notes,
        no_rate: str,
    ) -> SignalFile:
        """From some columns of a table, by position. Clocks are read as channels after the last."""
        check_channel_count(path, len(channels))
        clocks = sorted({channel.clock.column for channel in channels.values() if channel.clock})
        positions = [*channels, *clocks]
        renumbered = tuple(
            replace(c, clock=replace(c.clock, column=positions.index(c.clock.column)))
            if c.clock
            else c
            for c in channels.values()
        )

        def read_channels(numbers: Sequence[int], size: int) -> Iterator[Array]:
            return read([positions[number] for number in numbers], size)

        return SignalFile(
            format, path.stem, path, (path,), renumbered, read_channels, (), notes, no_rate
        )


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
