"""The flexible forecast: its regression against plain ones, and the promises that it keeps."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PATHS, close, survey, underlying, with_missing
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import BayesianRidge
from sklearn.metrics import log_loss

from skopls import OrdinalPLSPathModel, PathClassifier, PathRegressor
from skopls._core.prediction import regression
from skopls._core.prediction.terms import fill_in
from skopls._predictions import flexible

TRAIN, TEST = survey(600), survey(3000, seed=1)
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS)
UPSTREAM = BLOCKS["A"] + BLOCKS["B"]


def classifier(model=MODEL, **options):
    return PathClassifier(model, forecast="flexible", **options)


def regress(x, likelihood):
    def chunks():
        return ((rows, x[:, rows]) for rows in (slice(70), slice(70, None)))

    return regression.fit_regression(
        chunks, likelihood, np.zeros(len(x), int), x.var(axis=1), np.ones(1)
    )


@pytest.mark.parametrize("cuts", [[0.3], [-1, 0.2, 1.5]])
def test_the_cumulative_logit_is_at_its_posterior_mode_and_at_the_evidence(cuts, monkeypatch):
    monkeypatch.setattr(regression, "_SETTLED_DECREMENT", 1e-14)
    monkeypatch.setattr(regression, "_FINAL_DECREMENT", 1e-14)
    rng = np.random.default_rng(0)
    x = rng.standard_normal((3, 200))
    y = np.digitize([1, -0.5, 0] @ x + rng.logistic(size=200), cuts)
    weights = rng.uniform(0.5, 2, 200)
    found = regress(x, regression.CumulativeLogit(y, weights))
    # At the fixed point of MacKay's update, v = (|b|^2 + tr(S) + v0) / (d + 1).
    variance = (found.coef @ found.coef + found.covariance.trace() + 1 / x.var(axis=1).sum()) / 4

    def loss(theta):
        limits, eta = np.r_[-np.inf, np.sort(theta[3:]), np.inf], theta[:3] @ x
        chances = expit(limits[y + 1] - eta) - expit(limits[y] - eta)
        return theta[:3] @ theta[:3] / (2 * variance) - weights @ np.log(chances)

    best = minimize(loss, np.r_[0, 0, 0, cuts], tol=1e-9).x
    close(np.r_[found.coef, found.intercepts], best, 1e-5)
    steps = 1e-3 * np.eye(len(best))
    hessian = [
        [
            (loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b))
            / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    close(found.covariance, np.linalg.inv(hessian)[:3, :3], 1e-6)


def test_the_normal_regression_is_bayesian_ridge():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((20, 200))
    x -= x.mean(axis=1, keepdims=True)
    y = rng.normal(0, 0.18, 20) @ x + 0.6 * rng.standard_normal(200)
    found = regress(x, regression.NormalErrors(y, np.ones(200)))
    # The same ten prior observations, as a gamma prior on the coefficients' precision.
    ridge = BayesianRidge(lambda_1=5, lambda_2=5 / x.var(axis=1).sum(), alpha_1=1e-9, tol=1e-9)
    close(found.coef, ridge.fit(x.T, y).coef_, 2e-4)


def test_missing_scores_get_their_conditional_moments():
    covariance = underlying().cov().to_numpy()
    scores = with_missing(underlying(20), 0.3).to_numpy().T
    slopes = np.arange(9.0)
    filled = fill_in(scores, np.linalg.inv(covariance), slopes)
    for row, values in enumerate(scores.T):
        lost = np.isnan(values)
        gain = covariance[lost][:, ~lost] @ np.linalg.inv(covariance[~lost][:, ~lost])
        left = covariance[lost][:, lost] - gain @ covariance[~lost][:, lost]
        close(filled.mean[lost, row], gain @ values[~lost])
        close(filled.variance[lost, row], left.diagonal())
        close(filled.of_sum[row], slopes[lost] @ left @ slopes[lost])


def test_it_finds_a_step_that_the_paths_cannot():
    def outcome(data):
        chances = np.where(data["a2"] == 3, 0.85, 0.25)
        return np.random.default_rng(len(data)).random(len(data)) < chances, chances

    (y, _), (truth, chances) = outcome(TRAIN), outcome(TEST)
    losses = [
        log_loss(truth, PathClassifier(MODEL, forecast=kind).fit(TRAIN, y).predict_proba(TEST))
        for kind in ("flexible", "paths")
    ]
    assert losses[0] < 1.05 * log_loss(truth, chances) < 0.85 * losses[1]


@pytest.mark.parametrize("correlation", ["polychoric", "pearson"])
@pytest.mark.parametrize("share", [0, 0.4])
def test_it_is_as_good_as_the_paths_where_those_are_true(correlation, share):
    model = OrdinalPLSPathModel(PATHS, BLOCKS, correlation=correlation)
    new = with_missing(TEST, share)
    for Estimator, loss in (
        (PathClassifier, lambda one: log_loss(TEST["c1"], one.predict_proba(new))),
        (PathRegressor, lambda one: ((TEST["c1"] - one.predict(new)) ** 2).mean()),
    ):
        ours, paths = (
            Estimator(model, forecast=k).fit(TRAIN, TRAIN["c1"]) for k in ("flexible", "paths")
        )
        assert loss(ours) < 1.015 * loss(paths)


def test_it_reads_nothing_but_what_lies_before_the_target():
    y = TRAIN["b1"] >= 3
    fitted = classifier(target="B").fit(TRAIN, y)
    alone = classifier(target="B").fit(TRAIN[BLOCKS["A"]], y)
    close(fitted.predict_proba(TEST), alone.predict_proba(TEST[BLOCKS["A"]]))
    exogenous = classifier(source="exogenous").fit(TRAIN, TRAIN["c1"])
    close(exogenous.predict_proba(TEST[BLOCKS["A"]]), exogenous.predict_proba(TEST))


def test_an_absent_block_counts_as_empty_with_a_warning():
    model = OrdinalPLSPathModel({"B": ["A"], "C": ["B"]}, BLOCKS)
    fitted = classifier(model).fit(TRAIN, TRAIN["c1"])
    empty = TEST.assign(**dict.fromkeys(BLOCKS["A"], np.nan))
    with pytest.warns(UserWarning, match="no column of 'A'"):
        close(fitted.predict_proba(TEST[BLOCKS["B"]]), fitted.predict_proba(empty))


def test_a_row_without_answers_gets_the_training_shares():
    fitted = classifier().fit(TRAIN, TRAIN["c1"])
    shares = TRAIN["c1"].value_counts(normalize=True).sort_index()
    close(fitted.predict_proba(TEST[:1] * np.nan), [shares])


def test_an_unseen_answer_takes_the_nearest_category():
    fitted = classifier().fit(TRAIN, TRAIN["c1"])
    with pytest.warns(UserWarning, match="not seen in training"):
        close(fitted.predict_proba(TEST.assign(b1=6)), fitted.predict_proba(TEST.assign(b1=5)))


def test_labelled_classes_forecast_as_their_numbers_do():
    data = with_missing(TRAIN[UPSTREAM])
    expected = classifier().fit(data, TRAIN["c1"]).predict_proba(TEST)
    words = pd.Categorical.from_codes(TRAIN["c1"] - 1, LABELS, ordered=True)
    worded = classifier().fit(data, pd.Series(words))
    close(pd.DataFrame(worded.predict_proba(TEST), columns=worded.classes_)[LABELS], expected)


def test_counts_forecast_as_repeated_rows_do():
    data = with_missing(TRAIN[UPSTREAM])
    counts = np.resize([1, 2, 0], len(data))
    rows = data.index.repeat(counts)
    close(
        classifier().fit(data, TRAIN["c1"], counts).predict_proba(TEST),
        classifier().fit(data.loc[rows], TRAIN["c1"][rows]).predict_proba(TEST),
        1e-6,
    )


def test_chunks_of_rows_change_nothing(monkeypatch):
    data = with_missing(TRAIN[UPSTREAM])
    expected = classifier().fit(data, TRAIN["c1"]).predict_proba(TEST)
    monkeypatch.setattr(flexible, "MEMORY", 5000)
    close(classifier().fit(data, TRAIN["c1"]).predict_proba(TEST), expected)


def test_it_recovers_the_effects_of_a_level_and_of_a_range_of_ages():
    rng = np.random.default_rng(0)
    data = TRAIN.assign(plan=rng.choice(list("xyz"), 600), age=rng.uniform(20, 70, 600))
    mean = 2.0 * (data["plan"] == "y") + (data["age"] > 40) - (data["age"] > 60)
    y = np.column_stack([mean, -mean]) + 0.5 * rng.standard_normal((600, 2))
    paths = {"C": ["B", "plan", "age"]}
    model = OrdinalPLSPathModel(paths, {"B": BLOCKS["B"]}, categories={"plan": "nominal"})
    forecasts = PathRegressor(model, forecast="flexible").fit(data, y).predict(data)
    assert np.abs(forecasts - np.column_stack([mean, -mean])).mean() < 0.12


def test_classes_that_separate_stay_finite():
    y = TRAIN["b1"] >= 3
    with pytest.warns(UserWarning, match="y follows from|correlation"):
        chances = classifier().fit(TRAIN, y).predict_proba(TEST)
    assert ((chances[:, 1] > 0.5) == (TEST["b1"] >= 3)).all()
    assert chances.min() > 0


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr(flexible, "_MOST_STEPS", 20)
    with pytest.raises(ValueError, match=r'7 items before the target have 28.* forecast="paths"'):
        classifier().fit(TRAIN, TRAIN["c1"])


def test_an_unknown_kind_of_forecast_is_refused():
    with pytest.raises(ValueError, match="forecast must be one of"):
        PathClassifier(MODEL, forecast="forest").fit(TRAIN, TRAIN["c1"])
