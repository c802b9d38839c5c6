"""Scoring a detector in the situations in which a monitor matters most."""

from fetalzoo.stress_testing.results import StressTest
from fetalzoo.stress_testing.runner import stress_test, subject_of
from fetalzoo.stress_testing.sources import find_sources

__all__ = ["StressTest", "find_sources", "stress_test", "subject_of"]
