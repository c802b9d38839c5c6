"""The exported folder in someone else's build."""

import json
import re
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate
from export import harness
from export.firmware import write_firmware
from export.firmware.emulator import cores
from export.firmware.emulator.replay import execute
from export.firmware.emulator.toolchain import build_for_core
from zoo.scoring import score_beats

ROOT = Path(__file__).parents[3]
APPLICATION = """
#include "fetalzoo.h"
#include "fz_golden.h"
#include "fz_network.h"
#include "fz_profile.h"

static fz_detector detector;
static fz_network network;
static int stages;

void fz_enter_stage(fz_stage) { stages++; }

int main()
{
    static const float samples[2000] = {};
    fz_config config = {};
    config.rate_hz = 250;
    config.leads = 1;
    config.network = &network;
    fz_network_init(&network);
    const fz_status status = fz_init(&detector, &config);
    return status != FZ_OK ? status : fz_push(&detector, samples, 2000) == FZ_OK && stages ? 0 : 99;
}
"""
OWN_STEP = """
#include "fetalzoo.h"
static fz_detector detector;
static int step(void *network, const int8_t *input, int8_t *output) { return 0; }
int main(void) { return fz_init(&detector, &(fz_config){250, 1, 4, step}); }
"""
# They stand in for each SDK's own commands. Neither SDK is built here.
SDKS = {
    "esp-idf": """
set(ESP_PLATFORM 1)
macro(idf_component_register)
    cmake_parse_arguments(GIVEN "" "" "SRC_DIRS;INCLUDE_DIRS" ${ARGN})
    list(TRANSFORM GIVEN_SRC_DIRS APPEND /*.c)
    file(GLOB sources ${GIVEN_SRC_DIRS})
    set(COMPONENT_LIB fetalzoo)
    add_library(fetalzoo STATIC ${sources})
    target_include_directories(fetalzoo PUBLIC ${GIVEN_INCLUDE_DIRS})
endmacro()
add_subdirectory("${FW}" fw)""",
    "zephyr": """
set(CONFIG_FETALZOO y)
set(CONFIG_FETALZOO_MAX_RATE_HZ 500)
macro(zephyr_library_named name)
    add_library(${name} STATIC)
endmacro()
macro(zephyr_library_sources)
    target_sources(fetalzoo PRIVATE ${ARGN})
endmacro()
macro(zephyr_library_compile_options)
    target_compile_options(fetalzoo PRIVATE ${ARGN})
endmacro()
macro(zephyr_include_directories)
    target_include_directories(fetalzoo PUBLIC ${ARGN})
endmacro()
macro(zephyr_compile_definitions)
    target_compile_definitions(fetalzoo PUBLIC ${ARGN})
endmacro()
add_subdirectory("${FW}/zephyr" fw)""",
    "cmake": 'add_subdirectory("${FW}" fw)',
}


def call(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(ported, tmp_path_factory, warnings_as_errors):
    if shutil.which("cmake") is None:
        pytest.skip("needs CMake")
    place = tmp_path_factory.mktemp("drop-in")
    (place / "model.tflite").write_bytes(ported.content)
    write_firmware(place / "model.tflite", place / "with a space")
    return place / "with a space"


@pytest.fixture(scope="module")
def built(folder, warnings_as_errors):
    flags = f"-DCMAKE_C_FLAGS={' '.join(warnings_as_errors)}"
    call("cmake", "-S", folder, "-B", folder.parent / "build", flags)
    call("cmake", "--build", folder.parent / "build")
    return folder.parent / "build"


def includes(folder):
    return "-I", folder / "src", "-I", folder / "generated"


def configure(folder, place, lines, *options):
    (place / "app.cpp").write_text(APPLICATION)
    (place / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(app C CXX)\n"
        f"add_compile_definitions(FZ_PROFILE)\n{lines}\nadd_executable(app app.cpp)\n"
        "target_compile_options(app PRIVATE -Wall -Wextra -Werror -pedantic)\n"
        "target_link_libraries(app fetalzoo)\n"
    )
    listed = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    call("cmake", "-S", place, "-B", place / "build", f"-DFW={folder}", listed, *options)
    commands = json.loads((place / "build" / "compile_commands.json").read_text())
    return next(each["command"] for each in commands if each["file"].endswith("fz_layers.c"))


def test_the_example_checks_itself_and_can_fail(folder, built, tmp_path):
    said = call(built / "fetalzoo_example")
    found = re.search(r"Passed: found (\d+) of the (\d+) expected beats, and 0 others", said)
    assert int(found[1]) == int(found[2]) > 15

    shutil.copy(folder / "example" / "main.c", tmp_path)
    sample = (folder / "example" / "sample.h").read_text()
    (tmp_path / "sample.h").write_text(sample.replace("RATE_HZ 250", "RATE_HZ 256"))
    library = built / "libfetalzoo.a"
    call("cc", *includes(folder), tmp_path / "main.c", library, "-lm", "-o", tmp_path / "wrong")
    assert "FAILED" in call(tmp_path / "wrong", status=1)


def test_any_record_becomes_the_examples_input(cli, ported, built, tmp_path):
    fs, path, out = 256.5, tmp_path / "volts.npy", tmp_path / "samples.txt"
    signal = simulate(0, 15, fs, 6, SCENARIOS["clean"]).record.signal.astype(float) * 1e-6 + 0.3
    signal[2000:2200] = np.nan
    np.save(path, signal)
    told = json.loads(cli("samples", path, "--fs", fs, "--out", out, "--json").stdout)
    printed = call(built / "fetalzoo_example", told["rate"], 6, input=out.read_text())

    expected = harness.from_tflite(ported, Path()).detect(signal, fs)
    times_s = [float(time) for time in re.findall(r"beat (\S+) s", printed)]
    assert len(times_s) > 20 and score_beats(expected.time_s, times_s, 0.01).f1 > 97
    assert printed.count("mask 0x3f") == 3
    assert cli("samples", path, "--fs", fs, "--out", path).exit_code == 2
    np.testing.assert_array_equal(np.load(path), signal)


@pytest.mark.parametrize("sdk", SDKS)
def test_a_cpp_program_links_the_optimised_library(folder, ported, tmp_path, sdk):
    if sdk != "cmake" and ported.manifest.name != "stream_cnn":
        pytest.skip("the SDKs' files are the same for every model")
    assert " -O2 " in configure(folder, tmp_path, SDKS[sdk])
    call("cmake", "--build", tmp_path / "build")
    call(tmp_path / "build" / "app")


def test_the_projects_own_optimisation_stays(folder, tmp_path):
    for lines, option in (
        ("", "-DCMAKE_BUILD_TYPE=Debug"),
        ("add_compile_options(-Os)\n", "-DCMAKE_BUILD_TYPE="),
        ("", "-DCMAKE_C_FLAGS=-Og"),
    ):
        assert "-O2" not in configure(folder, tmp_path, lines + SDKS["cmake"], option)


@pytest.mark.parametrize("macro", ["-DFZ_MAX_RATE_HZ=1000", "-DFZ_MAX_LEADS=4"])
def test_a_caller_with_a_smaller_struct_is_refused(folder, built, tmp_path, macro):
    (tmp_path / "app.cpp").write_text(APPLICATION)
    sources = tmp_path / "app.cpp", built / "libfetalzoo.a"
    call("c++", macro, *includes(folder), *sources, "-o", tmp_path / "app")
    call(tmp_path / "app", status=6)  # FZ_BAD_BUILD


@pytest.mark.usefixtures("arm_tools")
def test_a_portable_caller_of_a_simd_library_gets_an_error(ported, tmp_path):
    (tmp_path / "main.c").write_text(
        '#define FZ_PORTABLE\n#include "board.h"\n#include "fz_network.h"\n'
        "static fz_network network;\nint main(void) {\n"
        "const int8_t said[] = {fz_network_init(&network), fz_network_step(&network, 0, 0)};\n"
        "board_write(said, 2); return 0; }\n"
    )
    program = build_for_core(ported, cores.M4F, ["-O0"], tmp_path / "main.c")
    assert execute(program, []) == b"\x00\xff"


def test_a_step_of_ones_own_leaves_the_weights_out(folder, built, tmp_path):
    (tmp_path / "own.c").write_text(OWN_STEP)
    sources = tmp_path / "own.c", built / "libfetalzoo.a", "-lm"
    call("cc", *includes(folder), *sources, "-o", tmp_path / "own")
    call(tmp_path / "own")
    assert re.search(r"layer\d+_weights", call("nm", built / "fetalzoo_example"))
    assert not re.search(r"layer\d+_weights", call("nm", tmp_path / "own"))


@pytest.mark.usefixtures("arm_tools")
def test_needs_no_heap_no_globals_and_no_doubles(folder, tmp_path, warnings_as_errors):
    """Unoptimised, where nothing is folded away and the compiler has fewest registers."""
    sources = [*folder.glob("src/*.c"), *folder.glob("generated/*.c")]
    flags = [*cores.M4F.flags, "-std=c99", "-O0", *warnings_as_errors, "-r", "-nostdlib"]
    includes = ["-I", folder / "src", "-I", folder / "generated"]
    call("arm-none-eabi-gcc", *flags, *includes, *sources, "-o", tmp_path / "all.o")
    listing = call("arm-none-eabi-nm", tmp_path / "all.o")
    symbols = [line.split()[-2:] for line in listing.splitlines()]

    assert {kind.upper() for kind, _ in symbols} == {"T", "R", "U"}
    assert {name for kind, name in symbols if kind == "U"} <= {
        *("expf", "logf", "roundf", "sqrtf", "fabsf", "floorf", "frexpf"),
        *("memcpy", "memmove", "memset", "__aeabi_uldivmod"),
    }


def test_it_carries_the_licence_and_one_version(folder):
    assert (folder / "LICENSE").read_text().endswith((ROOT / "LICENSE").read_text())
    assert json.loads((folder / "library.json").read_text())["version"] == version("fetalzoo")
    for name in "idf_component.yml", "generated/fz_version.h":
        assert f'"{version("fetalzoo")}"' in (folder / name).read_text()
    for line in (folder / "zephyr" / "module.yml").read_text().splitlines()[-2:]:
        assert (folder / line.split()[-1]).exists()


def test_a_projects_own_licence_stays_and_ours_is_replaced(shipped_path, tmp_path, caplog):
    (tmp_path / "LICENSE").write_text("mine")
    write_firmware(shipped_path, tmp_path)
    write_firmware(shipped_path, tmp_path)
    assert (tmp_path / "LICENSE").read_text() == "mine"
    assert caplog.text.count("is left as it is") == 2
