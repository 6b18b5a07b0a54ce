"""`multigroup` with clusters."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import PAIR, as_items, close, cut, with_missing
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, multigroup
from skopls._analyses.groups import analysis
from skopls._analyses.groups.permutation import permute
from skopls._core.inference.cluster_permutations import ClusterPermutations
from skopls._core.inference.groups import hotelling
from skopls._core.inference.resampling import Population
from skopls._study.command.main import main

QUICK = {"n_resamples": 40, "n_permutations": 39, "random_state": 0}
MODEL = PLSPathModel(*PAIR)
pytestmark = pytest.mark.filterwarnings("ignore:.*(only \\d+|under 20) clusters:UserWarning")


def teams(slopes, size=10, seed=0):
    """Answers of teams that each have their own path."""
    rng = np.random.default_rng(seed)
    team = np.arange(len(slopes)).repeat(size)
    slope = np.asarray(slopes)[team]
    a, noise = rng.standard_normal((2, len(team)))
    latents = {"A": a, "B": slope * a + np.sqrt(1 - slope**2) * noise}
    return cut(as_items(latents, rng, [0.8] * 3)).assign(team=team)


DATA = teams(np.tile([0.1, 0.8], 20)).assign(
    whole=lambda data: data["team"] // 20, across=np.arange(400) % 2
)


def permutations(groups, clusters, frequencies=None, strata=None):
    frequencies = np.ones(len(groups)) if frequencies is None else np.array(frequencies, float)
    strata = np.zeros(len(groups), int) if strata is None else np.array(strata)
    return ClusterPermutations(
        Population(frequencies, None), np.array(groups), np.array(clusters), strata
    )


def test_a_cluster_in_one_group_moves_whole():
    clusters = np.arange(6).repeat([1, 2, 3, 1, 2, 3])
    weights = permutations(clusters // 4, clusters).row_weights(0, range(200))
    shares = pd.DataFrame(weights.T).groupby(clusters).mean().T
    assert shares.isin([0, 1]).all(axis=None)
    assert shares.sum(axis=1).tolist() == [4, 2] * 100
    assert len(shares[::2].drop_duplicates()) == 15


@pytest.mark.parametrize("frequencies", [[1] * 8, [3, 1, 2, 2, 1, 1, 5, 1]])
def test_a_cluster_across_groups_keeps_its_counts_in_each_stratum(frequencies):
    groups, clusters = np.array([0, 1, 0, 1, 0, 1, 1, 1]), np.arange(8) // 4
    strata = np.array([0, 0, 1, 1, 0, 0, 0, 0])
    weights = permutations(groups, clusters, frequencies, strata).row_weights(0, range(100))
    close(weights[::2] + weights[1::2], [frequencies] * 50)
    table = pd.DataFrame(np.vstack([(groups == 0) * frequencies, weights[::2]]).T)
    assert (table.groupby([clusters, strata]).sum().nunique(axis=1) == 1).all()
    assert (table.nunique(axis=1) > 1).all()


def test_permutations_do_not_depend_on_their_batches():
    design = permutations([0, 0, 1, 1, 0, 1, 2, 2, 2], [0, 0, 1, 1, 2, 2, 2, 3, 3])
    parts = [design.row_weights(3, numbers) for numbers in (range(4), range(4, 30))]
    close(np.vstack(parts), design.row_weights(3, range(30)))


@pytest.mark.parametrize(
    ("groups", "clusters", "count"),
    [
        ([0, 0, 0, 1, 1, 1], range(6), 10),
        ([0, 0, 1, 1, 1], range(5), 10),
        ([0, 1] * 3, [0] * 6, 20),
    ],
)
def test_the_number_of_distinct_splits(groups, clusters, count):
    assert permutations(groups, list(clusters)).n_distinct == count


def test_equal_clusters_need_no_scaling():
    clusters = np.arange(8).repeat(5)
    close(permutations(clusters // 3, clusters).spread_ratios(0, 20, np.ones(40, bool)), 1)


def test_unequal_clusters_are_scaled_by_the_larger_ratio_of_standard_errors():
    clusters = np.arange(7).repeat([9, 8, 7, 2, 1, 2, 1])
    design = permutations((clusters > 2) * 1, clusters)
    in_first = np.vstack([clusters <= 2, design.row_weights(0, range(40))[::2]])
    contrasts = [row / row.sum() - (1 - row) / (1 - row).sum() for row in in_first]
    covariances = [np.eye(30), (np.eye(30) + np.equal.outer(clusters, clusters)) / 2]
    variances = np.array([[c @ matrix @ c for matrix in covariances] for c in contrasts])
    expected = np.sqrt(variances[0] / variances[1:]).max(axis=1)
    close(design.spread_ratios(0, 20, np.ones(30, bool)), expected)


def test_groups_draw_the_clusters_that_they_share_together():
    def counts(among):
        size = sum(among)
        population = Population(np.ones(size), None, np.arange(size), np.array(among, bool))
        return population.resamples(0, range(2000))

    first, overlapping, apart = map(
        counts, ([1] * 6 + [0] * 3, [0] + [1] * 6 + [0] * 2, [0] * 6 + [1] * 3)
    )
    assert set(first.sum(axis=1)) == {6}
    close(first.var(axis=0), 5 / 6, 0.1)  # That of a multinomial count.
    assert np.corrcoef(first[:, 1], overlapping[:, 0])[0, 1] > 0.7
    close(np.corrcoef(first[:, 0], apart[:, 0])[0, 1], 0, 0.07)


def test_hotellings_test_of_one_difference_is_the_paired_t_test():
    first, second = np.random.default_rng(0).normal([[0.5], [0]], 1, (2, 12))
    draws = np.random.default_rng(1).standard_normal((1000, 1))
    draws = stats.zscore(draws, ddof=1) * stats.sem(first - second) * (997 / 999) ** 0.5
    means = np.array([[first.mean()], [second.mean()]])
    close(hotelling(means, [draws, 0 * draws], 11)[2], stats.ttest_rel(first, second).pvalue)


def test_hotellings_test_of_several_differences_follows_its_f_distribution():
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((2, 500, 3))
    estimates = rng.standard_normal((2, 3))
    apart = estimates[0] - estimates[1]
    t2 = apart @ np.linalg.solve(np.cov((draws[0] - draws[1]).T), apart) * 495 / 499
    close(hotelling(estimates, draws, 9), [t2, 3, stats.f.sf(t2 * 7 / 27, 3, 7)])


def test_groups_across_all_clusters_have_the_ordinary_cluster_bootstrap():
    result = multigroup(MODEL, DATA, "across", clusters="team", **QUICK)
    alone = bootstrap(MODEL, DATA[1::2], clusters="team", n_resamples=40, random_state=0)
    close(result.group_paths.loc[1], alone.paths, 1e-6)


def test_groups_across_clusters_get_a_paired_test():
    result = multigroup(MODEL, DATA, "across", clusters="team", **QUICK)
    first, second = (of_group.draws["paths"].squeeze() for of_group in result.bootstraps.values())
    row = result.differences.iloc[0]
    close(row["std_error"], (first - second).std() * (40 / 39) ** 0.5)
    close(row["p_value"], 2 * stats.t.sf(abs(row["difference"]) / row["std_error"], 39))


def test_groups_of_whole_clusters_get_welchs_test_on_the_clusters():
    result = multigroup(MODEL, DATA, DATA["team"] < 15, clusters="team", **QUICK)
    first, second = (
        (row.estimate, row.std_error * n / (n - 1) ** 0.5, n)
        for row, n in zip(result.group_paths.itertuples(), (25, 15), strict=True)
    )
    welch = stats.ttest_ind_from_stats(*first, *second, equal_var=False)
    close(result.differences["p_value"], welch.pvalue)


@pytest.mark.slow
def test_the_permutation_p_value_is_that_of_all_splits_of_the_teams():
    data = teams([0.8, 0.7, 0.2, 0.6, 0.1, 0.3], size=40)

    def difference(first):
        parts = (data[data["team"].isin(first) == flag] for flag in (True, False))
        return abs(np.subtract(*(MODEL.fit(part).path_coef_.loc["B", "A"] for part in parts)))

    splits = np.array(
        [difference((0, *others)) for others in itertools.combinations(range(1, 6), 2)]
    )
    options = QUICK | {"n_resamples": 2, "n_permutations": 1000}
    result = multigroup(MODEL, data, data["team"] < 3, clusters="team", **options)
    close(result.differences["permutation_p_value"], (splits >= splits[0]).mean(), 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("linearize", [False, True])
def test_three_teams_against_three_give_no_verdict(Model, linearize):
    data = teams([0.9] * 3 + [-0.6] * 3, size=40)
    options = QUICK | {"n_resamples": 2, "n_permutations": 99, "linearize": linearize}
    result = multigroup(Model(*PAIR), data, data["team"] < 3, clusters="team", **options)
    close(result.differences["permutation_p_value"], 0.1, 0.05)
    assert "can be split in only 10 ways" in result.notes[-1]
    assert "too few distinct permutations" in " ".join(str(result).split())


def test_a_difference_between_teams_is_none_between_groups():
    data = teams(np.repeat([0.9, -0.2, 0.9, -0.2], [4, 2, 2, 4]), size=60)
    by_rows, by_teams = (
        multigroup(MODEL, data, data["team"] < 6, clusters=clusters, **QUICK).differences.iloc[0]
        for clusters in (None, "team")
    )
    assert by_rows.filter(like="p_value").max() < 0.05 < by_teams.filter(like="p_value").min()


@pytest.mark.parametrize("groups", ["whole", "across"])
def test_a_true_difference_is_found(groups):
    data = DATA.copy()
    data.loc[data[groups] == 1, PAIR[1]["B"]] = 6 - data[PAIR[1]["B"]]
    result = multigroup(MODEL, data, groups, clusters="team", **QUICK)
    assert (result.differences.filter(like="p_value") < 0.05).all(axis=None)


def null_differences(data, groups, monkeypatch, model=MODEL, **options):
    """The difference in the path: as observed, and then as simulated under the null."""
    outcomes = []
    monkeypatch.setattr(
        analysis, "permute", lambda *a, **k: outcomes.append(permute(*a, **k)) or outcomes[-1]
    )
    options = QUICK | {"n_resamples": 2, "n_permutations": 400} | options
    multigroup(model, data, groups, clusters="team", **options)
    return np.diff(outcomes[0].values[:, :, 0]).ravel()


def null_spread(*arguments, **options):
    return null_differences(*arguments, **options)[1:].std()


@pytest.mark.slow
def test_a_linearized_permutation_that_repeats_the_groups_is_a_tie(monkeypatch):
    data, model = teams([0.8, 0.7, 0.1, 0.2], size=60), OrdinalPLSPathModel(*PAIR)
    sizes = abs(null_differences(data, data["team"] < 2, monkeypatch, model, linearize=True))
    close((sizes[1:] == sizes[0]).mean(), 1 / 3, 0.07)


@pytest.mark.slow
def test_a_group_of_small_teams_keeps_its_larger_standard_error(monkeypatch):
    data = teams([0.5] * 30, size=30)
    data = data[(data["team"] >= 8) | (data.index % 30 < 5)]
    path = MODEL.fit(data).path_coef_.loc["B", "A"]
    expected = (1 - path**2) * (1 / 40 + 1 / 660) ** 0.5  # That of two correlations' difference.
    close(null_spread(data, data["team"] < 8, monkeypatch) / expected, 1, 0.25)


@pytest.mark.slow
def test_a_bootstrap_of_few_teams_is_widened_to_students_t(monkeypatch):
    data = teams(np.tile([0.1, 0.8], 6), size=40)
    first = data["team"] < 6
    weights = np.where(first, 1, np.tile([0.5, 1.5], 240))
    result = multigroup(
        MODEL, data, first, clusters="team", sample_weight=weights, **QUICK | {"n_resamples": 400}
    )
    expected = result.differences["std_error"].item() * stats.t.std(5)
    close(null_spread(data, first, monkeypatch, sample_weight=weights) / expected, 1, 0.15)


def test_fewer_clusters_than_paths_leave_walds_test_undefined():
    model = PLSPathModel({"b1": ["a1", "a2", "a3"]})
    result = multigroup(model, DATA, DATA["team"] < 3, clusters="team", **QUICK)
    assert result.omnibus["p_value"].isna().tolist() == [False, False, False, True]


def test_unequal_clusters_count_for_fewer():
    population = Population(np.array([1.0, 1, 3, 1]), None, np.array([0, 1, 2, 2]))
    close(population.n_effective_clusters, 6**2 / (1 + 1 + 4**2))


def test_clusters_follow_the_rows_that_are_left_out():
    data = with_missing(DATA[PAIR[1]["A"] + PAIR[1]["B"]], 0.02).assign(whole=DATA["whole"])
    data.loc[5:30, "whole"] = np.nan
    model, kept = PLSPathModel(*PAIR, deletion="listwise"), data.notna().all(axis=1)
    result = multigroup(model, data, "whole", clusters=DATA["team"].where(kept), **QUICK)
    clean = multigroup(model, data[kept], "whole", clusters=DATA["team"][kept], **QUICK)
    close(result.differences, clean.differences)


@pytest.mark.slow
@pytest.mark.parametrize("weights", ["counts", "survey", "unequal"])
def test_three_mixed_groups_with_weights_and_missing_values(Model, weights):
    rng = np.random.default_rng(0)
    group = np.where(DATA["team"] < 20, DATA["team"] % 3, np.arange(400) % 3)
    sample_weight = {
        "counts": rng.integers(0, 4, 400),
        "survey": rng.uniform(1, 2, 400),
        "unequal": np.where(group, 1, rng.lognormal(0, 0.8, 400)),
    }[weights]
    data, options = with_missing(DATA, 0.03), {"sample_weight": sample_weight, **QUICK}
    result = multigroup(Model(*PAIR), data, group, clusters=DATA["team"], **options)
    for table in (result.differences, result.omnibus, result.group_paths):
        assert table.notna().all(axis=None)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.slow
def test_a_study_file_passes_on_the_bootstraps_clusters(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("survey.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        data = "survey.csv"
        output = "report.tex"
        syntax = "A =~ a1-a3; B =~ b1-b3; B ~ A"
        model = {correlation = "pearson"}
        bootstrap = {clusters = "team", n_resamples = 50}
        multigroup = {groups = "whole", n_resamples = 50, n_permutations = 50}
        """
    )
    main(["run", "study.toml"])
    text = (tmp_path / "report.tex").read_text("utf-8")
    assert "was permuted as a whole" in text
    assert "although they are clustered" not in text
    assert "cluster" not in capsys.readouterr().err


def test_a_group_that_is_one_cluster_is_refused():
    with pytest.raises(ValueError, match=r"lie in a single cluster.*team = True"):
        multigroup(MODEL, DATA, DATA["team"] == 0, clusters="team", **QUICK)


def test_a_group_with_few_clusters_is_warned_of():
    with pytest.warns(UserWarning, match=r"under 20 clusters.*: team = True \(8\)\."):
        result = multigroup(MODEL, DATA, DATA["team"] < 8, clusters="team", **QUICK)
    assert "those intervals are too narrow" in " ".join(str(result).split())
