"""Compiling the C detector and a main program, for the emulated Cortex-M4 or this computer."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from data_prep.errors import InputError
from export.firmware.generator.library_source import library_sources
from export.firmware.generator.model_source import model_sources
from export.tflite_file import TfliteFile

BOARD = Path(__file__).parent / "board"
REPLAY = BOARD / "replay.c"
ARM_GCC, ARM_SIZE, QEMU = "arm-none-eabi-gcc", "arm-none-eabi-size", "qemu-system-arm"
CORTEX_M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
COMMON = ("-std=c99", "-fno-math-errno", "-ffunction-sections", "-fdata-sections")
ARM_OPTIMISATION = ("-O2", "-ffp-contract=fast")
_INCLUDES = ("-Isrc", "-Igenerated", f"-I{BOARD}")
_API = ("fz_init", "fz_push", "fz_push_adc", "fz_flush", "fz_network_init", "fz_network_step")
_INSTALL = (
    "On Debian or Ubuntu: apt install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
)


@dataclass(frozen=True, eq=False)
class Program:
    """A linked program. It is kept in memory so that no folder outlives a run."""

    image: bytes
    emulated: bool
    flash_bytes: int = 0
    static_bytes: int = 0
    """The library's alone, with what it takes from libm, libc and libgcc."""


def missing_tools() -> list[str]:
    return [tool for tool in (ARM_GCC, ARM_SIZE, QEMU) if shutil.which(tool) is None]


def build_for_m4(file: TfliteFile, flags: Sequence[str] = (), main: Path = REPLAY) -> Program:
    with _source_tree(file) as (folder, sources):
        if missing := missing_tools():
            raise InputError(f"The cortex-m4 runtime needs {', '.join(missing)}. {_INSTALL}")
        gcc = [ARM_GCC, *CORTEX_M4, *COMMON, *ARM_OPTIMISATION, "-DFZ_PROFILE", *flags]
        board = [main, BOARD / "mps2_an386.c"]
        _run([*gcc, *_INCLUDES, "-c", *sources, *board], folder)
        link = [*gcc, "-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections"]
        link += ["-T", str(BOARD / "mps2_an386.ld"), *(f"{path.stem}.o" for path in sources)]
        _run([*link, *(f"{path.stem}.o" for path in board), "-lm", "-o", "replay"], folder)
        alone = ["-Wl,--entry=fz_init,--defsym=fz_enter_stage=fz_init"]
        _run([*link, *alone, *(f"-Wl,-u,{name}" for name in _API), "-lm", "-o", "alone"], folder)
        text, data, bss = map(int, _run([ARM_SIZE, "alone"], folder).splitlines()[1].split()[:3])
        return Program((folder / "replay").read_bytes(), True, text + data, data + bss)


def build_for_host(file: TfliteFile, flags: Sequence[str], main: Path = REPLAY) -> Program:
    if shutil.which("cc") is None:
        raise InputError("Building the C detector for this computer needs a C compiler, `cc`.")
    with _source_tree(file) as (folder, sources):
        sources += [main, BOARD / "host.c"]
        _run(["cc", *COMMON, *flags, *_INCLUDES, *sources, "-lm", "-o", "replay"], folder)
        return Program((folder / "replay").read_bytes(), False)


@contextmanager
def _source_tree(file: TfliteFile) -> Iterator[tuple[Path, list[Path]]]:
    """A temporary folder with the library in it, and the files to compile."""
    texts = library_sources(file)
    texts["generated/fz_model.h"] = model_sources(file, None)["fz_model.h"]
    del texts["example/main.c"]
    with tempfile.TemporaryDirectory(prefix="fetalzoo-") as folder:
        for name, text in texts.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text, "utf-8")
        yield Path(folder), [Path(name) for name in texts if name.endswith(".c")]


def _run(command: Sequence[str | Path], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        hint = f"Check that newlib is installed. {_INSTALL}\n" if command[0] == ARM_GCC else ""
        raise InputError(f"{command[0]} could not build the C detector. {hint}{done.stderr[:3000]}")
    return done.stdout
