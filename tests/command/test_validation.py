"""A mistake in a study file gives one clear message, from check as from run, and at once."""

import copy
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from study_files import DATA, FEW, SYNTAX, TOP

from skopls._study.command import running, study
from skopls._study.command.study_text import as_toml

STUDY = TOP + SYNTAX
MISTAKES = {
    "unknown table": (STUDY + "[botstrap]", "closest match: 'bootstrap'"),
    "unknown key": (STUDY + "[model]\nconsistant = true", "closest match: 'consistent'"),
    "unknown option": (STUDY + '[model]\nconsistent = "yes"', 'consistent must be .*"stable"'),
    "number in quotes": (STUDY + '[bootstrap]\nn_resamples = "50"', "without quotes"),
    "key below a table": (STUDY + '[bootstrap]\nsample = "sex"', "move sample above"),
    "required key": (STUDY + "[multigroup]", "needs the key 'groups'"),
    "unknown target": (STUDY + '[importance_performance]\ntarget = "Z"', r"In \[importance"),
    "unknown path": (STUDY + '[hypotheses]\nH1 = "C -> A"', "no path C -> A"),
    "unknown latent": (STUDY + '[hypotheses]\nH1 = "Nonsense -> C"', "H1.*Nonsense"),
    "unknown column": (STUDY + 'sample = ["age"]', "Check sample.*no column 'age'"),
    "unknown id": (STUDY + 'id = "sexx"', "Check id.*closest match: 'sex'"),
    "value for a table": (STUDY + "model = 3", "must be a table"),
    "no syntax": (TOP, "syntax = "),
    "curly quotes": (TOP + "syntax = “A =~ a1”", "straight quotes"),
    "arrows": (STUDY.replace("B ~ A", "A -> B -> C"), "B ~ A; C ~ B"),
    "cycle": (STUDY.replace("B ~ A", "B ~ A + C"), "In syntax: "),
    "blocks as a key": (STUDY + '[model]\nblocks = {A = ["a1"]}', "give 'A' different indicators"),
    "absent data": (STUDY.replace("survey", "other"), "other.csv"),
    "backslash": (STUDY.replace("report.tex", "out\\report.tex"), "Write folders with /"),
    "unknown format": (STUDY.replace("report.tex", "report.odt"), "must end in"),
    "absent folder": (STUDY.replace("report.tex", "absent/report.tex"), "Cannot write"),
    "output is the data": (STUDY.replace("report.tex", "./survey.csv"), "data's own file"),
    "output leads to the data": (STUDY.replace("report.tex", "no/../survey.csv"), "data's own"),
    "second spelling of a code's column": (
        STUDY + "[model]\nmissing_values = {A1 = 9}",
        "entry for 'A1', but that column goes by 'a1'",
    ),
    "second spelling of an anchor": (
        STUDY + '[model]\nanchors = {A = "A1"}',
        "Spell it in one way",
    ),
    "output twice": (STUDY.replace('"report.tex"', '["r.tex", "./r.tex"]'), "r.tex twice"),
    "too many factors": (STUDY + "[factor_analysis]\nn_factors = 20", "n_factors = 20 is too many"),
    "thousands": (STUDY + '[fit_test]\nn_resamples = "1,000"', r"\[fit_test\], n_resamples must"),
    "too many resamples": (STUDY + "[fit_test]\nn_resamples = 5000000", "n_resamples is 5,000,000"),
    "no segments": (STUDY + "[segment]\nn_segments = [0, 1]", "n_segments must"),
    "no items": (TOP + 'syntax = "b1 ~ a1"\n[factor_analysis]', "no items to analyse"),
    "diagram key": (STUDY + "[diagram]\nitems = true", "unknown key 'items'"),
    "diagram value": (STUDY + '[diagram]\nhide = ["B"]', r"In \[diagram\]: hide cannot"),
    "absent answer": (STUDY + "[rows]\nsex = 3", "no row of 'sex' has 3"),
    "absent condition": (STUDY + "[rows]\nsexx = 1", r"Check \[rows\].*'sexx'.*'sex'"),
    "nested list": (STUDY + '[rows]\nsex = [["DE"]]', r'sex must be an answer.*\[\["DE"\]\]'),
    "unknown limit": (STUDY + "[rows]\nsex = {above = 1}", "a range such as"),
    "comparison in quotes": (STUDY + '[rows]\nsex = ">1"', "sex = {min = 18"),
    "limit in quotes": (STUDY + '[rows]\nsex = {min = "1"}', "without quotes"),
    "no row left": (STUDY + "[rows]\nsex = {min = 5}", "no row is left after the condition sex"),
    "absent header": (STUDY + '[columns]\ng = "sexx"', r"g under \[columns\].*'sexx'.*'sex'"),
    "short name taken": (STUDY + '[columns]\na1 = "sex"', "'a1' is the name of another column"),
    "renamed column": (STUDY + '[columns]\ng = "a1"', "short name 'g', but syntax still"),
    "two short names": (STUDY + '[columns]\ng = "sex"\nh = "sex"', "two short names"),
    "deleted block": (STUDY + "[model]\ncategories.D = [1, 2]", "delete categories.D"),
    "its missing values": (STUDY + "[model]\nmissing_values.D = 9", "delete missing_values.D"),
    "dot in rows": (STUDY + '[rows]\nQ1.1 = "Yes"', 'in quotes: "Q1.1"'),
    "dot in columns": (STUDY + '[columns]\nQ1.1 = "sex"', 'in quotes: "Q1.1"'),
    "dot in hypotheses": (STUDY + '[hypotheses]\nH1.a = "A -> B"', 'in quotes: "H1.a"'),
    "dot in recode": (STUDY + "[recode]\nQ1.1 = {4 = 3}", 'quotes.*"Q1.1"'),
    "dot in an old value": (STUDY + "[recode]\na1 = {1.5 = 2}", 'quotes.*"1.5"'),
    "dot in compute": (STUDY + '[compute]\nQ1.m = {mean = ["a1"]}', 'in quotes: "Q1.m"'),
    "dot in categories": (STUDY + "[model]\ncategories.Q1.1 = [1, 2]", 'in quotes: "Q1.1"'),
    "dot in labels": (STUDY + '[columns]\n"Q1.1" = "sex"\n[labels]\nQ1.1 = "S"', 'quotes: "Q1.1"'),
    "accent in a key": (STUDY + '[labels]\nQualität = "Q"', 'in quotes: "Qualität"'),
    "space in a key": (STUDY + '[rows]\nmy age = "Q"', 'in quotes: "my age"'),
    "accent in a dotted key": (STUDY + "[model]\ncategories.Größe = [1]", 'in quotes: "Größe"'),
    "accent in an inline key": (STUDY + "[recode]\na1 = {Sí = 1}", 'in quotes: "Sí"'),
    "accent in a bare value": (STUDY + "[rows]\nsex = [Sí, No]", "straight quotes"),
    "key twice": (STUDY + "[rows]\nsex = 1\nsex = 2\n", "sex = 2.*only once"),
}


class RehearsalPassed(BaseException):
    """Ends a run where its long work would start."""


@pytest.fixture
def run_until_long_work(run, monkeypatch):
    def stop(*_):
        raise RehearsalPassed

    monkeypatch.setattr(running, "_run_analyses", stop)
    return run


@pytest.mark.parametrize(("text", "message"), MISTAKES.values(), ids=MISTAKES)
@pytest.mark.parametrize("name", ["run", pytest.param("check", marks=pytest.mark.slow)])
def test_a_mistake_is_one_message_before_the_long_work(run_until_long_work, text, message, name):
    Path("report.tex").write_text("earlier")
    status, _, error = run_until_long_work(text, name)
    assert status == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", error), error
    assert Path("report.tex").read_text() == "earlier"


@pytest.mark.parametrize(("package", "output"), [("docx", "r.docx"), ("matplotlib", "r.svg")])
def test_a_missing_extra_is_named_before_the_data_are_read(run, monkeypatch, package, output):
    monkeypatch.setitem(sys.modules, package, None)
    assert "skopls[report]" in run(f'data = "absent.csv"\noutput = "{output}"\n{SYNTAX}').err


def test_check_prints_the_summary_even_if_a_later_table_is_wrong(run):
    status, out, _ = run(STUDY + '[hypotheses]\nH1 = "C -> A"', "check")
    assert (status, "a1" in out) == (2, True)


def test_a_low_count_is_rehearsed_as_it_is_and_a_high_one_is_lowered():
    def counts(n_resamples):
        return running._least_counts(study.Analysis("fit_test", {"n_resamples": n_resamples}))

    assert (counts(3), counts(3000)) == ({"n_resamples": 3}, {"n_resamples": 10})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_is_read_as_editors_save_it(encoding):
    Path("study.toml").write_text('title = "Qualität"\r\n', encoding, newline="")
    assert running.load_study(Path("study.toml")) == {"title": "Qualität"}


# Every key of a study file, with the least counts that run.
FULL = f"""
data = "survey.csv"
encoding = "utf-8"
header_row = 1
separator = ","
decimal = "."
layout = "plain"
id = "person"
output = ["report.tex", "scores.csv"]
title = "Results"
appendix = false
sample = ["sex"]
syntax = "A =~ a1-a3; B =~ b1-b4; C =~ c1 + c2; F <~ k1 + k2; B ~ A + F; C ~ A + B + quiz"
columns = {{a1 = "Is it tidy?"}}
recode = {{a2 = {{1 = 2}}}}
compute = {{quiz = {{mean = ["k3", "k4"], min_answers = 2}}}}
rows = {{age = {{min = 18, max = 90}}, sex = [1, 2]}}
hypotheses = {{H1 = "A -> B", H2 = "total: A -> C"}}
labels = {{A = "Quality", sex = {{1 = "Men"}}}}
{FEW}confidence_level = 0.9
method = "percentile"
alternative = "two-sided"
linearize = false
clusters = "team"
sample_weight = "weight"
n_jobs = 1
random_state = 1
progress = false
[diagram]
indicators = true
hide = ["quiz"]
font = "DejaVu Sans"
labels = {{B = "Value"}}
positions = {{A = [0, 0], B = [1, 1], C = [2, 0], F = [0, 1]}}
[model]
correlation = {{zero_cell = 0.5, robust = false}}
category_rule = "mode"
scale = true
modes = {{A = "A"}}
scheme = "path"
consistent = false
categories = {{B = [1, 2, 3, 4, 5], quiz = "continuous"}}
missing_values = [-99]
deletion = "pairwise"
anchors = {{A = "a1"}}
empty_blocks = "expected"
tol = 1e-6
max_iter = 100
[blindfold]
omission_distance = 7
[compare]
cv = 2
source = "direct"
models = {{PLS = {{correlation = "pearson"}}}}
[factor_analysis]
n_factors = 2
rotation = "varimax"
min_loading = 0.4
[fit_test]
n_resamples = 12
[importance_performance]
target = "C"
n_resamples = 12
[multigroup]
groups = "age"
cuts = [45]
n_resamples = 12
n_permutations = 3
[necessity]
target = "C"
n_simulations = 21
[power_analysis]
sample_sizes = [200]
power = 0.8
alpha = 0.05
n_simulations = 21
[redundancy]
global_items = {{F = "k5"}}
n_resamples = 12
[robustness]
n_resamples = 12
subsets = {{some = "early"}}
alternatives = {{PLS = {{correlation = "pearson"}}}}
[screen]
[segment]
n_segments = [1, 2]
intercepts = false
n_starts = 2
[tetrad_test]
n_resamples = 12
[what_if]
changes = {{A = 0.5}}
unit = "sd"
n_resamples = 12
"""
SPOILERS = ["nonsense", "", "1,000", "a3", -1, 0, 2, 10**9, 0.5, float("nan"), True, [], [0, 1]]
SPOILERS += [["nonsense"], [["DE"]], {}, {"nonsense": 1}, {"A": "nonsense"}]
PYTHON = re.compile(
    r"\bX\b|\b(True|False|None|dict|DataFrame|ndarray|NoneType|Traceback|unhashable)\b"
    r"|\w=[^ ~]|\w\(\w|\{'|\w\['|object has|fault in skopls"
)


def places(table, path=()):
    """The path of every value in nested tables and lists."""
    for name, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield (*path, name)
        if isinstance(value, dict | list):
            yield from places(value, (*path, name))


def spoiled(place, value):
    """The full study with one value replaced, and without the analyses that are not touched."""
    given = copy.deepcopy(tomllib.loads(FULL))
    table = given
    for name in place[:-1]:
        table = table[name]
    table[place[-1]] = value
    kept = (key for key in given if key not in study.ANALYSES or key in ("bootstrap", place[0]))
    return "".join(f"{key} = {as_toml(given[key])}\n" for key in kept)


def write_full_survey():
    rng = np.random.default_rng(0)
    n = len(DATA)
    quiz = {f"k{k}": np.clip(DATA["b1"] + rng.integers(-2, 3, n), 1, 5) for k in range(1, 6)}
    DATA.rename(columns={"a1": "Is it tidy?"}).assign(
        **quiz,
        person=range(n),
        age=rng.integers(18, 70, n),
        team=np.arange(n) // 6,
        weight=rng.uniform(0.5, 1.5, n),
        early=[1, 1, 0] * (n // 3),
    ).to_csv("survey.csv", index=False)


def check_spoiled(run, place, value):
    """Return what is wrong with the commands' answers to one spoiled value, if anything is."""
    text = spoiled(place, value)
    checked, ran = run(text, "check"), run(text)
    if checked.status != ran.status:
        return f"check and run disagree: {checked.err} {ran.err}"
    if ran.status and "Running" in ran.out:
        return f"late: {ran.err}"
    if match := PYTHON.search(checked.err + ran.err):
        return f"Python ({match[0]}): {checked.err} {ran.err}"
    error = ran.err.partition("Error: ")[2]
    names = [name for name in place if isinstance(name, str)]
    keys = names[1:] if len(names) > 1 and names[0] in (*study.ANALYSES, "model") else names
    if isinstance(
        value, dict
    ):  # That deletes lines, and the message then names the key that needs them.
        return None
    if ran.status and not any(re.search(rf"\b{key}\b", error, re.IGNORECASE) for key in keys):
        return f"no key: {error}"
    return None


def test_the_full_study_has_every_table_and_key():
    given = tomllib.loads(FULL)
    assert {*study.ANALYSES, *study.KEYS} - set(given) == {"sheet"}
    parameters = set(study.OrdinalPLSPathModel().get_params())
    assert parameters - set(given["model"]) == set(study.STATED_IN_SYNTAX)


@pytest.mark.slow
def test_the_full_study_runs_and_its_messages_show_no_python(run):
    write_full_survey()
    status, _, error = run(FULL)
    assert status == 0, error
    assert not PYTHON.search(error), error


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_check_and_run_agree_on_a_spoiled_value_and_name_its_key(run, seed):
    write_full_survey()
    rng = np.random.default_rng(seed)
    every = list(places(tomllib.loads(FULL)))
    place, value = every[rng.integers(len(every))], SPOILERS[rng.integers(len(SPOILERS))]
    assert check_spoiled(run, place, value) is None, (place, value)
