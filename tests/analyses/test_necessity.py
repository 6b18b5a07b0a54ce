"""`necessity`, against a peer and known truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PAIR, PATHS, close, pair, reference, reputation_study, survey

from skopls import OrdinalPLSPathModel, PLSPathModel, necessity, plot, screen

FEW = {"n_simulations": 99, "random_state": 0}


def limited(n=400):
    """Return a y that can be no higher than x, and has nothing to do with w."""
    x, w, other = np.random.default_rng(0).standard_normal((3, n))
    return pd.DataFrame({"x": x, "w": w, "y": np.minimum(x, other)})


def test_against_the_peer(corp_rep):
    result = necessity(*reputation_study(corp_rep), "CUSL", **FEW)
    peer = reference("nca_corp_rep")["results"]
    assert result.effects.index.tolist() == list(peer)
    for source, expected in peer.items():
        close(result.effects.loc[source][:2], [expected["ce_fdh"], expected["cr_fdh"]], 1e-7)
        close(result.bottleneck[source], expected["bottleneck"], 0.05)


def test_a_correlation_passes_the_permutation_test_and_not_ours(Model):
    result = necessity(Model(*PAIR), pair(n=300, shift=0.7), "B", **FEW)
    (row,) = result.effects.to_dict("records")
    assert row["permutation_p_value"] < 0.05 < row["p_value"]
    close(row["ce_fdh"], row["expected"], 0.08)
    assert "No source was shown to be necessary" in str(result)


def test_a_necessary_condition_is_found():
    result = necessity(PLSPathModel({"y": ["x", "w"]}), limited(), "y", **FEW)
    assert (result.effects["holm_p_value"] < 0.05).tolist() == [True, False]
    assert "a high y seemed to need a high level of x," in " ".join(str(result).split())


def test_the_plot_shows_the_empty_corner(figures):
    result = necessity(PLSPathModel({"y": ["x", "w"]}), limited(), "y", n_simulations=1)
    points, stairs, _ = plot.ceiling_line(result, "x").lines
    x, y = stairs.get_data()
    area = np.diff(x) @ (y[-1] - y[:-1]) / np.ptp(points.get_data(), axis=1).prod()
    close(area, result.effects.loc["x", "ce_fdh"])
    with pytest.raises(ValueError, match="no source 'y'"):
        plot.ceiling_line(result, "y")


def test_counts_are_repeated_rows_also_with_missing_scores_and_groups():
    data = limited().assign(g=np.arange(400) % 3)
    data.loc[:9, "x"] = np.nan
    counts = np.arange(400) // 3 % 3
    model = PLSPathModel({"y": ["x", "w", "g"]}, categories={"g": "nominal"})
    result = necessity(model, data, "y", sample_weight=counts, **FEW)
    close(result.effects, necessity(model, data.loc[data.index.repeat(counts)], "y", **FEW).effects)
    assert result.effects.notna().all(axis=None)


def test_groups_without_an_order_are_not_tested():
    model = PLSPathModel({"y": ["x", "g"]}, categories={"g": "nominal"})
    result = necessity(model, limited().assign(g=np.arange(400) % 3), "y", n_simulations=19)
    assert result.notes == ["Groups without an order are not tested: g."]


@pytest.mark.parametrize(("target", "message"), [("A", "no predecessor"), ("Z", "unknown")])
def test_a_target_that_cannot_be_tested(target, message):
    with pytest.raises(ValueError, match=message):
        necessity(PLSPathModel(PATHS, BLOCKS), survey(), target)


def test_only_the_attentive_rows_make_the_corner():
    data = survey(600)
    data[:60] = np.random.default_rng(0).integers(1, 6, size=(60, 9))
    data[60:100] = 5
    model = OrdinalPLSPathModel(PATHS, BLOCKS, correlation="robust").fit(data)
    is_attentive = screen(model, data).respondents["attentive"] > 0.5
    assert 400 < is_attentive.sum() < 580
    result = necessity(model, data, "B", n_simulations=19, random_state=0)
    scores = model.transform(data)[is_attentive, :2]
    close(result._scores, scores, 1e-6)


def test_too_few_simulations_give_no_verdict():
    result = necessity(
        PLSPathModel({"y": ["x", "w"]}), limited(), "y", n_simulations=30, random_state=0
    )
    assert "No source was shown" not in str(result)
    assert "n_simulations=40" in result.notes[0]


@pytest.mark.filterwarnings("ignore:Too few rows answer both")
@pytest.mark.parametrize(
    ("n_shared", "cause"),
    [
        (0, r"Nobody answered both items of \('a1', 'a2'\)"),
        (10, r"\('a1', 'a2'\), one is constant"),
    ],
)
def test_a_pair_without_a_correlation_is_named_with_its_cause(n_shared, cause):
    data = pair(n=200).astype(float).assign(site=np.tile(list("uvwx"), 50))
    data.loc[:99, "a2"] = data.loc[100:, "a1"] = np.nan
    data.loc[100 : 99 + n_shared, "a1"] = 3
    blocks = {"site": ["site"], **PAIR[1]}  # Its dummies come before the pair.
    model = PLSPathModel(
        {"B": ["A", "site"]}, blocks, deletion="mean", categories={"site": "nominal"}
    )
    with pytest.raises(ValueError, match=f"^No survey like this one can be simulated.*{cause}"):
        necessity(model, data, "B", **FEW)
