"""The importance-performance map."""

import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, complete, reference, survey, with_missing

from skopls import (
    PLSPathModel,
    importance_performance,
    plot,
)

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
