"""Compressed files, and zip archives of one recording. They go to a temporary folder."""

from __future__ import annotations

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import Any

from data_prep.errors import InputError
from data_prep.formats.notes import Notes
from data_prep.formats.source import SignalFile, reading
from data_prep.record import Array

SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
MOST_MEMBERS = 2000
CHUNK_BYTES = 1 << 20
_ZIP = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(5).startswith((_ZIP, *_DECOMPRESSORS))


def members(path: Path) -> dict[str, PurePosixPath]:
    """The files in a zip archive, and where each goes within the folder."""
    with reading(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        places = {name: PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()}
    return {
        name: place
        for name, place in places.items()
        if not name.endswith(("/", "\\"))
        and place.parts
        and not any(part.startswith((".", "/", "__MACOSX")) or ":" in part for part in place.parts)
    }


def open_packed(path: Path, open_folder: Callable[[Path], SignalFile]) -> SignalFile:
    """`open_folder` opens the one recording among the unpacked files."""
    folder, notes = tempfile.TemporaryDirectory(prefix="fetalzoo-"), Notes()

    @contextmanager
    def named_as_packed() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(str(error).replace(folder.name, str(path))) from error

    def read(columns: Sequence[int], size: int) -> Iterator[Array]:
        # The folder is removed when this function, which refers to it, is dropped.
        with named_as_packed():
            yield from source.read(columns, size)

    try:
        with named_as_packed():
            _unpack(path, Path(folder.name), notes)
            source = open_folder(Path(folder.name))
    except BaseException:
        folder.cleanup()
        raise
    source.notes.send_to(notes.add)
    name = Path(path.stem).stem if path.suffix.lower() in SUFFIXES[:-1] else path.stem
    return replace(
        source, name=name, path=path, files=(path,), read=read, notes=notes, unpacked=source.path
    )


def _unpack(path: Path, folder: Path, notes: Notes) -> None:
    room = shutil.disk_usage(folder).free // 2

    def copy(packed: BufferedIOBase, target: Path) -> None:
        nonlocal room
        target.parent.mkdir(parents=True, exist_ok=True)
        with packed, target.open("wb") as file:
            while chunk := packed.read1(CHUNK_BYTES):
                if (room := room - len(chunk)) < 0:
                    raise InputError(
                        f"{path} would fill over half the free space in {folder.parent}. Unpack "
                        "it yourself, or set TMPDIR to a folder with more room."
                    )
                file.write(chunk)

    with path.open("rb") as file:
        start = file.read(5)
    with reading(path, "a compressed file"):
        for mark, decompressed in _DECOMPRESSORS.items():
            if start.startswith(mark):
                name = path.stem if path.suffix.lower() in SUFFIXES else path.name
                try:
                    copy(decompressed(path), folder / name)
                except EOFError:
                    notes.add("It ends before its end mark, and is read as far as it goes.")
                return
        places = members(path)
        if len(places) > MOST_MEMBERS:
            raise InputError(f"{path} holds {len(places)} files. Unpack it, and give the folder.")
        with zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError(f"{path} needs a password. Unpack it first.")
            for name, place in places.items():
                copy(archive.open(name), folder / place)  # type: ignore[arg-type]
