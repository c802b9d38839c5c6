"""Workspaces, archives, workbooks and recordings that were stopped."""

import bz2
import gzip
import io
import lzma
import tempfile
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import edfio
import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import wfdb

from data_prep.errors import InputError
from data_prep.formats import find_records, open_recording, read_record
from data_prep.formats.leads import choose_leads
from data_prep.formats.wfdb_files import write_record
from data_prep.record import Record

FS = 500
SIGNAL = np.round(np.random.default_rng(2).normal(0, 40, (2000, 3)), 1)
TIME = np.arange(2000) / FS
BEATS = np.array([90, 330, 550, 780, 1000, 1230])
NAMES = ["Abd1", "Abd2", "Abd3"]
WITH_SCALP = np.c_[SIGNAL[::-1, 0], SIGNAL]
CSV = "time,a,b,c\n" + "".join(
    f"{t},{a},{b},{c}\n" for t, (a, b, c) in zip(TIME, SIGNAL, strict=True)
)


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def notes_of(recording):
    return " ".join(recording.notes)


@pytest.mark.parametrize(
    "variables",
    [
        {"sig": SIGNAL, "tm": TIME},
        {"sig": SIGNAL, "x": TIME},
        {"x": np.arange(2001) / FS, "sig": SIGNAL.T},
        {"sig": SIGNAL, "fs": FS, "t": np.arange(9000) / 1000},
        {"sig": SIGNAL, "fs": FS, "index": np.arange(2500)},
        {"sig": SIGNAL, "fs": FS, "filtered": np.convolve(SIGNAL[:, 0], np.ones(40))},
        {"sig": SIGNAL, "fs": FS, "spectrogram": np.ones((129, 60))},
        {"sig": SIGNAL, "fs": FS, "t": np.arange(50_000) / 12_500},
        {"sig": SIGNAL, "fs_sig": FS, "pcg": np.tile(SIGNAL[:, 0], 40)},
        {"ecg": {"data": SIGNAL, "fs": FS}, "motion": {"data": SIGNAL[::2], "fs": FS / 2}},
        {n: {"data": x, "fs": FS} for n, x in zip(["Direct", *NAMES], WITH_SCALP.T, strict=True)},
        {"data": WITH_SCALP, "colheaders": cells("Direct", *NAMES), "fs": FS},
        {
            f"r_Ch{at}": {"title": name, "values": WITH_SCALP[:, at], "fs": FS}
            for at, name in enumerate(["Direct", *NAMES])
        },
        {"accel": np.ones((3000, 3)), "sig": SIGNAL, "fs": FS},
        {"resampled": np.tile(SIGNAL, (4, 1)), "abdominal": SIGNAL, "fs": FS},
        {"ecg": cells(*SIGNAL.T), "x": TIME},
        {"rec": {"ecg": cells(*SIGNAL.T), "fs": FS}},
        {"trial": cells(SIGNAL.T, "note"), "fsample": FS},
        {"lead": cells(*({"data": lead, "fs": FS} for lead in SIGNAL.T))},
        {"a": np.r_[SIGNAL[:, 0], 7], "b": SIGNAL[:, 1], "c": SIGNAL[:, 2], "fs": FS},
        {
            "data": np.c_[TIME[::-1] % 1, SIGNAL],
            "labels": ["Direct", *NAMES],
            "isi": 2,
            "isi_units": "ms",
        },
        {"data": np.c_[TIME[::-1] % 1, SIGNAL], "channel_names": cells("FSE", *"abc"), "fs": FS},
        {
            "data": SIGNAL.T.ravel(),
            "datastart": [[1], [-1], [2001], [4001]],
            "dataend": [[2000], [-1], [4000], [6000]],
            "samplerate": [[FS], [0], [FS], [FS]],
            "titles": ["a", "off", "b", "c"],
        },
    ],
)
def test_the_recording_is_found_in_a_workspace(tmp_path, variables):
    scipy.io.savemat(tmp_path / "r.mat", variables)
    record = read_record(tmp_path / "r.mat")
    assert record.fs == FS
    np.testing.assert_array_equal(record.signal, SIGNAL)


def test_another_sensor_s_rate_is_not_the_recording_s(tmp_path):
    variables = {"ecg": SIGNAL, "motion": {"data": SIGNAL[::2], "fs": FS / 2}}
    scipy.io.savemat(tmp_path / "r.mat", variables)
    with pytest.raises(InputError, match="--fs"):
        open_recording(tmp_path / "r.mat")


def test_the_chosen_array_is_named_and_another_can_be_chosen(tmp_path):
    np.savez(tmp_path / "r.npz", raw=SIGNAL, clean=SIGNAL[:1500, :2] / 2, fs=FS)
    assert "raw is taken as the recording, and not clean" in notes_of(
        open_recording(tmp_path / "r")
    )
    chosen = read_record(tmp_path / "r", leads=["clean"])
    np.testing.assert_array_equal(chosen.signal, SIGNAL[:1500, :2] / 2)
    with pytest.raises(InputError, match="one length"):
        open_recording(tmp_path / "r", leads=["raw", "clean"])


def test_cells_in_a_version_7_3_file_and_fields_in_a_npy(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        leads = [file.create_dataset(f"#refs#/{n}", data=[x]) for n, x in enumerate(SIGNAL.T)]
        file.create_dataset("ecg", data=[[lead.ref] for lead in leads], dtype=h5py.ref_dtype)
        file["fs"] = [[500.0]]
    np.save(tmp_path / "b.npy", np.rec.fromarrays([TIME, *SIGNAL.T], names=["t", *NAMES]))
    for name in ("a.mat", "b.npy"):
        np.testing.assert_array_equal(read_record(tmp_path / name).signal, SIGNAL)


def test_labchart_blocks_are_not_joined_and_text_in_a_mat_is_read(tmp_path):
    starts = np.array([[1, 1001], [2001, 3001]])
    blocks = {"data": SIGNAL[:, :2].ravel(), "datastart": starts, "dataend": starts + 999}
    scipy.io.savemat(tmp_path / "r.mat", blocks)
    with pytest.raises(InputError, match="several blocks"):
        open_recording(tmp_path / "r.mat", FS)
    np.savetxt(tmp_path / "r.mat", SIGNAL, "%16.7e")
    np.testing.assert_array_equal(read_record(tmp_path / "r.mat", FS).signal, SIGNAL)


def test_words_may_follow_a_unit_in_a_physiobank_info(tmp_path):
    scipy.io.savemat(tmp_path / "rm.mat", {"val": np.array([[9, 19, 29], [1, 1, 1]])})
    rows = "1\tlead 1\t10\t-1\tuV (after 2 filters)\n2\tEDF Annotations\t65535\t0\tnd (no unit)\n"
    (tmp_path / "rm.info").write_text(f"Sampling frequency: 500 Hz\n{rows}")
    assert read_record(tmp_path / "rm.mat").signal.ravel().tolist() == [1, 2, 3]


def test_absurd_shapes_and_skews_ask_for_no_memory(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (5 * 10**7, 4)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "r.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue() + bytes(800))
    path = write_record(Record("rec", SIGNAL, FS, tuple(NAMES)), tmp_path)
    path.write_text(path.read_text().replace(".dat 16 ", ".dat 16:900000000 ", 1))
    tracemalloc.start()
    for file, message in ((tmp_path / "r.npz", "shape"), (path, "skews")):
        with pytest.raises(InputError, match=message):
            read_record(file, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize("fmt", ["16", "212", "24", "80", "516"])
def test_an_odd_date_in_a_wfdb_header_does_not_matter(tmp_path, fmt):
    wfdb.wrsamp("r", FS, ["uV"] * 3, NAMES, SIGNAL, fmt=[fmt] * 3, write_dir=str(tmp_path))
    expected, path = wfdb.rdrecord(str(tmp_path / "r")).p_signal, tmp_path / "r.hea"
    path.write_text(path.read_text().replace(" 2000\n", " 2000 10:00:00 2006\n", 1))
    np.testing.assert_array_equal(read_record(path).signal, expected)


def test_wfdb_differences_skew_and_byte_order_are_as_the_package_reads_them(tmp_path):
    np.random.default_rng(0).integers(-9, 9, 4000, np.int8).tofile(tmp_path / "r.dat")
    for layout in ("8", "61", "16:3", "160+8"):
        (tmp_path / "r.hea").write_text(f"r 1 500 1900\nr.dat {layout} 20(3)/uV 12 0 77 0 0 a\n")
        expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
        np.testing.assert_array_equal(next(open_recording(tmp_path / "r").blocks()), expected)


def test_signal_beyond_a_wfdb_header_s_count_is_mentioned(tmp_path):
    path = write_record(Record("rec", SIGNAL, FS, tuple(NAMES)), tmp_path)
    path.write_text(path.read_text().replace(" 2000\n", " 1200\n", 1))
    assert "800 more in its signal file" in notes_of(open_recording(path))


def edf_bytes():
    signals = [
        edfio.EdfSignal(lead, FS, label=name, physical_range=(-200.5, 200.5))
        for name, lead in zip(NAMES, SIGNAL.T, strict=True)
    ]
    return edfio.Edf(signals).to_bytes()


def field(content, at, text):
    return content[:at] + text.ljust(8) + content[at + 8 :]


@pytest.mark.parametrize(
    ("change", "seconds", "note"),
    [
        (lambda b: field(b, 236, b"0"), 4, "counts 0 data records, but the file holds 4"),
        (lambda b: field(b, 236, b"1"), 4, "All 4 s are read"),
        (lambda b: field(b, 236, b""), 4, "All 4 s are read"),
        (lambda b: field(b, 236, b"99999999"), 4, "holds 4"),
        (lambda b: b[:-999], 3, "the last 1 s of 4 are lost"),
        (lambda b: field(b, 236, b"-1")[:-1500], 3, "about 0.5 s are left out"),
        (lambda b: field(b, 184, b"256"), 4, "size field"),
        (lambda b: field(b, 184, b"4024"), 4, "size field"),
        (lambda b: field(field(b, 236, b"unknown"), 0, b""), 4, ""),
        (lambda b: field(field(b, 236, b"4\0\x12x"), 256, b"Abd1\0xq7"), 4, ""),
        (lambda b: b[:1024].replace(b"32767  ", b"32767,0") + b[1024:], 4, ""),
        (lambda b: field(b, 184, b"1536")[:1024] + bytes(512) + b[1024:], 4, ""),
        (lambda b: b[:1024].replace(b" ", b"\0") + b[1024:], 4, ""),
        (lambda b: field(b[:1024].replace(b"200.5", b"200,5"), 244, b"1,000") + b[1024:], 4, ""),
    ],
)
def test_an_edf_is_read_as_far_as_it_goes_whatever_its_header_counts(
    tmp_path, change, seconds, note
):
    (tmp_path / "r.edf").write_bytes(change(edf_bytes()))
    recording = open_recording(tmp_path / "r.edf")
    assert recording.leads == tuple(NAMES)
    np.testing.assert_allclose(recording.signal(), SIGNAL[: FS * seconds], atol=0.01)
    assert note in notes_of(recording) and bool(note) == bool(recording.notes)


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        ("I,II,III,IV", "I,II,III,IV"),
        ("Lead I,Lead II,Lead III,Lead IV,Lead V,TOCO", "Lead I,Lead II,Lead III,Lead IV,Lead V"),
        ("ECG I,ECG II", "ECG I,ECG II"),
        ("MLII,V1", "MLII,V1"),
        ("i,ii,iii,avr,avl,avf,v1,v6", "i,ii,iii,avr,avl,avf,v1,v6"),
        ("II,Abd1,Abd2", "Abd1,Abd2"),
        ("ECG1-REF,ECG2-REF,Direct-REF,Ref", "ECG1-REF,ECG2-REF"),
        ("ECG1_Ref,ECG2_Ref", "ECG1_Ref,ECG2_Ref"),
        ("ECG1,ECG2,ECG3,ECG4,Thorax,Abdomen", "ECG1,ECG2,ECG3,ECG4"),
        ("E1,E2,E3,E4,Abd. movement,SaO2", "E1,E2,E3,E4"),
        ("AECG1,AECG2,AECG3,AECG4,Abdomen", "AECG1,AECG2,AECG3,AECG4"),
        (
            "Abd up,Abd down,Abd left,Abd right,Abd mid",
            "Abd up,Abd down,Abd left,Abd right,Abd mid",
        ),
        ("Abd hi,Abd lo,LO+", "Abd hi,Abd lo"),
        ("ch1,ch2,ABD", "ch1,ch2,ABD"),
        ("ECG,Abdominal effort", "ECG"),
        ("ECG,Abdomen", "Abdomen"),
        ("I1,I2,O1,O2,A1,A2", "A1,A2"),
    ],
)
def test_the_usual_leads(names, chosen):
    names = names.split(",")
    assert [names[at] for at in choose_leads(names, None, "r")] == chosen.split(",")


@pytest.mark.parametrize("belt_fs", [25, 125])
def test_a_slow_channel_displaces_no_ecg(tmp_path, belt_fs):
    signals = [edfio.EdfSignal(lead, FS, label=f"ECG{n}") for n, lead in enumerate(SIGNAL.T)]
    belt = edfio.EdfSignal(SIGNAL[: 4 * belt_fs, 0], belt_fs, label="Abdomen")
    edfio.Edf([belt, *signals]).write(tmp_path / "r.edf")
    assert open_recording(tmp_path / "r.edf").leads == ("ECG0", "ECG1", "ECG2")


def test_adult_records_open_with_all_their_leads(real_data):
    for path in find_records(real_data / "adult"):
        assert open_recording(path).ignored_leads == ()


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
@pytest.mark.parametrize("kind", ["csv", "edf"])
def test_compressed_files(tmp_path, scratch, suffix, module, kind):
    path = tmp_path / f"r.{kind}.{suffix}"
    path.write_bytes(module.compress(CSV.encode() if kind == "csv" else edf_bytes()))
    np.savetxt(tmp_path / "r.fqrs.txt", BEATS)
    assert find_records(tmp_path) == [path]
    record = read_record(path)
    np.testing.assert_allclose(record.signal, SIGNAL, atol=0.01)
    assert (record.name, record.fetal_beats.tolist()) == ("r", BEATS.tolist())
    assert not list(scratch.iterdir())


def test_a_file_is_known_by_its_content_whatever_its_name(tmp_path):
    (tmp_path / "edf.dat").write_bytes(edf_bytes())
    (tmp_path / "fast.bz2").write_bytes(bz2.compress(CSV.encode(), 1))
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("capture.log", CSV)
        archive.writestr("README.txt", "Ward 3")
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(read_record(path).signal, SIGNAL, atol=0.01)


def test_a_compressed_file_that_was_stopped_is_read_as_far_as_it_goes(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(CSV.encode())[:-3000])
    recording = open_recording(tmp_path / "r.csv.gz")
    signal = recording.signal()
    assert 1000 < len(signal) < 2000 and "as far as it goes" in notes_of(recording)
    np.testing.assert_array_equal(signal[:-1], SIGNAL[: len(signal) - 1])


def test_a_zip_of_one_recording_with_its_labels(tmp_path, scratch):
    write_record(Record("rec", SIGNAL, FS, tuple(NAMES), BEATS), tmp_path)
    path = tmp_path / "ward.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for suffix in ("hea", "dat", "fqrs"):
            archive.write(tmp_path / f"rec.{suffix}", f"day 1/rec.{suffix}")
        for name in ("README.txt", "__MACOSX/._rec.hea", "../outside.csv"):
            archive.writestr(name, CSV)
    record = read_record(path)
    np.testing.assert_allclose(record.signal, SIGNAL, atol=0.01)
    assert record.fetal_beats.tolist() == BEATS.tolist()
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("other.csv", CSV)
    with pytest.raises(InputError, match=r"ward\.zip holds 2 recordings"):
        open_recording(path)
    assert find_records(tmp_path) == [tmp_path / "rec.hea"]
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    "stamp", [lambda t: t, lambda t: datetime(2024, 3, 1, 10) + timedelta(seconds=t)]
)
def test_a_workbook_s_sheet_of_samples(tmp_path, stamp):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Patient", 7])
    for title in ("day 1", "day 2"):
        sheet = workbook.create_sheet(title)
        for row in (["Ward 3"], [], ["Time", *NAMES]):
            sheet.append(row)
        for n, row in enumerate(SIGNAL[:300].tolist()):
            sheet.append([stamp(n / FS), *row[: 2 if n == 5 else 3]])
    workbook.save(tmp_path / "r.xlsx")
    recording, expected = open_recording(tmp_path / "r.xlsx"), SIGNAL[:300].copy()
    expected[5, 2] = np.nan
    assert (recording.fs, recording.leads) == (FS, tuple(NAMES))
    np.testing.assert_array_equal(next(recording.blocks()), expected)
    assert "day 1 is read, and not day 2" in notes_of(recording)


def test_a_folder_with_one_file_for_each_lead(tmp_path):
    np.savetxt(tmp_path / "lead2.txt", np.r_[SIGNAL[:, 0], 7])
    np.save(tmp_path / "lead9.npy", SIGNAL[:, 1])
    np.savetxt(tmp_path / "lead10.csv", SIGNAL[:, 2], header="uV", comments="")
    np.savetxt(tmp_path / "direct.txt", SIGNAL[:, 0])
    recording = open_recording(tmp_path, FS)
    assert recording.leads == ("lead2", "lead9", "lead10")
    np.testing.assert_array_equal(recording.signal(), SIGNAL)
    assert "2000 to 2001 samples" in notes_of(recording)
    np.savetxt(tmp_path / "lead2.txt", SIGNAL[:900, 0])
    with pytest.raises(InputError, match="900 to 2000 samples"):
        read_record(tmp_path, FS)
    np.savetxt(tmp_path / "lead2.txt", SIGNAL)
    with pytest.raises(InputError, match="more than one lead"):
        open_recording(tmp_path, FS)


def test_files_of_one_lead_are_aligned_by_their_times(tmp_path):
    for at, start in enumerate((0, 25, 0)):
        np.savetxt(tmp_path / f"lead{at}.txt", np.c_[TIME, SIGNAL[:, at]][start:])
    expected = SIGNAL.copy()
    expected[:25, 1] = np.nan
    np.testing.assert_array_equal(np.vstack(list(open_recording(tmp_path).blocks())), expected)
    np.savetxt(tmp_path / "lead1.txt", np.c_[TIME + 900, SIGNAL[:, 1]])
    with pytest.raises(InputError, match="900 s apart"):
        open_recording(tmp_path)


MASK = np.isin(np.arange(2000), BEATS)


def listing(heading, rows):
    return lambda path: path.write_text("\n".join([*heading, *map(str, rows)]))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", listing([",0"], (f"{n},{b}" for n, b in enumerate(BEATS)))),
        ("a.csv", listing([",0"], (f"{n},{b / FS}" for n, b in enumerate(BEATS)))),
        ("a.csv", listing([",beats"], (f"{n},{b}" for n, b in enumerate(BEATS)))),
        ("a.csv", listing([",0.0"], (f"{n}.0,{b}.0" for n, b in enumerate(BEATS)))),
        ("a.csv", listing([",0"], (f"{n},{b}" for n, b in enumerate([*BEATS, ""])))),
        ("a.csv", listing(["0"], BEATS)),
        ("a.csv", listing(["0"], BEATS / FS)),
        ("a.csv", listing(["0,1"], (f"{b},N" for b in BEATS))),
        ("a.txt", listing([], [np.array2string(BEATS, max_line_width=20)])),
        ("a.txt", listing([], [np.array_repr(BEATS, max_line_width=20)])),
        ("a.txt", listing([], [len(BEATS), *BEATS])),
        ("a.txt", listing(["# fs = 1000"], 2 * BEATS)),
        ("a.txt", listing([], (f"{b / FS}\t{b / FS}\tN" for b in BEATS))),
        ("a.json", listing([], [{"fs": FS, "beats": BEATS.tolist()}])),
        ("a.csv", listing([",0,1,2,3,4,5"], [",".join(map(str, [0, *BEATS]))])),
        ("a.csv", listing(["sample_rate,rr_ms,peak"], (f"{FS},450,{b}" for b in BEATS))),
        ("a.csv", listing(["maternal_sample,fetal_sample"], (f"{b + 99},{b}" for b in BEATS))),
        ("a.csv", listing(["mqrs,fqrs"], (f"{MASK[n - 9]:d},{MASK[n]:d}" for n in range(2000)))),
        ("a.npy", lambda path: np.save(path, np.r_[BEATS, 0, 0])),
        ("a.mat", lambda path: scipy.io.savemat(path, {"qrs": BEATS / 2, "fs": FS / 2})),
        ("a.txt", listing([], MASK * 1)),
        ("a.txt", listing(["0"], MASK)),
        ("a.txt", listing(["is_beat"], np.convolve(MASK, np.ones(5), "same"))),
        (
            "a.csv",
            listing(["time_s,beat"], (f"{t},{m:d}" for t, m in zip(TIME, MASK * 1, strict=True))),
        ),
        ("a.csv", listing([], (f"{n},{m}" for n, m in enumerate(MASK * 1)))),
        ("a.csv", listing([], [",".join(map(str, MASK * 1))])),
        ("a.npy", lambda path: np.save(path, BEATS)),
        ("a.npy", lambda path: np.save(path, BEATS / FS)),
        ("a.npy", lambda path: np.save(path, MASK)),
        ("a.npz", lambda path: np.savez(path, ecg=SIGNAL, r_peaks=BEATS, fs=FS)),
        ("a.mat", lambda path: scipy.io.savemat(path, {"mqrs": BEATS[::2], "fqrs": BEATS})),
        ("a.mat", lambda path: scipy.io.savemat(path, {"fqrs": cells(BEATS, "ok")})),
        ("a.mat", lambda path: scipy.io.savemat(path, {"x": MASK})),
    ],
)
def test_labels_in_any_form(tmp_path, name, write):
    np.save(tmp_path / "r.npy", SIGNAL)
    write(tmp_path / name)
    record = read_record(tmp_path / "r.npy", FS, labels=tmp_path / name)
    assert record.fetal_beats.tolist() == BEATS.tolist()


def test_labels_after_a_workbook_s_cover_sheet(tmp_path):
    np.save(tmp_path / "r.npy", SIGNAL)
    workbook = openpyxl.Workbook()
    workbook.active.append(["Exported on 2024-03-01"])
    sheet = workbook.create_sheet()
    for cell in ("sample", *BEATS.tolist()):
        sheet.append([cell])
    workbook.save(path := tmp_path / "beats.xlsx")
    assert read_record(tmp_path / "r.npy", FS, labels=path).fetal_beats.tolist() == BEATS.tolist()
    sheet["A6"], sheet["A7"] = "1,000", "1,230"
    workbook.save(path)
    with pytest.raises(InputError, match="thousands"):
        read_record(tmp_path / "r.npy", FS, labels=path)


def test_two_hearts_in_one_list_get_a_warning(tmp_path, caplog):
    np.save(tmp_path / "r.npy", SIGNAL)
    listing([], sorted([*BEATS, 120, 800]))(tmp_path / "r.fqrs.txt")
    read_record(tmp_path / "r.npy", FS)
    assert "2 of its intervals are too short for one heart" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"), [(MASK[:1000] * 1, "mask of 1000 samples"), ([0, 1, 1, 0], "a minute")]
)
def test_labels_that_cannot_be_the_recording_s_are_refused(tmp_path, rows, message):
    np.save(tmp_path / "r.npy", SIGNAL)
    listing([], rows)(tmp_path / "r.fqrs.txt")
    with pytest.raises(InputError, match=message):
        read_record(tmp_path / "r.npy", FS)
