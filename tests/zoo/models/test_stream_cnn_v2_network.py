"""stream_cnn_v2's network is trained on whole windows, and must be the same when streamed."""

from dataclasses import replace

import numpy as np
import pytest

from data_prep.simulator import simulate
from data_prep.views.cancelling import layout
from zoo import registry
from zoo.models.stream_cnn_v2 import networks
from zoo.step import StepGraph
from zoo.trained import build_network

DETECTOR = registry.get("stream_cnn_v2")


@pytest.fixture(scope="module")
def network():
    network = build_network(DETECTOR, seed=0)
    for stage in range(len(networks.STAGES)):  # Or the heads would say the same of every frame.
        kernel, bias = network.get_layer(f"head{stage}").get_weights()
        network.get_layer(f"head{stage}").set_weights([10 * kernel, bias])
    return network


@pytest.fixture(scope="module")
def streamed(network):
    graph = StepGraph(DETECTOR, network)

    def run(record):
        pieces, outputs = zip(*graph.respond(DETECTOR.view, record), strict=True)
        return np.concatenate([piece.inputs for piece in pieces]), np.concatenate(outputs)

    return run


def test_the_heads_lag_as_the_layout_says():
    lags = 1 + np.cumsum([sum(d for d, centred in stage if centred) for stage in networks.STAGES])
    assert lags.tolist() == [layout.EARLY_DELAY] * layout.MEMORIES + [layout.FINAL_DELAY]


def test_streaming_with_the_views_memory_equals_the_whole_window(network, streamed):
    inputs, outputs = streamed(simulate(3, 12).record)
    assert inputs[3:, layout.LEAD_ROWS :].std(axis=(0, 1)).min() > 0.01
    whole = network(inputs[:, : layout.LEAD_ROWS].reshape(1, -1, 1, layout.CHANNELS)).numpy()
    by_head = whole.reshape(len(inputs), layout.FRAMES, -1, layout.OUTPUTS).swapaxes(1, 2)
    np.testing.assert_allclose(outputs, by_head.reshape(outputs.shape), atol=2e-3)


def test_the_order_and_sign_of_the_leads_do_not_matter(streamed):
    record = simulate(4, 8).record
    turned = replace(record, signal=record.signal[:, [2, 0, 3, 1]] * [1, -1, -1, 1])
    np.testing.assert_allclose(streamed(turned)[1], streamed(record)[1], atol=2e-3)


def test_presence_is_taught_only_where_the_beats_are_found():
    targets = np.zeros((1, 600, 1, 2 * layout.OUTPUTS), np.float32)
    targets[:, ::20, :, layout.OUTPUTS + layout.FETAL] = 1
    targets[..., layout.OUTPUTS + layout.PRESENCE] = 1

    def loss(near, presence):
        logits = np.zeros((1, 600, 1, 3 * layout.OUTPUTS), np.float32)
        logits[..., 2 * layout.OUTPUTS + layout.NEAR] = near
        logits[..., 2 * layout.OUTPUTS + layout.PRESENCE] = presence
        return float(np.mean(networks.loss(targets, logits)))

    assert loss(near=2, presence=4) < loss(near=2, presence=-4)
    assert loss(near=-4, presence=4) > loss(near=-4, presence=-4)
