"""The harness's models and detections, with the tables, summary and pictures that Python gets."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from data_prep.record import Record
from export import harness

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from data_prep.formats.leads import Leads
    from fetalzoo.summary import Summary

LONGEST_REREAD_S = 3600.0
"""A file that is longer is not read again for a picture unless that is asked for."""
Source = str | Path | Record | ArrayLike


class Detection(harness.Detection):
    """Beats and rates. It never holds the signal, so a list of them stays small."""

    _duration_s: float | None = None
    _file: tuple[Path, float | None, Leads] | None = None

    @staticmethod
    def of(
        found: harness.Detection,
        duration_s: float | None = None,
        file: tuple[Path, float | None, Leads] | None = None,
    ) -> Detection:
        """`file` is the path, rate and leads that the beats were found with."""
        detection = Detection(**_values(found))
        vars(detection).update(_duration_s=duration_s, _file=file)
        return detection

    @staticmethod
    def join(parts: Sequence[harness.Detection]) -> Detection:
        return Detection.of(harness.Detection.join(parts))

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each fetal beat. `rates.to_dataframe()` has the heart rates."""
        import pandas as pd

        return pd.DataFrame({key: getattr(self, key) for key in ("time_s", "sample", "confidence")})

    @property
    def summary(self) -> Summary:
        from fetalzoo.summary import summarise

        return summarise(self, self._duration_s)

    def plot(self, source: Source | None = None, fs: float | None = None) -> Figure:
        """The rates, under 10 s of the leads of `source`, or of the file that was detected in."""
        from fetalzoo.report.in_memory import plot

        return plot(self, **self._shown(source, fs))

    def report(
        self, path: str | Path, source: Source | None = None, fs: float | None = None
    ) -> Path:
        """Write the page of `run --report`. Its trace needs the signal, as in `plot`."""
        from fetalzoo.report.in_memory import write_report

        return write_report(path, self, **self._shown(source, fs))

    def _shown(self, source: Source | None, fs: float | None) -> dict[str, Any]:
        leads = None
        if source is None and self._file and self.rates.time_s[-1] <= LONGEST_REREAD_S:
            source, fs, leads = self._file
        if isinstance(source, Record):
            name, signal = source.name, source.signal
            return {"signal": signal, "fs": source.fs, "leads": source.leads, "title": name}
        if not isinstance(source, str | os.PathLike):
            return {"signal": source, "fs": fs}
        from data_prep.formats import open_recording

        recording = open_recording(Path(source), fs, leads)
        unit = recording.units[0] if len(set(recording.units)) == 1 else ""
        about = {"leads": recording.leads, "unit": unit, "title": recording.name}
        return {"signal": recording.signal(), "fs": recording.fs, **about}


class Monitor(harness.Monitor):
    """One live recording. Its memory is bounded, and block sizes do not change its beats."""

    def push(self, block: ArrayLike) -> Detection:
        return Detection.of(super().push(block))

    def flush(self) -> Detection:
        return Detection.of(super().flush())


class Model(harness.Model):
    """A model in a runtime. Each `stream` and `detect` has state of its own."""

    @staticmethod
    def of(loaded: harness.Model) -> Model:
        return Model(**_values(loaded))

    def stream(self, fs: float, n_leads: int | None = None) -> Monitor:
        return Monitor(self.open_chain, fs, n_leads)

    def detect(self, signal_or_blocks: ArrayLike | Iterable[ArrayLike], fs: float) -> Detection:
        found = super().detect(signal_or_blocks, fs)
        shape: Any = getattr(signal_or_blocks, "shape", ())
        return Detection.of(found, shape[0] / fs if 0 < len(shape) < 3 else None)


def _values(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}
