"""Pruning and quantisation-aware training with tensorflow-model-optimization.

That library takes only tf_keras models, and no Conv1D. So a Keras 3 network gets a twin here:
its convolutions and dense layers become tf_keras layers, with batch normalisation folded in as in
the exported file, and its other layers are called as they are. No other module imports tf_keras.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np
import tensorflow as tf
import tf_keras

from data_prep.errors import InputError
from data_prep.record import Array

# The import sets this variable, which would change `tf.keras` in every child process.
_legacy_setting = os.environ.get("TF_USE_LEGACY_KERAS")
import tensorflow_model_optimization as tfmot  # noqa: E402

if _legacy_setting is None:
    os.environ.pop("TF_USE_LEGACY_KERAS", None)
else:
    os.environ["TF_USE_LEGACY_KERAS"] = _legacy_setting

_WEIGHTED = (keras.layers.Dense, keras.layers.Conv1D, keras.layers.Conv2D)
_KEEPS_SCALE = ("ZeroPadding", "Cropping", "Reshape", "Flatten", "Dropout", "MaxPooling")
_PRUNING_ROUNDS = 20
_SMALLEST_PRUNED = 256
"""Kernels with fewer weights stay dense: zeros there save nothing and cost the most."""


@dataclass
class _Node:
    layer: Any
    sources: list[int]
    """Earlier nodes; -1 is the network's input."""
    norm: Any = None
    """The batch normalisation that is folded into this layer."""


class Twin:
    """A tf_keras `model` that computes what `network` does. `write_back` returns its weights."""

    def __init__(self, network: keras.Model) -> None:
        self._network = network
        self._nodes = _folded(_nodes_of(network))
        self._masks: list[tuple[Any, Any]] = []
        self._cores: dict[int, Any] = {}
        self.model = self._assemble(lambda at, layer: layer)
        # Kept here because a quantising wrapper puts a tensor in the place of its layer's kernel.
        self._weights = {at: list(core.weights) for at, core in self._cores.items()}
        self.after_step: Callable[[], None] = self._constrain
        """To be called after each step of training."""

    def prune(self, share: float, steps: int) -> None:
        """Make `model` zero the smallest weights of each kernel, gradually over `steps` steps."""
        sparsity = tfmot.sparsity.keras
        every = max(int(0.6 * steps) // _PRUNING_ROUNDS, 1)
        end = every * max(min(_PRUNING_ROUNDS, steps - 1), 1)
        schedule = sparsity.PolynomialDecay(0.0, share, 0, end, frequency=every)
        wrappers = []

        def wrap(at: int, layer: Any) -> Any:
            if at not in self._cores or layer.kernel.shape.num_elements() < _SMALLEST_PRUNED:
                return layer
            wrappers.append(sparsity.prune_low_magnitude(layer, schedule))
            return wrappers[-1]

        self.model = self._assemble(wrap)
        if not wrappers:
            raise InputError("This network has no layer large enough to prune. Leave out --prune.")
        for wrapper in wrappers:
            wrapper.pruning_step.assign(1)
        self._masks = [(weight, mask) for w in wrappers for weight, mask, _ in w.pruning_vars]

        def count_step() -> None:
            for wrapper in wrappers:
                wrapper.pruning_step.assign_add(1)
            self._constrain()

        self.after_step = count_step

    def quantise(self, inputs: Array) -> None:
        """Make `model` round as int8 will, over the ranges that `inputs` reach. Zeros stay."""
        reached = self._assemble(lambda at, layer: layer, every_output=True)(inputs)
        ranges = {at - 1: (np.min(values), np.max(values)) for at, values in enumerate(reached)}
        unrounded = {len(self._nodes) - 1}  # The loss needs the last output as it is.
        for at, node in enumerate(self._nodes):
            if type(node.layer).__name__.startswith(_KEEPS_SCALE):
                unrounded.add(at)
            elif isinstance(node.layer, keras.layers.ReLU) and node.sources[0] >= 0:
                unrounded.add(node.sources[0])  # The converter fuses the two.

        def wrap(at: int, layer: Any) -> Any:
            rounding = _Int8(at in self._cores, None if at in unrounded else ranges[at])
            return tfmot.quantization.keras.QuantizeWrapperV2(layer, rounding)

        self.model = self._assemble(wrap)
        self.after_step = self._constrain

    def write_back(self) -> None:
        """Put the twin's weights into the Keras 3 network."""
        for at, weights in self._weights.items():
            layer, norm = self._nodes[at].layer, self._nodes[at].norm
            kernel, *bias = (weight.numpy() for weight in weights)
            layer.kernel.assign(kernel.reshape(layer.kernel.shape))
            if layer.use_bias:
                layer.bias.assign(bias[0] * (norm is None))
            if norm is not None:
                ones = np.ones_like(bias[0])
                norm.set_weights([ones, bias[0], 0 * ones, ones - norm.epsilon])

    def _constrain(self) -> None:
        """Keep to the network's own kernel constraints, and to the pruning masks."""
        for at, (kernel, *_) in self._weights.items():
            if (own := self._nodes[at].layer.kernel).constraint is not None:
                allowed = own.constraint(tf.reshape(kernel, own.shape))
                kernel.assign(tf.reshape(allowed, kernel.shape))
        for weight, mask in self._masks:
            weight.assign(weight * mask)

    def _assemble(self, wrap: Callable[[int, Any], Any], every_output: bool = False) -> Any:
        source = tf_keras.Input(self._network.inputs[0].shape[1:])
        tensors = {-1: wrap(-1, _Borrowed(lambda x, training: tf.identity(x)))(source)}
        for at, node in enumerate(self._nodes):
            x = [tensors[index] for index in node.sources]
            if type(node.layer) not in _WEIGHTED:
                tensors[at] = wrap(at, _borrow(node.layer))(x if len(x) > 1 else x[0])
                continue
            one_dimensional = isinstance(node.layer, keras.layers.Conv1D)
            y = _as_column(node.layer, x[0]) if one_dimensional else x[0]
            if at not in self._cores:
                self._cores[at] = _core(node, y)
            y = wrap(at, self._cores[at])(y)
            tensors[at] = y[:, :, 0] if one_dimensional else y
        outputs = list(tensors.values())
        return tf_keras.Model(source, outputs if every_output else outputs[-1])


def _nodes_of(network: keras.Model) -> list[_Node]:
    layers = [layer for layer in network.layers if not isinstance(layer, keras.layers.InputLayer)]
    if isinstance(network, keras.Sequential):
        return [_Node(layer, [at - 1]) for at, layer in enumerate(layers)]
    made_by, nodes = {id(network.inputs[0]): -1}, list[_Node]()
    for layer in layers:
        sources = [made_by.get(id(tensor)) for tensor in keras.tree.flatten(layer.input)]
        if None in sources:
            raise InputError(
                f"--qat and --prune need a network made of layers alone, and the input of "
                f"{layer.name} comes from something else. Export without them."
            )
        made_by[id(layer.output)] = len(nodes)
        nodes.append(_Node(layer, [source for source in sources if source is not None]))
    return nodes


def _folded(nodes: list[_Node]) -> list[_Node]:
    readers: dict[int, int] = defaultdict(int)
    for node in nodes:
        for source in node.sources:
            readers[source] += 1
    kept, place = list[_Node](), {-1: -1}
    for at, node in enumerate(nodes):
        layer, source = node.layer, node.sources[0]
        before = nodes[source].layer if source >= 0 else None
        if (
            isinstance(layer, keras.layers.BatchNormalization)
            and layer.center
            and layer.scale
            and isinstance(before, _WEIGHTED)
            and before.activation is keras.activations.linear
            and readers[source] == 1
        ):
            place[at] = place[source]
            kept[place[at]].norm = layer
        else:
            place[at] = len(kept)
            kept.append(_Node(layer, [place[index] for index in node.sources]))
    return kept


def _core(node: _Node, source: Any) -> Any:
    """The tf_keras layer for a convolution or dense layer, with its weights."""
    layer, kernel = node.layer, node.layer.kernel.numpy()
    bias = layer.bias.numpy() if layer.use_bias else np.zeros(kernel.shape[-1], np.float32)
    if node.norm is not None:
        gamma, beta, mean, variance = node.norm.get_weights()
        gain = gamma / np.sqrt(variance + node.norm.epsilon)
        kernel, bias = kernel * gain, (bias - mean) * gain + beta
    common = {"activation": layer.activation, "use_bias": layer.use_bias or node.norm is not None}
    if isinstance(layer, keras.layers.Dense):
        core = tf_keras.layers.Dense(layer.units, **common)
    else:
        core = tf_keras.layers.Conv2D(
            layer.filters,
            (*layer.kernel_size, 1)[:2],
            strides=(*layer.strides, 1)[:2],
            dilation_rate=(*layer.dilation_rate, 1)[:2],
            padding="valid" if layer.padding == "causal" else layer.padding,
            groups=layer.groups,
            **common,
        )
    core(source)
    core.set_weights([kernel.reshape(core.kernel.shape), bias][: len(core.weights)])
    return core


def _as_column(convolution: Any, x: Any) -> Any:
    if convolution.padding == "causal":
        past = convolution.dilation_rate[0] * (convolution.kernel_size[0] - 1)
        x = tf_keras.layers.ZeroPadding1D((past, 0))(x)
    return x[:, :, None]


def _borrow(layer: Any) -> Any:
    # A layer with weights stays as it is, so it must not update its statistics either.
    frozen = bool(layer.weights)
    return _Borrowed(lambda x, training: layer(x, training=bool(training) and not frozen))


class _Borrowed(tf_keras.layers.Layer):
    def __init__(self, function: Callable[[Any, Any], Any]) -> None:
        super().__init__()
        self._function = function

    @tf.autograph.experimental.do_not_convert
    def call(self, inputs: Any, training: Any = None) -> Any:
        return self._function(inputs, training)


class _Int8(tfmot.quantization.keras.QuantizeConfig):
    """TFLite's scheme: symmetric weights for each channel, one range for an output."""

    def __init__(self, has_kernel: bool, output_range: tuple[float, float] | None) -> None:
        self._has_kernel, self._output_range = has_kernel, output_range

    def get_weights_and_quantizers(self, layer: Any) -> list[tuple[Any, Any]]:
        quantizer = tfmot.quantization.keras.quantizers.LastValueQuantizer(
            num_bits=8, per_axis=True, symmetric=True, narrow_range=True
        )
        return [(layer.kernel, quantizer)] if self._has_kernel else []

    def set_quantize_weights(self, layer: Any, quantize_weights: list[Any]) -> None:
        if self._has_kernel:
            layer.kernel = quantize_weights[0]

    def get_output_quantizers(self, layer: Any) -> list[Any]:
        if self._output_range is None:
            return []
        low, high = min(self._output_range[0], 0.0), max(self._output_range[1], 1e-6)
        fixed = tfmot.quantization.keras.quantizers.FixedQuantizer
        return [fixed(8, float(low), float(high), narrow_range=False)]

    def get_activations_and_quantizers(self, layer: Any) -> list[Any]:
        return []

    def set_quantize_activations(self, layer: Any, quantize_activations: list[Any]) -> None:
        return None  # There are none: outputs are rounded after the activation.

    def get_config(self) -> dict[str, Any]:
        return {"has_kernel": self._has_kernel, "output_range": self._output_range}
