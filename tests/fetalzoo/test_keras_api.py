"""What the contract test does not cover: settings, provenance, and Records in and out of train."""

from dataclasses import replace

import numpy as np
import pytest
from toy_zoo import clean_records

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from zoo.manifest import Manifest

pytest_plugins = ["toy_zoo"]
pytestmark = pytest.mark.usefixtures("toy_zoo")

RECORDS = clean_records([1, 2, 3], 10)


def test_random_weights_have_no_ancestors_and_keep_their_settings(tmp_path):
    with pytest.raises(fetalzoo.InputError, match=r"hidden=\[128, 64\].*weights=None"):
        fetalzoo.network("fifo_mlp", settings={"hidden": [8]})
    network = fetalzoo.network("fifo_mlp", weights=None, settings={"hidden": [8]})
    manifest = Manifest.read(fetalzoo.save(network, "fifo_mlp", out=tmp_path, data=RECORDS))
    assert manifest.settings["network"] == {"hidden": [8]}
    assert manifest.training.seen_records == {"sim1", "sim2", "sim3"}


def test_a_changed_view_is_fitted_alike_whatever_the_data(tmp_path, monkeypatch):
    monkeypatch.setattr("zoo.training.own_loop.FITTING_RECORDS", 2)
    settings = {"components": 60, "shuffle_examples": 8}
    network = fetalzoo.network("csp_cnn", weights=None, settings=settings)
    inputs, _ = next(iter(fetalzoo.dataset("csp_cnn", RECORDS[:1], settings=settings)))
    assert inputs.shape[1:] == network.input_shape[1:] == (60, 1, 1)
    first, second = (
        Manifest.read(fetalzoo.save(network, "csp_cnn", out=tmp_path, data=record)).fitted
        for record in RECORDS[:2]
    )
    assert first == second


def test_a_network_that_the_zoo_could_not_rebuild_is_refused(tmp_path):
    import keras

    altered, diverged = (fetalzoo.network("fifo_mlp") for _ in range(2))
    altered.get_layer("beat").activation = keras.activations.linear
    diverged.set_weights([np.nan * weight for weight in diverged.get_weights()])
    other = keras.Sequential([keras.Input((60,)), keras.layers.Dense(2)])
    for network, message in (
        (altered, "not fifo_mlp's"),
        (other, "not fifo_"),
        (diverged, "finite"),
    ):
        with pytest.raises(fetalzoo.InputError, match=message):
            fetalzoo.save(network, "fifo_mlp", out=tmp_path / "run", data=RECORDS[:1])
    assert not (tmp_path / "run").exists()


def test_what_train_returns_can_be_run_and_scored_with_its_present_weights(toy):
    model = fetalzoo.TrainedModel.load(toy.folder)
    assert fetalzoo.evaluate(model, RECORDS).mean["f1"] > 50
    assert len(fetalzoo.detect(RECORDS[0], model=model).time_s) > 10
    model.network.layers[-1].bias.assign([-100.0])
    assert len(fetalzoo.detect(RECORDS[0], model=fetalzoo.load(model, "keras")).time_s) == 0


def test_records_are_cross_validated_with_a_woman_on_one_side():
    records = [replace(record, subject=name) for record, name in zip(RECORDS, "ABA", strict=True)]
    settings = {"steps": 5, "shuffle_examples": 64}
    scores = fetalzoo.evaluate("toy", records, folds=2, settings=settings).to_dataframe()
    assert scores["fold"][0] == scores["fold"][2] != scores["fold"][1]
    assert set(scores["split"]) == {"subject-wise"}


def test_the_manifest_says_where_labels_came_from(tmp_path):
    real = [replace(record, simulated=False) for record in RECORDS]
    adult = fetalzoo.Record("adult", real[1].signal, 500, fetal_beats=[])
    records = [fetalzoo.read(write_record(real[0], tmp_path / "ward")), adult, RECORDS[2]]
    settings = {"steps": 2, "shuffle_examples": 64}
    model = fetalzoo.train("toy", records, out=tmp_path / "run", settings=settings)
    training = Manifest.read(model.folder).training
    assert training.no_fetus_records == ["adult"] and "adult" in training.seen_records
    assert training.label_sources == {
        "fetal": {"ward/*.fqrs": 1, "given as an array": 1, "simulated": 1},
        "maternal": {
            "ward/*.mqrs": 1,
            "derived by detect_maternal, where needed": 1,
            "simulated": 1,
        },
    }
