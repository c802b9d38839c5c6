import json
import sys
from dataclasses import replace

import pytest

from data_prep.errors import InputError
from zoo import registry
from zoo.manifest import Manifest, Training

pytest_plugins = ["toy_zoo"]

pytestmark = pytest.mark.usefixtures("toy_zoo")


@pytest.fixture
def manifest():
    return Manifest.of(registry.get("toy", {"filters": 3}), Training(records=["a01"]))


@pytest.mark.parametrize("compact", [False, True])
def test_it_survives_json(manifest, compact):
    assert Manifest.from_json(manifest.to_json(compact=compact), "m") == manifest


def test_a_changed_default_does_not_alter_an_old_model(manifest, monkeypatch):
    old = registry.get("toy")
    new = replace(old, view=replace(old.view, window=99))
    monkeypatch.setattr(sys.modules["zoo.models.toy"], "DETECTOR", new)
    assert registry.get("toy").view.window == 99
    assert manifest.detector().view.window == 32


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer version: upgrade"),
        ({"format_version": "1"}, "damaged"),
        ({"format": "other"}, "not written by fetalzoo"),
        ({"name": 5}, "damaged"),
        ({"name": "../os"}, "no model named"),
        ({"settings": {"view": 1}}, "damaged"),
        ({"settings": {"view": {"novel": 1}}}, "'novel'.*Upgrade"),
        ({"settings": {"view": {"window": "x"}}}, "whole number"),
        ({"fitted": {"view": {"window": 1}}}, "'window'"),
        ({"training": {"seed": 0}}, "training.quick"),
        ({"export": {"quant": 8}}, "export.quant"),
    ],
)
def test_a_bad_manifest_is_refused(manifest, change, message):
    text = json.dumps(json.loads(manifest.to_json()) | change)
    with pytest.raises(InputError, match=message):
        Manifest.from_json(text, "m").detector()


def test_half_a_manifest_is_refused(manifest):
    with pytest.raises(InputError, match="not JSON"):
        Manifest.from_json(manifest.to_json()[:100], "m")


def test_a_manifest_from_before_the_optional_fields_opens(manifest):
    content = json.loads(manifest.to_json())
    for key in ("no_fetus_records", "label_sources", "self_training"):
        del content["training"][key]
    assert Manifest.from_json(json.dumps(content), "m") == manifest
    content["training"]["label_sources"] = {"fetal": "published"}
    with pytest.raises(InputError, match="label_sources is of the wrong type"):
        Manifest.from_json(json.dumps(content), "m")
