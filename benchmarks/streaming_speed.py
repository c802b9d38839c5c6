"""How fast the streaming models' int8 files are on one core, stage by stage and as a whole.

    OMP_NUM_THREADS=1 taskset -c 0 python benchmarks/streaming_speed.py

Use an idle machine. Writes the table in docs/streaming-scores.md.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from doc_tables import write_tables
from leaderboard import markdown_table, processor
from streaming_scores import MODELS, PAGE

from data_prep.formats.wfdb_files import write_record
from data_prep.record import Record
from data_prep.simulator import simulate
from export import harness
from export.runtimes.litert import LiteRtRunner
from zoo.step import run_piece

HOUR_S = 3600
REPEATS = 5
WHOLE = "**Samples to beats and rates**"


def times_s(name: str, record: Record, header: Path) -> Counter[str]:
    model, spent = harness.load(name), Counter[Any]()
    assert model.file is not None

    def timed(stage: str, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = call(*arguments, **options)
        spent[stage] += time.perf_counter() - start
        return result

    view = model.detector.view.open(record.fs, len(record.leads))
    runner, decoder = LiteRtRunner(model.file), model.detector.decoder.open()
    for start in range(0, len(record.signal), 2**15):
        for piece in timed("View", view.push, record.signal[start : start + 2**15].astype(float)):
            outputs = timed("Network, with its state and memory", run_piece, runner, piece)
            timed("Decoder", decoder.push, piece, outputs)
    timed(WHOLE, model.detect, record.signal, record.fs)
    command = [sys.executable, "-m", "fetalzoo", "run", str(header), "--model", name]
    command += ["--out", tempfile.mkdtemp(dir=header.parent)]
    timed("`fetalzoo run` on one minute", subprocess.run, command, check=True, capture_output=True)
    return spent


def main() -> None:
    record = simulate(0, HOUR_S).record
    with tempfile.TemporaryDirectory() as folder:
        header = write_record(simulate(0).record, Path(folder))
        # In turn, so that a slow spell of the machine falls on both.
        runs = [{name: times_s(name, record, header) for name in MODELS} for _ in range(REPEATS)]
    best = {
        stage: [min(run[name][stage] for run in runs) for name in MODELS]
        for stage in runs[0][MODELS[0]]
    }
    rows = [[stage, *(f"{seconds:.2f}" for seconds in each)] for stage, each in best.items()]
    text = markdown_table(["Seconds", *(f"`{name}`" for name in MODELS)], rows)
    new_s, old_s = best[WHOLE]
    text += f"\n\nOn {processor()}, `{MODELS[0]}` has {old_s / new_s:.2f} of the older one's speed."
    print(text)
    write_tables(PAGE, {"speed": text})


if __name__ == "__main__":
    main()
