"""An evaluation's scores: per record, and their means."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, Any

from data_prep.datasets.record_set import RecordSet
from data_prep.errors import InputError
from data_prep.record import Array, Record
from fetalzoo.evaluation.independence import SPLITS, UNKNOWN
from zoo.scoring import TOLERANCE_S, Score, score_rates

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class RecordScore:
    record: str
    split: str
    """How far the record is from the model's training data: one of `SPLITS`, or unknown."""
    source: str
    """Either "real" or "simulated"."""
    beats: Score
    reference_bpm: Array = field(repr=False)
    shown_bpm: Array = field(repr=False)
    fold: int | None = None
    float_f1: float | None = None
    model_labelled: bool = False
    """Whether the reference beats are a fetalzoo model's detections."""

    @property
    def has_beats(self) -> bool:
        return self.beats.tp + self.beats.fn > 0

    @property
    def metrics(self) -> dict[str, float]:
        rates = score_rates(self.reference_bpm, self.shown_bpm)
        return {
            "se": self.beats.se,
            "ppv": self.beats.ppv,
            "f1": self.beats.f1,
            **({} if self.float_f1 is None else {"float_f1": self.float_f1}),
            "timing_ms": self.beats.timing_ms,
            "rate_error_bpm": rates.error_bpm,
            "rate_within_10_percent": rates.within_10_percent,
            "rate_shown": rates.shown,
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "record": self.record,
            **({} if self.fold is None else {"fold": self.fold}),
            "split": self.split,
            "source": self.source,
            "model_labelled": self.model_labelled,
            "tp": self.beats.tp,
            "fp": self.beats.fp,
            "fn": self.beats.fn,
            **self.metrics,
        }


@dataclass(frozen=True, eq=False)
class Evaluation:
    model: str
    runtime: str
    records: list[RecordScore]
    quant: str | None = None
    """None for the Keras network, and for another program's beats."""
    model_bytes: int | None = None
    failed: dict[str, str] = field(default_factory=dict)
    """Records that could not be scored, with the reason. They are in no mean."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Records without usable labels, with the reason."""
    folds: int | None = None

    @staticmethod
    def of(
        given: Sequence[Record], scores: list[RecordScore], failed: dict[str, str], **about: Any
    ) -> Evaluation:
        left_out = dict(given.left_out) if isinstance(given, RecordSet) else {}
        if isinstance(given, RecordSet):
            failed = {name: left_out.pop(name) for name in given.unreadable} | failed
        if not scores:
            reasons = (f"{name}: {reason}" for name, reason in failed.items())
            raise InputError("\n".join(["No record could be scored.", *reasons]))
        evaluation = Evaluation(records=scores, failed=failed, left_out=left_out, **about)
        if evaluation.label_warning:
            log.warning("%s", evaluation.label_warning)
        return evaluation

    @property
    def label_warning(self) -> str:
        """Empty unless fetalzoo itself wrote some of the labels."""
        count = sum(score.model_labelled for score in self.records)
        warning = (
            f"Model-labelled: fetalzoo itself wrote the labels of {count} of {len(self.records)} "
            "records. Their scores show agreement with its detections, not accuracy."
        )
        return warning if count else ""

    @property
    def mean(self) -> dict[str, Any]:
        """Each metric's mean over the records, labelled with the weakest split among them."""
        return _means(self._counted)

    @property
    def means_by_kind(self) -> list[dict[str, Any]]:
        """The same, apart for each split and source."""
        kinds = sorted({(score.source, score.split) for score in self._counted})
        return [
            _means([score for score in self._counted if (score.source, score.split) == kind])
            for kind in kinds
        ]

    @property
    def _counted(self) -> list[RecordScore]:
        # Where there is no beat to find, silence is right, and it has no F1 to average.
        return [score for score in self.records if score.has_beats] or self.records

    @property
    def summary(self) -> str:
        """The table that `fetalzoo evaluate` prints."""
        from fetalzoo.evaluation.table import format_evaluation

        return format_evaluation(self)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each record that was scored."""
        import pandas as pd

        return pd.DataFrame([score.to_json() for score in self.records])

    def plot(self, kind: str = "scores") -> Figure:
        """Each record's F1, or with "bland-altman" the shown rates against the reference."""
        from fetalzoo.evaluation.plots import PLOTS

        if kind not in PLOTS:
            raise InputError(f"There is no plot {kind!r}. Choose from: {', '.join(PLOTS)}.")
        return PLOTS[kind](self)

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "runtime": self.runtime,
            "quant": self.quant,
            "model_bytes": self.model_bytes,
            "folds": self.folds,
            "tolerance_ms": 1000 * TOLERANCE_S,
            "mean": self.mean,
            "means_by_kind": self.means_by_kind,
            "records": [score.to_json() for score in self.records],
            "failed": self.failed,
            "left_out": self.left_out,
        }


def _means(scores: Sequence[RecordScore]) -> dict[str, Any]:
    rows = [score.metrics for score in scores]
    means: dict[str, Any] = {
        "records": len(scores),
        "split": min((score.split for score in scores), key=(UNKNOWN, *SPLITS).index),
        "source": " and ".join(sorted({score.source for score in scores})),
        "model_labelled": any(score.model_labelled for score in scores),
    }
    for name in rows[0]:
        values = [row[name] for row in rows if not math.isnan(row[name])]
        means[name] = fmean(values) if values else math.nan
    return means
