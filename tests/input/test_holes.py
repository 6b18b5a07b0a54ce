"""A hole among a scale's codes is a warning by itself."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, advice, close, cut, survey, underlying, warning_of, with_missing

from skopls import (
    OrdinalFactorAnalysis,
    OrdinalPLSPathModel,
    PathRegressor,
    PLSPathModel,
    PolychoricCorrelation,
)

WEAK = cut(underlying(140, loading=0.55))
EDITED = WEAK.replace({2: 6, 3: 2, 4: 3, 5: 4})  # From lowest to highest: 1, 6, 2, 3, 4.
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS)


@pytest.mark.filterwarnings("ignore:The items show no common factor")
@pytest.mark.parametrize(
    "estimator",
    [MODEL, PLSPathModel(PATHS, BLOCKS), PolychoricCorrelation(), OrdinalFactorAnalysis(1)],
)
def test_every_estimator_warns_of_a_hole_among_weak_items(estimator):
    assert "[1, 2, 3, 4, 6]" in warning_of(estimator, EDITED, "The codes of 'a1'.* have a hole")


def test_a_supervised_estimator_warns_of_a_hole():
    warning_of(PathRegressor(MODEL), EDITED, "have a hole", y=WEAK["c1"])


def test_the_remedy_silences_it_as_pasted_and_mends_the_paths_once_sorted():
    pasted = advice(warning_of(MODEL, EDITED, "have a hole"), "categories")
    OrdinalPLSPathModel(PATHS, BLOCKS, **pasted).fit(EDITED)
    mended = OrdinalPLSPathModel(PATHS, BLOCKS, categories=[1, 6, 2, 3, 4]).fit(EDITED)
    close(mended.path_coef_, MODEL.fit(WEAK).path_coef_)


def test_the_remedy_names_only_the_block_with_the_hole():
    data = WEAK.assign(**EDITED[BLOCKS["A"]])
    pasted = advice(warning_of(MODEL, data, "have a hole"), "categories")
    assert pasted == {"categories": dict.fromkeys(BLOCKS["A"], [1, 2, 3, 4, 6])}  # noqa: RUF024
    OrdinalPLSPathModel(PATHS, BLOCKS, **pasted).fit(data)


def test_answers_that_also_contradict_the_order_get_one_warning():
    strong = cut(underlying(600, loading=0.9)).replace({2: 6, 3: 2, 4: 3, 5: 4})
    warning_of(MODEL, strong, "contradict the order")


def with_top_answers(count):
    """Items from 1 to 4, and so many answers of 6 in the block A."""
    data = survey().clip(upper=4)
    data.loc[data.index[data["a1"] == 4][:count], "a1"] = 6
    return data


@pytest.mark.filterwarnings("ignore:.*(rare|few)")
def test_it_takes_ten_answers_on_each_side():
    MODEL.fit(with_top_answers(9))
    warning_of(MODEL, with_top_answers(10), "codes of 'a1' have a hole")


def test_counts_of_respondents_count_as_answers():
    warning_of(MODEL, with_top_answers(5), "have a hole", sample_weight=np.full(300, 2))


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(WEAK.assign(a1=WEAK["a1"].replace(3, 2)), id="another item uses the code"),
        pytest.param(25 * WEAK - 25, id="even steps"),
        pytest.param((WEAK - 3).div(WEAK.std()), id="standardized"),
        pytest.param((100 * WEAK / 6).round(), id="rounded steps"),
        pytest.param(WEAK.assign(a1=2 * WEAK["a1"], a2=3 * WEAK["a2"]), id="different scales"),
        pytest.param(WEAK.assign(a1=WEAK["a1"] + 10), id="scales apart"),
        pytest.param(EDITED.astype(pd.CategoricalDtype([1, 6, 2, 3, 4], True)), id="ordered type"),
    ],
)
@pytest.mark.filterwarnings("ignore:The answers to .* on different scales")
def test_no_warning_without_a_hole(data):
    MODEL.fit(data)


def test_an_imputed_value_makes_no_holes_of_the_regular_steps(recwarn):
    MODEL.fit((25 * WEAK - 25).mask(WEAK.cumsum() % 9 == 0, 51))
    assert not [warning for warning in recwarn if "hole" in str(warning.message)]


def test_answers_that_missing_values_removed_are_no_hole(recwarn):
    OrdinalPLSPathModel(PATHS, BLOCKS, missing_values=3).fit(survey())
    assert not [warning for warning in recwarn if "hole" in str(warning.message)]


def test_the_missing_middle_of_a_forced_choice_is_no_hole():
    MODEL.fit(cut(underlying(), [-1, 0, 1]).map([0, -2, -1, 1, 2].__getitem__))


def test_a_long_scale_with_rare_points_may_skip_one():
    MODEL.fit(cut(underlying(), [-1, -0.6, -0.2, 0.2, 0.22, 0.6, 0.9, 1.2]).replace(9, 10))


@pytest.mark.parametrize("codes", [(1, 2, 3, 4, 6), (1, 2, 4, 5, 6), (9, 10, 12, 16, 18)])
@pytest.mark.parametrize("column", ["a1", "c1"], ids=["related", "hardly related"])
def test_a_lone_column_in_the_right_order_may_have_a_hole(codes, column):
    data = survey().assign(school=survey()[column].map(lambda k: codes[k - 1]))
    OrdinalPLSPathModel({"a2": ["a3", "school"]}).fit(data)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_lone_column_warns_if_its_top_code_is_out_of_place(direction):
    data = with_missing(direction * survey()).assign(
        a1=survey()["a1"].replace({2: 6, 3: 2, 4: 3, 5: 4})
    )
    warning_of(OrdinalPLSPathModel({"a2": ["a1"]}), data, "'a1' have a hole")
