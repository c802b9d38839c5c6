"""Excel workbooks. A sheet's rows are read as the lines of a text table."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from data_prep.formats.notes import Notes
from data_prep.formats.source import SignalFile, reading
from data_prep.formats.text_files import Batches, holds_samples, open_table

SUFFIXES = (".xlsx", ".xlsm")
BATCH_ROWS = 250


def open_workbook(path: Path) -> SignalFile:
    """The first sheet that holds samples."""
    titles, filled, notes = _titles(path), sheets_of_samples(path), Notes()
    title = (filled or titles)[0]
    if filled[1:]:
        notes.add(
            f"Only the sheet {title} is read, and not {', '.join(filled[1:])}. To read another, "
            "move it to the front."
        )
    return replace(open_table(path, partial(sheet_lines, path, title), notes), format="Excel")


def sheets_of_samples(path: Path) -> list[str]:
    return [title for title in _titles(path) if holds_samples(sheet_lines(path, title))]


def first_list(path: Path) -> list[str]:
    """The lines of the first sheet whose rows mostly start with a number, as a cover's do not."""
    for title in _titles(path):
        lines = list(chain(*sheet_lines(path, title)))
        if 2 * sum(line.strip()[:1].isdigit() for line in lines) >= len(lines) > 0:
            return lines
    return list(chain(*sheet_lines(path, _titles(path)[0])))


def sheet_lines(path: Path, title: str) -> Batches:
    with _workbook(path) as workbook:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the sheet
        rows, width = sheet.iter_rows(values_only=True), 0
        while batch := [list(map(_text, row)) for row in islice(rows, BATCH_ROWS)]:
            # Empty cells at the end of a row are not stored.
            width = width or max(map(len, batch))
            yield ["\t".join(row + [""] * (width - len(row))) for row in batch]


def _titles(path: Path) -> list[str]:
    with _workbook(path) as workbook:
        if not workbook.worksheets:
            raise ValueError("it has no worksheet")
        return [sheet.title for sheet in workbook.worksheets]


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    with reading(path, "an Excel workbook"), path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(workbook):
            yield workbook


def _text(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else " ".join(str(value).split())
