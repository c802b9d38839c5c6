"""What the figure and the page show of the leads, gathered in one reading of the signal."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from data_prep.record import Array
from data_prep.signal.gaps import GapFiller
from export.harness import Detection
from fetalzoo.report.excerpts import Excerpts, middle_span, report_spans
from zoo.waveform import WaveformExtractor

_NO_UNIT = re.compile(r"nu|nd|a\.?u\.?|-|n/?a|none", re.IGNORECASE)


class ShownLeads:
    """`middle` is for the figure. `recorded` and `cancelled` are kept only `for_page`."""

    def __init__(
        self,
        detection: Detection,
        fs: float,
        n_samples: int,
        names: Sequence[str],
        units: Sequence[str],
        for_page: bool,
    ) -> None:
        self.names, self.units = list(names), list(map(unit_label, units))
        spans = report_spans(n_samples, fs, len(names)) if for_page else []
        self.recorded, self.cancelled = Excerpts(spans, fs), Excerpts(spans, fs)
        self.middle = Excerpts([middle_span(n_samples, fs)], fs)
        maternal = np.rint(detection.maternal_time_s * fs).astype(np.int64)
        self.extractor = WaveformExtractor(fs, detection.sample, maternal)

    def read(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Keep the excerpts of the blocks, and pass them on."""
        for block in map(GapFiller().push, blocks):
            self.recorded.push(block)
            self.middle.push(block)
            yield block

    def cancel(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """As `read`, but pass them on without the mother's ECG."""
        for block in self.read(blocks):
            yield from self._kept(self.extractor.push(block))
        yield from self._kept(self.extractor.flush())

    def _kept(self, cancelled: Array) -> Iterator[Array]:
        if len(cancelled):
            self.cancelled.push(cancelled)
            yield cancelled


def unit_label(unit: str) -> str:
    """A file's unit as it is printed; empty for none."""
    unit = unit.strip(" ()[]")
    return "" if _NO_UNIT.fullmatch(unit) else "µV" if unit.casefold() == "uv" else unit[:12]
