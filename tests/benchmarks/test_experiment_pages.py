import importlib
import re
from pathlib import Path

import pytest

from zoo import experiments

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("experiment_pages")


@pytest.mark.parametrize("name", experiments.names())
def test_the_page_holds_every_result(script, name):
    page, tables = ROOT / "docs/experiments" / f"{name}.md", script.tables(name)
    written = importlib.import_module("doc_tables").with_tables(page, tables)
    assert page.read_text(encoding="utf-8") == written, "run benchmarks/experiment_pages.py"
    rows = script.read_rows(name)
    assert len({script.LAYOUTS[name](row) for row in rows}) == len(rows)


@pytest.mark.parametrize("name", experiments.names())
def test_the_card_quotes_only_the_experiments_results(script, name):
    card = (ROOT / "docs/models" / f"{name}.md").read_text(encoding="utf-8")
    quoted = set(re.findall(r"\d+\.\d\b", card.split("## Scores")[1].split("##")[0]))
    results = {
        f"{row[key] or 0:.1f}" for row in script.read_rows(name) for key in ("ours", "paper")
    }
    assert quoted and quoted <= results
