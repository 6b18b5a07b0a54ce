import re
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    CUTS,
    PATHS,
    close,
    cut,
    reference,
    rows_drawn,
    survey,
    underlying,
    with_missing,
)
from scipy import stats
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation, bootstrap
from skopls._analyses.resampling import parallel
from skopls._analyses.resampling.replicates import FAILURES, INADMISSIBLE, Replicates
from skopls.datasets import make_survey

DATA = survey()


@pytest.mark.slow
@pytest.mark.parametrize("correlation", ["pearson", "polychoric"])
def test_standard_errors_against_csem(mobi, correlation):
    csem = reference(f"csem_bootstrap_mobi_{correlation}")
    model = PLSPathModel(mobi.path_matrix, mobi.blocks, correlation=correlation, scheme="path")
    result = bootstrap(model, mobi.data, n_resamples=1000, random_state=0)
    for name in ("paths", "weights", "loadings"):
        for label, expected in csem[name]["se"].items():
            left, right = re.split(r" \S*~ ", label)
            draws = result.draws[name][(right, left) if name == "paths" else (left, right)]
            found = getattr(result, name).loc[draws.name, "std_error"]
            if expected < 1e-9:
                assert found == 0
                continue
            # Four Monte Carlo errors of the ratio of two standard deviations.
            error = ((draws.kurt() + 2) / 4 * (1 / 1000 + 1 / csem["n_resamples"])) ** 0.5
            close(found / expected, 1, 4 * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"consistent": True, "scheme": "path"},
        {"modes": "B", "scale": False},
        {"correlation": LedoitWolf(), "deletion": "listwise"},
    ],
)
@pytest.mark.filterwarnings("ignore:.*inadmissible")
def test_a_batched_resample_equals_a_fit_on_its_rows(Model, params):
    """With gaps, a continuous item, survey weights, and a category that resamples lose."""
    data = DATA.assign(c2=underlying()["c2"], a1=np.where(DATA.index == 0, 6, DATA["a1"]))
    weights = None
    if "correlation" not in params:
        data, weights = with_missing(data, 0.05), np.random.default_rng(0).uniform(0.5, 2, 300)
    model = Model(PATHS, BLOCKS, **params)
    result = bootstrap(model, data, n_resamples=6, sample_weight=weights, random_state=3)
    drawn = [rows_drawn(3, number) for number in range(6)]
    assert not all(0 in rows for rows in drawn)
    for number, rows in enumerate(drawn):
        own = None if weights is None else weights[rows]
        summary = clone(model).fit(data.iloc[rows], sample_weight=own).summary()
        draw = {name: table.loc[number] for name, table in result.draws.items()}
        close(draw["paths"], summary.paths["estimate"], 1e-8)
        close(draw["loadings"], summary.outer["loading"], 1e-8)
        close(draw["total_effects"], summary.effects["total"], 1e-8)
        close(draw["htmt"]["A", "C"], summary.htmt.loc["A", "C"], 1e-8)
        close(draw["reliability"]["B", "rho_a"], summary.reliability.loc["B", "rho_a"], 1e-8)


@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
def test_intervals_against_scipy(method):
    """Between two single items the path is a correlation, which SciPy can bootstrap itself."""
    data = np.exp(underlying(60)[["a1", "b1"]])
    model = PLSPathModel({"B": "A"}, {"A": "a1", "B": "b1"})
    options = {"confidence_level": 0.9, "method": method}
    result = bootstrap(model, data, n_resamples=500, random_state=0, **options)
    pair, correlation = (data["a1"], data["b1"]), lambda x, y: np.corrcoef(x, y)[0, 1]
    earlier = stats.bootstrap(pair, correlation, paired=True, n_resamples=2, method="basic")
    earlier.bootstrap_distribution = result.draws["paths"].to_numpy()[:, 0]
    expected = stats.bootstrap(
        pair, correlation, paired=True, n_resamples=0, bootstrap_result=earlier, **options
    )
    found = result.paths.iloc[0]
    close(found[["ci_lower", "ci_upper"]], expected.confidence_interval)
    close(found["std_error"], expected.standard_error)
    close(found["p_value"], 2 * stats.norm.sf(found["estimate"] / found["std_error"]))


def test_latents_are_oriented_and_paths_are_not(Model):
    data = DATA.assign(b1=6 - DATA["b1"], b3=6 - DATA["b3"])
    draws = bootstrap(Model(PATHS, BLOCKS), data, n_resamples=100, random_state=0).draws["paths"]
    assert (draws["A", "B"] < 0).all()
    assert 0.03 < (draws["A", "C"] > 0).mean() < 0.97


@pytest.mark.slow
def test_draws_do_not_depend_on_the_workers():
    model = OrdinalPLSPathModel(PATHS, BLOCKS)
    one, two, other = (
        bootstrap(model, DATA, n_resamples=260, n_jobs=n_jobs, random_state=seed).draws["paths"]
        for n_jobs, seed in [(1, 5), (2, 5), (1, 6)]
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one.equals(other)
    assert not hasattr(model, "weights_")


def test_whole_weights_resample_as_repeated_rows(Model):
    weights, options = np.arange(300) % 3, {"n_resamples": 30, "random_state": 0, "method": "bca"}
    weighted = bootstrap(Model(PATHS, BLOCKS), DATA, sample_weight=weights, **options)
    repeated = bootstrap(Model(PATHS, BLOCKS), DATA.loc[DATA.index.repeat(weights)], **options)
    close(weighted.paths, repeated.paths, 1e-7)


def test_huge_whole_weights_count_as_so_many_respondents(Model):
    weights = np.arange(300) % 3
    weighted = bootstrap(
        Model(PATHS, BLOCKS), DATA, sample_weight=weights, n_resamples=30, random_state=0
    )
    with pytest.warns(UserWarning, match="population weights"):
        census = bootstrap(
            Model(PATHS, BLOCKS),
            DATA,
            sample_weight=weights * 10**4,
            n_resamples=30,
            random_state=0,
        )
    close(100 * census.paths["std_error"] / weighted.paths["std_error"], np.ones(3), 0.6)


@pytest.mark.filterwarnings("ignore:The correlation")
def test_failures_are_counted_in_one_warning(Model):
    data = DATA.assign(c1=DATA.index.isin([4, 9]))
    model = Model(PATHS, BLOCKS | {"C": "c1"}).fit(data)
    with pytest.warns(UserWarning, match="resamples failed.*constant item") as caught:
        result = bootstrap(model, data, n_resamples=60, random_state=0)
    lost = [number for number in range(60) if not {4, 9} & set(rows_drawn(0, number))]
    assert (len(caught), result.n_failed) == (1, len(lost))
    assert result.draws["paths"].index.union(lost).tolist() == list(range(60))
    assert result.paths.notna().all(axis=None)
    fixed = result.loadings.loc[("C", "c1")]
    close(fixed, [1, 0, 1, 1, np.nan, np.nan, np.nan])


def test_a_run_in_which_everything_fails_still_ends():
    with pytest.warns(UserWarning, match="converge"):
        result = bootstrap(
            PLSPathModel(PATHS, BLOCKS, max_iter=1), DATA, n_resamples=5, method="bca"
        )
    assert result.n_failed == 5
    assert result.paths["std_error"].isna().all()


@pytest.mark.parametrize(("count", "are", "were"), [(1, "is", "was"), (2, "are", "were")])
def test_the_verbs_agree_with_the_count_of_troubled_resamples(count, are, were):
    flagged = np.arange(300) < count
    failures = np.outer(flagged, np.eye(len(FAILURES), dtype=bool)[0])
    inadmissible = np.outer(flagged[::-1], np.eye(len(INADMISSIBLE), dtype=bool)[0])
    plan = PLSPathModel(PATHS, BLOCKS).fit(DATA)._fit.plan
    (note,) = Replicates({}, failures, inadmissible, flagged[::-1]).describe(plan)
    assert f"{count} of 300 resamples failed and {are} left out" in note
    assert f"{count} of 300 resamples {are} inadmissible and {are} kept" in note
    assert f"{count} of 300 resamples {were} repaired" in note


def test_inadmissible_and_repaired_resamples_are_kept():
    data = cut(underlying(50, loading=0.85))
    model = OrdinalPLSPathModel(PATHS, BLOCKS, consistent=True)
    with pytest.warns(UserWarning, match="inadmissible") as caught:
        result = bootstrap(model, data, n_resamples=40, random_state=0)
    assert re.search("inadmissible and are kept.*repaired", str(caught[-1].message))
    assert min(result.n_inadmissible, result.n_repaired) > 0
    assert len(result.draws["paths"]) == 40 - result.n_failed


@pytest.fixture(scope="module")
def result():
    model = PLSPathModel(PATHS, BLOCKS)
    return bootstrap(model, DATA, n_resamples=50, method="bca", random_state=0)


def test_the_only_chain_is_the_whole_indirect_effect(result):
    close(result.indirect_effect("A", "B", "C"), result.indirect_effects.loc[("A", "C")])


def test_a_chain_without_a_path_is_refused(result):
    with pytest.raises(ValueError, match="no path C -> B"):
        result.indirect_effect("A", "C", "B")


def test_the_summary_shows_the_intervals_and_their_kind(result):
    summary = result.summary()
    close(summary.paths[result.paths.columns], result.paths, 0)
    assert "95% BCa intervals from 50 resamples" in " ".join(str(summary).split())
    assert max(map(len, str(summary).splitlines())) <= 100


@pytest.mark.parametrize(
    ("progress", "terminal", "shown"),
    [(True, False, True), ("auto", True, True), ("auto", False, False), (False, True, False)],
)
def test_progress(progress, terminal, shown, capsys, monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, n_resamples=10, progress=progress, random_state=0)
    assert ("10/10" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    "bad", [{"n_resamples": 1}, {"confidence_level": 95}, {"method": "t"}, {"random_state": "x"}]
)
def test_bad_arguments(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, **bad)


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_no_one_sided_p_value_for_htmt(alternative):
    model = PLSPathModel(PATHS, BLOCKS)
    result = bootstrap(model, survey(), n_resamples=20, alternative=alternative, random_state=0)
    assert result.htmt["p_value"].isna().all()
    assert (result.htmt["ci_upper"] < 0.9).all()
    assert result.r2["p_value"].isna().all() == (alternative == "less")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_interval_touches_zero_at_its_p_value(method, alternative):
    options = {"n_resamples": 200, "method": method, "alternative": alternative, "random_state": 0}
    run = partial(bootstrap, PLSPathModel(PATHS, BLOCKS), DATA[:80], **options)
    table = run().summary().paths
    assert table.columns[-2:].tolist() == ["t", "interval_p_value"]
    level = 1 - table.loc[("A", "C"), "interval_p_value"]
    close(
        run(confidence_level=level).paths.loc[("A", "C"), ["ci_lower", "ci_upper"]].abs().min(), 0
    )
    if (method, alternative) == ("percentile", "two-sided"):  # No draw lies below 0.
        close(table.loc[("A", "B"), "interval_p_value"], 1 / 200)


@pytest.fixture(scope="module")
def collinear():
    """The bootstrap of two predictors that correlate 0.92."""
    paths = {"Y": {"A": 0.9, "B": -0.3}}
    options = {"path_coef": paths, "exogenous_correlation": 0.92, "thresholds": CUTS}
    made = make_survey(190, loadings=[0.75] * 3, **options, random_state=30)
    model = PLSPathModel(made.path_matrix, made.blocks, consistent="stable")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*resamples")
        return bootstrap(model, made.data, n_resamples=500, random_state=0)


def test_a_p_value_that_contradicts_its_interval_is_noted(collinear):
    row = collinear.paths.loc[("A", "Y")]
    assert row["p_value"] > 0.05
    assert row["ci_lower"] > 0
    assert "interval disagree for A -> Y (p = " in " ".join(str(collinear).split())


def test_a_path_above_one_is_noted(collinear):
    assert "Paths above 1: A -> Y (1." in " ".join(str(collinear).split())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_unbounded_htmt_has_no_standard_error():
    result = bootstrap(PLSPathModel(PATHS, BLOCKS), DATA[:12], n_resamples=300, random_state=0)
    is_wild = ~(result.draws["htmt"] < 5).all()
    assert is_wild.any()
    assert result.htmt["std_error"].isna().tolist() == is_wild.tolist()
    assert result.htmt["estimate"].notna().all()
    assert "HTMT is undefined or above 5" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "call",
    [
        partial(bootstrap, n_resamples=10**9),
        partial(skopls.fit_test, n_resamples=10**9),
        partial(skopls.multigroup, groups="a1", n_permutations=10**9),
        partial(skopls.multigroup, groups="a1", n_resamples=10**9),
        partial(skopls.power_analysis, n_simulations=10**9),
        partial(skopls.power_analysis, sample_sizes=[10**9]),
        lambda *_: make_survey(10**9),
        lambda *_: make_survey(n_categories=10**9),
    ],
)
def test_every_count_has_a_limit(call):
    with pytest.raises(ValueError, match="is 1,000,000,000, and the limit is"):
        call(PLSPathModel(PATHS, BLOCKS), DATA)


@pytest.mark.filterwarnings("ignore:The correlation|[0-9]+ of 30 resamples")
@pytest.mark.parametrize(("n_rows", "is_linearized"), [(1500, True), (16, False)])
def test_auto_gives_the_draws_of_the_path_that_it_chooses(n_rows, is_linearized):
    model, data = OrdinalPLSPathModel(PATHS, BLOCKS), survey(n_rows)
    chosen, forced = (
        bootstrap(model, data, n_resamples=30, linearize=linearize, random_state=0)
        for linearize in ("auto", is_linearized)
    )
    assert chosen.linearized == is_linearized
    assert chosen.draws["paths"].equals(forced.draws["paths"])


def test_auto_solves_exactly_what_true_refuses():
    class Own(PolychoricCorrelation):
        def fit(self, X, y=None, sample_weight=None):
            return super().fit(X, y, sample_weight)

    model = OrdinalPLSPathModel(PATHS, BLOCKS, correlation=Own())
    assert not bootstrap(model, survey(), n_resamples=3, linearize="auto").linearized


def test_an_unknown_value_of_linearize_is_refused():
    with pytest.raises(ValueError, match="linearize must be one of"):
        bootstrap(OrdinalPLSPathModel(PATHS, BLOCKS), DATA, linearize="yes")
