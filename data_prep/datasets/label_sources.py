"""Saying where a record's labels came from, and knowing those that fetalzoo itself wrote."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from data_prep.record import Record

if TYPE_CHECKING:
    from data_prep.formats.labels import Labels

MODEL_LABELLED = "model-labelled"
"""How the source of labels that a fetalzoo model detected begins."""


def file_sources(labels: Mapping[str, Labels | None], record_name: str) -> dict[str, str]:
    """For each heart, a pattern that a data set's label files share, such as set-a/*.fqrs."""
    sources = {}
    for heart, file in ((heart, each.file) for heart, each in labels.items() if each):
        folder = os.path.basename(os.path.dirname(os.path.abspath(file)))
        pattern = f"{folder}/{file.name.replace(record_name, '*', 1)}"
        sources[heart] = f"{MODEL_LABELLED}: {pattern}" if _written_by_run(file) else pattern
    return sources


def source_of(record: Record, heart: str) -> str:
    if (record.fetal_beats if heart == "fetal" else record.maternal_beats) is None:
        return "none" if heart == "fetal" else "derived by detect_maternal, where needed"
    source = record.label_sources.get(heart, "given as an array")
    return "simulated" if record.simulated and not source.startswith(MODEL_LABELLED) else source


def is_model_labelled(record: Record, heart: str) -> bool:
    return source_of(record, heart).startswith(MODEL_LABELLED)


def _written_by_run(file: Path) -> bool:
    from data_prep.formats.wfdb_files import holds_detections

    with file.open("rb") as opened:
        start = opened.read(64)
    return (
        holds_detections(file)
        or b"time_s,sample,confidence" in start
        or (file.name.endswith(".maternal.csv") and b"time_s,sample" in start)
    )
