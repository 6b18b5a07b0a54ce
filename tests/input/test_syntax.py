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
        "a1 ~~ a1",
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


def test_parameters_add_to_the_syntax():
    model = PLSPathModel.from_syntax(
        "A <~ a1 + a2; B =~ b1 + b2; C ~ A + B + A:B",
        modes={"B": "equal"},
        blocks={"C": ["c1"], "B": ["b1", "b2"]},
        path_matrix={"B": "A", "C": ["x"]},
        interactions={"C": ["B:A", ("A", "x")]},
    )
    assert model.modes == {"A": "B", "B": "equal"}
    assert model.blocks == {"A": ["a1", "a2"], "B": ["b1", "b2"], "C": ["c1"]}
    assert model.path_matrix == {"C": ["A", "B", "x"], "B": ["A"]}
    assert model.interactions == {"C": [("A", "B"), ("A", "x")]}


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"modes": {"A": "A"}}, "'A' in Mode B, and modes in Mode A"),
        ({"modes": "B"}, "'B' in Mode A, and modes in Mode B"),
        ({"blocks": {"A": ["a1"]}}, "give 'A' different indicators"),
        ({"path_matrix": [[0, 0], [1, 0]]}, "only a dict can be added"),
    ],
)
def test_a_parameter_that_contradicts_the_syntax(params, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel.from_syntax("A <~ a1 + a2; B =~ b1 + b2; B ~ A", **params)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("B ~ a*A", r"Remove `a\*`"),
        ("C =~ NA*c1 + c2", r"Remove `NA\*`"),
        ("B ~ 0.5*A", r"Remove `0.5\*`"),
        ("c1 ~ A*B", r"write A \+ B \+ A:B"),
        ("c1 ~ A + B + A.B", "write `A:B`"),
    ],
)
def test_the_peers_notation_gets_advice_by_what_it_means(line, advice):
    with pytest.raises(ValueError, match=advice):
        PLSPathModel.from_syntax(f"A =~ a1 + a2; B =~ b1 + b2; {line}").fit(survey())
