"""One recording whose leads are each in a file of their own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.leads import is_telling
from data_prep.formats.notes import Notes
from data_prep.formats.source import SAME_LENGTH, SignalFile, check_channel_count
from data_prep.record import Array

MOST_DELAY_S = 60.0


def join_leads(folder: Path, opened: Iterable[SignalFile]) -> SignalFile:
    """Each lead is named after its file, and they are in the order of those names."""
    parts = []
    for part in opened:
        if len(part.channels) > 1:
            raise InputError(
                f"{folder} is a folder, and {part.path.name} in it has more than one lead. Name "
                "one recording in it, or a folder with one file for each lead."
            )
        parts.append(part)
        check_channel_count(folder, len(parts))
    parts.sort(key=lambda part: re.sub(r"\d+", lambda number: number[0].zfill(9), part.name))
    notes, channels = Notes(), []
    for part in parts:
        lead = part.channels[0]
        name = lead.name if is_telling(lead.name) and not is_telling(part.name) else part.name
        fs = lead.fs or (lead.clock.fs if lead.clock else None)
        n_samples = None if lead.clock else lead.n_samples
        channels.append(replace(lead, name=name, fs=fs, n_samples=n_samples, clock=None))
        part.notes.send_to(partial(_pass_on, notes, part.path.name))
    if not all(channel.n_samples for channel in channels):
        channels = [replace(channel, n_samples=None) for channel in channels]
    notes.add(f"Its {len(parts)} files are read as the leads of one recording.")
    delays = _delays(parts, folder, notes)

    def read(columns: Sequence[int], size: int) -> Iterator[Array]:
        leads = [_samples(parts[column], delays[column], size) for column in columns]
        return _side_by_side(leads, folder, notes)

    files = tuple(file for part in parts for file in part.files)
    kind = f"{parts[0].format}, one lead a file"
    return SignalFile(kind, folder.absolute().name, folder, files, tuple(channels), read, (), notes)


def _pass_on(notes: Notes, name: str, text: str) -> None:
    notes.add(f"{name}: {text}")


def _delays(parts: Sequence[SignalFile], folder: Path, notes: Notes) -> list[int]:
    """The samples by which each file starts after the earliest, where all have time columns."""
    starts = []
    for part in parts:
        if not (clock := part.channels[0].clock):
            return [0] * len(parts)
        times = (time for block in part.read([clock.column], 100) for time in block[:, 0])
        starts.append((next(filter(np.isfinite, times)) * clock.unit_s, clock.fs))
    first_s, last_s = min(starts)[0], max(starts)[0]
    if last_s - first_s > MOST_DELAY_S:
        raise InputError(
            f"The files in {folder} start {last_s - first_s:g} s apart. Check that they are one "
            "recording."
        )
    delays = [round((start_s - first_s) * fs) for start_s, fs in starts]
    if any(delays):
        notes.add(f"Their times start {last_s - first_s:.3g} s apart, and the leads are aligned.")
    return delays


def _samples(part: SignalFile, delay: int, size: int) -> Iterator[Array]:
    lead = part.channels[0]
    blocks = part.read([lead.clock.column, 0] if lead.clock else [0], size)
    if lead.clock:
        blocks = lead.clock.fill_skipped_rows(blocks, lead.fs, part.path, part.notes)
    return (block for block in chain([np.full((delay, 1), np.nan)], blocks) if len(block))


def _side_by_side(leads: Sequence[Iterator[Array]], folder: Path, notes: Notes) -> Iterator[Array]:
    nothing, total = np.zeros((0, 1)), 0
    held = [nothing] * len(leads)
    while True:
        held = [h if len(h) else next(lead, nothing) for h, lead in zip(held, leads, strict=True)]
        if not (count := min(map(len, held))):
            break
        yield np.hstack([block[:count] for block in held])
        held, total = [block[count:] for block in held], total + count
    more = max(len(h) + sum(map(len, lead)) for h, lead in zip(held, leads, strict=True))
    lengths = f"have {total} to {total + more} samples"
    if more > SAME_LENGTH * (total + more):
        raise InputError(f"The files in {folder} {lengths}. Check that they are one recording.")
    if more:
        notes.add(f"Its leads {lengths}, and are cut to the shortest.")
