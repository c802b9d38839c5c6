"""The released name of `data_prep.signal.resample`."""

from data_prep.signal.resample import Resampler, resample

__all__ = ["Resampler", "resample"]
