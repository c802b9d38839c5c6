import numpy as np

import fetalzoo
from data_prep.datasets.parts import FS, take_apart
from data_prep.simulator import Scenario, simulate
from zoo.scoring import score_beats


def test_neither_the_fetus_nor_a_seam_is_left_at_the_old_beats():
    record = simulate(3, 60, fs=FS, scenario=Scenario(fetal_size=0.5, mains=False)).record
    slow = np.sin(2 * np.pi * 3.1 * np.arange(len(record.signal)) / FS)[:, None]
    record.signal[:] += 0.2 * record.signal.std() * slow
    parts = take_apart(record)
    around = parts.fetal_beats[2:-2, None] + np.arange(-60, 60)

    def peak_over_usual(signal):
        slope = np.sqrt(np.mean(np.diff(signal[around], axis=1) ** 2, axis=(0, 2)))
        return slope.max() / np.median(slope)

    assert peak_over_usual(parts.signal - parts.maternal) > 3
    assert peak_over_usual(parts.noise) < 1.4


def test_a_detector_does_not_find_the_old_fetus_in_real_backgrounds(real_data):
    for name in ("a28", "a29", "a36", "a73"):
        parts = take_apart(fetalzoo.read(real_data / "challenge2013/set-a" / name))
        found = fetalzoo.detect(parts.maternal + parts.noise, FS, model="stream_cnn")
        assert score_beats(parts.fetal_beats / FS, found.time_s).se < 5
