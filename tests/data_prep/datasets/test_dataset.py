import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.splits import grouped_folds, validation_split
from data_prep.errors import InputError
from data_prep.formats import find_records, open_recording, read_record
from data_prep.formats.wfdb_files import write_record
from data_prep.signal.gaps import GapFiller, fill_gaps
from data_prep.simulator import simulate

seeded = settings(derandomize=True, deadline=None, database=None)
group_lists = st.lists(st.sampled_from("abcdefghij"), min_size=3).filter(lambda g: len(set(g)) > 2)


@seeded
@given(st.lists(st.sampled_from([1.0, -2.0, np.nan, np.inf]), min_size=1), st.integers(1, 5))
def test_gaps_hold_the_last_value_whatever_the_block_size(values, size):
    expected = [0.0]
    for value in values:
        expected.append(value if np.isfinite(value) else expected[-1])
    signal, filler = np.column_stack([values, np.arange(len(values))]), GapFiller()
    streamed = np.vstack([filler.push(signal[n : n + size]) for n in range(0, len(signal), size)])
    assert streamed.T.tolist() == [expected[1:], list(range(len(values)))]
    np.testing.assert_array_equal(fill_gaps(signal), streamed)
    np.testing.assert_array_equal(signal[:, 0], values)


@seeded
@given(group_lists, st.integers(0, 9))
def test_folds_part_the_groups_evenly_whatever_their_order(groups, seed):
    folds = grouped_folds(groups, 3, seed)
    assert sorted(index for fold in folds for index in fold) == list(range(len(groups)))
    members = [{groups[index] for index in fold} for fold in folds]
    assert all(members) and sum(map(len, members)) == len(set(groups))
    assert np.ptp([len(fold) for fold in folds]) <= max(map(groups.count, groups))
    reverse = groups[::-1]
    assert [{reverse[i] for i in fold} for fold in grouped_folds(reverse, 3, seed)] == members


@seeded
@given(group_lists, st.floats(0.01, 0.99))
def test_validation_shares_no_group_with_training(groups, share):
    train, validation = validation_split(groups, share, 0)
    assert train and validation and sorted(train + validation) == list(range(len(groups)))
    assert not {groups[i] for i in train} & {groups[i] for i in validation}


def test_split_sizes_and_limits():
    groups = [str(n) for n in range(40)]
    assert len(validation_split(groups, 0.15, 0)[1]) == 6
    assert validation_split(groups, 0, 0)[1] == validation_split(["a", "a"], 0.5, 0)[1] == []
    assert grouped_folds(groups, 3, 0) != grouped_folds(groups, 3, 1)
    with pytest.raises(InputError, match="3 folds from 2"):
        grouped_folds(["a", "a", "b"], 3)


def simulated(seed, name, **changes):
    return replace(simulate(seed, 30, n_leads=2).record, name=name, **changes)


def test_a_folder_says_what_it_left_out_and_namesakes_are_innocent(tmp_path, caplog):
    write_record(simulated(1, "a33"), tmp_path / "x")
    write_record(simulated(2, "a33", subject="ann"), tmp_path / "y")
    write_record(simulated(3, "r01"), tmp_path)
    write_record(simulated(4, "bare", fetal_beats=None), tmp_path)
    write_record(simulated(5, "cut"), tmp_path).with_suffix(".dat").write_bytes(b"00")
    (tmp_path / "r01.beats.csv").write_text("1,2\n" * 300)
    (tmp_path / "patients.csv").write_text("name,age\nann,31\n")
    records = pickle.loads(pickle.dumps(labelled_records([tmp_path])))
    assert records.names == ["r01", "x/a33.hea", "y/a33.hea"]
    assert records.groups == ["r01", "x/a33.hea", "ann"]
    assert (set(records.left_out), records.unreadable) == ({"bare", "cut"}, ("cut",))
    assert "Left out bare: no fetal labels" in caplog.text
    assert [record.subject for record in records.subset([2, 0])] == ["ann", None]
    assert "bare" in labelled_records([tmp_path], "maternal").names
    with pytest.raises(InputError, match="does not exist"):
        labelled_records([tmp_path, tmp_path / "typo"])
    with pytest.raises(InputError, match="No record has usable fetal labels"):
        labelled_records([tmp_path / "bare"])


def test_a_rescaled_cut_of_another_record_joins_its_group(tmp_path):
    whole = simulated(1, "whole", subject="ann")
    beats = whole.fetal_beats - 12345
    cut = replace(whole, name="cut", signal=7 - 3 * whole.signal[12345:], subject=None)
    for record in (whole, replace(cut, fetal_beats=beats[beats >= 0], maternal_beats=None)):
        write_record(record, tmp_path)
    write_record(simulated(2, "other"), tmp_path)
    assert labelled_records(tmp_path).groups == ["ann", "other", "ann"]


def test_set_a_matches_its_published_description(real_data):
    with (real_data / "challenge2013/set-a.csv").open() as file:
        facts = {row["record"]: row for row in csv.DictReader(file)}
    records = labelled_records([real_data / "challenge2013/set-a"], leads=[3])
    assert set(records.left_out) == {n for n, row in facts.items() if row["labels"] == "faulty"}
    women = [facts[name]["same_woman_as"] for name in records.names]
    assert records.subjects == [f"adfecgdb-{woman}" if woman else None for woman in women]
    folds = grouped_folds(records.groups, 3)
    assert [len(fold) for fold in folds] == [17, 17, 17]
    assert sorted(len({women[i] for i in fold} - {""}) for fold in folds) == [1, 2, 2]


def test_the_women_of_set_b_and_adfecgdb(real_data):
    paths = find_records([real_data / "challenge2013/set-b", real_data / "adfecgdb"])
    women = {path.stem: open_recording(path).subject for path in paths}
    pairs = {"b95": "r01", "b97": "r04", "b86": "r07", "b35": "r08", "b63": "r10"}
    pairs |= {woman: woman for woman in pairs.values()}
    assert {n: w for n, w in women.items() if w} == {n: f"adfecgdb-{w}" for n, w in pairs.items()}


def test_a_renamed_faulty_record_is_left_out_unless_it_is_relabelled(real_data, tmp_path):
    write_record(replace(read_record(real_data / "challenge2013/set-a/a54"), name="x"), tmp_path)
    with pytest.raises(InputError, match="faulty"):
        labelled_records(tmp_path)
    assert labelled_records(tmp_path, labels="fqrs").names == ["x"]


def test_maternal_labels_and_twins(real_data):
    with pytest.raises(InputError, match="mark the mother"):
        labelled_records(real_data / "nifecgdb")
    records = labelled_records(real_data / "nifecgdb", "maternal")
    assert set(records.groups) == {"nifecgdb"}
    intervals = np.diff(records[0].maternal_beats)
    assert records[0].fetal_beats is None and intervals.max() < 1.5 * np.median(intervals)
    assert len(read_record(real_data / "challenge2013/set-a/a01").maternal_beats) == 80
    assert list(labelled_records(real_data / "fecgsyn/sub01").left_out) == ["sub01_snr06dB_l1_c5"]


@pytest.mark.parametrize(
    ("path", "original"),
    [
        ("formats/challenge-text/a01.csv", "challenge2013/set-a/a01"),
        ("formats/physiobank-mat/r01_edfm.mat", "adfecgdb/r01.edf"),
    ],
)
def test_exports_equal_their_originals(real_data, path, original):
    copy, record = read_record(real_data / path), read_record(real_data / original)
    assert (copy.fs, copy.leads, copy.subject) == (record.fs, record.leads, record.subject)
    np.testing.assert_allclose(copy.signal, record.signal[: len(copy.signal)], atol=0.06)


@pytest.mark.parametrize(
    ("path", "fs", "shape"),
    [
        ("formats/daisy/FOETAL_ECG.dat", 250, (2500, 8)),
        ("formats/openbci/OpenBCI-RAW-Test1.csv", 256, (45741, 4)),
        ("nifeadb/ARR_07", 500, (309423, 5)),
        ("ninfea/12", 2048, (15351, 24)),
    ],
)
def test_other_public_files(real_data, path, fs, shape):
    record = read_record(real_data / path)
    assert (record.fs, record.signal.shape) == (fs, shape)
    if not path.startswith("formats"):
        expected = wfdb.rdrecord(str(real_data / path), channel_names=list(record.leads))
        np.testing.assert_array_equal(record.signal, expected.p_signal)


def test_a_broken_link_or_a_forbidden_file_stops_no_other_record(tmp_path, monkeypatch):
    for seed in (0, 1):
        write_record(simulate(seed, 3, 250).record, tmp_path)
    (tmp_path / "link.edf").symlink_to("gone.edf")
    unguarded = Path.open

    def guarded(path, *arguments, **keywords):  # root could read a file of any mode
        if path.name == "sim1.dat":
            raise PermissionError(13, "Permission denied", str(path))
        return unguarded(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", guarded)
    records = labelled_records(tmp_path)
    assert (records.names, records.unreadable) == (["sim0"], ("link", "sim1"))


def test_an_empty_name_is_not_the_current_folder():
    with pytest.raises(InputError, match="name is empty"):
        find_records([""])
