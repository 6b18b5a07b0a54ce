"""Scores in a block of over 50 items, where the parallel updates of EP can oscillate."""

import numpy as np
import pytest
from helpers import close
from scipy.stats import norm

from skopls._core.prediction import shared_sites
from skopls._core.prediction.posterior import in_box


def binary_block(loading, cut, n_items=55):
    """The arguments for rows that are all yes, all no, and ordinary, without the first answer."""
    rng = np.random.default_rng(0)
    correlation = np.where(np.eye(n_items, dtype=bool), 1, loading**2)
    values = loading * np.array([9, -9, -0.5, 1]) + 0.3 * rng.standard_normal((n_items, 4))
    lower, upper = np.where(values > cut, cut, -np.inf), np.where(values > cut, np.inf, cut)
    lower[0], upper[0] = -np.inf, np.inf
    kept = norm.pdf(cut) ** 2 / (norm.cdf(cut) * norm.sf(cut))
    weights = np.full(n_items, correlation.sum() ** -0.5)
    return correlation, lower, upper, weights, np.full(n_items, (1 - kept) / kept)


@pytest.mark.parametrize("cut", [0, 1.2])
@pytest.mark.slow
def test_highly_correlated_binary_items_stay_near_the_sequential_solution(cut):
    *box, noise = binary_block(0.95, cut)
    weights = box[-1]
    close(weights @ shared_sites.in_wide_box(*box, noise)[0], weights @ in_box(*box)[0], 0.15)


@pytest.mark.slow
def test_rows_that_run_out_of_sweeps_get_the_sequential_solution(monkeypatch):
    monkeypatch.setattr(shared_sites, "_MAX_SWEEPS", 1)
    *box, noise = binary_block(0.7, 0)
    for ours, sequential in zip(shared_sites.in_wide_box(*box, noise), in_box(*box), strict=True):
        close(ours, sequential)
