"""Reading an exported file: its manifest, its inputs and outputs, and its operators."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from data_prep.errors import InputError
from data_prep.record import Array
from zoo.manifest import Export, Manifest

METADATA_NAME = b"fetalzoo"
IDENTIFIER = b"TFL3"


@cache
def _limits(dtype: Any) -> tuple[np.float32, np.float32]:
    return np.float32(np.iinfo(dtype).min), np.float32(np.iinfo(dtype).max)


@dataclass(frozen=True)
class Port:
    """An input or output tensor. A scale of 0 means that it holds floats."""

    index: int
    shape: tuple[int, ...]
    dtype: Any
    scale: float
    zero_point: int

    @staticmethod
    def of(details: dict[str, Any]) -> Port:
        shape = tuple(map(int, details["shape"]))
        return Port(details["index"], shape, details["dtype"], *details["quantization"])

    def encode(self, values: Array) -> Array:
        if not self.scale:
            return np.ascontiguousarray(values, self.dtype)
        steps = np.multiply(values, 1 / self.scale, dtype=np.float32, order="C")
        np.rint(steps, out=steps)
        steps += self.zero_point
        least, most = _limits(self.dtype)
        np.minimum(np.maximum(steps, least, out=steps), most, out=steps)
        return np.asarray(steps.astype(self.dtype))

    def decode(self, stored: Array) -> Array:
        if not self.scale:
            return stored
        return (stored.astype(np.float32) - self.zero_point) * self.scale

    def zeros(self) -> Array:
        return np.full(self.shape, self.zero_point, self.dtype)


@dataclass(frozen=True, eq=False)
class TfliteFile:
    """Inputs are `[input, *state]` and outputs `[output, *state]`, in the file's own order."""

    content: bytes
    manifest: Manifest
    inputs: list[Port]
    outputs: list[Port]

    @staticmethod
    def read(path: Path) -> TfliteFile:
        with path.open("rb") as file:
            if file.read(8)[4:] != IDENTIFIER:
                raise InputError(
                    f"{path} is not a TFLite file. Give a .tflite from `fetalzoo export`, "
                    "a trained folder or a zoo name."
                )
        return TfliteFile.parse(path.read_bytes(), path)

    @staticmethod
    def parse(content: bytes, source: str | Path = "the exported model") -> TfliteFile:
        try:
            interpreter = Interpreter(model_content=content)  # Verifies the whole flatbuffer.
            text = _metadata(content)
        except (ValueError, RuntimeError, struct.error) as error:
            raise InputError(
                f"{source} is truncated or damaged: LiteRT cannot read it. Copy or export it again."
            ) from error
        manifest = None if text is None else Manifest.from_json(text, source)
        if manifest is None or manifest.export is None:
            raise InputError(
                f"{source} is a TFLite model that fetalzoo did not export: it has no manifest to "
                "say how to prepare its input. Make one with `fetalzoo export`."
            )
        if custom := _custom_operators(content):
            raise InputError(
                f"{source} has the custom operator {custom[0]!r}, which only its own device can "
                "run. Give the file that `fetalzoo export` wrote, before Vela or another compiler "
                "changed it. The firmware folder's PORTING.md says how to use an accelerator."
            )
        inputs = [Port.of(details) for details in interpreter.get_input_details()]
        outputs = [Port.of(details) for details in interpreter.get_output_details()]
        return TfliteFile(content, manifest, inputs, outputs)

    @property
    def export(self) -> Export:
        assert self.manifest.export is not None
        return self.manifest.export

    @property
    def operators(self) -> list[str]:
        """The builtin operators that it uses, by name."""
        model = schema.ModelT.InitFromPackedBuf(self.content)
        used = {operator_name(model, op) for graph in model.subgraphs for op in graph.operators}
        return sorted(used)


def operator_name(model: Any, operator: Any) -> str:
    code = model.operatorCodes[operator.opcodeIndex]
    number = max(code.builtinCode, code.deprecatedBuiltinCode)
    return str(next(key for key, value in vars(schema.BuiltinOperator).items() if value == number))


def _custom_operators(content: bytes) -> list[str]:
    model = schema.Model.GetRootAs(content)
    codes = map(model.OperatorCodes, range(model.OperatorCodesLength()))
    return [
        (code.CustomCode() or b"").decode(errors="replace")
        for code in codes
        if max(code.BuiltinCode(), code.DeprecatedBuiltinCode()) == schema.BuiltinOperator.CUSTOM
    ]


def tensor_name(side: str, position: int) -> str:
    """The name in the file and in its signature. `side` is "input" or "output"."""
    return f"{'state' if side == 'input' else 'next'}{position}" if position else side


def _metadata(content: bytes) -> bytes | None:
    model = schema.Model.GetRootAs(content)
    for entry in map(model.Metadata, range(model.MetadataLength())):
        if entry.Name() == METADATA_NAME and entry.Buffer() < model.BuffersLength():
            return bytes(model.Buffers(entry.Buffer()).DataAsNumpy())
    return None
