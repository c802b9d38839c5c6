"""Tables in docs/ that a script writes, between `<!-- NAME -->` and `<!-- end -->`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from data_prep.atomic import atomic_path

DOCS = Path(__file__).parents[1] / "docs"
RESULTS = Path(__file__).parent / "results"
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


def keep_result(kind: str, name: str, result: Any) -> dict[str, Any]:
    """Store one model's result, and return every model's of that kind."""
    with atomic_path(RESULTS / kind / f"{name}.json") as partial:
        partial.write_text(json.dumps(result, indent=1) + "\n", encoding="utf-8")
    return {path.stem: json.loads(path.read_bytes()) for path in (RESULTS / kind).glob("*.json")}
