"""Choosing the reader for a file."""

from __future__ import annotations

import re
from pathlib import Path

from data_prep.errors import InputError
from data_prep.formats import archives, fecgsyn, workbooks
from data_prep.formats.array_files import open_arrays
from data_prep.formats.edf_files import open_edf
from data_prep.formats.finding import main_file, search
from data_prep.formats.joined import join_leads
from data_prep.formats.leads import Leads
from data_prep.formats.recording import Recording
from data_prep.formats.source import SignalFile
from data_prep.formats.text_files import open_text
from data_prep.formats.variables import holds_arrays
from data_prep.formats.wfdb_files import open_wfdb
from data_prep.record import Record

_READERS = {
    ".hea": open_wfdb,
    **dict.fromkeys((".edf", ".bdf", ".rec"), open_edf),
    **dict.fromkeys(workbooks.SUFFIXES, workbooks.open_workbook),
}
"""Any other file is known by its content, or else read as text."""
_EDF_START = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\r\n]{160}(\d\d\.\d\d\.\d\d){2}")
_UNREAD = {
    ".ods": "an OpenDocument spreadsheet. Save it as .xlsx or CSV",
    ".xls": "an old Excel workbook. Save it as .xlsx or CSV",
    **dict.fromkeys(
        (".7z", ".rar", ".tar", ".tgz"), "an archive that is not read. Unpack it first"
    ),
}


def open_recording(
    path: Path | str, fs: float | None = None, leads: Leads = None, labels: Path | str | None = None
) -> Recording:
    """Read and check a recording's header.

    `fs` is for files that state no rate, and overrules a time column. `leads` are names, or numbers
    from 1; by default the abdominal ones.
    `labels` is a file of fetal beats or its extension, if it is not found unaided.
    A folder is one recording, with a file for each lead.
    """
    return Recording(open_source(Path(path)), fs, leads, labels).announced()


def read_record(
    path: Path | str, fs: float | None = None, leads: Leads = None, labels: Path | str | None = None
) -> Record:
    """A whole recording, repaired, with its labels. The arguments are `open_recording`'s."""
    return open_recording(path, fs, leads, labels).read()


def open_source(path: Path) -> SignalFile:
    path = main_file(path.expanduser())
    if fecgsyn.mixture_path(path) == path and fecgsyn.part_headers(path):
        return fecgsyn.open_mixture(path)
    if path.is_dir():
        if not (files := list(search(path))) or any(file.parent != path for file in files):
            raise InputError(f"{path} is a folder. Name one recording in it.")
        return join_leads(path, map(open_source, files))
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. To read a stream, use `fetalzoo run -`.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")
    suffix = path.suffix.lower()
    if suffix in _READERS:
        return _READERS[suffix](path)
    if holds_arrays(path):
        return open_arrays(path)
    with path.open("rb") as file:
        start = file.read(512)
    if suffix in _UNREAD and b"\0" in start:  # some programs call their text .xls
        raise InputError(f"{path} is {_UNREAD[suffix]}.")
    if _EDF_START.match(start):
        return open_edf(path)
    return archives.open_packed(path, _open_only) if archives.is_packed(path) else open_text(path)


def _open_only(folder: Path) -> SignalFile:
    """The one recording that came out of an archive."""
    files = [file for file in folder.rglob("*") if file.is_file()]
    largest = sorted(files, key=lambda file: file.stat().st_size)[-1:]
    records = files if len(files) == 1 else list(search(folder)) or largest
    if len(records) != 1:
        raise InputError(
            f"{folder} holds {len(records)} recordings. Unpack it, and give those; with --join if "
            "they are the leads of one."
        )
    if archives.is_packed(records[0]) and records[0].suffix not in (".npz", *workbooks.SUFFIXES):
        raise InputError(f"{folder} holds another archive. Unpack it first.")
    return open_source(records[0])
