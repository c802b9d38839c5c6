"""Each model with a C port, on each core and under the flags that a firmware team may use."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate
from export.firmware.emulator import cores, toolchain
from export.firmware.emulator.replay import replay
from export.harness import from_tflite
from zoo.scoring import score_beats

STATED_STACK_BYTES = 3 * 1024
INSTRUMENTED = Path(__file__).parent / "instrumented.c"
NO_FPU = ("m3", "m0plus", "rv32")


@pytest.fixture(scope="module")
def signal():
    return simulate(3, 8, 250, scenario=SCENARIOS["clean"]).record.signal


@pytest.fixture(scope="module")
def check(ported, signal):
    """The replay program runs the golden check before the record."""
    expected = from_tflite(ported, Path()).detect(signal, 250)
    assert len(expected.time_s) > 10 and np.isfinite(expected.rates.fhr_bpm).sum() > 10

    def run(program):
        result = replay(program, [signal], 250, 4)
        assert score_beats(expected.time_s, result.beats.fetal_s, 0.01).f1 == 100
        np.testing.assert_allclose(result.rates.fhr_bpm, expected.rates.fhr_bpm, atol=1)
        return result

    return run


@pytest.mark.parametrize("name", [name for name in cores.CORES if name != "m4f"])
def test_each_core(ported, check, name, warnings_as_errors):
    core = cores.CORES[name]
    if missing := core.family.missing_tools():
        pytest.skip(f"needs {', '.join(missing)}")
    result = check(toolchain.build_for_core(ported, core, warnings_as_errors))
    assert 1000 < result.stack_bytes <= STATED_STACK_BYTES
    assert (sum(result.stage_instructions.values()) > 25e6) == (name in NO_FPU)


@pytest.mark.usefixtures("arm_tools")
@pytest.mark.parametrize("flags", ["-O0", "-Os", "-O2", "-O2 -flto", "-fstack-protector-all"])
def test_gcc_flags(ported, check, flags, warnings_as_errors):
    result = check(toolchain.build_for_core(ported, flags=[*warnings_as_errors, *flags.split()]))
    assert 1000 < result.stack_bytes <= STATED_STACK_BYTES


@pytest.mark.usefixtures("arm_tools")
def test_instrumentation_leaves_the_simd_kernel_alone(ported, check):
    flags = ["-Os", "-finstrument-functions", "-fsanitize-coverage=trace-pc"]
    check(toolchain.build_for_core(ported, flags=flags, main=INSTRUMENTED))


@pytest.mark.usefixtures("arm_tools")
def test_clang(ported, check, warnings_as_errors):
    if shutil.which("clang") is None:
        pytest.skip("needs clang")
    asked = ["arm-none-eabi-gcc", "-M", "-include", "newlib.h", "-x", "c", "/dev/null"]
    paths = subprocess.run(asked, capture_output=True, text=True, check=True).stdout.split()
    headers = next(Path(path).parent for path in paths if path.endswith("/newlib.h"))
    clang = ["clang", "--target=arm-none-eabi", "-fshort-enums", "-isystem", str(headers)]
    flags = [*warnings_as_errors, "-fstack-protector-all"]
    result = check(toolchain.build_for_core(ported, flags=flags, compiler=clang))
    assert 1000 < result.stack_bytes <= STATED_STACK_BYTES
