"""A nominal control, a higher-order latent, a product, gaps and weights in one model."""

import io
import pickle

import numpy as np
import pytest
from helpers import as_items, blocks_of, close, cut, with_missing
from sklearn.model_selection import GridSearchCV

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, plot

N, RNG = 700, np.random.default_rng(0)
H, W, REGION = RNG.standard_normal(N), RNG.standard_normal(N), RNG.integers(3, size=N)
M = 0.5 * H + 0.3 * W + 0.25 * H * W + 0.77 * RNG.standard_normal(N)
LATENTS = {name: 0.85 * H + 0.53 * RNG.standard_normal(N) for name in "DE"}
LATENTS |= {"W": W, "M": M, "Y": 0.6 * M + 0.4 * (REGION == 1) + 0.78 * RNG.standard_normal(N)}
DATA = with_missing(
    cut(as_items(LATENTS, RNG)).assign(region=np.array(["n", "s", "w"])[REGION]), 0.02
)
DATA["plan"] = np.arange(N) % 2
WEIGHTS = RNG.uniform(0.5, 2, N)
SYNTAX = "".join(f"{name} =~ {' + '.join(items)}\n" for name, items in blocks_of("DEWMY").items())
SYNTAX += "H <~ D + E; M ~ H + W + H:W; Y ~ M + region"


@pytest.mark.parametrize(
    ("Model", "correlation"),
    [
        (PLSPathModel, "pearson"),
        (OrdinalPLSPathModel, "polychoric"),
        (OrdinalPLSPathModel, "robust"),
    ],
)
def test_every_method_analysis_plot_and_export(Model, correlation, figures):
    model = Model.from_syntax(SYNTAX, correlation=correlation, categories={"region": "nominal"})
    model = pickle.loads(pickle.dumps(model.fit(DATA, sample_weight=WEIGHTS)))
    close(model.interaction_coef_, [0.2], 0.08)
    close(model.path_coef_.loc["Y", "M"], 0.52, 0.08)
    assert model.transform(DATA).shape == model.predict(DATA).shape == (N, 7)
    assert model.score(DATA, sample_weight=WEIGHTS) > 0.1
    assert model.predict_indicators(DATA, "exogenous").notna().all(axis=None)
    if correlation != "pearson":
        close(model.predict_proba(DATA)["H"].sum(axis="columns"), np.ones(N))
        close(model.predict_indicators_proba(DATA)["m1"].sum(axis="columns"), np.ones(N))
    search = GridSearchCV(model, {"interactions": [None, model.interactions]}, cv=2)
    assert search.fit(DATA).best_params_["interactions"]

    weighted = {"sample_weight": WEIGHTS}
    drawn = weighted | {"n_resamples": 8, "linearize": True, "random_state": 0}
    results = [
        resampled := skopls.bootstrap(model, DATA, **drawn),
        groups := skopls.multigroup(
            model, DATA, "plan", n_permutations=2, **drawn | {"linearize": False}
        ),
        drivers := skopls.importance_performance(model, DATA, "Y", **weighted),
        skopls.fit_test(model, DATA, **drawn),
        skopls.compare({"m": model}, DATA, cv=2, random_state=0, **weighted),
        skopls.screen(model, DATA, **weighted),
        model.summary(),
    ]
    assert resampled.conditional_effect("H", "M", "Y", moderator="W")[
        "estimate"
    ].is_monotonic_increasing
    assert list(drivers.latents.index) == ["W", "M", "Y", "H"]
    for result in results:
        assert type(result).__name__ in skopls.results.__all__
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
        assert max(map(len, str(result).splitlines())) <= 100
        assert ", weighted" in result.to_html()
        assert result.to_latex().isascii()
        assert "nan" not in result.to_latex().replace("inan", "")
        result.to_excel(io.BytesIO())

    both = {"one": model, "other": model}
    for ax in (
        plot.path_diagram(model, indicators=True, bootstrap=resampled),
        plot.path_intervals(groups.bootstraps),
        plot.simple_slopes(resampled, "H", "M", moderator="W"),
        plot.importance_performance(drivers, indicators=True),
        plot.weight_comparison(both),
        plot.score_comparison(both, DATA, "H"),
        plot.thresholds(model, "H"),
        plot.category_distribution(model, DATA),
        plot.correlation_heatmap(model),
    ):
        ax.figure.draw_without_rendering()
