"""A correlation or covariance matrix that is passed as answers is refused."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, survey, underlying

from skopls import (
    OrdinalFactorAnalysis,
    OrdinalPLSPathModel,
    PathRegressor,
    PLSPathModel,
    PolychoricCorrelation,
    bootstrap,
)

MATRIX = survey().corr().round(3)
MODEL = PLSPathModel(PATHS, BLOCKS)
REFUSAL = r"X is a correlation matrix.* fit_correlation\(matrix, n_samples="


@pytest.mark.parametrize(
    "matrix",
    [
        pytest.param(MATRIX, id="labelled"),
        pytest.param(MATRIX.reset_index(), id="labels in a column"),
        pytest.param(MATRIX.reset_index(drop=True), id="no row labels"),
        pytest.param(MATRIX.to_numpy(), id="array"),
        pytest.param(MATRIX.where(np.tri(9, dtype=bool)), id="one triangle"),
        pytest.param(np.tril(MATRIX), id="one triangle of zeros"),
        pytest.param(MATRIX.mask(np.tri(9, k=-1) > 0, MATRIX.round(2)).to_numpy(), id="rounded"),
        pytest.param(MATRIX.mask(np.tri(9, k=-1) > 0, MATRIX**2), id="other figures below"),
        pytest.param(MATRIX[::-1], id="rows in another order"),
        pytest.param(MATRIX.assign(mean=3.1, sd=1.1), id="further columns"),
        pytest.param(pd.concat([MATRIX, survey().agg(["mean", "std"])]), id="further rows"),
    ],
)
def test_each_layout_of_a_matrix_is_refused(matrix):
    with pytest.raises(ValueError, match=REFUSAL):
        (MODEL if isinstance(matrix, pd.DataFrame) else PLSPathModel()).fit(matrix)


@pytest.mark.parametrize(
    "call",
    [
        OrdinalPLSPathModel(PATHS, BLOCKS).fit,
        OrdinalFactorAnalysis().fit,
        PolychoricCorrelation().fit,
        lambda X: PathRegressor(MODEL).fit(X, X["c1"]),
        lambda X: bootstrap(MODEL, X),
    ],
)
def test_every_estimator_and_analysis_refuses_it(call):
    with pytest.raises(ValueError, match=REFUSAL):
        call(MATRIX)


def test_the_advice_for_a_covariance_matrix_works():
    with pytest.raises(ValueError, match=r"X is a covariance matrix.* scale=False"):
        MODEL.fit(survey().cov())
    PLSPathModel(PATHS, BLOCKS, scale=False).fit_correlation(survey().cov(), n_samples=300)


@pytest.mark.parametrize("diagonal", [0.85, np.nan])
def test_reliabilities_on_the_diagonal_are_not_taken_for_variances(diagonal):
    with pytest.raises(ValueError, match="If it holds correlations, put ones on its diagonal"):
        MODEL.fit(MATRIX.mask(np.eye(9) > 0, diagonal))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "answers",
    [survey(9), underlying(9).abs(), np.array([[5, 1, 2], [1, 4, 3], [2, 3, 5]])],
    ids=["ratings", "measurements", "symmetric by chance"],
)
def test_as_many_respondents_as_items_are_still_answers(answers):
    assert PLSPathModel().fit(answers).n_samples_ == len(answers)
