"""A p-value that is only the smallest which the resamples allow is printed as an upper bound."""

import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from skopls import PLSPathModel, bootstrap, multigroup, report
from skopls._writers.cells import tables_of
from skopls._writers.document import Document, Section
from skopls._writers.verdicts import p_text

X, W, *NOISE = np.random.default_rng(0).standard_normal((4, 120))
HYPOTHESES = {"H": "X:W -> M:W -> Y"}


@cache
def moderated(method, strength=1.0):
    """With a strength of 1, no resample has an effect of the other sign. With 0, many do."""
    m = strength * (1 + 0.4 * W) * X + 0.5 * NOISE[0]
    data = pd.DataFrame({"X": X, "W": W, "M": m, "Y": (1 + 0.4 * W) * m + 0.5 * NOISE[1]})
    paths = {"M": ["X", "W"], "Y": ["M", "W"]}
    model = PLSPathModel(paths, interactions={"M": ["X:W"], "Y": ["M:W"]})
    return bootstrap(model, data, n_resamples=100, method=method, random_state=0)


def printed(result, key, name="p_value"):
    (table,) = (cells for cells in tables_of(result._whole()) if cells.section.key == key)
    (column,) = (column for column in table.numbers if column.name == name)
    return [text for text in column.texts if text]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bca", "percentile", "basic"])
@pytest.mark.parametrize("key", ["slopes", "conditional", "hypotheses"])
def test_a_derived_effect_at_the_floor_has_a_bound(method, key):
    paper = report(moderated(method), hypotheses=HYPOTHESES)
    for shown in (paper, pickle.loads(pickle.dumps(paper))):
        assert {text[0] for text in printed(shown, key)} == {"<"}


@pytest.mark.slow
def test_the_sentence_on_a_derived_effect_at_the_floor_has_a_bound():
    paper = report(moderated("bca"), hypotheses=HYPOTHESES)
    assert re.findall(r"\bp ([<=]) ", " ".join(paper._whole().findings)) == ["<"]


@pytest.mark.slow
def test_a_derived_effect_with_draws_of_both_signs_has_an_exact_p_value():
    paper = report(moderated("bca", 0.0), hypotheses=HYPOTHESES)
    assert "<" not in "".join(printed(paper, "conditional") + printed(paper, "hypotheses"))


def weak_chain(seed):
    x, first, second = np.random.default_rng(seed).standard_normal((3, 60))
    m = 0.35 * x + first
    data = pd.DataFrame({"X": x, "M": m, "Y": 0.45 * m + second})
    model = PLSPathModel({"M": "X", "Y": "M"})
    return bootstrap(model, data, n_resamples=100, method="bca", random_state=0)


def test_one_draw_just_beyond_zero_still_gives_a_bound():
    result = weak_chain(3)
    lowest, second = np.sort(result.draws["indirect_effects"].to_numpy().ravel())[:2]
    assert -second / 2 < lowest < 0  # The interpolated tail holds under half a draw.
    assert printed(result.summary(), "effects", "indirect_p_value") == ["<0.003"]


def test_the_note_on_a_disagreement_has_the_bound_of_the_table():
    assert "(p = 0.054, and p < 0.013 by the interval)" in " ".join(weak_chain(10).notes)


def test_derived_effects_keep_their_columns():
    result = moderated("percentile")
    columns = result.paths.columns.tolist()
    assert result.indirect_effect("X", "M", "Y").index.tolist() == columns
    assert result.conditional_effect("X", "M", moderator="W").columns.tolist() == columns


def test_a_floor_that_rounds_to_zero_is_not_printed_as_below_zero():
    assert p_text(0.0, [0.0]) == "<0.001"


def test_holms_correction_of_a_bound_is_a_bound():
    table = pd.DataFrame({"p_value": [1 / 100, 2 / 100], "holm_p_value": [2 / 100, 2 / 100]})
    (cells,) = tables_of(Document("", "", [Section("Tests", table)], [], p_floors=[1 / 100]))
    assert cells.numbers[1].texts == ["<0.020", "0.020"]


def test_a_corrected_p_value_of_one_is_no_bound():
    table = pd.DataFrame({"p_value": [0.5, 0.5, 0.5], "holm_p_value": 1.0})
    (cells,) = tables_of(Document("", "", [Section("Tests", table)], [], p_floors=[0.5]))
    assert cells.numbers[1].texts == ["1.000"] * 3


@pytest.mark.slow
def test_between_groups_holms_bound_follows_the_permutations():
    sign = np.resize([1, -1], len(X))
    data = pd.DataFrame({"X": X, "W": W, "Y": sign * X + W + NOISE[0], "group": sign})
    options = {"n_resamples": 40, "n_permutations": 99, "random_state": 0}
    result = multigroup(PLSPathModel({"Y": ["X", "W"]}), data, "group", **options)
    differing, equal = printed(result, "differences", "holm_p_value")
    assert differing == "<0.020"
    assert not equal.startswith("<")
