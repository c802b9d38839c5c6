"""The models whose view and decoder exist in C. To add one, see docs/firmware.md."""

from __future__ import annotations

from export.firmware.generator.ports import stream_cnn, stream_cnn_v2
from export.firmware.generator.ports.base import CPort
from zoo.detector import Detector

PORTS = (stream_cnn.PORT, stream_cnn_v2.PORT)


def port_of(detector: Detector) -> CPort | None:
    # A subclass may do other sums than the C does.
    parts = type(detector.view), type(detector.decoder)
    return next((port for port in PORTS if (port.view, port.decoder) == parts), None)
