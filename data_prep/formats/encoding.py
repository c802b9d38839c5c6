"""Turning the bytes of a text file or stream into lines, whatever saved them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from data_prep.errors import InputError

CHUNK_BYTES = 1 << 17
MAX_LINE = 1 << 26
MOST_STRAY_NULS = 32
MAX_SMALL_BYTES = 1 << 26

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOUR = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")


class Unfinished(str):
    """A last line without a line end, which may have been cut."""


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # Numbers read the same in every code page, so a wrong guess can only misspell a name.
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("fetalzoo-cp1252", _as_windows_1252)


def decoder_for(start: bytes) -> codecs.IncrementalDecoder:
    """A decoder for text that begins with these four or more bytes."""
    unmarked: dict[tuple[bool, ...], str] = {
        (False, True) * 2: "utf-16-le",
        (True, False) * 2: "utf-16-be",
    }
    encoding = next(
        (name for mark, name in _MARKS if start.startswith(mark)),
        unmarked.get(tuple(byte == 0 for byte in start[:4]), "utf-8"),
    )
    errors = "fetalzoo-cp1252" if encoding == "utf-8" else "replace"
    return codecs.getincrementaldecoder(encoding)(errors)


def read_lines(stream: BufferedIOBase, origin: object) -> Iterator[list[str]]:
    """Yield the whole lines that have arrived, without their ends, never waiting for more."""
    chunk = stream.read1(CHUNK_BYTES)
    while 0 < len(chunk) < 4 and not chunk.endswith(b"\n") and (more := stream.read1(CHUNK_BYTES)):
        chunk += more
    decoder, after_return = decoder_for(chunk), False
    pending: list[str] = []
    n_pending = 0
    while True:
        text = decoder.decode(chunk, final=not chunk)
        if "\0" in text:
            text = _without_nuls(text, origin)
        if text:
            ends_in_return = text.endswith("\r")
            text = text.removeprefix("\n") if after_return else text
            after_return = ends_in_return
        if "\r" in text:  # far quicker than looking for two characters
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        *lines, rest = text.replace("\ufeff", "").replace("\x1a", "").split("\n")
        if lines:
            lines[0], pending, n_pending = "".join([*pending, lines[0]]), [], 0
        if rest:
            pending.append(rest)
            n_pending += len(rest)
        if n_pending > MAX_LINE:
            raise InputError(
                f"{origin} has a line of over {MAX_LINE:,} characters. "
                "Write one row for each sample and one column for each lead."
            )
        if not chunk and pending:
            lines.append(Unfinished("".join(pending)))
        if lines and ("\x1b" in text or "\x1b" in lines[0]):
            lines = [_COLOUR.sub("", line) for line in lines]
        if lines:
            yield lines
        if not chunk:
            return
        chunk = stream.read1(CHUNK_BYTES)


def _without_nuls(text: str, origin: object) -> str:
    """A memory card pads a file with NULs, and a serial port sends a few as it opens."""
    text, count = re.subn(r"\0+", " ", re.sub(r"(?<=[\r\n])\0+|\0+(?=[\r\n])", "", text))
    if count > MOST_STRAY_NULS:
        raise InputError(
            f"{origin} holds binary data, not text. If it is a WFDB signal file, put its .hea "
            "beside it; if it is a packed stream, unpack it; otherwise export it as EDF or CSV."
        )
    return text


def read_small_text(path: Path) -> str:
    """A header or a list of labels."""
    if path.stat().st_size > MAX_SMALL_BYTES:
        raise InputError(f"{path} is too large for a header or labels. Check the file's name.")
    with path.open("rb") as file:
        return "\n".join(line for lines in read_lines(file, path) for line in lines)
