"""`tetrad_test`, against a peer, plain resamples and known truth."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PAIR,
    PATHS,
    blocks_of,
    close,
    cut,
    reference,
    reputation_study,
    rows_drawn,
    survey,
    underlying,
    with_missing,
)

from skopls import OrdinalPLSPathModel, PLSPathModel, tetrad_test

FEW = {"n_resamples": 99, "random_state": 0}


def test_against_the_peer(corp_rep):
    model, data = reputation_study(corp_rep)
    result = tetrad_test(model, data, **FEW)
    for latent, tetrads in reference("tetrads_corp_rep")["results"].items():
        for written, value in tetrads.items():
            a, b, _, _, _, c, _, d = re.findall(r"[a-z]+_\d", written)
            expected = value / data[[a, b, c, d]].std().prod()
            close(result.tetrads.loc[(latent, a, b, c, d), "estimate"], expected, 1e-8)
    assert result.blocks["n_tetrads"].tolist() == [210, 15, 15]
    assert "not tested: ATTR, COMP, LIKE, CUSA, CUSL." in result.notes[0]


@pytest.mark.parametrize("deletion", ["pairwise", "listwise", "em"])
def test_against_plain_resamples(deletion):
    data = with_missing(survey(), 0.02 * (deletion != "listwise"))
    model = PLSPathModel(PATHS, BLOCKS, deletion=deletion)

    def tetrads(rows):
        r = model.fit(data.iloc[rows]).correlation_.loc[BLOCKS["B"], BLOCKS["B"]].to_numpy()
        products = np.array([r[0, 1] * r[2, 3], r[0, 2] * r[1, 3], r[0, 3] * r[1, 2]])
        return products[[0, 0, 1]] - products[[1, 2, 2]]

    estimate = tetrads(np.arange(300))
    draws = np.array([tetrads(rows_drawn(0, k)) for k in range(12)])
    result = tetrad_test(model, data, n_resamples=12, random_state=0)
    std_error = draws.std(axis=0, ddof=1)
    close(result.tetrads, np.column_stack([estimate, std_error]), 1e-6)
    t = np.vstack([estimate, draws - draws.mean(axis=0)]) / std_error
    statistic, *resampled = np.sqrt((t**2).mean(axis=1))
    n_beyond = sum(one >= statistic for one in resampled)
    close(result.blocks.loc["B"][:3], [3, statistic, (1 + n_beyond) / 13], 1e-4)


@pytest.mark.parametrize("linearize", [False, True])
def test_opposite_skews_pass_for_two_factors_only_under_pearson(linearize):
    data = cut(underlying(2000)[BLOCKS["B"]] + np.array([1.5, 1.5, -1.5, -1.5]))
    plain, ordinal = (
        tetrad_test(Model(), data, linearize=linearize, **FEW)
        for Model in (PLSPathModel, OrdinalPLSPathModel)
    )
    assert plain.blocks["p_value"].item() < 0.05 < ordinal.blocks["p_value"].item()
    assert "rejected a single factor" in str(plain)
    assert "did not reject" in str(ordinal)


def test_declared_errors_excuse_their_tetrads():
    rng = np.random.default_rng(0)
    factor, wording = rng.standard_normal((2, 1000, 1))
    data = pd.DataFrame(factor + wording * [1, 1, 0, 0, 0] + rng.standard_normal((1000, 5)))
    model = PLSPathModel(consistent="stable")
    assert tetrad_test(model, data, **FEW).blocks["p_value"].item() < 0.05
    blocks = tetrad_test(model.set_params(correlated_errors=[(0, 1)]), data, **FEW).blocks
    assert blocks["n_tetrads"].item() == 9
    assert blocks["p_value"].item() > 0.05


def test_a_model_without_a_block_of_four():
    with pytest.raises(ValueError, match="No block can be tested"):
        tetrad_test(PLSPathModel(*PAIR), survey())


def two_factor_blocks():
    """Six blocks of four items. In the first two, each half has a factor of its own."""
    rng = np.random.default_rng(0)
    factors = np.repeat(rng.standard_normal((400, 8)), [2, 2, 2, 2, 4, 4, 4, 4], axis=1)
    blocks = blocks_of("ABCDEF")
    items = [item for block in blocks.values() for item in block]
    data = pd.DataFrame(factors + 0.7 * rng.standard_normal((400, 24)), columns=items)
    return PLSPathModel({"B": "A", "D": "C", "F": "E"}, blocks, modes="equal"), data


def test_holms_correction_over_the_blocks():
    result = tetrad_test(*two_factor_blocks(), n_resamples=199, random_state=0)
    ordered = result.blocks.sort_values("p_value")
    expected = (ordered["p_value"] * np.arange(6, 0, -1)).cummax().clip(upper=1)
    close(ordered["holm_p_value"], expected)
    assert "rejected a single factor for A and B," in " ".join(str(result).split())


def test_too_few_resamples_give_no_verdict():
    result = tetrad_test(*two_factor_blocks(), n_resamples=100, random_state=0)
    assert "did not reject" not in str(result)
    assert any("under 0.059" in note and "n_resamples=120" in note for note in result.notes)
