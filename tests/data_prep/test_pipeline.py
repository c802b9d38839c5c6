import tracemalloc
from itertools import count, islice

import numpy as np
import pytest

from data_prep import pipeline
from data_prep.datasets.sampling import LazyRecords, stretch
from data_prep.errors import InputError
from data_prep.pipeline import ExampleSource, chunked, prefetched, shuffled
from data_prep.record import Record


def steady(level, duration_s=60):
    signal = np.full((duration_s * 200, 1), float(level))
    return Record(f"r{level}", signal, 200.0, ("a",), np.arange(0, len(signal), 100))


class Seconds:
    """One example a second: the record's level, and whether it is simulated."""

    calls = 0

    def examples(self, record, rng):
        self.calls += 1
        rows = int(record.duration_s) if record.signal[0, 0] or record.simulated else 0
        return (
            np.full((rows, 1), record.signal[0, 0], np.float32),
            np.full((rows, 1), record.simulated, np.float32),
        )


def draw(source, times):
    return pipeline.joined(list(islice(source.draws(np.random.default_rng(0)), times)))


def test_the_simulated_share_counts_examples_not_records():
    _, simulated = draw(ExampleSource(Seconds(), [steady(1)], simulated_share=0.25), 25)
    assert simulated.mean() == pytest.approx(0.25, abs=0.03)


def test_a_long_record_counts_by_its_length_a_minute_at_a_time():
    levels, _ = draw(ExampleSource(Seconds(), [steady(1), steady(2, 300)]), 12)
    assert len(levels) == 12 * 60
    assert np.mean(levels == 2) == pytest.approx(5 / 6)


def test_a_stretch_keeps_its_labels_on_their_samples():
    record = steady(0, 300)
    record.signal[record.fetal_beats] = 1
    part = stretch(record, 3, np.random.default_rng(1))
    np.testing.assert_array_equal(np.flatnonzero(part.signal), part.fetal_beats)


def test_examples_are_cached_only_without_augmentation():
    plain, augmented = Seconds(), Seconds()
    draw(ExampleSource(plain, [steady(1)]), 20)
    draw(ExampleSource(augmented, [steady(1)], augment=lambda record, rng: record), 20)
    assert (plain.calls, augmented.calls) == (pipeline.CACHED_DRAWS, 20)


def test_barren_records_are_skipped_unless_all_are():
    assert (draw(ExampleSource(Seconds(), [steady(0), steady(3)]), 5)[0] == 3).all()
    with pytest.raises(InputError, match="no training examples"):
        draw(ExampleSource(Seconds(), [steady(0)]), 1)


def test_memory_does_not_grow_with_the_data_set(monkeypatch):
    monkeypatch.setattr(pipeline, "MEMORY_BYTES", 2**20)
    records = LazyRecords([lambda: steady(1)] * 500)  # 48 MB if they were all kept
    tracemalloc.start()
    draw(ExampleSource(Seconds(), records), 500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2**20


def test_batches_are_shuffled_and_paired_and_repeat_no_row():
    numbered = (np.arange(at, at + 70, dtype=np.float32)[:, None] for at in count(0, 70))
    examples = shuffled(((rows, -rows) for rows in numbered), 200, np.random.default_rng(0))
    chunks = list(chunked(examples, batch_size=8, steps=23, steps_per_chunk=10))
    assert [inputs.shape for inputs, _ in chunks] == [(10, 8, 1), (10, 8, 1), (3, 8, 1)]
    inputs, targets = pipeline.joined(chunks)
    np.testing.assert_array_equal(inputs, -targets)
    assert len(np.unique(inputs)) == 23 * 8
    assert np.ptp(inputs[0]) > 70


def test_an_error_comes_through_tf_data_unchanged():
    def chunks():
        yield np.zeros((1, 2, 1), np.float32), np.zeros((1, 2), np.float32)
        raise InputError("bad record")

    with pytest.raises(InputError, match=r"^bad record$"):
        list(prefetched(chunks()))
