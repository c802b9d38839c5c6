"""How fast stream_cnn's int8 path is on one core, stage by stage and as a whole command.

OMP_NUM_THREADS=1 taskset -c 0 python benchmarks/stream_cnn_speed.py [MODEL]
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

from ai_edge_litert.interpreter import Interpreter

from data_prep.formats.wfdb_files import write_record
from data_prep.record import Record
from data_prep.signal.gaps import GapFiller
from data_prep.simulator import simulate
from export import harness
from export.runtimes.litert import LiteRtRunner
from zoo.rates import RateTracker

HOUR_S = 3600
REPEATS = 3


def fastest(work: Callable[[], Any]) -> float:
    times_s = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def stage_times(model: harness.Model, record: Record) -> Counter[str]:
    assert model.file is not None
    spent: Counter[Any] = Counter()

    def timed(stage: str, call: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = call(*arguments)
        spent[stage] += time.perf_counter() - start
        return result

    gaps, view = GapFiller(), model.detector.view.open(record.fs, len(record.leads))
    runner, decoder, rates = LiteRtRunner(model.file), model.detector.decoder.open(), RateTracker()
    for start in range(0, len(record.signal), 2**15):
        block = timed("Gap repair", gaps.push, record.signal[start : start + 2**15].astype(float))
        for piece in timed("Resampling, filters, whitening", view.push, block):
            outputs = timed("Network, with quantising and state", runner.run, piece.inputs)
            timed("Rates", rates.push, timed("Decoder", decoder.push, piece, outputs))
    return spent


def bare_network_s(model: harness.Model) -> float:
    assert model.file is not None
    interpreter = Interpreter(model_content=model.file.content, num_threads=1)
    interpreter.allocate_tensors()
    return fastest(lambda: [interpreter.invoke() for _ in range(HOUR_S)])


def command_s(model: str, runtime: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        header = write_record(simulate(0).record, Path(folder))
        command = [sys.executable, "-m", "fetalzoo", "run", str(header), "--model", model]
        command += ["--runtime", runtime, "--out"]
        return fastest(
            lambda: subprocess.run(
                [*command, tempfile.mkdtemp(dir=folder)], check=True, capture_output=True
            )
        )


def main(name: str = "stream_cnn") -> None:
    model, record = harness.load(name), simulate(0, HOUR_S).record
    total_s = fastest(lambda: model.detect(record.signal, record.fs))
    stages = stage_times(model, record)
    print("| One hour, 4 leads, 1 kHz | Seconds | Share |\n|---|--:|--:|")
    for stage, seconds in stages.items():
        print(f"| {stage} | {seconds:.2f} | {seconds / stages.total():.0%} |")
    print(f"| **`detect`, whole** | **{total_s:.2f}** | **{HOUR_S / total_s:,.0f} x real time** |")
    print(f"| The bare network | {bare_network_s(model):.2f} | |\n")
    litert_s, keras_s = command_s(name, "litert"), command_s(name, "keras")
    print(
        f"`fetalzoo run` on 60 s takes {litert_s:.2f} s, and {keras_s:.1f} s with "
        f"`--runtime keras`: {keras_s / litert_s:.0f} times as long."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
