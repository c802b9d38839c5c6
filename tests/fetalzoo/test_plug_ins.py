"""A detector from another package, which pip really installs."""

import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from toy_zoo import TOY_SOURCE, clean_records

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from zoo import registry

FILES = {
    "slope_mark.py": TOY_SOURCE.replace('name="toy"', 'name="slope"'),
    "slope_mark-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: slope-mark\nVersion: 1\n",
    "slope_mark-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n",
    "slope_mark-1.dist-info/RECORD": "",
    "slope_mark-1.dist-info/entry_points.txt": (
        "[fetalzoo.detectors]\nslope = slope_mark:DETECTOR\nbroken = no_such_module:DETECTOR\n"
        "esn = slope_mark:DETECTOR\n"
    ),
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug_in")
    with zipfile.ZipFile(wheel := folder / "slope_mark-1-py3-none-any.whl", "w") as archive:
        for name, text in FILES.items():
            archive.writestr(name, text)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps"]
    subprocess.run([*pip, "--target", folder / "site", wheel], check=True)
    return folder / "site"


def test_an_installed_detector_is_trained_exported_and_run(cli, site, tmp_path, monkeypatch):
    file, record = tmp_path / "slope.tflite", write_record(clean_records([5])[0], tmp_path)
    with monkeypatch.context() as installed:
        installed.syspath_prepend(site)
        trained = fetalzoo.train("slope", clean_records([10, 11]), out=tmp_path / "m", quick=True)
        fetalzoo.export(trained, file)
    arguments = ["run", record, "--model", file, "--out", tmp_path / "out", "--json"]
    assert "install that package" in cli(*arguments).stderr
    path = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, "-m", "fetalzoo", *arguments],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)[0]["summary"]["beats"] > 20


def test_a_broken_package_is_named_and_harms_no_other_model(cli, site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    result = cli("models", "--json")
    models = {model["name"]: model for model in json.loads(result.stdout)}
    assert "of the package slope-mark, does not load" in result.stderr
    assert models["slope"]["meanings"]["window"].startswith("The samples")
    assert "units" in models["esn"]["settings"]


def test_a_registered_detector_has_its_own_weights(monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "_registered", {})
    ours = registry.get("fifo_mlp")
    fetalzoo.register(replace(ours, name="mine", pretrained=tmp_path))
    assert "mine" in fetalzoo.list_models() and registry.locate("mine") == tmp_path
    for wrong, message in (
        (ours, "already has"),
        (replace(ours, name="a/b"), "cannot name"),
        (len, "function"),
    ):
        with pytest.raises(fetalzoo.InputError, match=message):
            fetalzoo.register(wrong)
