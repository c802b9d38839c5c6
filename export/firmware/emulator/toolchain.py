"""Compiling the C detector and a main program, for an emulated core or this computer."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from data_prep.errors import InputError
from export.firmware.emulator.cores import M4F, Core
from export.firmware.generator.library_source import library_sources, version_sources
from export.firmware.generator.model_source import golden_sources, model_sources
from export.tflite_file import TfliteFile

BOARD = Path(__file__).parent / "board"
REPLAY = BOARD / "replay.c"
COMMON = ("-std=c99", "-fno-math-errno", "-ffunction-sections", "-fdata-sections")
OPTIMISATION = ("-O2", "-ffp-contract=fast")
_INCLUDES = ("-Isrc", "-Igenerated", f"-I{BOARD}")
_API = ("fz_init", "fz_push", "fz_push_adc", "fz_flush", "fz_network_init", "fz_network_step")


@dataclass(frozen=True, eq=False)
class Program:
    """A linked program. It is kept in memory so that no folder outlives a run."""

    image: bytes
    core: Core | None
    """None for this computer."""
    flash_bytes: int = 0
    static_bytes: int = 0
    """The library's alone, with what it takes from libm, libc and libgcc."""


def build_for_core(
    file: TfliteFile,
    core: Core = M4F,
    flags: Sequence[str] = (),
    main: Path = REPLAY,
    compiler: Sequence[str] = (),
) -> Program:
    """Another `compiler` than the core's GCC compiles the library; GCC still does the rest."""
    family = core.family
    install = f"On Debian or Ubuntu: apt install {family.packages}"
    with _source_tree(file) as (folder, sources):
        if missing := family.missing_tools():
            raise InputError(f"The emulated {core.title} needs {', '.join(missing)}. {install}")
        hint = f"Check that its C library is installed. {install}\n"
        options = [*core.flags, *COMMON, *OPTIMISATION, "-DFZ_PROFILE", *flags, *_INCLUDES]
        gcc = [f"{family.prefix}gcc", *family.libc]
        _run([*(compiler or gcc), *options, "-c", *sources], folder, hint)
        objects = [f"{path.stem}.o" for path in sources]

        board = [BOARD / "emulated.c", BOARD / family.start_up]
        # The start-up code runs before anything that a flag may add to it could work.
        plain = [*core.flags, *COMMON, "-O2", f"-DCLOCK_MHZ={core.clock_mhz}"]
        _run([*gcc, *plain, "-c", *board], folder, hint)
        objects += [f"{path.stem}.o" for path in board]
        link = [*gcc, *options, "-nostartfiles", "-Wl,--gc-sections", "-T", str(BOARD / "board.ld")]
        link += [f"-Wl,--defsym=flash_start={core.flash},--defsym=ram_start={core.ram}"]
        _run([*link, *objects, main, "-lm", "-o", "replay"], folder, hint)
        image = (folder / "replay").read_bytes()
        if "-flto" in flags:  # A second link would compile it all again.
            return Program(image, core)

        alone = ["-Wl,--entry=fz_init,--defsym=fz_enter_stage=fz_init"]
        alone += [f"-Wl,-u,{name}" for name in _API]
        hooks = "-Wl,--unresolved-symbols=ignore-all"
        _run([*link, *alone, hooks, *objects[: len(sources)], "-lm", "-o", "alone"], folder, hint)
        sizes = _run([f"{family.prefix}size", "alone"], folder).splitlines()[1]
        text, data, bss = map(int, sizes.split()[:3])
        return Program(image, core, text + data, data + bss)


def build_for_host(
    file: TfliteFile, flags: Sequence[str], main: Path = REPLAY, compiler: str = "cc"
) -> Program:
    if shutil.which(compiler) is None:
        raise InputError(f"Building the C detector for this computer needs `{compiler}`.")
    with _source_tree(file) as (folder, sources):
        sources += [main, BOARD / "host.c"]
        _run([compiler, *COMMON, *flags, *_INCLUDES, *sources, "-lm", "-o", "replay"], folder)
        return Program((folder / "replay").read_bytes(), None)


@lru_cache(maxsize=2)
def _texts(file: TfliteFile) -> dict[str, str]:
    texts = library_sources(file)
    generated = golden_sources(file, in_micro=False) | version_sources()
    generated["fz_model.h"] = model_sources(file, None)["fz_model.h"]
    return texts | {f"generated/{name}": text for name, text in generated.items()}


@contextmanager
def _source_tree(file: TfliteFile) -> Iterator[tuple[Path, list[Path]]]:
    """A temporary folder with the library in it, and the files to compile."""
    texts = _texts(file)
    with tempfile.TemporaryDirectory(prefix="fetalzoo-") as folder:
        for name, text in texts.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text, "utf-8")
        yield Path(folder), [Path(name) for name in texts if name.endswith(".c")]


def _run(command: Sequence[str | Path], folder: Path, hint: str = "") -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise InputError(f"{command[0]} could not build the C detector. {hint}{done.stderr[:3000]}")
    return done.stdout
