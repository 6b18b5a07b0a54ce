import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    as_items,
    assert_nested,
    blocks_of,
    close,
    complete,
    cut,
    reference,
    with_missing,
)
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, compare, plot, report
from skopls._core.moderation import likelihood as likelihood_module
from skopls._core.moderation import linearized
from skopls._core.moderation.likelihood import Likelihood, Outcome
from skopls._core.moderation.ordinal import fit_to_evidence
from skopls._core.moderation.terms import Equation, Terms

SPEC, PRODUCT = ({"Y": ["A", "W"]}, blocks_of("AWY")), {"interactions": {"Y": [("A", "W")]}}


def latents(n, c, seed=0, square=0.0):
    rng = np.random.default_rng(seed)
    a, w = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], n).T
    y = 0.45 * a + 0.35 * w + c * (a * w - 0.3) + square * (a * a - 1)
    y += (1 - y.var()) ** 0.5 * rng.standard_normal(n)
    return {"A": a, "W": w, "Y": y, "Z": 0.6 * y + 0.8 * rng.standard_normal(n)}, rng


def simulate(n=400, c=0.25, seed=0, square=0.0):
    return as_items(*latents(n, c, seed, square))


DATA = cut(simulate())


@pytest.mark.parametrize(
    ("peer", "variant", "tolerance"),
    [
        ("seminr", "interaction_composite", 0.003),
        ("seminr", "quadratic_composite", 0.003),
        ("seminr", "two_interactions_composite", 0.003),
        ("csem", "interaction_consistent", 0.01),
        ("csem", "two_interactions_consistent", 0.01),
    ],
)
def test_against_the_peers(corp_rep, peer, variant, tolerance):
    figures = reference(f"moderation_{peer}_corp_rep")
    own = figures["variants"][variant]
    products = [term.split("*") for term in own["options"]["product_terms"]]
    model = PLSPathModel(
        figures["path_matrix"],
        figures["blocks"],
        interactions={"CUSL": products},
        scheme="path",
        consistent=peer == "csem",
    ).fit(complete(corp_rep, figures))
    paths = model.summary().paths.rename(lambda name: name.replace(":", "*")).swaplevel()
    assert_nested(paths["estimate"], own["path_coef"], tolerance)
    assert_nested(
        paths["f2"], {"CUSL": {k: v for k, v in own["f2"]["CUSL"].items() if "*" in k}}, tolerance
    )
    close(model.r2_["CUSL"], own["r2"]["CUSL"], tolerance)


def test_pearson_is_least_squares_on_the_scores():
    model = PLSPathModel(*SPEC, interactions={"Y": [("A", "W"), ("A", "A")]}).fit(DATA)
    a, w, y = model.transform(DATA).T
    x = np.column_stack([a, w, a * w, a * a, np.ones(400)])
    coef, full = np.linalg.lstsq(x, y)[:2]
    paths = model.summary().paths
    assert paths.index.get_level_values("source").tolist() == ["A", "W", "A:W", "A:A"]
    close(paths["estimate"], coef[:4])
    close(model.interaction_coef_[[("A:W", "Y"), ("A:A", "Y")]], coef[2:4])
    close(model.r2_, 1 - full / 399)
    close(
        paths["f2"], [np.linalg.lstsq(np.delete(x, k, 1), y)[1][0] / full[0] - 1 for k in range(4)]
    )
    expected = DATA["y1"].mean() + DATA["y1"].std() * model.loadings_.loc["y1", "Y"] * (x @ coef)
    close(model.predict_indicators(DATA)["y1"], expected, 1e-3)
    close(model.weights_, PLSPathModel(*SPEC).fit(DATA).weights_, 0)


@pytest.mark.parametrize(("c", "square"), [(0, 0), (-0.25, 0), (0.15, 0.15)])
def test_a_floor_in_the_outcome_is_no_interaction(c, square):
    data = cut(simulate(12_000, c, square=square) + np.repeat([1.2, 1.2, -1.2, 0], 4))
    products = {"Y": [("A", "W"), ("A", "A")][: 1 + bool(square)]}
    ordinal, linear = (
        M(*SPEC, interactions=products, consistent=True).fit(data)
        for M in (OrdinalPLSPathModel, PLSPathModel)
    )
    close(ordinal.summary().paths["estimate"], [0.45, 0.35, c, square][: 3 + bool(square)], 0.04)
    assert square or linear.interaction_coef_.iloc[0] > c + 0.1


@pytest.mark.filterwarnings("ignore:No column is ordinal")
def test_consistent_interactions_are_unbiased_on_numbers_with_missing(Model):
    data = with_missing(simulate(30_000, 0.2, square=0.15), 0.05)
    model = Model(*SPEC, interactions={"Y": ["A:W", "A:A"]}, consistent=True).fit(data)
    close(model.summary().paths["estimate"], [0.45, 0.35, 0.2, 0.15], 0.02)


def toy_likelihood():
    """The likelihood of an ordinal and a continuous item, and the same written plainly."""
    rng = np.random.default_rng(0)
    mu, prior = rng.standard_normal((2, 150)) * 0.8, np.array([[1, 0.3], [0.3, 1]])
    s = np.array([[0.2, 0.04], [0.04, 0.3]])[..., None] * rng.uniform(0.5, 1.5, 150)
    y = 0.4 * mu[0] + 0.3 * mu[1] + 0.2 * mu.prod(axis=0) + 0.7 * rng.standard_normal((2, 150))
    ranks, shares = np.digitize(y[0], [-0.5, 0.3, 1]), rng.dirichlet(np.full(150, 5))
    equation = Equation(2, np.arange(2), np.arange(1), np.array([[0], [1]]))
    terms = Terms.of(equation, mu[None], s[None], prior[None])
    items = [
        Outcome(shares[None], np.array([[0.8]]), ranks[None], np.array([[-0.5, 0.3, 1]])),
        Outcome(shares[None], np.array([[0.7]]), y[[1]], np.empty((1, 0))),
    ]

    def plain(at):
        b, c, cuts = at[:2], at[2], np.array([-np.inf, *at[3:], np.inf])
        m, g = b @ mu + c * (mu[0] * mu[1] + s[0, 1] - 0.3), b[:, None] + c * mu[::-1]
        v = np.einsum("in,ijn,jn->n", g, s, g) + c * c * (s[0, 0] * s[1, 1] + s[0, 1] ** 2)
        r2 = shares @ (m - shares @ m) ** 2 + shares @ v
        first, second = (stats.norm(lam * m, np.sqrt(1 - lam**2 * (r2 - v))) for lam in (0.8, 0.7))
        return shares @ (
            np.log(first.cdf(cuts[ranks + 1]) - first.cdf(cuts[ranks])) + second.logpdf(y[1])
        )

    return Likelihood(terms, terms.total_covariance(shares), items), plain


def test_the_likelihood_and_its_derivatives():
    likelihood, plain = toy_likelihood()
    at = np.array([0.3, 0.2, -0.15, -0.6, 0.1, 0.9])
    (value,), (gradient,), (hessian,) = likelihood(at[None])
    close(value, plain(at))
    steps = 1e-6 * np.eye(6)
    close(gradient, [(plain(at + step) - plain(at - step)) / 2e-6 for step in steps], 1e-8)
    above, below = (
        np.vstack([likelihood((at + step)[None]).gradient for step in sign * steps])
        for sign in (1, -1)
    )
    close(hessian, (above - below) / 2e-6, 1e-8)


@pytest.mark.slow
def test_the_maximum_against_a_general_optimizer():
    likelihood, plain = toy_likelihood()
    (coef,), ((cuts,), _), settled = likelihood.maximize(np.array([[0.3, 0.3, 0.0]]), 1e-7, [True])
    options = {"xatol": 1e-8, "fatol": 1e-15, "maxfev": 5000}
    best = optimize.minimize(
        lambda at: -plain(at), [0.3, 0.3, 0.1, -0.5, 0.3, 1], method="Nelder-Mead", options=options
    )
    assert settled
    close([*coef, *cuts], best.x, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.filterwarnings("ignore:.*inadmissible")
def test_a_resample_is_a_fit_and_counts_are_rows(Model, consistent):
    data = with_missing(
        DATA.assign(y4=simulate()["y4"], y1=np.where(DATA.index == 7, 6, DATA["y1"])), 0.05
    )
    model = Model(*SPEC, **PRODUCT, consistent=consistent)
    draws = bootstrap(model, data, n_resamples=3, random_state=1).draws["paths"]
    for number in range(3):
        rows = np.random.default_rng([1, number]).integers(400, size=400)
        close(draws.iloc[number], model.fit(data.iloc[rows]).summary().paths["estimate"], 1e-6)
    counted = clone(model).fit(data, sample_weight=np.bincount(rows, minlength=400))
    close(counted.summary().paths, model.summary().paths, 1e-5)


@pytest.mark.slow
def test_an_interaction_earns_its_place_only_where_it_is_real(Model):
    for c, wanted in ((0.3, PRODUCT["interactions"]), (0.0, None)):
        data = cut(simulate(1000, c, seed=1))
        grid = {"interactions": [None, PRODUCT["interactions"]]}
        assert (
            GridSearchCV(Model(*SPEC), grid, cv=3).fit(data).best_params_["interactions"] == wanted
        )
    result = compare(
        {"with": Model(*SPEC, **PRODUCT), "without": Model(*SPEC)}, DATA, cv=3, random_state=0
    )
    assert result.cvpat.loc[("with", "without"), "difference"] < 0
    assert result.paths.loc[("A:W", "Y")].isna().tolist() == [False, True]


def test_forecasts_carry_an_interaction_through_a_mediator():
    model = OrdinalPLSPathModel(
        {"Y": ["A", "W"], "Z": "Y"}, blocks_of("AWYZ"), **PRODUCT, consistent=True
    )
    model, fresh = model.fit(cut(simulate(8000, 0.3))), cut(simulate(20_000, 0.3, seed=1))
    product = (fresh["a4"] - 3) * (fresh["w4"] - 3)
    for item, source in (("y4", "direct"), ("z4", "exogenous")):
        close((fresh[item] - model.predict_indicators(fresh, source)[item]).corr(product), 0, 0.03)
        chances = model.predict_indicators_proba(fresh, source)[item]
        close(chances.mean(), fresh[item].value_counts(normalize=True).sort_index(), 0.02)
        assert fresh[item].corr(product) > 0.07


@pytest.fixture(scope="module")
def mediated():
    """A model with an interaction, a quadratic term and a mediator."""
    text = "".join(f"{k} =~ {' + '.join(v)}\n" for k, v in blocks_of("AWYZ").items())
    return PLSPathModel.from_syntax(text + "Y ~ A + W + A:W + W : A + A:A; Z ~ Y")


@pytest.fixture(scope="module")
def result(mediated):
    """Its bootstrap, as it comes back from a pickle."""
    resampled = bootstrap(mediated, DATA, n_resamples=40, method="bca", random_state=0)
    return pickle.loads(pickle.dumps(resampled))


def test_an_interaction_that_is_written_both_ways_counts_once(mediated):
    assert mediated.interactions == {"Y": [("A", "W"), ("A", "A")]}


def test_a_simple_slope_adds_the_interaction_to_the_path(result):
    d = result.draws["paths"]
    slopes = result.conditional_effect("A", "Y", moderator="W")
    close(slopes.loc[0], result.paths.loc[("A", "Y")])
    close(slopes.loc[1, "std_error"], (d["A", "Y"] + d["A:W", "Y"]).std())


def test_a_conditional_indirect_effect_multiplies_the_simple_slope(result):
    d = result.draws["paths"]
    through = result.conditional_effect("A", "Y", "Z", moderator="W", at=[-2])
    close(through["std_error"], ((d["A", "Y"] - 2 * d["A:W", "Y"]) * d["Y", "Z"]).std())
    close(result.indirect_effect("A:W", "Y", "Z")["std_error"], (d["A:W", "Y"] * d["Y", "Z"]).std())


def test_the_slope_of_a_quadratic_term_counts_it_twice(result):
    d = result.draws["paths"]
    curved = result.conditional_effect("A", "Y", moderator="A", at=[1])
    close(curved["std_error"], (d["A", "Y"] + 2 * d["A:A", "Y"]).std())


def test_a_moderator_of_no_step_is_refused(result):
    with pytest.raises(ValueError, match="'W' moderates no path of Y -> Z"):
        result.conditional_effect("Y", "Z", moderator="W")


def test_the_plot_draws_each_simple_slope_with_a_band(result, figures):
    slopes = result.conditional_effect("A", "Y", moderator="W")
    ax = plot.simple_slopes(result, "A", "Y", moderator="W")
    close([np.polyfit(*line.get_data(), 2)[1] for line in ax.lines], slopes["estimate"])
    assert len(ax.collections) == 3


def test_the_diagram_shows_the_interactions(mediated, result, figures):
    model = clone(mediated).fit(DATA)
    texts = "\n".join(t.get_text() for t in plot.path_diagram(model, bootstrap=result).texts)
    assert all(f"{abs(value):.3f}" in texts for value in model.interaction_coef_)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["0/1", "nominal", "number", "higher-order"])
def test_kinds_of_moderator(Model, kind):
    rng, n = np.random.default_rng(0), 6000
    a, group = rng.standard_normal(n), rng.random(n) < 0.35
    w = (
        (group - 0.35) / np.sqrt(0.35 * 0.65)
        if kind in ("0/1", "nominal")
        else rng.standard_normal(n)
    )
    y = 0.45 * a + 0.35 * w + 0.25 * a * w + 0.7826 * rng.standard_normal(n)
    parts = {name: 0.85 * w + 0.527 * rng.standard_normal(n) for name in "DE"}
    data, blocks = cut(as_items({"A": a, "Y": y} | parts, rng)), blocks_of("AY")
    if kind == "higher-order":
        blocks |= blocks_of("DE") | {"W": ["D", "E"]}
    else:
        data["W"] = {"0/1": group * 1, "nominal": np.where(group, "paid", "free"), "number": w}[
            kind
        ]
    categories = {"W": "nominal"} if kind == "nominal" else "auto"
    model = Model(SPEC[0], blocks, **PRODUCT, categories=categories, consistent=True).fit(data)
    truth = np.linalg.lstsq(np.column_stack([a, w, a * w, np.ones(n)]), y / y.std())[0]
    close(model.summary().paths["estimate"], truth[:3], 0.035)
    if kind == "nominal":
        result = bootstrap(model, data, n_resamples=2, random_state=0)
        slopes = result.conditional_effect("A", "Y", moderator="W", at="groups")["estimate"]
        close(slopes[["free", "paid"]], 0.45 + 0.25 * np.unique(w), 0.06)


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({"Y": [("A", "W", "A")]}, "exactly two factors"),
        ({"Y": [("A", "Z")]}, "A:Z .* needs its main effects. Add 'Z'"),
        ({"Y": [("A", "V")]}, "unknown latent variable 'V'"),
        ({"Y": ["A:W", "W:A"]}, "twice"),
        ({"Y": [("g", "g")]}, "'g' holds groups"),
        ({"Y": [("b", "b")]}, "equation of 'Y' are collinear"),
        ([("A", "W")], "interactions must be"),
    ],
)
def test_what_is_out_of_scope(Model, products, message):
    data = DATA.assign(g=DATA.index % 3, b=DATA.index % 2)
    model = Model({"Y": ["A", "W", "g", "b"]}, blocks_of("AWYZ"), categories={"g": "nominal"})
    with pytest.raises(ValueError, match=message):
        model.set_params(interactions=products).fit(data)


def test_a_matrix_has_no_interactions():
    with pytest.raises(ValueError, match="says nothing about interactions"):
        PLSPathModel(*SPEC, **PRODUCT).fit_correlation(DATA.corr(), 400)


def test_a_linear_model_has_an_empty_table_of_interactions():
    assert PLSPathModel(*SPEC).fit(DATA).interaction_coef_.index.names == ["source", "target"]


def test_a_single_interaction_needs_no_list():
    assert isinstance(
        PLSPathModel(*SPEC, interactions={"Y": ("A", "W")}).fit(DATA).interaction_coef_, pd.Series
    )


def test_a_consistent_quadratic_is_unbiased_with_weak_items():
    rng = np.random.default_rng(0)
    a = rng.standard_normal(200_000)
    y = 0.4 * a + 0.3 * (a * a - 1) + 0.66**0.5 * rng.standard_normal(len(a))
    data = as_items({"A": a, "Y": y}, rng, loadings=(0.6,) * 4)
    model = PLSPathModel({"Y": "A"}, blocks_of("AY"), interactions={"Y": ["A:A"]}, consistent=True)
    close(model.fit(data).interaction_coef_, [0.3], 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("consistent", [True, False])
def test_missing_answers_do_not_weaken_an_interaction(consistent):
    rng = np.random.default_rng(0)
    a, w, noise = rng.standard_normal((3, 60_000))
    y = 0.4 * a + 0.3 * w + 0.34 * a * w + 0.634**0.5 * noise
    data = as_items({"A": a, "W": w, "Y": y}, rng)
    model = PLSPathModel({"Y": ["A", "W"]}, blocks_of("AWY"), **PRODUCT, consistent=consistent)
    expected = 0.34 if consistent else model.fit(data).interaction_coef_
    close(model.fit(with_missing(data, 0.3)).interaction_coef_, expected, 0.01)


def test_the_groups_of_a_moderator_that_is_declared_continuous(Model):
    data = DATA.assign(W=DATA.index % 2)
    found = []
    for categories in ("auto", {"W": "continuous"}):
        model = Model(SPEC[0], blocks_of("AY"), **PRODUCT, categories=categories)
        result = bootstrap(model, data, n_resamples=5, random_state=0)
        found.append(result.conditional_effect("A", "Y", moderator="W", at="groups"))
    pd.testing.assert_frame_equal(*found)


def with_regions(data, sizes):
    return data.assign(region=np.resize(np.repeat(list("pqr"), sizes), len(data)))


REGIONS = {
    "path_matrix": {"Y": ["A", "W", "region"]},
    "blocks": blocks_of("AWY"),
    "interactions": {"Y": ["A:region", "W:W"]},
    "categories": {"region": "nominal"},
}


@pytest.mark.filterwarnings("ignore:.*(failed and (is|are) left out|respondents)")
@pytest.mark.slow
def test_samples_that_lack_a_level_or_a_category_share_a_batch_with_others(Model):
    data = with_regions(DATA.assign(y1=np.where(DATA.index == 7, 6, DATA["y1"])), [2, 199, 199])
    model = Model(**REGIONS | {"interactions": {"Y": ["A:W"]}})
    draws = bootstrap(model, data, n_resamples=12, random_state=0).draws["paths"]
    seen = set()
    for number, draw in draws.iterrows():
        rows = np.random.default_rng([0, number]).integers(400, size=400)
        seen.add((7 in rows, rows.min() < 2))
        close(draw, model.fit(data.iloc[rows]).summary().paths["estimate"], 1e-6)
    assert len(seen) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("consistent", [False, "stable"])
def test_linearized_draws_follow_the_exact_ones(consistent):
    data = with_regions(with_missing(cut(simulate(square=0.15) + 0.7), 0.03), [1, 1, 1])
    model = OrdinalPLSPathModel(**REGIONS, consistent=consistent)
    options = {"n_resamples": 40, "random_state": 0, "sample_weight": 1 + data.index % 3 / 4}
    exact, linear = (bootstrap(model, data, linearize=f, **options) for f in (False, True))
    errors = (linear.draws["paths"] - exact.draws["paths"]) / exact.paths["std_error"]
    assert errors.abs().max(axis=None) > 1e-4
    assert np.sqrt((errors**2).mean()).max() < 0.12


@pytest.mark.filterwarnings("ignore:.*(failed and (is|are) left out|respondents)")
def test_a_linearized_sample_that_lacks_a_level_is_refitted():
    data = with_regions(DATA, [2, 199, 199])
    model = OrdinalPLSPathModel(**REGIONS | {"interactions": {"Y": ["A:W"]}})
    exact, linear = (
        bootstrap(model, data, n_resamples=12, linearize=f, random_state=0) for f in (False, True)
    )
    assert linear.draws["level_effects"].isna().any(axis=None)
    close(linear.draws["paths"]["A:W"], exact.draws["paths"]["A:W"], 0.02)


def test_the_self_check_covers_interactions(monkeypatch):
    def with_half_the_interaction(*arguments):
        refit = fit_to_evidence(*arguments)
        return refit._replace(coef=refit.coef * [1, 1, 0.5])

    monkeypatch.setattr(linearized, "fit_to_evidence", with_half_the_interaction)
    model = OrdinalPLSPathModel(*SPEC, **PRODUCT)
    with pytest.warns(UserWarning, match="linearized resamples are not reliable"):
        bootstrap(model, DATA, n_resamples=24, linearize=True, random_state=0)


def test_a_step_rises_where_the_likelihood_is_not_concave():
    saddle = np.array([[[1.0, 2.0], [2.0, 1.0]], [[2.0, 0.5], [0.5, 1.0]]])
    close(likelihood_module._uphill(saddle), [[[2, 1], [1, 2]], saddle[1]])


@pytest.mark.slow
@pytest.mark.parametrize("consistent", [False, "stable"])
@pytest.mark.parametrize(
    "terms", [["cusa:switch_1"], ["like:cusa"], ["cusa:switch_1", "like:cusa"]]
)
def test_r2_rises_by_what_the_interactions_add(Model, corp_rep, consistent, terms):
    blocks = {name: [f"{name}_{k}" for k in (1, 2, 3)] for name in ("like", "cusl")}
    options = {"consistent": consistent, "missing_values": -99}
    linear = Model({"cusl": ["like", "cusa", "switch_1"]}, blocks, **options).fit(corp_rep)
    moderated = clone(linear).set_params(interactions={"cusl": terms}).fit(corp_rep)
    rise = moderated.r2_["cusl"] - linear.r2_["cusl"]
    summary = moderated.summary()
    alone = summary.paths["f2"].iloc[3:] * (1 - moderated.r2_["cusl"])
    assert rise >= alone.max() - 1e-9
    if len(terms) == 1:
        close(rise, alone.item())
    assert f"added {rise:.3f} to the R² of cusl" in " ".join(str(report(summary)).split())
