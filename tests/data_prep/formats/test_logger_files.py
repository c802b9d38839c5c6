"""Text as serial loggers and laboratory programs write it. A file and a stream must agree."""

import io
import json

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats import open_recording
from data_prep.formats.live import open_live
from data_prep.simulator import simulate

FS = 500
_WAVES = simulate(3, 2.4, FS).record.signal
COUNTS = np.round(500 + 300 * _WAVES / np.abs(_WAVES).max()).astype(int)
VOLTS = np.round(COUNTS / 97 - 5, 3)
NAMES = ["Direct", "Abd1", "Abd2", "Abd3"]


def clock(n, burst=1):
    ms = 2 * (n - n % burst)
    return f"10:00:{ms // 1000:02}.{ms % 1000:03}"


def joined(row, separator=","):
    return separator.join(map(str, row))


def lines(signal=COUNTS, spell=lambda n, row: joined(row)):
    return [spell(n, row) for n, row in enumerate(signal.tolist())]


def timed(signal=VOLTS, separator="\t", scale=1):
    return lines(signal, lambda n, row: joined([f"{scale * n / FS:.6g}", *row], separator))


@pytest.fixture
def read(tmp_path):
    def read(text, fs=FS, leads=None):
        content = text if isinstance(text, bytes) else "\r\n".join(text).encode()
        (tmp_path / "r.txt").write_bytes(content)
        recording = open_recording(tmp_path / "r.txt", fs, leads)
        signal = np.concatenate(list(recording.blocks()))
        live = open_live(io.BytesIO(content), FS, leads)
        np.testing.assert_array_equal(np.concatenate(list(live.arriving())), signal)
        assert (live.leads, recording.fs) == (recording.leads, FS)
        return signal, recording.leads, " ".join(recording.notes)

    return read


SPELLINGS = {
    "list": lambda n, row: str(row),
    "tuple": lambda n, row: str(tuple(row)),
    "nested list": lambda n, row: f"{'[' if n == 0 else ' '}{row}{',' if n < 1199 else ']'}",
    "numpy": lambda n, row: str(np.array(row)),
    "numpy scalars": lambda n, row: str(list(np.array(row))),
    "strings": lambda n, row: str([str(value) for value in row]),
    "bytes": lambda n, row: str(f"{joined(row)}\r\n".encode()),
    "braces": lambda n, row: "{" + joined(row) + "},",
    "angles": lambda n, row: f"<{joined(row)}>",
    "semicolon at the end": lambda n, row: f"{joined(row)};",
    "arrow": lambda n, row: f"{clock(n, 17)} -> {joined(row)}",
    "arrow and spaces": lambda n, row: f"{clock(n, 17)} -> {joined(row, ' ')}",
    "arrow and tabs": lambda n, row: f"{clock(n, 17)} -> {joined(row, chr(9))}",
    "arrow and list": lambda n, row: f"{clock(n)} -> {row}",
    "colons and arrow": lambda n, row: f"{clock(n, 17).replace('.', ':')} > {joined(row)}",
    "dated": lambda n, row: f"[2024-03-01 {clock(n, 9)}] {joined(row)}",
    "named month": lambda n, row: f"[Fri Mar 01 {clock(n, 8)} 2024] {joined(row)}",
    "syslog": lambda n, row: f"Mar  1 {clock(n)[:8]} {joined(row, ' ')}",
    "process": lambda n, row: f"03-01 {clock(n, 10)}  1234  1260 D ECG : {joined(row)}",
    "level": lambda n, row: f"[{clock(n)},{n * 37 % 1000:03}] <inf> ecg: {joined(row, ' ')}",
    "topic": lambda n, row: f"ward/3/ecg {row}",
    "dotted stamp": lambda n, row: f"{clock(n, 8).replace(':', '.')} -> {joined(row)}",
    "identity": lambda n, row: json.dumps({"id": 7, "ecg": row, "bat": 87}),
    "fortran": lambda n, row: joined((f"{v:.6E}".replace("E", "D") for v in row), " "),
    "counting by two": lambda n, row: f"{2 * n % 256},{joined(row)}",
    "overflowing millis": lambda n, row: f"{(64500 + 2 * n + n * n % 3) % 65536},{joined(row)}",
    "colours": lambda n, row: f"\x1b[0;32m{joined(row)}\x1b[0m",
    "checksum": lambda n, row: f"$ECG,{joined(row)}*{n * 37 % 256:02X}",
    "numbered labels": lambda n, row: joined((f"Ch {c}: {v}" for c, v in enumerate(row, 1)), " "),
    "iso": lambda n, row: f"2024-03-01T{clock(n)}Z {joined(row)}",
    "logging": lambda n, row: f"2024-03-01 {clock(n).replace('.', ',')} INFO {joined(row)}",
    "stamp and space": lambda n, row: f"{clock(n, 17)} {joined(row)}",
    "stamp and tab": lambda n, row: f"{clock(n, 17)}\t{joined(row)}",
    "uptime": lambda n, row: f"[{(n - n % 9) / FS:8.3f}] {joined(row)}",
    "epoch": lambda n, row: f"{1.7e9 + (n - n % 9) / FS:.3f}: {joined(row)}",
    "millis and space": lambda n, row: f"{5321 + 2 * n} {joined(row)}",
    "uneven millis": lambda n, row: f"{5321 + 2 * n + n * n % 7 // 3},{joined(row)}",
    "counter last": lambda n, row: f"{joined(row)},{n % 256}",
    "tag": lambda n, row: f"ECG: {joined(row)}",
    "sentence": lambda n, row: f"$ECG,{joined(row)}",
    "labels": lambda n, row: joined(f"ch{c}:{v}" for c, v in enumerate(row)),
    "spaced labels": lambda n, row: joined((f"A{c} = {v}" for c, v in enumerate(row)), "  "),
    "letters": lambda n, row: joined(f"{'ABCD'[c]}{v}" for c, v in enumerate(row)),
    "json": lambda n, row: json.dumps({"ms": 2 * n, "ecg": row}),
    "units": lambda n, row: joined((f"{v} uV" for v in row), ", "),
}


@pytest.mark.parametrize("signal", [COUNTS, COUNTS[:, :2], VOLTS[:, :2]])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_text_around_the_numbers_loses_and_merges_no_lead(read, spelling, signal):
    np.testing.assert_array_equal(read(lines(signal, SPELLINGS[spelling]))[0], signal)


@pytest.mark.parametrize("spelling", ["list", "arrow", "uptime", "labels", "bytes"])
def test_text_around_a_single_lead(read, spelling):
    signal = COUNTS[:, :1]
    np.testing.assert_array_equal(read(lines(signal, SPELLINGS[spelling]))[0], signal)


@pytest.mark.parametrize("spelling", ["list", "arrow", "topic", "labels", "units"])
@pytest.mark.parametrize("width", [2, 4])
def test_a_first_lead_that_is_flat_is_no_part_of_a_prefix(read, spelling, width):
    signal = COUNTS[:300, :width] * (np.arange(width) > 0)
    np.testing.assert_array_equal(read(lines(signal, SPELLINGS[spelling]))[0], signal)


def test_a_flat_lead_that_could_be_a_whole_part_gets_a_warning(read):
    _, _, notes = read(lines(COUNTS[:300, :2] * [0, 1], SPELLINGS["tag"]))
    assert "If it is two leads" in notes


@pytest.mark.parametrize("spelling", ["arrow", "labels", "strings"])
@pytest.mark.parametrize("mark", ["", "n/a", "-", "!"])
def test_a_missing_sample_within_repeated_text(read, spelling, mark):
    text, expected = lines(VOLTS[:300], SPELLINGS[spelling]), VOLTS[:300].copy()
    text[90], expected[90, 1] = SPELLINGS[spelling](90, [1, mark, 3, 4]), np.nan
    expected[90, [0, 2, 3]] = 1, 3, 4
    np.testing.assert_array_equal(read(text)[0], expected)


def test_a_remark_with_a_number_is_no_lead(read):
    text = lines(VOLTS, lambda n, row: f"{joined(row)},stage {n // 1150}")
    np.testing.assert_array_equal(read(text)[0], VOLTS)


@pytest.mark.parametrize(("width", "empty"), [(1, '""'), (4, ",,,")])
def test_many_rows_of_empty_cells_are_missing_samples(read, width, empty):
    text, expected = lines(VOLTS[:, :width]), VOLTS[:, :width].copy()
    for n in (*range(80), *range(600, 640)):
        text[n], expected[n] = empty, np.nan
    np.testing.assert_array_equal(read([joined("abcd"[:width]), *text, *[empty] * 90])[0], expected)


def test_labels_in_the_rows_name_the_leads(read):
    text = lines(VOLTS, lambda n, row: json.dumps(dict(zip(NAMES, row, strict=True))))
    signal, leads, _ = read(text)
    assert leads == ("Abd1", "Abd2", "Abd3")
    np.testing.assert_array_equal(signal, VOLTS[:, 1:])


def test_decimal_commas_survive_a_stamp(read):
    text = lines(VOLTS, lambda n, row: f"{clock(n)} -> {joined(row, ';').replace('.', ',')}")
    np.testing.assert_array_equal(read(text)[0], VOLTS)


def test_a_logger_stamps_its_banner_names_and_marks_too(read):
    text = ["ADS1299 ready", joined(NAMES), "!", "!", *lines()[2:]]
    text[700:720] = ["!"] * 20
    signal, leads, _ = read([f"{clock(n, 17)} -> {line}" for n, line in enumerate(text)])
    expected = COUNTS[:, 1:].astype(float)
    expected[:2] = expected[698:718] = np.nan
    assert leads == ("Abd1", "Abd2", "Abd3")
    np.testing.assert_array_equal(signal, expected)


def test_a_column_that_cannot_be_read_is_mentioned(read):
    signal, _, notes = read(lines(COUNTS, lambda n, row: f"{joined(row)},0x{n * 37 % 256:02X}"))
    np.testing.assert_array_equal(signal, COUNTS)
    assert "Column 5 is left out" in notes


@pytest.mark.parametrize("spell", ["{name}: {value}", "{n},{name},{value}", ">{name}:{value}"])
def test_leads_that_take_turns_are_not_read_as_one(read, spell):
    text = [
        spell.format(n=n, name=name, value=value)
        for n, row in enumerate(COUNTS)
        for name, value in zip(("ch1", "ch2"), row, strict=False)
    ]
    with pytest.raises(InputError, match="one row for each sample"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        ["t,lead,uV", *(f"{n / FS},{c},{COUNTS[n, c]}" for n in range(300) for c in range(4))],
        [json.dumps(VOLTS[:300].tolist(), indent=1)],
    ],
)
def test_one_value_a_line_is_not_read_as_one_lead(read, text):
    with pytest.raises(InputError, match="one row for each sample"):
        read(text)


BIOPAC = ["a.acq", "2 msec/sample", "4 channels", *(x for name in NAMES for x in (name, "mV"))]
LABCHART = [
    "Interval=\t2 ms",
    "ChannelTitle=\t" + joined(NAMES, "\t"),
    "Range=" + "\t2.000 mV" * 4,
    "UnitName=" + "\t*" * 4,
    "TopValue=\t10\t10\t5\t5",
]
LABVIEW = ["Samples" + "\t1200" * 4, "Delta_X" + "\t0.002000" * 4, "***End_of_Header***"]
LABVIEW += [joined(["X_Value", *NAMES, "Comment"], "\t")]
UNTIMED = lines(VOLTS, lambda n, row: joined(row, "\t"))


@pytest.mark.parametrize(
    "text",
    [
        [*BIOPAC, "sec\tCH1\tCH2\tCH3\tCH40\t", "\t1200" * 4 + "\t", *(f"{x}\t" for x in timed())],
        [*BIOPAC, "min,CH1,CH2,CH3,CH40", ",1200" * 4, *timed(VOLTS, ",", 1 / 60)],
        [*BIOPAC, "CH1\tCH2\tCH3\tCH40", "1200\t1200\t1200\t1199", *UNTIMED],
        [*BIOPAC, *UNTIMED],
        [*LABCHART, *timed()],
        [*LABCHART, *UNTIMED],
        [line.replace(".", ",") for line in (*LABCHART, *timed())],
        [*LABVIEW, *timed()],
        [*LABVIEW, *(f"\t{line}" for line in UNTIMED)],
        [
            "# " + json.dumps({"column": ["nSeq", *NAMES], "sampling rate": FS}),
            *lines(VOLTS, lambda n, row: joined([n % 16, *row, ""], "\t")),
        ],
        [joined(["Zeit", *NAMES]), "s" + ",raw" * 4, "Gain,24,24,12,12", *timed(VOLTS, ",")],
        [joined(["time", *NAMES]), "s" + ",µV" * 4, ",±5 mV" * 4, *timed(VOLTS, ",")],
        [joined(["time", *NAMES]), "float" + ",float" * 4, ",500 Hz" * 4, *timed(VOLTS, ",")],
        [joined(["time", *NAMES]), "0" + ",-32.8" * 4, "2.4" + ",32.7" * 4, *timed(VOLTS, ",")],
        [joined(["time", *NAMES]), ",0.1,0.2,0.2,0.2", *timed(VOLTS, ",")],
        [joined(["time", *NAMES]), "0,1,2,3,4", *timed(VOLTS, ",")],
        ["fs_hz: 500", joined(NAMES), "CH1,CH2,CH3,CH4", "1,2,2,2", "16,16,16,16", *lines(VOLTS)],
        ["ADC FS = 4096 mV", "Accel sample rate: 50", "sfreq 500", joined(NAMES), *lines(VOLTS)],
        ["fs = 500", *(f"Channel {n}: {name} (mV)" for n, name in enumerate(NAMES)), *lines(VOLTS)],
        ["fs = 500", joined(NAMES), "-5..5,-5..5,-5..5,-5..5", "500,500,500,500", *lines(VOLTS)],
        ["fs = 500", joined(NAMES), *lines(VOLTS, lambda n, row: joined([f'"{n + 1}"', *row]))],
    ],
)
def test_rows_of_counts_ranges_and_units_are_neither_samples_nor_names(read, text):
    signal, leads, _ = read(text, fs=None)
    assert leads == ("Abd1", "Abd2", "Abd3")
    np.testing.assert_array_equal(signal, VOLTS[:, 1:])


def test_names_with_units_between_spaces(read):
    heading = joined((f"{name} (mV)" for name in NAMES), " ")
    signal, _, _ = read([heading, *lines(VOLTS, lambda n, row: joined(row, " "))])
    np.testing.assert_array_equal(signal, VOLTS[:, 1:])


def test_columns_named_after_the_lead_off_pins_are_no_mark_and_no_leads(read):
    signal, leads, _ = read(["ecg,LO+,LO-", *lines(spell=lambda n, row: f"{row[0]},0,0")])
    assert leads == ("ecg",)
    np.testing.assert_array_equal(signal, COUNTS[:, :1])


def test_a_listed_channel_keeps_the_name_above_its_column(read):
    signal, _, _ = read([*BIOPAC, "CH1\tCH2\tCH3\tCH40", *UNTIMED], leads=["CH40"])
    np.testing.assert_array_equal(signal, VOLTS[:, 3:])


@pytest.mark.parametrize(
    ("heading", "signal"),
    [("0,1,2,3", COUNTS), ("1,2,3,4", COUNTS), ("0,1", VOLTS[:, :2]), ("0", COUNTS[:, :1] / 2)],
)
def test_numbered_columns_are_a_heading(read, heading, signal):
    np.testing.assert_array_equal(read([heading, *lines(signal)])[0], signal)


@pytest.mark.parametrize("first", [[0, 0, 0, 0], [500, 500, 500, 500], [1023, 0, 1023, 0]])
def test_an_odd_first_sample_is_still_a_sample(read, first):
    signal = np.vstack([first, COUNTS])
    np.testing.assert_array_equal(read(["a,b,c,d", *lines(signal)])[0], signal)


@pytest.mark.parametrize("mark", ["!", "Leads off!", "LO", "nan", "ERR", "no contact", ""])
@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("heading", [[], ["AD8232 ready"]])
def test_lead_off_marks_keep_later_times(read, mark, width, heading):
    text, expected = lines(COUNTS[:, :width]), COUNTS[:, :width].astype(float)
    for off in (slice(0, 300), slice(700, 705), slice(1190, 1200)):
        text[off] = [mark or joined("!" * width)] * len(text[off])
        expected[off] = np.nan
    np.testing.assert_array_equal(read(heading + text)[0], expected)


@pytest.mark.parametrize("mark", ["!", "no contact", ""])
def test_marks_count_above_a_remark_and_later_on_their_own(read, mark):
    text, expected = lines(COUNTS[:, :1]), COUNTS[:, :1].astype(float)
    for off in (slice(0, 300), slice(700, 701 if mark else 730)):
        text[off] = [mark] * len(text[off])
        expected[off] = np.nan
    text[300:300] = ["Leads on"] * bool(mark)
    signal, _, notes = read(text)
    np.testing.assert_array_equal(signal, expected)
    assert "missing sample" in notes


@pytest.mark.parametrize("mark", ["ovf", "---", "-nan(ind)", "1.#QNAN"])
def test_what_c_libraries_print_for_no_number_is_missing(read, mark):
    text, expected = lines(), COUNTS.astype(float)
    text[600], expected[600] = f"1,{mark},3,4", (1, np.nan, 3, 4)
    np.testing.assert_array_equal(read(text)[0], expected)


@pytest.mark.parametrize("spell", ["!", "{time},!", "{time},!,!,!,!"])
def test_lead_off_marks_beside_a_time_column(read, spell):
    text, expected = timed(VOLTS, ","), VOLTS.copy()
    for n in (*range(80), *range(600, 640)):
        text[n], expected[n] = spell.format(time=n / FS), np.nan
    np.testing.assert_array_equal(read(["t,a,b,c,d", *text], fs=None)[0], expected)


BOOT = ["ets Jun  8 2016 00:22:57", "rst:0x1 (POWERON_RESET),boot:0x13", "load:0x3fff0018,len:4"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (["12,498", *lines()], "Line 1 is left out"),
        (["5,498,503,499", *lines()], "Line 1 is left out"),
        ([*lines(), "501,498,503,4"], "line 1201, is incomplete"),
        (["512,49512,498,503,499", *lines()], "Line 1 is left out"),
        (["1.7e9,1.7e9,1.7e9,1.7e9", "9000,9000,9000,9000", *lines()], "So are 1 more"),
        ([*lines(), "Mean,500,500,500,500", "SD,9,9,9,9"], "From line 1201, 2 lines"),
        ([",498,3", *lines()], "Line 1 is left out"),
        (["ready485,552,578,610", *lines()], "Line 1 is left out"),
        (["a,b,c,d", "498", *lines()], "Line 2 is left out"),
        ([*lines(), "501,4"], "line 1201, is incomplete"),
        ([*lines(), "501,4,7,1e"], "line 1201, is incomplete"),
        ([*lines(), "501,4^C", "KeyboardInterrupt"], "Line 1201 is incomplete"),
        ([*lines(spell=SPELLINGS["list"]), "[501, 4"], "line 1201, is incomplete"),
        (["5,ch3:4", *lines(spell=SPELLINGS["labels"]), "ch0:5,ch"], "1202"),
        ([*BOOT, "Starting, please wait", *lines()], "title"),
        ([*(f"REG{n}, 0x{n:02X}, 0x96" for n in range(70)), *lines()], "title"),
        (["481,550,577,611", "47", *BOOT, *lines()], "Line 1 is left out"),
        ([*lines()[:600], "Battery: 87%", *lines()[600:]], "Line 601 is skipped"),
        ([*lines()[:600], "48", *BOOT, *lines()[600:]], "3 lines of text"),
        ([*lines(), "Done, 1200 samples", "Bye"], "2 lines of text"),
        ([*lines()[:9], lines()[9] + " # kick 2", *lines()[10:]], "comment on line 10"),
        ([*lines()[:9], lines()[9] + ",kick", *lines()[10:]], "line 10"),
        (lines(spell=lambda n, row: joined(row + [7, 8] * (n % 10 == 0))), "only some rows"),
        (b"\0\xff\xfe\0\x80\r\n" + "\n".join(lines()).encode() + b"\n" + bytes(4000), "title"),
    ],
)
def test_cut_rows_banners_and_remarks_are_read_past_with_a_warning(read, text, note):
    signal, _, notes = read(text)
    np.testing.assert_array_equal(signal, COUNTS)
    assert note in notes


def test_many_faulty_rows_at_the_end_are_no_footer(read):
    with pytest.raises(InputError, match="line 1201"):
        read([*lines(), *lines(COUNTS[:30, :2])])


@pytest.mark.parametrize("body", [timed(), UNTIMED])
def test_a_second_block_is_named_by_its_line(read, body):
    with pytest.raises(InputError, match="second block starts at line 1206"):
        read([*LABCHART, *body] * 2)


def test_a_second_block_is_read_if_the_time_goes_on(read):
    signal, _, notes = read([*LABCHART, *timed()[:500], *LABCHART, *timed()[600:]])
    expected = VOLTS[:, 1:].copy()
    expected[500:600] = np.nan
    np.testing.assert_array_equal(signal, expected)
    assert "second block starts at line 506" in notes


@pytest.mark.parametrize("scale", [0.5, 1.004, 4])
def test_fs_overrules_a_time_column_with_a_warning(read, scale):
    signal, _, notes = read(["t\ta\tb\tc\td", *timed(scale=scale)])
    np.testing.assert_array_equal(signal, VOLTS)
    assert f"shows {FS / scale:.3g}" in notes.replace("1000", "1e+03") and "--fs" in notes


def test_a_time_column_that_gives_no_usable_rate_names_the_way_out(read):
    with pytest.raises(InputError, match="overrule it with --fs"):
        read(timed(scale=10), fs=None)


def test_an_overflowing_clock_is_followed(read):
    text = lines(spell=lambda n, row: f"{(2**32 - 10**6 + 2000 * n) % 2**32},{joined(row)}")
    signal, _, notes = read(["micros,a,b,c,d", *text], fs=None)
    np.testing.assert_array_equal(signal, COUNTS)
    assert not notes


@pytest.mark.parametrize(
    "text",
    [
        lines(VOLTS.T[1:]),
        [json.dumps(VOLTS.T[1:].tolist())],
        [json.dumps({"fs": FS} | dict(zip(NAMES, VOLTS.T.tolist(), strict=True)))],
        lines(VOLTS.T, lambda n, row: f"{NAMES[n]} = [{joined(row, ' ')}];"),
        lines(VOLTS.T[1:], lambda n, row: str(row)),
        lines(VOLTS.T[1:], lambda n, row: joined(row).replace("-", "\u2212")),
        lines(VOLTS.T[1:], lambda n, row: joined(row, "  ")),
        ["Ward 3", *lines(VOLTS.T, lambda n, row: joined([NAMES[n], *row], ";").replace(".", ","))],
        [joined(["", *range(1200)]), *lines(VOLTS.T[1:], lambda n, row: joined([n, *row]))],
        [joined(np.arange(1200) / FS), *lines(VOLTS.T[1:])],
    ],
)
def test_leads_in_rows(read, text):
    signal, _, notes = read(text)
    np.testing.assert_array_equal(signal, VOLTS[:, 1:])
    assert "long rows" in notes
