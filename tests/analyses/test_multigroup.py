import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import (
    BLOCKS,
    PAIR,
    PATHS,
    assert_nested,
    close,
    complete,
    cut,
    pair,
    reference,
    survey,
    underlying,
    with_missing,
)
from scipy import stats
from scipy.linalg import block_diag
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

from skopls import OrdinalPLSPathModel, PLSPathModel, multigroup, plot
from skopls._analyses.groups.micom import invariance
from skopls._core.inference.groups import fill_absent, permutation_spread
from skopls._core.inference.resampling import Population

DATA = survey(450).assign(plan=np.tile(["paid", "free", "trial"], 150))
QUICK = {"n_resamples": 30, "n_permutations": 30, "random_state": 0}


def within_monte_carlo_error(found, expected, *counts):
    pooled = (found + expected) / 2
    close(found, expected, 4 * (pooled * (1 - pooled) * sum(1 / n for n in counts)) ** 0.5 + 1e-9)


def test_against_csem(corp_rep):
    peer, micom = reference("multigroup_csem_corp_rep"), reference("micom_csem_corp_rep")
    model = PLSPathModel(peer["path_matrix"], peer["blocks"], scheme="path", tol=1e-10)
    result = multigroup(
        model, complete(corp_rep, peer), "servicetype", n_resamples=2000, random_state=0
    )
    for group in (1, 2):
        assert_nested(
            result.paths[group].swaplevel(), peer["groups"][str(group)]["path_coef"], 1e-6
        )
    tests = result.differences.droplevel([0, 1]).swaplevel()
    assert_nested(tests["difference"], peer["chin"]["statistic"], 1e-6)
    for (target, source), row in tests.iterrows():
        within_monte_carlo_error(
            row["permutation_p_value"], peer["chin"]["p"][target][source], 1000, 1000
        )
        # Three Monte Carlo errors of a standard error from 500 draws, on the scale of t.
        close(
            stats.norm.isf(row["p_value"] / 2)
            / stats.norm.isf(peer["nitzl"]["p"][target][source] / 2),
            1,
            0.08,
        )
    figures, found = micom["variants"]["pooled_standardized_sorted"], result.micom.droplevel([0, 1])
    for column, statistic, p in [
        ("correlation", "step2_c", "step2_p"),
        ("mean_difference", "step3_mean_difference", "step3_mean_p"),
        ("log_variance_ratio", "step3_log_variance_ratio", "step3_variance_p"),
    ]:
        close(found[column], pd.Series(figures[statistic])[found.index], 1e-6)
        for latent in found.index:
            within_monte_carlo_error(
                found.loc[latent, f"{column}_p_value"], figures[p][latent], 1000, 1000
            )
    assert set(found["invariance"]) == {"full"}


def test_against_smartpls(corp_rep):
    peer = reference("smartpls_corp_rep_groups")
    model = PLSPathModel(
        peer["path_matrix"],
        peer["blocks"],
        modes=peer["modes"],
        scheme="path",
        missing_values=-99,
        deletion="mean",
    )
    plans = corp_rep["servicetype"].map({1: "Prepaid", 2: "Contract"})
    result = multigroup(model, corp_rep, plans, **QUICK)
    for label, figures in peer["figures"].items():
        path = tuple(label.split("->"))
        close(
            result.paths.loc[path],
            [figures[f"Original ({plan} plan)"] for plan in result.paths],
            5e-4,
        )
        close(
            result.differences["difference"]["Contract", "Prepaid", *path],
            figures["Difference (Contract plan - Prepaid plan)"],
            5e-4,
        )


@pytest.mark.parametrize("linearize", [False, True])
@pytest.mark.slow
def test_order_of_groups_and_rows(Model, linearize):
    data, options = with_missing(survey(900), 0.02), QUICK | {"linearize": linearize}
    plan, model = np.tile(["paid", "free", "trial"], 300), Model(PATHS, BLOCKS)
    result = multigroup(model, data, plan, **options)
    turned = multigroup(
        model, data, pd.Categorical(plan, ["trial", "unused", "paid", "free"]), **options
    )
    assert (list(result.paths), list(turned.paths)) == (
        ["free", "paid", "trial"],
        ["trial", "paid", "free"],
    )
    for name, signed in (
        ("differences", ["difference"]),
        ("micom", ["mean_difference", "log_variance_ratio"]),
    ):
        one, other = getattr(result, name), getattr(turned, name).swaplevel(0, 1)
        other = other.loc[one.index]
        close(other[signed], -one[signed], 1e-12)
        close(other.filter(like="p_value"), one.filter(like="p_value"), 1e-12)
    close(turned.omnibus, result.omnibus, 1e-8)
    order = np.random.default_rng(0).permutation(900)
    shuffled = multigroup(model, data.iloc[order], plan[order], **options)
    close(shuffled.paths, result.paths)
    close(
        shuffled.micom[["correlation", "mean_difference"]],
        result.micom[["correlation", "mean_difference"]],
    )


def test_the_differences_against_plain_formulas():
    result = multigroup(PLSPathModel(PATHS, BLOCKS), DATA, "plan", **QUICK | {"n_resamples": 200})
    p = result.differences["p_value"].to_numpy()
    close(
        result.differences["holm_p_value"],
        [min(1, max((p >= q).sum() * q for q in p[p <= own])) for own in p],
    )
    b, se = (
        result.paths.iloc[0],
        np.array([r.paths["std_error"].iloc[0] for r in result.bootstraps.values()]),
    )
    welch = stats.ttest_ind_from_stats(
        b["free"], se[0] * 150**0.5, 150, b["paid"], se[1] * 150**0.5, 150, equal_var=False
    )
    close(p[0], welch.pvalue)
    # Two samples with exactly these means and standard errors give SciPy's interval.
    z = stats.zscore(np.arange(150), ddof=1) * 150**0.5
    interval = stats.ttest_ind(b["free"] + se[0] * z, b["paid"] + se[1] * z, equal_var=False)
    close(result.differences[["ci_lower", "ci_upper"]].iloc[0], interval.confidence_interval())


def test_the_omnibus_against_plain_formulas():
    result = multigroup(PLSPathModel(PATHS, BLOCKS), DATA, "plan", **QUICK | {"n_resamples": 200})
    b, se = result.paths.iloc[0], result.group_paths["std_error"].to_numpy()[::3]
    cochran = (((b - np.average(b, weights=se**-2)) / se) ** 2).sum() * 197 / 199
    spread = ((1 - se**-2 / (se**-2).sum()) ** 2 / 149).sum()  # As in Welch's (1951) ANOVA.
    p_value = stats.f.sf(cochran / 2 / (1 + spread / 4), 2, 8 / (3 * spread))
    close(result.omnibus.iloc[0, :3], [cochran, 2, p_value])
    assert result.omnibus.loc[("all", "all"), "df"] == 6

    # Wald's test of the contrasts with the first group, under the draws' whole covariance.
    covariances = [r.draws["paths"].cov() * 199 / 195 for r in result.bootstraps.values()]
    contrasts = np.kron([[1, -1, 0], [1, 0, -1]], np.eye(3))
    apart = contrasts @ result.paths.T.to_numpy().ravel()
    wald = apart @ np.linalg.solve(contrasts @ block_diag(*covariances) @ contrasts.T, apart)
    close(result.omnibus.loc[("all", "all"), "statistic"], wald, 1e-8)


def test_the_observed_split_counts_as_one_permutation():
    second = np.arange(400) >= 300
    data = survey(400)
    data.loc[second, PAIR[1]["B"]] = 6 - data[PAIR[1]["B"]]
    result = multigroup(PLSPathModel(*PAIR), data, second, **QUICK)
    close(result.differences["permutation_p_value"], 1 / 31)
    three = multigroup(PLSPathModel(*PAIR), data, np.arange(400) // 150, **QUICK)
    close(three.omnibus["permutation_p_value"], 1 / 31)
    assert "paths differed in a permutation test, p < 0.033" in " ".join(str(three).split())


def test_a_ceiling_is_no_difference_and_a_difference_is_found():
    values, high = underlying(6000).iloc[:, :6], np.arange(6000) % 2 == 1
    values.loc[high, PAIR[1]["B"]] += 2.3
    data = cut(values)
    data.loc[high, "b1"] = data["b1"].clip(2)  # A category that one group never used.
    ordinal, linear = (
        multigroup(M(*PAIR), data, high, **QUICK) for M in (OrdinalPLSPathModel, PLSPathModel)
    )
    assert (
        linear.differences["p_value"].iloc[0] < 0.01 < 0.1 < ordinal.differences["p_value"].iloc[0]
    )
    assert ordinal.micom["invariance"].iloc[1] == "partial"
    assert "No path differed" in " ".join(str(ordinal).split())
    assert "group False and group True: A -> B, higher in" in " ".join(str(linear).split())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_linearized_permutations_agree_with_exact_ones_at_a_ceiling(seed):
    values, high = underlying(1500, seed=seed).iloc[:, :6], np.arange(1500) < 300
    values.loc[high, PAIR[1]["B"]] += 2
    options = QUICK | {"n_permutations": 99}
    exact, linearized = (
        multigroup(OrdinalPLSPathModel(*PAIR), cut(values), high, linearize=flag, **options)
        for flag in (False, True)
    )
    p_values = [one.differences["permutation_p_value"].item() for one in (exact, linearized)]
    close(*p_values, 0.05)


def test_a_latent_that_the_groups_build_differently():
    data, second = survey(1200), np.arange(1200) >= 600
    data.loc[second, "a3"] = np.random.default_rng(0).integers(1, 6, 600)
    result = multigroup(PLSPathModel(PATHS, BLOCKS), data, second, **QUICK)
    assert result.micom["invariance"].iloc[0] == "none"
    assert "weights of A differed between group False and group True, so its" in " ".join(
        str(result).split()
    )


def test_a_latent_points_the_same_way_in_every_group(Model):
    """Alone, the second group's weak items would outvote the strong ones."""
    values, second = underlying(1200), np.arange(1200) >= 600
    noise = np.random.default_rng(0).standard_normal((1200, 3))
    weak = pd.DataFrame(
        np.where(second, -0.25, 0.6)[:, None] * values[["b4"]].to_numpy() + noise
    ).add_prefix("w")
    data, model = (
        cut(values.join(weak)),
        Model(PAIR[0], PAIR[1] | {"B": ["b1", "b2", "w0", "w1", "w2"]}),
    )
    assert clone(model).fit(data[second]).path_coef_.loc["B", "A"] < 0
    assert (multigroup(model, data, second, **QUICK).paths > 0.2).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "params",
    [
        {
            "path_matrix": {"C": ["H", "region"]},
            "blocks": BLOCKS | {"H": ["A", "B"]},
            "categories": {"region": "nominal"},
        },
        {"interactions": {"C": [("A", "B")]}},
        {"correlation": LedoitWolf(), "deletion": "listwise"},
    ],
)
def test_each_group_is_its_own_fit(Model, params, figures):
    data = with_missing(survey(600), 0.02).assign(
        region=np.arange(600) % 3, plan=np.arange(600) // 300
    )
    weights = (
        np.arange(600) % 4
        if "correlation" in params
        else np.random.default_rng(0).uniform(1, 3, 600) * (1 + 9 * data["plan"])
    )
    model = Model(PATHS, BLOCKS).set_params(**params)
    result = multigroup(
        model, data, "plan", sample_weight=weights, n_resamples=8, n_permutations=4, random_state=0
    )
    for plan, rows in data.groupby("plan"):
        alone = clone(model).fit(rows, sample_weight=np.asarray(weights)[rows.index]).summary()
        close(result.paths[plan], alone.paths["estimate"], 1e-7)
        close(result.bootstraps[plan].summary().n_samples, alone.n_samples)
    assert result.differences.drop(columns=["ci_lower", "ci_upper"]).notna().all(axis=None)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert len(plot.path_intervals(result.bootstraps).lines) == 3


@pytest.mark.slow
def test_workers_change_nothing():
    model = OrdinalPLSPathModel(PATHS, BLOCKS)
    serial, parallel = (multigroup(model, DATA, "plan", n_jobs=k, **QUICK) for k in (1, 2))
    assert str(parallel) == str(serial)


@pytest.mark.slow
def test_a_polars_frame_changes_nothing():
    model = OrdinalPLSPathModel(PATHS, BLOCKS)
    one = multigroup(model, DATA, "plan", **QUICK)
    assert str(multigroup(model, pl.DataFrame(DATA.to_dict("list")), "plan", **QUICK)) == str(one)


def test_missing_values_in_the_group_column_are_noted():
    data = DATA.assign(plan=np.r_[np.nan, -99, np.arange(448) % 2])
    result = multigroup(PLSPathModel(PATHS, BLOCKS, missing_values=-99), data, "plan", **QUICK)
    assert "Rows without a group were left out: 2." in result.notes
    close(
        result.differences,
        multigroup(PLSPathModel(PATHS, BLOCKS), data[2:], "plan", **QUICK).differences,
    )


@pytest.mark.parametrize(
    ("data", "groups", "message"),
    [
        (
            DATA.assign(a1=DATA["a1"].mask(DATA["plan"] == "free", 3)),
            "plan",
            "'free' cannot be fitted.*constant.*'a1'",
        ),
        (DATA, ["x"] * 446 + ["few"] * 4, r"too small.*'few' \(4\)"),
        (DATA, ["x"] * 450, "only the group 'x'"),
        (DATA, np.arange(450), "450 groups.*ID"),
        (DATA, "pln", "closest match: 'plan'"),
        (DATA, [1, 2], "one value for each"),
    ],
)
def test_groups_that_cannot_be_compared(Model, data, groups, message):
    with pytest.raises(ValueError, match=message):
        multigroup(Model(PATHS, BLOCKS), data, groups, **QUICK)


def test_a_small_group_at_the_ceiling_is_noted():
    values, high = underlying(800).iloc[:, :6], np.arange(800) < 200
    values.loc[high, PAIR[1]["B"]] += 2
    result = multigroup(
        OrdinalPLSPathModel(*PAIR), cut(values), np.where(high, "top", "rest"), **QUICK
    )
    assert any(note.startswith("In 'top', few respondents pile up") for note in result.notes)


def test_micom_is_untested_where_it_could_not_reject():
    model = PLSPathModel(PATHS, BLOCKS)
    result = multigroup(model, DATA, DATA.index % 2, **QUICK | {"n_permutations": 18})
    assert set(result.micom["invariance"]) == {"untested"}
    assert "untested. Pass n_permutations=60" in result.notes[-1]
    assert "found no difference" not in " ".join(str(result).split())


def test_micom_is_untested_where_a_p_value_is_undefined():
    undefined = pd.DataFrame().assign(
        correlation_p_value=[np.nan, 0.5, 0.5],
        mean_difference_p_value=[0.5, np.nan, 0.5],
        log_variance_ratio_p_value=0.5,
    )
    assert invariance(undefined, [999], 0.05).tolist() == [
        "untested",
        "untested",
        "full",
    ]


@pytest.mark.slow
def test_micom_follows_holm_beyond_two_groups():
    data = survey(1200, seed=1)
    result = multigroup(
        PLSPathModel(*PAIR), data, data.index % 5, **QUICK | {"n_permutations": 200}
    )
    p_values = result.micom.filter(like="p_value")
    assert (p_values <= 0.05).any(axis=None)
    assert (result.micom["invariance"] == "full").equals(p_values.min(axis=1) > 0.005)
    assert "Holm's correction for 10 pairs" in " ".join(result.notes)


def test_groups_are_named_with_their_column():
    model, data = PLSPathModel(PATHS, BLOCKS), DATA[:80].assign(plan=np.arange(80) % 2)
    result = multigroup(model, data, "plan", **QUICK)
    assert "respondents in plan = 0, plan = 1," in " ".join(result.notes)
    assert "group 0 minus group 1" in str(multigroup(model, data, [0, 1] * 40, **QUICK))


def test_long_names_of_groups_are_kept_distinct():
    model, data = PLSPathModel(PATHS, BLOCKS), DATA[:80]
    name = "Customers who said in the first wave that they would {} recommend us to any friend"
    text = str(multigroup(model, data, [name.format("surely"), name.format("never")] * 40, **QUICK))
    for table in ("Paths by group", "Differences"):
        shown = text.partition(table)[2][:600]
        assert "surely" in shown
        assert "never" in shown


def test_resamples_that_lack_a_level_keep_its_variance():
    rng = np.random.default_rng(0)
    estimates = np.array([1.0, 2.0])
    draws = estimates + rng.standard_normal((50, 2))
    draws[:20, 0] = np.nan
    filled = fill_absent(draws, estimates)
    close(((filled - estimates) ** 2).mean(axis=0), np.nanmean((draws - estimates) ** 2, axis=0))


def test_the_spread_of_groups_weighs_them_by_their_size():
    sizes = np.array([20, 50, 400])
    estimates = np.random.default_rng(0).standard_normal((30, 3, 1)) / np.sqrt(sizes)[:, None]
    between = [np.cov(means[:, 0], fweights=sizes, ddof=0) for means in estimates]
    close(permutation_spread(estimates, sizes), 3 * np.array(between) / np.mean(between))


def test_permutations_keep_each_groups_missing_values(monkeypatch):
    data = survey(400).astype(float)
    data.loc[:59, BLOCKS["B"]] = np.nan
    dealt = []
    permutations = Population.permutations
    monkeypatch.setattr(
        Population, "permutations", lambda *a: dealt.append(permutations(*a)) or dealt[-1]
    )
    multigroup(PLSPathModel(*PAIR, modes="equal"), data, data.index >= 100, **QUICK)
    small = np.vstack(dealt)[::2]
    assert (small[:, :60] == 1).all()
    assert (small[:, 60:].sum(axis=1) == 40).all()
    assert small[:, 100:].any(axis=0).mean() > 0.9


def with_dropouts(n):
    """Two equal groups. The first loses the B of its low scorers on A."""
    whole = pair(n=2 * n, seed=1)
    data = whole.astype(float)
    data.loc[(data.index < n) & (data[PAIR[1]["A"]].mean(axis=1) < 2.8), PAIR[1]["B"]] = np.nan
    return whole, data, data.index >= n


@pytest.mark.slow
def test_micom_allows_for_dropouts_under_em(Model):
    whole, data, second = with_dropouts(3000)
    few = {"n_resamples": 2, "n_permutations": 1, "random_state": 0}
    moments = ["mean_difference", "log_variance_ratio"]
    truth = multigroup(Model(*PAIR), whole, second, **few).micom[moments]
    result = multigroup(Model(*PAIR, deletion="em"), data, second, **few)
    close(result.micom[moments].iloc[0], truth.iloc[0], 0.01)
    close(result.micom[moments].iloc[1], truth.iloc[1], 0.06)
    assert "each group was resampled on its own" in " ".join(result.notes)


def test_groups_that_are_resampled_apart_lose_their_difference():
    data = pair(n=1200)
    second = data.index >= 600
    data.loc[second, PAIR[1]["B"]] = 6 - data[PAIR[1]["B"]]
    weights = np.where(second, 1, np.random.default_rng(1).lognormal(0, 0.8, 1200))
    result = multigroup(PLSPathModel(*PAIR), data, second, sample_weight=weights, **QUICK)
    assert "their weights vary unequally" in " ".join(result.notes)
    close(result.differences["permutation_p_value"], 1 / 31)
    assert (result.micom["mean_difference_p_value"] > 0.05).all()


def test_small_groups_are_not_linearized():
    model, data = OrdinalPLSPathModel(*PAIR), pair(n=349)
    exact, asked = (
        multigroup(model, data, data.index >= 300, linearize=flag, **QUICK)
        for flag in (False, True)
    )
    assert [own.linearized for own in asked.bootstraps.values()] == [True, False]
    close(asked.differences["permutation_p_value"], exact.differences["permutation_p_value"])
    assert "permutations of group True were solved exactly" in " ".join(asked.notes)


@pytest.mark.parametrize("seed", range(8))
def test_the_findings_agree_with_the_headline(seed):
    data = pair(n=200, seed=seed)
    options = QUICK | {"n_resamples": 5, "confidence_level": 0.6}
    text = " ".join(str(multigroup(PLSPathModel(*PAIR), data, data.index % 2, **options)).split())
    assert ("paths differed in a permutation" in text) == ("following path differed" in text)


def test_an_item_that_one_group_was_not_asked(Model):
    data = DATA.assign(a1=DATA["a1"].mask(DATA["plan"] == "free"))
    with pytest.raises(ValueError, match=r"'free' cannot be fitted.*unanswered.*'a1'"):
        multigroup(Model(PATHS, BLOCKS), data, "plan", **QUICK)
