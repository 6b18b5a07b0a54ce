"""consistent="stable": its formulas, its bounds, its notes, and that it goes everywhere."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    CUTS,
    PATHS,
    as_items,
    blocks_of,
    close,
    cut,
    rows_drawn,
    survey,
    underlying,
    with_missing,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh
from scipy.optimize import least_squares
from sklearn.base import clone

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    bootstrap,
    compare,
    fit_test,
    importance_performance,
    multigroup,
)
from skopls.datasets import load_mobile_phone, make_survey

LOADINGS = {"A": [0.8, 0.7, 0.6], "B": [0.9, 0.5, 0.7, 0.6], "C": [0.85, 0.6]}
LATENTS = np.array([[1, 0.5, 0.55], [0.5, 1, 0.5], [0.55, 0.5, 1]])  # Paths of 0.5, 0.4 and 0.3.
ITEMS = [item for block in BLOCKS.values() for item in block]
OWNER = np.repeat([0, 1, 2], [3, 4, 2])
FIGURES = ("path_coef_", "loadings_", "weights_")


def stable(Model=PLSPathModel, paths=PATHS, blocks=BLOCKS, **options):
    return Model(paths, blocks, consistent="stable", **options)


def population(latents=LATENTS, **changes):
    """Return the items' matrix, with changes such as a1_a2=0.9."""
    loadings = np.concatenate(list(LOADINGS.values()))
    matrix = np.outer(loadings, loadings) * latents[np.ix_(OWNER, OWNER)]
    np.fill_diagonal(matrix, 1)
    matrix = pd.DataFrame(matrix, ITEMS, ITEMS)
    for pair, value in changes.items():
        one, other = pair.split("_")
        matrix.loc[one, other] = matrix.loc[other, one] = value
    return matrix


def noted(model, words):
    return [note for note in model.summary().notes if words in note]


def plain_loadings(block):
    above = np.triu_indices(len(block), 1)
    return least_squares(
        lambda loadings: (block - np.outer(loadings, loadings))[above],
        np.full(len(block), 0.7),
        bounds=(-0.99, 0.99),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
    ).x


@pytest.mark.parametrize("options", [{}, {"scheme": "path"}, {"modes": {"A": "equal"}}])
def test_the_population_gives_the_truth(options):
    model = stable(**options).fit_correlation(population(), 10**12)
    close(model.path_coef_.to_numpy()[[1, 2, 2], [0, 0, 1]], [0.5, 0.4, 0.3], 1e-6)
    close(model.loadings_.sum(axis=1), np.concatenate(list(LOADINGS.values())), 1e-6)
    assert not any("cannot tell" in note or "One factor" in note for note in model.summary().notes)


def test_covariances_give_the_weights_of_mode_a():
    std = np.linspace(0.5, 3, 9)
    covariance = population() * np.outer(std, std)
    model = stable(scale=False).fit_correlation(covariance, 10**12)
    usual = PLSPathModel(PATHS, BLOCKS, scale=False, consistent=True)
    usual.fit_correlation(covariance, 10**12)
    for name in FIGURES:
        close(getattr(model, name), getattr(usual, name), 1e-6)


@pytest.mark.parametrize("between", [0.5, 1.0])
def test_against_the_plain_formulas(between):
    rng = np.random.default_rng(3)
    a, b, c = rng.standard_normal((3, 40))
    data = as_items({"A": a, "B": between * a + np.sqrt(1 - between**2) * b, "C": c}, rng)
    model = stable(blocks=blocks_of("ABC")).fit(data)

    matrix = data.corr().to_numpy()
    weights = np.zeros((12, 3))
    loadings = np.zeros((12, 3))
    for latent, own in enumerate(np.split(np.arange(12), 3)):
        block = matrix[np.ix_(own, own)]
        loadings[own, latent] = fitted = plain_loadings(block)
        weights[own, latent] = fitted / np.sqrt(fitted @ block @ fitted)
    composites = weights.T @ matrix @ weights
    reliability = (weights * loadings).sum(axis=0) ** 2
    root = eigh(composites, np.diag(1 - reliability), eigvals_only=True)[0]
    share = min(1, root - 1 / 39) - 2 / 39
    latents = composites - share * np.diag(1 - reliability)
    latents /= np.sqrt(np.outer(np.diag(latents), np.diag(latents)))

    assert (root < 1) == (between == 1) == bool(noted(model, "cannot tell"))
    close(model.weights_, weights, 1e-6)
    close(model.loadings_.sum(axis=1), loadings.sum(axis=1), 1e-6)
    close(model.summary().reliability["rho_a"], reliability, 1e-6)
    close(model.path_coef_.loc["C"][:2], np.linalg.solve(latents[:2, :2], latents[2, :2]), 1e-5)
    if root < 1:
        assert "apart: 'A', 'B'. " in noted(model, f"stopped at {share:.0%}")[0]


@pytest.mark.parametrize(
    ("with_neighbours", "expected"),
    [(0.3, [0.99, 0.51 / 0.99]), (-0.3, [np.sqrt(0.51)] * 2)],
    ids=["a wide ratio is clipped", "a contradicting one is dropped"],
)
def test_two_items(with_neighbours, expected):
    matrix = population()
    matrix.loc["c2", ITEMS[:7]] *= with_neighbours
    matrix.loc[ITEMS[:7], "c2"] *= with_neighbours
    model = stable().fit_correlation(matrix, 500)
    close(model.loadings_.loc[["c1", "c2"], "C"], expected)
    weights = model.weights_.loc[["c1", "c2"], "C"]
    close(weights["c1"] / weights["c2"], expected[0] / expected[1])


def test_a_capped_loading_is_noted():
    matrix = population(a1_a2=0.7, a1_a3=0.7, a2_a3=0.3)
    model = stable().fit_correlation(matrix, 500)
    close(model.loadings_.loc[BLOCKS["A"], "A"], plain_loadings(matrix.to_numpy()[:3, :3]), 1e-6)
    assert "'a1' was capped at 0.99" in noted(model, "capped")[0]
    with pytest.warns(UserWarning, match='inadmissible.*consistent="stable"'):
        PLSPathModel(PATHS, BLOCKS, consistent=True).fit_correlation(population(c1_c2=0.99), 500)


def test_a_block_of_two_factors_is_noted():
    across = dict.fromkeys(["b1_b3", "b1_b4", "b2_b3", "b2_b4"], 0.2)
    model = stable().fit_correlation(population(b1_b2=0.6, b3_b4=0.6, **across), 300)
    assert "within B (by" in noted(model, "One factor misses")[0]
    assert model.admissible_


@pytest.mark.parametrize("item", ["a3", "b4", "c2"])
def test_an_item_that_loads_on_nothing_is_noted(Model, item):
    data = survey(1000)
    data[item] = np.random.default_rng(0).permutation(data[item])
    model = stable(Model).fit(data)
    assert repr(item) in noted(model, "Almost nothing")[0]
    assert model.admissible_
    assert np.isfinite(model.path_coef_).all(axis=None)


def test_items_with_nothing_in_common():
    model = stable().fit_correlation(pd.DataFrame(np.eye(9), ITEMS, ITEMS), 100)
    close(model.path_coef_, 0)
    assert "'A', 'B', 'C'" in noted(model, "next to nothing")[0]


def test_reversing_items_changes_only_their_signs(Model):
    data = survey(80)
    model = stable(Model).fit(data)
    flipped = ["a2", "b3", "c2"]
    other = stable(Model).fit(data.assign(**{item: 6 - data[item] for item in flipped}))
    close(other.path_coef_, model.path_coef_, 1e-7)
    close(other.loadings_.loc[flipped], -model.loadings_.loc[flipped], 1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")  # Noise in so few rows draws other warnings.
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0, 3), st.booleans())
def test_any_data_are_admissible(seed, common, higher):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((25, 9)) + common * rng.standard_normal((25, 1)))
    model = stable(paths={"C": "H"}, blocks=BLOCKS | {"H": ["A", "B"]}) if higher else stable()
    result = bootstrap(model, data.set_axis(ITEMS, axis=1), n_resamples=20, random_state=0)
    assert result.n_inadmissible == 0
    assert np.nanmax(np.abs(result.draws["loadings"])) <= 0.99 + 1e-12


@pytest.mark.slow
def test_a_resample_is_a_fit(Model):
    data = with_missing(survey(90), 0.03)
    result = bootstrap(stable(Model), data, n_resamples=3, method="bca", random_state=0)
    close(result.paths["estimate"], stable(Model).fit(data).summary().paths["estimate"])
    for number, draw in result.draws["paths"].iterrows():
        drawn = data.iloc[rows_drawn(0, number, 90)]
        close(draw, stable(Model).fit(drawn).summary().paths["estimate"], 1e-6)
    counts = 1 + np.arange(90) % 3
    repeated = stable(Model).fit(data.loc[data.index.repeat(counts)])
    close(stable(Model).fit(data, sample_weight=counts).path_coef_, repeated.path_coef_, 1e-7)


def test_a_nominal_column_counts_once_in_the_correction():
    data = underlying(60).assign(g=np.arange(60) % 5)
    blocks = {name: BLOCKS[name] for name in "AB"}
    model = stable(paths={"B": ["A", "g"]}, blocks=blocks, categories={"g": "nominal"}).fit(data)
    scores = np.corrcoef(model.transform(data).T)
    reliability = model.summary().reliability["rho_a"][["A", "B"]]
    share = 1 - (3 - 1) / 59  # Three predictors and outcomes, and not six.
    quality = np.sqrt(1 - share * (1 - reliability))
    close(model.latent_correlation_.loc["A", "B"], scores[0, 1] / quality.prod())


@pytest.mark.slow
def test_the_mobile_phone_survey():
    mobi = load_mobile_phone()
    model = stable(OrdinalPLSPathModel, mobi.path_matrix, mobi.blocks)
    result = bootstrap(model, mobi.data, n_resamples=100, random_state=0)
    assert result.n_inadmissible == result.n_failed == 0
    assert result.paths["std_error"].max() < 0.35
    assert "cannot tell" in str(result)
    summary = result.summary()
    assert "Fuller (1987)" in summary.methods
    assert str(summary).startswith("Stable consistent ordinal PLS")


def test_higher_order_interaction_and_groups_reach_the_truth():
    rng = np.random.default_rng(0)
    h, w, *noise = rng.standard_normal((6, 20_000))
    region = rng.integers(3, size=20_000)
    latents = {name: 0.8 * h + 0.6 * own for name, own in zip("DEF", noise, strict=False)}
    y = 0.5 * h + 0.3 * w + 0.2 * h * w + 0.3 * (region - 1) + np.sqrt(0.56) * noise[3]
    data = as_items(latents | {"W": w, "Y": y}, rng).assign(region=region)
    model = stable(
        paths={"Y": ["H", "W", "region"]},
        blocks=blocks_of("DEFWY") | {"H": list("DEF")},
        interactions={"Y": [("H", "W")]},
        categories={"region": "nominal"},
    ).fit(data)
    close(model.summary().paths["estimate"], [0.3, 0.5, np.sqrt(0.06), 0.2], 0.02)
    close(model.summary().outer.loc["H", "loading"], 0.8, 0.02)


def large_survey():
    rng = np.random.default_rng(1)
    a, b, c = rng.multivariate_normal(np.zeros(3), LATENTS, 1500).T
    return cut(as_items({"A": a, "B": b, "C": c}, rng))


@pytest.mark.slow
def test_in_a_large_sample_it_agrees_with_plsc(Model):
    data = large_survey()
    options = {"blocks": blocks_of("ABC"), "interactions": {"C": [("A", "B")]}}
    models = [stable(Model, **options), Model(PATHS, consistent=True, **options)]
    new, usual = (model.fit(data) for model in models)
    close(new.summary().paths["estimate"], usual.summary().paths["estimate"], 0.01)
    close(new.score(data), usual.score(data), 0.005)
    assert (new.predict(data) == usual.predict(data)).mean() > 0.95
    close(*(importance_performance(m, data, "C").latents["importance"] for m in models), 0.015)


@pytest.mark.slow
def test_the_test_of_fit_keeps_a_true_model(Model):
    result = fit_test(
        stable(Model, blocks=blocks_of("ABC")), large_survey(), n_resamples=20, random_state=0
    )
    assert result.table["p_value"].min() > 0.05


@pytest.mark.slow
def test_a_group_has_the_paths_of_its_own_fit(Model):
    linear, data = stable(Model, blocks=blocks_of("ABC")), large_survey()
    half = np.arange(1500) % 2
    groups = multigroup(linear, data, half, n_permutations=20, n_resamples=20, random_state=0)
    close(groups.paths[0], clone(linear).fit(data[half == 0]).summary().paths["estimate"])


@pytest.mark.slow
def test_its_forecasts_beat_the_training_mean(Model):
    models = {"stable": stable(Model, blocks=blocks_of("ABC"))}
    assert compare(models, large_survey(), cv=2, random_state=0).cvpat["difference"].iloc[0] < 0


def test_other_words_are_refused():
    with pytest.raises(ValueError, match="False, True, 'stable'; got 'yes'"):
        PLSPathModel(PATHS, BLOCKS, consistent="yes").fit(survey())


def test_an_interaction_that_explains_too_much_is_told():
    model = stable(OrdinalPLSPathModel, interactions={"C": [("A", "B")]})
    with pytest.warns(UserWarning, match="inadmissible: it has an R2 above 1 for 'C'"):
        model.fit(cut(underlying(60, 1, 0.6)))
    assert not model.admissible_
    with pytest.warns(UserWarning, match="an R2 above 1.*Use fewer interactions"):
        result = bootstrap(model, cut(underlying(60, 1, 0.6)), n_resamples=20, random_state=0)
    assert result.n_inadmissible == (result.draws["r2"] > 1).any(axis="columns").sum() > 0


def small_moderated_study(term, seed, n=100):
    paths = {"Y": {"A": 0.45, "W": 0.35, term: 0.2}}
    made = make_survey(n, path_coef=paths, loadings=[0.7] * 3, thresholds=CUTS, random_state=seed)
    return stable(paths=made.path_matrix, blocks=made.blocks, interactions=made.interactions), made


@pytest.mark.slow
@pytest.mark.parametrize("term", ["A:W", "A:A"])
def test_a_corrected_interaction_of_numbers_is_bounded(term):
    for seed in range(6):
        model, made = small_moderated_study(term, seed)
        result = bootstrap(model, made.data, n_resamples=200, random_state=0)
        assert result.n_failed == result.n_inadmissible == 0
        assert result.paths["std_error"].max() < 0.3
        assert result.draws["r2"].max(axis=None) < 1


@pytest.mark.parametrize("seed", [0, 162])
def test_the_bound_of_an_interaction_against_the_plain_formula(seed):
    model, made = small_moderated_study("A:W", seed, n=60)
    model.fit(made.data)
    names = ["A", "W", "Y"]
    scores = pd.DataFrame(model.transform(made.data), columns=model.latent_names_)[names]
    latents = model.latent_correlation_.loc[names, names].to_numpy()
    ratio = scores.corr().to_numpy() / latents  # The product of two qualities.
    quality = np.sqrt(
        [ratio[0, 1] * ratio[0, 2] / ratio[1, 2], ratio[0, 1] * ratio[1, 2] / ratio[0, 2]]
    )
    quality = np.append(quality, ratio[0, 2] / quality[0])
    h = (scores / scores.std(ddof=0) / quality).to_numpy().T
    error = quality**-2 - 1

    unit = np.sqrt(59 / 60)
    product = h[0] * h[1]
    with_latents = (h * product).mean(axis=1) * unit
    observed = product.var() * unit**2
    corrected = (
        ((h[0] ** 2 - error[0]) * (h[1] ** 2 - error[1])).mean() - product.mean() ** 2
    ) * unit**2
    root = (observed - with_latents @ np.linalg.solve(latents, with_latents)) / (
        observed - corrected
    )
    share = min(1, root - 7 / 59) - 3 * 7 / 59
    variance = observed - share * (observed - corrected)
    among = np.block([[latents[:2, :2], with_latents[:2, None]], [with_latents[:2], variance]])
    expected = np.linalg.solve(among, [*latents[2, :2], with_latents[2]])
    close(model.summary().paths["estimate"], expected, 1e-8)
    assert bool(noted(model, "corrected in full")) == (root < 1) == (seed == 162)


def test_only_those_that_overlap_are_named():
    rng = np.random.default_rng(0)
    h, *noise = rng.standard_normal((11, 200))
    dimensions = {name: 0.99 * h + 0.14 * e for name, e in zip("DEFGIJKL", noise, strict=False)}
    outcomes = {"Y": 0.6 * h + 0.8 * noise[8], "Z": 0.5 * h + 0.87 * noise[9]}
    blocks = blocks_of("DEFGIJKLYZ") | {"H": list(dimensions)}
    model = stable(paths={"Y": "H", "Z": "H"}, blocks=blocks)
    model.fit(as_items(dimensions | outcomes, rng))
    assert f"apart: {str(list(dimensions))[1:-1]}. They" in noted(model, "cannot tell")[0]
    assert not noted(model, "HTMT over")
