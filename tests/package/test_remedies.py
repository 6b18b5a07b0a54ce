"""Paste each remedy, into Python and into a study file, and see the problem go."""

import ast
import inspect
import io
import re
import tomllib
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PAIR, PATHS, ROOT, pair, survey, underlying, with_missing
from sklearn.covariance import LedoitWolf
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skopls
from skopls import OrdinalPLSPathModel as OPLS
from skopls import PLSPathModel as PLS
from skopls._study.command.main import main
from skopls._study.command.study_text import as_toml
from skopls.datasets import make_survey

DATA = survey()
WORDS = DATA.map(lambda code: LABELS[code - 1])
OFTEN = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])
MODERATED = {"interactions": {"C": ["A:B"]}}
FEW = {"n_resamples": 30, "random_state": 0}
WRITE = "skopls._study.command.running.write_outputs"
CURED = re.compile(r"\b[a-z_]+=(?=[\"'\[{]|True|False|\d|[A-Z])")


def fit(model, X, sample_weight=None):
    return model.fit(X, sample_weight=sample_weight).summary()


def fit_matrix(model, X):
    return model.fit_correlation(X, 300).summary()


def forecast(model, X):
    model.fit(X).predict_indicators_proba(X)


@dataclass
class Case:
    """A call that draws a message. The arguments after ``cue`` in that message cure it."""

    sources: str  # The functions that word the remedy.
    problem: str
    cue: str
    model: object
    X: object  # Or the bytes of a CSV file.
    call: object = fit
    arguments: dict = field(default_factory=dict)
    reading: dict = field(default_factory=dict)
    next_to_show: tuple = ()  # How another true warning starts, which the problem hid.
    by_hand: object = dict  # What the user must do to the arguments, such as sorting them.

    def messages(self):
        """Return the error and the warnings, and apart from those the notes."""
        X = self.X
        if isinstance(X, bytes):
            X = pd.read_csv(io.BytesIO(X), **self.reading)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = self.call(self.model, X, **self.arguments)
            except ValueError as error:
                return [str(error)], []
        notes = getattr(result, "notes", None) or getattr(result, "_notes", [])
        return [str(warning.message) for warning in caught], notes

    def paste(self, arguments):
        for name, value in arguments.items():
            if name in self.model.get_params():
                self.model.set_params(**{name: value})
            elif name in inspect.signature(self.call).parameters:
                self.arguments = self.arguments | {name: value}
            else:
                self.reading = self.reading | {name: value}


def arguments_after(cue, message):
    """Evaluate the longest list of arguments that starts after the cue."""
    text = message[re.search(cue, message).end() :]
    text = text[CURED.search(text).start() :]
    for end in range(len(text), 0, -1):
        try:
            return eval(f"dict({text[:end].rstrip('.')})", vars(skopls))
        except (SyntaxError, NameError, AttributeError, TypeError):
            continue
    raise AssertionError(message)


def dropping_out(limit=2.7, noise=1.0):
    data = survey(600).astype(float)
    leaning = data["a1"] + noise * np.random.default_rng(0).standard_normal(600)
    data.loc[leaning < limit, BLOCKS["C"]] = np.nan
    return data


def hidden_moderator():
    data = survey(600).astype(float)
    data.loc[data[BLOCKS["C"]].mean(axis=1) < 2.5, BLOCKS["B"]] = np.nan
    return data


def opposite_skews():
    return pair(shift=1.5).assign(**pair(shift=-1.5)[PAIR[1]["B"]])


def with_lines():
    data = with_missing(survey(600), 0.01)
    data[:90] = 5
    return data


def sparse_table():
    x = np.arange(300) % 10 < 5
    return DATA.assign(x=x * 1, y=(x & (np.arange(300) % 3 == 0)) * 1)


def with_unequal_paths():
    parts = [
        make_survey(200, path_coef={"B": {"A": path}}, loadings=[0.75] * 3, random_state=seed)
        for path, seed in ((0.4, 1), (0.05, 4))
    ]
    return PLS({"B": "A"}, parts[0].blocks), pd.concat(part.data for part in parts)


def in_turns():
    """Each pair of a block's items is asked in other rows, and two agree where one does not."""
    data = pair(n=300).astype(float)
    for turn, (lacking, first, second) in enumerate(np.roll(PAIR[1]["A"], k) for k in range(3)):
        rows = (data.index % 3 == turn) & (data.index >= 45)
        data.loc[rows, lacking] = np.nan
        data.loc[rows, second] = data[first] if turn else 6 - data[first]
    return data


def csv(data, encoding="utf-8", **options):
    return data.to_csv(index=False, **options).encode(encoding)


def qualtrics():
    top = pd.DataFrame([["How?"] * 9, ['{"ImportId":"QID1"}'] * 9], columns=DATA.columns)
    return csv(pd.concat([top, DATA]))


# fmt: off
def cases():
    """Yield each remedy, also in the company of the options that could defeat it."""
    for model in (
        PLS(PATHS, BLOCKS), PLS(PATHS, BLOCKS, **MODERATED),
        OPLS(PATHS, BLOCKS, correlation="robust"),
        PLS(PATHS, BLOCKS, correlation=LedoitWolf(), deletion="listwise"),
    ):
        yield Case("with_em", "not missing completely", "toward 0", model, dropping_out())
    yield Case("with_em", "filter question", "could have answered",
               PLS(PATHS, BLOCKS, **MODERATED), dropping_out(noise=0))
    for options in ({}, {"deletion": "mean"}, {"deletion": "em"}):
        yield Case("with_correlation", "If that matters", "If that matters",
                   PLS(PATHS, BLOCKS, **options), with_lines(), skopls.screen)
        yield Case("with_correlation", "Only polychorics", "Fit with",
                   PLS(PATHS, BLOCKS, **options), DATA, forecast)
    yield Case("with_correlation", "quadratic is too large", "To allow",
               PLS(PATHS, BLOCKS, interactions={"C": ["B:B"]}, consistent="stable"), DATA)
    yield Case("_limits", "not corrected for", "For reflective", OPLS(PATHS, BLOCKS), DATA,
               skopls.what_if, FEW | {"changes": {"A": 0.5}})
    yield Case("with_correlation", "nothing of the answers", "Use", PLS(PATHS, BLOCKS), DATA,
               skopls.what_if, FEW | {"changes": {"A": 0.5}})
    yield Case("against_inadmissible", "is inadmissible", "is small",
               PLS(PATHS, BLOCKS, consistent=True), survey(40, 1))
    yield Case("against_inadmissible", "resamples (is|are) inadmissible", "percentile",
               PLS(PATHS, BLOCKS, consistent=True), survey(100), skopls.bootstrap, FEW)
    yield Case("with_correlation", "pass for a curve", "two apart", PLS(*PAIR), opposite_skews(),
               skopls.robustness, FEW | {"alternatives": {}})
    yield Case("with_correlation", "for a segment", "allow", PLS(*PAIR), pair(n=200, shift=1.5),
               skopls.segment, {"n_segments": 2, "n_starts": 1, "random_state": 0})
    yield Case("with_correlation", "pass for two factors", "allow", PLS(PATHS, BLOCKS), DATA,
               skopls.tetrad_test, FEW)
    yield Case("with_correlated_errors", "need common factors", "no errors",
               PLS(PATHS, BLOCKS, correlated_errors=[("a1", "b1")]), DATA)
    yield Case("why_not_estimable", "too few correlations", "an item",
               PLS(PATHS, BLOCKS, correlated_errors=[("a1", "a2")], consistent="stable"),
               survey(2000))
    yield Case("_nulls", "so it is not tested", "not tested",
               PLS(PATHS, BLOCKS, consistent=True), underlying(20, 4), skopls.fit_test, FEW)
    yield Case("against_indefinite", "was indefinite", "different rows", PLS(*PAIR), in_turns())
    yield Case("with_zero_cell _other_remedy", "at the bound", "sparse table",
               OPLS({"B": "X"}, BLOCKS | {"X": ["x", "y"]}), sparse_table())
    yield Case("convergence_warnings", "did not converge", "provisional",
               PLS(PATHS, BLOCKS, max_iter=2), DATA)
    yield Case("describe_failures", "no convergence of the weights", "too narrow",
               PLS(PATHS, BLOCKS, modes="B", max_iter=8), survey(100), skopls.bootstrap, FEW)
    yield Case("check_lost_factors", "draws the interaction", "Report it",
               OPLS(PATHS, BLOCKS, deletion="em", **MODERATED), hidden_moderator(),
               next_to_show=("Whether",))
    yield Case("equal_modes", "fitted to noise", "equal weights",
               PLS({"B": "A"}, BLOCKS, modes={"C": "B"}),
               DATA.assign(**survey(seed=1)[BLOCKS["A"]]))
    for cue in ("measure alike", "block alone"):
        yield Case("note_weak_neighbours", "MICOM can then", cue, *with_unequal_paths(),
                   skopls.multigroup, FEW | {"groups": np.arange(400) // 200, "n_permutations": 39})
    yield Case("", "too few permutations", "untested", PLS(PATHS, BLOCKS), DATA,
               skopls.multigroup, FEW | {"groups": DATA.index % 2, "n_permutations": 5})
    yield Case("too_few_draws", "too few resamples", "Pass", PLS(PATHS, BLOCKS), DATA,
               skopls.tetrad_test, FEW | {"n_resamples": 10})
    yield Case("", "too few simulations", "Pass", PLS(PATHS, BLOCKS), DATA,
               skopls.necessity, {"target": "C", "n_simulations": 30, "random_state": 0})
    yield Case("note_too_few", "too few for tests", "no verdict", PLS(*PAIR), DATA,
               skopls.bootstrap, FEW | {"n_resamples": 10})
    yield Case("_check_distance", "must not divide|not divide them", "whole rows", PLS(*PAIR), DATA,
               skopls.blindfold, {"omission_distance": 5})
    power = {"sample_sizes": 50, "n_simulations": 20, "random_state": 0}
    yield Case("_check_test", "not above alpha", "usual values", PLS(*PAIR), DATA,
               skopls.power_analysis, power | {"power": 0.01})
    yield Case("note_range", "the other sign", "Change the side", PLS(*PAIR), DATA,
               skopls.power_analysis, power | {"alternative": "less"})
    yield Case("_unreliable", "not reliable", "sparse", OPLS(*PAIR), pair(n=16, seed=2),
               skopls.bootstrap, FEW | {"linearize": True})
    yield Case("_linearized_correlator", "cannot know", "own fit",
               OPLS(*PAIR, correlation=OwnFit()), DATA, skopls.bootstrap, FEW | {"linearize": True})

    gaps = with_missing(DATA, 0.02)
    yield Case("fit_answers", "need more than those", "than those",
               PLS(PATHS, BLOCKS, deletion="em", **MODERATED), gaps)
    yield Case("read_correlation", "cannot complete", "LedoitWolf",
               PLS(PATHS, BLOCKS, deletion="em", correlation=LedoitWolf(), **MODERATED), gaps)
    for cue in ("no category", "pairwise.*?, or"):
        yield Case("checked", "no meaning", cue, OPLS(*PAIR, deletion="mean"), gaps)
    for cue in ("missing values", "'listwise', or"):
        yield Case("_columns", "cannot take", cue, PLS(*PAIR, correlation=LedoitWolf()), gaps)
    for weights in (np.linspace(1, 2, 300), np.arange(300) % 2 + 10**6):
        yield Case("_fit_matrix", "LedoitWolf (cannot|takes no)", "Use",
                   PLS(*PAIR, correlation=LedoitWolf()), DATA, fit, {"sample_weight": weights},
                   next_to_show=("sample_weight holds whole",))
    yield Case("_usable_rows", "answer every", "Use", PLS(*PAIR, deletion="listwise"),
               DATA.mask(np.arange(300)[:, None] % 6 == np.arange(9)))
    yield Case("__init__", "takes up to 4,000", "fewer items", OPLS(deletion="em"),
               with_missing(pd.DataFrame(underlying(60 * 100).to_numpy().reshape(600, -1))
                            .add_prefix("x").assign(y=np.arange(600) % 3), 0.01),
               lambda model, X: model.fit(X))
    yield Case("read_matrix", "covariance matrix", "needs", PLS(*PAIR), DATA.cov(), fit_matrix)
    yield Case("as_labelled_matrix", "index_col", "read it", PLS(*PAIR),
               DATA.corr().to_csv().encode(), fit_matrix)

    ages = {"age": np.arange(300) % 97 + 3}
    coded = DATA.assign(a1=DATA["a1"].mask(DATA.index % 20 == 0, 99), **ages)
    yield Case("adding", "code for no answer", "If it is one", PLS(*PAIR), coded)
    yield Case("adding", "code for no answer", "If it is one",
               PLS({"B": ["A", "age"]}, PAIR[1]), coded)
    yield Case("check_reach", "inside the scale", "by column",
               PLS({"B": ["A", "age"]}, PAIR[1], missing_values=[50, 99]), coded)
    yield Case("adding", "between the categories", "no answer with", OPLS(*PAIR),
               DATA.assign(a1=DATA["a1"].astype(float).mask(DATA.index == 0, 2.5)))
    yield Case("adding _explain_no_order", "among numbers", "no answer", PLS(*PAIR),
               DATA.assign(a1=DATA["a1"].astype(object).mask(DATA.index < 9, "n/a?")))
    edited = pair().map({1: 1, 2: 6, 3: 2, 4: 3, 5: 4}.get)
    yield Case("_declaring", "contradict the order", "lowest to highest", OPLS(*PAIR), edited,
               by_hand=lambda arguments: {"categories": [1, 6, 2, 3, 4]})
    for cue in ("is a slip", "offered it"):
        yield Case("", "which is unusual", cue, PLS(*PAIR),
                   DATA.assign(a1=DATA["a1"].mask(DATA.index == 0, 0)))
    yield Case("_reading", "read as a scale from low", "no order", PLS({"B": ["A", "g"]}, PAIR[1]),
               DATA.assign(g=DATA.index % 4 + 1))
    regions = {"g": np.array(["n", "s", "w"])[DATA.index % 3]}
    with_region = {"B": ["A", "g"]}, PAIR[1]
    yield Case("categories_with", "no stated order", "are groups", PLS(*with_region),
               DATA.assign(**regions))
    yield Case("check_shared_list", "are not among", "State them",
               OPLS(*with_region, categories=LABELS), WORDS.assign(**regions))
    in_order = DATA.sort_values("b1")
    yield Case("check_shared_list", "first sort them", "State them", OPLS(*PAIR, categories=LABELS),
               WORDS.loc[in_order.index].assign(**{b: OFTEN[in_order[b] - 1] for b in BLOCKS["B"]}))
    for cue in ("biases the other paths", "matter of degree"):
        yield Case("categories_with", "has two values", cue,
                   OPLS({"B": ["A", "T"]}, PAIR[1] | {"T": "t"}, categories={"A": [5, 4, 3, 2, 1]}),
                   DATA.assign(t=DATA.index % 2))

    yield Case("misread_advice", "has one column", "one column", PLS(*PAIR), csv(DATA, sep=";"))
    yield Case("misread_advice", "byte-order mark", "read with", PLS(*PAIR), csv(DATA, "utf-8-sig"),
               reading={"encoding": "latin-1"})
    yield Case("misread_advice", "UTF-16", "read the file", PLS(*PAIR), csv(DATA, "utf-16"),
               reading={"encoding": "latin-1"})
    yield Case("check_header_rows", "Qualtrics", "Read the file", PLS(*PAIR), qualtrics())
    yield Case("_explain_no_order", "written as text", "Read the file", PLS(*PAIR),
               csv(underlying().round(2), sep=";", decimal=","), reading={"sep": ";"})
# fmt: on


class OwnFit(skopls.PolychoricCorrelation):
    def fit(self, X, y=None, sample_weight=None):
        return super().fit(X, y, sample_weight)


CASES = list(cases())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.problem)
def test_the_pasted_remedy_cures_its_problem(case):
    loud, notes = case.messages()
    message = next(text for text in [*loud, *notes] if re.search(case.problem, text))
    case.paste(case.by_hand(arguments_after(case.cue, message)))
    still_loud, notes = case.messages()
    assert not [text for text in [*still_loud, *notes] if re.search(case.problem, text)]
    new = {text[:25] for text in still_loud} - {text[:25] for text in loud}
    assert all(text.startswith(case.next_to_show) for text in new), still_loud


def test_the_remedy_for_lost_column_names():
    pipeline = make_pipeline(StandardScaler(), PLS(*PAIR))
    with pytest.raises(ValueError, match="set_output") as caught:
        pipeline.fit(DATA)
    pipeline.set_output(**arguments_after("set_output", str(caught.value))).fit(DATA)
    assert pipeline[-1].path_coef_.loc["B", "A"] > 0


def as_study(case):
    """Edit the file that init writes into the case's study. Return False if none can state it."""
    parameters = case.model.get_params(deep=False)
    correlation = parameters["correlation"] or ("pearson", "polychoric")[type(case.model) is OPLS]
    is_analysis = hasattr(case.call, "_declaration")
    if not (
        isinstance(case.X, pd.DataFrame) and isinstance(correlation, str) and case.model.blocks
    ):
        return False
    if not (is_analysis or case.call is fit):
        return False
    arguments = dict(case.arguments)
    data = case.X.reset_index(drop=True)
    if "groups" in arguments:
        data, arguments["groups"] = data.assign(half=np.asarray(arguments["groups"])), "half"
    data.to_csv("survey.csv", index=False)
    assert main(["init", "survey.csv"]) == 0

    lines = [f"{k} =~ {' + '.join(np.atleast_1d(v))}" for k, v in parameters.pop("blocks").items()]
    lines += [
        f"{k} ~ {' + '.join(np.atleast_1d(v))}" for k, v in parameters.pop("path_matrix").items()
    ]
    modes = parameters.pop("modes")
    formative = [
        k for k in case.model.blocks if (modes if type(modes) is str else modes.get(k)) == "B"
    ]
    lines = [line.replace("=~", "<~") if line.split()[0] in formative else line for line in lines]
    text = Path("study.toml").read_text("utf-8")
    text = re.sub(r'(?s)syntax = """.*?"""', f"syntax = {as_toml('; '.join(lines))}", text)
    text = re.sub("output = .*", 'output = "report.html"', text)
    defaults = OPLS().get_params()
    given = {k: v for k, v in parameters.items() if k == "consistent" or v != defaults[k]}
    tables = {"model": given | {"correlation": correlation}}
    tables["bootstrap"] = {"n_resamples": 20, "linearize": False}
    if is_analysis:
        name = case.call.__name__
        tables[name] = tables.get(name, {}) | arguments
        text = with_line(text, name, "", [])
    for table, entries in tables.items():
        for key, value in entries.items():
            text = with_line(text, table, f"{key} = {as_toml(value)}", replacing=[key])
    Path("study.toml").write_text(text, "utf-8")
    return True


def with_line(text, table, line, replacing):
    """Put a line under a table, and take out that table's lines for some keys."""
    if f"\n[{table}]" not in text:
        text += f"\n[{table}]\n"
    before, heading, after = text.partition(f"\n[{table}]")
    own, bracket, rest = after.partition("\n[")
    kept = [old for old in own.split("\n") if old.partition(" =")[0] not in replacing]
    return before + heading + "\n".join([*kept, line]) + bracket + rest


IN_A_STUDY = re.compile(
    r"(?P<lines>\b[a-z_]+ = (?:[\"\[{\d]|true|false).*?) \(under \[(?P<table>\w+)\]"
    r"(?:, in place of its present (?P<replacing>[\w ]+))?\)"
)


@pytest.mark.slow
@pytest.mark.parametrize("case", list(cases()), ids=lambda case: case.problem)
def test_the_remedy_cures_a_study_file_too(case, tmp_path, monkeypatch, capsys):
    def messages():
        reports = []
        monkeypatch.setattr(WRITE, lambda made, paths: reports.append(made.report))
        main(["run"])
        return capsys.readouterr().err.splitlines() + [n for one in reports for n in one.notes]

    monkeypatch.chdir(tmp_path)
    if not as_study(case):
        return  # Only Python can meet this problem.
    before = messages()
    message, *_ = [text for text in before if re.search(case.problem, text)] or pytest.fail(
        str(before)
    )
    assert not [text for text in before if CURED.search(text) or "(model, X)" in text]
    found = IN_A_STUDY.search(message, re.search(case.cue, message).end())
    text = Path("study.toml").read_text("utf-8")
    for line in re.split(r" and (?=[a-z_]+ = )", found["lines"]):
        ((key, value),) = case.by_hand(tomllib.loads(line)).items()
        pasted = line if case.by_hand is dict else f"{key} = {as_toml(value)}"
        replacing = set((found["replacing"] or "").split(" and ")) & {key}
        text = with_line(text, found["table"], pasted, replacing)
    Path("study.toml").write_text(text, "utf-8")
    assert not [text for text in messages() if re.search(f"{case.problem}|^Error", text)]


# These functions only name an option that was set, or have their remedy tested with their subject.
TESTED_ELSEWHERE = """
    _not_found _check_solution fit_flexible _check_n_steps check_assumed_encoding read_text _rows
    _check_rows_above find_respondents _check_mark _refuse_unsplit_lines _describe_ticks take_table
    describe_mixed_scales _extract _refuse_shared_factors blocks_for_paths classify_respondents
    explain _final_step _on_parallel_analysis _tied_direction _fit _z_scores _refuse _check_items
    _parser categories_for check_recoded_values
"""


def test_no_remedy_is_left_out():
    covered = set(TESTED_ELSEWHERE.split())
    covered |= {name for case in CASES for name in case.sources.split()}
    offering = set()
    for path in (ROOT / "skopls").rglob("*.py"):
        if not {"_writers", "_messages", "plot"} & set(path.parts):
            functions = ast.walk(ast.parse(path.read_text("utf-8")))
            offering |= {f.name for f in functions if isinstance(f, ast.FunctionDef) and offers(f)}
    assert sorted(offering - covered) == []


def offers(function):
    """Tell whether a function writes an argument with its value."""
    statements = function.body[1:] if ast.get_docstring(function) else function.body
    nodes = [node for statement in statements for node in ast.walk(statement)]
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    return names & {"passing", "STABLE"} or any(type(t) is str and CURED.search(t) for t in texts)
