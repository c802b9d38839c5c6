"""One recording to its result files. It is read in blocks, so its length does not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from data_prep.formats import open_recording
from data_prep.formats.wfdb_files import write_beats
from fetalzoo.digests import file_digest
from fetalzoo.model_choice import ModelChoice
from fetalzoo.running.advice import Tally, left_out, rate_advice
from fetalzoo.running.results import ResultFiles
from fetalzoo.running.tables import write_beat_table, write_maternal_table, write_rate_table
from fetalzoo.summary import summarise

NOTED_IRREGULAR_PERCENT = 5


@dataclass(frozen=True)
class Request:
    """What is to be done with each record."""

    model: ModelChoice
    out: Path
    fs: float | None = None
    leads: Sequence[str] | None = None
    plot: bool = False
    report: bool = False
    waveform: bool = False
    resume: bool = False
    join: bool = False

    @property
    def finds_mother(self) -> bool:
        detector = self.model.load().detector
        return detector.target(detector.view) == "maternal"

    def results(self, stem: str) -> ResultFiles:
        suffixes = [".beats.csv", ".fhr.csv", ".fqrs"] + [".maternal.csv"] * self.finds_mother
        suffixes += [".png"] * self.plot + [".html"] * self.report
        suffixes += [".cancelled.csv", ".average.csv"] * self.waveform
        return ResultFiles(self.out, stem, suffixes)


def run_record(
    request: Request, path: Path, stem: str, other_inputs: Sequence[Path] = ()
) -> dict[str, Any]:
    """Write the record's results, and return its outcome as plain data."""
    model = request.model.load()
    recording = open_recording(path, request.fs, request.leads)
    results = request.results(stem)
    results.check_free(path, [*recording.files, *other_inputs, model.path])
    made_from = {
        "fetalzoo": version("fetalzoo"),
        "model": model.detector.name,
        "model_files": dict(request.model.digests),
        "runtime": model.runtime,
        "files": {file.name: file_digest(file) for file in recording.source.files},
        "fs": recording.fs,
        "leads": recording.leads,
    }
    notes = left_out(recording) if request.leads is None else []
    outcome = {"record": str(path), "stem": stem, "files": results.paths, "notes": notes}
    outcome |= {"leads": recording.leads, "ignored_leads": recording.ignored_leads}
    outcome["warnings"] = recording.notes
    if request.resume and (summary_then := results.finished_summary(made_from)):
        return {**outcome, "status": "skipped", "summary": summary_then}

    tally = Tally(recording)
    detection = model.detect(tally.watch(recording.blocks()), recording.fs)
    summary = summarise(detection, tally.duration_s)
    outcome["warnings"] = recording.notes  # reading may have added some
    if request.finds_mother:
        count = len(detection.maternal_time_s)
        notes.append(f"This model looks for the mother. Her {count} beats are in .maternal.csv.")
    else:
        notes += rate_advice(tally, summary.signal_loss_percent < 100)
    if summary.signal_loss_percent < 100 and math.isnan(summary.mean_fhr_bpm):
        notes.append(
            f"A fetal rate is shown for only {summary.fhr_basis_s:g} s, too little for a mean."
        )
    if summary.irregular_percent >= NOTED_IRREGULAR_PERCENT:
        notes.append(
            f"For {summary.irregular_percent:.0f}% of the time there is no rate because the beats "
            "are irregular, not because the signal is lost. --report draws them."
        )
    receipt = {"record": path.absolute(), "made_from": made_from, "summary": asdict(summary)}
    with results.writing(receipt) as paths:
        write_beat_table(paths[".beats.csv"], detection)
        write_rate_table(paths[".fhr.csv"], detection)
        write_beats(paths[".fqrs"], detection.sample, recording.fs)
        if request.finds_mother:
            write_maternal_table(paths[".maternal.csv"], detection, recording.fs)
        if request.plot or request.report or request.waveform:
            from fetalzoo.running.extras import write_extras

            write_extras(paths, stem, recording, model, detection, summary)
    return {**outcome, "status": "done", "summary": asdict(summary)}
