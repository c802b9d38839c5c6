"""The whole detector as C: the hand-written library, and the parts generated for one model."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

from data_prep.errors import InputError
from export.firmware.generator import c_text
from export.firmware.generator.constants_source import constants_sources, shared_constants
from export.firmware.generator.fixed_point import Unsupported
from export.firmware.generator.network_source import network_sources
from export.firmware.generator.ports import port_of
from export.tflite_file import TfliteFile
from zoo import registry

LIBRARY = Path(__file__).parents[1] / "library"


def library_sources(file: TfliteFile) -> dict[str, str]:
    """Text by relative path, but for the model's own files. Refuses a model with no C detector."""
    detector = file.manifest.detector()
    name, port = file.manifest.name, port_of(detector)
    if port is None:
        ported = [other for other in registry.names() if port_of(registry.get(other))]
        others = [other for other in registry.names() if other not in ported]
        raise InputError(
            f"{name} has no C front end or decoder yet. Models without: {', '.join(others)}. "
            f"The whole detector exists in C for: {', '.join(ported)}."
        )
    if file.export.quant != "int8":
        raise InputError(
            f"The C detector runs int8 networks, and this {name} is {file.export.quant}. "
            "Export it with --quant int8."
        )
    try:
        generated = network_sources(file.content)
    except Unsupported as error:
        raise InputError(
            f"This {name} network cannot be written as C: it has {error}. Run it in TFLite Micro, "
            "or train and export it again."
        ) from None
    generated |= constants_sources(port.constants(file) | shared_constants(detector.decoder))
    # The model's stages join the shared ones, so that a build names the same folders for any model.
    paths = sorted(path for part in ("src", port.folder) for path in LIBRARY.glob(f"{part}/*.[ch]"))
    written = {f"src/{path.name}": path.read_text("utf-8") for path in paths}
    return written | {f"generated/{name}": text for name, text in generated.items()}


def version_sources() -> dict[str, str]:
    body = ["/* Of the fetalzoo that wrote this folder. */\n"]
    body[0] += c_text.define("FZ_VERSION", version("fetalzoo"))
    return {"fz_version.h": c_text.header("fz_version.h", [], body)}
