import shutil
from dataclasses import replace

import pytest
from fold_data import FOLDS, RECORDS, fold_data
from fold_models import SHELF, evaluate_folds, fold_folders, refuse_leaks

from data_prep.errors import InputError
from export.tflite_file import TfliteFile
from zoo import registry
from zoo.manifest import Manifest, Training, fingerprint

KNOWN_WOMEN = {"b35", "b63", "b86", "b95", "b97"}


@pytest.mark.parametrize(
    ("fold", "women", "barred", "allowed"),
    [
        (0, ["r01", "r04", "r07", "r08", "r10"], "b25", "b20"),
        (1, ["r04", "r07"], "b20", "b06"),
        (2, ["r01", "r08", "r10"], "b06", "b25"),
    ],
)
def test_a_fold_learns_from_nothing_like_its_tests(real_data, fold, women, barred, allowed):
    data = fold_data(fold, real_data)
    assert data.set_a.names == sorted(set(RECORDS) - set(FOLDS[fold]))
    assert data.adfecgdb.names == women
    set_b = {record.name for record in data.set_b}
    assert allowed in set_b and not set_b & {barred, *KNOWN_WOMEN}


def test_without_a_fold_only_the_known_womens_set_b_is_left_out(real_data):
    data = fold_data(None, real_data)
    assert (len(data.set_a), len(data.adfecgdb), len(data.set_b)) == (51, 5, 95)
    assert not {record.name for record in data.set_b} & KNOWN_WOMEN


def test_a_model_that_saw_a_look_alike_is_refused_under_any_name(real_data, tmp_path):
    b25 = next(each for each in fold_data(None, real_data).set_b if each.name == "b25")
    shipped = Manifest.read(registry.locate("stream_cnn"))
    for history in (Training(ancestor_records=["b25"]), Training(fingerprints=[fingerprint(b25)])):
        manifest = replace(shipped, training=history)
        refuse_leaks(manifest, 1, tmp_path, real_data)
        with pytest.raises(InputError, match="has seen b25: test records of fold 0"):
            refuse_leaks(manifest, 0, tmp_path, real_data)


def test_shipped_weights_cannot_pass_for_fold_models(real_data, tmp_path):
    with pytest.raises(InputError, match="fold-0 has no model"):
        fold_folders("stream_cnn", shelf=tmp_path)
    shutil.copytree(registry.locate("stream_cnn"), tmp_path / "stream_cnn" / "every-fold")
    with pytest.raises(InputError, match="has seen a01, a07"):
        evaluate_folds("stream_cnn", fold_folders("stream_cnn", shelf=tmp_path), real_data)


def test_no_kept_fold_model_has_seen_its_tests(real_data):
    for row in SHELF.glob("*"):
        for fold, folder in enumerate(fold_folders(row.name)):
            manifest = TfliteFile.read(folder / registry.TFLITE_FILE).manifest
            assert not fold_data(fold, real_data).leaks(manifest.training)
