"""Export: a trained model to one checked .tflite file."""

from __future__ import annotations

import gzip
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from data_prep.record import Record
from export.conversion.comparison import Comparison, check_records, compare
from export.conversion.lowering import QUANTS, to_tflite
from export.runtimes import micro
from zoo.manifest import Export
from zoo.registry import PRETRAINED, TFLITE_FILE
from zoo.trained import TrainedModel

log = logging.getLogger(__name__)

MAX_DROP = 1.0
QUICK_MAX_DROP = 5.0
TELLING_F1 = 50.0
"""Below this, the float model's beats say too little, and its outputs are compared as well."""
MAX_OUTPUT_ERROR = 0.5


@dataclass(frozen=True)
class ExportReport:
    path: Path
    name: str
    quant: str
    model_bytes: int
    gzip_bytes: int
    operators: list[str]
    arena_bytes: int | None
    """None if TFLite Micro is not installed or cannot run the file."""
    micro_obstacle: str | None
    comparison: Comparison
    max_drop: float


def export_model(
    model: str | Path | TrainedModel,
    out: Path | str,
    *,
    quant: str | None = None,
    qat: bool = False,
    prune: float = 0.0,
    records: Sequence[Record] | None = None,
    max_drop: float | None = None,
) -> ExportReport:
    """Write `out`, unless its F1 is more than `max_drop` points under the float network's.

    The default limit is 1 point (5 after quick training), or a quarter of what the float network
    misses if that is more.
    `records` are for the comparison, and for the fine-tuning of `qat` and `prune`.
    """
    out = Path(out)
    _check_request(out, quant, prune, max_drop)
    trained = model if isinstance(model, TrainedModel) else TrainedModel.load(model)
    export = Export(quant or trained.detector.default_quant, qat, float(prune))
    if qat and export.quant != "int8":
        raise InputError(f"--qat trains for int8, not {export.quant}. Add --quant int8.")
    if records is not None and len(records) == 0:
        raise InputError("There are no records to check the export on. Give labelled records.")
    checked_on, source = check_records(trained, records)
    if qat or prune:
        from export.conversion.compression import compress

        file = to_tflite(compress(trained, records, qat=qat, prune=prune), export)
    else:
        file = to_tflite(trained, export)

    comparison = compare(trained, file, checked_on, source)
    limit = _judge(comparison, export, max_drop, trained.manifest.training.quick)
    fit = micro.probe(file.content) if micro.is_installed() else micro.MicroFit(None)
    if fit.obstacle:
        log.warning("TFLite Micro cannot run this file: %s.", fit.obstacle)
    with atomic_path(out) as path:
        path.write_bytes(file.content)
    return ExportReport(
        path=out,
        name=trained.detector.name,
        quant=export.quant,
        model_bytes=len(file.content),
        gzip_bytes=len(gzip.compress(file.content)),
        operators=file.operators,
        arena_bytes=fit.arena_bytes,
        micro_obstacle=fit.obstacle,
        comparison=comparison,
        max_drop=limit,
    )


def _check_request(out: Path, quant: str | None, prune: float, max_drop: float | None) -> None:
    if quant is not None and quant not in QUANTS:
        raise InputError(f"There is no quantisation {quant!r}. Choose from: {', '.join(QUANTS)}.")
    if not 0 <= prune < 1:
        raise InputError(f"--prune is the share of weights to zero, such as 0.5, not {prune}.")
    if max_drop is not None and math.isnan(max_drop):
        raise InputError("--max-drop is a number of F1 points, such as 0.5.")
    if out.suffix != ".tflite" or out.is_dir():
        raise InputError(f"--out must name a file that ends in .tflite, not {out}.")
    if out.name == TFLITE_FILE and out.resolve().parent.parent == PRETRAINED.resolve():
        raise InputError(f"{out} is a shipped model. Choose another --out.")


def _judge(comparison: Comparison, export: Export, max_drop: float | None, quick: bool) -> float:
    """The limit that applied. Raises if the file is past it."""
    if comparison.reference_beats == 0:
        raise InputError("The records have no labelled beats to check the export on. Give others.")
    least = QUICK_MAX_DROP if quick else MAX_DROP
    limit = max(least, (100 - comparison.float_f1) / 4) if max_drop is None else max_drop
    remedy = "--quant int16x8 without --qat" if export.qat else "--quant int16x8 or --qat"
    remedy = "a lower --prune" if export.prune else remedy
    remedy = "--quant float32" if export.quant == "int16x8" and not export.prune else remedy
    if comparison.drop > limit:
        raise InputError(
            f"F1 drops from {comparison.float_f1:.2f} in float to {comparison.exported_f1:.2f} in "
            f"{export.quant} on {comparison.source}, past the limit of {limit:.2f} points. "
            f"Nothing was written. Try {remedy}, or raise --max-drop."
        )
    if comparison.float_f1 < TELLING_F1:
        # Fine-tuning moves the outputs on purpose, and a limit of 100 asks for any file at all.
        judged = not (export.qat or export.prune) and limit < 100
        if judged and not comparison.output_error <= MAX_OUTPUT_ERROR:
            raise InputError(
                f"The float model finds too few beats to compare (F1 {comparison.float_f1:.1f}), "
                f"and its outputs in {export.quant} are off by {comparison.output_error:.0%} of "
                f"their variation. Nothing was written. Train for longer, try {remedy}, or "
                "accept it with --max-drop 100."
            )
        log.warning(
            "The float model itself scores only F1 %.1f on %s: it is not fit for use, and equal "
            "scores prove little. The file's outputs differ from it by %.1f%% of their variation.",
            comparison.float_f1,
            comparison.source,
            100 * comparison.output_error,
        )
    return limit
