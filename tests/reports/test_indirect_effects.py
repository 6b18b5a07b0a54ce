"""Conditional indirect effects, and hypotheses on total and indirect effects."""

import numpy as np
import pandas as pd
import pytest
from helpers import close

from skopls import PLSPathModel, bootstrap, report

X, W, *NOISE = np.random.default_rng(0).standard_normal((5, 300))
M = (0.5 + 0.3 * W) * X + NOISE[0]
N = 0.5 * X + NOISE[1]
DATA = pd.DataFrame({"X": X, "W": W, "M": M, "N": N, "Y": (0.5 - 0.2 * W) * M + N + NOISE[2]})
PATHS = {"M": ["X", "W"], "N": "X", "Y": ["X", "M", "N", "W"]}


def resampled(data=DATA, **parameters):
    return bootstrap(PLSPathModel(PATHS, **parameters), data, n_resamples=100, random_state=0)


@pytest.fixture(scope="module")
def result():
    return resampled()


@pytest.mark.parametrize("interactions", [{"M": ["X:W"]}, {"Y": ["M:W"]}])
def test_a_conditional_indirect_effect_is_the_product_of_two_simple_slopes(interactions):
    result = resampled(interactions=interactions)
    table = report(result).conditional_indirect_effects.loc["X"]
    assert table.index.tolist() == [("M", "Y", "W", at) for at in ("-1 SD", "mean", "+1 SD")]

    def effect(b, w):
        first = b["X", "M"] + w * b.get(("X:W", "M"), 0)
        return first * (b["M", "Y"] + w * b.get(("M:W", "Y"), 0))

    close(table["estimate"], [effect(result.paths["estimate"], w) for w in (-1, 0, 1)])
    ends = [effect(result.draws["paths"], w).quantile([0.025, 0.975]) for w in (-1, 0, 1)]
    close(table[["ci_lower", "ci_upper"]], ends)


@pytest.mark.slow
def test_conditional_indirect_effects_equal_those_of_two_regressions():
    z = (DATA - DATA.mean()) / DATA.std()
    a = np.linalg.lstsq(np.c_[z[["X", "W"]], z["X"] * z["W"], np.ones(300)], z["M"])[0]
    b = np.linalg.lstsq(z[["M", "X", "N", "W"]], z["Y"])[0]
    table = report(resampled(interactions={"M": ["X:W"]})).conditional_indirect_effects
    close(table["estimate"], (a[0] + a[2] * np.array([-1, 0, 1])) * b[0])


@pytest.mark.slow
def test_a_moderator_with_groups_has_an_indirect_effect_in_each():
    data = DATA.assign(W=np.array(["low", "mid", "top"])[np.digitize(W, [-0.5, 0.5])])
    result = resampled(data, interactions={"M": ["W:X"]}, categories={"W": "nominal"})
    table = report(result).conditional_indirect_effects
    assert [(row[0], row[-1]) for row in table.index] == [("X", k) for k in ("low", "mid", "top")]
    assert table["estimate"].is_monotonic_increasing


@pytest.mark.parametrize("kind", ["total", "indirect"])
def test_a_hypothesis_on_a_sum_of_chains_is_tested_by_that_sum(result, kind):
    draws = result.draws["paths"]
    total = draws["X", "M"] * draws["M", "Y"] + draws["X", "N"] * draws["N", "Y"]
    total += draws["X", "Y"] * (kind == "total")
    table = report(result, hypotheses={"H": f"{kind}: X -> Y", "not": f"{kind}:X→Y<0"}).hypotheses
    close(table.loc["H", ["ci_lower", "ci_upper"]], total.quantile([0.025, 0.975]))
    assert table["supported"].tolist() == [True, False]
    assert table["effect"].tolist() == [f"{kind}: X -> Y", f"{kind}: X -> Y < 0"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("indirect: X -> M", "No chain through a mediator leads from X to M"),
        ("total: Y -> X", "No path or chain leads from Y to X"),
        ("total: X -> M -> Y", "only a source and a target"),
        ("total: X:W -> Y", "only a source and a target"),
        ("total: X -> Yy", "closest match: 'Y'"),
        ("X -> M ->", "The model has no ''"),
    ],
)
def test_a_total_that_the_model_lacks_is_refused(result, text, message):
    with pytest.raises(ValueError, match=message):
        report(result, hypotheses={"H": text})


@pytest.mark.slow
def test_a_variable_called_total_is_read_as_a_variable():
    data = DATA.rename(columns={"X": "total"})
    model = PLSPathModel({"M": ["total", "W"], "Y": "M"}, interactions={"M": ["total:W"]})
    result = bootstrap(model, data, n_resamples=50, random_state=0)
    table = report(result, hypotheses={1: "total: total -> Y", 2: "total:`W` -> Y"}).hypotheses
    close(table["estimate"], result.total_effects["estimate"].loc[:, "Y"][["total", "W"]])
    with pytest.raises(ValueError, match="can be read in two ways"):
        report(result, hypotheses={"H": "total:W -> M"})
    table = report(result, hypotheses={"H": "`total`:`W` -> M"}).hypotheses
    close(table["estimate"], result.paths.loc[("total:W", "M"), "estimate"])
