"""Our numbers and symbols are typeset, and the user's text stays as it was written."""

import io
import re
import zipfile
from functools import cache

import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, survey

from skopls import PLSPathModel, bootstrap, report, robustness, what_if

pytestmark = pytest.mark.slow
MINUS = "\N{MINUS SIGN}"
FEW = {"n_resamples": 40, "random_state": 0}
SYMBOLS = {"A": "rho_A", "B": "R2 f2 score", "a2": "[1, 2]", "a3": "d_G"}


@cache
def paper():
    """Each text of the user's has "own" before a hyphen. The paths to C are negative."""
    data = survey().assign(c1=lambda d: 6 - d["c1"], c2=lambda d: 6 - d["c2"])
    scale = ["own -2", "low", "middle", "high", "own, -2"]
    data["a1"] = pd.Categorical.from_codes(data["a1"] - 1, scale, ordered=True)
    data["b1"] = data["b1"] - 3
    model = PLSPathModel(PATHS, BLOCKS, categories={"b1": "continuous"})
    return report(
        bootstrap(model, data, **FEW),
        what_if(model, data, {"A": -0.5}, **FEW),
        robustness(model, data, alternatives={}, subsets={"own -0.1": data.index < 200}, **FEW),
        hypotheses={"own -0.2": "B -> C < 0"},
        labels=SYMBOLS | {"C": "own -0.3", "c1": "pre--post"},
        title="own -0.4",
        excluded={"own -0.6": 3},
    )


@cache
def written(suffix):
    if suffix == "docx":
        paper().to_docx(file := io.BytesIO())
        return zipfile.ZipFile(file).read("word/document.xml").decode()
    if suffix == "xlsx":
        paper().to_excel(file := io.BytesIO())
        sheets = pd.read_excel(file, sheet_name=None, engine="openpyxl")
        return " ".join(sheet.to_csv() for sheet in sheets.values())
    if suffix == "html":
        return paper().to_html(diagram=False)
    return paper().to_latex().replace("$-$", MINUS)


@pytest.mark.parametrize("suffix", ["docx", "xlsx", "html", "tex"])
def test_the_users_hyphens_stay_hyphens(suffix):
    assert set(re.findall(rf"\bown,?\s+([-{MINUS}])", written(suffix))) == {"-"}


@pytest.mark.parametrize("suffix", ["docx", "html", "tex"])
def test_the_numbers_of_a_sentence_have_minus_signs(suffix):
    assert f"{MINUS}0.5 SD" in written(suffix)
    assert not re.search(r"CI \{?\[\}?-", written(suffix))


@pytest.mark.parametrize("suffix", ["docx", "tex"])
def test_the_numbers_of_a_table_have_minus_signs(suffix):
    assert not re.search(r"(<w:t [^>]*>|& )(\{?\[\}?)?-\d", written(suffix))
    assert re.search(rf"(<w:t [^>]*>|& )\{{?\[\}}?{MINUS}0\.\d+, {MINUS}0", written(suffix))


def test_latex_sets_a_minus_sign_in_inline_mathematics_once():
    assert "$$-$$" not in paper().to_latex()


def test_latex_does_not_join_the_users_hyphens_into_a_dash():
    assert "pre-{}-post" in written("tex")


@pytest.mark.parametrize(
    ("suffix", "subscript"),
    [
        ("html", r"<sub>(\w+)"),
        ("tex", r"textsubscript\{(\w+)"),
        ("docx", r'"subscript"/></w:rPr><w:t [^>]*>(\w+)'),
    ],
)
def test_only_our_symbols_have_subscripts(suffix, subscript):
    text = re.sub(r"\\(?=_)|\{(?=[][]\})|(?<=[][])\}", "", written(suffix))
    assert {"A", "C"} <= set(re.findall(subscript, text)) <= {"A", "C", "G", "ULS"}
    assert all(label in text for label in SYMBOLS.values())
