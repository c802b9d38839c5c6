"""The numbers that the C takes from Python: those of the shared stages, and writing them."""

from __future__ import annotations

import numpy as np

from data_prep.formats.source import MIN_FS
from data_prep.signal import lead_off, resample, spikes
from data_prep.views import conditioning
from export.firmware.generator import c_text
from export.firmware.generator.ports.base import Constants, from_module
from zoo import rates
from zoo.decoders.base import Decoder, Trust

LOW_PASS_DENSITY = 128
"""Points per sample of the resampler's curve. Between them it is straight to 2 parts in 10^5."""


def shared_constants(decoder: Decoder) -> Constants:
    distances = np.arange((resample.REACH + 1) * LOW_PASS_DENSITY + 1) / LOW_PASS_DENSITY
    return {
        "MIN_RATE_HZ": int(MIN_FS),
        **from_module(
            conditioning,
            "",
            "FS TICK WEIGHT_FRAME LOUD_RATIO FLANK_SHARE FLAT_ENERGY LEAST_USUAL_ENERGY "
            "LEAST_WEIGHT RIDGE PAST_LIMIT",
        ),
        **from_module(spikes, "", "SPIKE_RATIO START_S"),
        **from_module(lead_off, "", "SLOTS_PER_S MISSING_SLOTS FLAT_SLOTS EDGE_SLOTS"),
        **from_module(resample, "RESAMPLE_", "REACH"),
        "LOW_PASS": resample.low_pass(distances),
        "LOW_PASS_DENSITY": LOW_PASS_DENSITY,
        **from_module(
            rates,
            "RATES_",
            "RATE_HZ SHORTEST_S LONGEST_S STEADY_CHANGE MATERNAL_STEADY_CHANGE SLOW_S "
            "COINCIDENT_S COINCIDENT_BEATS",
        ),
        **_trust("FETAL_", decoder.trust or rates.FETAL_TRUST),
        **_trust("MATERNAL_", rates.MATERNAL_TRUST),
    }


def _trust(prefix: str, trust: Trust) -> Constants:
    return {prefix + name.upper(): float(value) for name, value in trust._asdict().items()}


def constants_sources(values: Constants) -> dict[str, str]:
    defines, declarations, definitions = [], [], []
    for name, value in values.items():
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
