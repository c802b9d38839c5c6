"""A program written against the release. It uses every name in that version's docs/api.md.

python public_api.py RECORD MODEL_FOLDER, in an empty folder
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

import fetalzoo
import zoo.models
from data_prep.maternal import detect_maternal
from data_prep.views.base import View, fitted
from data_prep.views.blocks import BlockView
from zoo.decoders.base import Decoder
from zoo.decoders.sliding import SlidingDecoder

path, folder = sys.argv[1:]


def agree(samples, labels, fs):
    nearest = np.abs(np.subtract.outer(samples, labels)).min(axis=0)
    return (nearest < 0.05 * fs).mean() > 0.9 and len(samples) <= len(labels) + 1


record = fetalzoo.read(path, fs=None, leads=[1, 2, 3, 4], labels="fqrs")
assert (record.name, record.fs, record.duration_s, len(record.leads)) == ("clean", 500, 10, 4)
assert record.simulated and record.subject is None and record.signal.shape == (5000, 4)
assert agree(detect_maternal(record.signal, record.fs), record.maternal_beats, record.fs)

simulation = fetalzoo.simulate(1, duration_s=10, fs=250, n_leads=3, scenario="clean")
parts = simulation.maternal + simulation.fetal + simulation.noise
assert np.allclose(parts, simulation.record.signal, atol=1e-3)

model = fetalzoo.load("stream_cnn", runtime="litert")
for detection in (
    fetalzoo.detect(record),
    fetalzoo.detect(path, leads=["Abdomen_1", "Abdomen_2", "Abdomen_3"]),
    fetalzoo.detect(record.signal, 500, model="stream_cnn"),
    fetalzoo.detect(record.signal, fs=500, model=model),
    model.detect(np.array_split(record.signal, 3), 500),
    model.detect(signal_or_blocks=record.signal, fs=500),
):
    assert agree(detection.sample, record.fetal_beats, 500)
    assert agree(detection.maternal_time_s * 500, record.maternal_beats, 500)
    assert len(detection.time_s) == len(detection.confidence)
    rates = detection.rates
    assert len(rates.time_s) == len(rates.quality) == 40
    assert np.nanmean(rates.fhr_bpm) > np.nanmean(rates.mhr_bpm)

monitor = model.stream(fs=500, n_leads=4)
updates = [monitor.push(block) for block in np.array_split(record.signal, 20)] + [monitor.flush()]
assert np.array_equal(np.concatenate([update.time_s for update in updates]), detection.time_s)

waveform = fetalzoo.waveform(record.signal, fs=500, model="stream_cnn", leads=None)
assert waveform.cancelled.shape == (5000, 4) and waveform.average.beats > 10
assert waveform.average.signal.shape == (len(waveform.average.time_s), 4)

try:
    fetalzoo.detect(record.signal)
except fetalzoo.InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("an array without its rate was taken")
assert "tensorflow" not in sys.modules

assert issubclass(BlockView, View) and issubclass(SlidingDecoder, Decoder) and fitted(1.0)
zoo.models.__path__.append(str(Path(__file__).parent))  # As if toy.py were in zoo/models/.
tests = [fetalzoo.simulate(seed, duration_s=15, scenario="clean").record for seed in range(10, 14)]
toy = fetalzoo.train("toy", tests, out="toy", settings={"window": 48}, seed=1, quick=True)
assert Path(toy.folder).name == "toy" and toy.network.count_params() > 0
report = fetalzoo.export(toy, "toy.tflite", quant="int8", qat=False, prune=0, data=tests[:1])
assert report.quant == "int8" and report.model_bytes == Path(report.path).stat().st_size
assert min(report.comparison.float_f1, report.comparison.exported_f1) > 60

evaluation = fetalzoo.evaluate(report.path, tests, runtime="litert", jobs=1, scheduler=None)
assert evaluation.mean["f1"] > 60 and not evaluation.failed and not evaluation.left_out
figures = evaluation.to_json()
assert {"records", "mean", "means_by_kind", "failed", "left_out"} <= set(figures)
assert set(figures["records"][0]) >= {
    *("tp", "fp", "fn", "se", "ppv", "f1", "timing_ms", "source", "split"),
    *("rate_shown", "rate_error_bpm", "rate_within_10_percent"),
}

tuned = fetalzoo.train(
    "fifo_mlp", path, out="tuned", init=folder, settings={"steps": 2}, resume=False, labels="fqrs"
)
fetalzoo.export(tuned.folder, "tuned.tflite", data=path, max_drop=100, fs=None, leads=None)
scored = fetalzoo.evaluate("tuned.tflite", path).mean
assert scored["split"] == "in-sample" and scored["f1"] > 60

usage = subprocess.run([sys.executable, "-m", "export.ship", "--help"], capture_output=True)
assert b"FOLDER" in usage.stdout and b"--max-drop" in usage.stdout
