import sys
from importlib import import_module

from zoo.import_hooks import after_import


def test_the_action_follows_the_import_or_comes_at_once(tmp_path, monkeypatch):
    (tmp_path / "heavy_package.py").write_text("ready = True")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    seen = []
    for name in "ab":
        after_import("heavy_package", lambda name=name: seen.append((name, loaded().ready)))

    def loaded():
        return sys.modules["heavy_package"]

    assert not seen
    import_module("heavy_package")
    after_import("heavy_package", lambda: seen.append("late"))
    assert seen == [("a", True), ("b", True), "late"]
