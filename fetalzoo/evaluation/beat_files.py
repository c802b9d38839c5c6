"""Beats that another program wrote, one file for each record, in the place of a detector."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.beat_lists import is_beat_list, read_beat_list
from data_prep.formats.wfdb_files import read_beats
from data_prep.record import Array, Record
from export.monitor import Detection
from fetalzoo.evaluation.function_detector import detection_of

OUR_BEATS = ".beats.csv"
_NOT_FETAL_BEATS = (
    *(".hea", ".dat", ".edf", ".bdf", ".json", ".png", ".html", ".log"),
    *(".fhr.csv", ".maternal.csv", ".cancelled.csv", ".average.csv"),
)
_SMALL_FILE_BYTES = 1024


@dataclass(frozen=True)
class BeatFiles:
    folder: Path
    reference_files: frozenset[Path] = frozenset()
    """The recordings and their labels, which may lie in the same folder."""

    def __post_init__(self) -> None:
        if not self.folder.is_dir():
            raise InputError(f"{self.folder} is not a folder. Give the folder of the beat files.")

    def detection(self, record: Record) -> Detection:
        file, n_samples = self._file_of(record.name), len(record.signal)
        return detection_of(_samples(file, record) / record.fs, record.fs, n_samples, str(file))

    def _file_of(self, name: str) -> Path:
        # Records that share a stem are named with their folders, which `run` joins with _.
        stems = [name] if "/" not in name else [name, name.rpartition(".")[0] or name]
        places = [self.folder / form for stem in stems for form in {stem, stem.replace("/", "_")}]
        found = {
            file
            for place in places
            for file in place.parent.glob("*")
            if file.name.startswith(f"{place.name}.")
            and file.is_file()
            and not file.name.lower().endswith(_NOT_FETAL_BEATS)
            and ".mqrs" not in file.name.lower()
            and file.resolve() not in self.reference_files
        }
        files = sorted(file for file in found if file.name.endswith(OUR_BEATS)) or sorted(found)
        if not files:
            raise InputError(
                f"{self.folder} has no beat file for it, other than reference labels. Name it "
                f"like {stems[-1]}.txt, and leave it empty if no beat was found."
            )
        if len(files) > 1:
            listing = ", ".join(file.name for file in files)
            raise InputError(f"{self.folder} has several beat files for it: {listing}. Keep one.")
        return files[0]


def _samples(file: Path, record: Record) -> Array:
    if _is_empty(file):
        return np.empty(0)
    if is_beat_list(file):
        # A poor detector's rate may be anything, and it must be scored all the same.
        return read_beat_list(file, record.fs, len(record.signal), any_rate=True)
    return read_beats(file, record.fs)


def _is_empty(file: Path) -> bool:
    """Nothing but a heading, or an array of no values."""
    if file.stat().st_size > _SMALL_FILE_BYTES:
        return False
    content = file.read_bytes()
    if content.startswith(b"\x93NUMPY"):
        return b"(0," in content
    lines = [line for line in content.splitlines() if line.strip() and not line.startswith(b"#")]
    return len(lines) <= 1 and not any(byte in b"0123456789\0" for byte in b"".join(lines))
