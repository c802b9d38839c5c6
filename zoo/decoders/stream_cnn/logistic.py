"""Logistic regression, to turn features of a beat into a probability."""

from __future__ import annotations

import numpy as np

from data_prep.record import Array


def fit_logistic(features: Array, outcomes: Array, ridge: float = 1.0) -> Array:
    """Weights for (rows, features). The ridge keeps them finite when every outcome is the same."""
    from scipy.optimize import minimize
    from scipy.special import expit

    def cost(weights: Array) -> tuple[float, Array]:
        logits = features @ weights
        entropy = np.logaddexp(0, logits).sum() - logits @ outcomes
        slope = (expit(logits) - outcomes) @ features
        return entropy + ridge / 2 * weights @ weights, slope + ridge * weights

    return np.asarray(minimize(cost, np.zeros(features.shape[1]), jac=True, method="L-BFGS-B").x)
