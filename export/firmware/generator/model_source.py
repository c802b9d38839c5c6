"""What TFLite Micro needs to run any exported model, and vectors to check a port by."""

from __future__ import annotations

import math

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from export.firmware.generator import c_text
from export.runtimes import micro
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import Port, TfliteFile
from zoo.step import pieces_of, run_piece

GOLDEN_VALUES = 8000
"""About how many input values the golden steps hold in all."""
_SPELLINGS = {"2D": "2D", "LSTM": "LSTM", "PADV2": "PadV2", "MATMUL": "MatMul", "CUMSUM": "CumSum"}


def model_sources(file: TfliteFile, arena_bytes: int | None) -> dict[str, str]:
    methods = ["Add" + "".join(map(_spelt, name.split("_"))) for name in file.operators]
    calls = " && \\\n     ".join(f"(resolver).{method}() == kTfLiteOk" for method in methods)
    body = [
        _defines(NAME=file.manifest.name, QUANT=file.export.quant, BYTES=len(file.content)),
        "extern const unsigned char fz_model[FZ_MODEL_BYTES]; /* Aligned to 16 bytes. */",
        "/* real = (stored - zero point) * scale. A scale of 0 marks floats. See TENSORS.md. */",
        _port("INPUT", file.inputs[0]),
        _port("OUTPUT", file.outputs[0]),
        "/* State n is input n and output n. Start it at its zero point, and after each step copy\n"
        " * the output to the input. n counts from 1.\n */\n"
        + _defines(STATES=len(file.inputs) - 1),
        *(_port(f"STATE{at}", port) for at, port in enumerate(file.inputs[1:], 1)),
        "/* For a tflite::MicroMutableOpResolver<FZ_MODEL_OPERATORS>. True on success. */\n"
        + _defines(OPERATORS=len(methods))
        + f"\n#define FZ_MODEL_ADD_OPERATORS(resolver) \\\n    ({calls})",
        "/* FZ_MODEL_ARENA_BYTES is missing: TFLite Micro did not run this file at export. */"
        if arena_bytes is None
        else "/* The least that worked with the reference kernels on a desktop. Others differ. */\n"
        + _defines(ARENA_BYTES=arena_bytes),
    ]
    aligned = (
        "#if defined(__GNUC__)\n__attribute__((aligned(16)))\n"
        "#elif defined(_MSC_VER)\n__declspec(align(16))\n#else\n_Alignas(16)\n#endif\n"
        "const unsigned char fz_model[FZ_MODEL_BYTES]"
    )
    content = c_text.initialiser(aligned, (f"0x{byte:02x}" for byte in file.content))
    return {
        "fz_model.h": c_text.header("fz_model.h", ["<stdint.h>"], body),
        "fz_model.c": c_text.source(['#include "fz_model.h"', content]),
    }


def golden_sources(file: TfliteFile, in_micro: bool) -> dict[str, str]:
    rows = _golden_rows(file)
    inputs = file.inputs[0].encode(rows)
    outputs = _micro_outputs(file, rows) if in_micro else _reference_outputs(file, inputs)
    arrays = {
        "const fz_model_input fz_golden_inputs[FZ_GOLDEN_STEPS * FZ_MODEL_INPUT_SIZE]": inputs,
        "const fz_model_output fz_golden_outputs[FZ_GOLDEN_STEPS * FZ_MODEL_OUTPUT_SIZE]": outputs,
    }
    origin = "TFLite Micro" if in_micro else "LiteRT's reference kernels"
    body = [
        f"/* Consecutive steps from a fresh state, with the outputs of {origin}. */\n"
        + c_text.define("FZ_GOLDEN_STEPS", len(rows)),
        "\n".join(f"extern {declaration};" for declaration in arrays),
    ]
    definitions = [c_text.array(*pair) for pair in arrays.items()]
    return {
        "fz_golden.h": c_text.header("fz_golden.h", ['"fz_model.h"'], body),
        "fz_golden.c": c_text.source(['#include "fz_golden.h"', "#include <math.h>", *definitions]),
    }


def _spelt(word: str) -> str:
    return _SPELLINGS.get(word, word.capitalize())


def _defines(**values: float | str) -> str:
    return "\n".join(c_text.define(f"FZ_MODEL_{name}", value) for name, value in values.items())


def _port(name: str, port: Port) -> str:
    values = {"SIZE": math.prod(port.shape), "SCALE": port.scale, "ZERO_POINT": port.zero_point}
    shape = " x ".join(map(str, port.shape))
    return (
        f"typedef {c_text.type_name(port.dtype)} fz_model_{name.lower()}; /* {shape} */\n"
        + _defines(**{f"{name}_{key}": value for key, value in values.items()})
    )


def _golden_rows(file: TfliteFile) -> Array:
    """Inputs from a simulated recording, or noise if the view takes nothing from that."""
    from data_prep.simulator import simulate

    shape = file.inputs[0].shape
    count = min(max(GOLDEN_VALUES // math.prod(shape), 2), 16)
    try:
        pieces = pieces_of(file.manifest.detector().view, simulate(0, 20.0).record)
    except InputError:
        pieces = []
    for piece in pieces:
        rows = piece.inputs
        if piece.feedback is not None:
            # Only a run fills in the rows that are fed back, and they start nearly empty.
            run_piece(LiteRtRunner(file), piece)
            rows = rows[-count:]
        if len(rows) >= count:
            return np.reshape(rows[:count], (count, *shape))
    return np.random.default_rng(0).normal(size=(count, *shape))


def _micro_outputs(file: TfliteFile, rows: Array) -> Array:
    return file.outputs[0].encode(micro.MicroRunner(file).run(rows))


def _reference_outputs(file: TfliteFile, inputs: Array) -> Array:
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    interpreter = Interpreter(
        model_content=file.content, experimental_op_resolver_type=OpResolverType.BUILTIN_REF
    )
    interpreter.allocate_tensors()
    outputs, state = [], [port.zeros() for port in file.inputs[1:]]
    for row in inputs:
        for port, tensor in zip(file.inputs, [row, *state], strict=True):
            interpreter.set_tensor(port.index, tensor)
        interpreter.invoke()
        output, *state = (interpreter.get_tensor(port.index) for port in file.outputs)
        outputs.append(output)
    return np.array(outputs)
