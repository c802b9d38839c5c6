"""The numbers of the streaming view and the tracking decoder, taken from Python for the C."""

from __future__ import annotations

import math
import re
from dataclasses import fields
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from data_prep.signal import resample
from data_prep.views import conditioning, stream
from export.firmware.generator import c_text
from export.monitor import MIN_FS
from export.tflite_file import Port, TfliteFile
from zoo import rates
from zoo.decoders.stream_cnn import beat_filter, candidates, lock, rhythm_search, tracking

LOW_PASS_DENSITY = 128
"""Points per sample of the resampler's curve. Between them it is straight to 2 parts in 10^5."""

_PREFIXES = {
    resample: "RESAMPLE_",
    conditioning: "",
    stream: "",
    beat_filter: "FILTER_",
    candidates: "FINDER_",
    rhythm_search: "RHYTHM_",
    lock: "LOCK_",
    tracking: "TRACKER_",
    rates: "RATES_",
}


def constants_sources(file: TfliteFile, library: str) -> dict[str, str]:
    """Those of the numbers that `library`, the hand-written C, names."""
    named = set(re.findall(r"\bFZ_(\w+?)(?:_COUNT)?\b", library.upper()))
    values = _module_constants() | _settings(file) | _capacities() | _tables(file.inputs[0])
    defines, declarations, definitions = [], [], []
    for name, value in values.items():
        if name not in named:
            continue
        if np.ndim(value) == 0:
            defines.append(c_text.define(f"FZ_{name}", value))
            continue
        defines.append(c_text.define(f"FZ_{name}_COUNT", np.size(value)))
        declaration = f"const float fz_{name.lower()}[FZ_{name}_COUNT]"
        declarations.append(f"extern {declaration};")
        definitions.append(c_text.array(declaration, np.asarray(value, float)))
    body = ["\n".join(defines), "\n".join(declarations)]
    return {
        "fz_constants.h": c_text.header("fz_constants.h", ["<math.h>"], body),
        "fz_constants.c": c_text.source(['#include "fz_constants.h"', *definitions]),
    }


def feature_thresholds(port: Port) -> Array:
    """For each int8 code above the lowest, the least float32 whose feature reaches it."""
    codes = np.arange(-127, 128)
    low, high = np.full(len(codes), -(2.0**20)), np.full(len(codes), 2.0**20)

    def reach(values: Array) -> Array:
        return np.asarray(port.encode(conditioning.compress(values)) >= codes)

    always, never = reach(low), ~reach(high)
    for _ in range(64):
        middle = (low + high) / 2
        reached = reach(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(always, -np.inf, np.where(never, np.inf, high)).astype(np.float32)


def _module_constants() -> dict[str, Any]:
    return {
        prefix + name.lstrip("_"): value
        for module, prefix in _PREFIXES.items()
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float | tuple)
    }


def _settings(file: TfliteFile) -> dict[str, Any]:
    """The manifest's values, as the type of each default: a file is not trusted to hold numbers."""
    detector, values = file.manifest.detector(), {}
    for prefix, part in (("VIEW_", detector.view), ("DECODER_", detector.decoder)):
        for field in fields(part):
            value = getattr(part, field.name)
            try:
                numbers = np.array(value, float).reshape(np.array(field.default).shape)
                whole = isinstance(field.default, int)
                values[prefix + field.name.upper()] = int(numbers) if whole else numbers.tolist()
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"The model's setting {field.name} is {value!r}, where it should be like "
                    f"{field.default!r}. Train or export the model again."
                ) from None
    return values


def _capacities() -> dict[str, int]:
    """The most that each list of the Python can hold."""
    # A candidate may be moved by up to two frames from its peak.
    tick_s = (conditioning.TICK + 4 * stream.FRAME) / conditioning.FS
    undecided_s = tracking.DECISION_LAG_S + tick_s
    unread_s = undecided_s + rates.LONGEST_S + 1 / rates.RATE_HZ
    closest_s = min(rhythm_search.SHORTEST_S, candidates.MATERNAL_REFRACTORY_S)
    return {
        "MIN_RATE_HZ": int(MIN_FS),
        "MOST_CANDIDATES": int(tick_s / candidates.SAME_BEAT_S) + 1,
        "MOST_MATERNAL": int(tick_s / candidates.MATERNAL_REFRACTORY_S) + 1,
        "UNDECIDED_TICKS": math.ceil(undecided_s),
        "LONGEST_CHAIN": int(undecided_s / rhythm_search.SHORTEST_S) + 1,
        "MOST_READINGS": int(unread_s / closest_s) + 2,
    }


def _tables(port: Port) -> dict[str, Any]:
    distances = np.arange((resample.REACH + 1) * LOW_PASS_DENSITY + 1) / LOW_PASS_DENSITY
    return {
        "LOW_PASS": resample.low_pass(distances),
        "LOW_PASS_DENSITY": LOW_PASS_DENSITY,
        "HIGH_PASS": conditioning.high_pass_taps(),
        "MAINS_BASIS": conditioning.mains_basis(),
        "MAINS_WAVES": conditioning.mains_basis().shape[1],
        "FEATURE_THRESHOLDS": feature_thresholds(port),
    }
