"""Many records to result files. One that fails stops no other."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from data_prep.errors import InputError
from data_prep.formats import find_records
from data_prep.formats.finding import folders_to_join
from fetalzoo.console import describe_error, is_disk_full, progress
from fetalzoo.running.record import Request, run_record
from fetalzoo.running.stems import distinct_stems
from fetalzoo.workers import spread


@dataclass(frozen=True)
class _Job:
    path: Path
    stem: str
    namesakes: tuple[Path, ...]
    """The batch's records that are named like this one's results."""


def run_batch(
    given: Sequence[str], request: Request, jobs: int = 1, scheduler: str | None = None
) -> Iterator[dict[str, Any]]:
    """An outcome for each record, with "status" "done", "skipped" or "failed"."""
    found = folders_to_join(given) if request.join else []
    for place in () if request.join else given:
        try:
            found += find_records([place])
        except InputError as error:
            yield _failure(place, error)
    paths = list({os.path.realpath(path): path.absolute() for path in found}.values())
    by_name: dict[str, list[Path]] = {}
    for real in map(Path.resolve, paths):
        by_name.setdefault(real.name.casefold(), []).append(real)
    work = []
    for path, stem in zip(paths, distinct_stems(paths), strict=True):
        names = (result.name.casefold() for result in request.results(stem).paths)
        work.append(_Job(path, stem, tuple(p for name in names for p in by_name.get(name, ()))))
    yield from progress(spread(partial(_try, request), work, jobs, scheduler), len(work), "record")


def _try(request: Request, job: _Job) -> dict[str, Any]:
    try:
        return run_record(request, job.path, job.stem, job.namesakes)
    except Exception as error:
        if is_disk_full(error):
            raise  # the next record would fare no better
        return _failure(job.path, error)


def _failure(record: str | Path, error: Exception) -> dict[str, Any]:
    return {"record": str(record), "status": "failed", "error": describe_error(error)}
