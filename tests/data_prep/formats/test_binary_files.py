import struct
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import edfio
import h5py
import numpy as np
import pytest
import scipy.io
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from data_prep.errors import InputError
from data_prep.formats import find_records, open_recording, read_record
from data_prep.formats.fecgsyn import read_parts
from data_prep.formats.leads import choose_leads
from data_prep.formats.wfdb_files import read_beats, write_beats, write_record
from data_prep.record import Record

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
SIGNAL = np.random.default_rng(1).normal(0, 40, (2000, 3))
BEATS = np.array([100, 330, 550, 1990])
NAMES = ["Direct_1", "Abdomen_1", "Abdomen_2"]
RECORD = Record("rec", SIGNAL, 500.0, ("a", "b", "c"), BEATS, BEATS[1:], "ward 3", True)


def raw(recording):
    return np.concatenate(list(recording.blocks(0.73)))


def write_edf(path, annotations=(), extra=()):
    bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [signal(lead, 500, label=name) for name, lead in zip(NAMES, SIGNAL.T, strict=True)]
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in annotations]
    file([*signals, *extra], annotations=notes).write(path)
    return path


@pytest.mark.parametrize("fmt", ["16", "32", "212", "24", "80"])
def test_wfdb_signals_equal_the_wfdb_package_s(tmp_path, fmt):
    signal = SIGNAL.copy()
    signal[40:50, 1] = np.nan
    wfdb.wrsamp("r", 500, ["uV"] * 3, NAMES, signal, fmt=[fmt] * 3, write_dir=str(tmp_path))
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    assert np.isnan(expected).sum() == 10
    for name in ("r", "r.hea", "r.dat"):
        np.testing.assert_array_equal(raw(open_recording(tmp_path / name)), expected[:, 1:])
    np.testing.assert_array_equal(
        raw(open_recording(tmp_path / "r", leads=[3, "direct_1"])), expected[:, [2, 0]]
    )


def test_wfdb_segments_and_several_samples_per_frame(tmp_path):
    parts = [read_record(write_record(replace(RECORD, name=n), tmp_path)).signal for n in "pq"]
    (tmp_path / "whole.hea").write_text("whole/2 3 500 4000\np 2000\nq 2000\n")
    assert find_records(tmp_path) == [tmp_path / "whole.hea"]
    np.testing.assert_allclose(raw(open_recording(tmp_path / "whole")), np.vstack(parts))

    np.arange(3000, dtype="<i2").tofile(tmp_path / "m.dat")
    lines = ["m 2 250 1000", "m.dat 16x2 1 16 0 0 0 0 abd", "m.dat 16 1 16 0 0 0 0 toco"]
    (tmp_path / "m.hea").write_text("\n".join(lines))
    record = read_record(tmp_path / "m")
    assert record.fs == 500
    np.testing.assert_array_equal(
        record.signal.ravel(), np.arange(3000).reshape(-1, 3)[:, :2].ravel()
    )


def test_a_written_record_round_trips_and_wfdb_reads_it(tmp_path):
    signal = SIGNAL * [1e-6, 1, 0] + [0, 165000, 3]
    record = read_record(write_record(replace(RECORD, signal=signal), tmp_path))
    assert np.all(np.abs(record.signal - signal) <= 1e-5 * np.ptp(signal, axis=0) + [0, 0, 1e-8])
    assert (record.fs, record.leads, record.subject) == (500, RECORD.leads, "ward 3")
    assert record.simulated
    assert record.fetal_beats.tolist() == BEATS.tolist()
    assert record.maternal_beats.tolist() == BEATS[1:].tolist()
    np.testing.assert_array_equal(wfdb.rdrecord(str(tmp_path / "rec")).p_signal, record.signal)

    no_fetus = replace(RECORD, fetal_beats=BEATS[:0], maternal_beats=None, simulated=False)
    record = read_record(write_record(no_fetus, tmp_path))
    assert (record.fetal_beats.tolist(), record.maternal_beats, record.simulated) == (
        [],
        None,
        False,
    )


@seeded
@given(st.sets(st.integers(0, 3000) | st.integers(0, 2**33)), st.sampled_from([250, 499.5, 2048]))
def test_wfdb_reads_the_beats_that_are_written(tmp_path_factory, beats, fs):
    path = tmp_path_factory.getbasetemp() / "my file.v2.fqrs"
    write_beats(path, np.array(list(beats), np.int64), fs)
    annotation = wfdb.rdann(str(path.with_suffix("")), "fqrs")
    assert (annotation.sample.tolist(), annotation.fs) == (sorted(beats), fs)
    assert read_beats(path, fs).tolist() == sorted(beats)


def test_only_beats_count_and_their_own_rate_is_honoured(tmp_path):
    header = write_record(RECORD, tmp_path)
    wfdb.wrann("rec", "atr", 2 * BEATS, symbol=list("N~VN"), fs=1000, write_dir=str(tmp_path))
    assert read_record(header, labels="atr").fetal_beats.tolist() == [100, 550, 1990]


def test_labels_follow_the_given_rate_where_the_header_states_none(tmp_path):
    header = write_record(RECORD, tmp_path)
    header.write_text("\n".join(["rec 3", *header.read_text().splitlines()[1:]]))
    wfdb.wrann("rec", "fqrs", BEATS, symbol=list("NNNN"), write_dir=str(tmp_path))
    assert read_record(header, fs=500).fetal_beats.tolist() == BEATS.tolist()


def test_notes_at_the_start_are_comments_to_the_wfdb_c_library(tmp_path):
    write_beats(tmp_path / "r.fqrs", BEATS, 500)
    notes = (tmp_path / "r.fqrs").read_bytes().split(b"\xfc")[1:]
    assert [note[:1] for note in notes] == [b"#", b"#"]


def test_detections_are_never_taken_for_reference_labels(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    write_beats(tmp_path / "r.fqrs", BEATS, 500)
    assert read_record(path).fetal_beats is None
    assert open_recording(path).files == (path,)
    assert read_record(path, labels=tmp_path / "r.fqrs").fetal_beats.tolist() == BEATS.tolist()


@pytest.mark.parametrize("content", [b"\x63\x05\xb7", b"\0\x58\x04\xfc## x\0\0", b"10\n99999\n"])
def test_broken_labels_matter_only_when_they_are_asked_for(tmp_path, content):
    header = write_record(RECORD, tmp_path)
    (tmp_path / "rec.fqrs").write_bytes(content)
    recording = open_recording(header)
    assert recording.signal().shape == SIGNAL.shape
    assert tmp_path / "rec.fqrs" in recording.files
    with pytest.raises(InputError, match=r"rec\.fqrs"):
        recording.read()


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_edf_signals_and_annotations(tmp_path, name):
    notes = [(0.2, "QRS"), (0.3, "Patient moved"), (0.66, "QRS"), (3.5, "mQRS")]
    path = write_edf(tmp_path / name, notes)
    whole = (edfio.read_bdf if name == "r.bdf" else edfio.read_edf)(path)
    recording = open_recording(path)
    assert (recording.fs, recording.n_samples, recording.ignored_leads) == (
        500,
        2000,
        ("Direct_1",),
    )
    np.testing.assert_array_equal(raw(recording).T, [s.data for s in whole.signals[1:]])
    record = recording.read()
    assert (record.fetal_beats.tolist(), record.maternal_beats.tolist()) == ([100, 330], [1750])


def test_edf_leads_of_another_rate(tmp_path):
    path = write_edf(
        tmp_path / "r.edf", extra=[edfio.EdfSignal(SIGNAL[:40, 0], 10, label="Abd belt")]
    )
    assert open_recording(path).leads == ("Abdomen_1", "Abdomen_2")
    with pytest.raises(InputError, match="one rate"):
        open_recording(path, leads=[2, 4])


def test_an_edf_s_rate_has_no_rounding_error(tmp_path):
    signal = edfio.EdfSignal(SIGNAL[:1400, 0], 1000)
    edfio.Edf([signal], data_record_duration=0.07).write(tmp_path / "r.edf")
    assert open_recording(tmp_path / "r.edf").fs == 1000


def test_an_interrupted_edf_is_refused_and_an_unclosed_one_is_read(tmp_path):
    path = write_edf(tmp_path / "r.edf", [(0.2, "QRS")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content[:236] + b"-1      " + content[244:])
    assert open_recording(path).n_samples == 2000
    path.write_bytes(content.replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="interrupted after 3 s"):
        open_recording(path)


def test_missing_and_truncated_files_are_refused_on_opening(tmp_path):
    header, edf = write_record(RECORD, tmp_path), write_edf(tmp_path / "r.edf")
    np.save(tmp_path / "r.npy", SIGNAL)
    scipy.io.savemat(tmp_path / "r.mat", {"x": SIGNAL})
    edf.write_bytes(edf.read_bytes()[:2000])  # less than one data record
    for file in (tmp_path / "rec.dat", edf, tmp_path / "r.npy", tmp_path / "r.mat"):
        file.write_bytes(file.read_bytes()[:-10])
        with pytest.raises(InputError, match=rf"{file.name} is (truncated|damaged)"):
            open_recording(file, fs=500)
    (tmp_path / "rec.dat").unlink()
    with pytest.raises(InputError, match=r"rec\.dat, which is missing"):
        open_recording(header)
    with pytest.raises(InputError, match="does not exist"):
        open_recording(tmp_path / "nothing.edf")


@pytest.mark.parametrize(
    ("first_line", "message"),
    [
        ("rec 3 500 999999999999", "truncated"),
        ("rec 99999 500 2000", "99999 channels"),
        ("rec 3 1e9 2000", "supported"),
        ("rec 3 nan 2000", "supported"),
        ("rec 3 100 2000", "100 Hz"),
        ("rec 3", "--fs"),
    ],
)
def test_header_limits(tmp_path, first_line, message):
    header = write_record(RECORD, tmp_path)
    header.write_text("\n".join([first_line, *header.read_text().splitlines()[1:]]))
    with pytest.raises(InputError, match=message):
        open_recording(header)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    paths = write_record(RECORD, folder), write_edf(folder / "r.edf", [(0.2, "QRS")])
    return [(path, path.read_bytes()) for path in paths]


@settings(seeded, max_examples=200)
@given(st.integers(0, 1), st.integers(0, 1279), st.text("09-. e\nx(", min_size=1, max_size=4))
def test_a_damaged_header_is_read_or_refused_with_a_message(originals, which, at, text):
    path, content = originals[which]
    at %= len(content)
    path.write_bytes(content[:at] + text.encode() + content[at + len(text) :])
    try:
        assert np.isfinite(read_record(path).signal).all()
    except InputError as error:
        assert str(path.parent) in str(error)


def test_arrays_in_either_orientation_with_their_rate(tmp_path):
    time_s = np.arange(len(SIGNAL)) / 500
    np.save(tmp_path / "a.npy", np.column_stack([time_s, SIGNAL]))
    np.savez(tmp_path / "b.npz", signal=SIGNAL.T, fs=500, beats=BEATS)
    scipy.io.savemat(tmp_path / "c.mat", {"rec": {"ecg": SIGNAL, "Fs": 500, "who": "x"}})
    scipy.io.savemat(tmp_path / "d.mat", {"t": time_s, "ecg": SIGNAL.T}, format="4")
    with h5py.File(tmp_path / "e.mat", "w", userblock_size=512) as file:
        file["ecg"], file["fs"] = SIGNAL.T, [[500.0]]
    assert len(find_records(tmp_path)) == 5
    for path in find_records(tmp_path):
        recording = open_recording(path)
        assert recording.fs == 500
        np.testing.assert_array_equal(raw(recording), SIGNAL)


def test_arrays_that_are_not_recordings(tmp_path):
    for array, message in [
        (np.array([{}, {}]), "damaged"),
        (np.zeros((500, 4, 4)), "shape"),
        (SIGNAL * 1j, "real numbers"),
        (SIGNAL, "--fs"),
    ]:
        np.save(tmp_path / "a.npy", array)
        with pytest.raises(InputError, match=message):
            open_recording(tmp_path / "a.npy")


def test_masks_and_objects_saved_beside_the_signal_are_not_leads(tmp_path):
    mask = SIGNAL[:, 0] > 0
    np.savez(tmp_path / "a.npz", ecg=SIGNAL, fs=500, good=mask, about={"ward": 3})
    scipy.io.savemat(tmp_path / "b.mat", {"ecg": SIGNAL, "fs": 500, "good": mask})
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file["ecg"], file["fs"] = SIGNAL.T, [[500.0]]
        file["ecg"].attrs["MATLAB_class"] = np.bytes_("double")
        for kind in ("logical", "datetime"):
            file[kind] = mask.astype(np.uint32)
            file[kind].attrs["MATLAB_class"] = np.bytes_(kind)
    for name in ("a.npz", "b.mat", "c.mat"):
        np.testing.assert_array_equal(raw(open_recording(tmp_path / name)), SIGNAL)


def test_a_matlab_string_or_datetime_does_not_hide_the_signal(tmp_path):
    def element(kind, content):
        return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)

    path = tmp_path / "r.mat"
    scipy.io.savemat(path, {"x": np.uint32([[1, 2]])})
    reference = path.read_bytes()[128:]
    opaque = element(6, struct.pack("<2I", 17, 0))
    opaque += b"".join(element(1, text) for text in (b"when", b"MCOS", b"datetime"))
    scipy.io.savemat(path, {"ecg": SIGNAL, "fs": 500}, do_compression=True)
    content = path.read_bytes()
    path.write_bytes(content[:128] + element(14, opaque + reference) + content[128:])
    assert any(isinstance(v, scipy.io.matlab.MatlabOpaque) for v in scipy.io.loadmat(path).values())
    np.testing.assert_array_equal(raw(open_recording(path)), SIGNAL)


def test_matlab_s_hidden_workspace_is_not_a_signal():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/parabola.mat"
    if not path.is_file():
        pytest.skip("this SciPy comes without its files that MATLAB wrote")
    assert scipy.io.loadmat(path)["__function_workspace__"].size > 1000
    with pytest.raises(InputError, match="no array of real numbers"):
        open_recording(path, fs=500)


def test_physiobank_export(tmp_path):
    scipy.io.savemat(tmp_path / "rm.mat", {"val": np.array([[9, 19, -32768, 39], [1, 1, 1, 1]])})
    info = "Sampling frequency: 500 Hz\n1\tlead 1\t10\t-1\tuV\n2\tEDF Annotations\t65535\t0\tnd\n"
    (tmp_path / "rm.info").write_text(info)
    record = read_record(tmp_path / "rm.mat")
    assert (record.fs, record.leads) == (500, ("lead 1",))
    assert record.signal.ravel().tolist() == [1, 2, 2, 4]


def test_a_mixture_is_one_record_and_the_sum_of_its_parts(tmp_path):
    rng, name = np.random.default_rng(0), "sub03_snr06dB_l1_c0"
    parts = {part: rng.normal(size=(500, 34)) for part in ("mecg", "fecg1", "noise1")}
    for part, signal in parts.items():
        write_record(Record(f"{name}_{part}", signal, 250, ("ECG",) * 34), tmp_path)
    write_beats(tmp_path / f"{name}_fecg1.qrs", BEATS[:2], 250, detected=False)
    assert find_records([tmp_path, tmp_path / f"{name}_noise1.dat"]) == [tmp_path / name]
    for path in (name, f"{name}_mecg", f"{name}_fecg1.hea"):
        record = read_record(tmp_path / path)
        assert (record.name, record.subject, record.simulated) == (name, "fecgsyn-sub03", True)
        np.testing.assert_allclose(record.signal, sum(parts.values())[:, :32], atol=1e-3)
    found = read_parts(tmp_path / name, leads=[33])
    np.testing.assert_allclose(found["mecg"].signal, parts["mecg"][:, 32:33], atol=1e-3)
    assert found["fecg1"].fetal_beats.tolist() == record.fetal_beats.tolist() == [100, 330]
    with (tmp_path / f"{name}_mecg.hea").open("a") as header:
        header.write("#nnoise:2\n")
    with pytest.raises(InputError, match=r"lacks .*noise2"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["Direct_1", "Thorax_1", "ABDOMEN_1"], [2]),
        (["ECG", "maternal abdomen", "Abd resp"], [1]),
        (["FSE", "chest", "mECG", "TOCO", "FHR", "ECG II", "ch1", "ch2"], [6, 7]),
    ],
)
def test_leads_are_chosen_by_name(names, chosen):
    assert choose_leads(names, None, "r") == chosen


@pytest.mark.parametrize("wanted", [None, [], ["x"], [0], [3], [1, "Direct_1"]])
def test_impossible_leads_are_refused(wanted):
    with pytest.raises(InputError, match="Direct_1"):
        choose_leads(["Direct_1", "Thorax_1"], wanted, "r")


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".csv"])
def test_blocks_take_far_less_memory_than_the_recording(tmp_path, suffix):
    signal, path = np.tile(SIGNAL, (300, 1)), tmp_path / f"rec{suffix}"
    if suffix == ".hea":
        write_record(replace(RECORD, signal=signal), tmp_path)
    elif suffix == ".edf":
        edfio.Edf([edfio.EdfSignal(lead, 500) for lead in signal.T]).write(path)
    else:
        path.write_text("".join(f"{a:.9f},{b:.9f},{c:.9f}\n" for a, b, c in SIGNAL) * 300)
    recording = open_recording(path, fs=500)
    tracemalloc.start()
    n_samples = sum(len(block) for block in recording.blocks(10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert n_samples == len(signal)
    assert peak < signal.nbytes / 3


def test_reading_signals_and_writing_beats_imports_nothing_slow(tmp_path):
    script = """
import sys
from data_prep.formats import open_recording
from data_prep.formats.wfdb_files import write_beats
for path in sys.argv[1:]:
    open_recording(path).signal()
    write_beats(path + ".out", [5], 500)
print(*{"wfdb", "pandas", "scipy", "h5py", "requests"} & set(sys.modules))
"""
    paths = write_record(RECORD, tmp_path), write_edf(tmp_path / "r.edf")
    assert subprocess.check_output([sys.executable, "-c", script, *paths]).strip() == b""
