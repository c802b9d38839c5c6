"""The TFLite Micro interpreter, built for this computer (the `micro` extra)."""

from __future__ import annotations

import re
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from export.tflite_file import TfliteFile

_ROOMY_ARENA_BYTES = 64 * 2**20
_PROBE = Path(__file__).with_name("micro_probe.py")


@dataclass(frozen=True)
class MicroFit:
    """The arena that a file needs in TFLite Micro, or what stops it from running there."""

    arena_bytes: int | None
    obstacle: str | None = None


def is_installed() -> bool:
    return find_spec("tflite_micro") is not None


def probe(content: bytes) -> MicroFit:
    """Try a file in a child process: Micro reports only on standard error, and may abort."""
    if not is_installed():
        raise InputError(
            "The micro runtime needs TFLite Micro. Install it: pip install --pre tflite-micro"
        )
    return _probed(content)


@lru_cache(maxsize=4)
def _probed(content: bytes) -> MicroFit:
    command = [sys.executable, "-P", str(_PROBE), str(_ROOMY_ARENA_BYTES)]
    child = subprocess.run(command, input=content, capture_output=True)
    said = (child.stdout + child.stderr).decode(errors="replace")
    if child.returncode == 0 and (total := re.search(r"least arena is (\d+) bytes", said)):
        return MicroFit(int(total[1]))
    if missing := re.search(r"op for builtin opcode '(\w+)'", said):
        return MicroFit(None, f"it has no {missing[1]} operator")
    if refused := re.search(r"Node (\w+) \(number \w+\) failed", said):
        return MicroFit(None, f"its {refused[1]} operator does not take this model's tensors")
    return MicroFit(None, (said.strip() or f"it stopped with status {child.returncode}")[:300])


def arena_bytes(file: TfliteFile) -> int:
    fit = probe(file.content)
    if fit.arena_bytes is None:
        raise InputError(
            f"TFLite Micro cannot run this {file.export.quant} {file.manifest.name} model: "
            f"{fit.obstacle}. Export with another --quant, or use --runtime litert."
        )
    return fit.arena_bytes


class MicroRunner:
    def __init__(self, file: TfliteFile) -> None:
        from tflite_micro import runtime

        self._file = file
        self._interpreter = runtime.Interpreter.from_bytes(file.content, None, _ROOMY_ARENA_BYTES)
        self.reset()

    def reset(self) -> None:
        self._state = [port.zeros() for port in self._file.inputs[1:]]

    def run(self, inputs: Array) -> Array:
        first, last = self._file.inputs[0], self._file.outputs[0]
        outputs = np.empty((len(inputs), *last.shape[1:]), last.dtype)
        for at, row in enumerate(first.encode(inputs).reshape(len(inputs), *first.shape)):
            for index, tensor in enumerate([row, *self._state]):
                self._interpreter.set_input(tensor, index)
            self._interpreter.invoke()
            results = map(self._interpreter.get_output, range(len(self._file.outputs)))
            output, *self._state = (np.array(result) for result in results)
            outputs[at] = output[0]
        return last.decode(outputs)
