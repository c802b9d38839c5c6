"""Recordings as arrays: which of a file's variables are its leads, names, times and rate."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.clock import rate_of_interval
from data_prep.formats.columns import find_channels, is_time, only_rises
from data_prep.formats.encoding import read_small_text
from data_prep.formats.leads import is_abdominal, is_telling, usual_leads
from data_prep.formats.notes import Notes
from data_prep.formats.source import (
    MAX_CHANNELS,
    SAME_LENGTH,
    Channel,
    SignalFile,
    check_channel_count,
    reading,
)
from data_prep.formats.variables import Variable, Workspace, load_workspace
from data_prep.record import Array

HEAD_ROWS = 5000
MISSING_DIGITAL = -32768
SHORTEST_SHARE = 0.1
LONG_ENOUGH = 2000
"""An array is not taken for a signal if it is under both this, and that share of the longest."""
MANY_LEADS = 64
"""A wider array is more likely a spectrogram or a stack of beats."""

_RATE = re.compile(r"fs|sr|srate|sfreq|fsample|(sampl(e|ing)_?)(rate|freq(uency)?)", re.I)
_NAMES = re.compile(r"((ch(an(nel)?)?|lead|sig(nal)?)_?)?(labels?|names?|titles?)|channels|leads")
_SAMPLES = re.compile(r"data|values?|samples|sig(nal)?|[xy]", re.IGNORECASE)

_Column = tuple[Variable, int]


def open_arrays(path: Path) -> SignalFile:
    workspace = load_workspace(path)
    with reading(path, "a file of arrays"):
        for info in (path.with_suffix(".info"), path.with_suffix(".INFO")):
            if "val" in workspace.numbers and info.is_file():
                return _open_physiobank(path, info, workspace.numbers["val"])
        if {"data", "datastart", "dataend"} <= set(workspace.numbers):
            return _open_labchart(path, workspace)
        return _open_workspace(path, workspace)


def _open_workspace(path: Path, workspace: Workspace) -> SignalFile:
    """Every long array gives channels, and all but the likeliest are passed over."""
    groups = _by_length(_long_arrays(path, workspace.numbers))
    options = [option for group in groups for option in _options(group)]
    if not options:
        raise InputError(f"{path} holds only times or counters. Save a samples-by-leads matrix.")
    chosen = max(options, key=_likelihood)
    groups.sort(key=lambda group: next(iter(chosen)) not in group)
    notes, no_rate = Notes(), ""
    columns: list[_Column] = []
    channels: dict[int, Channel] = {}
    for group in groups:
        own = [(variable, at) for variable in group.values() for at in range(variable.width)]
        if columns and len(columns) + len(own) > MAX_CHANNELS:
            continue
        check_channel_count(path, len(own))
        rest = [name for other in groups if other is not group for name in other]
        fs = stated_rate(workspace, list(group), rest)
        headed = _headings(group, chosen, workspace, fs)
        head = next(_read(path, own, range(len(own)), HEAD_ROWS))
        found, why = find_channels(headed, head, Notes() if columns else notes)
        for at, channel in found.items():
            clock = channel.clock and replace(
                channel.clock, column=channel.clock.column + len(columns)
            )
            channels[len(columns) + at] = replace(channel, clock=clock)
        columns += own
        no_rate = no_rate or why
    if others := [_short(name) for option in options if option is not chosen for name in option]:
        notes.add(
            f"Of its arrays, {', '.join(map(_short, chosen))} is taken as the recording, and not "
            f"{', '.join(others)}. Choose otherwise by name, as in --leads {others[0]}."
        )
    read = partial(_read, path, columns)
    return SignalFile.of_columns(workspace.format, path, channels, read, notes, no_rate)


def _long_arrays(path: Path, variables: Mapping[str, Variable]) -> dict[str, Variable]:
    longest = max(variables.values(), key=lambda variable: variable.length, default=None)
    if longest is None or longest.length < 2:
        raise InputError(f"{path} holds no array of real numbers. Save a samples-by-leads matrix.")
    long = {
        name: variable
        for name, variable in variables.items()
        if variable.length >= max(2, min(SHORTEST_SHARE * longest.length, LONG_ENOUGH))
        and sum(size > 1 for size in variable.shape) <= 2
        and variable.width <= MAX_CHANNELS
    }
    if not long:
        raise InputError(
            f"{path} holds an array of shape {longest.shape}. Save a samples-by-leads matrix, "
            f"with at most {MAX_CHANNELS} leads."
        )
    return long


def _by_length(variables: Mapping[str, Variable]) -> list[dict[str, Variable]]:
    """The arrays that are about as long as each other, in the file's order."""
    groups, left = [], dict(variables)
    while left:
        shortest = (1 - SAME_LENGTH) * max(variable.length for variable in left.values())
        groups.append({name: v for name, v in left.items() if v.length >= shortest})
        left = {name: v for name, v in left.items() if v.length < shortest}
    return groups


def _options(group: Mapping[str, Variable]) -> list[dict[str, Variable]]:
    """What may be the recording: each matrix, each cell array of vectors, or the other vectors."""
    options: dict[str, dict[str, Variable]] = {}
    for name, variable in group.items():
        if variable.width > 1:
            options[name] = {name: variable}
        elif not is_time(_short(name)) and not only_rises(variable.rows(0, HEAD_ROWS).ravel()):
            cell_array = re.sub(r"\{\d+\}", "{}", name) if "{" in name else ""
            options.setdefault(cell_array, {})[name] = variable
    return list(options.values())


def _likelihood(option: Mapping[str, Variable]) -> tuple[bool, bool, float]:
    names = [_short(name) for name in option]
    n_values = sum(v.length * (v.width if v.width <= MANY_LEADS else 0.5) for v in option.values())
    usual = [names[at] for at in usual_leads(names)]
    return any(map(is_abdominal, usual)), bool(usual), n_values


def _short(name: str) -> str:
    """`rec.ecg{2}` is ecg_2, `lead{2}.data` is data_2, and `abd1.data` is abd1_data."""
    *structs, field = re.sub(r"\{\d+\}", "", name).split(".")
    places = filter(is_telling, structs[-1:] if _SAMPLES.fullmatch(field) else [])
    return "_".join([*places, field, *re.findall(r"\{(\d+)\}", name)])


def _headings(
    group: Mapping[str, Variable],
    chosen: Mapping[str, Variable],
    workspace: Workspace,
    fs: float | None,
) -> list[Channel]:
    width = sum(variable.width for variable in chosen.values())
    labels = iter(_texts(workspace, _NAMES, width))
    units = iter(_texts(workspace, re.compile("units?"), width))
    n_matrices = sum(variable.width > 1 for variable in group.values())
    channels = []
    for name, variable in group.items():
        short, is_chosen = _short(name), name in chosen
        alias = re.sub(r"_\d+$", "", short) if "{" in name else short
        for number in range(1, variable.width + 1):
            own = short if variable.width == 1 else f"{short}_{number}"
            if is_chosen and variable.width > 1 and n_matrices == 1:
                own = ""
            unit = next(units, "") if is_chosen else ""
            if is_chosen and (variable.width > 1 or name != short):
                own = next(labels, own)
            channels.append(
                Channel(own, fs, variable.length, unit, alias, passed_over=not is_chosen)
            )
    return channels


def _texts(workspace: Workspace, pattern: re.Pattern[str], count: int) -> list[str]:
    """A list of `count` words in one variable, or in one field of several structs."""
    found: dict[str, list[str]] = {}
    for name, texts in workspace.texts.items():
        name = re.sub(r"\{\d+\}", "", name)
        for key in {name, f"*.{name.rpartition('.')[2]}"}:
            found.setdefault(key, []).extend(texts)
    lists = {name: texts for name, texts in sorted(found.items()) if len(texts) == count}
    named = (t for name, t in lists.items() if pattern.fullmatch(name.rpartition(".")[2].lower()))
    telling = (t for t in lists.values() if pattern is _NAMES and any(map(is_abdominal, t)))
    return next(chain(named, telling), [])


def stated_rate(
    workspace: Workspace, arrays: Sequence[str], others: Sequence[str] = ()
) -> float | None:
    """The rate of `arrays`. One that lies in a struct with `others` only is theirs."""
    rates = set()
    own = "|".join(re.escape(_short(name).lower()) for name in arrays)
    for name, variable in workspace.numbers.items():
        short = re.sub(rf"(_\d+)+$|_?hz$|_({own})$|^({own})_", "", _short(name).lower())
        struct = name[: name.rfind(".") + 1]
        is_ours, is_theirs = (any(n.startswith(struct) for n in each) for each in (arrays, others))
        if variable.length * variable.width > MAX_CHANNELS or (is_theirs and not is_ours):
            continue
        if _RATE.fullmatch(short):
            rates |= set(variable.rows(0, MAX_CHANNELS).ravel().tolist())
        elif short == "isi" and (unit := workspace.texts.get(f"{name}_units")):  # AcqKnowledge
            rates.add(rate_of_interval(variable.rows(0, 1)[0, 0], unit[0]))
    return rates.pop() if len(rates) == 1 else None


def _read(
    path: Path, columns: Sequence[_Column], positions: Sequence[int], size: int
) -> Iterator[Array]:
    wanted = [columns[position] for position in positions]
    length = min(variable.length for variable, _ in wanted)
    with reading(path, "a file of arrays"):
        for start in range(0, length, size):
            stop = min(start + size, length)
            blocks = {variable: variable.rows(start, stop) for variable in {v for v, _ in wanted}}
            yield np.column_stack([blocks[variable][:, at] for variable, at in wanted])


def _open_labchart(path: Path, workspace: Workspace) -> SignalFile:
    """LabChart's export: the channels lie end to end in one vector. An empty one starts at -1."""
    data, numbers = workspace.numbers["data"], workspace.numbers
    starts, ends = (numbers[name].cut(...).ravel().astype(int) for name in ("datastart", "dataend"))
    titles = workspace.texts.get("titles") or [""] * len(starts)
    if len(starts) != len(titles) or numbers["datastart"].width > 1:
        raise InputError(f"{path} holds several blocks. Export each as a file of its own.")
    rates = numbers["samplerate"].cut(...).ravel().tolist() if "samplerate" in numbers else None
    samples = data.rows(0, data.length).ravel()
    columns: list[_Column] = []
    channels = []
    for at in np.flatnonzero(starts > 0):
        columns.append((lead := Variable.of(samples[starts[at] - 1 : ends[at]]), 0))
        channels.append(Channel(titles[at], rates[at] if rates else None, lead.length))
    check_channel_count(path, len(channels))
    read = partial(_read, path, columns)
    return SignalFile("LabChart MATLAB", path.stem, path, (path,), tuple(channels), read)


def _open_physiobank(path: Path, info: Path, values: Variable) -> SignalFile:
    """PhysioBank's export: digital values, with their names, gains and rate in a .info file."""
    text = read_small_text(info)
    number = r"([-+]?\d[\d.,]*(?:e[-+]?\d+)?)"
    # A unit starts with no digit, and any words may follow it.
    row = rf"^[ \t]*\d+[ \t]+(.+?)[ \t]+{number}[ \t]+{number}(?:[ \t]+([^-+\d\s]\S*).*)?[ \t]*$"
    rows = re.findall(row, text, re.MULTILINE | re.IGNORECASE)
    rate = re.search(rf"sampling\s+frequency:?\s*{number}", text, re.IGNORECASE)
    if len(rows) != values.width:
        raise InputError(
            f"{info} describes {len(rows)} signals, but {path.name} has {values.width}. "
            "Download both again, or remove the .info and give --fs."
        )
    with reading(info, "PhysioBank's .info"):
        fs = float(rate[1].replace(",", ".")) if rate else None
        gains, bases = (np.array([float(r[i].replace(",", ".")) for r in rows]) for i in (1, 2))
    gains[gains == 0] = 1

    def read(columns: Sequence[int], size: int) -> Iterator[Array]:
        for block in _read(path, [(values, at) for at in range(values.width)], columns, size):
            block[block == MISSING_DIGITAL] = np.nan
            yield (block - bases.take(columns)) / gains.take(columns)

    channels = tuple(Channel(name, fs, values.length, unit) for name, _, _, unit in rows)
    return SignalFile("PhysioBank MATLAB", path.stem, path, (path, info), channels, read)
