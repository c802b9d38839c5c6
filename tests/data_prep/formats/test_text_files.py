import io
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data_prep.errors import InputError
from data_prep.formats import open_recording, read_record
from data_prep.formats.beat_lists import read_beat_list
from data_prep.formats.live import open_live

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
SIGNAL = np.round(np.random.default_rng(0).normal(0, 50, (300, 3)), 2)
BEATS = np.array([355, 794, 1295, 1749, 2190, 2645])


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("text"), itertools.count()

    def write(content):
        path = folder / f"{next(numbers)}.csv"
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        return path

    return write


def rows(times=None, signal=SIGNAL):
    cells = [",".join(map(str, row)) for row in signal]
    return cells if times is None else [f"{t},{row}" for t, row in zip(times, cells, strict=True)]


def raw(recording):
    return np.concatenate(list(recording.blocks(0.37)))


def read_live(stream, fs, leads=None):
    return open_live(stream, fs, leads).arriving()


class Trickle(io.BufferedIOBase):
    """A pipe that hands over a few bytes at a time."""

    def __init__(self, content, size):
        self.content, self.size, self.sent = content, size, 0

    def read1(self, size=-1):
        self.sent += self.size
        return self.content[self.sent - self.size : self.sent]


@st.composite
def tables(draw):
    """(bytes, signal, rate) of a table as someone's software might have saved it."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    separator, fs = pick(",", ", ", ";", "\t", "|", " ", "   "), pick(250, 256, 1000)
    comma = "," not in separator and draw(st.booleans())
    signal = np.round(rng.normal(pick(0, -165000), 80, (70, draw(st.integers(1, 5)))), 2)
    signal[rng.random(signal.shape) < pick(0, 0.03)] = np.nan
    missing = pick("-", "NaN", "NA", *[""] * bool(separator.strip(" ")))
    quote, case = pick("", "", '"'), pick(str, str.upper, str.lower)
    table = [["Time", *(f"Abdomen_{n}" for n in range(signal.shape[1]))]]
    table += [["s", *["µV"] * signal.shape[1]]] * pick(0, 1)
    table = [[case(cell) for cell in table[0]], *table[1:]]
    for number, row in enumerate(signal):
        cells = [f"{number / fs:.8f}", *(missing if np.isnan(v) else f"{v:.2f}" for v in row)]
        table.append([cell.replace(".", ",") if comma else cell for cell in cells])
    lines = [separator.join(quote + cell + quote for cell in row) for row in table]
    for _ in range(pick(0, 3)):
        lines.insert(rng.integers(len(lines)), pick("", "  ", separator * 2, "# a remark"))
    lines = pick([], ["Ward 3 export"], ["Gerät: 7", ""]) + lines + pick([], [""], ["", ""])
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    return pick("\n", "\r\n", "\r").join(lines).encode(encoding), signal, fs


@seeded
@given(tables(), st.integers(1, 200))
def test_any_spelling_gives_the_same_samples_from_a_file_or_a_stream(save, table, size):
    content, signal, fs = table
    recording = open_recording(save(content))
    assert recording.fs == fs
    assert [lead.lower() for lead in recording.leads] == [
        f"abdomen_{n}" for n in range(signal.shape[1])
    ]
    np.testing.assert_array_equal(raw(recording), signal)
    np.testing.assert_array_equal(np.vstack(list(read_live(Trickle(content, size), fs))), signal)


@settings(seeded, max_examples=300)
@given(
    st.lists(
        st.sampled_from([*"0129,,;\t \n\n\n.-\"'e:#", "time", "nan", "inf", "1e999", "\n1,2\n"]),
        max_size=50,
    ).map(lambda parts: "".join(parts).encode())
    | st.binary(max_size=40)
)
def test_any_content_is_read_or_refused_with_a_message(save, content):
    path = save(content)
    for read in (lambda: read_record(path, 250).signal, lambda: read_beat_list(path, 250)):
        try:
            assert np.isfinite(read()).all()
        except InputError as error:
            assert path.name in str(error)


@pytest.mark.parametrize(
    ("heading", "spell", "fs"),
    [
        ("time", lambda t: f"{t:.3f}", 256),
        ("time", lambda t: f"{t:.3f}", 360),
        ("time", lambda t: f"{t:.3f}", 2048),
        ("Zeit", lambda t: f"{t:.6f}", 499.5),
        ("Time (ms)", lambda t: f"{1000 * t:.0f}", 1000),
        ("timestamp", lambda t: f"{1.7e9 + t:.3f}", 500),
        ("t", lambda t: f"{99 + t:.5g}", 1000),
        (
            "clock",
            lambda t: f"2024-03-01 {('23:59:59', '00:00:00')[t >= 1]}.{t % 1 * 1e3:03.0f}",
            250,
        ),
    ],
)
def test_the_time_column_gives_the_rate(save, heading, spell, fs, monkeypatch):
    monkeypatch.setattr("data_prep.formats.text_files.HEAD_ROWS", 900 if heading == "t" else 5000)
    signal = np.tile(SIGNAL, (1 if heading == "clock" else 12, 1))
    times = [spell(n / fs) for n in range(len(signal))]
    recording = open_recording(save([f"{heading},a,b,c", *rows(times, signal)]))
    assert recording.fs == fs
    np.testing.assert_array_equal(raw(recording), signal)


def test_skipped_rows_become_a_gap_so_that_later_times_stay_right(save):
    lines = rows(np.arange(300) / 250)
    del lines[200], lines[100:130]
    expected = SIGNAL.copy()
    expected[100:130] = expected[200] = np.nan
    np.testing.assert_array_equal(raw(open_recording(save(lines))), expected)


@pytest.mark.parametrize(
    "lines",
    [
        rows(),
        ["time,a,b,c", *rows(range(300))],
        rows(range(0, 1200, 4)),
        [",0,1,2", *rows(range(300))],
        rows(np.arange(300) % 256),
        ["time,a,b,c", *rows(np.arange(300) // 20 * 0.08)],
    ],
    ids=["no time", "no unit", "no heading", "pandas", "wrapping counter", "packet times"],
)
def test_the_rate_is_never_guessed(save, lines):
    with pytest.raises(InputError, match="--fs"):
        open_recording(save(lines))
    np.testing.assert_array_equal(read_record(save(lines), fs=250).signal, SIGNAL)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*rows()[:50], "1,oops,3", *rows()], "line 51: 'oops'"),
        ([*["oops,2.5,3.5"] * 30, *rows()], "line 1: 'oops'"),
        ([*rows()[:9], "#DIV/0!,2,3", *rows()], "line 10: '#DIV/0!'"),
        ([*rows(), "1,2", *rows()], "line 301.*2 cells"),
        ([*rows(), "1,2,3,4", *rows()], "line 301.*4 cells"),
        (["a,b,c", *(row.replace(".", ",") for row in rows())], "Decimal commas"),
        (["12,5", "13,75", "11,0"], "two leads, or one"),
        (["1,234\t5", "987\t6", "-2,001\t7"], "decimals or thousands"),
        (["Direct,Abd1", *rows()], "names 2 columns"),
        (["fs = 500", *rows()], "500 Hz"),
        (["a,b,c"], "no rows of numbers"),
    ],
)
def test_faults_and_ambiguities_are_named(save, lines, message):
    with pytest.raises(InputError, match=message):
        read_record(save(lines), fs=250)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (np.arange(200) / 250, "backwards"),
        (0.4 + np.arange(200) / 1000, "pace"),
        (9e3 + np.arange(200) / 250, "jumps"),
    ],
)
def test_a_clock_that_goes_wrong_is_an_error(save, monkeypatch, later, message):
    monkeypatch.setattr("data_prep.formats.text_files.HEAD_ROWS", 50)
    path = save(rows(np.r_[np.arange(100) / 250, later]))
    with pytest.raises(InputError, match=message):
        read_record(path)
    # A given rate outlasts a restart of the clock, but not another pace.
    if message == "pace":
        with pytest.raises(InputError, match=message):
            read_record(path, 250)
    else:
        recording = open_recording(path, 250)
        np.testing.assert_array_equal(raw(recording), SIGNAL)
        assert message in recording.notes[0]


def test_thousands_and_lone_decimal_commas_are_read_where_they_are_clear(save):
    grouped = read_record(save(["1.234,5;7", "-987,25;8", "1.000.000,0;9"]), fs=250)
    assert grouped.signal[:, 0].tolist() == [1234.5, -987.25, 1e6]
    assert read_record(save(["lead", "12,5", "3,75"]), fs=250).signal.tolist() == [[12.5], [3.75]]


def test_rows_of_empty_cells_are_skipped_with_a_warning(save, caplog):
    record = read_record(save([*rows()[:9], ",,", *rows()[9:], ",,"]), fs=250)
    np.testing.assert_array_equal(record.signal, SIGNAL)
    assert caplog.text.count("line 10: rows of empty cells") == 1


def test_a_column_of_notes_is_not_read(save):
    lines = [f"{row},{'turned over' * (n == 3)}" for n, row in enumerate(rows())]
    record = read_record(save(["# Sampling rate: 0.5 kHz", "a,b,c,Note", *lines]))
    assert (record.fs, record.leads) == (500, ("a", "b", "c"))


@pytest.mark.parametrize("named", [True, False])
def test_openbci_gives_only_its_exg_channels(save, named):
    signal = np.column_stack([SIGNAL, SIGNAL[:, 0]]) + 165000
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(4)), *["Other"] * 3, "Timestamp"]
    lines = ["%OpenBCI Raw EEG Data", "%Sample Rate = 200.0 Hz", *[", ".join(names)] * named]
    lines += [
        f"{n % 200}, {', '.join(map(str, row))}, 0.1, 0.0, 0.9, 10:00:00.{n // 9:03}"
        for n, row in enumerate(signal)
    ]
    record = read_record(save(lines))
    assert record.fs == 200
    np.testing.assert_array_equal(record.signal, signal)


def test_live_rows_are_handed_on_before_more_is_asked_for():
    stream = Trickle(b"".join(b"%03d,%03d,7\n" % (n * 37 % 101, n % 9) for n in range(80)), 10)
    received = 0
    for block in read_live(stream, 250, leads=[1]):
        received += len(block)
        assert received == stream.sent // 10
    assert received == 80


def test_a_stream_may_start_in_the_middle_of_a_row():
    content = "\n".join(["5,3.25", *rows()]).encode()
    np.testing.assert_array_equal(np.vstack(list(read_live(io.BytesIO(content), 250))), SIGNAL)


@pytest.mark.parametrize(
    "lines",
    [
        [str(b) for b in BEATS],
        [f"{b:.18e}" for b in BEATS],
        [str(b / 500) for b in BEATS],
        [f"{b / 500:.3f}".replace(".", ",") for b in BEATS],
        ["Beats of patient 7", "time_ms", *(str(2 * b) for b in BEATS)],
        ["time_s,sample,confidence", *(f"{b / 500},{b},0.9" for b in BEATS)],
        [f"{n},{b}" for n, b in enumerate(BEATS)],
        [f"   0:{b / 500:06.3f}  {b}  N  0  0  0" for b in BEATS],
        [", ".join(map(str, BEATS))],
    ],
)
def test_beat_lists_in_samples_or_times(save, lines):
    assert read_beat_list(save(lines), 500).tolist() == BEATS.tolist()


def test_a_beat_list_in_an_impossible_unit_is_refused(save):
    with pytest.raises(InputError, match="time_ms"):
        read_beat_list(save([str(b + 0.5) for b in BEATS]), 500)


@pytest.mark.parametrize(("interval", "fs"), [("0.001", 1000), ("0.00277778", 360)])
def test_rdsamp_s_sample_interval_gives_the_rate(tmp_path, interval, fs):
    rows = "".join(f"{n},{n % 7}.5,{n % 5}.5\n" for n in range(300))
    path = tmp_path / "samples.csv"
    path.write_text(f"'sample interval','AECG1','AECG2'\n'{interval} sec','uV','uV'\n{rows}")
    recording = open_recording(path)
    assert (recording.fs, recording.signal().shape) == (fs, (300, 2))


@pytest.mark.parametrize(("fs", "n_leads", "n_others"), [(250, 8, 0), (250, 16, 0), (200, 4, 4)])
def test_an_old_openbci_file_keeps_all_its_channels(tmp_path, fs, n_leads, n_others):
    rows = "".join(f"{n % 256}{f', {n % 7}.25' * (n_leads + n_others)}\n" for n in range(300))
    path = tmp_path / "old.txt"
    path.write_text(f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {fs}.0 Hz\n{rows}")
    assert open_recording(path).signal().shape == (300, n_leads)
