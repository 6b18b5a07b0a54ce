"""Ordinal factor analysis: against psych, plain formulas and known blocks."""

import numpy as np
import pandas as pd
import pytest
from helpers import LABELS, as_items, blocks_of, close, cut, reference, with_missing
from scipy import stats
from sklearn.covariance import LedoitWolf
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, plot, report
from skopls._core.factor_analysis import solution


def three_factors(n=500, correlation=0.4, seed=0):
    rng = np.random.default_rng(seed)
    values = correlation**0.5 * rng.standard_normal(n)
    values = values + (1 - correlation) ** 0.5 * rng.standard_normal((3, n))
    latents = dict(zip("ABC", values, strict=True))
    return cut(as_items(latents, rng)), pd.DataFrame(latents)


DATA, TRUTH = three_factors()
TRUE_BLOCKS = list(blocks_of("ABC").values())
NOISE = cut(pd.DataFrame(np.random.default_rng(0).standard_normal((300, 8))).add_prefix("q"))


@pytest.mark.parametrize("rotation", ["oblimin", "varimax"])
def test_the_loadings_of_psych(mobi, rotation):
    psych = reference("factors_psych_mobi")
    fitted = OrdinalFactorAnalysis(3, rotation=rotation).fit(mobi.data)
    close(fitted.loadings_, psych[rotation], 1e-3)
    oblique = rotation == "oblimin"
    close(fitted.factor_correlation_, psych["factor_correlation"] if oblique else np.eye(3), 1e-3)
    close(fitted.communality_, (np.array(psych["varimax"]) ** 2).sum(axis=1), 1e-3)


def test_the_adequacy_of_psych(mobi):
    psych = reference("factors_psych_mobi")
    summary = OrdinalFactorAnalysis(3).fit(mobi.data).summary()
    close(summary.kmo, psych["kmo"], 1e-4)
    close(summary.item_kmo, psych["item_kmo"], 1e-4)
    close(summary.bartlett[["chi2", "df"]], [psych["bartlett"], 276], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"correlation": "pearson"}, {"deletion": "em"}, {"correlation": "robust"}],
    ids=str,
)
def test_it_finds_the_blocks_despite_reversed_items_and_missing_answers(options):
    data = with_missing(DATA.assign(a1=6 - DATA["a1"]), 0.05)
    fitted = OrdinalFactorAnalysis(**options).fit(data)
    assert sorted(fitted.blocks_.values()) == TRUE_BLOCKS
    (factor,) = (name for name, block in fitted.blocks_.items() if "a1" in block)
    assert fitted.loadings_.loc["a1", factor] < -0.5 < 0.5 < fitted.loadings_.loc["a2", factor]


@pytest.mark.slow
def test_labels_give_the_loadings_of_their_codes():
    plain = OrdinalFactorAnalysis().fit(DATA)
    words = DATA.map(lambda code: LABELS[code - 1])
    close(OrdinalFactorAnalysis(categories=LABELS).fit(words).loadings_, plain.loadings_)


@pytest.mark.slow
def test_a_covariance_estimator_finds_the_blocks():
    plugged = OrdinalFactorAnalysis(correlation=LedoitWolf()).fit(DATA)
    assert sorted(plugged.blocks_.values()) == TRUE_BLOCKS
    assert plugged.score(DATA) > OrdinalFactorAnalysis(1, correlation=LedoitWolf()).fit(DATA).score(
        DATA
    )


@pytest.mark.slow
def test_counts_equal_repeated_rows():
    counts = np.resize([1, 2, 0], len(DATA))
    counted = OrdinalFactorAnalysis().fit(DATA, sample_weight=counts).summary()
    repeated = OrdinalFactorAnalysis().fit(DATA.loc[DATA.index.repeat(counts)]).summary()
    close(counted.loadings, repeated.loadings, 1e-6)
    close(counted.bartlett, repeated.bartlett, 1e-6)


@pytest.fixture(scope="module")
def pearson_model():
    """A fit, its items' covariances with the factors, its implied matrix, and the z-scores."""
    fitted = OrdinalFactorAnalysis(3, correlation="pearson").fit(DATA)
    pattern, phi = fitted.loadings_.to_numpy(), fitted.factor_correlation_.to_numpy()
    implied = pattern @ phi @ pattern.T + np.diag(1 - fitted.communality_)
    z = ((DATA - DATA.mean()) / DATA.std()).to_numpy()
    return fitted, pattern @ phi, implied, z


def test_scores_are_the_regression_on_the_items(pearson_model):
    fitted, with_factors, implied, z = pearson_model
    close(fitted.transform(DATA), z @ np.linalg.solve(implied, with_factors), 1e-7)


def test_the_score_is_the_normal_log_likelihood(pearson_model):
    fitted, _, implied, _ = pearson_model
    close(
        fitted.score(DATA), stats.multivariate_normal(cov=implied).logpdf(stats.zscore(DATA)).mean()
    )


def test_scores_of_incomplete_rows_regress_on_the_items_answered(pearson_model):
    fitted, with_factors, implied, z = pearson_model
    holed = DATA.astype(float)
    holed.iloc[:, 0] = holed.iloc[0] = np.nan
    scores = fitted.transform(holed)
    assert np.isnan(scores[0]).all()
    close(scores[1:], z[1:, 1:] @ np.linalg.solve(implied[1:, 1:], with_factors[1:]), 1e-7)


@pytest.mark.slow
def test_in_a_pipeline_and_a_search():
    pipeline = make_pipeline(OrdinalFactorAnalysis(), LinearRegression())
    pipeline.set_output(transform="pandas").fit(DATA, TRUTH["B"])
    assert list(pipeline[-1].feature_names_in_) == ["F1", "F2", "F3"]
    assert pipeline.score(DATA, TRUTH["B"]) > 0.75
    with pytest.warns(UserWarning, match="Heywood"):
        search = GridSearchCV(OrdinalFactorAnalysis(), {"n_factors": range(1, 7)}).fit(DATA)
    assert search.best_params_ == {"n_factors": 3}


def test_the_blocks_suit_a_path_model_even_if_items_are_called_as_factors_are():
    data = DATA.set_axis([f"F{k}" for k in range(1, 13)], axis="columns")
    blocks = OrdinalFactorAnalysis().fit(data).blocks_
    assert list(blocks) == ["Factor1", "Factor2", "Factor3"]
    assert OrdinalPLSPathModel({"Factor1": ["Factor2"]}, blocks).fit(data).r2_.iloc[0] > 0.05


def test_noise_has_no_factors():
    with pytest.warns(UserWarning, match="no common factor.* n_factors=1"):
        fitted = OrdinalFactorAnalysis().fit(NOISE)
    assert fitted.blocks_ == {}
    assert fitted.transform(NOISE).shape == (300, 0)
    summary = fitted.summary()
    assert "No common factor was found" in str(summary)
    assert summary.bartlett["p_value"] > 0.05
    assert 1.2 < summary.eigenvalues["parallel"].iloc[0] < 1.5


def test_a_factor_can_be_forced_on_noise():
    assert OrdinalFactorAnalysis(1).fit(NOISE).n_factors_ == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": 8}, 'n_factors=8 is too many: 12 items determine at most 7.*"auto"'),
        ({"n_factors": "all"}, "n_factors, unless"),
        ({"rotation": "promax"}, "rotation must be one of"),
        ({"min_loading": 40}, "min_loading must be at most 1"),
        ({"categories": {"a1": "nominal"}}, "'a1' nominal"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ValueError, match=message):
        OrdinalFactorAnalysis(**options).fit(DATA)


def test_troubles_are_said(monkeypatch):
    with pytest.warns(UserWarning, match="99"):
        OrdinalFactorAnalysis(3).fit(DATA.mask(with_missing(DATA, 0.01).isna(), 99))
    monkeypatch.setattr(solution, "_MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="rotation of the factors did not converge"):
        summary = OrdinalFactorAnalysis(3, rotation="varimax").fit(DATA).summary()
    assert str(summary).index("cannot be trusted") < str(summary).index("Loadings")


@pytest.mark.slow
def test_notes_name_the_items_that_load_nowhere_or_twice():
    assert len(OrdinalFactorAnalysis().fit(DATA).summary().notes) == 1
    rng = np.random.default_rng(1)
    extra = {"both": 0.55 * (TRUTH["A"] + TRUTH["B"]), "none": rng.standard_normal(len(DATA))}
    extra["both"] += 0.5 * rng.standard_normal(len(DATA))
    fitted = OrdinalFactorAnalysis(3).fit(DATA.join(cut(pd.DataFrame(extra))))
    nowhere, twice, advice = fitted.summary().notes
    assert "No block has none, whose" in nowhere
    assert "several factors for both" in twice
    assert "other rows" in advice
    assert sum(map(len, fitted.blocks_.values())) == 13


@pytest.mark.slow
@pytest.mark.usefixtures("figures")
def test_the_plots_show_the_eigenvalues_and_mark_the_blocks():
    summary = OrdinalFactorAnalysis().fit(DATA).summary()
    close(plot.scree(summary).lines[0].get_ydata(), summary.eigenvalues["eigenvalue"])
    bold = [text for text in plot.factor_loadings(summary).texts if text.get_weight() == "bold"]
    assert len(bold) == 12


@pytest.mark.slow
def test_the_summary_joins_a_report():
    summary = OrdinalFactorAnalysis().fit(DATA).summary()
    model = OrdinalPLSPathModel({"B": ["A"]}, blocks_of("ABC")).fit(DATA)
    text = report(model.summary(), summary, labels={"a1": "Tidy"}).to_latex()
    chapter = text[text.index("Factor analysis: loadings") :]
    assert "Tidy &" in chapter
    assert text.count("3 factors explained") == 1
    assert "Little Jiffy" in text
