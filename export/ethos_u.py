"""What Arm's Vela compiler expects of a file on an Ethos-U55 (the `vela` extra)."""

from __future__ import annotations

import csv
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from export.tflite_file import TfliteFile

_SYSTEM = (
    *("--accelerator-config", "ethos-u55-128", "--config", "Arm/vela.ini"),
    *("--system-config", "Ethos_U55_High_End_Embedded", "--memory-mode", "Shared_Sram"),
)


def estimate(file: TfliteFile) -> dict[str, Any]:
    """Figures for one step of the network alone, or a `note` that says why there are none."""
    if find_spec("ethosu") is None:
        return {"note": "For an estimate: pip install ethos-u-vela"}
    with tempfile.TemporaryDirectory(prefix="fetalzoo-") as folder:
        Path(folder, "model.tflite").write_bytes(file.content)
        command = [sys.executable, "-P", "-m", "ethosu.vela", "model.tflite", *_SYSTEM]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        summaries = list(Path(folder).glob("output/*summary*.csv"))
        counts = dict(re.findall(r"(CPU|NPU) operators = (\d+)", done.stdout))
        if done.returncode != 0 or not summaries or len(counts) != 2:
            return {"note": f"Vela failed: {(done.stderr or done.stdout).strip()[-200:]}"}
        (row,) = csv.DictReader(summaries[0].read_text("utf-8").splitlines())
    if counts["NPU"] == "0":
        return {"note": f"No operator of this {file.export.quant} file runs on the NPU."}
    return {
        "cycles_per_step": round(float(row["cycles_total"])),
        "sram_bytes": round(1024 * float(row["sram_memory_used"])),
        "flash_bytes": round(1024 * float(row["off_chip_flash_memory_used"])),
        "npu_operators": int(counts["NPU"]),
        "cpu_operators": int(counts["CPU"]),
        "note": "Vela's estimate for 128 MACs a cycle: only the network's NPU part, not a board",
    }
