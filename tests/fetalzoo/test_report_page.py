import base64
import re
import shutil
import subprocess
from dataclasses import replace

import edfio
import numpy as np
import pytest
from chromium import Chromium
from matplotlib.image import imread
from test_summary import detected

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.report import excerpts
from fetalzoo.report.in_memory import write_report

MARKUP = "</script><img src=x onerror=document.title=1>$name"


def points(browser, selector):
    """The (x, y) at which each step of a drawn path starts or ends."""
    steps = browser.value(f"document.querySelector({selector!r}).getAttribute('d')")
    return np.array(re.findall(r"[ML]([-\d.]+) ([-\d.]+)", steps), float).reshape(-1, 2)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    browser = Chromium(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def simulated():
    return fetalzoo.simulate(3, scenario="clean").record


@pytest.fixture(scope="module")
def page(cli, simulated, tmp_path_factory):
    """A minute whose leads are detached from 25 to 40 s."""
    folder = tmp_path_factory.mktemp("report")
    signal = simulated.signal.copy()
    signal[25_000:40_000] = 0
    header = write_record(replace(simulated, signal=signal), folder)
    assert cli("run", header, "--out", folder / "out", "--report").exit_code == 0
    return folder / "out/sim3.html"


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    """From beats alone, with 2 s lost after 20 minutes and an early beat after 40."""
    beats_s = np.arange(0.2, 3600, 0.4)
    beats_s[6007] -= 0.15
    detection = detected(np.diff(np.delete(beats_s, range(3000, 3005))))
    return write_report(tmp_path_factory.mktemp("hour") / "hour.html", detection)


def test_page_needs_no_other_file_and_raises_no_error(browser, page):
    browser.open(page)
    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert requests == [page.resolve().as_uri()]
    assert browser.errors == []
    assert browser.value("document.querySelectorAll('#averages svg').length") == 4
    assert "makes no diagnosis" in browser.value("document.body.innerText")


@pytest.mark.parametrize("chart", ["#rate", "#sheets"])
def test_rate_is_drawn_at_its_height_with_a_gap_where_there_is_none(
    browser, page, simulated, chart
):
    browser.open(page)
    (left, at_30), (right, _), *_, (_, at_240) = points(browser, f"{chart} .levels")
    x, y = points(browser, f"{chart} .rate").T
    time_s = (x - left) / (right - left) * (60 if chart == "#rate" else 480)
    bpm = 30 + 210 * (y - at_30) / (at_240 - at_30)
    beats_s = simulated.fetal_beats / simulated.fs
    true_bpm = 60 / np.diff(beats_s[(beats_s > 14) & (beats_s < 16)]).mean()
    assert bpm[np.abs(time_s - 15) < 1].mean() == pytest.approx(true_bpm, abs=2)
    assert not ((time_s > 26) & (time_s < 39)).any() and time_s.max() > 55


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="pdftoppm is not on PATH")
@pytest.mark.parametrize(("speed", "bpm_per_cm", "pages"), [(1, 20, 3), (3, 30, 4)])
def test_printed_ctg_is_true_to_scale_paged_and_not_a_picture(
    browser, hour, tmp_path, speed, bpm_per_cm, pages
):
    browser.open(hour)
    browser.press(f"[name=speed][value='{speed}']")
    a4 = {"paperWidth": 11.69, "paperHeight": 8.27}
    pdf = base64.b64decode(browser.call("Page.printToPDF", **a4)["data"])
    assert b"/Subtype /Image" not in pdf
    (tmp_path / "a.pdf").write_bytes(pdf)
    subprocess.run(["pdftoppm", "-r", "127", "-f", "2", "a.pdf", "p"], cwd=tmp_path, check=True)
    printed = sorted(tmp_path.glob("p-*.ppm"))
    assert len(printed) == pages
    for sheet in (printed[0], printed[-1]):
        red, green, blue = np.moveaxis(imread(sheet).astype(int), 2, 0)
        grid = (red > green + 20) & (np.abs(green - blue) < 5)
        columns, rows = (np.flatnonzero(grid.sum(axis) > 150) for axis in (0, 1))
        assert np.ptp(columns) / 50 == pytest.approx(24, abs=0.05)  # 50 pixels a centimetre
        assert (red < 100).any() and (blue > red + 70).any()
    assert np.ptp(rows[rows < rows[0] + 210 / bpm_per_cm * 50 + 10]) / 50 == pytest.approx(
        210 / bpm_per_cm, abs=0.05
    )
    minutes = np.unique(points(browser, "#sheets .minutes")[:, 0])
    np.testing.assert_allclose(np.diff(minutes) * 2.54 / 96, speed, atol=0.001)


def test_a_short_gap_and_an_early_beat_show_in_an_hour_at_phone_width(browser, hour):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.call("Emulation.setDeviceMetricsOverride", **phone)
    try:
        browser.open(hour)
        assert browser.value("document.documentElement.scrollWidth") == 360
        for mark, time_s in ((".lost.gap", 1200), (".irregular.gap", 2403), (".early", 2403)):
            x = browser.value(f"rates.x({time_s})")
            assert np.abs(points(browser, f"#rate {mark}")[:, 0] - x).min() < 4
        assert browser.value("document.querySelector('#rate .irregular.gap').getBBox().height") >= 3
        assert browser.value("document.querySelector('#trace')") is None and browser.errors == []
    finally:
        browser.call("Emulation.clearDeviceMetricsOverride")


def test_units_and_contractions_are_the_files(browser, cli, simulated, tmp_path):
    leads = [
        edfio.EdfSignal(lead / 1000, 1000, label=f"Abdomen_{number}", physical_dimension="mV")
        for number, lead in enumerate(simulated.signal[:20_000].T)
    ]
    toco = edfio.EdfSignal(np.repeat([20.0, 80.0], 20), 2, label="TOCO", physical_dimension="mmHg")
    edfio.Edf([toco, *leads]).write(tmp_path / "a.edf")
    assert cli("run", tmp_path / "a.edf", "--out", tmp_path, "--report", "--plot").exit_code == 0
    browser.open(tmp_path / "a.html")
    text = browser.value("[...document.querySelectorAll('svg')].map(svg => svg.textContent)")
    assert all("TOCO (mmHg)" in chart for chart in text[:2])
    assert all("mV" in chart for chart in text[2:])
    bar_mv = float(re.search(r"Abdomen_0, bar (\S+) mV", text[2])[1])
    assert 0.1 < bar_mv / np.ptp(leads[0].data) < 1
    _, y = points(browser, "#sheets .contractions").T
    assert (y[:39].mean() - y[41:].mean()) * 2.54 / 96 == pytest.approx(2.4, abs=0.02)  # 25 a cm
    withheld = browser.value("[...document.querySelectorAll('.withheld')].map(e => e.innerText)")
    assert len(withheld) == 4 and all("needs 30 s" in card for card in withheld)


def test_click_drag_zoom_and_cancelling_change_the_trace(browser, page):
    browser.open(page)
    browser.press("#rate", 0.8)
    clicked = browser.value("trace.start")
    assert clicked + 5 == pytest.approx(48, abs=1)
    browser.press("#trace", 0.25, release_at=0.75)
    assert browser.value("trace.start") == pytest.approx(clicked - 5, abs=0.5)
    browser.press("#trace-buttons [title='Zoom in']")
    assert browser.value("trace.span") == 5
    before = browser.value("trace.svg.innerHTML")
    browser.press("#cancelled")
    assert browser.value("trace.svg.innerHTML") != before
    assert browser.errors == []


def test_long_recording_keeps_excerpts_and_says_so(browser, cli, simulated, tmp_path, monkeypatch):
    monkeypatch.setattr(excerpts, "MOST_S", 30.0)
    cli("run", write_record(simulated, tmp_path), "--out", tmp_path / "out", "--report")
    browser.open(tmp_path / "out/sim3.html")
    assert "3 evenly spread excerpts" in browser.value("document.body.innerText")
    browser.press("#trace-buttons [title='Later']")
    assert browser.value("trace.start") == 25
    browser.press("#rate", 0.78)
    assert browser.value("trace.start") == 50


def test_names_like_markup_stay_text(browser, cli, simulated, tmp_path):
    path = tmp_path / "<img src=x>&amp;.csv"
    np.savetxt(path, simulated.signal[:8000, :2], "%.2f", ",", header=f"{MARKUP},b", comments="")
    result = cli("run", path, "--fs", 1000, "--out", tmp_path / "out", "--report")
    assert result.exit_code == 0, result.stderr
    browser.open(tmp_path / "out" / f"{path.stem}.html")
    assert browser.value("document.querySelector('h1').textContent") == path.stem
    assert MARKUP in browser.value("document.querySelector('header').textContent")
    assert browser.value("[data.signal.names[0], document.images.length]") == [MARKUP, 0]
    assert browser.errors == []


def test_recording_without_beats_still_gives_a_page(browser, cli, tmp_path):
    np.save(tmp_path / "drift.npy", np.sin(np.linspace(0, 3, 5000))[:, None])
    cli("run", tmp_path / "drift.npy", "--fs", 500, "--out", tmp_path / "out", "--report")
    browser.open(tmp_path / "out/drift.html")
    text = browser.value("document.body.innerText")
    assert "no fetal beats to average" in text and "100.0%" in text
    assert browser.errors == []
