"""The solvers that report no convergence end far within their limits, even on hard problems."""

import numpy as np
import pytest

from skopls._core.correlation import newton, repair
from skopls._core.correlation.matrices import polychoric_matrix
from skopls._core.data.answers import MISSING, CodedAnswers
from skopls._core.data.margins import estimate_margins


def sparse_survey(rng, n_rows, n_categories):
    """Two skewed continuous items and six ordinal ones, some nearly equal, with missing values."""
    loadings = np.array([0.7, 0.999, 0, 0.7, -0.95, 0.95, 0.999, -0.999])[:, None]
    x = loadings * rng.standard_normal(n_rows)
    x += np.sqrt(1 - loadings**2) * rng.standard_normal(x.shape)
    cuts = np.sort(rng.normal(0, 1.2, (8, 1, n_categories - 1)))
    sizes = np.array([0, 0] + [n_categories] * 6)
    codes = ((x[..., None] > cuts).sum(axis=-1) * (sizes[:, None] > 0)).astype(np.int8)
    codes[rng.random(x.shape) < 0.1] = MISSING
    points = np.tile(np.arange(float(n_categories)), (8, 1))
    return CodedAnswers(codes, sizes, points, np.exp(x[:2]) * (codes[:2] != MISSING))


@pytest.mark.parametrize(("n_rows", "n_categories"), [(8, 2), (12, 7), (60, 3)])
def test_newtons_method_needs_under_a_third_of_its_steps(n_rows, n_categories, monkeypatch):
    rng = np.random.default_rng(0)
    answers = sparse_survey(rng, n_rows, n_categories)
    weights = rng.lognormal(0, 2, (4, n_rows))
    margins = estimate_margins(answers, weights)
    matrices = polychoric_matrix(answers, margins, weights, 0.0)
    monkeypatch.setattr(newton, "_MAX_STEPS", newton._MAX_STEPS // 3)
    np.testing.assert_array_equal(polychoric_matrix(answers, margins, weights, 0.0), matrices)


@pytest.mark.parametrize("distort", [np.positive, np.sign, lambda x: 0.95 + x / 20])
def test_the_repair_needs_under_a_tenth_of_its_steps(distort, monkeypatch):
    upper = np.triu(distort(np.random.default_rng(0).uniform(-1, 1, (5, 20, 20))), 1)
    matrices = upper + upper.mT + np.eye(20)
    repaired, smallest = repair.repair(matrices)
    monkeypatch.setattr(repair, "_MAX_STEPS", repair._MAX_STEPS // 10)
    np.testing.assert_array_equal(repair.repair(matrices)[0], repaired)
    assert (smallest < 0).all()
