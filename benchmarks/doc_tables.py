"""Tables in docs/ that a script writes, between `<!-- NAME -->` and `<!-- end -->`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from data_prep.atomic import atomic_path

DOCS = Path(__file__).parents[1] / "docs"
END = "<!-- end -->"


def with_tables(page: Path, tables: Mapping[str, str]) -> str:
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        before, rest = text.split(start := f"<!-- {name} -->\n")
        text = f"{before}{start}{table}\n{rest[rest.index(END) :]}"
    return text


def write_tables(page: Path, tables: Mapping[str, str]) -> None:
    text = with_tables(page, tables)
    with atomic_path(page) as partial:
        partial.write_text(text, encoding="utf-8")
