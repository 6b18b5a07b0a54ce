"""The importance-performance map."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PATHS,
    as_items,
    blocks_of,
    close,
    complete,
    cut,
    reference,
    survey,
    with_missing,
)

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    importance_performance,
    plot,
    what_if,
)
from skopls.datasets import make_survey

DATA = survey()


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
    close([line.get_xydata()[0] for line in ax.lines[:7]], result.latents.iloc[:, :2].dropna())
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
    if Model is PLSPathModel:
        close(result.latents["importance"][:2], total * index["C"].std() / index.std()[:2])
    assert "Reversed items are mirrored: b2." in result.notes
    with pytest.raises(ValueError, match="No path leads to 'A'"):
        importance_performance(model, with_missing(DATA), "A")


def test_an_end_that_nobody_chose_is_noted():
    data, model = DATA.clip(2), PLSPathModel(PATHS, BLOCKS)
    (note,) = importance_performance(model, data, "C").notes
    assert "2 to 5 for 'a1'" in note
    assert "categories=" in note
    assert not importance_performance(model, DATA, "C").notes
    declared = importance_performance(model.set_params(categories=range(1, 6)), data, "C")
    assert not declared.notes
    close(declared.indicators["performance"], (data.mean() - 1) * 25)


def respondents(cuts, shift=0.0, n=20_000):
    """The same people, whatever is added to their A. It leads to one item y."""
    rng = np.random.default_rng(0)
    a = rng.standard_normal(n) + shift
    y = np.digitize(0.6 * a + 0.8 * rng.standard_normal(n), cuts) + 1
    return cut(as_items({"A": a}, rng)).assign(y=y)


@pytest.mark.slow
@pytest.mark.parametrize("cuts", [[0.0], [-0.84], [-1.64], [-2.4, -1.8, -1.1, -0.5]])
def test_importance_is_what_an_intervention_brings(cuts):
    gain = (respondents(cuts, 0.1, 400_000) - respondents(cuts, -0.1, 400_000)).mean()
    truth = gain["y"] / len(cuts) / (gain.iloc[:4].mean() / 4)
    model = OrdinalPLSPathModel({"y": "A"}, blocks_of("A"), consistent="stable")
    result = importance_performance(model, respondents(cuts), "y")
    assert result.latents.loc["A", "importance"] == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("consistent", [False, "stable"])
def test_importance_is_what_if_for_a_small_change(Model, consistent):
    data = respondents([-1.64], n=1000)
    model = Model({"y": "A"}, blocks_of("A"), consistent=consistent).fit(data)
    change = what_if(model, data, {"A": 1e-4}, n_resamples=2, random_state=0).indicators["change"]
    raw = (model.weights_["A"] / data.std()).iloc[:4]
    of_index = change.iloc[:4] @ raw / raw.sum() / 4
    importance = importance_performance(model, data, "y").latents.loc["A", "importance"]
    close(importance, change["y"] / of_index, 1e-4)


def test_collinear_drivers_are_noted():
    rng = np.random.default_rng(0)
    a, other, noise = rng.standard_normal((3, 300))
    data = cut(as_items({"A": a, "B": a + 0.1 * other, "Y": a + noise}, rng, [0.93] * 4))
    notes = importance_performance(
        PLSPathModel({"Y": ["A", "B"]}, blocks_of("ABY")), data, "Y"
    ).notes
    assert any("Predictors with a VIF" in note for note in notes)


def test_exogenous_drivers_share_the_variance_of_their_regression():
    paths = {"M": {"A": 0.6, "B": 0.3}, "Y": {"M": 0.6}}
    study = make_survey(400, path_coef=paths, random_state=0)
    model = PLSPathModel(study.path_matrix, study.blocks).fit(study.data)
    result = importance_performance(model, study.data, "Y", source="exogenous")
    r = model.latent_correlation_
    with_target = r.loc[["A", "B"], "Y"]
    together = with_target @ np.linalg.solve(r.loc[["A", "B"], ["A", "B"]], with_target)
    alone = with_target.to_numpy() ** 2
    close(result.latents.loc[["A", "B"], "explained"], (alone + together - alone[::-1]) / 2)
    assert result.latents.loc[["M", "Y"], "explained"].isna().all()


def test_without_a_mediator_both_sources_agree():
    study = make_survey(path_coef={"Y": {"A": 0.4, "B": 0.3, "A:B": 0.3}}, random_state=0)
    model = PLSPathModel(study.path_matrix, study.blocks, interactions=study.interactions)
    direct, exogenous = (
        importance_performance(model, study.data, "Y", source=source).latents
        for source in ("direct", "exogenous")
    )
    close(exogenous, direct)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_negative_importance_is_explained(sign):
    study = make_survey(path_coef={"Y": {"A": 0.4, "B": sign * 0.3}}, random_state=0)
    model = PLSPathModel(study.path_matrix, study.blocks)
    text = " ".join(str(importance_performance(model, study.data, "Y")).split())
    assert ("The importance of B is negative" in text) == (sign < 0)
