"""skopls init and skopls run."""

import inspect
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import joblib
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import BLOCKS, LABELS, PATHS, ROOT, close, survey

import skopls
from skopls._analyses.resampling import parallel
from skopls._study.command import outputs, study
from skopls._study.command.main import main
from skopls._study.command.scales import usual_order

DATA = survey(240).assign(sex=[1, 2] * 120)
TOP = 'data = "survey.csv"\noutput = "report.tex"\n'
SYNTAX = 'syntax = "A =~ a1-a3; B =~ b1-b4; C =~ c1 + c2; B ~ A; C ~ A + B"\n'
FEW = "[bootstrap]\nn_resamples = 20\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("survey.csv", index=False)


@pytest.fixture
def run(capsys):
    def run_text(text):
        Path("study.toml").write_text(text, encoding="utf-8")
        return main(["run", "study.toml"]), capsys.readouterr().err

    return run_text


def test_a_study_gives_the_figures_of_the_python_calls(run):
    tables = '[hypotheses]\nH1 = "A -> B -> C"\n[multigroup]\ngroups = "SEX"\n'
    tables += "n_resamples = 10\nn_permutations = 10\n"
    assert run(TOP + SYNTAX + FEW + tables) == (0, "")
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS)
    data = DATA.rename(columns={"sex": "SEX"})
    expected = skopls.report(
        skopls.bootstrap(model, data, n_resamples=20, random_state=0),
        skopls.multigroup(model, data, "SEX", n_resamples=10, n_permutations=10, random_state=0),
        hypotheses={"H1": "A -> B -> C"},
    )
    tables_of = lambda text: text.partition(r"\textbf{Notes}")[0]  # noqa: E731
    assert tables_of(Path("report.tex").read_text("utf-8")) == tables_of(expected.to_latex())
    assert {path.name for path in Path().iterdir()} == {"report.tex", "study.toml", "survey.csv"}


@pytest.mark.slow
def test_every_analysis_and_format_from_another_folder(tmp_path):
    DATA.assign(w=[0.5, 1, 1.5] * 80, early=[1, 1, 0] * 80).to_excel(
        "survey.xlsx", startrow=2, index=False
    )
    text = f"""
        data = "survey.xlsx"
        output = ["r.docx", "r.html", "r.xlsx", "r.tex"]
        sample = "sex"
        {SYNTAX}{FEW}sample_weight = "w"
        [blindfold]
        [compare.models.PLS]
        correlation = "pearson"
        [fit_test]
        n_resamples = 10
        [importance_performance]
        target = "C"
        [multigroup]
        groups = "sex"
        n_resamples = 10
        n_permutations = 10
        [power_analysis]
        sample_sizes = [200]
        n_simulations = 20
        [robustness]
        n_resamples = 10
        subsets = {{some = "early"}}
        alternatives.PLS = {{correlation = "pearson"}}
        [necessity]
        target = "C"
        n_simulations = 20
        [segment]
        n_segments = [1, 2]
        [tetrad_test]
        n_resamples = 10
        [screen]
        [factor_analysis]
        [[what_if]]
        changes = {{A = 0.5}}
        n_resamples = 10
        [[what_if]]
        changes = {{B = 0.5}}
        n_resamples = 10
    """
    Path("study.toml").write_text(text, encoding="utf-16")
    assert set(study.ANALYSES) <= set(tomllib.loads(text))
    command = [sys.executable, "-m", "skopls", "run", tmp_path / "study.toml"]
    done = subprocess.run(command, cwd=tmp_path.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = Path("r.html").read_text("utf-8")
    assert "<h2>What if (2)</h2>" in page
    assert page.count(", weighted") >= 10
    assert ", unweighted;" not in page
    sheets = pd.read_excel("r.xlsx", sheet_name=None, engine="openpyxl")
    assert max(map(len, sheets)) <= 31
    close(sheets["sample"]["count"], [120, 120])


def test_every_analysis_has_its_table():
    functions = [getattr(skopls, name) for name in skopls.__all__]
    analyses = [
        f for f in functions if inspect.isfunction(f) and "X" in inspect.signature(f).parameters
    ]
    assert {f.__name__ for f in analyses} | {"factor_analysis"} == set(study.ANALYSES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOP + SYNTAX + "[botstrap]", "closest match: 'bootstrap'"),
        (TOP + SYNTAX + "[model]\nconsistant = true", "closest match: 'consistent'"),
        (TOP + SYNTAX + '[model]\nconsistent = "yes"', "consistent must be"),
        (TOP + SYNTAX + '[bootstrap]\nn_resamples = "many"', "n_resamples"),
        (TOP + SYNTAX + '[bootstrap]\nsample = "sex"', "move sample above"),
        (TOP + SYNTAX + "[multigroup]", "needs the key 'groups'"),
        (TOP + SYNTAX + '[importance_performance]\ntarget = "Z"', r"In \[importance"),
        (TOP + SYNTAX + '[hypotheses]\nH1 = "C -> A"', "no path C -> A"),
        (TOP + SYNTAX + 'sample = ["age"]', "no column 'age'"),
        (TOP + SYNTAX + "model = 3", "must be a table"),
        (TOP, "syntax = "),
        (TOP + "syntax = “A =~ a1”", "straight quotes"),
        (TOP.replace("survey", "other") + SYNTAX, "other.csv"),
        (TOP.replace("report.tex", "out\\report.tex") + SYNTAX, "Write folders with /"),
        (TOP.replace("report.tex", "report.odt") + SYNTAX, "must end in"),
        (TOP.replace("report.tex", "absent/report.tex") + SYNTAX, "Cannot write"),
    ],
    ids=range(16),
)
def test_a_mistake_is_one_message_and_leaves_the_report(run, text, message):
    Path("report.tex").write_text("earlier")
    status, said = run(text)
    assert status == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", said)
    assert Path("report.tex").read_text() == "earlier"


def test_the_data_are_never_overwritten(run):
    DATA.to_excel("survey.xlsx", index=False)
    status, said = run(f'data = "survey.xlsx"\noutput = "survey.xlsx"\n{SYNTAX}')
    assert (status, "data's own file" in said) == (2, True)


def test_a_missing_extra_is_named_before_the_data_are_read(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    _, said = run(f'data = "absent.csv"\noutput = "report.docx"\n{SYNTAX}')
    assert "skopls[report]" in said


def test_a_failed_write_leaves_every_earlier_report(run, monkeypatch):
    def fail(report, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(outputs._FORMATS, ".html", (fail, ()))
    Path("a.tex").write_text("earlier")
    status, said = run(f'data = "survey.csv"\noutput = ["a.tex", "b.html"]\n{SYNTAX}{FEW}')
    assert (status, "No space" in said) == (2, True)
    assert Path("a.tex").read_text() == "earlier"
    assert len(list(Path().iterdir())) == 3


@pytest.mark.slow
def test_a_warning_is_shown_and_reported_and_its_advice_can_be_pasted(run):
    DATA.assign(a1=DATA["a1"].mask(DATA.index % 15 == 0, -99)).to_csv("survey.csv", index=False)
    status, said = run(TOP + SYNTAX + FEW)
    assert status == 0
    advice = re.search(r"missing_values = \[.*?\]", said)[0]
    assert r"missing\_values = " in Path("report.tex").read_text("utf-8")
    assert run(f"{TOP}{SYNTAX}{FEW}[model]\n{advice}") == (0, "")


@pytest.mark.slow
def test_init_proposes_blocks_and_lists_what_it_found(capsys, run):
    words = DATA[BLOCKS["A"]].map(lambda code: LABELS[code - 1])
    words.columns = ['How "good"? [Speed]', 'How "good"? [Price]', 'How "good"? [Care]']
    words.iloc[::20, 0] = "Don't know"
    numbers = DATA[BLOCKS["B"]].mask(DATA[BLOCKS["B"]] * 0 + DATA.index.to_numpy()[:, None] < 9, 99)
    pd.concat([words, numbers, DATA["sex"]], axis="columns").to_csv("survey.csv", index=False)
    assert main(["init", "survey.csv"]) == 0
    text = Path("study.toml").read_text("utf-8")
    proposed = skopls.PLSPathModel.from_syntax(tomllib.loads(text)["syntax"])
    assert proposed.blocks == {"How_good": ["q1", "q2", "q3"], "B": BLOCKS["B"]}
    assert list(tomllib.loads(text)["columns"].values()) == list(words)
    assert proposed.path_matrix is None
    assert """# missing_values = [99, "Don't know"]""" in text
    assert f'# categories."How_good" = {LABELS}'.replace("'", '"') in text

    assert main(["init", "survey.csv"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert Path("study.toml").read_text("utf-8") == text
    text = re.sub("# categories.*", f"categories.How_good = {LABELS}", text).replace("5000", "20")
    text = re.sub("output = .*", 'output = "r.tex"', text).replace("# missing_v", "missing_v")
    assert run(text)[0] == 0
    assert run(text.replace("# Outcome ~ Predictor + Predictor", "B ~ How_good"))[0] == 0


@pytest.mark.parametrize(
    "scale",
    [
        [
            "Disagree strongly",
            "Disagree",
            "Somewhat disagree",
            "Neutral",
            "Slightly agree",
            "Agree",
        ],
        ["Very dissatisfied", "Dissatisfied", "Neither satisfied nor dissatisfied", "Satisfied"],
        [
            "Not at all likely",
            "Not very likely",
            "Somewhat likely",
            "Very likely",
            "Extremely likely",
        ],
        ["Never", "Rarely", "Sometimes", "Often", "Very often", "Always"],
    ],
)
def test_the_usual_scales_get_their_order(scale):
    assert usual_order(sorted(scale)) == scale
    assert usual_order([*scale, "Blue"]) is None


def test_init_with_an_encoding_dates_and_a_missing_extra(capsys, monkeypatch):
    data = DATA.assign(t1=["2024-03-01", "2024-03-02"] * 120, town=["duże", "małe"] * 120)
    data.assign(t2=data["t1"], x="1.234").to_csv("~a.csv", sep=";", index=False, encoding="cp1250")
    monkeypatch.setattr(outputs, "find_spec", lambda name: None)
    assert main(["init", "~a.csv", "--encoding", "cp1250"]) == 0
    said = capsys.readouterr()
    assert ("skopls[report]" in said.out, said.err) == (True, "")
    written = study.Study.of(study.load_study(Path("study.toml")), Path("study.toml"))
    assert (written.data, written.encoding) == (Path("~a.csv"), "cp1250")
    assert written.model.blocks == BLOCKS


def test_init_gives_each_column_the_codes_of_its_labels():
    data = DATA[BLOCKS["A"] + BLOCKS["C"]].astype(float)
    data.iloc[:20] = [7, 7, 7, 77, 77]
    data.iloc[20:, 3:] += 3
    labels = {item: {7 if item < "c" else 77: "Refused"} for item in data}
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels=labels)
    assert main(["init", "survey.sav"]) == 0
    given = tomllib.loads(Path("study.toml").read_text("utf-8").replace("# missing_v", "missing_v"))
    assert given["model"]["missing_values"] == {"A": [7], "C": [77]}


@pytest.mark.slow
def test_a_locked_report_is_kept_beside_it_and_modes_and_links_survive(run, monkeypatch):
    for name in ("real.tex", "locked.tex", "hard.tex"):
        Path(name).write_text("earlier")
    Path("real.tex").chmod(0o640)
    Path("link.tex").symlink_to("real.tex")
    os.link("hard.tex", "twin.tex")
    replace = Path.replace

    def unless_locked(draft, target):
        if target.name == "locked.tex":
            raise PermissionError(13, "Permission denied")
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", unless_locked)
    names = '["locked.tex", "link.tex", "hard.tex"]'
    status, said = run(f'data = "survey.csv"\noutput = {names}\n{SYNTAX}{FEW}')
    assert (status, said.count("Error"), "locked (2).tex" in said) == (2, 1, True)
    assert Path("locked.tex").read_text() == "earlier"
    assert len({Path(name).read_text() for name in ("locked (2).tex", "real.tex", "twin.tex")}) == 1
    assert Path("link.tex").is_symlink()
    assert Path("real.tex").stat().st_mode & 0o777 == 0o640


@pytest.mark.slow
@pytest.mark.parametrize(("command", "room"), [("init survey.csv", 100), ("run run.toml", 6000)])
def test_a_full_disk_is_one_message_and_leaves_nothing(command, room):
    resource = pytest.importorskip("resource")
    Path("run.toml").write_text(f'data = "survey.csv"\noutput = "r.xlsx"\n{SYNTAX}{FEW}')
    done = subprocess.run(
        [sys.executable, "-B", "-m", "skopls", *command.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert re.fullmatch("Error: Cannot write.*\n", done.stderr)
    assert {path.name for path in Path().iterdir()} == {"run.toml", "survey.csv"}


@pytest.mark.manual
def test_the_manuals_study_file(corp_rep, run):
    corp_rep.to_csv("reputation.csv", index=False)
    text = (ROOT / "docs" / "examples" / "reputation.toml").read_text("utf-8")
    fewer = text.replace("n_resamples = 1000", "n_resamples = 50\nn_permutations = 20")
    assert run(fewer.replace("[bootstrap]", "[bootstrap]\nn_resamples = 200"))[0] == 0
    assert "H2 (Reputation → Satisfaction → Loyalty) was supported" in Path(
        "report.html"
    ).read_text("utf-8")


QUESTIONS = [f"Is it {word}?" for word in ("tidy", "cheap", "near", "fair", "quick", "kind", "new")]


@pytest.mark.slow
def test_init_finds_blocks_by_factors_where_the_headers_are_questions(run):
    form = survey(600).iloc[:, :7].map(lambda code: LABELS[code - 1])
    form.set_axis(QUESTIONS, axis="columns").to_csv("form.csv", index=False)
    assert main(["init", "form.csv"]) == 0
    text = Path("study.toml").read_text("utf-8")
    assert "by a factor analysis" in text
    assert "F1 =~ q1-q3\nF2 =~ q4-q7\n" in text
    text = text.replace("# Outcome ~ Predictor + Predictor", "F2 ~ F1").replace("5000", "20")
    text = re.sub("output = .*", 'output = "report.tex"', text)
    assert run(re.sub(r"# (categories|\[factor_analysis)", r"\1", text)) == (0, "")
    assert "q2 & Is it cheap?" in Path("report.tex").read_text("utf-8")
    assert "2 factors explained" in Path("report.tex").read_text("utf-8")


def test_the_scores_are_those_of_the_rows_that_are_kept(run):
    ages = pd.Series([17, 18, 40, 999] * 60)
    consent = pd.Series(["Yes", "yes", "No"] * 80)
    data = DATA.assign(age=ages, consent=consent).rename(columns={"a1": "Is it tidy?"})
    data.to_csv("survey.csv", index=False)
    top = 'data = "survey.csv"\noutput = ["report.tex", "scores.csv", "model.svg"]\n'
    tables = '[columns]\na1 = "Is it tidy?"\n[rows]\nconsent = "Yes"\nage = {min = 18}\n'
    tables += "[model]\nmissing_values = 999\n[diagram]\nindicators = true\n"
    tables += '[labels]\nconsent = {consent = "Agreed", Yes = "fully"}\n'
    assert run(top + SYNTAX.replace("C", "`=C`") + FEW + tables) == (0, "")
    kept = DATA[(consent != "No") & ages.between(18, 40)]
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS).fit(kept)
    scores = pd.read_csv("scores.csv")
    assert list(scores)[:5] == ["row", "A", "B", "'=C", "A_category"]
    close(scores, np.column_stack([kept.index + 1, model.transform(kept), model.predict(kept)]))
    text = Path("report.tex").read_text("utf-8")
    assert "The condition Agreed = fully left out 80 rows." in text
    assert "18 left out 80 further rows." in text
    drawn = ElementTree.parse("model.svg").iter("{http://www.w3.org/2000/svg}text")
    assert "a1" in [element.text for element in drawn]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[rows]\nsex = 3", "no row of 'sex' has 3"),
        ("[rows]\nsexx = 1", "'sexx'.*'sex'"),
        ("[rows]\nsex = {above = 1}", "a range such as"),
        ("[rows]\nsex = {min = 5}", "no row is left after the condition sex"),
        ('[columns]\ng = "sexx"', "'sexx'.*'sex'"),
        ('[columns]\na1 = "sex"', "'a1' is the name of another column"),
        ('[columns]\ng = "sex"\nh = "sex"', "two short names"),
        ("[diagram]\nitems = true", "unknown key 'items'"),
    ],
)
def test_a_new_key_that_matches_nothing_is_an_error(run, text, message):
    status, error = run(TOP + SYNTAX + FEW + text)
    assert status == 2
    assert re.search(message, error), error


def test_the_scores_never_replace_the_data_and_an_arrow_is_turned(run):
    assert "data's own file" in run(TOP.replace("report.tex", "./survey.csv") + SYNTAX)[1]
    assert "B ~ A; C ~ B" in run(TOP + SYNTAX.replace("B ~ A", "A -> B -> C"))[1]


def test_check_prints_the_summary_and_writes_nothing(capsys):
    Path("study.toml").write_text(TOP + SYNTAX, encoding="utf-8")
    assert main(["check"]) == 0
    expected = str(skopls.OrdinalPLSPathModel(PATHS, BLOCKS).fit(DATA).summary())
    assert expected.partition("Notes")[0] in capsys.readouterr().out
    assert {path.name for path in Path().iterdir()} == {"study.toml", "survey.csv"}


@pytest.mark.parametrize(("worth", "jobs"), [(np.inf, None), (1e-12, -1)])
def test_only_long_work_moves_to_all_cores(monkeypatch, worth, jobs):
    asked = []

    def threads(n_jobs, **options):
        asked.append(n_jobs)
        return joblib.Parallel(n_jobs, backend="threading", **options)

    monkeypatch.setattr(parallel, "Parallel", threads)
    monkeypatch.setattr(parallel, "_WORTH_WORKERS", worth)
    tasks = [(np.ones(10**5) * k,) for k in range(5)]
    with parallel.spreading_long_work():
        assert list(parallel.in_parallel(np.mean, tasks, None)) == [0, 1, 2, 3, 4]
        list(parallel.in_parallel(np.mean, tasks, 1))
    list(parallel.in_parallel(np.mean, tasks, None))
    assert asked == [jobs, 1, None]


def test_the_example_is_the_published_survey_and_replaces_nothing(corp_rep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example"]) == 0
    close(pd.read_csv("reputation.csv")[corp_rep.columns], corp_rep)
    Path("reputation.csv").write_text("mine")
    assert main(["example"]) == 2
    assert Path("reputation.csv").read_text() == "mine"
