"""FECGSYNDB's layout: a mixture is stored as WFDB records of its parts, which sum to it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.leads import Leads, choose_leads
from data_prep.formats.source import SignalFile
from data_prep.formats.wfdb_files import open_wfdb, read_beats
from data_prep.record import Array, Record
from data_prep.signal.gaps import fill_gaps

FORMAT = "FECGSYN"
N_ABDOMINAL, N_CHANNELS = 32, 34
_NAME = re.compile(r"(sub\d+_snr-?\d+dB_l\d+(?:_c\d+)?)(?:_(?:mecg|fecg\d|noise\d)(?:\.\w+)?)?")


def mixture_path(path: Path) -> Path | None:
    """The mixture that a part's file or a mixture's name stands for; None for any other path."""
    match = _NAME.fullmatch(path.name)
    return path.with_name(match[1]) if match else None


def part_headers(mixture: Path) -> dict[str, Path]:
    """The header of each part that is present: "mecg", "fecg1", "noise1" and so on."""
    parts = ["mecg", *(f"{kind}{n}" for kind in ("fecg", "noise") for n in range(1, 10))]
    headers = {part: mixture.with_name(f"{mixture.name}_{part}.hea") for part in parts}
    return {part: header for part, header in headers.items() if header.is_file()}


def open_mixture(mixture: Path) -> SignalFile:
    parts = _open_parts(mixture)
    return replace(
        parts["mecg"],
        format=FORMAT,
        name=mixture.name,
        path=mixture,
        files=tuple(file for part in parts.values() for file in part.files),
        read=partial(_read_sum, list(parts.values())),
        label_files={
            "fetal": mixture.with_name(f"{mixture.name}_fecg1.qrs"),
            "maternal": mixture.with_name(f"{mixture.name}_mecg.qrs"),
        },
        label_fault="twins, where a detector follows one fetus" if "fecg2" in parts else None,
    )


def read_parts(path: Path | str, leads: Leads = None) -> dict[str, Record]:
    """Each part of a mixture as a record, labelled with the beats that are in that part."""
    mixture = mixture_path(Path(path))
    if mixture is None:
        raise InputError(f"{path} is not named like a FECGSYNDB mixture: sub01_snr06dB_l1_c0.")
    records = {}
    for part, source in _open_parts(mixture).items():
        names = [channel.name for channel in source.channels]
        columns = choose_leads(names, leads, mixture)
        fs, labels = source.channels[0].fs, source.path.with_suffix(".qrs")
        if fs is None:
            raise InputError(f"{source.path} does not state its sampling rate. Download it again.")
        beats, no_beats = (
            read_beats(labels, fs) if labels.is_file() else None,
            np.zeros(0, np.int64),
        )
        records[part] = Record(
            name=source.name,
            signal=fill_gaps(np.concatenate(list(source.read(columns, round(60 * fs))))),
            fs=fs,
            leads=tuple(names[column] for column in columns),
            fetal_beats=beats if part.startswith("fecg") else no_beats,
            maternal_beats=beats if part == "mecg" else no_beats,
            subject=source.subject,
            simulated=True,
        )
    return records


def _open_parts(mixture: Path) -> dict[str, SignalFile]:
    parts = {part: open_wfdb(header) for part, header in part_headers(mixture).items()}
    needed = ["mecg", "fecg1"]
    for comment in parts["mecg"].comments if "mecg" in parts else ():
        if count := re.fullmatch(r"n(fetus|noise):\s*(\d)", comment):
            kind = "fecg" if count[1] == "fetus" else "noise"
            # The baseline mixtures, which have no case number, are stored without noise.
            if kind == "fecg" or "_c" in mixture.name:
                needed += [f"{kind}{n + 1}" for n in range(int(count[2]))]
    missing = [f"{mixture.name}_{part}.hea" for part in dict.fromkeys(needed) if part not in parts]
    if missing:
        raise InputError(
            f"The mixture {mixture} lacks {', '.join(missing)}. Put all its parts in one folder."
        )
    if len({tuple((c.fs, c.n_samples) for c in part.channels) for part in parts.values()}) > 1:
        raise InputError(f"The parts of {mixture} differ in size or rate. Download them again.")
    channels = parts["mecg"].channels
    if len(channels) == N_CHANNELS:  # the files call every channel "ECG"
        channels = tuple(
            replace(channel, name=f"{'Abdomen' if n <= N_ABDOMINAL else 'Maternal'}_{n}")
            for n, channel in enumerate(channels, 1)
        )
    subject = f"fecgsyn-{mixture.name.partition('_')[0]}"
    return {
        part: replace(source, channels=channels, subject=subject, simulated=True)
        for part, source in parts.items()
    }


def _read_sum(parts: Sequence[SignalFile], columns: Sequence[int], size: int) -> Iterator[Array]:
    for blocks in zip(*(part.read(columns, size) for part in parts), strict=True):
        yield sum(blocks[1:], blocks[0])
