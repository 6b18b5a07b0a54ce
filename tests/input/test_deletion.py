"""What each choice of ``deletion`` does with missing values."""

import numpy as np
import pytest
from helpers import PAIR, close, pair, path, underlying, with_missing
from sklearn.covariance import EmpiricalCovariance

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_mean_replacement_is_a_fit_on_filled_answers():
    data = with_missing(DATA.assign(b3=underlying(500)["b3"]))
    for params in ({}, {"scale": False}, {"correlation": EmpiricalCovariance()}):
        model, filled = PLSPathModel(*PAIR, deletion="mean", **params), data.fillna(data.mean())
        expected = PLSPathModel(*PAIR, categories="continuous", **params).fit(filled)
        close(model.fit_transform(data), expected.transform(filled))
        close(model.predict_indicators(data), expected.predict_indicators(filled))
    close(
        skopls.PearsonCorrelation(deletion="mean").fit_transform(data),
        (filled - filled.mean()) / filled.std(),
    )
    with pytest.raises(ValueError, match="no meaning under polychorics"):
        OrdinalPLSPathModel(*PAIR, deletion="mean").fit(data)


def test_each_resample_has_its_own_means():
    data, model = with_missing(DATA, 0.2), PLSPathModel(*PAIR, deletion="mean")
    draws = bootstrap(model, data, n_resamples=3, random_state=5).draws["paths"]
    for number in range(3):
        rows = data.iloc[np.random.default_rng([5, number]).integers(500, size=500)]
        close(
            draws.iloc[number, 0],
            path(PLSPathModel(*PAIR, categories="continuous"), rows.fillna(rows.mean())),
            1e-7,
        )
