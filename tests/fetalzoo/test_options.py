import os

import pytest

from export import harness
from fetalzoo import options


@pytest.mark.parametrize(
    "command",
    [
        "run gone --out",
        "evaluate esn gone --plot --out",
        "train gone --out",
        "export gone --out",
        "export gone --firmware",
    ],
)
def test_an_unwritable_output_is_refused_before_any_work(cli, tmp_path, monkeypatch, command):
    (tmp_path / "file").touch()
    result = cli(*command.split(), tmp_path / "file" / "new" / "out")
    assert (result.exit_code, "file is not a folder" in result.stderr) == (2, True)

    # Root could write to a folder of any mode.
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    result = cli(*command.split(), tmp_path / "new" / "out")
    assert (result.exit_code, f"{tmp_path} cannot be written" in result.stderr) == (2, True)


def test_the_choices_that_are_repeated_to_keep_help_quick_agree():
    from export.conversion import lowering

    assert (options.RUNTIMES, options.QUANTS) == (harness.RUNTIMES, lowering.QUANTS)
