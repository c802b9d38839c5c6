"""The results that need the beats first, and so a second reading: waveform, plot and report."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from data_prep.formats import Recording
from data_prep.record import Array
from data_prep.signal.gaps import GapFiller
from export.harness import Detection, Model
from fetalzoo.report.excerpts import Excerpts, middle_span, report_spans
from fetalzoo.report.page import write_page
from fetalzoo.running.tables import write_lead_table
from fetalzoo.summary import Summary
from zoo.waveform import WaveformExtractor


def write_extras(
    paths: Mapping[str, Path],
    name: str,
    recording: Recording,
    model: Model,
    detection: Detection,
    summary: Summary,
) -> None:
    """Write those of the files whose suffixes are in `paths`."""
    fs, leads = recording.fs, recording.leads
    n_samples = round(summary.duration_s * fs)
    spans = report_spans(n_samples, fs, len(leads)) if ".html" in paths else []
    recorded, cancelled = Excerpts(spans, fs), Excerpts(spans, fs)
    plotted = Excerpts([middle_span(n_samples, fs)], fs)
    maternal = np.rint(detection.maternal_time_s * fs).astype(np.int64)
    extractor = WaveformExtractor(fs, detection.sample, maternal)

    blocks = _shown_to(map(GapFiller().push, recording.blocks()), [recorded, plotted])
    if ".html" in paths or ".cancelled.csv" in paths:
        blocks = _shown_to(_cancelled(blocks, extractor), [cancelled])
    if ".cancelled.csv" in paths:
        write_lead_table(paths[".cancelled.csv"], leads, _timed(blocks, fs))
        average = extractor.average()
        write_lead_table(paths[".average.csv"], leads, [(average.time_s, average.signal)])
    else:
        deque(blocks, maxlen=0)

    if ".png" in paths:
        from fetalzoo.report.plot import write_plot

        write_plot(paths[".png"], f"{name}, {model.detector.name}", leads, detection, plotted)
    if ".html" in paths:
        write_page(
            paths[".html"],
            name=name,
            description=_description(recording, model, summary),
            leads=leads,
            detection=detection,
            summary=summary,
            recorded=recorded,
            cancelled=cancelled,
            average=extractor.average(),
        )


def _shown_to(blocks: Iterator[Array], keepers: Sequence[Excerpts]) -> Iterator[Array]:
    for block in blocks:
        for keeper in keepers:
            keeper.push(block)
        yield block


def _cancelled(blocks: Iterator[Array], extractor: WaveformExtractor) -> Iterator[Array]:
    yield from filter(len, map(extractor.push, blocks))
    yield from filter(len, [extractor.flush()])


def _timed(blocks: Iterator[Array], fs: float) -> Iterator[tuple[Array, Array]]:
    start = 0
    for block in blocks:
        yield np.arange(start, start + len(block)) / fs, block
        start += len(block)


def _description(recording: Recording, model: Model, summary: Summary) -> str:
    length = timedelta(seconds=round(summary.duration_s))
    kind = "simulated signal" if recording.source.simulated else "signal"
    quant = model.manifest.export.quant if model.manifest.export else "float"
    return (
        f"{length} of {kind} at {recording.fs:g} Hz, from {', '.join(recording.leads)}. "
        f"Beats by {model.detector.name} ({quant}, {model.runtime})."
    )
