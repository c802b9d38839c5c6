"""Making every case and running a detector on it."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from data_prep.datasets.rate_traces import RateTrace
from data_prep.errors import InputError
from export.harness import Model
from fetalzoo.console import describe_error, progress
from fetalzoo.evaluation.function_detector import DetectorFunction, FunctionDetector
from fetalzoo.model_choice import ModelChoice
from fetalzoo.stress_testing.backgrounds import Background, real_background, simulated_background
from fetalzoo.stress_testing.results import StressTest
from fetalzoo.stress_testing.scores import CaseScore, score_case
from fetalzoo.stress_testing.situations import (
    ADULTS,
    CTG,
    ECTOPIC_MOTHER,
    PACED,
    SITUATIONS,
    Case,
    Draw,
    Situation,
)
from fetalzoo.stress_testing.sources import Sources, Stretch, spread_over
from fetalzoo.workers import spread
from zoo.manifest import Training

SIMULATED_CASES = 10
MIN_MATERNAL_BEATS = 15

Subject = Model | ModelChoice | FunctionDetector
"""What is tested."""
Outcome = CaseScore | tuple[str, str]
"""A score, or what failed and why."""


@dataclass(frozen=True)
class _Job:
    """One background, or one adult, and the rows that are made from it."""

    rows: tuple[Situation, ...]
    number: int
    seed: int
    stretch: Stretch | None = None
    """None for the simulator."""
    trace: RateTrace | None = None
    trace_seen: bool | None = None


def subject_of(
    model: str | Path | Model | DetectorFunction, runtime: str, jobs: int
) -> tuple[Subject, Training | None]:
    """What to test, and what it was trained on if that is known."""
    subject: Subject
    if isinstance(model, str | os.PathLike):
        subject = ModelChoice.of(model, runtime)
    elif jobs > 1:
        raise InputError(
            "Other processes need a model's name or path. Give that, or leave out jobs."
        )
    elif isinstance(model, Model):
        subject = model
    elif callable(model):
        return FunctionDetector(model), None
    else:
        raise InputError(f"{model!r} is no model. Give a name, a path or function(signal, fs).")
    loaded = subject if isinstance(subject, Model) else subject.load()
    if loaded.detector.target(loaded.detector.view) != "fetal":
        raise InputError("This model looks for the mother. Give one that finds fetal beats.")
    return subject, loaded.manifest.training


def stress_test(
    subject: Subject,
    sources: Sources,
    *,
    rows: Sequence[str] | None = None,
    count: int | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> StressTest:
    """`count` is the most cases in a row. A row for which there is no real data is simulated."""
    if seed < 0 or (count is not None and count < 1):
        raise InputError(
            f"Give a count of 1 or more and a seed of 0 or more, not {count} and {seed}."
        )
    detector = _loaded(subject)
    if not (work := list(_jobs(_chosen(rows), sources, count, seed))):
        raise InputError(f"{', '.join(rows or ())} needs adult ECG or CTG traces. Add --data.")
    cases, failed = [], dict(sources.failed)
    for outcomes in progress(spread(partial(_run, subject), work, jobs), len(work), "record"):
        cases += [outcome for outcome in outcomes if isinstance(outcome, CaseScore)]
        failed |= dict(outcome for outcome in outcomes if isinstance(outcome, tuple))
    if not cases:
        raise InputError("No case could be run. {}: {}".format(*failed.popitem()))
    if isinstance(detector, Model):
        return StressTest(detector.detector.name, detector.runtime, cases, failed, sources.left_out)
    return StressTest(detector.name, None, cases, failed, sources.left_out)


def _chosen(rows: Sequence[str] | None) -> list[Situation]:
    """A name also stands for the rows that add to it: "steady" takes "steady-50"."""
    wanted = [rows] if isinstance(rows, str) else rows
    for name in wanted or ():
        if not any(f"{row.name}-".startswith(f"{name}-") for row in SITUATIONS):
            known = ", ".join(row.name for row in SITUATIONS)
            raise InputError(f"There is no situation {name!r}. Choose from: {known}.")
    starts = tuple(f"{name}-" for name in wanted) if wanted else ""
    return [row for row in SITUATIONS if f"{row.name}-".startswith(starts)]


def _jobs(rows: list[Situation], sources: Sources, count: int | None, seed: int) -> Iterator[_Job]:
    simulated = [None] * (count or SIMULATED_CASES)
    backgrounds: Sequence[Stretch | None] = spread_over(sources.backgrounds, count) or simulated
    traces = spread_over(sources.traces, len(backgrounds))
    left = [ECTOPIC_MOTHER] if traces else [ECTOPIC_MOTHER, CTG]
    if made := tuple(row for row in rows if row.make and row not in left):
        for number, stretch in enumerate(backgrounds):
            trace, seen = traces[number % len(traces)] if traces else (None, None)
            yield _Job(made, number, seed, stretch, trace, seen)
    if ECTOPIC_MOTHER in rows:
        yield from (_Job((ECTOPIC_MOTHER,), number, seed) for number in range(len(simulated)))
    for row in (row for row in rows if not row.make):
        adults = [adult for adult in sources.adults if adult.paced == (row == PACED)]
        yield from (_Job((row,), 0, seed, adult) for adult in spread_over(adults, count))


def _run(subject: Subject, job: _Job) -> list[Outcome]:
    detector, stretch = _loaded(subject), job.stretch
    try:
        name, simulated, make = _case_maker(job)
    except (InputError, OSError) as error:
        return [(stretch.name if stretch else "the simulator", describe_error(error))]
    outcomes: list[Outcome] = []
    for row in job.rows:
        case, origins = make(row), {name: stretch.seen if stretch else None}
        if row.name == CTG.name and job.trace:
            origins[f"trace {job.trace.name}"] = job.trace_seen
        record = " with ".join(origins)
        seen = tuple(origin for origin, is_seen in origins.items() if is_seen)
        try:
            found = detector.detect(case.signal, case.fs)
        except Exception as error:
            if not isinstance(error, InputError) and isinstance(detector, Model):
                raise
            # That a function cannot take NaN, or one lead, is a result too.
            cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            outcomes.append((f"{row.name}, {record}", f"{cause}{error}"))
            continue
        source = "simulated" if simulated else "real"
        known = any(is_seen is not None for is_seen in origins.values())
        outcomes.append(score_case(case, found, row.name, record, source, seen if known else None))
    return outcomes


def _case_maker(job: _Job) -> tuple[str, bool, Callable[[Situation], Case]]:
    """The record's name, whether it is simulated, and what makes each row's case from it."""
    if job.stretch is None:
        ectopics = job.rows[0].name == ECTOPIC_MOTHER.name
        background = simulated_background(1000 * job.seed + job.number, ectopics)
        return background.record.name, True, partial(_make, job, background)
    record = job.stretch.read()
    if job.rows[0].name in (ADULTS.name, PACED.name):
        case = Case(record.signal, record.fs, np.empty(0), no_fetus_from_s=0.0)
        return job.stretch.name, record.simulated, lambda row: case
    background = real_background(record)
    if len(background.maternal_s) < MIN_MATERNAL_BEATS or not background.fetal_peak:
        raise InputError("its maternal and fetal beats cannot be told apart. Check its leads.")
    return job.stretch.name, record.simulated, partial(_make, job, background)


def _make(job: _Job, background: Background, row: Situation) -> Case:
    assert row.make is not None
    rng = np.random.default_rng([job.seed, job.number, zlib.crc32(row.name.encode())])
    return row.make(Draw(background, rng, job.number, job.trace))


def _loaded(subject: Subject) -> Model | FunctionDetector:
    return subject.load() if isinstance(subject, ModelChoice) else subject
