"""Fetching public data sets from PhysioNet, with resume and checksums."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from http import HTTPStatus
from pathlib import Path

import requests
from tqdm import tqdm

from data_prep.datasets.databases import DATABASES, PHYSIONET, UNFINISHED, cache_folder
from data_prep.errors import InputError

ATTEMPTS = 3
TIMEOUT_S = 60
CHUNK_BYTES = 1 << 16
MAX_LISTING_BYTES = 1 << 26
MAX_FILE_BYTES = 1 << 30


@dataclass(frozen=True)
class Download:
    folder: Path
    fetched: int
    """Files that were transferred now."""
    kept: int
    """Files that were there already, with the right checksum."""


def download(name: str, only: Sequence[str] = (), mirror: str = PHYSIONET) -> Download:
    """Bring a data set, or the files whose paths hold one of the `only` patterns, to the cache."""
    if name not in DATABASES:
        raise InputError(f"There is no data set {name!r}. Choose from: {', '.join(DATABASES)}.")
    database, folder = DATABASES[name], cache_folder() / name
    if database.needs_choice and not only:
        raise InputError(
            f"{name} is over 30 GB. Choose parts, as in --only sub01/snr06dB, or give --only '*'."
        )
    base = f"{mirror.rstrip('/')}/{database.project}"
    with requests.Session() as session:
        # Ranges count the bytes that are sent, so those must be the file's own.
        session.headers["Accept-Encoding"] = "identity"
        checksums = _choose(_listing(session, f"{base}/SHA256SUMS.txt", database.files), only)
        folder.mkdir(parents=True, exist_ok=True)
        fetched = 0
        with tqdm(checksums.items(), desc=name, unit="file", disable=None) as progress:
            for file, checksum in progress:
                if _sha256(folder / file) != checksum:
                    (folder / UNFINISHED).touch()
                    _fetch(session, f"{base}/{file}", folder / file, checksum)
                    fetched += 1
    (folder / UNFINISHED).unlink(missing_ok=True)
    return Download(folder, fetched, len(checksums) - fetched)


@contextmanager
def _network(url: str) -> Iterator[None]:
    try:
        yield
    except requests.RequestException as error:
        answer = error.response
        cause = type(error).__name__ if answer is None else f"{answer.status_code} {answer.reason}"
        raise InputError(
            f"Could not get {url} ({cause}). Check the connection or --mirror, and run the "
            "command again: it carries on where it stopped."
        ) from error


def _listing(session: requests.Session, url: str, pattern: str) -> dict[str, str]:
    """The checksum of each file of use. The pattern also keeps every path inside the cache."""
    content = bytearray()
    with _network(url), session.get(url, stream=True, timeout=TIMEOUT_S) as response:
        response.raise_for_status()
        for chunk in response.iter_content(CHUNK_BYTES):
            content += chunk
            if len(content) > MAX_LISTING_BYTES:
                raise InputError(f"{url} is too large for a list of checksums. Check --mirror.")
    lines = re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S+)", content.decode("latin-1"), re.M)
    checksums = {file: checksum for checksum, file in lines if re.fullmatch(pattern, file)}
    if not checksums:
        raise InputError(f"{url} lists none of the data set's files. Check --mirror.")
    return checksums


def _choose(checksums: dict[str, str], only: Sequence[str]) -> dict[str, str]:
    def record(file: str) -> str:
        return re.sub(r"(_(mecg|fecg\d|noise\d))?\..*", "", file)

    records = set()
    for pattern in only or ["*"]:
        matching = {record(file) for file in checksums if fnmatchcase(file, f"*{pattern}*")}
        if not matching:
            raise InputError(
                f"No file matches --only {pattern}. They are named like {next(iter(checksums))}."
            )
        records |= matching
    # Whole records only: a header is of no use without its signal, nor a part without the others.
    return {file: checksum for file, checksum in checksums.items() if record(file) in records}


def _sha256(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fetch(session: requests.Session, url: str, target: Path, checksum: str) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.part")
    for attempts_left in reversed(range(ATTEMPTS)):
        with _network(url):
            try:
                _append_rest(session, url, partial)
            except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
                if attempts_left:
                    continue
                raise
        if _sha256(partial) == checksum:
            os.replace(partial, target)
            return
        partial.unlink(missing_ok=True)
    raise InputError(f"{url} does not match its checksum. Try again later, or another --mirror.")


def _append_rest(session: requests.Session, url: str, partial: Path) -> None:
    held = partial.stat().st_size if partial.exists() else 0
    headers = {"Range": f"bytes={held}-"} if held else {}
    with session.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # nothing is left to get; the checksum decides
        response.raise_for_status()
        resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
        with partial.open("ab" if resumed else "wb") as file:
            for chunk in response.iter_content(CHUNK_BYTES):
                file.write(chunk)
                if file.tell() > MAX_FILE_BYTES:
                    partial.unlink()
                    raise InputError(f"{url} is larger than any recording in it. Check --mirror.")
