"""The imitations of users' files that FETALZOO_DATA lists in user-files/cases.tsv."""

import csv
import re

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats import open_recording
from data_prep.formats.live import open_live


def read(path, flags):
    options = dict(re.findall(r"--(\w+) (\S+)", flags))
    leads = options["leads"].split(",") if "leads" in options else None
    return open_recording(path, float(options["fs"]) if "fs" in options else None, leads)


def fault(folder, name, flags, clean, beats):
    """What is wrong with how a case is read, if anything."""
    if name.startswith("labels_"):
        found = open_recording(folder / "clean.csv", labels=folder / name).read().fetal_beats
        return None if found.tolist() == beats else f"{len(found)} labels"
    if name == "labchart_blocks.txt":
        with pytest.raises(InputError, match="second block starts at line 15007"):
            read(folder / name, flags).signal()
        return None
    recording = read(folder / name, flags)
    signal = recording.signal()
    if recording.source.format.endswith("text") and name.endswith((".txt", ".csv", ".lvm")):
        with (folder / name).open("rb") as stream:
            live = open_live(stream, recording.fs, recording.leads if "leads" in flags else None)
            if not np.array_equal(live.signal(), signal):
                return "differs on a stream"
    expected = clean["a02" if "a02" in name else round(recording.fs)]
    leads = {"clean1lead.csv": [3], "serial_leads_off.txt": [3], "serial_arrow_2.txt": [3, 0]}
    expected = expected[:, (leads | {"labchart_scalp.txt": [0, 1, 2]}).get(name, slice(None))]
    signal = signal[:, :4] if name == "openbci_no_preamble.csv" else signal  # four more are railed
    lost = {"edf_last_record_cut.edf": 1000, "mat_uneven_vectors.mat": 1}.get(name, 0)
    if signal.shape != (len(expected) - lost, expected.shape[1]):
        return f"shape {signal.shape}"
    kept = slice(2000 * name.startswith("spike"), 5000 if "spike" in name else len(signal))
    rises = np.diff(signal[kept], axis=0), np.diff(expected[kept], axis=0)
    likeness = min(np.corrcoef(a, b)[0, 1] for a, b in zip(rises[0].T, rises[1].T, strict=True))
    return None if likeness > 0.9 else f"correlation {likeness:.2f}"


def test_every_case_gives_the_clean_file_s_signal(real_data):
    folder = real_data / "user-files"
    clean = {
        1000: np.loadtxt(folder / "clean.csv", delimiter=",", skiprows=1)[:, 1:],
        250: np.loadtxt(folder / "clean250.csv", delimiter=","),
        "a02": np.loadtxt(folder / "clean_a02.csv", delimiter=","),
    }
    beats = np.loadtxt(folder / "reference_beats.txt", int, skiprows=1).tolist()
    with (folder / "cases.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    faults = {c["file"]: fault(folder, c["file"], c["flags"], clean, beats) for c in cases}
    assert len(faults) > 50
    assert {name: text for name, text in faults.items() if text} == {}
