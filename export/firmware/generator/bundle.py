"""Writing the folder that `fetalzoo export --firmware` leaves."""

from __future__ import annotations

import logging
from importlib.metadata import version
from pathlib import Path

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from export.firmware.generator.example_source import sample_source
from export.firmware.generator.library_source import LIBRARY, library_sources, version_sources
from export.firmware.generator.model_source import golden_sources, model_sources
from export.firmware.generator.tensor_notes import tensor_notes
from export.runtimes import micro
from export.tflite_file import TfliteFile

log = logging.getLogger(__name__)

MARK = "Written by fetalzoo. The next export replaces this file, unless you delete this line."
_COMMENTS = {
    ".c": "/* {} */",
    ".h": "/* {} */",
    ".md": "<!-- {} -->",
    ".json": '{{"$comment": "{}",',
}
_PACKAGING = (
    *("LICENSE", "idf_component.yml", "library.json"),
    *("zephyr/CMakeLists.txt", "zephyr/Kconfig", "zephyr/module.yml"),
)
"""A project may well have files of these names. The library builds without ours."""
_OWN_FILES = ("example/*.[ch]", "src/f*.[ch]", "generated/fz_*.[ch]")


def write_firmware(tflite_path: Path | str, folder: Path | str) -> None:
    """Write a model as C, with its whole detector if that has been ported. Keeps others' files."""
    file, folder = TfliteFile.read(Path(tflite_path)), Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--firmware must name a folder, and {folder} is a file.")
    arena_bytes = _arena_bytes(file)
    generated = model_sources(file, arena_bytes) | golden_sources(file, arena_bytes is not None)
    texts = {f"generated/{name}": text for name, text in (generated | version_sources()).items()}
    texts["generated/TENSORS.md"] = tensor_notes(file)
    copied = ["PORTING.md", "CMakeLists.txt", *_PACKAGING]
    try:
        texts |= library_sources(file)
    except InputError as reason:
        log.warning("%s", reason)
        what, optional = "the network alone, for TFLite Micro,", [*_PACKAGING, "CMakeLists.txt"]
    else:
        what, optional = "the whole detector", [*_PACKAGING]
        texts["example/sample.h"] = sample_source(file)
        copied.append("example/main.c")
    for name in copied:
        texts[name] = (LIBRARY / name).read_text("utf-8").replace("@VERSION@", version("fetalzoo"))

    for name, path in [(name, folder / name) for name in texts]:
        if not path.exists() or _is_ours(path):
            continue
        if name not in optional:
            raise InputError(
                f"{path} was not written by fetalzoo, and would be replaced. Move it, or give "
                "--firmware another folder."
            )
        log.warning("%s was not written by fetalzoo, and is left as it is.", path)
        del texts[name]
    for name, text in texts.items():
        with atomic_path(folder / name) as partial:
            # JSON has no comments, so there the mark opens the object.
            body = text.removeprefix("{\n") if name.endswith(".json") else text
            partial.write_text(f"{_mark(folder / name)}\n{body}", "utf-8")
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
    return _COMMENTS.get(path.suffix, "# {}").format(MARK)


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1000).rstrip() == _mark(path).encode()
