import time
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest

from data_prep import pipeline
from data_prep.datasets import examples
from data_prep.datasets.augment import permute_leads
from data_prep.datasets.examples import RecordDraws, joined
from data_prep.datasets.sampling import LazyRecords, stretch
from data_prep.errors import InputError
from data_prep.pipeline import Pipeline
from data_prep.record import Record
from zoo.training.schedule import run_steps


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


class Random:
    """Seventy examples that no other draw gives, each with its negative as the target."""

    def examples(self, record, rng):
        inputs = rng.random() + np.arange(70, dtype=np.float32)[:, None] + np.zeros(8)
        time.sleep(np.random.default_rng().uniform(0, 0.002))  # Threads finish in any order.
        return inputs, -inputs


def unchanged(record, rng):
    return record


def rows(view, records, count, batch_size=10, shuffle_examples=200, **options):
    made = Pipeline(
        view, records, batch_size=batch_size, shuffle_examples=shuffle_examples, **options
    )
    return joined(list(made.dataset.take(count).as_numpy_iterator()))


def draw(source, times):
    return joined([source.draw(0, number) for number in range(times)])


def test_the_simulated_share_counts_examples_not_records():
    _, simulated = rows(Seconds(), [steady(1)], 150, simulated_share=0.25)
    assert simulated.mean() == pytest.approx(0.25, abs=0.04)


def test_a_long_record_counts_by_its_length_a_minute_at_a_time():
    levels, _ = draw(RecordDraws(Seconds(), [steady(1), steady(2, 300)], None, 0), 12)
    assert len(levels) == 12 * 60
    assert np.mean(levels == 2) == pytest.approx(5 / 6)


def test_a_stretch_keeps_its_labels_on_their_samples():
    record = steady(0, 300)
    record.signal[record.fetal_beats] = 1
    part = stretch(record, 3, np.random.default_rng(1))
    np.testing.assert_array_equal(np.flatnonzero(part.signal), part.fetal_beats)


def test_examples_are_cached_only_without_augmentation():
    plain, augmented = Seconds(), Seconds()
    draw(RecordDraws(plain, [steady(1)], None, 0), 20)
    draw(RecordDraws(augmented, [steady(1)], unchanged, 0), 20)
    assert (plain.calls, augmented.calls) == (1 + examples.CACHED_DRAWS, 20)


def test_a_record_without_examples_is_named_and_skipped_unless_all_are(caplog):
    assert (rows(Seconds(), [steady(0), steady(3)], 30)[0] == 3).all()
    assert caplog.text.count("r0 gives none") == 1
    with pytest.raises(InputError, match=r"no training examples\. r0"):
        rows(Seconds(), [steady(0)], 1)


def test_memory_does_not_grow_with_the_data_set(monkeypatch):
    monkeypatch.setattr(examples, "MEMORY_BYTES", 2**20)
    records = LazyRecords([lambda: steady(1)] * 500)  # 48 MB if they were all kept
    tracemalloc.start()
    draw(RecordDraws(Seconds(), records, None, 0), 500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2**20


def test_the_shuffle_buffer_is_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(examples, "MEMORY_BYTES", 8 * 600)  # ten draws
    view = Seconds()
    rows(view, [steady(1)], 1, shuffle_examples=60_000, augment=unchanged)
    assert view.calls < 100


@pytest.mark.parametrize("batch_size", [8, 64])
def test_batches_are_shuffled_and_paired_and_repeat_no_row(batch_size):
    inputs, targets = rows(Random(), [steady(1)], 12, batch_size, augment=unchanged)
    assert inputs.shape == (12 * batch_size, 8)
    np.testing.assert_array_equal(inputs, -targets)
    assert len(np.unique(inputs)) == len(inputs)
    assert len(np.unique(np.round(inputs[:batch_size] % 1, 4))) > 3  # from several draws


def test_a_run_takes_exactly_its_steps_and_no_row_twice():
    taken, loop = [], Mock()
    loop.run = lambda inputs, _, rates: taken.append(inputs.numpy()[: len(rates)])
    made = Pipeline(Random(), [steady(1)], batch_size=8, shuffle_examples=64, augment=unchanged)
    assert [steps for steps, _ in run_steps(loop, made, np.ones(23), 10)] == [10, 10, 3]
    assert [inputs.shape for inputs in taken] == [(10, 8, 8), (10, 8, 8), (3, 8, 8)]
    assert len(np.unique(np.concatenate(taken).reshape(-1, 8), axis=0)) == 23 * 8


def test_the_seed_decides_the_batches_whatever_the_threads_do(monkeypatch):
    def first(seed, cores):
        monkeypatch.setattr(pipeline, "_usable_cores", lambda: cores)
        options = {"seed": seed, "simulated_share": 0.1, "augment_batch": permute_leads}
        return rows(Random(), [steady(1), steady(2)], 80, **options)[0]

    np.testing.assert_array_equal(first(1, 1), first(1, 4))
    assert not np.array_equal(first(1, 4), first(2, 4))


def test_each_pass_draws_new_examples():
    made = Pipeline(Random(), [steady(1)], batch_size=8, shuffle_examples=8, augment=unchanged)
    first, second = (next(iter(made.dataset))[0].numpy() for _ in range(2))
    assert not np.isin(first, second).any()
    assert made.dataset.take(7).cardinality() == 7


def test_a_reused_example_comes_that_often_and_is_varied_each_time():
    options = {"augment": unchanged, "augment_batch": permute_leads, "reuse": 3}
    inputs, targets = rows(Random(), [steady(1)], 600, **options)
    _, counts = np.unique(targets[:, 0], return_counts=True)
    assert counts.max() == np.median(counts) == 3
    np.testing.assert_array_equal(np.abs(inputs), -targets)
    assert len(np.unique(inputs, axis=0)) > 2 * len(counts)


def test_permuted_leads_keep_their_partners():
    import tensorflow as tf

    inputs = tf.tile(tf.constant([[[1.0, 2, 3, 4, 10, 20, 30, 40]]]), (50, 3, 1))
    varied = permute_leads(inputs, None, (1, 2))[0].numpy()
    np.testing.assert_array_equal(varied[..., 4:], 10 * varied[..., :4])
    assert (np.sort(np.abs(varied[..., :4])) == [1, 2, 3, 4]).all()
    assert set(varied[:, 0, 0]) == {-4, -3, -2, -1, 1, 2, 3, 4}


def test_a_bad_record_raises_its_own_error_through_tf_data():
    class Overflowing(Seconds):
        def examples(self, record, rng):
            inputs, targets = super().examples(record, rng)
            return np.where(inputs == 2, np.inf, inputs), targets

    made = Pipeline(Overflowing(), [steady(1), steady(2)], batch_size=4, shuffle_examples=200)
    with (
        pytest.raises(InputError, match=r"^r2 gives training examples that are not finite"),
        made.own_errors(),
    ):
        next(iter(made.chunks(5)))
