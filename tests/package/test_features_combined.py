"""Groups, a higher-order latent variable, interactions, missing values and weights in one model."""

import io
import pickle

import docx
import numpy as np
import pytest
from helpers import CUTS, as_items, blocks_of, close, cut, with_missing
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, plot
from skopls._analyses.factor_analysis import factor_analysis

N = 700
RNG = np.random.default_rng(0)
H, W = RNG.standard_normal((2, N))
REGION = RNG.integers(3, size=N)
TREATED = RNG.integers(2, size=N)
M = 0.5 * H + 0.3 * W + 0.25 * H * W + 0.4 * (TREATED - 0.5) + 0.74 * RNG.standard_normal(N)
Y = np.array([0.3, 0.5, 0.7])[REGION] * M + 0.4 * (REGION == 1) + 0.83 * RNG.standard_normal(N)
LATENTS = {name: 0.85 * H + 0.53 * RNG.standard_normal(N) for name in "DE"}
ITEMS = cut(as_items(LATENTS | {"W": W, "M": M, "Y": Y}, RNG, loadings=(0.75, 0.8, 0.85)))
GROUPS = {"region": np.array(["n", "s", "w"])[REGION], "treated": TREATED}
DATA = with_missing(ITEMS.assign(**GROUPS), 0.02).assign(plan=np.arange(N) % 2)
WEIGHTS = RNG.uniform(0.5, 2, N)
DATA["w4"] = np.digitize(0.8 * W + 0.6 * RNG.standard_normal(N), CUTS) + 1
SYNTAX = "".join(f"{k} =~ {' + '.join(items)}\n" for k, items in blocks_of("DEWMY", 3).items())
SYNTAX += "H <~ D + E; M ~ H + W + H:W + treated; Y ~ M + region + M:region; d1 ~~ y1"


def model_of(Model, **options):
    return Model.from_syntax(SYNTAX, categories={"region": "nominal"}, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        model_of(PLSPathModel, consistent="stable"),
        model_of(OrdinalPLSPathModel, consistent="stable", deletion="em"),
        model_of(OrdinalPLSPathModel, consistent="stable", correlation="robust"),
    ],
    ids=["pearson", "em", "robust"],
)
def test_every_method_analysis_plot_and_export(model, figures):
    model = pickle.loads(pickle.dumps(model.fit(DATA, sample_weight=WEIGHTS)))
    close(model.interaction_coef_["H:W"], [0.25], 0.08)
    close(model.path_coef_.loc["Y", "M"], 0.5, 0.08)
    assert model.transform(DATA).shape == model.predict(DATA).shape == (N, 8)
    assert model.score(DATA, sample_weight=WEIGHTS) > 0.1
    assert model.predict_indicators(DATA, "exogenous").notna().all(axis=None)
    assert model.score_intervals(DATA)["H"].notna().all(axis=None)
    assert model.performance(DATA)["H"].between(0, 100).all()
    draws = model.plausible_values(DATA, 10, random_state=0)
    close(draws["M"].corr(draws["Y"]), model.latent_correlation_.loc["M", "Y"], 0.03)
    if model.correlation != "pearson":
        close(model.predict_proba(DATA)["H"].sum(axis="columns"), np.ones(N))
        close(model.predict_indicators_proba(DATA)["m1"].sum(axis="columns"), np.ones(N))
    search = GridSearchCV(model, {"interactions": [None, model.interactions]}, cv=2, refit=False)
    assert search.fit(DATA).best_params_["interactions"]

    plain = model_of(PLSPathModel).set_params(correlated_errors=None)
    longer = clone(model).set_params(blocks=model.blocks | {"W": ["w1", "w2", "w3", "w4"]})
    weighted = {"sample_weight": WEIGHTS}
    seeded = weighted | {"random_state": 0}
    results = [
        resampled := skopls.bootstrap(model, DATA, n_resamples=40, linearize=True, **seeded),
        groups := skopls.multigroup(model, DATA, "plan", n_resamples=2, n_permutations=1, **seeded),
        drivers := skopls.importance_performance(model, DATA, "Y", **weighted),
        power := skopls.power_analysis(model, DATA, sample_sizes=300, n_simulations=20, **seeded),
        blindfolding := skopls.blindfold(model, DATA, omission_distance=3, **weighted),
        changed := skopls.what_if(model, DATA, {"H": 0.5, "region": "w"}, n_resamples=4, **seeded),
        skopls.fit_test(model, DATA, n_resamples=2, **seeded),
        skopls.compare({"m": model}, DATA, cv=2, **seeded),
        skopls.robustness(model, DATA, alternatives={"PLS": plain}, n_resamples=2, **seeded),
        skopls.segment(model, DATA, n_segments=[1, 2], n_starts=2, **seeded),
        needs := skopls.necessity(model, DATA, "Y", n_simulations=5, **seeded),
        skopls.tetrad_test(longer, DATA, n_resamples=4, **seeded),
        skopls.redundancy(model, DATA, {"H": "w4"}, n_resamples=4, **seeded),
        skopls.screen(model, DATA, **weighted),
        factor_analysis(model, DATA, **weighted),
        model.summary(),
    ]
    hypotheses = {"H1": "H:W -> M -> Y", "H2": "treated -> M", "H3": "H -> M:region -> Y"}
    with pytest.warns(UserWarning, match="Tetrad test. was run on a model with other paths or"):
        paper = skopls.report(*results, hypotheses=hypotheses, labels={"H": "Both"})
    results.append(paper)
    assert paper.hypotheses["supported"][:2].all()
    for chain, moderator in [("HMY", "W"), ("MY", "region")]:
        effects = resampled.conditional_effect(*chain, moderator=moderator)["estimate"]
        assert effects.is_monotonic_increasing
    close(resampled.level_effects.loc[("treated", 1, "M", "direct"), "estimate"], 0.4, 0.12)
    assert list(drivers.latents.index) == ["W", "M", "Y", "H", "treated"]
    close(changed.latents.loc["M", "change"], 0.25, 0.05)
    assert power.power.loc[("M", "Y"), 300] == 1
    assert blindfolding.latents["q2"].between(0.05, 0.4).all()
    assert {type(result).__name__ for result in results} == set(skopls.results.__all__)
    for result in results:
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
        assert max(map(len, str(result).splitlines())) <= 100
        assert ", weighted" in result.to_html(diagram=result is resampled)
        assert result.to_latex().isascii()
        assert "nan" not in result.to_latex().replace("inan", "")
        if model.deletion == "em":  # The writers see only what the others do.
            result.to_excel(io.BytesIO())
            result.to_docx(file := io.BytesIO(), diagram=result is resampled)
            assert docx.Document(file).tables

    both = {"one": model, "other": model}
    for ax in (
        plot.path_diagram(model, indicators=True, bootstrap=resampled),
        plot.path_intervals(groups.bootstraps),
        plot.simple_slopes(resampled, "H", "M", moderator="W"),
        plot.simple_slopes(resampled, "M", "Y", moderator="region"),
        plot.importance_performance(drivers, indicators=True),
        plot.power_curves(power),
        plot.ceiling_line(needs, "H"),
        plot.weight_comparison(both),
        plot.score_comparison(both, DATA, "H"),
        plot.thresholds(model, "H"),
        plot.category_distribution(model, DATA),
        plot.correlation_heatmap(model),
        *([plot.answer_shares(changed, "y1")] if len(changed.answers) else []),
    ):
        ax.figure.draw_without_rendering()


def test_what_the_manual_says_is_refused():
    with pytest.raises(ValueError, match="Use correlation='polychoric'"):
        model_of(PLSPathModel, deletion="em", consistent=True).fit(DATA)
    with pytest.raises(ValueError, match="robust"):
        model_of(OrdinalPLSPathModel, deletion="em", correlation="robust").fit(DATA)
    with pytest.raises(ValueError, match="Fit the answers"):
        model_of(PLSPathModel, consistent=True).fit_correlation(
            ITEMS.assign(region=REGION, treated=TREATED).corr(), N
        )
