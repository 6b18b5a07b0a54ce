import re

import pytest
from helpers import BLOCKS, PATHS, close, survey
from hypothesis import given, settings
from hypothesis import strategies as st

from skopls import PLSPathModel

TEXT = """
    # Structure
    B ~ A   ! an older kind of comment
    C ~ A
    C ~ B
    A =~ a1 + a2 +   # continued
         a3
    B <~ b1 + b2
       + b3 + b4; C =~
       c1 + c2
"""


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", "\r\n"), f'model <- "{TEXT}"'])
def test_pasted_syntax(Model, text):
    model = Model.from_syntax(text, scheme="path")
    assert (model.blocks, model.path_matrix, model.scheme) == (BLOCKS, PATHS, "path")
    assert model.modes == {"A": "A", "B": "B", "C": "A"}


def test_unusual_names(Model):
    names = {"a1": "Q 1 #a", "a2": "q.2", "a3": "qualité", "c1": "1st", "c2": "2"}
    text = "`My A` =~ 'Q 1 #a' + q.2 + qualité\n3rd =~ 1st + `2`\n3rd ~ \"My A\""
    model = Model.from_syntax(text).fit(survey().rename(columns=names))
    expected = Model({"C": "A"}, {name: BLOCKS[name] for name in "AC"}).fit(survey())
    close(model.path_coef_.loc["3rd", "My A"], expected.path_coef_.loc["C", "A"], 0)
    assert "Q 1 #a" in str(model.summary())


@pytest.mark.parametrize(
    "line",
    [
        "a1 ~~ a2",
        "ab := a*b",
        "B ~ a*A",
        "B =~ 1*b3",
        "B ~ A:A",
        "B ~ 1",
        "B ~ A + A:A:A",
        "B =~ b3:b4",
        "A <~ a3",
        "B ~ A A",
        "B ~",
        "lonely",
        "B ~ `A",
    ],
)
def test_what_is_unsupported_is_never_skipped(line):
    with pytest.raises(ValueError, match=re.escape(f"line 3 ({line!r})")):
        PLSPathModel.from_syntax(f"A =~ a1 + a2\nB =~ b1 + b2\n{line}\n")


PIECES = ["A", "B", "x", "é", "1", " ", "\n", "=~", "<~", "~", "+", ";", "#", "`", "'", "*", "\\"]


@pytest.mark.slow
@settings(max_examples=400)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_a_model_or_our_error(text):
    try:
        outcome = PLSPathModel.from_syntax(text).blocks
    except ValueError as error:
        outcome = str(error)
    assert outcome.startswith("Model syntax") if isinstance(outcome, str) else all(outcome.values())
