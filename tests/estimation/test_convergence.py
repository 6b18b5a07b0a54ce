"""Every iteration that stops short reaches the user as a ConvergenceWarning."""

import numpy as np
import pytest
from helpers import BLOCKS, PATHS, survey
from sklearn.exceptions import ConvergenceWarning

import skopls
from skopls import PLSPathModel

DATA = survey()


@pytest.mark.parametrize(
    "options", [{"consistent": "stable"}, {"consistent": True, "modes": "equal"}]
)
def test_the_one_factor_fit(monkeypatch, options):
    monkeypatch.setattr("skopls._core.pls.factors._MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="The loadings of .*'B'.* did not converge"):
        PLSPathModel(PATHS, BLOCKS, **options).fit(DATA)


def test_the_weights_in_an_analysis():
    with pytest.warns(ConvergenceWarning, match="weights did not converge"):
        skopls.importance_performance(PLSPathModel(PATHS, BLOCKS, max_iter=1), DATA, "C")


@pytest.mark.parametrize(
    "estimator", [PLSPathModel(PATHS, BLOCKS), skopls.OrdinalFactorAnalysis(1)]
)
def test_the_search_for_careless_rows(monkeypatch, estimator):
    unconverged = np.eye(3)[:, [0] * len(DATA)], False
    monkeypatch.setattr("skopls._fit.correlations.fit_mixture", lambda *_: unconverged)
    with pytest.warns(ConvergenceWarning, match="careless rows did not converge"):
        estimator.set_params(correlation="robust").fit(DATA)
