import numpy as np
import pytest
from scipy.linalg import eigh

from data_prep.signal.csp import csp_filters, normalised_scatter


@pytest.fixture
def covariances():
    rng = np.random.default_rng(0)
    classes = rng.standard_normal((2, 300, 12)) @ rng.standard_normal((2, 12, 12))
    return [normalised_scatter(windows) / len(windows) for windows in classes]


def test_scatter_is_the_sum_in_equation_4():
    windows = np.random.default_rng(0).standard_normal((20, 6))
    expected = sum(np.outer(w, w) / np.trace(np.outer(w, w)) for w in windows)
    np.testing.assert_allclose(normalised_scatter(windows), expected)


def test_filters_are_the_extreme_generalised_eigenvectors(covariances):
    first, second = covariances
    expected = eigh(first, first + second)[1][:, [11, 10, 9, 1, 0]]
    filters = csp_filters(first, second, 5)
    signs = np.sign((filters * expected).sum(axis=0))
    np.testing.assert_allclose(filters * signs, expected, atol=1e-8)


def test_no_direction_separates_the_variances_better(covariances):
    first, second = covariances

    def share(w):
        return (w * (first @ w)).sum(axis=0) / (w * ((first + second) @ w)).sum(axis=0)

    most, least = share(csp_filters(first, second, 2))
    tried = share(np.random.default_rng(1).standard_normal((12, 20000)))
    assert least < tried.min() < tried.max() < most


def test_the_ridge_makes_a_singular_covariance_usable(covariances):
    first, second = (np.pad(covariance, (0, 1)) for covariance in covariances)
    assert np.isfinite(csp_filters(first, second, 13, ridge=1e-3)).all()
