"""The flexible forecast's terms and uncertainty, against simulations and plain formulas."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, close, cut, survey, underlying
from scipy.special import expit
from scipy.stats import norm

from skopls import OrdinalPLSPathModel, PathClassifier, PathRegressor, PLSPathModel
from skopls._core.prediction.regression import NormalErrors, class_probabilities
from skopls._core.prediction.terms import Steps, fill_in, score_precision


def scores_of(answers):
    """Each answer's mean on its underlying normal variable, as (p, n)."""

    def of_column(column):
        shares = column.value_counts(normalize=True).sort_index()
        density = norm.pdf(norm.ppf(np.r_[0, shares.cumsum().clip(upper=1)]))
        return column.map(-np.diff(density) / shares)

    return answers.apply(of_column).to_numpy().T


VALUES = underlying(20_000, loading=0.85)[BLOCKS["B"]]
SCORES = scores_of(cut(VALUES))
KEPT = SCORES.var(axis=1)


def test_the_precision_is_about_that_of_the_items_scores():
    precision = score_precision(VALUES.corr().to_numpy(), KEPT, 20_000)
    close(np.linalg.inv(precision), np.cov(SCORES), 0.04)


def test_the_covariances_are_shrunk_in_a_small_sample():
    precision = score_precision(np.array([[1, 0.6], [0.6, 1]]), np.ones(2), 4)
    close(np.linalg.inv(precision), [[1, 0.4], [0.4, 1]])


def test_the_steps_of_a_missing_answer_are_its_probabilities():
    """The normal model is approximate: on three skewed categories it is off by up to 0.06."""
    steps = Steps.of(SCORES, np.ones(20_000), np.ones(4, bool), np.ones(4, bool))
    without_first = np.vstack([np.full(20_000, np.nan), SCORES[1:]])
    filled = fill_in(without_first, np.linalg.inv(np.cov(SCORES)), np.zeros(4))
    expected = steps(filled.mean, filled.variance, KEPT)[:4]
    observed = steps(SCORES, 0 * SCORES, KEPT)[:4]
    thirds = pd.qcut(filled.mean[0], 3, labels=False)
    close(pd.DataFrame((expected - observed).T).groupby(thirds).mean(), np.zeros((3, 4)), 0.03)


def test_uncertain_probabilities_are_the_mean_of_the_logistic_curve():
    eta, variance = np.array([0.5, 2.0, -3.0]), np.array([0.5, 4.0, 2.0])
    draws = eta + np.sqrt(variance) * norm.ppf(np.arange(0.0005, 1, 0.001))[:, None]
    close(class_probabilities(eta, variance, np.zeros(1))[:, 1], expit(draws).mean(axis=0), 0.01)


def test_the_error_variance_allows_for_the_fitted_coefficients():
    errors = NormalErrors(np.resize([1.0, -1.0], 10), np.ones(10))
    close(errors.rescaled(np.zeros(10), np.zeros(1), n_determined=4).noise, 10 / (10 - 4 - 1))


@pytest.mark.parametrize("by_steps", [False, True])
def test_missing_answers_make_the_probabilities_less_sure_by_the_right_amount(by_steps):
    data = survey(3000)[BLOCKS["A"]]
    eta = 3.0 * (data["a1"] - 3) if by_steps else 2.0 * (data.sum(axis="columns") - 9)
    y = np.random.default_rng(0).random(3000) < expit(eta)
    classifier = PathClassifier(forecast="flexible").fit(data, y)
    chances = classifier.predict_proba(data.assign(a1=np.nan, a2=np.nan))[:, 1]
    by_answer = pd.DataFrame({"forecast": chances, "truth": y}).groupby(data["a3"]).mean()
    close(by_answer["forecast"], by_answer["truth"], 0.06)


def test_uncertain_coefficients_draw_the_probabilities_toward_a_half():
    data = survey(40)
    classifier = PathClassifier(PLSPathModel(), forecast="flexible")
    classifier.fit(data[BLOCKS["B"]], data["c1"] >= 3)
    rows = pd.DataFrame([[1] * 4, [5] * 4], columns=BLOCKS["B"])
    uncertain = classifier.predict_proba(rows)[:, 1]
    classifier._flexible.covariance[:] = 0
    assert (np.abs(uncertain - 0.5) < np.abs(classifier.predict_proba(rows)[:, 1] - 0.5)).all()


def test_an_expected_answer_stays_on_its_scale():
    data = underlying()
    regressor = PathRegressor(PLSPathModel(), forecast="flexible")
    regressor.fit(data[BLOCKS["B"]], cut(data)["c1"])
    close(regressor.predict(pd.DataFrame([[-30] * 4, [30] * 4], columns=BLOCKS["B"])), [1, 5])


def test_a_product_of_scores_is_centred():
    data = survey()
    model = OrdinalPLSPathModel({"C": ["A", "B"]}, BLOCKS, interactions={"C": ["A:B"]})
    terms = PathRegressor(model, forecast="flexible").fit(data, data["c1"])._flexible.terms
    scores = scores_of(data[BLOCKS["A"] + BLOCKS["B"]])
    close(terms(scores, 0 * scores)[:3].mean(axis=1), np.zeros(3))
