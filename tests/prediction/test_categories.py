import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, CUTS, PATHS, close, cut, places, survey, underlying
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._core.prediction.posterior import in_box

INF = np.inf


def test_the_papers_rules_written_plainly():
    data = survey(60, seed=4)
    model = OrdinalPLSPathModel(None, {"B": BLOCKS["B"]}).fit(data)
    weights = model.weights_["B"].to_numpy()
    cuts = np.array([[-4, *t, 4] for t in model.correlation_estimator_.thresholds_]).clip(-4, 4)
    borders, answers = weights @ cuts, data[BLOCKS["B"]].to_numpy()
    close(model.latent_thresholds_["B"], borders[1:-1])
    lower, upper = (cuts[range(4), answers - step] @ weights for step in (1, 0))
    overlap = np.diff(stats.norm.cdf(np.clip(borders, lower[:, None], upper[:, None])))
    close(model.predict_proba(data), overlap / overlap.sum(axis=1, keepdims=True), 1e-7)
    expected = {
        "mode": overlap.argmax(axis=1) + 1,
        "median": np.searchsorted(borders, stats.truncnorm.median(lower, upper)),
        "mean": np.searchsorted(borders, stats.truncnorm.mean(lower, upper)),
    }
    for rule, categories in expected.items():
        close(model.set_params(category_rule=rule).predict(data)[:, 0], categories, 0)
    with pytest.raises(ValueError, match="category_rule"):
        model.set_params(category_rule="max").fit(data)


def test_pls_rounds_the_weighted_mean():
    data = survey()
    model = PLSPathModel(PATHS, BLOCKS).fit(data)
    close(model.predict(data), (data @ model.normalized_weights_).round(), 0)
    assert not hasattr(model, "predict_proba")


@pytest.mark.slow
@pytest.mark.parametrize("loading", [0.5, 0.8, 0.95])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([0.0] * 4, [INF, INF, INF, INF]),
        ([-0.4, 0.4, -INF, -INF], [0.4, 1.2, INF, 0.2]),
        ([-INF, -INF, -1.2, 0.4], [-0.4, 0.4, -0.4, INF]),
        ([0.3, -INF, 0.4, -INF], [0.3, 0.4, 1.2, INF]),  # A continuous item and a gap.
    ],
)
def test_posterior_moments_against_rejection_sampling(loading, lower, upper):
    loadings, lower, upper = loading * np.array([1, 0.9, 1, -0.8]), np.array(lower), np.array(upper)
    matrix = np.where(np.eye(4), 1, np.outer(loadings, loadings))
    weights = loadings / (loadings @ matrix @ loadings) ** 0.5
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(4), matrix, 500_000)
    if lower[0] == upper[0]:
        draws += np.outer(lower[0] - draws[:, 0], matrix[0])
        draws[:, 0] = lower[0]
    draws = draws[((lower <= draws) & (draws <= upper)).all(axis=1)]
    means, variance = in_box(matrix, lower[:, None], upper[:, None], weights)
    assert len(draws) > 1000
    close(means[:, 0], draws.mean(axis=0), 0.02)
    close(variance[0], (draws @ weights).var(), 0.02)


@pytest.mark.parametrize("cuts", [CUTS, [0.2, 0.9, 1.6], [-1.5, -1, -0.5, 0, 0.5, 1]])
@pytest.mark.parametrize("loading", [0.6, 0.85])
def test_the_posterior_rule_is_the_most_accurate(cuts, loading):
    values = underlying(4000, loading=loading)
    data = cut(values, cuts)
    model = OrdinalPLSPathModel(PATHS, BLOCKS).fit(data)
    truth = np.searchsorted(model.latent_thresholds_["B"], (values @ model.weights_)["B"])
    hits = {"rounded": places(PLSPathModel(PATHS, BLOCKS).fit(data), data)[:, 1] == truth}
    brier = {}
    for rule in ("mode", "median", "mean", "posterior"):
        hits[rule] = places(model.set_params(category_rule=rule), data)[:, 1] == truth
        chances = model.predict_proba(data)["B"].to_numpy()
        brier[rule] = ((chances - np.eye(len(cuts) + 1)[truth]) ** 2).sum(axis=1).mean()
    for hit in hits.values():
        gain = pd.Series(hits["posterior"] * 1 - hit)
        assert gain.mean() >= -2 * gain.sem()
    assert brier["posterior"] < brier["mode"]
    close(chances.max(axis=1).mean(), hits["posterior"].mean(), 0.02)


def test_posterior_probabilities_with_missing_are_calibrated():
    values = underlying(6000)
    data = cut(values)
    model = OrdinalPLSPathModel(PATHS, BLOCKS, category_rule="posterior").fit(data)
    truth = np.searchsorted(model.latent_thresholds_["B"], (values @ model.weights_)["B"])
    chances = model.predict_proba(data.assign(b1=np.nan, b4=np.nan))["B"].to_numpy()
    close(chances.max(axis=1).mean(), np.mean(chances.argmax(axis=1) == truth), 0.02)
