"""The results that need the beats first, and so a second reading: waveform, plot and report."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats import Recording
from data_prep.record import Array
from export.harness import Detection, Model
from fetalzoo.report.contractions import read_contractions
from fetalzoo.report.leads import ShownLeads
from fetalzoo.report.page import write_page
from fetalzoo.running.tables import write_lead_table
from fetalzoo.summary import Summary

log = logging.getLogger(__name__)


def write_extras(
    paths: Mapping[str, Path],
    name: str,
    recording: Recording,
    model: Model,
    detection: Detection,
    summary: Summary,
) -> None:
    """Write those of the files whose suffixes are in `paths`."""
    fs, names = recording.fs, recording.leads
    n_samples = round(summary.duration_s * fs)
    leads = ShownLeads(detection, fs, n_samples, names, recording.units, ".html" in paths)
    cancels = ".html" in paths or ".cancelled.csv" in paths
    blocks = (leads.cancel if cancels else leads.read)(recording.blocks())
    if ".cancelled.csv" in paths:
        write_lead_table(paths[".cancelled.csv"], names, _timed(blocks, fs))
        average = leads.extractor.average()
        write_lead_table(paths[".average.csv"], names, [(average.time_s, average.signal)])
    else:
        deque(blocks, maxlen=0)
    if not {".png", ".html"} & set(paths):
        return

    try:
        contractions = read_contractions(recording, len(detection.rates.time_s))
    except InputError as error:
        contractions = None
        log.warning("%s: the contraction channel is not drawn. %s", name, error)
    if ".png" in paths:
        from fetalzoo.report.plot import draw_figure, write_plot

        title = f"{name}, {model.detector.name}"
        write_plot(paths[".png"], draw_figure(detection, title, leads, contractions))
    if ".html" in paths:
        write_page(
            paths[".html"],
            name=name,
            description=_description(recording, model, summary),
            detection=detection,
            summary=summary,
            leads=leads,
            contractions=contractions,
        )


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
