"""Shapley's shares of R2, and the intervals of the drivers."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, rows_drawn, survey, underlying

from skopls import OrdinalPLSPathModel, PLSPathModel, importance_performance, plot
from skopls._core.assessment.importance import shapley_shares

DATA = survey()


def slow_shapley(y, predictors):
    def r2(names):
        x = np.column_stack([np.ones(len(y)), *(predictors[name] for name in names)])
        return 1 - (y - x @ np.linalg.lstsq(x, y)[0]).var() / y.var()

    gains = [
        {name: r2(order[: k + 1]) - r2(order[:k]) for k, name in enumerate(order)}
        for order in permutations(predictors)
    ]
    return pd.DataFrame(gains).mean()


def test_the_shares_by_their_definition_with_a_nominal_column_whole():
    data = underlying().assign(plan=np.digitize(underlying()["b4"], [-0.5, 0.5]))
    paths = {"c1": ["a1", "b1", "plan", "b2"], "b1": ["a2"]}
    model = PLSPathModel(paths, {}, categories={"plan": "nominal"})
    result = importance_performance(model, data, "c1")
    predictors = {k: data[k] for k in paths["c1"]} | {"plan": np.eye(3)[data["plan"], 1:]}
    expected = slow_shapley(data["c1"].to_numpy(), predictors)
    shares = result.latents["explained"].dropna()
    assert sorted(shares.index) == ["a1", "b1", "b2"]
    close(shares, expected[shares.index])
    assert f"{expected['plan']:.3f} to plan" in " ".join(result.notes)
    assert result.intervals.empty
    assert "first" not in result.latents


@pytest.mark.parametrize(
    "options", [{}, {"consistent": "stable"}, {"interactions": {"C": ["A:B"]}}]
)
def test_the_shares_add_up_to_r2(Model, options):
    model = Model(PATHS, BLOCKS, **options).fit(DATA)
    shares = importance_performance(model, DATA, "C").latents["explained"]
    close(shares.sum(), model.r2_["C"])
    assert shares.min() > 0


def test_over_15_predictors_get_a_note():
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 17))).add_prefix("x")
    for count in (15, 16):
        model = PLSPathModel({"x16": list(data)[:count]}, {}).fit(data)
        result = importance_performance(model, data, "x16")
        assert ("not split" in " ".join(result.notes)) == (count == 16)
        close(result.latents["explained"].sum(), model.r2_["x16"] * (count == 15))


@pytest.mark.usefixtures("figures")
def test_the_intervals_are_those_of_refits():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, categories=[1, 2, 3, 4, 5])
    result = importance_performance(model, DATA, "C", n_resamples=12, random_state=3)
    refits = [importance_performance(model, DATA.iloc[rows_drawn(3, k)], "C") for k in range(12)]
    draws = pd.DataFrame([one.latents.stack() for one in refits])[result.intervals.index]
    close(result.intervals, draws.quantile([0.025, 0.975]).T, 1e-5)
    assert len(result.intervals) == 7
    close(result.latents["first"].dropna(), [0, 1])
    assert (result.n_resamples, result.n_failed, result.linearized) == (12, 0, False)
    across, _ = plot.importance_performance(result).collections
    close(across.get_segments()[0][:, 0], result.intervals.loc[("A", "importance")])


def test_what_interactions_add_is_split_by_their_squared_coefficients():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((500, 3)), columns=list("abc"))
    data["y"] = data.eval("a + b + c + a * b + 0.4 * b * c") + rng.standard_normal(500)
    model = PLSPathModel({"y": list("abc")}, {}, interactions={"y": ["a:b", "b:c"]}).fit(data)
    linear = slow_shapley(data["y"].to_numpy(), data[list("abc")].to_dict("series"))
    squares = model.interaction_coef_.to_numpy() ** 2
    of_ab, of_bc = (model.r2_["y"] - linear.sum()) * squares / squares.sum()
    shares = importance_performance(model, data, "y").latents["explained"]
    close(shares[list("abc")], linear + np.array([of_ab, of_ab + of_bc, of_bc]) / 2)


@pytest.mark.filterwarnings("ignore:.*inadmissible")
@pytest.mark.slow
def test_an_inadmissible_fit_has_no_shares_and_says_so(mobi):
    model = OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, consistent=True)
    result = importance_performance(model, mobi.data, "Loyalty")
    assert result.latents["explained"].isna().all()
    assert "R² is not split among the predictors, because the fit is inad" in " ".join(result.notes)


def test_an_indefinite_matrix_in_a_batch_has_no_shares():
    batch = np.array([[[1, r, 0.6], [r, 1, 0.6], [0.6, 0.6, 1]] for r in (0.0, -0.5, 1.0)])
    close(shapley_shares(batch, np.array([1, 1])), [[0.36] * 2, [np.nan] * 2, [0.18] * 2])
