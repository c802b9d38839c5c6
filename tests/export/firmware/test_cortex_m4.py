import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats import read_record
from data_prep.formats.wfdb_files import write_record
from data_prep.simulator import simulate
from export import harness
from export.firmware.emulator import cortex_m4, toolchain
from export.firmware.emulator.replay import replay
from zoo.scoring import score_beats

pytestmark = pytest.mark.usefixtures("arm_tools")


@pytest.fixture(scope="module")
def emulated(ported):
    return harness.from_tflite(ported, Path(), "cortex-m4")


def test_the_profile_is_within_the_budgets(cli):
    result = cli("profile", "stream_cnn", "--runtime", "cortex-m4", "--duration", 10, "--json")
    figures = json.loads(result.stdout)

    assert figures["model_bytes"] / 2 < figures["flash_bytes"] <= 128 * 1024
    assert figures["worst_block_instructions"] < figures["flush_instructions"] < 13e6
    assert 20_000 < figures["ram_bytes"] <= 64 * 1024
    assert figures["ram_parts"]["stack"] > 1000
    assert 2e6 < figures["instructions_per_s"] <= figures["worst_block_instructions"] <= 4.1e6
    assert all(count > 0 for count in figures["stage_instructions_per_s"].values())


def test_so_is_that_of_stream_cnn_v2(with_memory):
    figures = cortex_m4.profile(with_memory, simulate(0, 10).record)
    assert figures["flash_bytes"] <= 128 * 1024 and figures["ram_bytes"] <= 80 * 1024
    assert 2e6 < figures["instructions_per_s"] <= 4.3e6
    assert figures["instructions_per_s"] <= figures["worst_block_instructions"] <= 4.5e6


def test_run_writes_the_beats(cli, tmp_path):
    record = simulate(4, 12, fs=500).record
    path = write_record(record, tmp_path)
    assert cli("run", path, "--runtime", "cortex-m4", "--out", tmp_path / "out").exit_code == 0
    (table,) = (tmp_path / "out").glob("*.beats.csv")
    times_s = np.loadtxt(table, delimiter=",", skiprows=1, usecols=0)
    assert score_beats(record.fetal_beats / record.fs, times_s).f1 > 95


def test_the_portable_build_gives_the_same_results_at_more_cost(shipped, warnings_as_errors):
    signal = simulate(5, 8).record.signal
    simd, portable = (
        replay(
            toolchain.build_for_core(shipped, flags=[*warnings_as_errors, *flags]),
            [signal],
            1000,
            4,
        )
        for flags in ([], ["-DFZ_PORTABLE"])
    )
    assert len(simd.beats.fetal_s) > 10
    np.testing.assert_array_equal(simd.beats.fetal_s, portable.beats.fetal_s)
    np.testing.assert_array_equal(simd.beats.confidence, portable.beats.confidence)
    assert portable.stage_instructions["network"] > 2 * simd.stage_instructions["network"]


@pytest.mark.parametrize("name", ["a01", "a04", "a22"])
def test_agrees_with_litert_on_real_records(emulated, real_data, name):
    record = read_record(real_data / "challenge2013" / "set-a" / name)
    expected = harness.from_tflite(emulated.file, Path()).detect(record.signal, record.fs)
    found = emulated.detect(record.signal, record.fs)
    assert score_beats(expected.time_s, found.time_s, 0.01).f1 >= 99
    for name in "fhr_bpm", "mhr_bpm":
        ours, theirs = getattr(found.rates, name), getattr(expected.rates, name)
        assert np.isfinite(theirs).mean() > 0.8
        assert np.isclose(ours, theirs, rtol=0, atol=1, equal_nan=True).mean() > 0.98


def test_a_gap_and_a_first_spike_reach_the_c_as_they_are(emulated):
    record = simulate(3, 16, 250, 8).record
    signal = record.signal.astype(float)
    signal[0], signal[2030:2100] = 1e7 * signal.std(), np.nan
    rates = emulated.detect(signal, 250).rates
    assert np.flatnonzero(rates.leads_off.all(axis=1)).tolist() == [33]
    assert np.isnan(rates.fhr_bpm[33]) and np.isfinite(rates.fhr_bpm[20:30]).all()


def test_a_rate_above_the_default_limit_and_a_large_offset(emulated):
    record = simulate(6, 8, fs=10_000, n_leads=3).record
    found = emulated.detect(record.signal.astype(float) + 1e7 * record.signal.std(), record.fs)
    expected = harness.from_tflite(emulated.file, Path()).detect(record.signal, record.fs)
    assert score_beats(expected.time_s, found.time_s, 0.01).f1 > 95


def test_the_default_rate_limit_is_the_librarys():
    header = Path(cortex_m4.__file__).parents[1] / "library" / "src" / "fz_resampler.h"
    assert f"#define FZ_MAX_RATE_HZ {cortex_m4.DEFAULT_MAX_RATE_HZ}\n" in header.read_text()


def test_says_what_to_do_with_more_leads_or_huge_samples(emulated):
    with pytest.raises(InputError, match=r"1 to 8 leads.*has 9.*--leads"):
        emulated.stream(1000, 9)
    with pytest.raises(InputError, match="single precision"):
        emulated.stream(1000).push([0.0, 1e40])


def test_says_what_to_install(shipped, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"qemu-system-arm.*apt install gcc-arm-none-eabi"):
        cortex_m4.open_chain(replace(shipped), 1000, 4)


def test_refuses_a_file_that_is_not_int8(shipped):
    manifest = replace(shipped.manifest, export=replace(shipped.export, quant="int16x8"))
    with pytest.raises(InputError, match="--quant int8"):
        cortex_m4.open_chain(replace(shipped, manifest=manifest), 1000, 4)
