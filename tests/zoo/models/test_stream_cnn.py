import numpy as np

from zoo.models import stream_cnn
from zoo.step import KerasRunner, StepGraph


def test_streamed_output_equals_whole_signal_output():
    rng = np.random.default_rng(0)
    network = stream_cnn.network(stream_cnn.DETECTOR.view)
    network.set_weights([w + rng.uniform(-0.05, 0.05, w.shape) for w in network.get_weights()])
    ticks = rng.standard_normal((6, 250, 1, 8)).astype(np.float32)
    whole = np.asarray(network(ticks.reshape(1, -1, 1, 8))).reshape(6, 50, 1, 2)
    runner = KerasRunner(StepGraph(stream_cnn.DETECTOR, network))
    streamed = np.concatenate([runner.run(ticks[:1]), runner.run(ticks[1:])])
    assert whole.std() > 0.1
    np.testing.assert_allclose(streamed, whole, atol=1e-4)


def test_a_second_costs_at_most_three_million_macs():
    view = stream_cnn.DETECTOR.view
    step = stream_cnn.step(stream_cnn.network(view), view)
    convolutions = [layer for layer in step.layers if hasattr(layer, "kernel")]
    macs = sum(np.prod(layer.kernel.shape) * layer.output.shape[1] for layer in convolutions)
    assert 2.5e6 < macs <= 3e6
