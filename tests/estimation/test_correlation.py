from itertools import combinations

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import close, cut, reference, survey, underlying, with_missing
from scipy import stats

from skopls import PearsonCorrelation, PolychoricCorrelation
from skopls._core.correlation.bivariate import rectangle
from skopls._core.correlation.repair import repair


def from_table(table, **params):
    table = np.asarray(table)
    cells = np.indices(table.shape).reshape(2, -1).T
    return (
        PolychoricCorrelation(**params).fit(cells, sample_weight=table.ravel()).correlation_[0, 1]
    )


def test_lavaan_on_mobi(mobi):
    lavaan = reference("lavaan_mobi")
    names = lavaan["correlation"]["names"]
    fitted = PolychoricCorrelation().fit(mobi.data[names])
    close(fitted.correlation_, lavaan["correlation"]["values"], 1e-6)
    for name, thresholds in zip(names, fitted.thresholds_, strict=True):
        close(thresholds, lavaan["thresholds"][name], 1e-6)


@pytest.mark.parametrize("case", reference("hard_tables")["cases"], ids=lambda case: case["case"])
def test_hard_tables(case):
    close(from_table(case["table"]), case["rho"], 1e-6)


@pytest.mark.parametrize("strays", [0, 2])
@pytest.mark.parametrize("rho", [-0.995, -0.9, -0.4, 0.0, 0.3, 0.7, 0.85, 0.95, 0.98, 0.995])
def test_random_tables_against_quadrature(rho, strays):
    rng = np.random.default_rng([strays, int(1000 + 1000 * rho)])
    x, y = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 3000).T
    cuts = np.sort(rng.uniform(-2, 2, rng.integers(2, 7)))
    table = pd.crosstab(np.digitize(x, cuts), np.digitize(y, np.sign(rho - 1e-9) * cuts + 0.02))
    table = table.to_numpy().copy()[:, :: -1 if rho <= 0 else 1]
    table[0, 0 if rho <= 0 else -1] += strays
    close(from_table(table), plain.polychoric(table), 1e-6)


def test_rectangles_keep_relative_precision():
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.uniform(-3, 3, (2, 60, 2)), axis=-1)
    x[::3, 0], y[::4, 1] = -np.inf, np.inf
    rho = rng.uniform(-0.99, 0.99, 60)
    expected = [plain.log_cell(*cell) for cell in zip(x, y, rho, strict=True)]
    close(rectangle(x, y, rho)[0], expected, 1e-8)


def test_mixed_columns_with_missing_against_plain_formulas():
    values = underlying(200)
    data = with_missing(cut(values[["a1", "a2", "b1"]]).join(np.exp(values[["a3", "b2"]] / 2)))
    matrix = PolychoricCorrelation().fit(data).correlation_
    for (i, (_, x)), (j, (_, y)) in combinations(enumerate(data.items()), 2):
        if j < 3:
            margins = (column.value_counts().sort_index().to_numpy() for column in (x, y))
            expected = plain.polychoric(pd.crosstab(x, y), *margins)
        else:
            expected = plain.polyserial(y, x) if i < 3 else x.corr(y)
        close(matrix[i, j], expected, 1e-6)


@pytest.mark.parametrize("n", [1500, 50_000, 270_000])
def test_tall_data_are_counted_in_bundles_with_the_same_result(n):
    data = with_missing(survey(n).iloc[:, :5])
    distinct = data.value_counts(dropna=False)
    counted = PolychoricCorrelation().fit(data[["a1", "b2"]].dropna(how="all"))
    every = PolychoricCorrelation().fit(data).correlation_
    close(every[0, 4], counted.correlation_[0, 1])
    weighted = PolychoricCorrelation().fit(distinct.index.to_frame(), sample_weight=distinct)
    close(every, weighted.correlation_)


@pytest.mark.parametrize("n", [600, 1300])
def test_a_wide_survey_gives_each_pair_its_own_correlation(n):
    data = pd.concat([survey(n, seed) for seed in range(10)], axis="columns", ignore_index=True)
    matrix = PolychoricCorrelation().fit(data).correlation_
    for first in range(10):
        some = np.arange(first, 90, 10)
        alone = PolychoricCorrelation().fit(data.to_numpy()[:, some]).correlation_
        close(matrix[np.ix_(some, some)], alone, 1e-7)


@pytest.mark.slow
def test_one_long_scale_among_short_ones():
    values = underlying(400)
    data = cut(values).assign(a2=np.clip((values["a2"] * 12 + 50).round(), 0, 100))
    matrix = PolychoricCorrelation(categories={"a2": range(101)}).fit(data).correlation_
    close(matrix[0, 1], plain.polychoric(pd.crosstab(data["a1"], data["a2"])), 1e-6)
    close(matrix[2:, 2:], PolychoricCorrelation().fit(data.iloc[:, 2:]).correlation_)


def test_zero_cell_fills_empty_cells_and_keeps_thresholds():
    expected = plain.polychoric([[20, 0.5], [9, 12]], [20, 21], [29, 12])
    close(from_table([[20, 0], [9, 12]], zero_cell=0.5), expected, 1e-6)


def test_a_negative_zero_cell_is_refused():
    with pytest.raises(ValueError, match="zero_cell"):
        from_table([[20, 1], [9, 12]], zero_cell=-1)


def test_pearson_equals_pandas():
    data = with_missing(survey().assign(a1=underlying()["a1"] + 1e6))
    fitted = PearsonCorrelation().fit(data)
    close(fitted.correlation_, data.corr())
    close(fitted.transform(data), (data - data.mean()) / data.std(), 1e-8)


def test_listwise_pearson_equals_pandas():
    data = with_missing(survey().assign(a1=underlying()["a1"] + 1e6))
    close(PearsonCorrelation(deletion="listwise").fit(data).covariance_, data.dropna().cov())


def test_polychoric_transform_gives_category_means():
    data = survey()[["a1", "a2"]]
    cuts = plain.cuts_of(data["a1"].value_counts().sort_index().to_numpy())
    means = stats.truncnorm.mean(cuts[:-1], cuts[1:])
    close(PolychoricCorrelation().fit_transform(data)[:, 0], means[data["a1"] - 1])


def test_repair_finds_the_nearest_matrix():
    noise = np.random.default_rng(0).uniform(-0.9, 0.9, (8, 8))
    broken = np.triu(noise, 1) + np.triu(noise, 1).T + np.eye(8)
    (repaired, untouched), smallest = repair(np.array([broken, np.eye(8)]))
    close(repaired, plain.nearest_correlation(broken), 1e-5)
    close(untouched, np.eye(8), 0)
    close(smallest, [np.linalg.eigvalsh(broken)[0], 0])
    assert np.linalg.eigvalsh(repaired)[0] > 0
