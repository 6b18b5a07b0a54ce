"""The flexible forecast reaches its optimum, and does not depend on the names of nominal levels."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, as_items, close, cut, survey, with_missing
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from skopls import OrdinalPLSPathModel, PathClassifier, PathRegressor
from skopls._core.prediction import regression
from skopls._predictions import flexible


def easy_outcome(shares, n=2000, seed=0, noise=0.3):
    """Four items that load 0.9, and classes with these cumulative shares that they predict well."""
    rng = np.random.default_rng(seed)
    latent = rng.standard_normal(n)
    X = cut(as_items({"A": latent}, rng, [0.9] * 4))
    score = latent + noise * rng.standard_normal(n)
    return X, np.digitize(score, np.quantile(score, shares))


@pytest.fixture
def regressions(monkeypatch):
    """Collects the terms (d, n), the likelihood, the groups and the result of each regression."""
    calls = []

    def recorded(terms, likelihood, groups, *others):
        posterior = regression.fit_regression(terms, likelihood, groups, *others)
        calls.append((np.hstack([x for _, x in terms()]), likelihood, groups, posterior))
        return posterior

    monkeypatch.setattr(flexible, "fit_regression", recorded)
    return calls


def cumulative(eta, intercepts):
    return expit(np.r_[-np.inf, intercepts, np.inf] - eta[:, None])


def probabilities_by_bfgs(x, classes, variances):
    """Maximize the penalized likelihood from zero, over the intercepts' logarithmic gaps."""
    rows = np.arange(len(classes))
    scaled = x * np.sqrt(variances)[:, None]

    def unpack(theta):
        coef, first, gaps = np.split(theta, [len(x), len(x) + 1])
        return coef, np.cumsum(np.r_[first, np.exp(gaps)]), np.exp(gaps)

    def loss(theta):
        coef, intercepts, gaps = unpack(theta)
        below = cumulative(coef @ scaled, intercepts)
        chances = np.maximum(np.diff(below)[rows, classes], 1e-300)
        in_limits = np.zeros(below.shape)
        in_limits[rows, classes + 1], in_limits[rows, classes] = -1 / chances, 1 / chances
        in_limits *= below * (1 - below)
        in_intercepts = in_limits.sum(axis=0)[-2:0:-1].cumsum()[::-1] * np.r_[1, gaps]
        gradient = np.r_[coef - scaled @ in_limits.sum(axis=1), in_intercepts]
        return coef @ coef / 2 - np.log(chances).sum(), gradient

    best = minimize(loss, np.zeros(len(x) + classes.max()), jac=True, options={"gtol": 1e-7})
    coef, intercepts, _ = unpack(best.x)
    return np.diff(cumulative(coef @ scaled, intercepts))


def assert_at_optimum(call):
    x, likelihood, groups, posterior = call
    expected = probabilities_by_bfgs(x, likelihood.classes, posterior.prior_variances[groups])
    assert posterior.converged
    close(np.diff(cumulative(posterior.coef @ x, posterior.intercepts)), expected, 1e-6)


@pytest.mark.filterwarnings("ignore:The correlations of")  # A rare class leaves cells empty.
@pytest.mark.parametrize(
    "shares",
    [[0.99], [0.96], [0.5], [0.02, 0.05, 0.15, 0.4, 0.7, 0.9]],
    ids=["1%", "4%", "50%", "seven classes"],
)
def test_the_fit_is_the_optimum_of_a_general_optimizer(shares, regressions):
    PathClassifier(forecast="flexible").fit(*easy_outcome(shares, n=1000))
    assert_at_optimum(*regressions)


@pytest.mark.filterwarnings("ignore:y follows from|The correlations? ")
@pytest.mark.parametrize("least", [12, 19], ids=["even", "rare"])
def test_the_fit_is_the_optimum_under_perfect_separation(least, regressions):
    X, _ = easy_outcome([0.5], n=500)
    y = X.sum(axis="columns") >= least
    assert PathClassifier(forecast="flexible").fit(X, y).score(X, y) == 1
    assert_at_optimum(*regressions)


@pytest.mark.filterwarnings("ignore:The correlations? ")
def test_a_rare_class_is_forecast_as_well_as_by_a_logistic_regression():
    train, (X, y) = easy_outcome([0.964]), easy_outcome([0.964], seed=1)
    ours = PathClassifier(forecast="flexible").fit(*train).predict_proba(X)
    assert log_loss(y, ours) < 1.02 * log_loss(y, LogisticRegression().fit(*train).predict_proba(X))


@pytest.mark.filterwarnings("ignore:The correlation")
def test_it_converges_where_full_newton_steps_diverge():
    assert (
        PathClassifier(forecast="flexible").fit(*easy_outcome([0.98], 5000, noise=0.1)).n_iter_ < 20
    )


def test_a_fit_that_does_not_converge_warns_and_its_remedy_works(monkeypatch):
    monkeypatch.setattr(regression, "_MAX_ROUNDS", 2)
    X, y = easy_outcome([0.9], n=300)
    with pytest.warns(ConvergenceWarning, match='not converge in 2 iterations.*forecast="paths"'):
        assert PathClassifier(forecast="flexible").fit(X, y).n_iter_ == 2
    PathClassifier(forecast="paths").fit(X, y)


@pytest.mark.parametrize("Estimator", [PathClassifier, PathRegressor])
def test_n_iter_counts_the_newton_steps_or_the_iterations_of_the_weights(Estimator, regressions):
    X, y = easy_outcome([0.3, 0.7], n=300)
    assert Estimator(forecast="flexible").fit(X, y).n_iter_ == regressions[0][-1].n_iter > 2
    by_paths = Estimator().fit(X, y)
    assert by_paths.n_iter_ == by_paths.estimator_.n_iter_


@pytest.mark.filterwarnings("ignore:The correlation")
def test_huge_counts_still_converge():
    X, y = easy_outcome([0.9], n=30, noise=1)
    assert PathClassifier(forecast="flexible").fit(X, y, np.full(30, 10**7)).n_iter_ < 100


def with_groups(n=300):
    """A survey with two nominal columns and a two-valued one, and an outcome that they affect."""
    rng = np.random.default_rng(0)
    X = survey(n).assign(
        plan=rng.choice(list("abcd"), n, p=[0.5, 0.3, 0.15, 0.05]),
        site=rng.choice(list("abc"), n),
        sex=rng.choice(["f", "m"], n, p=[0.1, 0.9]),
    )
    return X, X["b1"] + 2.0 * (X["plan"] == "a") + (X["sex"] == "f") + rng.standard_normal(n)


def model_with_groups(**options):
    paths = {"B": ["A", "plan"], "C": ["B", "plan", "site", "sex"]}
    categories = {"plan": "nominal", "site": "nominal"}
    return OrdinalPLSPathModel(paths, BLOCKS, categories=categories, **options)


RENAMED = {"plan": {"a": "z"}, "site": {"c": "A0"}, "sex": {"f": "w"}}


@pytest.mark.parametrize("forecast", ["paths", "flexible"])
@pytest.mark.parametrize(
    ("share_missing", "options"),
    [
        (0, {}),
        (0.2, {"correlation": "pearson"}),
        pytest.param(0.2, {"interactions": {"C": [("B", "plan")]}}, marks=pytest.mark.slow),
    ],
)
def test_renaming_levels_changes_no_probability(forecast, share_missing, options):
    X, z = with_groups()
    X = with_missing(X, share_missing)
    classifier = PathClassifier(model_with_groups(**options), forecast=forecast)
    close(*(classifier.fit(T, z > 4.5).predict_proba(T) for T in (X, X.replace(RENAMED))))


@pytest.mark.slow
def test_reordering_levels_changes_no_expected_value():
    X, z = with_groups()
    reordered = X.assign(plan=pd.Categorical(X["plan"], list("dbac"), ordered=True))
    regressor = PathRegressor(model_with_groups(), forecast="flexible")
    close(*(regressor.fit(T, z).predict(T) for T in (X, reordered)))


def test_each_level_has_its_centred_indicator_as_a_term(regressions):
    X, z = with_groups()
    PathRegressor(model_with_groups(), forecast="flexible").fit(X, z)
    ((x, _, groups, _),) = regressions
    dummies = pd.get_dummies(X[["plan", "site"]], dtype=float)
    close(sorted(x[groups == 2].tolist()), sorted((dummies - dummies.mean()).T.to_numpy().tolist()))


def test_an_interaction_with_a_nominal_column_gives_each_level_its_slope():
    X, _ = with_groups(1000)
    mean = (X[BLOCKS["B"]].mean(axis="columns") - 3) * X["site"].map({"a": 1, "b": 0, "c": -1})
    y = mean + 0.5 * np.random.default_rng(1).standard_normal(1000)
    model = model_with_groups(interactions={"C": [("B", "site")]}, correlation="pearson")
    assert (PathRegressor(model, forecast="flexible").fit(X, y).predict(X) - mean).std() < 0.1
