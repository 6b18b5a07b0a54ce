"""what_if, against plain formulas and against interventions on simulated respondents."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PATHS, as_items, blocks_of, close, cut, cuts_of, survey
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, plot, what_if

DATA = survey(400)
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS, consistent="stable")
FEW = {"n_resamples": 10, "random_state": 0}


def respondents(more_a=0.0, more_w=0.0, arm=None, n=8000):
    """The same people, whatever is changed. A, W and their arm lead to M, and M to Y."""
    rng = np.random.default_rng(0)
    a, w, first, second = rng.standard_normal((4, n)) + np.c_[[more_a, more_w, 0, 0]]
    arms = rng.integers(3, size=n)
    arms = arms if arm is None else np.full(n, arm)
    m = 0.45 * a + 0.3 * w + 0.3 * a * w + 0.4 * (arms - 1) + 0.715 * first
    items = as_items({"A": a, "W": w, "M": m, "Y": 0.6 * m + 0.8 * second}, rng)
    return cut(items + 0.8).assign(arm=np.array(["none", "paid", "sent"])[arms])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "done"),
    [
        ({"A": 0.5}, {"more_a": 0.5}),
        ({"A": -0.5, "W": 0.7}, {"more_a": -0.5, "more_w": 0.7}),
        ({"arm": "sent"}, {"arm": 2}),
        ({"arm": "none", "A": 0.3}, {"arm": 0, "more_a": 0.3}),
    ],
)
def test_shares_equal_those_of_a_simulated_intervention(changes, done):
    options = {"interactions": {"M": ["A:W"]}, "categories": {"arm": "nominal"}}
    paths = {"M": ["A", "W", "arm"], "Y": "M"}
    model = OrdinalPLSPathModel(paths, blocks_of("AWMY"), consistent="stable", **options)
    result = what_if(model, respondents(), changes, n_resamples=2, random_state=0)
    before, after = (respondents(n=100_000, **how).drop(columns="arm") for how in ({}, done))
    shares = [data.apply(pd.Series.value_counts).unstack() / len(data) for data in (before, after)]
    close(result.answers["change"], (shares[1] - shares[0])[result.answers.index], 0.01)
    close(result.indicators["change"], (after - before).mean()[result.indicators.index], 0.03)


def test_a_linear_model_gives_the_total_effects_with_the_bootstraps_intervals(Model):
    model = Model(PATHS, BLOCKS)
    weights = np.linspace(0.5, 2, 400)
    options = {"n_resamples": 40, "random_state": 0, "sample_weight": weights}
    result = what_if(model, DATA, {"B": 0.5}, confidence_level=0.9, **options)
    effect = bootstrap(model, DATA, confidence_level=0.9, **options).summary().paths.loc["B", "C"]
    close(result.latents.loc["C"], 0.5 * effect[["estimate", "ci_lower", "ci_upper"]])
    close(result.latents.loc[["A", "B"]], [[0] * 3, [0.5] * 3])
    close(result.indicators["before"], np.average(DATA, weights=weights, axis=0))
    assert "a1" not in str(result)
    assert any("causal" in note for note in result.notes)
    assert not hasattr(model, "path_coef_")


def test_an_items_underlying_value_moves_by_its_loading():
    result = what_if(MODEL, DATA, {"A": -0.4}, **FEW)
    model = OrdinalPLSPathModel(**MODEL.get_params()).fit(DATA)
    paths = model.path_coef_
    move = -0.4 * (paths.loc["C", "A"] + paths.loc["C", "B"] * paths.loc["B", "A"])
    cuts = cuts_of(DATA["c1"])
    after = np.diff(stats.norm.cdf(cuts - model.loadings_.loc["c1", "C"] * move))
    close(result.answers.loc["c1", "after"], after)
    close(result.answers.loc["c1", "before"], DATA["c1"].value_counts().sort_index() / 400)
    close(result.indicators.loc["c1", "after"], after @ np.arange(1, 6))


def test_points_raise_the_mean_answer_with_reversed_items_mirrored(Model):
    data = DATA.assign(a3=6 - DATA["a3"])
    result = what_if(Model(PATHS, BLOCKS), data, {"A": 0.5}, unit="points", **FEW)
    close(result.indicators.loc[BLOCKS["A"], "change"] @ [1, 1, -1] / 3, 0.5)
    with pytest.raises(ValueError, match="cannot move by 3"):
        what_if(Model(PATHS, BLOCKS), data, {"A": 3}, unit="points", **FEW)


def test_pearson_correlations_have_no_shares():
    result = what_if(PLSPathModel(PATHS, BLOCKS), DATA, {"A": 1}, **FEW)
    assert result.answers.empty
    assert "answers is empty" in " ".join(result.notes)
    with pytest.raises(ValueError, match="polychoric"):
        plot.answer_shares(result, "c1")


def test_the_plot_shows_the_shares_in_the_datas_labels(figures):
    model = OrdinalPLSPathModel(PATHS, BLOCKS, categories=LABELS)
    result = what_if(model, DATA.map(lambda code: LABELS[code - 1]), {"A": 0.5}, **FEW)
    ax = plot.answer_shares(result, "c1")
    shares = 100 * result.answers.loc["c1"]
    close([bar.get_height() for bar in ax.patches], [*shares["before"], *shares["after"]])
    assert [label.get_text() for label in ax.get_xticklabels()] == LABELS
    with pytest.raises(ValueError, match="Choose one of"):
        plot.answer_shares(result, "C")


@pytest.mark.slow
def test_workers_give_the_same_intervals():
    one, two = (what_if(MODEL, DATA, {"A": 0.5}, n_jobs=n_jobs, **FEW) for n_jobs in (1, 2))
    close(one.answers, two.answers)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "changes must be a dict"),
        ({"Z": 1}, {}, "'Z'"),
        ({"A": "more"}, {}, "must be a number"),
        ({"A": np.nan}, {}, "must be a number"),
        ({"arm": 0.5}, {}, "holds groups.*'x'"),
        ({"A": 1}, {"unit": "percent"}, "unit"),
        ({"A": 1}, {"n_resamples": 0}, "n_resamples"),
    ],
)
def test_bad_input(changes, options, message):
    model = PLSPathModel(PATHS | {"B": ["A", "arm"]}, BLOCKS, categories={"arm": "nominal"})
    with pytest.raises(ValueError, match=message):
        what_if(model, DATA.assign(arm=list("xy") * 200), changes, **options)


def test_the_intervals_lie_around_the_estimate_however_few_points_a_resample_has(monkeypatch):
    model = OrdinalPLSPathModel({"M": ["A", "W"]}, blocks_of("AWM"), interactions={"M": ["A:W"]})
    data = respondents(n=2000)
    monkeypatch.setattr("skopls._analyses.what_if.analysis._FOR_A_RESAMPLE", 1)
    answers = what_if(model, data, {"A": 1}, n_resamples=40, random_state=0).answers.loc["m4"]
    assert answers["change"].between(answers["ci_lower"], answers["ci_upper"]).all()
