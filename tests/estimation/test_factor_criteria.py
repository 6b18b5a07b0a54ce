"""The factor analysis's criteria, weights and notes, against plain formulas."""

import numpy as np
import pandas as pd
import pytest
from helpers import as_items, blocks_of, close, cut, with_missing

from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, PLSPathModel, report
from skopls._analyses.factor_analysis import factor_analysis
from skopls._core.factor_analysis.criteria import candidates


def two_factors(n=300, correlation=0.4, seed=0):
    rng = np.random.default_rng(seed)
    values = correlation**0.5 * rng.standard_normal(n)
    values = values + (1 - correlation) ** 0.5 * rng.standard_normal((2, n))
    return cut(as_items(dict(zip("AB", values, strict=True)), rng))


def pearson(n_factors=2, **options):
    return OrdinalFactorAnalysis(n_factors, correlation="pearson", **options)


def block_matrix(correlation, loading=0.7):
    """The exact correlations of two factors with three items each."""
    matrix = loading**2 * np.kron([[1, correlation], [correlation, 1]], np.ones((3, 3)))
    return pd.DataFrame(np.where(np.eye(6, dtype=bool), 1, matrix)).add_prefix("q")


DATA = two_factors()
COUNTS = np.where(DATA["a1"] == DATA["b1"], 3, 1)
REPEATED = DATA.loc[DATA.index.repeat(COUNTS)]


def test_score_counts_weighted_rows_as_repeated_ones():
    fitted = OrdinalFactorAnalysis(2).fit(DATA)
    close(fitted.score(DATA, sample_weight=COUNTS), fitted.score(REPEATED), 1e-7)


def test_bartletts_test_counts_weighted_rows_as_repeated_ones():
    weighted = OrdinalFactorAnalysis(2).fit(DATA, sample_weight=COUNTS)
    chi2 = -(len(REPEATED) - 1 - 21 / 6) * np.linalg.slogdet(REPEATED.corr())[1]
    close(weighted.summary().bartlett["chi2"], chi2, 1e-6)


def test_with_missing_answers_n_is_that_of_a_typical_pair():
    data = with_missing(DATA, 0.3)
    chi2 = pearson().fit(data).summary().bartlett["chi2"]
    n = chi2 / -np.linalg.slogdet(data.corr())[1] + 1 + 21 / 6
    close(n, 300 * 0.7**2, 10)


@pytest.mark.parametrize(("n", "counted"), [(100, 100), (300, 300), (5000, 300)])
def test_the_criterion_counts_up_to_300_rows_and_charges_each_block(n, counted):
    matrix = block_matrix(0.3).to_numpy()
    none, one, two, _ = candidates(matrix, n)
    close(none.criterion, -counted * np.linalg.slogdet(0.97 * matrix + 0.03 * np.eye(6))[1])
    close(one.criterion, counted * one.discrepancy + np.log(counted) * 6)
    close(two.criterion, np.log(counted) * (2 + 6), 1e-3)  # Two blocks fit exactly.


def test_blocks_of_a_single_item_have_no_criterion():
    matrix = np.eye(7)
    matrix[:6, :6] = block_matrix(0.3)
    matrix[6, :6] = matrix[:6, 6] = [0.3, -0.2, 0.0, 0.1, 0.3, -0.1]
    tried = candidates(matrix, 300)
    assert (tried[3].n_blocks, np.isnan(tried[3].criterion)) == (3, True)


@pytest.mark.parametrize("n", [500, 50_000])
def test_parallel_analysis_gives_the_95th_percentile_of_unrelated_items(n):
    matrix = block_matrix(0.3)
    ours = OrdinalFactorAnalysis(2).fit_correlation(matrix, n).summary().eigenvalues["parallel"]
    # The correlations of unrelated items are independent and normal, with the variance 1 / n.
    noise = np.triu(np.random.default_rng(0).standard_normal((2000, 6, 6)), 1)
    expected = np.quantile(np.linalg.eigvalsh(noise + noise.mT)[:, ::-1], 0.95, axis=0)
    close(((ours - 1) * n**0.5 - expected).mean(), 0, 0.25)


def test_the_factors_correlation_follows_their_directions():
    mirrored = DATA.assign(**(6 - DATA[blocks_of("B")["B"]]))
    before, after = (pearson().fit(X).factor_correlation_.iloc[0, 1] for X in (DATA, mirrored))
    assert before > 0.3
    close(after, -before, 1e-5)


@pytest.mark.parametrize("n_factors", [2, 3, 4])
@pytest.mark.parametrize("correlation", [0.1, 0.5])
def test_exactly_parallel_blocks_are_rotated_to_the_truth(n_factors, correlation):
    among = np.where(np.eye(n_factors, dtype=bool), 1, correlation)
    matrix = 0.49 * np.kron(among, np.ones((3, 3))) + 0.51 * np.eye(3 * n_factors)
    fitted = OrdinalFactorAnalysis().fit_correlation(matrix, 500)
    close(fitted.factor_correlation_, among, 1e-4)
    close(fitted.loadings_.max(axis="columns"), np.full(3 * n_factors, 0.7), 1e-4)


def summary_of(matrix, n_factors, n=300):
    return OrdinalFactorAnalysis(n_factors).fit_correlation(matrix, n).summary()


@pytest.mark.parametrize(("correlation", "is_noted"), [(0.8, False), (0.9, True), (-0.9, True)])
@pytest.mark.slow
def test_factors_that_correlate_highly_get_a_note(correlation, is_noted):
    notes = " ".join(summary_of(block_matrix(correlation), 2).notes)
    assert ("F1 and F2 correlate over 0.85" in notes) == is_noted


def test_the_explained_share_is_the_mean_communality():
    fitted = pearson().fit(DATA)
    assert f"2 factors explained {fitted.communality_.mean():.1%}" in str(fitted.summary())


def test_more_factors_than_parallel_analysis_shows_get_a_note_whose_remedy_works():
    notes = summary_of(block_matrix(0.8), 2).notes
    assert (
        "The analysis keeps 2 factors, where parallel analysis shows 1. Parallel analysis tends to "
        "miss factors that correlate highly. Compare the loadings with those of n_factors=1."
    ) in notes
    assert "parallel" not in " ".join(summary_of(block_matrix(0.8), 1).notes)


def test_fewer_factors_than_parallel_analysis_shows_get_a_note():
    text = " ".join(str(summary_of(block_matrix(0.3), 1)).split())
    assert "keeps one factor, where parallel analysis shows 2. Compare" in text
    assert "suggested 2 factors" in text


def test_a_communality_above_1_is_stated_beside_the_finding():
    matrix = pd.DataFrame([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]).add_prefix("q")
    with pytest.warns(UserWarning, match="communality of 'q0' .*Heywood"):
        summary = summary_of(matrix, 1)
    assert "Heywood" in summary.notes[0]
    assert "That solution is improper: it leaves q0 no unique" in " ".join(str(summary).split())


def test_a_proper_solution_is_not_called_improper():
    assert "improper" not in str(summary_of(block_matrix(0.3), 2))


@pytest.mark.slow
def test_a_report_on_given_blocks_does_not_advise_on_found_ones():
    summary = pearson().fit(DATA).summary()
    model = PLSPathModel({"B": ["A"]}, blocks_of("AB")).fit(DATA)
    assert "found on these rows" in " ".join(summary.notes)
    assert "found on these rows" not in " ".join(report(model.summary(), summary).notes)


def test_the_methods_name_the_anchors():
    summary = pearson(anchors={"Trust": "a1", 2: "b1"}).fit(DATA).summary()
    assert "oriented the factors: Trust by a1 and 2 by b1." in summary.to_latex()


@pytest.mark.parametrize(
    "options", [{"missing_values": 9}, {"missing_values": 9, "deletion": "listwise"}]
)
@pytest.mark.slow
def test_a_models_factor_analysis_reads_the_answers_as_the_model_does(options):
    data = with_missing(DATA, 0.05).fillna(9)
    model = OrdinalPLSPathModel({"B": ["A"]}, blocks_of("AB"), **options)
    expected = OrdinalFactorAnalysis(2, **options).fit(data).loadings_
    close(factor_analysis(model, data, n_factors=2).loadings, expected)


def test_a_models_factor_analysis_leaves_out_its_controls():
    model = PLSPathModel({"B": ["A", "age"]}, blocks_of("AB"))
    summary = factor_analysis(model, DATA.assign(age=np.arange(300) % 50), n_factors=2)
    assert summary.loadings.index.tolist() == list(DATA)
