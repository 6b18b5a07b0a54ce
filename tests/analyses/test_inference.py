"""Linearized resamples, one-sided tests, clusters, chains, and the test of fit."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PATHS,
    as_items,
    blocks_of,
    close,
    cut,
    reference,
    survey,
    underlying,
    with_missing,
)
from scipy import linalg, stats

from skopls import (
    PLSPathModel,
    bootstrap,
    fit_test,
    plot,
)

DATA = survey()
MIXED = with_missing(
    DATA.assign(c2=underlying()["c2"], b4=np.exp(underlying()["b4"]), a1=DATA["a1"].replace(2, 3)),
    0.05,
)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 300)


@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
@pytest.mark.slow
def test_one_sided_intervals_are_the_ends_of_two_sided_ones(method):
    def run(**options):
        return bootstrap(
            PLSPathModel(PATHS, BLOCKS),
            DATA[:80],
            n_resamples=99,
            method=method,
            random_state=0,
            **options,
        )

    both, greater, less = (
        run(confidence_level=0.9),
        run(alternative="greater"),
        run(alternative="less"),
    )
    close(
        greater.paths[["ci_lower", "ci_upper"]],
        both.paths[["ci_lower", "ci_upper"]].assign(ci_upper=np.inf),
    )
    close(
        less.paths[["ci_lower", "ci_upper"]],
        both.paths[["ci_lower", "ci_upper"]].assign(ci_lower=-np.inf),
    )
    close(both.paths["t"], both.paths["estimate"] / both.paths["std_error"])
    close(
        [greater.paths["p_value"], less.paths["p_value"]],
        [stats.norm.sf(both.paths["t"]), stats.norm.cdf(both.paths["t"])],
    )
    assert greater.indirect_effect("A", "B", "C")["ci_upper"] == np.inf


@pytest.mark.usefixtures("figures")
@pytest.mark.slow
def test_one_sided_intervals_can_be_shown():
    result = bootstrap(
        PLSPathModel(PATHS, BLOCKS), DATA, n_resamples=20, alternative="less", random_state=0
    )
    assert "one-sided" in result.summary().to_html()
    assert np.isfinite(plot.path_intervals(result).get_xlim()).all()


@pytest.mark.parametrize("method", ["percentile", "bca"])
def test_clusters_of_copies_resample_as_single_rows(Model, method):
    data = with_missing(DATA[:100], 0.02)
    copies = pd.concat([data.reindex([-1]), data, data, data]).rename_axis("team").reset_index()
    options = {"n_resamples": 20, "random_state": 0, "method": method}
    by_cluster = bootstrap(Model(PATHS, BLOCKS), copies, clusters="team", **options)
    close(by_cluster.paths, bootstrap(Model(PATHS, BLOCKS), data, **options).paths, 1e-6)
    assert "of 100 clusters" in " ".join(str(by_cluster).split())


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        ("tem", "no column 'tem'"),
        ([1, 2], "one value for each"),
        ([1] * 300, "one cluster"),
        ([None, *range(299)], "no label for 1"),
    ],
)
def test_bad_clusters(clusters, message):
    with pytest.raises(ValueError, match=message):
        bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, clusters=clusters, n_resamples=5)


def test_few_clusters_warn():
    with pytest.warns(UserWarning, match="only 5 clusters"):
        bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, clusters=np.arange(300) % 5, n_resamples=5)


def test_chains_add_up_to_the_indirect_effects(mobi):
    result = bootstrap(
        PLSPathModel(mobi.path_matrix, mobi.blocks), mobi.data, n_resamples=20, random_state=0
    )
    chains = result.specific_indirect_effects
    sums = chains["estimate"].groupby(["source", "target"]).sum()
    close(sums[result.indirect_effects.index], result.indirect_effects["estimate"])
    close(
        chains.loc[("Image", "Satisfaction -> Complaints", "Loyalty")],
        result.indirect_effect("Image", "Satisfaction", "Complaints", "Loyalty"),
    )


def test_a_million_chains_do_not_hang(mobi):
    names = list(mobi.data)
    result = bootstrap(
        PLSPathModel({name: names[:k] for k, name in enumerate(names)}), mobi.data, n_resamples=3
    )
    assert result.specific_indirect_effects.empty
    assert "over 1,000 chains" in str(result)


@pytest.mark.slow
def test_t_values_against_smartpls(corp_rep):
    peer = reference("smartpls_corp_rep_bootstrap")
    model = PLSPathModel(
        peer["path_matrix"],
        peer["blocks"],
        modes=peer["modes"],
        scheme="path",
        missing_values=-99,
        deletion="mean",
    )
    result = bootstrap(model, corp_rep, n_resamples=4000, random_state=0)
    for label, t in peer["figures"]["t"].items():
        # Four Monte Carlo errors of the ratio of two standard deviations, and their rounding.
        close(
            result.paths["t"][tuple(label.split("->"))],
            t,
            4 * t * (0.5 / 4000 + 0.5 / 10_000) ** 0.5 + 5e-4,
        )
    # The source has 0.086 here, but its own paths give 0.086 * 0.146 + 0.167 * 0.436 = 0.085.
    peer["figures"]["total"]["ATTR->CUSA"] = 0.085
    for name in ("total", "indirect"):
        for label, value in peer["figures"][name].items():
            close(
                getattr(result, f"{name}_effects")["estimate"][tuple(label.split("->"))],
                value,
                5e-4,
            )


def factors(n, seed, cross=0.0):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal(n)
    b = 0.5 * a + 0.75**0.5 * rng.standard_normal(n)
    values = as_items({"A": a, "B": b, "C": 0.5 * b + 0.75**0.5 * rng.standard_normal(n)}, rng)
    return cut(values.assign(c1=values["c1"] + cross * a))


CHAIN = {b: [a] for a, b in pairwise("ABC")}, blocks_of("ABC")


@pytest.mark.slow
def test_the_test_of_fit_against_a_plain_bollen_stine():
    """Transform the rows to the null, draw them, and refit."""
    data, model = factors(300, 0), PLSPathModel(*CHAIN, categories="continuous", consistent=True)
    result = fit_test(model, data, n_resamples=25, random_state=2)
    loadings, slopes = (
        model.fit(data).loadings_.to_numpy(),
        model.path_coef_.to_numpy()[[1, 2], [0, 1]],
    )
    latents = np.array(
        [[1, slopes[0], slopes.prod()], [slopes[0], 1, slopes[1]], [slopes.prod(), slopes[1], 1]]
    )
    implied = np.where(np.eye(12), 1, loadings @ latents @ loadings.T)
    null = (
        (data - data.mean())
        / data.std()
        @ linalg.inv(linalg.sqrtm(data.corr()))
        @ linalg.sqrtm(implied)
    )
    rows = (np.random.default_rng([2, k]).integers(300, size=300) for k in range(25))
    draws = [
        model.fit(null.set_axis(data.columns, axis=1).iloc[r]).summary().fit["estimated"][:3]
        for r in rows
    ]
    # Moving a correlation matrix leaves out the resample's own variances, a small part.
    close(
        result.table.loc["estimated", "quantile_95"] / np.quantile(draws, 0.95, axis=0),
        np.ones(3),
        0.12,
    )
    close(result.table["statistic"], model.fit(data).summary().fit[:3].T.stack())


@pytest.mark.parametrize("linearize", [False, True])
def test_a_cross_loading_is_rejected_and_a_true_model_is_not(Model, linearize):
    model, options = (
        Model(*CHAIN, consistent=True),
        {"n_resamples": 99, "linearize": linearize, "random_state": 0},
    )
    true, false = (fit_test(model, factors(600, 1, cross), **options) for cross in (0, 0.6))
    assert true.table["p_value"].min() > 0.05
    assert false.table["p_value"].max() < 0.05
    assert str(pickle.loads(pickle.dumps(true))) == str(true)


def test_a_singular_matrix_has_no_geodesic_distance():
    with pytest.warns(UserWarning, match="at the bound"):
        result = fit_test(PLSPathModel(PATHS, BLOCKS), DATA.assign(a2=DATA["a1"]), n_resamples=5)
    assert "geodesic distance is undefined" in " ".join(result.notes)


def test_the_test_of_fit_leaves_out_interactions():
    model = PLSPathModel(PATHS, BLOCKS, interactions={"C": [("A", "B")]})
    assert "without them" in " ".join(fit_test(model, DATA, n_resamples=5).notes)


def test_counts_inside_clusters_are_repeated_rows():
    data = survey(120).assign(team=np.arange(120) // 4)
    counts = 1 + np.arange(120) % 3
    options = {"clusters": "team", "n_resamples": 5, "random_state": 0}
    model = PLSPathModel(PATHS, BLOCKS)
    counted = bootstrap(model, data, sample_weight=counts, **options)
    repeated = bootstrap(model, data.loc[data.index.repeat(counts)], **options)
    close(counted.draws["paths"], repeated.draws["paths"], 1e-7)
