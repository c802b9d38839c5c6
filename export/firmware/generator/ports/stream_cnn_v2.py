"""The numbers that stream_cnn_v2's own C stages take from Python."""

from __future__ import annotations

import math

from data_prep.views import conditioning
from data_prep.views.cancelling import (
    canceller,
    hum_limiter,
    layout,
    lead_mixer,
    memory,
    notch,
    qrs_finder,
    view,
)
from export.firmware.generator.ports.base import Constants, CPort, from_module, from_settings
from export.tflite_file import TfliteFile
from zoo import rates
from zoo.decoders.stream_cnn_v2 import decoder, presence, rhythm, timing

_FROM_MODULES = (
    (conditioning, "", "FEATURE_LIMIT"),
    (layout, "", "LEADS FRAME FRAMES CHANNELS MEMORIES OUTPUTS"),
    (layout, "OUTPUT_", "FETAL MATERNAL PRESENCE NEAR"),
    (hum_limiter, "", "MOST_HUM"),
    (hum_limiter, "HUM_", "FADE"),
    (qrs_finder, "", "QRS_DELAY"),
    (qrs_finder, "QRS_", "PEAK_REACH LEVEL_TICKS LEAST_POWER"),
    (
        canceller,
        "CANCEL_",
        "BEFORE AFTER DELAY QRS_REACH PAST_BEATS CYCLE_KEPT MOST_TICKS NOISE_WEIGHT "
        "PRIOR_WEIGHT FIT_RIDGE LEAD_RIDGE",
    ),
    (lead_mixer, "MIXER_", "HIGHEST_PEAK KEPT"),
    (conditioning, "MIXER_", "PAST_WEIGHTS"),
    (view, "", "LEAST_FILTERED PREDICTION_ORDER PAST_WEIGHTS TYPICAL_POWER TYPICAL_SIZE"),
    (
        memory,
        "MEMORY_",
        "REACH LAG KEPT PEAK_FRAMES UNDER_MOTHER LAGS MATERNAL_LEAD INTERVAL_POWER LEAST_INTERVALS "
        "PRIOR_BEATS LEAST_LENGTH NOISE_FLOOR RESPONSE_SCALE SUMMARY_SCALES HISTORY",
    ),
    (timing, "TIMING_", "REACH SEARCH PULL KEPT PRIOR_BEATS LEEWAY HALF_UP BEFORE"),
    (presence, "DECODER_", "FIRST_EVIDENCE MOST_EVIDENCE"),
    (rhythm, "RHYTHM_", "SHORTEST_S LONGEST_S OVERDUE SKIP_RATIO CLARITY_POWER"),
    (
        decoder,
        "DECODER_",
        "PEAK_FRAMES DECISION_LAG_S LOGIT_LIMIT LEARNING_LOGIT MOST_CANDIDATES "
        "MATERNAL_REFRACTORY_S SILENT FIRST PAST",
    ),
)
_DECODER_SETTINGS = (
    "steady_odds steady_change irregular_odds skip_odds clear_presence candidate_logit "
    "min_confidence presence_on presence_off most_doubt maternal_logit"
)


def constants(file: TfliteFile) -> Constants:
    values = from_settings(file.manifest.detector().decoder, "DECODER_", _DECODER_SETTINGS)
    for module, prefix, names in _FROM_MODULES:
        values |= from_module(module, prefix, names)
    sections = notch.sections()  # The C knows their zeros from their poles.
    tables = {
        "HIGH_PASS_GAIN": sections[0, 0],
        "HIGH_PASS_POLES": sections[0, 3:],
        "NOTCH_POLES": sections[1:, 3:],
        "NOTCH_PRIMING_PASSES": notch.PRIMING_PASSES,
        "HUM_TAPS": hum_limiter.hum_taps(),
        "QRS_LOW_PASS": qrs_finder.hann(qrs_finder.LOW_PASS_REACH),
        "QRS_SMOOTHING": qrs_finder.hann(qrs_finder.SMOOTHING_REACH),
        "QRS_TAPER": canceller.qrs_taper(),
        "MIXER_PEAK": qrs_finder.hann(lead_mixer.PEAK_REACH),
        "MIXER_BACKGROUND": qrs_finder.hann(lead_mixer.BACKGROUND_REACH),
        "BAND_PASS": view.BAND_PASS[::-1],
        "BURST_SMOOTHING": view.burst_smoothing(),
    }
    return values | _capacities(values["DECODER_MIN_CONFIDENCE"]) | tables


def _capacities(min_confidence: float) -> Constants:
    """The most that each list of the Python can hold."""
    moved_s = 2 * (timing.SEARCH + 1) / conditioning.FS
    tick_s = conditioning.TICK / conditioning.FS + 2 * moved_s

    def candidates(span_s: float) -> int:
        return decoder.MOST_CANDIDATES * (math.ceil(span_s + 2 * moved_s) + 1)

    def beats(span_s: float) -> int:
        # Candidates that are too close to follow each other share a probability of 1.
        rivals = max(math.ceil(1 / min_confidence) - 1, 1)
        return min(candidates(span_s), rivals * (int(span_s / rhythm.SHORTEST_S) + 1))

    undecided_s = decoder.DECISION_LAG_S + tick_s
    unread_s = undecided_s + rates.LONGEST_S + 1 / rates.RATE_HZ
    return {
        "RHYTHM_STATES": candidates(rhythm.LONGEST_S),
        "RHYTHM_KEPT": candidates(max(rhythm.LONGEST_S, decoder.DECISION_LAG_S)),
        "MOST_FETAL": beats(undecided_s),
        "MOST_MATERNAL": int(tick_s / decoder.MATERNAL_REFRACTORY_S) + 1,
        "MOST_READINGS": max(beats(unread_s), int(unread_s / decoder.MATERNAL_REFRACTORY_S)) + 2,
    }


PORT = CPort("stream_cnn_v2", view.CancellingView, decoder.PosteriorDecoder, constants)
