"""The whole detector as C: the hand-written library, and the parts generated for one model."""

from __future__ import annotations

from pathlib import Path

from data_prep.errors import InputError
from data_prep.views.stream import StreamView
from export.firmware.generator.constants_source import constants_sources
from export.firmware.generator.fixed_point import Unsupported
from export.firmware.generator.network_source import network_sources
from export.tflite_file import TfliteFile
from zoo import registry
from zoo.decoders.stream_cnn.tracking import TrackingDecoder
from zoo.detector import Detector

LIBRARY = Path(__file__).parents[1] / "library"


def has_c_port(detector: Detector) -> bool:
    # A subclass may do other sums than the C does.
    return type(detector.view) is StreamView and type(detector.decoder) is TrackingDecoder


def library_sources(file: TfliteFile) -> dict[str, str]:
    """Text by relative path, but for the model's own files. Refuses a model with no C detector."""
    name = file.manifest.name
    if not has_c_port(file.manifest.detector()):
        ported = [other for other in registry.names() if has_c_port(registry.get(other))]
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
        network = network_sources(file.content)
    except Unsupported as error:
        raise InputError(
            f"This {name} network cannot be written as C: it has {error}. Run it in TFLite Micro, "
            "or train and export it again."
        ) from None
    written = hand_written()
    generated = network | constants_sources(file, "\n".join(written.values()))
    return written | {f"generated/{path}": text for path, text in generated.items()}


def hand_written() -> dict[str, str]:
    paths = [LIBRARY / "CMakeLists.txt", *sorted(LIBRARY.glob("*/*.[ch]"))]
    return {path.relative_to(LIBRARY).as_posix(): path.read_text("utf-8") for path in paths}
