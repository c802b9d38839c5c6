"""Finding and reading the reference beats that belong to a recording."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_prep.datasets import known_records
from data_prep.errors import InputError
from data_prep.formats import archives
from data_prep.formats.beat_lists import is_beat_list, read_beat_list
from data_prep.formats.edf_files import read_edf_beats
from data_prep.formats.source import SignalFile
from data_prep.formats.wfdb_files import holds_detections, read_beats
from data_prep.record import Samples

HEARTS = ("fetal", "maternal")
_ANNOTATORS = {"fetal": "fqrs", "maternal": "mqrs", "unnamed": "qrs"}
_ENDINGS = ("", ".txt", ".csv", ".npy", ".mat")


@dataclass(frozen=True, eq=False)
class Labels:
    samples: Samples
    file: Path


def label_files(source: SignalFile) -> dict[str, Path]:
    """The files of "fetal", "maternal" and "unnamed" beats that lie with a recording."""
    stems = _stems(source)
    places = {
        heart: [
            Path(f"{stem}{case(f'.{annotator}{ending}')}")
            for ending in _ENDINGS
            for stem in stems
            for case in (str.lower, str.upper)
        ]
        for heart, annotator in _ANNOTATORS.items()
    }
    places["maternal"].append(known_records.published_maternal_labels(source.path, source.name))
    if source.label_files:
        places = {heart: [file] for heart, file in source.label_files.items()}
    return {
        heart: file
        for heart, files in places.items()
        for file in reversed(files)
        if os.path.isfile(file) and not (os.access(file, os.R_OK) and holds_detections(file))
    }


def read_labels(
    source: SignalFile, heart: str, fs: float, n_samples: int, given: Path | str | None = None
) -> Labels | None:
    """One heart's beats, from `given` (a file, or an extension) or else from where they lie."""
    if given is not None:
        return _read_file(_given_file(source, given), heart, fs, n_samples)
    files = label_files(source)
    nifecgdb = is_nifecgdb(source)
    kinds = [heart, "unnamed"] if (heart == "maternal") == nifecgdb else [heart]
    for kind in kinds:
        # nifecgdb's .qrs files lack some beats that the EDF+ annotations have.
        prefer_inside = nifecgdb and kind == "unnamed"
        if source.format in ("EDF", "BDF") and (prefer_inside or kind not in files):
            times_s = read_edf_beats(source.unpacked or source.path).get(kind)
            if times_s is not None:
                return _checked(np.round(times_s * fs).astype(np.int64), source.path, fs, n_samples)
        if kind in files:
            return _read_file(files[kind], heart, fs, n_samples)
    return None


def is_nifecgdb(source: SignalFile) -> bool:
    names = [channel.name for channel in source.channels]
    return known_records.is_nifecgdb(source.name, names, source.comments)


def _stems(source: SignalFile) -> list[Path]:
    """The recording's path with and without its extension, which a label file's name adds to."""
    path = Path(os.path.abspath(source.path)) if source.path.is_dir() else source.path
    inside = [source.unpacked, source.unpacked.with_suffix("")] if source.unpacked else []
    return [path, path.parent / source.name, *inside]


def _given_file(source: SignalFile, given: Path | str) -> Path:
    extension = str(given).lstrip(".")
    places = [Path(f"{stem}.{extension}") for stem in _stems(source)]
    for file in (Path(given), *places):
        if file.is_file():
            return file
    raise InputError(
        f"There is no label file {given} or {places[1]}. Give a file, or the extension that the "
        "labels beside each record have."
    )


def _read_file(file: Path, heart: str, fs: float, n_samples: int) -> Labels:
    if file.suffix.lower() in archives.SUFFIXES:
        raise InputError(f"{file} is packed. Unpack the labels first.")
    is_list = is_beat_list(file)
    samples = read_beat_list(file, fs, n_samples, heart) if is_list else read_beats(file, fs)
    return _checked(samples, file, fs, n_samples)


def _checked(samples: Samples, file: Path, fs: float, n_samples: int) -> Labels:
    outside = (samples < -fs) | (samples > n_samples + fs)
    if outside.any():
        raise InputError(
            f"{file} has a beat at {samples[outside][0] / fs:g} s, but the recording lasts "
            f"{n_samples / fs:g} s. Check that the labels are its own, and in samples or seconds."
        )
    return Labels(np.unique(samples[(samples >= 0) & (samples < n_samples)]), file)
