"""The numbers that stream_cnn's own C stages take from Python."""

from __future__ import annotations

import math

import numpy as np

from data_prep.record import Array
from data_prep.views import conditioning, stream
from export.firmware.generator.ports.base import Constants, CPort, from_module, from_settings
from export.tflite_file import Port, TfliteFile
from zoo import rates
from zoo.decoders.stream_cnn import beat_filter, candidates, presence, rhythm_search, tracking

_FROM_MODULES = (
    (conditioning, "", "HIGH_PASS_REACH HUM_RATIO PAST_WEIGHTS"),
    (stream, "", "LEADS CHANNELS PREDICTION_ORDER FRAME"),
    (beat_filter, "FILTER_", "REACH HEIGHT_PRIOR TAPS SHAPE_BEFORE SHAPE_SAMPLES"),
    (
        candidates,
        "FINDER_",
        "FRAMES PAST FIRST_FRAME SILENT HALF_UP SAME_BEAT_S CLEAR_HEIGHT CLEAR_WEIGHT "
        "MATERNAL_LOGIT MATERNAL_REFRACTORY_S",
    ),
    (
        rhythm_search,
        "RHYTHM_",
        "SHORTEST_S SLOW_S LONGEST_S PATHS PATHS_PER_CANDIDATE OVERDUE ODD_CHANGE EARLY "
        "LONGEST_PAUSE PAUSE_DISCOUNT LOG_2",
    ),
    (presence, "PRESENCE_", "EVIDENCE_LIMIT MATERNAL_BEATS ECHO_S DOUBTED_BEATS ECHO_REACH_S"),
    (
        tracking,
        "TRACKER_",
        "DECISION_LAG_S CLEAR_S ACTIVITY_FLOOR FOLLOWING_BEATS ACTIVITY_KEPT NEIGHBOURS_KEPT",
    ),
)
_DECODER_SETTINGS = (
    "filter_gain filter_floor filter_ceiling floor_height height_scale height_limit shape_kept "
    "height_kept learning_logit weakest bonus spread cap skip switch pause ease_height ease_slope "
    "ease_limit restart follow slow lock_bonus lock_opens lock_limit lock_leak lock_echo coast "
    "min_confidence confidence_weights"
)


def constants(file: TfliteFile) -> Constants:
    detector = file.manifest.detector()
    values = from_settings(detector.view, "VIEW_", "whiten")
    values |= from_settings(detector.decoder, "DECODER_", _DECODER_SETTINGS)
    for module, prefix, names in _FROM_MODULES:
        values |= from_module(module, prefix, names)
    tables = {
        "HIGH_PASS": conditioning.high_pass_taps(),
        "NOTCHED": conditioning.notched_taps(),
        "MAINS_BASIS": conditioning.mains_basis(),
        "MAINS_WAVES": conditioning.mains_basis().shape[1],
        "FEATURE_THRESHOLDS": feature_thresholds(file.inputs[0]),
    }
    return values | _capacities() | tables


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


def _capacities() -> Constants:
    """The most that each list of the Python can hold."""
    # A candidate may be moved by up to two frames from its peak.
    tick_s = (conditioning.TICK + 4 * stream.FRAME) / conditioning.FS
    undecided_s = tracking.DECISION_LAG_S + tick_s
    unread_s = undecided_s + rates.LONGEST_S + 1 / rates.RATE_HZ
    closest_s = min(rhythm_search.SHORTEST_S, candidates.MATERNAL_REFRACTORY_S)
    return {
        "MOST_CANDIDATES": int(tick_s / candidates.SAME_BEAT_S) + 1,
        "MOST_MATERNAL": int(tick_s / candidates.MATERNAL_REFRACTORY_S) + 1,
        "UNDECIDED_TICKS": math.ceil(undecided_s),
        "MOST_FETAL": int(undecided_s / rhythm_search.SHORTEST_S) + 1,
        "MOST_READINGS": int(unread_s / closest_s) + 2,
    }


PORT = CPort("stream_cnn", stream.StreamView, tracking.TrackingDecoder, constants)
