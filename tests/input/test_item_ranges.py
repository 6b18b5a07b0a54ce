"""Ranges of items in the model's syntax, such as q1-q4."""

import pytest

from skopls import OrdinalPLSPathModel


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("q8-q11", ["q8", "q9", "q10", "q11"]),
        ("c_09 - c_11 + x", ["c_09", "c_10", "c_11", "x"]),
        ("q1_t2-q3_t2", ["q1_t2", "q2_t2", "q3_t2"]),
        ("`q1-q4` + x", ["q1-q4", "x"]),
    ],
)
def test_ranges(written, names):
    assert OrdinalPLSPathModel.from_syntax(f"A =~ {written}\nB =~ b1").blocks["A"] == names


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("A =~ q4-q1", "count upward"),
        ("A =~ q1-q99999999999999999999", "at most 2,000"),
        ("A =~ q1-r4", "differ in one number"),
        ("A =~ well-being", "backticks"),
        ("A =~ q1-q04", "leading zeros"),
        ("Y ~ x1-x3:W", "interaction"),
    ],
)
def test_bad_ranges(line, message):
    with pytest.raises(ValueError, match=f"line 1.*{message}"):
        OrdinalPLSPathModel.from_syntax(line)
