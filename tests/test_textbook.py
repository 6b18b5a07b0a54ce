"""SmartPLS's figures for the corporate reputation study, and the textbook's further analyses."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, complete, reference, survey, with_gaps

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    bootstrap,
    compare,
    importance_performance,
    plot,
)

DATA = survey()


@pytest.mark.parametrize("study", ["simple", "extended", "redundancy_attr"])
def test_every_figure_of_smartpls(corp_rep, study):
    peer = reference(f"smartpls_corp_rep_{study}")
    options = {"modes": peer["modes"], "scheme": "path", "deletion": "mean", "missing_values": -99}
    summary = PLSPathModel(peer["path_matrix"], peer["blocks"], **options).fit(corp_rep).summary()
    paths = summary.paths.set_axis(summary.paths.index.map("->".join))
    pairs = summary.htmt_plus.stack()
    ours = {**summary.outer.droplevel("latent"), **summary.latents, **summary.reliability}
    ours |= {
        "paths": paths["estimate"],
        "f2": paths["f2"],
        "htmt": pairs.set_axis(pairs.index.map(":".join)),
    }
    ours["fit"] = summary.fit_as_factors["saturated"]
    for name, figures in peer["figures"].items():
        close(ours[name][list(figures)], list(figures.values()), 5e-4)


def test_htmt_plus_takes_absolute_correlations():
    data = DATA.assign(**DATA[BLOCKS["C"]][::-1].reset_index(drop=True))
    result, r = (
        bootstrap(PLSPathModel(PATHS, BLOCKS), data, n_resamples=20, random_state=0),
        data.corr().abs(),
    )
    within = [
        (r.loc[BLOCKS[k], BLOCKS[k]].sum().sum() - n) / (n * n - n) for k, n in (("B", 4), ("C", 2))
    ]
    expected = r.loc[BLOCKS["B"], BLOCKS["C"]].mean(axis=None) / np.prod(within) ** 0.5
    close(
        [result.summary().htmt_plus.loc["B", "C"], result.htmt_plus["estimate"]["B", "C"]],
        [expected] * 2,
    )
    assert result.htmt_plus["ci_lower"]["B", "C"] > result.htmt["ci_lower"]["B", "C"]
    assert "HTMT+" in str(result.summary())


def test_full_collinearity_is_a_regression_on_all_other_scores():
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    scores = model.transform(DATA)
    expected = [
        299 / np.linalg.lstsq(np.delete(scores, k, 1), scores[:, k])[1][0] for k in range(3)
    ]
    close(model.summary().collinearity["vif"], expected)


def test_bic_weights_and_prediction_by_latent():
    lean = {"B": "A", "C": "B"}
    models = {
        "full": PLSPathModel(PATHS, BLOCKS),
        "lean": PLSPathModel(lean, BLOCKS),
        "other": OrdinalPLSPathModel(lean, BLOCKS),
    }
    result = compare(models, DATA, cv=3, random_state=0)
    bic = np.array(
        [models[name].fit(DATA).summary().latents["bic"]["C"] for name in ("full", "lean")]
    )
    found = result.bic.xs("C", level="latent")
    close(found["bic"][:2], bic)
    close(found["akaike_weight"], [*(np.exp(-bic / 2) / np.exp(-bic / 2).sum()), np.nan])
    items = result.prediction.loc["lean"].loc[BLOCKS["C"]]
    mean = result.prediction.loc["training mean"].loc[BLOCKS["C"]]
    mse = (items["rmse"] ** 2).mean()
    close(
        result.latent_prediction.loc[("lean", "C")],
        [mse**0.5, items["mae"].mean(), 1 - mse / (mean["rmse"] ** 2).mean()],
    )
    alone = compare({"m": PLSPathModel({"C": "B"}, BLOCKS)}, DATA, cv=3, random_state=0)
    close(alone.latent_cvpat, alone.cvpat)
    close(result.latent_cvpat["loss"]["lean", "training mean", "C"], mse)


def test_importance_and_performance_against_csem(corp_rep, figures):
    peer = reference("ipma_csem_corp_rep")
    model = PLSPathModel(
        peer["path_matrix"], peer["blocks"], modes=peer["modes"], scheme="path", tol=1e-10
    )
    result = importance_performance(model, complete(corp_rep, peer), "CUSL")
    items = result.indicators.droplevel("latent")
    for column, name in [
        (result.latents["importance"], "latent_importance_unstandardized"),
        (result.latents["standardized_importance"], "latent_importance_standardized"),
        (result.latents["performance"], "latent_performance"),
        (items["importance"], "indicator_importance_unstandardized"),
        (items["performance"], "indicator_performance"),
    ]:
        expected = pd.Series(peer["variants"]["items_rescaled_0_100"][name])
        close(column[expected.index], expected, 1e-6)
    ax = plot.importance_performance(result)
    close([line.get_xydata()[0] for line in ax.lines[:7]], result.latents.dropna().iloc[:, :2])
    assert [text.get_text() for text in ax.texts] == list(result.latents.index[:7])
    assert len(plot.importance_performance(result, indicators=True).texts) == 28


def test_an_index_is_a_weighted_mean_of_mirrored_answers(Model):
    model = Model(PATHS, BLOCKS, categories=range(1, 8)).fit(DATA)
    result = importance_performance(model, DATA.assign(b2=8 - DATA["b2"]), "C")
    x = (DATA - 1) / 6 * 100
    raw = model.weights_.div(x.std(), axis=0)
    index = x @ (raw / raw.sum())
    close(result.latents["performance"], index.mean())
    total = model.summary().effects["total"].xs("C", level="target")
    close(result.latents["importance"][:2], total * index["C"].std() / index.std()[:2])
    assert "Reversed items are mirrored: b2." in result.notes
    with pytest.raises(ValueError, match="No arrow leads to 'A'"):
        importance_performance(model, with_gaps(DATA), "A")
