"""Training mixtures for the cases in which a monitor matters: any fetal rhythm, or no fetus."""

from data_prep.datasets.mixtures.mixing import mixture, simulated_mixture

__all__ = ["mixture", "simulated_mixture"]
