"""Writing the folder that `fetalzoo export --firmware` leaves."""

from __future__ import annotations

import logging
from pathlib import Path

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from export.firmware.generator.library_source import LIBRARY, library_sources
from export.firmware.generator.model_source import golden_sources, model_sources
from export.runtimes import micro
from export.tflite_file import TfliteFile

log = logging.getLogger(__name__)

MARK = "Written by fetalzoo. The next export replaces this file, unless you delete this line."
_COMMENTS = {".c": "/* {} */", ".h": "/* {} */", ".txt": "# {}", ".md": "<!-- {} -->"}
_OWN_FILES = ("CMakeLists.txt", "example/main.c", "src/f*.[ch]", "generated/fz_*.[ch]")


def write_firmware(tflite_path: Path | str, folder: Path | str) -> None:
    """Write a model as C, with its whole detector if that has been ported. Keeps others' files."""
    file, folder = TfliteFile.read(Path(tflite_path)), Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--firmware must name a folder, and {folder} is a file.")
    arena_bytes = _arena_bytes(file)
    generated = model_sources(file, arena_bytes) | golden_sources(file, arena_bytes is not None)
    texts = {f"generated/{name}": text for name, text in generated.items()}
    texts["PORTING.md"] = (LIBRARY / "PORTING.md").read_text("utf-8")
    try:
        texts |= library_sources(file)
        what = "the whole detector"
    except InputError as reason:
        log.warning("%s", reason)
        what = "the network alone, for TFLite Micro,"

    for path in (folder / name for name in texts):
        if path.exists() and not _is_ours(path):
            raise InputError(
                f"{path} was not written by fetalzoo, and would be replaced. Move it, or give "
                "--firmware another folder."
            )
    for name, text in texts.items():
        with atomic_path(folder / name) as partial:
            partial.write_text(f"{_mark(partial)}\n{text}", "utf-8")
    # What an earlier export left would not match this model.
    for path in (path for pattern in _OWN_FILES for path in sorted(folder.glob(pattern))):
        if path.relative_to(folder).as_posix() not in texts and _is_ours(path):
            path.unlink()
    log.info("Wrote %s as C in %s. Start with PORTING.md there.", what, folder)


def _arena_bytes(file: TfliteFile) -> int | None:
    if not micro.is_installed():
        log.warning("The arena size needs TFLite Micro: pip install --pre tflite-micro")
        return None
    fit = micro.probe(file.content)
    if fit.obstacle:
        log.warning("There is no arena size, as TFLite Micro cannot run this: %s.", fit.obstacle)
    return fit.arena_bytes


def _mark(path: Path) -> str:
    return _COMMENTS[path.suffix].format(MARK)


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1000).rstrip() == _mark(path).encode()
