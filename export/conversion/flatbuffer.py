"""Editing a converted model: a batch that can be resized, a small file, and the manifest."""

from __future__ import annotations

from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from data_prep.record import Array
from export.tflite_file import IDENTIFIER, METADATA_NAME, operator_name, tensor_name
from zoo.manifest import Manifest

_DTYPES = {
    schema.TensorType.FLOAT32: "<f4",
    schema.TensorType.FLOAT16: "<f2",
    schema.TensorType.INT8: "i1",
    schema.TensorType.INT16: "<i2",
    schema.TensorType.INT32: "<i4",
    schema.TensorType.INT64: "<i8",
}
_ALIGNMENT = 16


def unpack(content: bytes) -> Any:
    return schema.ModelT.InitFromPackedBuf(content)


def pack(model: Any, manifest: Manifest) -> bytes:
    """The file, with `manifest` and a signature. Every buffer is aligned for SIMD loads."""
    text = np.frombuffer(manifest.to_json(compact=True).encode(), np.uint8)
    entry = schema.MetadataT()
    entry.name, entry.buffer = METADATA_NAME, len(model.buffers)
    model.metadata, plain = [entry, *_standard_metadata(model)], model.buffers
    model.signatureDefs = [_signature(model.subgraphs[0])]
    model.buffers = [_AlignedBuffer(data) for data in (*(buffer.data for buffer in plain), text)]
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=IDENTIFIER)
    model.buffers = plain
    return bytes(builder.Output())


def constant(model: Any, tensor: Any) -> Array | None:
    data = model.buffers[tensor.buffer].data
    if data is None or len(data) == 0:
        return None
    return np.frombuffer(bytes(data), _DTYPES[tensor.type]).reshape(tensor.shape)


def set_constant(model: Any, tensor: Any, values: Array) -> None:
    """Give the tensor a buffer of its own: the converter shares buffers that are equal."""
    buffer = schema.BufferT()
    buffer.data = np.frombuffer(values.astype(_DTYPES[tensor.type]).tobytes(), np.uint8)
    tensor.buffer = len(model.buffers)
    model.buffers.append(buffer)


def peak_tensor_bytes(model: Any) -> int:
    """The most bytes that the tensors which are not constants hold at any one operator."""
    graph = model.subgraphs[0]
    uses = [graph.inputs, *([*op.inputs, *op.outputs] for op in graph.operators), graph.outputs]
    live = np.zeros(len(uses), np.int64)
    for index, tensor in enumerate(graph.tensors):
        moments = [moment for moment, used in enumerate(uses) if index in used]
        if moments and model.buffers[tensor.buffer].data is None:
            size = np.prod(tensor.shape) * np.dtype(_DTYPES.get(tensor.type, "i1")).itemsize
            live[moments[0] : moments[-1] + 1] += int(size)
    return int(live.max())


def free_batch(model: Any) -> None:
    """Let reshapes and slices follow the batch size, which the converter wrote into them as 1."""
    graph = model.subgraphs[0]
    for operator in graph.operators:
        name = operator_name(model, operator)
        if name == "STRIDED_SLICE" and not operator.builtinOptions.shrinkAxisMask & 1:
            if graph.tensors[operator.inputs[0]].shape[0] == 1:
                operator.builtinOptions.endMask |= 1
        elif name == "RESHAPE" and len(operator.inputs) > 1:
            target = graph.tensors[operator.inputs[1]]
            shape = graph.tensors[operator.outputs[0]].shape
            if len(shape) and constant(model, target) is not None:
                set_constant(model, target, np.array([-1, *shape[1:]]))


def strip(model: Any) -> None:
    """Drop what no interpreter reads: inner names, and all that nothing refers to."""
    graph = model.subgraphs[0]
    lists = [graph.inputs, graph.outputs]
    lists += [indices for op in graph.operators for indices in (op.inputs, op.outputs)]
    used = sorted({int(index) for indices in lists for index in indices} - {-1})
    renumbered = {old: new for new, old in enumerate(used)} | {-1: -1}
    graph.tensors = [graph.tensors[index] for index in used]
    for owner in (graph, *graph.operators):
        owner.inputs = [renumbered[index] for index in owner.inputs]
        owner.outputs = [renumbered[index] for index in owner.outputs]

    codes = sorted({operator.opcodeIndex for operator in graph.operators})
    model.operatorCodes = [model.operatorCodes[index] for index in codes]
    for operator in graph.operators:
        operator.opcodeIndex = codes.index(operator.opcodeIndex)

    buffers, places = [schema.BufferT()], {b"": 0}
    for tensor in graph.tensors:
        buffer = model.buffers[tensor.buffer]
        data = b"" if buffer.data is None else bytes(buffer.data)
        if data not in places:
            places[data] = len(buffers)
            buffers.append(buffer)
        tensor.name, tensor.buffer = None, places[data]
        if tensor.quantization is not None and tensor.quantization.scale is None:
            tensor.quantization = None
    model.metadata = _standard_metadata(model)
    for entry in model.metadata:
        buffers.append(model.buffers[entry.buffer])
        entry.buffer = len(buffers) - 1
    model.buffers, model.signatureDefs, model.description = buffers, None, None
    for side, indices in ("input", graph.inputs), ("output", graph.outputs):
        for at, index in enumerate(indices):
            graph.tensors[index].name = tensor_name(side, at)


def _standard_metadata(model: Any) -> list[Any]:
    return [entry for entry in model.metadata or [] if entry.name != METADATA_NAME]


def _signature(graph: Any) -> Any:
    def tensors(side: str, indices: list[int]) -> list[Any]:
        maps = [schema.TensorMapT() for _ in indices]
        for at, index in enumerate(indices):
            maps[at].name, maps[at].tensorIndex = tensor_name(side, at), int(index)
        return maps

    signature = schema.SignatureDefT()
    signature.signatureKey = "serving_default"
    signature.inputs = tensors("input", graph.inputs)
    signature.outputs = tensors("output", graph.outputs)
    return signature


class _AlignedBuffer:
    """The generated Python packer ignores the schema's alignment of buffers."""

    def __init__(self, data: Any) -> None:
        self._data = b"" if data is None else bytes(data)

    def Pack(self, builder: Any) -> int:
        if self._data:
            builder.Prep(_ALIGNMENT, len(self._data))
            vector = builder.CreateByteVector(self._data)
        schema.BufferStart(builder)
        if self._data:
            schema.BufferAddData(builder, vector)
        return int(schema.BufferEnd(builder))
