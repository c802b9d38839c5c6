"""A trained model's step graph to a TFLite flatbuffer."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from export.conversion import flatbuffer
from export.conversion.exact_rounding import align_rounding
from export.conversion.saturation import narrow_before_sigmoids
from export.conversion.state_scales import tie_state_scales
from export.native_log import silenced
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import TfliteFile
from zoo.manifest import Export
from zoo.step import StepGraph
from zoo.trained import TrainedModel

QUANTS = ("int8", "int16x8", "float16", "float32")


def to_tflite(trained: TrainedModel, export: Export | None = None) -> TfliteFile:
    """Convert, with no check of the result: `export_model` makes that."""
    export = export or Export(trained.detector.default_quant)
    graph, calibration = trained.graph, trained.calibration()
    converted = _convert(graph, calibration, export.quant)
    stateful = len(graph.input_shapes) > 1

    def finished(batchable: bool) -> TfliteFile:
        model = flatbuffer.unpack(converted)
        if stateful and export.quant.startswith("int"):
            tie_state_scales(model)
        if export.quant == "int8":
            narrow_before_sigmoids(model)
        if stateful and export.quant == "int8":
            align_rounding(model)
        if batchable:
            flatbuffer.free_batch(model)
        if len(model.subgraphs) == 1:
            flatbuffer.strip(model)
        manifest = replace(trained.manifest, export=replace(export, batchable=batchable))
        return TfliteFile.parse(flatbuffer.pack(model, manifest))

    with silenced():
        plain = finished(batchable=False)
        if not stateful and _agree(plain, batched := finished(batchable=True), calibration[:24, 0]):
            return batched
    return plain


def _convert(graph: StepGraph, calibration: Array, quant: str) -> bytes:
    import tensorflow as tf
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    specs = [tf.TensorSpec(shape) for shape in graph.input_shapes]
    function = tf.function(graph, autograph=False).get_concrete_function(*specs)
    with silenced(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Frozen first: the converter does not find the variables of a Keras 3 model.
        frozen = convert_variables_to_constants_v2(function)
        converter: Any = tf.lite.TFLiteConverter.from_concrete_functions([frozen])
        if quant != "float32":
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
        if quant == "float16":
            converter.target_spec.supported_types = [tf.float16]
        elif quant != "float32":
            sets = tf.lite.OpsSet
            operators, dtype = {
                "int8": (sets.TFLITE_BUILTINS_INT8, tf.int8),
                "int16x8": (
                    sets.EXPERIMENTAL_TFLITE_BUILTINS_ACTIVATIONS_INT16_WEIGHTS_INT8,
                    tf.int16,
                ),
            }[quant]
            converter.target_spec.supported_ops = [operators]
            converter.inference_input_type = converter.inference_output_type = dtype
            converter.representative_dataset = lambda: _feeds(graph, calibration)
        try:
            return bytes(converter.convert())
        except Exception as error:  # The converter's own error class is private.
            raise InputError(
                f"This network cannot be converted to {quant}. Try another --quant. "
                f"The converter said: {str(error).strip()[:600]}"
            ) from error


def _feeds(graph: StepGraph, calibration: Array) -> Iterator[list[Array]]:
    """Each calibration row, with the state that the rows before it lead to."""
    for run in calibration:
        state = graph.zero_state()
        for row in run:
            yield [row.reshape(graph.input_shapes[0]), *state]
            if state:
                _, state = graph.advance(row[None], state)


def _agree(plain: TfliteFile, batched: TfliteFile, rows: Array) -> bool:
    expected = LiteRtRunner(plain).run(rows)
    try:
        return bool(np.allclose(LiteRtRunner(batched, 5).run(rows), expected, atol=1e-5))
    except (RuntimeError, ValueError):
        return False
