"""Ordinary adult ECG, such as the MIT-BIH Arrhythmia Database and LUDB, as signal with no fetus."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from data_prep.formats.labels import label_files
from data_prep.formats.opening import open_source
from data_prep.formats.recording import Recording
from data_prep.formats.source import SignalFile
from data_prep.formats.wfdb_files import read_beats
from data_prep.record import Record

_STANDARD_LEAD = re.compile(r"(?i)((ecg|ekg|lead)[ _]?)?((ml)?i{1,3}|av[rlf]|v[1-6])")
_PACED = re.compile(r"(?i)\bpac(ed|ing)\b")
_PACED_SYMBOLS = ("/", "f")


def is_adult_ecg(source: SignalFile) -> bool:
    """Whether its channels all have the names of limb and chest leads, and it has no fetal labels.

    The second alone is not enough: it is also true of an unlabelled pregnancy.
    """
    standard = all(_STANDARD_LEAD.fullmatch(channel.name.strip()) for channel in source.channels)
    return standard and "fetal" not in label_files(source)


def is_paced(source: SignalFile) -> bool:
    """By the header's comments, or by paced beats in its .atr annotations."""
    annotations, fs = source.path.with_suffix(".atr"), source.channels[0].fs
    if any(map(_PACED.search, source.comments)):
        return True
    return bool(fs and annotations.is_file() and len(read_beats(annotations, fs, _PACED_SYMBOLS)))


def read_adult(path: Path | str) -> Record:
    """All its leads, labelled as having no fetal beat."""
    source = open_source(Path(path))
    recording = Recording(source, leads=range(1, len(source.channels) + 1))
    no_beats = np.empty(0, np.int64)
    return Record(source.name, recording.signal(), recording.fs, recording.leads, no_beats)
