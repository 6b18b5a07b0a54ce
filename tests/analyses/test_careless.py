"""The robust correlation, and the screening of respondents and of normality."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, as_items, blocks_of, close, cut, path, survey, with_missing
from plain import cuts_of, polychoric
from scipy import stats
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import GridSearchCV

import skopls
from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
    screen,
)
from skopls._core.data.answers import CodedAnswers
from skopls._core.data.margins import estimate_margins
from skopls._core.screening.mixture import RowProbabilities

SPEC = {"B": ["A"], "C": ["A", "B"]}, blocks_of("ABC")


def values(n=600, seed=0, draw="standard_normal"):
    rng = np.random.default_rng(seed)
    a = stats.zscore(getattr(rng, draw)(size=n))
    b = 0.5 * a + 0.75**0.5 * stats.zscore(getattr(rng, draw)(size=n))
    return as_items({"A": a, "B": b, "C": 0.5 * b + 0.75**0.5 * rng.standard_normal(n)}, rng)


def spoil(data, kind, count=60, top=5):
    rng, data = np.random.default_rng(1), data.copy()
    places = {
        "random": rng.random((count, 12)),
        "lines": rng.random((count, 1)),
        "top": np.full((count, 1), 0.99),
    }[kind]
    data.iloc[:count] = np.broadcast_to((places * top).astype(int) + 1, (count, 12))
    return data


CLEAN = cut(values())
LINES = spoil(CLEAN, "lines")


@pytest.mark.parametrize("kind", ["random", "lines", "top"])
@pytest.mark.parametrize("form", ["plain", "skewed and reversed", "gaps", "two scales"])
def test_careless_rows_leave_no_trace(kind, form):
    data, top = cut(values(1000) + 0.8 * form.startswith("skewed")), np.full(12, 5)
    if form == "skewed and reversed":
        data[["a2", "b2"]] = 6 - data[["a2", "b2"]]
    if form == "two scales":
        data[SPEC[1]["C"]], top[8:] = cut(values(1000)[SPEC[1]["C"]], np.linspace(-1.6, 1.6, 6)), 7
    data = with_missing(spoil(data, kind, 150, top), 0.1 * (form == "gaps"))
    honest, plain, robust = (
        OrdinalPLSPathModel(*SPEC, correlation=correlation, consistent=True).fit(rows)
        for correlation, rows in [
            ("polychoric", data[150:]),
            ("polychoric", data),
            ("robust", data),
        ]
    )
    close(robust.path_coef_, honest.path_coef_, 0.025)
    close(robust.correlation_estimator_.attentive_share_, 0.85, 0.02)
    errors = [(m.correlation_ - honest.correlation_).abs().mean(axis=None) for m in (robust, plain)]
    assert errors[0] < min(0.01, errors[1] / 4)


@pytest.mark.parametrize("data", [CLEAN, cut(values() + 1.3), cut(values(), [0.3])])
def test_clean_data_lose_nothing(data):
    close(
        RobustPolychoricCorrelation().fit(data).correlation_,
        PolychoricCorrelation().fit(data).correlation_,
        0.005,
    )
    assert screen(PLSPathModel(*SPEC), data).notes == []


@pytest.mark.parametrize(("apart", "tolerance"), [(True, 0.02), (False, 0.1)])
def test_a_rows_log_probability_against_scipy(apart, tolerance):
    data = CLEAN[["a1", "a2", "b1", "c1"]]
    codes, matrix = (
        (data.to_numpy().T - 1).astype(np.int8),
        PolychoricCorrelation().fit(data).correlation_,
    )
    codes[1, 0] = -1
    answers = CodedAnswers(
        codes, np.full(4, 5), np.tile(np.arange(5.0), (4, 1)), np.empty((0, 600))
    )
    margins, boxes = (
        estimate_margins(answers, None)[0],
        RowProbabilities(answers, np.full(600, apart)),
    )
    for _ in range(12):
        found = boxes.sweep(matrix, margins, np.ones(600))
    for row in range(12):
        given = np.flatnonzero(codes[:, row] >= 0)
        lower, upper = (margins.thresholds[given, codes[given, row] + side] for side in (0, 1))
        normal = stats.multivariate_normal(cov=matrix[np.ix_(given, given)], seed=0)
        close(found[row], np.log(normal.cdf(upper, lower_limit=lower)), tolerance)


def test_order_changes_nothing_and_counts_are_rows():
    data, counts = with_missing(spoil(LINES[::-1], "random"), 0.03), np.arange(600) % 3
    fitted = RobustPolychoricCorrelation().fit(data, sample_weight=counts)
    rows = data.iloc[np.repeat(np.arange(600), counts)].sample(frac=1, random_state=0)
    other = RobustPolychoricCorrelation().fit(rows.iloc[:, ::-1])
    close(other.correlation_[::-1, ::-1], fitted.correlation_, 1e-7)
    close(other.attentive_share_, fitted.attentive_share_, 1e-7)


@pytest.mark.parametrize("data", [LINES.iloc[:, :5], LINES[100:180]])
def test_too_little_gives_the_plain_estimate(data):
    with pytest.warns(UserWarning, match="plain ones.*6 ordinal items and 8 rows"):
        fitted = RobustPolychoricCorrelation().fit(data)
    close(fitted.correlation_, PolychoricCorrelation().fit(data).correlation_, 0)
    with pytest.warns(UserWarning, match="plain ones"):
        assert (screen(PLSPathModel(), data).respondents["attentive"] == 1).all()


@pytest.mark.slow
def test_it_works_in_every_analysis():
    model = OrdinalPLSPathModel(*SPEC, correlation=RobustPolychoricCorrelation()).fit(LINES)
    assert any(
        "set aside: 10.0% of the weight" in note
        for note in pickle.loads(pickle.dumps(model)).summary().notes
    )
    honest, options = OrdinalPLSPathModel(*SPEC), {"n_resamples": 30, "random_state": 0}
    exact, linear = (
        skopls.bootstrap(model, LINES, linearize=flag, **options) for flag in (False, True)
    )
    close(exact.draws["paths"].mean(), honest.fit(CLEAN[60:]).summary().paths["estimate"], 0.025)
    close(linear.draws["paths"], exact.draws["paths"], 0.01)
    assert skopls.fit_test(model, LINES, **options).table["p_value"].min() > 0.05
    groups = skopls.multigroup(model, LINES, np.arange(600) // 300, n_permutations=20, **options)
    close(groups.paths[0], honest.fit(CLEAN[60:300]).summary().paths["estimate"], 0.01)
    assert groups.differences["permutation_p_value"].notna().all()
    assert (
        skopls.compare({"robust": model}, LINES, cv=2, random_state=0).cvpat["difference"].iloc[0]
        < 0
    )
    assert (
        GridSearchCV(model, {"correlation__zero_cell": [0, 0.5]}, cv=2).fit(LINES).best_score_ > 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("correlation", ["pearson", "polychoric", "robust", LedoitWolf()])
def test_screen_finds_who_and_what_they_do(correlation):
    data = spoil(LINES[::-1], "random", 40)[::-1].reindex(range(-1, 600)).rename("id{}".format)
    model = PLSPathModel(*SPEC, correlation=correlation)
    result = screen(model, data)
    who = result.respondents
    assert who.index.equals(data.index)
    close(who.sum(axis="columns"), np.ones(601))
    assert who["straight_line"][1:61].min() > 0.9
    assert who["random"][-40:].mean() > 0.5
    assert who["attentive"][61:-40].mean() > 0.95
    assert "are atypical" in result.notes[0]
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    plain = PLSPathModel(
        *SPEC, correlation="polychoric" if correlation == "robust" else correlation
    )
    close(result.paths["all_rows"], plain.fit(data).summary().paths["estimate"])
    close(result.paths["attentive"], plain.fit(CLEAN[60:-40]).summary().paths["estimate"], 0.025)
    if isinstance(correlation, str):
        weighted = plain.fit(data, sample_weight=who["attentive"]).summary()
        close(result.paths["attentive"], weighted.paths["estimate"], 1e-5)


def test_a_pairs_test_against_a_plain_formula():
    data = cut(values(draw="exponential"), [-2.3, -0.5, 0.5, 1.3]).assign(
        c3=CLEAN["c3"] > 3, c4=CLEAN["c4"] > 3
    )
    result = screen(PLSPathModel(*SPEC), data)
    table = pd.crosstab(data["a3"].clip(2), data["a4"].clip(2)).to_numpy()  # Few answer 1.
    rho, (a, b) = polychoric(table), (cuts_of(table.sum(axis=axis)).clip(-9, 9) for axis in (1, 0))
    grid = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(
        np.stack(np.meshgrid(a, b, indexing="ij"), -1)
    )
    g2 = 2 * stats.entropy(table.ravel(), np.diff(np.diff(grid), axis=0).ravel()) * 600
    close(
        result.pairs.loc[("a3", "a4")],
        [g2, 8, stats.chi2.sf(g2, 8), ((g2 - 8) / 4800) ** 0.5],
        1e-3,
    )
    assert np.isnan(result.pairs.loc[("c3", "c4"), "p_value"])


def test_skewed_latents_are_noted():
    assert (
        "contradict underlying normality"
        in screen(PLSPathModel(*SPEC), cut(values(1500, draw="exponential"))).notes[-1]
    )


@pytest.mark.parametrize("scale", [[1, 2, 3, 4, 5], list("vwxyz")])
def test_lines_are_judged_on_the_answers_as_given(scale):
    data = survey(600)
    data[:60] = np.array([1, 2, 4, 5]).repeat(15)[:, None]
    data = data.map(lambda code: scale[code - 1])
    turned, plain = (
        OrdinalPLSPathModel(
            PATHS, BLOCKS, correlation="robust", categories={"A": scale, "B": own, "C": scale}
        )
        for own in (scale[::-1], scale)
    )
    close(screen(turned, data).respondents, screen(plain, data).respondents, 1e-4)
    close(path(turned, data), -path(plain, data), 1e-4)


@pytest.mark.parametrize("deletion", ["pairwise", "listwise"])
def test_the_table_and_the_note_give_one_share(deletion):
    data = with_missing(survey(900), 0.05)
    data[:45] = 5
    weights = np.where(data.index < 45, 4.5, 1.0)
    result = screen(PLSPathModel(PATHS, BLOCKS, deletion=deletion), data, sample_weight=weights)
    lines = float(re.search(r"([\d.]+)% like straight lines", result.notes[0])[1])
    assert lines > 18
    assert re.search(rf"Straight line +[\d.]+ +{lines:.1f}", str(result))
    move = (result.paths["all_rows"] - result.paths["attentive"]).abs().max()
    assert f"the paths move by up to {move:.3f}" in result.notes[0]


def test_the_note_on_normality_says_what_follows():
    rng = np.random.default_rng(0)
    a = rng.exponential(size=2000) - 1
    data = cut(as_items({"A": a, "B": 0.6 * a + 0.8 * (rng.exponential(size=2000) - 1)}, rng))
    ordinal, linear = (M({"B": "A"}, blocks_of("AB")) for M in (OrdinalPLSPathModel, PLSPathModel))
    move = abs(path(ordinal, data) - path(linear, data))
    assert (
        f"Pearson correlations the paths move by up to {move:.3f}"
        in screen(ordinal, data).notes[-1]
    )
    assert "does not assume it" in screen(linear, data).notes[-1]
