"""The public data sets that can be named instead of a folder, and where they are kept."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from data_prep.errors import InputError

PHYSIONET = "https://physionet.org/files"
"""Holds <project>/<version>/, each with a SHA256SUMS.txt that lists all its files."""

UNFINISHED = ".unfinished"
"""This file lies in a data set's folder while a download is under way or broken off."""

PHYSIONET_CITATION = (
    "Goldberger AL et al. PhysioBank, PhysioToolkit, and PhysioNet. "
    "Circulation 101(23):e215-e220, 2000."
)


@dataclass(frozen=True)
class Database:
    title: str
    project: str
    """Its name and version on PhysioNet."""
    files: str
    """A regular expression for the files that are of use."""
    citation: str
    needs_choice: bool = False
    """Whether it is too large to fetch without being told which parts."""


DATABASES = {
    "challenge2013": Database(
        "PhysioNet/CinC Challenge 2013, set-a (labelled) and set-b",
        "challenge-2013/1.0.0",
        r"set-[ab]/[ab]\d+\.(hea|dat|fqrs)",
        "Silva I et al. Noninvasive fetal ECG: the PhysioNet/Computing in Cardiology Challenge "
        "2013. Computing in Cardiology 40:149-152, 2013.",
    ),
    "adfecgdb": Database(
        "Abdominal and Direct Fetal ECG Database",
        "adfecgdb/1.0.0",
        r"r\d+\.edf(\.qrs)?",
        "Jezewski J et al. Determination of fetal heart rate from abdominal signals: evaluation "
        "of beat-to-beat accuracy in relation to the direct fetal electrocardiogram. "
        "Biomedical Engineering/Biomedizinische Technik 57(5):383-394, 2012.",
    ),
    "nifecgdb": Database(
        "Non-Invasive Fetal ECG Database (maternal labels only)",
        "nifecgdb/1.0.0",
        r"ecgca\d+\.edf(\.qrs)?",
        "Non-Invasive Fetal ECG Database, https://physionet.org/content/nifecgdb/1.0.0/.",
    ),
    "fecgsyndb": Database(
        "Fetal ECG Synthetic Database",
        "fecgsyndb/1.0.0",
        r"sub\d+/snr\d+dB/\w+\.(hea|dat|qrs)",
        "Andreotti F et al. An open-source framework for stress-testing non-invasive foetal ECG "
        "extraction algorithms. Physiological Measurement 37(5):627-648, 2016.",
        needs_choice=True,
    ),
}


def cache_folder() -> Path:
    if folder := os.environ.get("FETALZOO_CACHE"):
        return Path(folder).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fetalzoo"


def downloaded_folder(name: str) -> Path:
    folder = cache_folder() / name
    if not folder.is_dir():
        raise InputError(
            f"{name} is not in {folder.parent}. Get it with `fetalzoo download {name}`."
        )
    if (folder / UNFINISHED).exists():
        raise InputError(f"{name} is incomplete. Run `fetalzoo download {name}` again to finish.")
    return folder
