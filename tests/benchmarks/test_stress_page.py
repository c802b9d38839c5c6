import runpy
from pathlib import Path

from fetalzoo.stress_testing.situations import CTG, SITUATIONS

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def test_the_page_is_what_the_results_give(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    script = runpy.run_path(str(BENCHMARKS / "stress.py"))
    entries = script["read_entries"]()
    assert entries and script["PAGE"].read_text(encoding="utf-8") == script["page"](entries)
    simulated = [row.name for row in SITUATIONS if row.make and row is not CTG]
    for entry in entries:
        assert list(entry["simulated"]["rows"]) == simulated, "run benchmarks/stress.py run"
        assert (script["PICTURES"] / f"{entry['model']}.png").is_file()
