import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from toy_zoo import clean_records

from data_prep.errors import InputError
from zoo.manifest import fingerprint
from zoo.trained import TrainedModel
from zoo.training import fit_network, train
from zoo.training.loop import TrainingLoop

pytest_plugins = ["toy_zoo"]
pytestmark = pytest.mark.usefixtures("toy_zoo")

BRIEFLY = {"steps": 10, "shuffle_examples": 256}


def weights(model):
    return np.concatenate([weight.ravel() for weight in model.network.get_weights()])


def curve(folder, name):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
    from tensorboard.util.tensor_util import make_ndarray

    events = EventAccumulator(str(folder / "logs"), {"tensors": 0}).Reload().Tensors(name)
    return {event.step: float(make_ndarray(event.tensor_proto)) for event in events}


def test_it_learns_and_tensorboard_can_read_its_curves(toy):
    losses = curve(toy.folder, "validation_loss")
    assert min(losses.values()) < 0.6 * losses[min(losses)]
    assert toy.manifest.training.best_step == min(losses, key=losses.get)
    assert {path.name for path in toy.folder.iterdir()} == {
        *("model.keras", "manifest.json", "calibration.npz", "excerpts.npz", "logs")
    }


def test_the_seed_decides_the_weights_and_a_rerun_replaces_its_own_folder(tmp_path):
    first, again, other = (
        weights(train("toy", None, tmp_path, settings=BRIEFLY | {"validation_share": 0}, seed=seed))
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_the_best_weights_are_kept_and_a_woman_stays_on_one_side(tmp_path, monkeypatch):
    seen, losses = [], iter([5, 4, 1, 2, 3, 3, 3, 3, 3, 3])

    def scripted(loop, examples, batch_size):
        seen.append(loop.variables[0].numpy())
        return next(losses)

    monkeypatch.setattr(TrainingLoop, "loss_on", scripted)
    records = [replace(r, subject="AB"[at % 2]) for at, r in enumerate(clean_records(range(4), 5))]
    train("toy", records, tmp_path, settings=BRIEFLY)
    model = TrainedModel.load(tmp_path)
    training = model.manifest.training
    assert training.best_step == 3
    np.testing.assert_array_equal(model.network.get_weights()[0], seen[2])
    assert sorted(training.subjects + training.validation_subjects) == ["A", "B"]
    assert sorted([training.records, training.validation_records]) == [
        ["sim0", "sim2"],
        ["sim1", "sim3"],
    ]


def test_fine_tuning_keeps_the_weights_settings_and_ancestry(toy, tmp_path, caplog):
    (record,) = clean_records([50], 5)
    settings = BRIEFLY | {"learning_rate": 1e-7}
    tuned = train("toy", [record], tmp_path, settings=settings, init=toy.folder)
    np.testing.assert_allclose(weights(tuned), weights(toy), atol=1e-4)
    training = tuned.manifest.training
    assert training.seen_records == {"sim50", "sim10", "sim11", "sim12", "sim13"}
    assert fingerprint(clean_records([10])[0]) in training.fingerprints
    assert (training.validation_records, training.best_step) == ([], 10)
    assert "none is kept for validation" in caplog.text
    with pytest.raises(InputError, match="window=32"):
        train("toy", [record], tmp_path, settings={"window": 48}, init=toy.folder)
    with pytest.raises(InputError, match="cannot start stream_cnn"):
        train("stream_cnn", [record], tmp_path, init=toy.folder)
    with pytest.raises(InputError, match="model to start from"):
        train("toy", [record], toy.folder, init=toy.folder)


def test_a_killed_run_resumes(toy_zoo, tmp_path, caplog):
    settings, out = {"steps": 1000}, tmp_path / "run"
    script = f"""
import sys, time, zoo.models
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
zoo.models.__path__.append({str(toy_zoo)!r})
from toy_zoo import clean_records
from zoo.training import train, workspace

save = workspace.Workspace.save
workspace.Workspace.save = lambda *arguments: (save(*arguments), time.sleep(600))
train("toy", clean_records([1, 2], 5), {str(out)!r}, settings={settings})
"""
    with subprocess.Popen([sys.executable, "-c", script]) as child:
        while child.poll() is None and not (out / "checkpoint.npz").exists():
            time.sleep(0.1)
        child.kill()
    with pytest.raises(InputError, match="--resume"):
        TrainedModel.load(out)
    records = clean_records([1, 2], 5)
    with pytest.raises(InputError, match="differs from this one in its data"):
        train("toy", records, out, settings=settings, seed=1, resume=True)

    resumed = train("toy", records, out, settings=settings, resume=True)
    assert "Resuming from step 50." in caplog.text
    losses = curve(out, "loss")
    steps = sorted(losses)
    assert (steps[0], steps[-1], len(steps)) == (50, 1000, 20)
    assert losses[steps[1]] < 0.7 * losses[50]
    finished = train("toy", records, out, settings=settings, resume=True)
    np.testing.assert_array_equal(weights(finished), weights(resumed))


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "model.keras"])
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    for out in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match="Choose a new or empty folder"):
            train("toy", None, out, settings=BRIEFLY)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]


def test_unusable_records_are_refused(tmp_path):
    (record,) = clean_records([1], 5)
    with pytest.raises(InputError, match="sim1 has no fetal beat labels"):
        train("toy", [replace(record, fetal_beats=None)], tmp_path)
    with pytest.raises(InputError, match="no records"):
        train("toy", [], tmp_path)


@pytest.mark.parametrize("name", ["model.keras", "calibration.npz"])
def test_a_truncated_folder_gets_a_message(toy, tmp_path, name):
    folder = shutil.copytree(toy.folder, tmp_path / "copy")
    (folder / name).write_bytes((folder / name).read_bytes()[:500])
    with pytest.raises(InputError, match=f"{name} is missing"):
        TrainedModel.load(folder).calibration()


def test_fitting_arrays_finds_a_line():
    import keras

    inputs = np.random.default_rng(0).normal(size=(200, 2))
    targets = inputs @ [[2.0], [-1.0]]
    network = keras.Sequential([keras.Input((2,)), keras.layers.Dense(1)])
    history = fit_network(
        network,
        inputs,
        targets,
        loss="mse",
        steps=300,
        batch_size=16,
        learning_rate=0.1,
        validation=(inputs[:9], targets[:9]),
        metrics={"worst": lambda truth, outputs: np.abs(truth - outputs).max()},
        points=3,
    )
    np.testing.assert_allclose(network.get_weights()[0].ravel(), [2, -1], atol=0.01)
    assert history["step"] == [100, 200, 300]
    assert history["validation_worst"][-1] <= history["worst"][-1] < 0.05


def test_xla_trains_as_the_plain_loop_does_and_stops_at_the_last_step(tmp_path):
    settings = BRIEFLY | {"steps": 83, "validation_share": 0}  # in calls of two steps
    plain, compiled = (
        train("toy", clean_records([1], 5), tmp_path, settings=settings | {"jit_compile": jit})
        for jit in (False, True)
    )
    np.testing.assert_allclose(weights(compiled), weights(plain), atol=2e-3)
    assert max(curve(tmp_path, "loss")) == 83
