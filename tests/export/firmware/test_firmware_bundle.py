import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from data_prep.errors import InputError
from export.conversion import flatbuffer
from export.firmware import write_firmware
from export.firmware.generator.ports import port_of
from export.runtimes import micro
from export.tflite_file import TfliteFile
from zoo import registry

OTHER_FILES = sorted(
    path
    for path in registry.PRETRAINED.glob(f"*/{registry.TFLITE_FILE}")
    if not port_of(registry.get(path.parent.name))
)
DUMP = """
#include <stdio.h>
#include "fz_golden.h"
int main(void)
{
    fwrite(fz_model, 1, sizeof fz_model, stdout);
    fwrite(fz_golden_inputs, 1, sizeof fz_golden_inputs, stdout);
    fwrite(fz_golden_outputs, 1, sizeof fz_golden_outputs, stdout);
    fputs(FZ_MODEL_QUANT, stderr);
    return (uintptr_t)fz_model % 16 != 0;
}
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def dump(folder, flags):
    generated = folder / "generated"
    (folder / "dump.c").write_text(DUMP)
    sources = [folder / "dump.c", generated / "fz_model.c", generated / "fz_golden.c"]
    call("cc", "-std=c99", *flags, "-I", generated, *sources, "-o", folder / "dump")
    return call(folder / "dump")


def rewritten(file, path, **changes):
    manifest = replace(file.manifest, **changes)
    path.write_bytes(flatbuffer.pack(flatbuffer.unpack(file.content), manifest))
    return path


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware") / "with a space"
    assert cli("export", "stream_cnn", "--firmware", folder).exit_code == 0
    return folder


def test_lists_the_operators_and_the_arena(folder, shipped):
    header = (folder / "generated" / "fz_model.h").read_text()
    methods = re.findall(r"\(resolver\)\.(\w+)\(\)", header)
    assert methods == ["AddAdd", "AddConcatenation", "AddConv2D", "AddStridedSlice"]
    if micro.is_installed():
        assert f"#define FZ_MODEL_ARENA_BYTES {micro.arena_bytes(shipped)}\n" in header


def test_golden_vectors_need_no_micro(folder, shipped_path, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(micro, "is_installed", lambda: False)
    write_firmware(shipped_path, tmp_path)
    assert "pip install" in caplog.text
    assert "#define FZ_MODEL_ARENA" not in (tmp_path / "generated" / "fz_model.h").read_text()
    texts = [(place / "generated" / "fz_golden.c").read_text() for place in (folder, tmp_path)]
    assert texts[0] == texts[1]


@pytest.mark.parametrize("path", OTHER_FILES, ids=lambda path: path.parent.name)
def test_other_models_get_the_network_alone(folder, path, tmp_path, caplog, warnings_as_errors):
    pytest.importorskip("tflite_micro")
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    write_firmware(path, tmp_path)
    assert re.search(f"no C front end.*without:[^.]*{path.parent.name}", caplog.text)
    left = {path.name for path in tmp_path.rglob("*.[ch]")}
    assert left == {"fz_model.c", "fz_model.h", "fz_golden.c", "fz_golden.h", "fz_version.h"}
    assert (tmp_path / "PORTING.md").is_file()

    file, dumped = TfliteFile.read(path), dump(tmp_path, warnings_as_errors).stdout
    assert dumped.startswith(file.content)
    steps = int(re.search(r"STEPS (\d+)", (tmp_path / "generated/fz_golden.h").read_text())[1])
    first, last = file.inputs[0], file.outputs[0]
    inputs = np.frombuffer(dumped, first.dtype, steps * np.prod(first.shape), len(file.content))
    outputs = np.frombuffer(dumped, last.dtype, offset=len(file.content) + inputs.nbytes)
    expected = micro.MicroRunner(file).run(first.decode(inputs).reshape(steps, -1))
    np.testing.assert_array_equal(last.decode(outputs), expected.ravel())


def test_text_from_a_file_stays_text(shipped, tmp_path, warnings_as_errors):
    text = '"; */ ??/\n#error \\ é%s'
    path = rewritten(shipped, tmp_path / "a.tflite", export=replace(shipped.export, quant=text))
    write_firmware(path, tmp_path)
    done = dump(tmp_path, warnings_as_errors)
    assert done.stderr.decode() == text and done.stdout.startswith(path.read_bytes())


def test_a_setting_that_is_no_number_never_reaches_the_c(shipped, tmp_path, caplog):
    settings = shipped.manifest.settings
    settings = settings | {"decoder": settings["decoder"] | {"bonus": "1); abort("}}
    try:
        write_firmware(rewritten(shipped, tmp_path / "a.tflite", settings=settings), tmp_path)
        said = caplog.text
    except InputError as error:
        said = str(error)
    assert "bonus" in said and not list(tmp_path.rglob("fz_constants.h"))


def test_never_replaces_the_users_files(shipped_path, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("project(mine)")
    with pytest.raises(InputError, match=r"CMakeLists\.txt was not written by fetalzoo"):
        write_firmware(shipped_path, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["project(mine)"]
    with pytest.raises(InputError, match="is a file"):
        write_firmware(shipped_path, tmp_path / "CMakeLists.txt")
