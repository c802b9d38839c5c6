"""What a model costs in a runtime: size, memory, delay and time."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Record
from data_prep.simulator import SCENARIOS, simulate
from export import ethos_u
from export.conversion import flatbuffer
from export.harness import Model, load
from export.runtimes import micro


def profile(
    model: str | Path, runtime: str = "litert", *, duration_s: float = 60.0, block_s: float = 0.1
) -> dict[str, Any]:
    """Measure on a simulated 4-lead 1 kHz recording, pushed in blocks of `block_s`."""
    if not (5 <= duration_s <= 3600 and 0.001 <= block_s <= duration_s):
        raise InputError(
            f"Cannot profile {duration_s:g} s in blocks of {block_s:g} s. Give 5 to 3600 s, "
            "and blocks from 0.001 s up to that length."
        )
    loaded = load(model, runtime)
    # Clean, so that even a weak model finds beats whose delay can be measured.
    record = simulate(0, duration_s, scenario=SCENARIOS["clean"]).record
    figures: dict[str, Any] = {
        "name": loaded.detector.name,
        "runtime": runtime,
        "quant": loaded.file.export.quant if loaded.file else "float32",
        "model_bytes": len(loaded.file.content) if loaded.file else loaded.path.stat().st_size,
        "latency_s": loaded.detector.view.latency_s,
        "duration_s": duration_s,
    }
    if runtime == "cortex-m4":
        from export.firmware.emulator import cortex_m4

        assert loaded.file is not None
        figures |= cortex_m4.profile(loaded.file, record)
    else:
        loaded.detect(record.signal[: round(5 * record.fs)], record.fs)  # Lazy imports and tracing.
        figures |= _timings(loaded, record, block_s) | _memory(loaded)
    if loaded.file is not None:
        figures["ethos_u55_estimate"] = ethos_u.estimate(loaded.file)
    return figures


def _timings(model: Model, record: Record, block_s: float) -> dict[str, Any]:
    size = round(block_s * record.fs)
    blocks = [record.signal[at : at + size] for at in range(0, len(record.signal), size)]
    monitor = model.stream(record.fs, record.signal.shape[1])
    costs_s, waits_s = [], []
    for block in [*blocks, None]:
        started = time.process_time()
        update = monitor.flush() if block is None else monitor.push(block)
        costs_s.append(time.process_time() - started)
        waits_s += list(monitor.duration_s - update.time_s)
    started = time.process_time()
    model.detect(record.signal, record.fs)
    offline_s = time.process_time() - started
    percentiles = np.percentile(1000 * np.array(costs_s), [50, 95, 99, 100]).tolist()
    return {
        "block_s": block_s,
        "block_ms": dict(zip(("p50", "p95", "p99", "max"), percentiles, strict=True)),
        "real_time_factor": record.duration_s / sum(costs_s),
        "offline_real_time_factor": record.duration_s / offline_s,
        "measured_latency_s": float(max(waits_s)) if waits_s else None,
    }


def _peak_process_bytes() -> int | None:
    try:
        import resource
    except ImportError:  # Windows has none.
        return None
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _memory(model: Model) -> dict[str, Any]:
    process_bytes = _peak_process_bytes()
    figures: dict[str, Any] = {"process_bytes": process_bytes}
    if model.file is None:
        return figures | {"ram_bytes": process_bytes, "ram_counts": "the whole process"}
    if model.runtime == "micro":
        arena = micro.arena_bytes(model.file)
        return figures | {"ram_bytes": arena, "arena_bytes": arena, "ram_counts": "the Micro arena"}
    live = flatbuffer.peak_tensor_bytes(flatbuffer.unpack(model.file.content))
    return figures | {"ram_bytes": live, "ram_counts": "the tensors in use at once"}
