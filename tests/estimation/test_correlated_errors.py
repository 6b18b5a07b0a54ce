"""Correlated errors, against cSEM and against populations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_nested, close, complete, cut, reference, rows_drawn
from sklearn.base import clone

import skopls
from skopls import PLSPathModel, plot

LOADINGS = np.array([0.6, 0.7, 0.8, 0.7] * 2)
ITEMS = [f"{wave}{k}" for wave in "ab" for k in range(1, 5)]
WAVES = "A =~ a1-a4; B =~ b1-b4; B ~ A"
SAME = [(f"a{k}", f"b{k}") for k in range(1, 5)]


def population(pairs=SAME, shared=0.4):
    """The matrix of two waves with a stability of 0.5, whose pairs' errors correlate."""
    among = np.kron([[1, 0.5], [0.5, 1]], np.ones((4, 4)))
    errors = pd.DataFrame(np.eye(8), ITEMS, ITEMS)
    for first, second in pairs:
        errors.loc[first, second] = errors.loc[second, first] = shared
    error_std = np.sqrt(1 - LOADINGS**2)
    return np.outer(LOADINGS, LOADINGS) * among + np.outer(error_std, error_std) * errors


def sample(n, pairs=SAME, shared=0.4, seed=0):
    root = np.linalg.cholesky(population(pairs, shared))
    return pd.DataFrame(np.random.default_rng(seed).standard_normal((n, 8)) @ root.T, None, ITEMS)


def model_of(Model=PLSPathModel, syntax=WAVES, pairs=SAME, consistent="stable", **options):
    return Model.from_syntax(syntax, correlated_errors=pairs, consistent=consistent, **options)


def test_against_csem(corp_rep):
    peer = reference("correlated_errors_csem_corp_rep")
    options = {name: peer[name] for name in ("modes", "scheme", "consistent", "correlated_errors")}
    data = complete(corp_rep, peer)
    model = PLSPathModel(peer["path_matrix"], peer["blocks"], **options).fit(data)
    summary = model.summary()
    assert_nested(model.path_coef_.stack(), peer["paths"], 0.002)
    close(summary.reliability["rho_a"], list(peer["rho_A"].values()), 1e-4)
    close(model.transform(data).std(axis=0, ddof=1), np.ones(8))
    close(summary.outer["weight"], model.weights_.sum(axis="columns"))
    close(model.correlation_, data[model.correlation_.columns].corr())


@pytest.mark.parametrize("consistent", [True, "stable"])
@pytest.mark.parametrize("pairs", [SAME, [("a1", "a2")], [("a1", "a2"), ("b3", "a3")]])
def test_a_population_is_recovered(consistent, pairs):
    matrix = population(pairs)
    model = model_of(pairs=pairs, consistent=consistent).fit_correlation(matrix, 10**9)
    summary = model.summary()
    close(model.path_coef_.loc["B", "A"], 0.5, 1e-5)
    close(summary.outer["loading"], LOADINGS, 1e-5)
    close(summary.error_correlations["estimate"], [0.4] * len(pairs), 1e-5)
    assert summary.error_correlations.index.tolist() == pairs
    close(summary.residuals, np.zeros((8, 8)), 1e-5)
    close(summary.fit.loc["srmr"], [0, 0], 1e-5)
    # A sum's reliability is its factor's share of its real variance.
    real = matrix.iloc[:4, :4].to_numpy()
    close(summary.reliability.loc["A", "rho_c"], LOADINGS[:4].sum() ** 2 / real.sum(), 1e-5)
    close(summary.reliability.loc["A", "alpha"], 4 / 3 * (1 - 4 / real.sum()))
    assert "allowed to correlate (a1 and" in summary.methods


def test_under_a_higher_order_latent_variable_and_beside_groups():
    rng = np.random.default_rng(0)
    top, region = rng.standard_normal(20_000), rng.integers(3, size=20_000)
    latents = {k: 0.8 * top + 0.6 * rng.standard_normal(20_000) for k in "de"}
    latents["y"] = 0.5 * top + 0.3 * (region - 1) + 0.83 * rng.standard_normal(20_000)
    lasting = rng.standard_normal((3, 20_000))
    columns = {
        f"{name}{k}": 0.7 * latent
        + 0.5 * lasting[k] * (name != "e")
        + 0.5 * rng.normal(size=20_000)
        for name, latent in latents.items()
        for k in range(3)
    }
    data = pd.DataFrame({"region": region} | columns)
    syntax = "D =~ d0-d2; E =~ e0-e2; H =~ D + E; Y =~ y0-y2; Y ~ region + H"
    pairs = [(f"d{k}", f"y{k}") for k in range(3)]
    model = model_of(syntax=syntax, pairs=pairs, categories={"region": "nominal"}).fit(data)
    close(model.path_coef_.loc["Y", "H"], 0.5, 0.02)
    close(model.summary().error_correlations["estimate"], [0.5] * 3, 0.03)
    close(model.transform(data).std(axis=0, ddof=1), np.ones(5))


def test_a_resample_is_a_fit_of_its_rows(Model):
    data, model = cut(sample(300)), model_of(Model)
    result = skopls.bootstrap(model, data, n_resamples=3, random_state=5)
    again = clone(model).fit(data.iloc[rows_drawn(5, 2)])
    close(result.draws["paths"].iloc[2], [again.path_coef_.loc["B", "A"]], 1e-6)
    close(result.draws["weights"].iloc[2], again.summary().outer["weight"], 1e-6)


def test_draws_and_forecasts_hold_the_latent_variables_and_not_the_shared_errors():
    data = sample(20_000, shared=0.6)
    model = model_of().fit(data)
    draws = model.plausible_values(data, 2, random_state=0)
    close(draws.cov(), [[1, 0.5], [0.5, 1]], 0.02)
    # Item b1 shares no error with the others of A, so they see only its latent variable.
    covariance = np.cov(model.predict_indicators(data)["b1"], model.transform(data)[:, 0])[0, 1]
    close(covariance, 0.6 * 0.5 * model.weights_["A"] @ LOADINGS, 0.015)


def test_score_intervals_allow_for_errors_within_a_block():
    pairs = [("a1", "a2")]
    model = model_of(pairs=pairs).fit(data := sample(20_000, pairs, 0.6))
    within = population(pairs, 0.6).iloc[:4, :4]
    expected = np.sqrt(1 - LOADINGS[:4] @ np.linalg.solve(within, LOADINGS[:4]))
    close(model.score_intervals(data[:1])["A", "std_error"], [expected], 0.005)


def test_the_test_of_fit_counts_the_pairs_as_met():
    data, options = sample(500), {"n_resamples": 60, "random_state": 0}
    declared, ignored = (skopls.fit_test(model_of(pairs=k), data, **options) for k in (SAME, None))
    assert declared.table["p_value"].min() > 0.05 > ignored.table["p_value"].max()


def test_a_y_takes_its_blocks_pairs_with_it():
    data = sample(300)
    model = model_of(pairs=[*SAME, ("a1", "a2")])
    regressor = skopls.PathRegressor(model).fit(data[ITEMS[:4]], data["b1"])
    assert regressor.estimator_.summary().error_correlations.index.tolist() == [("a1", "a2")]


def test_the_diagram_lists_the_pairs(figures):
    ax = plot.path_diagram(model_of().fit_correlation(population(), 10**9), labels={"a1": "First"})
    texts = " ".join(" ".join(text.get_text() for text in ax.texts).split())
    assert "Correlated errors: First ↔ b1 (0.400), a2 ↔ b2" in texts


def test_the_syntax():
    model = PLSPathModel.from_syntax(f"{WAVES}; a1 ~~ b1 + b2", correlated_errors=("a3", "b3"))
    assert model.correlated_errors == [("a1", "b1"), ("a1", "b2"), ("a3", "b3")]
    twice = model_of(pairs=[*SAME, ("b1", "a1"), (0, 4)]).fit_correlation(population(), 300)
    assert len(twice.summary().error_correlations) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"consistent": False}, "need common factors"),
        ({"pairs": [("a1", "a1")]}, "'a1' with itself"),
        ({"pairs": [("a1", "b1", "b2")]}, "must list pairs"),
        ({"pairs": {"a1": "b1", "a2": "b2"}}, "must list pairs"),
        ({"pairs": [("a1", "b9")]}, "b9"),
        ({"pairs": [("A", "B")]}, "'A' is a latent variable"),
        ({"syntax": f"{WAVES}; A ~~ B"}, "line 1.*of latent variables"),
        ({"syntax": f"{WAVES}; a1 ~~ a1"}, "variances"),
        ({"syntax": "A <~ a1-a4; B =~ b1-b4; B ~ A"}, "'a1' has no error"),
        ({"syntax": "A =~ a2-a4; B =~ b1-b4; B ~ A + a1"}, "'a1' has no error"),
        ({"syntax": f"{WAVES}; a1-a4 ~~ b1-b4"}, "Every item of 'A'"),
        ({"pairs": [("a1", "a2"), ("a3", "a4")]}, "loadings of 'A'.*consistent=True"),
        ({"syntax": "A =~ a1 + a2; B =~ b1 + b2; B ~ A", "pairs": SAME[:2]}, "'A', 'B'.*item.$"),
        ({"syntax": f"{WAVES} + A:A"}, "would bias it"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        model_of(**options).fit(sample(100))


def residual_notes(model, data):
    return [note for note in model.fit(data).summary().notes if note.startswith("Residuals")]


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [SAME, [("a2", "b3")]])
def test_the_note_shows_the_lines_that_cure_it(Model, pairs):
    data = cut(sample(1000, pairs, 0.6))
    (note,) = residual_notes(model_of(Model, pairs=None), data)
    lines = note.rpartition("syntax: ")[2]
    assert lines == "; ".join(f"{first} ~~ {second}" for first, second in pairs)
    assert not residual_notes(model_of(Model, f"{WAVES}; {lines}", None), data)
    assert not residual_notes(model_of(Model, pairs=None), cut(sample(1000, [])))
    paper = skopls.report(model_of(Model, pairs=None).fit(data).summary(), labels={"a2": "Second"})
    assert lines in " ".join(str(paper).split())


@pytest.mark.parametrize(
    "options",
    [{"consistent": k} for k in (False, True, "stable")]
    + [{"consistent": True, "modes": "equal"}, {"scale": False, "scheme": "path"}],
)
def test_if_deleted_is_the_block_fitted_without_the_item(mobi, options):
    blocks = {name: mobi.blocks[name] for name in ("Image", "Value", "Satisfaction")}
    paths = {"Satisfaction": ["Image", "Value"]}
    table = PLSPathModel(paths, blocks, **options).fit(mobi.data).summary().if_deleted
    assert table.loc["Value"].isna().all(axis=None)
    for latent, item in [("Image", "IMAG2"), ("Satisfaction", "CUSA1")]:
        fewer = blocks | {latent: [k for k in blocks[latent] if k != item]}
        refitted = PLSPathModel(paths, fewer, **options).fit(mobi.data).summary().reliability
        close(table.loc[(latent, item)], refitted.loc[latent, table.columns], 5e-4)
