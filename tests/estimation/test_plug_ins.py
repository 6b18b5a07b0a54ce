"""Subclasses of the correlation transformers, inside a path model."""

import warnings

import numpy as np
import pytest
from helpers import PAIR, close, pair, with_missing
from joblib import parallel_config

import skopls
from skopls import PLSPathModel, bootstrap

DATA, (PATHS, BLOCKS) = pair(), PAIR


@pytest.mark.parametrize("attribute", ["correlation_", "covariance_"])
@pytest.mark.parametrize("Base", [skopls.PearsonCorrelation, skopls.PolychoricCorrelation])
def test_the_fit_of_a_plugged_subclass_is_used(Base, attribute):
    class Shrunk(Base):
        def fit(self, X, y=None, sample_weight=None):
            super().fit(X, y, sample_weight)
            setattr(self, attribute, getattr(self, attribute) * (1 + np.eye(X.shape[1])) / 2)
            return self

    data = with_missing(DATA).fillna(-99)
    model = PLSPathModel(*PAIR, correlation=Shrunk(), missing_values=-99).fit(data)
    plain = Base(missing_values=-99).fit(data).correlation_
    close(model.correlation_, plain * (1 + np.eye(6)) / 2)
    draws = bootstrap(model, data, n_resamples=10, random_state=0).draws["paths"]
    close(draws.mean(), model.path_coef_.loc["B", "A"], 0.04)


@pytest.mark.slow
def test_a_subclass_in_threads_leaves_the_users_warnings_alone():
    filters = []

    class Watching(skopls.PearsonCorrelation):
        def fit(self, X, y=None, sample_weight=None):
            filters.append(list(warnings.filters))
            return super().fit(X, y, sample_weight)

    data = DATA.assign(a2=DATA["a1"].mask(DATA.index == 0, 5))  # Many resamples would warn.
    with parallel_config(backend="threading"):
        bootstrap(
            PLSPathModel(*PAIR, correlation=Watching()),
            data,
            n_resamples=130,
            n_jobs=2,
            random_state=0,
        )
    assert all(seen == warnings.filters for seen in filters)
