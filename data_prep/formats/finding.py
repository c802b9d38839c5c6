"""From what a user types to the recordings that it stands for."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from data_prep.datasets.databases import DATABASES, downloaded_folder
from data_prep.datasets.known_records import PUBLISHED_LABEL_FILES
from data_prep.errors import InputError
from data_prep.formats import archives, fecgsyn, workbooks
from data_prep.formats.text_files import file_lines, holds_samples
from data_prep.formats.wfdb_header import read_header

logger = logging.getLogger(__name__)

Paths = Iterable[Path | str] | Path | str

SUFFIXES = (
    *(".hea", ".edf", ".bdf", ".mat", ".npy", ".npz"),
    *(".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx"),
)
"""What is looked for in a folder, packed or not."""

_NOT_A_RECORDING = re.compile(
    r"(\.|~\$).*|.*\.([fm]?qrs|beats|fhr|cancelled|average)\.(txt|csv)|.*\.[fm]?qrs\.(mat|npy)"
    rf"|{PUBLISHED_LABEL_FILES}"
    r"|(readme|licen[sc]e|sha256sums|md5sums|records|annotators|citation|notes)\b.*",
    re.IGNORECASE,
)


def find_records(paths: Paths) -> list[Path]:
    """The recordings among files, folders (searched in depth) and data set names, each once.

    A path that does not exist is kept, so that opening it fails and the rest of a batch goes on.
    """
    found: dict[str, Path] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if given == "":  # an unset shell variable, which Path would take for this folder
            raise InputError("A record's name is empty. Give a file or a folder.")
        path = Path(given).expanduser()
        if str(given) in DATABASES and not path.exists():
            path = downloaded_folder(str(given))
        records = list(search(path)) if path.is_dir() else [main_file(path)]
        if not records:
            raise InputError(
                f"There is no recording in {path}. Give a folder of {', '.join(SUFFIXES)} files, "
                "or name the files."
            )
        for record in records:
            found.setdefault(os.path.realpath(record), record)
    return list(found.values())


def folders_to_join(paths: Sequence[str]) -> list[Path]:
    """The recordings whose leads are in these folders, or are these files of one folder."""
    places = [Path(os.path.abspath(os.path.expanduser(path))) for path in paths]
    if all(place.is_dir() for place in places):
        return list(dict.fromkeys(places))
    if set(map(main_file, places)) != set(search(places[0].parent)):
        raise InputError(
            "--join reads each folder as one recording. Put the files of its leads in a folder of "
            "their own, and give that."
        )
    return [places[0].parent]


def is_collection(given: Path | str) -> bool:
    """Whether it is a folder or a data set's name, as opposed to one recording."""
    return Path(given).expanduser().is_dir() or str(given) in DATABASES


def main_file(path: Path) -> Path:
    """The header for a WFDB record's name or signal file, the mixture for one of its parts."""
    mixture = fecgsyn.mixture_path(path)
    if mixture and fecgsyn.part_headers(mixture):
        return mixture
    if not path.exists():
        named = (Path(f"{path}{suffix}") for suffix in SUFFIXES)
        return next((file for file in named if file.is_file()), path)
    if path.suffix.lower() in (".dat", ".fqrs", ".mqrs", ".qrs"):
        headers = (path.with_suffix(suffix) for suffix in (".hea", ".HEA"))
        return next((header for header in headers if header.is_file()), path)
    if path.suffix == ".mat" and path.name in _parts_of(path.with_suffix(".hea")):
        return path.with_suffix(".hea")
    return path.with_suffix(".mat") if path.suffix == ".info" else path


def search(top: Path) -> Iterator[Path]:
    """The recordings in a folder and those below it."""
    visited = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        if os.path.realpath(folder) in visited:
            subfolders.clear()
            continue
        visited.add(os.path.realpath(folder))
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        files = [Path(folder, name) for name in names if not _NOT_A_RECORDING.fullmatch(name)]
        files = sorted(
            file for file in files if file.suffix.lower() in SUFFIXES + archives.SUFFIXES
        )
        parts = {part for file in files if file.suffix == ".hea" for part in _parts_of(file)}
        headers = {file.stem: file for file in files if file.suffix.lower() == ".hea"}
        for file in files:
            header = headers.get(file.stem, file)
            if file.name in parts:
                continue
            if file != header:
                if main_file(file) != main_file(header):
                    logger.info("Skipped %s, as a copy of %s.", file, header.name)
            elif reason := _why_skipped(file, files):
                logger.info("Skipped %s, %s.", file, reason)
            else:
                yield main_file(file)


def _why_skipped(file: Path, neighbours: Sequence[Path]) -> str | None:
    suffix = file.suffix.lower()
    if suffix in (".xlsx", *archives.SUFFIXES):
        for other in (file.with_suffix(""), *(n for n in neighbours if n.stem == file.stem)):
            if other != file and other.exists() and other.suffix.lower() not in archives.SUFFIXES:
                return f"as a copy of {other.name}"
    try:
        if suffix in archives.SUFFIXES:
            inside = archives.members(file).values() if suffix == ".zip" else [Path(file.stem)]
            records = {
                place.with_suffix("")
                for place in inside
                if place.suffix.lower() in SUFFIXES and not _NOT_A_RECORDING.fullmatch(place.name)
            }
            return None if len(records) == 1 else "which does not hold just one recording"
        if suffix == ".xlsx":
            return None if workbooks.sheets_of_samples(file) else "which has no sheet of samples"
    except (InputError, OSError):
        return "which cannot be opened"
    if suffix in (".csv", ".tsv", ".txt") and not holds_samples(file_lines(file)):
        return "which is not a table of samples"
    return None


def _parts_of(header_path: Path) -> list[str]:
    """The signal files and segments of a WFDB record, which are not recordings of their own."""
    try:
        header = read_header(header_path)
    except (InputError, OSError):
        return []  # reported when the record is opened
    return [line.file for line in header.signals] + [f"{name}.hea" for name in header.segments]
