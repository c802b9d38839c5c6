"""The released name of `data_prep.signal.maternal`."""

from data_prep.signal.maternal import detect_maternal

__all__ = ["detect_maternal"]
