"""What is known about the public databases but not written in their files.

This serves only to choose and split labelled records; detection never consults it. Recordings are
recognised by their samples, so a renamed or converted copy counts and a mere namesake does not.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from data_prep.record import Array
from data_prep.signal.gaps import fill_gaps

FS = 1000.0
SKETCH_BITS, SKETCH_STEP = 256, 32
SKETCH_SAMPLES = (SKETCH_BITS + 1) * SKETCH_STEP
TOLERANCE_BITS = 16
"""Copies at another gain differ by up to 2 bits, and unrelated Challenge records by 90 or more."""

NIFECGDB_WOMAN = "nifecgdb"
PUBLISHED_LABEL_FILES = r"mQRS_.*_ch\d\.csv"
"""The names that `published_maternal_labels` gives, which are not recordings."""

_WOMEN = {
    "r01": (
        "a1dc3306c7368db6c81c4378f62ce1cd7687ce98348ea1da6f0dcc93d9b878b2",
        "0603370fffdd1e0220200c69fff5b300048fbfdf3c00206d2efff8a30302081f",
        "98a9035a670e6a207c360f4aa87d51839cce1f0ee1f11b076eb6070a760fabbb",
        "1b74da3efbbc6c0770c7e289c06d837b1d832931a3d7e3ef0003079ffde3700b",
        "c3d4994375ab0705220f8a669ccdd83e5370fae8c184370f56ae1eaccc1c81b0",
    ),
    "r04": (
        "13fee1e01bc39f1307022707c14e0f95de3ec04e0e182f0fc62e4401dbef322b",
        "c880802c064170284b03bc1c09e0f0dff7ef816c0f24bc3fb6d8e4b3c363b238",
        "87c4b0b00ce9cf9387f72f0f069e3c01207dff7efffef8f43cf1e00d810007ff",
        "41dedbd3ff798100a5a1e94ce1e01af0f494607d5b7c77c938337adc1ffa0c0e",
        "1fc4b0300081f7f73fff9c3a40c1d02f0f3e70e0270f02606e270eb67875f60f",
    ),
    "r07": (
        "ffba3e07f2030f0670734c27070c82f8f1efdc1f83c103986f3b7a1ff307efb2",
        "981c06e0409707e6be1878c1c0d787b06f0ec5b83f0370703cc1f0d20397cc0d",
        "005c1fffe707ffedc1e078787b81383fde406d83ef29ba12f6bc4081fbf65be7",
        "02e0fc7e48f1b13a7f009e1cb7a767e6f981c082f069d1ba3e865f1c604d0f58",
        "c3a1327897c76b7067a40f02e8e16c0f14e0e72f0f9cc0ec4f1c8dc1fcd81e09",
    ),
    "r08": (
        "328a52a874118358ceffffbef0048184440a5660a00409677ffffefa80110008",
        "60c462c1d5775fd5103026d7fff70c02b064018bfedc3e0060df5da7ffec1846",
        "d83b29ec1c16770d44abc76809c3def660f498983d60674f579dc3cb4560e421",
        "d7f605027b07fbbbc3c90d811010d1fffac1c20450ead368fd60307252b07dbf",
        "ec1b3bb8751a70728d8392ed1f66c1eeec9e5760e4caf1d34670d96ab0698257",
    ),
    "r10": (
        "5d835242ddb04edf5e272d9b97e4cbb565c5b650ce182699db1765e1e448ab35",
        "956a52ad1f34c1ca9a2f5bd71d3472b24b613a7c5b0f5cb27849c3aa4e5e36d4",
        "d6e1c36d2e84c9ca8bb28dd3b15832d9eaa3babf5b5b50322ca6a6acd2b49ab9",
        "de109bf6d8ea51b56ad63de4921058312f0fb67ee9af06f61f58c49ce2e9bc36",
        "6a96d1f9370ad15e1976c9ea54b0e9b3077cd9beb9686a5474ef4d92e032875c",
    ),
}
"""The sketch of each minute of each ADFECGDB recording. The Challenge reused those minutes."""

_FAULTY = {
    "a33": "0b1f97bfe007fff90110258669164808e02f7a00000fe4fe0c865103ffaee59f",
    "a38": "27ff03d7204f9e71ce149f1e475fb8e85740c6f430e05d7001f1c816f6538d9f",
    "a47": "65c14e65e2f623c1eee5e90a235c3393e37a73719867c0f1c342bc46e46ae707",
    "a52": "ff801fff400000000000000000000010000880057ffffffd8000000000000000",
    "a54": "1d8a3e4a9925cb0ea6b3aa7b836a99665d0da4d2e5d68e32914d169365152b51",
    "a71": "5bc9f80721e2999f08663e12c4fc49c8f845cec7c00198f80088780088780032",
    "a74": "f7dffcc32004237ff67bed0400040a5fffdf7d060900c41d7dffc90047cd1fff",
}
"""The sketches of the Challenge 2013 set-a records whose fetal labels are wrong."""


def sketch(lead: Array) -> int:
    """One bit for each 32 ms of a lead's first 8 s: whether it rises."""
    means = fill_gaps(lead[:SKETCH_SAMPLES]).reshape(-1, SKETCH_STEP).mean(axis=1)
    return int.from_bytes(np.packbits(np.diff(means) > 0).tobytes())


def known_woman(signature: int) -> str | None:
    for woman, minutes in _WOMEN.items():
        if any(_matches(signature, minute) for minute in minutes):
            return f"adfecgdb-{woman}"
    return None


def has_faulty_labels(signature: int) -> bool:
    return any(_matches(signature, known) for known in _FAULTY.values())


def published_maternal_labels(record: Path, name: str) -> Path:
    """Where Tanasković and Miljković's maternal beats for a record of set-a would lie."""
    return Path(f"{os.path.abspath(record.parent)}-maternal", f"mQRS_{name}_ch1.csv")


def is_nifecgdb(name: str, channels: Sequence[str], comments: Sequence[str]) -> bool:
    """Its 55 recordings are of one woman, and their labels mark her beats, not the fetus's."""
    if list(channels[:3]) != ["Thorax_1", "Thorax_2", "Abdomen_1"]:
        return False
    return bool(re.match(r"ecgca\d{3}", name)) or any(
        re.fullmatch(r"X F X Gestation_\d+\+\d", comment) for comment in comments
    )


def _matches(signature: int, known: str) -> bool:
    return (signature ^ int(known, 16)).bit_count() <= TOLERANCE_BITS
