"""The figure and the page of a detection, with or without its signal at hand."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from export.harness import Detection
from export.monitor import as_samples
from fetalzoo.report.leads import ShownLeads
from fetalzoo.report.page import write_page
from fetalzoo.summary import summarise
from zoo.rates import RATE_HZ

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLOCK_SAMPLES = 2**16


def plot(
    detection: Detection,
    signal: ArrayLike | None = None,
    fs: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    unit: str = "",
    title: str = "",
) -> Figure:
    """The rates, under the middle 10 s of `signal` if that is given. `leads` are its names."""
    from fetalzoo.report.plot import draw_figure

    return draw_figure(detection, title, _shown(detection, signal, fs, leads, unit, False))


def write_report(
    path: str | Path,
    detection: Detection,
    signal: ArrayLike | None = None,
    fs: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    unit: str = "",
    title: str = "",
) -> Path:
    """The page of `run --report`. Without `signal` it has no trace and no averaged beat."""
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so {path} should end in .html.")
    shown, summary = _shown(detection, signal, fs, leads, unit, True), summarise(detection)
    if not summary.duration_s:
        raise InputError("This detection covers no time. Give that of a whole recording.")
    with atomic_path(path) as temporary:
        write_page(
            temporary,
            name=title or path.stem,
            description=f"{timedelta(seconds=round(summary.duration_s))} of signal.",
            detection=detection,
            summary=summary,
            leads=shown,
        )
    return path


def _shown(
    detection: Detection,
    signal: ArrayLike | None,
    fs: float | None,
    leads: Sequence[str] | None,
    unit: str,
    for_page: bool,
) -> ShownLeads | None:
    if signal is None:
        return None
    samples = as_samples(signal)
    if fs is None or not fs > 0:
        raise InputError("A signal needs its sampling rate. Give fs, in Hz.")
    n_samples, n_leads = samples.shape
    detected_s = len(detection.rates.time_s) / RATE_HZ
    if not n_samples or abs(n_samples / fs - detected_s) > 1:
        raise InputError(
            f"The signal lasts {n_samples / fs:g} s at {fs:g} Hz, but the detection covers "
            f"{detected_s:g} s. Give the signal and the rate that the beats were found in."
        )
    names = [f"ch{number + 1}" for number in range(n_leads)] if leads is None else leads
    if len(names) != n_leads:
        raise InputError(f"There are {len(names)} names for {n_leads} leads. Give one for each.")
    shown = ShownLeads(detection, fs, n_samples, names, [unit] * n_leads, for_page)
    blocks = (samples[at : at + _BLOCK_SAMPLES] for at in range(0, n_samples, _BLOCK_SAMPLES))
    deque(shown.cancel(blocks) if for_page else shown.read(blocks), maxlen=0)
    return shown
