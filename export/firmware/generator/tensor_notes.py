"""What a model's inputs and outputs mean, for someone who writes its front end and decoder."""

from __future__ import annotations

import textwrap
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from data_prep.views import csp_windows, frames, pictures, residual, spectrogram, stream, traces
from data_prep.views.base import View
from data_prep.views.cancelling import canceller, layout, memory
from data_prep.views.cancelling import view as cancelling
from export.tflite_file import Port, TfliteFile, tensor_name


class Meaning(NamedTuple):
    input: str
    output: str
    state: str = "what the network keeps from one step to the next"
    more: tuple[str, ...] = ()
    """Further paragraphs."""


def tensor_notes(file: TfliteFile) -> str:
    """A Markdown page."""
    detector = file.manifest.detector()
    meaning = _meaning(detector.view)
    rows = ["| Tensor | Position | Shape | Type | Scale | Zero point |", "|---" * 6 + "|"]
    rows += [_row("input", at, port) for at, port in enumerate(file.inputs)]
    rows += [_row("output", at, port) for at, port in enumerate(file.outputs)]
    view, decoder = (
        f"`{type(part).__module__}.{type(part).__name__}`"
        for part in (detector.view, detector.decoder)
    )
    paragraphs = [f"**`input`** is {meaning.input}.", f"**`output`** is {meaning.output}."]
    paragraphs += meaning.more
    if len(file.inputs) > 1:
        paragraphs.append(
            f"**`stateN`** is {meaning.state}. Start it at its zero point, and after each step "
            "copy `nextN` to it."
        )
    paragraphs.append(
        "A real value is (stored - zero point) x scale; a scale of 0 marks floats. The exact sums "
        f"that make the input are in fetalzoo's {view}, and those that turn outputs into beats in "
        f"{decoder}."
    )
    text = [textwrap.fill(each, 100, break_long_words=False) for each in paragraphs]
    return "\n\n".join([f"# The tensors of {detector.name}", *text, "\n".join(rows)]) + "\n"


def _row(side: str, at: int, port: Port) -> str:
    name, shape = tensor_name(side, at), " x ".join(map(str, port.shape))
    kind = np.dtype(port.dtype).name
    return f"| `{name}` | {side} {at} | {shape} | {kind} | {port.scale:.8g} | {port.zero_point} |"


@singledispatch
def _meaning(view: View) -> Meaning:
    return Meaning("one row of what the view makes", "what the decoder takes for that row")


def _trace(view: traces.TraceView) -> str:
    filtered = (
        f"high-passed at {view.high_pass_hz:g} Hz, without mains"
        if view.high_pass_hz
        else "less its median"
    )
    return (
        f"A trace is a lead at {traces.FS:g} Hz, {filtered}, divided by about its median size, "
        f"compressed as asinh(x / 2) and clipped at {traces.LIMIT:g}{_mixtures(view.whiten)}"
    )


def _mixtures(whiten: bool) -> str:
    return ". Whitened mixtures of the leads are run as further leads" if whiten else ""


@_meaning.register
def _(view: frames.FrameView) -> Meaning:
    return Meaning(
        f"{view.frame} samples of each of {view.n_leads} traces, one trace after the other, oldest "
        f"sample first. The frame moves on by one sample for each step. {_trace(view)}",
        f"two probabilities: of no {view.target} beat, and of one within "
        f"{500 * view.positive_frames / traces.FS:g} ms of the frame's middle",
    )


@_meaning.register
def _(view: pictures.PictureView) -> Meaning:
    return Meaning(
        f"a picture (row, column) of {pictures.SIZE} samples of one trace around a peak, turned so "
        f"that the peak points up. Row 0 is +{traces.LIMIT:g} and the last row -{traces.LIMIT:g}. "
        "The line is 1 on 0, anti-aliased, and the picture's mean is then taken away. About "
        f"{view.peaks_per_s:g} of each trace's highest peaks a second are drawn. {_trace(view)}",
        "two probabilities: that the peak is something else, and that it is a fetal beat",
    )


@_meaning.register
def _(view: spectrogram.SpectrogramView) -> Meaning:
    scaled = {
        "range": "scaled to lie from -1 to 1",
        "noise": "band-passed from 10 to 150 Hz and divided by about its median size",
    }[view.scaling]
    return Meaning(
        f"a spectrogram (time, frequency) of one lead at 1 kHz, {scaled}. It has Hamming windows "
        f"of {spectrogram.WINDOW} samples, {spectrogram.HOP} apart, and the first {view.bins} "
        f"bins of a {spectrogram.FFT}-point FFT, each as {spectrogram.GAIN:g} x asinh(magnitude / "
        f"{spectrogram.SCALINGS[view.scaling]:g}){_mixtures(view.whiten)}",
        f"a row for each of {view.strip} segments of {1000 * spectrogram.SEGMENT_S:g} ms, "
        f"{spectrogram.SLIDE} ms apart, with four probabilities: that it holds a fetal beat alone, "
        "a maternal beat alone, both, and neither",
    )


@_meaning.register
def _(view: csp_windows.CspView) -> Meaning:
    low_hz, high_hz = csp_windows.BAND_HZ
    return Meaning(
        f"the asinh of the `{view.mapping}` features of a window of {csp_windows.WINDOW} samples, "
        f"taken every {view.hop_ms} ms. The window is of one lead at 1 kHz, band-passed from "
        f"{low_hz:g} to {high_hz:g} Hz and divided by its noise level. The matrix that it is "
        "multiplied by is `packed_projection` in the file's `fetalzoo` metadata: (sample, feature) "
        f"little-endian float16, in base 64{_mixtures(view.whiten)}",
        "two probabilities: of no fetal beat, and of one within "
        f"{500 * csp_windows.POSITIVE_S:g} ms of the window's middle",
    )


@_meaning.register
def _(view: residual.ResidualView) -> Meaning:
    low_hz, high_hz = residual.SECOND_BAND_HZ
    cancelled = "" if view.maternal == "keep" else " without the mean maternal cycle,"
    scaled = "as z-scores" if view.rescale == "none" else "in units of its noise"
    return Meaning(
        f"the next {view.chunk} samples (sample, lead) of {view.n_leads} leads at {view.rate_hz} "
        f"Hz. Each lead is signed so that it is skewed upwards,{cancelled} band-passed from "
        f"{low_hz:g} to {high_hz:g} Hz, {scaled}, and clipped at {residual.LIMIT:g}",
        "an indicator for each of those samples, which peaks at a fetal beat. It is no probability",
        "the activations of the reservoir",
    )


@_meaning.register
def _(view: stream.StreamView) -> Meaning:
    return Meaning(
        f"one second (sample, 1, channel) at 250 Hz: {stream.LEADS} cleaned leads in units of "
        "their noise, and then their whitened mixtures, all compressed as asinh(x / 2)",
        f"a fetal and a maternal logit for every {stream.FRAME} samples, {stream.DELAY_FRAMES} "
        "such frames late",
        "the last inputs of one convolution",
    )


@_meaning.register
def _(view: cancelling.CancellingView) -> Meaning:
    frame, frames, leads = layout.FRAME, layout.FRAMES, layout.LEADS
    early_ms, final_ms = (
        -1000 * cancelling.frame_time_s(np.zeros(1), delay)[0]
        for delay in (layout.EARLY_DELAY, layout.FINAL_DELAY)
    )
    return Meaning(
        f"one second at 250 Hz, in {frames} frames of {frame} samples, as (row, 1, channel). The "
        f"leads' rows come first: row {leads} x frame + lead. From row {layout.LEAD_ROWS} on, each "
        f"of {layout.MEMORIES} memories has a row for each frame",
        f"(row, 1, channel), with a row for each frame from each of {layout.MEMORIES + 1} heads in "
        "turn. The four logits are of a fetal beat's peak, a maternal beat's peak, a fetus being "
        "present, and a fetal beat being close by. Beats are read from the last head, whose "
        f"frame 0 is about the moment {final_ms:.0f} ms before the second that was pushed. The "
        f"early heads' is about {early_ms:.0f} ms before it",
        "the last inputs of one convolution",
        (
            f"**A lead's row** has {frame} samples without the mother, whitened, then the same "
            f"{frame} samples with her, in units of their noise, all compressed as asinh(x / 2). "
            f"The last two channels are the RMS of each set, less {cancelling.TYPICAL_SIZE:g}. "
            f"Cancelling her delays these rows by {canceller.DELAY} samples.",
            "**The memories' rows are fed back, and are no part of the state.** A memory is a slow "
            "and a fast matched filter for this fetus's beat, kept in float outside the network. "
            "Before each step it is run over the whitened samples, to fill its rows. After the "
            "step, memory n learns the beats that head n found. The network was trained with "
            "these rows: do not leave them at zero. The C detector in `src/` does all this around "
            "any `network_step`, so TFLite Micro under it needs to keep only the state.",
            "**A memory's row** has six pairs of channels, the slow filter first: its highest "
            "response in the frame; the slow response one usual interval earlier; the log number "
            "of beats learnt; their mean response; how well they keep one distance from the "
            "mother's beats; and how well from each other. The sums are in "
            f"`{memory.__name__}`.",
        ),
    )
