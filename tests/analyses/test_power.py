import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, survey
from joblib import parallel_config
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, plot, power_analysis
from skopls._core.inference.intervals import inverse_square_root, simulated_size

N = 6000
REGRESSION = PLSPathModel({"y": ["x", "noise"]})
QUICK = {"n_simulations": 50, "random_state": 0}


@cache
def numbers():
    """Exactly uncorrelated predictors, and a path of exactly 0.2."""
    values = np.random.default_rng(0).standard_normal((N, 3))
    x, noise, error = np.linalg.qr(values - values.mean(axis=0))[0].T
    return pd.DataFrame({"x": x, "noise": noise, "y": 0.2 * x + 0.96**0.5 * error})


def wald_power(n, z):
    """By Fisher's z, how often a correlation of 0.2 is z standard errors of (1 - r**2) / root n."""
    n = np.array(n)
    critical = (np.sqrt(n + 4 * z * z) - np.sqrt(n)) / (2 * z)
    return stats.norm.cdf((np.arctanh(0.2) - np.arctanh(critical)) * np.sqrt(n - 3))


@pytest.mark.slow
@pytest.mark.parametrize(("alternative", "z"), [("two-sided", 1.96), ("greater", 1.645)])
def test_power_is_the_textbooks(alternative, z):
    needed = next(n for n in range(100, 300) if wald_power(n, z) >= 0.8)
    sizes = [100, 300]
    options = {"alternative": alternative, "n_simulations": 1500, "random_state": 0}
    result = power_analysis(REGRESSION, numbers(), sample_sizes=sizes, **options)
    close(result.power.loc["x", "y"], wald_power(sizes, z), 0.04)
    close(result.power.loc["noise", "y"], [0.05, 0.05], 0.02)
    assert result.sample_size.columns.tolist() == ["estimate", "simulated", "inverse_square_root"]
    close(result.sample_size.loc[("x", "y"), "simulated"], needed, 15)
    assert np.isnan(result.sample_size.loc[("noise", "y"), "simulated"])
    assert "For noise -> y, the largest size of 300 is not enough" in result.notes[-1]
    assert "are taken as the truth" in result.notes[0]
    assert "Under 200 respondents" in result.notes[1]


def test_the_inverse_square_root_rule():
    coef = np.array([0.2, -0.2, 0.0])
    close(inverse_square_root(coef, 0.8, 0.05, "greater"), [155, np.nan, np.nan])
    close(inverse_square_root(coef, 0.8, 0.05, "less"), [np.nan, 155, np.nan])
    close(inverse_square_root(coef, 0.8, 0.05, "two-sided"), [197, 197, np.nan])


def test_the_size_is_interpolated_where_the_power_last_falls_short():
    sizes = np.array([50, 100, 400, 900])
    exact = stats.norm.cdf(0.2 * np.sqrt(sizes) - 1.96)
    assert simulated_size(sizes, exact, 0.8, 1000) == 197
    assert 100 < simulated_size(sizes, np.array([0.81, 0.79, 1, 1]), 0.8, 1000) < 110
    assert simulated_size(sizes, np.ones(4), 0.8, 1000) == 50


def test_a_nominal_column_has_the_power_of_an_anova():
    level = np.arange(N) % 3
    error = np.random.default_rng(0).standard_normal(N)
    error -= pd.Series(error).groupby(level).transform("mean").to_numpy()
    data = pd.DataFrame({"g": level, "y": np.array([0, 0.5, 0.25])[level] + error / error.std()})
    model = PLSPathModel({"y": "g"}, categories={"g": "nominal"})
    result = power_analysis(model, data, sample_sizes=[150], n_simulations=1000, random_state=0)
    anova = stats.ncf.sf(stats.f.isf(0.05, 2, 147), 2, 147, 150 * np.var([0, 0.5, 0.25]))
    close(result.power, [[anova]], 0.04)
    assert result.sample_size["inverse_square_root"].isna().all()


OF_400 = {"sample_sizes": [400], "n_simulations": 600, "random_state": 0}


@pytest.mark.slow
def test_clusters_of_copies_have_the_power_of_single_rows():
    copies = numbers().loc[np.arange(N).repeat(4)]
    result = power_analysis(REGRESSION, copies, clusters=copies.index, **OF_400)
    close(result.power.loc["x", "y"], wald_power([100], 1.96), 0.06)
    assert "whole clusters" in str(result).replace("\n", " ")


@pytest.mark.slow
def test_counts_cost_no_power():
    counted = power_analysis(REGRESSION, numbers(), sample_weight=np.full(N, 4), **OF_400)
    close(counted.power.loc["x", "y"], wald_power([400], 1.96), 0.03)


@pytest.mark.slow
def test_survey_weights_have_the_power_of_their_effective_size():
    twice = pd.concat([numbers()] * 2)
    weighted = power_analysis(REGRESSION, twice, sample_weight=np.repeat([1, 1e-3], N), **OF_400)
    close(weighted.power.loc["x", "y"], wald_power([200], 1.96), 0.06)


def test_a_size_has_its_own_draws_whatever_the_jobs_and_the_other_sizes():
    model = OrdinalPLSPathModel(PATHS, BLOCKS)
    both = power_analysis(model, survey(), sample_sizes=[80, 40], **QUICK)
    with parallel_config("threading"):
        alone = power_analysis(model, survey(), sample_sizes=80, n_jobs=2, **QUICK)
    assert both.power.columns.tolist() == [40, 80]
    close(both.power[80], alone.power[80], 0)


@pytest.mark.parametrize("progress", ["auto", True])
def test_a_short_run_shows_progress_only_if_asked(capsys, progress):
    power_analysis(
        PLSPathModel(PATHS, BLOCKS), survey(), sample_sizes=80, progress=progress, **QUICK
    )
    assert bool(re.search("Power.* 50/50", capsys.readouterr().err)) == (progress is True)


def test_samples_that_fail_count_as_not_significant():
    data = survey().assign(c2=np.arange(300) % 25 == 0)
    model = PLSPathModel(PATHS, BLOCKS, categories={"c2": "continuous"})
    result = power_analysis(model, data, sample_sizes=[20, 500], n_simulations=400, random_state=0)
    (note,) = [note for note in result.notes if "count as not significant" in note]
    assert "n = 20" in note
    assert "n = 500" not in note
    assert result.power[20].max() <= 1 - 0.96**20


def test_inadmissible_samples_get_a_remedy():
    consistent = PLSPathModel(PATHS, BLOCKS, consistent=True)
    notes = power_analysis(consistent, survey(), sample_sizes=[30], **QUICK).notes
    assert any('Use consistent="stable"' in note for note in notes)


def test_the_curves_show_the_table(figures):
    model = PLSPathModel({"$y$": "x"})
    data = numbers().rename(columns={"y": "$y$"})
    result = power_analysis(model, data, sample_sizes=[50, 500], power=0.9, **QUICK)
    ax = plot.power_curves(result)
    curve, target = ax.lines
    close(curve.get_xydata().T, [[50, 500], result.power.iloc[0]])
    close(target.get_ydata(), [0.9, 0.9])
    texts = ax.get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["x → $y$", "90% power"]
    assert not texts[0].get_parse_math()
    with pytest.raises(TypeError, match="power_analysis"):
        plot.power_curves(model)


@pytest.mark.parametrize(
    "bad",
    [
        {"sample_sizes": []},
        {"sample_sizes": [100, 5]},
        {"sample_sizes": [50.5]},
        {"power": 80},
        {"power": 0.01},
        {"alpha": 0},
        {"alternative": "one-sided"},
        {"n_simulations": 1},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        power_analysis(REGRESSION, numbers(), **bad)


def test_a_model_without_paths_is_refused():
    with pytest.raises(ValueError, match="no paths"):
        power_analysis(PLSPathModel(), survey())
