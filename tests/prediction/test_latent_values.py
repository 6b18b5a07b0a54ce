"""Each respondent's latent variables: categories, intervals, draws and indexes from 0 to 100."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PATHS,
    as_items,
    blocks_of,
    close,
    cut,
    cuts_of,
    survey,
    underlying,
    with_missing,
)
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, importance_performance
from skopls._predictions import latent_values

DATA = survey(400)


def moderated(n=4000, shift=0.0):
    """Answers, and the latent variables behind them."""
    rng = np.random.default_rng(1)
    a, w, noise = rng.standard_normal((3, n))
    truth = pd.DataFrame({"A": a, "W": w, "Y": 0.5 * a + 0.3 * w + 0.3 * a * w + 0.755 * noise})
    return cut(as_items(dict(truth.items()), rng) + shift), truth


def by_quadrature(model, latent, answers):
    """The factor's posterior on a grid: its prior times each answer's probability."""
    grid = np.linspace(-6, 6, 4001)
    density = stats.norm.pdf(grid)
    for item in answers[BLOCKS[latent]].dropna().index:
        loading = model.loadings_.loc[item, latent]
        cuts = cuts_of(DATA[item])
        ends = cuts[int(answers[item]) - 1 : int(answers[item]) + 1, None]
        density *= np.diff(stats.norm.cdf(ends, loading * grid, np.sqrt(1 - loading**2)), axis=0)[0]
    return grid, density / density.sum()


def test_intervals_and_probabilities_equal_the_factor_models_integral():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, consistent=True, category_rule="latent").fit(DATA)
    rows = with_missing(DATA[:25], 0.15)
    intervals = model.score_intervals(rows, 0.9)["B"]
    chances = model.predict_proba(rows)["B"]
    for row, answers in rows.iterrows():
        grid, density = by_quadrature(model, "B", answers)
        mean = density @ grid
        ends = grid[np.searchsorted(density.cumsum(), [0.05, 0.95])]
        close(intervals.iloc[row, :2], [mean, np.sqrt(density @ (grid - mean) ** 2)], 0.01)
        close(intervals.iloc[row, 2:], ends, 0.08)  # The posterior is skewed at a scale's end.
        category = np.searchsorted(model.latent_thresholds_["B"], grid)
        close(chances.loc[row], np.bincount(category, density), 0.015)
    close(model.predict(rows, as_frame=True)["B"].astype(int), chances.idxmax(axis="columns"))


def test_continuous_items_give_the_regression_factor_scores():
    data = underlying(400)
    model = PLSPathModel(PATHS, BLOCKS, consistent=True).fit(data)
    loadings = model.loadings_.loc[BLOCKS["B"], "B"].to_numpy()
    precision = 1 + (loadings**2 / (1 - loadings**2)).sum()
    z = stats.zscore(data[BLOCKS["B"]].to_numpy(), ddof=1)
    intervals = model.score_intervals(data)["B"]
    close(intervals["estimate"], z @ (loadings / (1 - loadings**2)) / precision)
    close(intervals["ci_upper"] - intervals["estimate"], [1.959964 / precision**0.5] * 400, 1e-6)


def test_without_the_correction_the_latent_variable_is_the_composite():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, category_rule="posterior").fit(DATA)
    expected = model.predict_proba(DATA)
    close(model.set_params(category_rule="latent").predict_proba(DATA), expected)
    linear = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    close(linear.score_intervals(DATA).xs("estimate", axis=1, level=1), linear.transform(DATA))
    close(linear.plausible_values(DATA, 2, 0).loc[1], linear.transform(DATA), 1e-4)


@pytest.mark.parametrize("shift", [0, 1.3])
def test_confidence_coverage_and_draws_match_the_truth(shift):
    data, truth = moderated(shift=shift)
    options = {"interactions": {"Y": ["A:W"]}, "consistent": "stable", "category_rule": "latent"}
    model = OrdinalPLSPathModel({"Y": ["A", "W"]}, blocks_of("AWY"), **options).fit(data)
    chances = model.predict_proba(data)["A"].to_numpy()
    is_right = chances.argmax(axis=1) == np.searchsorted(model.latent_thresholds_["A"], truth["A"])
    close(chances.max(axis=1).mean(), is_right.mean(), 0.02)
    interval = model.score_intervals(data, 0.9)["A"]
    close(truth["A"].between(interval["ci_lower"], interval["ci_upper"]).mean(), 0.9, 0.02)
    draws = model.plausible_values(data, 4, random_state=0)
    close(draws.corr(), truth.corr(), 0.03)
    close(draws.prod(axis="columns").mean(), 0.3, 0.06)


@pytest.mark.slow
@pytest.mark.parametrize("syntax", ["H =~ D + E + F", "H <~ D + E + F"])
def test_draws_of_a_higher_order_latent_variable_have_the_models_correlations(Model, syntax):
    rng = np.random.default_rng(0)
    h = rng.standard_normal(2000)
    latents = {name: 0.8 * h + 0.6 * rng.standard_normal(2000) for name in "DEFY"}
    data = with_missing(cut(as_items(latents, rng)), 0.05)
    lines = [f"{name} =~ {' + '.join(items)}" for name, items in blocks_of("DEFY").items()]
    model = Model.from_syntax("\n".join([*lines, syntax, "Y ~ H"]), consistent=True).fit(data)
    draws = model.plausible_values(data, 5, random_state=0)
    close(draws.std(), np.ones(5), 0.03)
    close(draws.corr().loc["H", "Y"], model.path_coef_.loc["Y", "H"], 0.02)
    interval = model.score_intervals(data, 0.9)["H"]
    if "=~" in syntax:
        close(pd.Series(h).between(interval["ci_lower"], interval["ci_upper"]).mean(), 0.9, 0.02)


@pytest.fixture
def drawn(monkeypatch):
    """A model with controls, its data with labelled rows, and draws made in several chunks."""
    data = DATA.assign(arm=np.array(list("xyz"))[np.arange(400) % 3], age=underlying(400, 1)["a1"])
    data.index = pd.MultiIndex.from_product([["spring", "fall"], range(200)], names=["wave", "id"])
    paths = {"C": ["B", "arm", "age", "a1"]}
    blocks = {name: BLOCKS[name] for name in "BC"}
    options = {"categories": {"arm": "nominal"}, "consistent": "stable"}
    model = OrdinalPLSPathModel(paths, blocks, **options).fit(data)
    monkeypatch.setattr(latent_values, "MEMORY", 5000)
    return model, data, model.plausible_values(data, 3, random_state=0)


def test_draws_keep_the_rows_labels(drawn):
    _, data, draws = drawn
    assert draws.index.names == ["draw", "wave", "id"]
    assert draws.loc[2].index.equals(data.index)


def test_draws_follow_the_seed(drawn):
    model, data, draws = drawn
    assert draws.equals(model.plausible_values(data, 3, random_state=0))


def test_draws_keep_what_the_answers_fix(drawn):
    model, data, draws = drawn
    scores = pd.DataFrame(model.transform(data), data.index, model.latent_names_)
    close(draws.loc[1, ["arm", "age"]], scores[["arm", "age"]], 1e-4)
    close(np.searchsorted(cuts_of(data["a1"]), draws["a1"].loc[1]), data["a1"])


@pytest.fixture
def indexed(Model):
    """A model, its data with one reversed item, and their indexes."""
    data = DATA.assign(b4=6 - DATA["b4"])
    model = Model(PATHS, BLOCKS).fit(data)
    return model, data, model.performance(data)


def test_the_mean_index_is_the_performance_of_the_map(indexed):
    model, data, indexes = indexed
    drivers = importance_performance(model, data, "C")
    close(indexes.mean()[drivers.latents.index], drivers.latents["performance"])


def test_the_index_is_the_weighted_answer(indexed):
    model, data, indexes = indexed
    weights = model.weights_.loc[BLOCKS["B"], "B"].abs() / data[BLOCKS["B"]].std()
    close(indexes["B"], 25 * (DATA[BLOCKS["B"]] - 1) @ weights / weights.sum())


def test_a_rows_index_does_not_depend_on_its_wave(indexed):
    model, data, indexes = indexed
    happy = data[indexes["B"] > 70]
    close(model.performance(happy), indexes.loc[happy.index])


def test_missing_answers_leave_the_mean_index(indexed):
    model, data, indexes = indexed
    filled = model.performance(with_missing(data, 0.1))["B"].dropna()
    assert filled.between(0, 100).all()
    close(filled.mean(), indexes["B"].mean(), 0.5)


def test_an_index_that_leaves_its_scale_draws_a_warning():
    data = DATA.assign(c1=DATA["b1"] - 0.4 * DATA["b2"] + underlying(400, 1)["a1"])
    blocks = {"B": ["b1", "b2"], "C": ["c1"]}
    model = PLSPathModel({"C": "B"}, blocks, modes={"B": "B"}).fit(data)
    with pytest.warns(UserWarning, match="indexes of 'B' lie outside"):
        assert model.performance(data)["B"].max() > 100
    assert model.set_params(modes="equal").fit(data).performance(data)["B"].max() == 100


@pytest.mark.parametrize(
    "method", ["transform", "predict", "predict_proba", "score_intervals", "performance"]
)
def test_an_absent_block_is_unanswered(method):
    model = OrdinalPLSPathModel(PATHS, BLOCKS).fit(DATA)
    call = getattr(model, method)
    with pytest.warns(UserWarning, match="no column of 'C'") as caught:
        without = call(DATA.drop(columns=BLOCKS["C"]))
    assert caught[0].filename == __file__ or method == "transform"
    close(without, call(DATA.assign(c1=np.nan, c2=np.nan)))
    with pytest.raises(ValueError, match="c2"):
        call(DATA.drop(columns="c2"))


def test_an_absent_block_is_drawn_from_the_others():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, consistent=True).fit(DATA)
    with pytest.warns(UserWarning, match="no column of 'C'"):
        draws = model.plausible_values(DATA.drop(columns=BLOCKS["C"]), random_state=0)
    close(draws.corr(), model.latent_correlation_, 0.03)


def test_refusals():
    small = survey(40, 1)
    with pytest.warns(UserWarning, match="inadmissible"):
        inadmissible = PLSPathModel(PATHS, BLOCKS, consistent=True).fit(small)
    with pytest.raises(ValueError, match=r"no distribution.*stable"):
        inadmissible.plausible_values(small)
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    with pytest.raises(ValueError, match="n_draws"):
        model.plausible_values(DATA, 0)
    with pytest.raises(ValueError, match="fewer draws"):
        model.plausible_values(DATA, 10**6)
    with pytest.raises(ValueError, match="confidence_level"):
        model.score_intervals(DATA, 95)
