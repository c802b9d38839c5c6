import os

import numpy as np
import pytest
from toy_zoo import clean_records

from export.conversion import flatbuffer
from export.conversion.convert import export_model
from export.tflite_file import TfliteFile, operator_name

pytest_plugins = ["toy_zoo"]


def zero_share_of_largest_kernel(path):
    model = flatbuffer.unpack(path.read_bytes())
    graph = model.subgraphs[0]
    dense = [op for op in graph.operators if operator_name(model, op) == "FULLY_CONNECTED"]
    kernels = [flatbuffer.constant(model, graph.tensors[op.inputs[1]]) for op in dense]
    return np.mean(max(kernels, key=np.size) == 0)


@pytest.mark.parametrize("qat", [False, True])
def test_pruned_weights_are_zero_in_the_file(toy, tmp_path, qat):
    records, before = clean_records([10, 30]), toy.network.get_weights()
    plain = export_model(toy, tmp_path / "plain.tflite", records=records)
    pruned = export_model(toy, tmp_path / "pruned.tflite", prune=0.6, qat=qat, records=records)
    assert zero_share_of_largest_kernel(plain.path) < 0.1
    assert 0.599 < zero_share_of_largest_kernel(pruned.path) < 0.65
    assert pruned.gzip_bytes < 0.85 * plain.gzip_bytes
    assert "sim30" in TfliteFile.read(pruned.path).manifest.training.seen_records
    np.testing.assert_array_equal(toy.network.get_weights()[0], before[0])
    assert "TF_USE_LEGACY_KERAS" not in os.environ


def test_the_twin_folds_normalisation_rounds_like_int8_and_learns():
    import keras
    from keras import layers

    from export.conversion.tf_keras_bridge import Twin
    from zoo.training.loop import TrainingLoop

    rng = np.random.default_rng(0)
    source = keras.Input((20, 2))
    x = layers.Conv1D(4, 3, padding="causal", dilation_rate=2)(source)
    x = layers.ReLU()(layers.BatchNormalization()(x))
    x = layers.Add()([x, layers.Conv1D(4, 3, padding="same")(x)])
    network = keras.Model(source, layers.Dense(1)(layers.Flatten()(x)))
    network.set_weights(
        [rng.uniform(0.2, 1, w.shape) - (w.ndim > 1) * 0.6 for w in network.weights]
    )
    inputs = rng.normal(size=(32, 20, 2)).astype(np.float32)
    expected = network(inputs).numpy()

    twin = Twin(network)
    np.testing.assert_allclose(twin.model(inputs), expected, atol=1e-4)
    twin.quantise(inputs)
    assert 1e-4 < np.std(twin.model(inputs, training=True) - expected) / np.std(expected) < 0.05

    targets = np.tile(expected + 1, (40, 1, 1))
    TrainingLoop(twin.model, "mse").run(np.tile(inputs, (40, 1, 1, 1)), targets, np.full(40, 0.002))
    twin.write_back()
    assert np.mean(network(inputs) - expected) > 0.5
    np.testing.assert_allclose(network(inputs), twin.model(inputs), atol=0.1 * np.std(expected))


@pytest.mark.parametrize("quantised", [False, True])
def test_the_twin_keeps_to_a_kernels_constraint(quantised):
    import keras

    from export.conversion.tf_keras_bridge import Twin
    from zoo.training.loop import TrainingLoop

    source = keras.Input((3,))
    dense = keras.layers.Dense(1, kernel_initializer="ones", kernel_constraint="non_neg")
    twin = Twin(keras.Model(source, dense(source)))
    inputs = np.random.default_rng(0).normal(size=(60, 16, 3)).astype(np.float32)
    if quantised:
        twin.quantise(inputs[0])
    targets = inputs @ np.array([[-2], [2], [2]], np.float32)
    TrainingLoop(twin.model, "mse", after_step=twin.after_step).run(
        inputs, targets, np.full(60, 0.1)
    )
    twin.write_back()
    first, *others = dense.kernel.numpy()[:, 0]
    assert first == 0 and min(others) > 1.5
