"""skopls run and skopls check: the results, the outputs, and what is left after a failure."""

import inspect
import io
import os
import re
import subprocess
import sys
import tomllib
import warnings
from functools import wraps
from pathlib import Path
from xml.etree import ElementTree

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, ROOT, close
from study_files import DATA, FEW, SYNTAX, TOP, files, text_of

import skopls
from skopls._analyses.resampling import parallel
from skopls._study.command import outputs, running, study
from skopls._study.command.main import main


def test_a_study_gives_the_figures_of_the_python_calls(run):
    tables = '[hypotheses]\nH1 = "A -> B -> C"\n[multigroup]\ngroups = "SEX"\n'
    tables += "n_resamples = 10\nn_permutations = 10\n"
    status, _, error = run(TOP + SYNTAX + FEW + tables)
    assert (status, error) == (0, "")
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS)
    data = DATA.rename(columns={"sex": "SEX"})
    expected = skopls.report(
        skopls.bootstrap(model, data, n_resamples=20, random_state=0),
        skopls.multigroup(model, data, "SEX", n_resamples=10, n_permutations=10, random_state=0),
        hypotheses={"H1": "A -> B -> C"},
    )
    # The text between the tables differs, since its remedies are worded for a study file.
    table = re.compile(r"\\toprule.*?\\bottomrule", re.DOTALL)
    written = table.findall(Path("report.tex").read_text("utf-8"))
    assert len(written) > 5
    assert written == table.findall(expected.to_latex())
    assert files() == {"report.tex", "study.toml", "survey.csv"}


@pytest.mark.slow
def test_every_analysis_and_format_from_another_folder(tmp_path):
    DATA.assign(
        w=[0.5, 1, 1.5] * 80, early=[1, 1, 0] * 80, overall=DATA["c1"] + DATA["b1"]
    ).to_excel("survey.xlsx", startrow=2, index=False)
    text = f"""
        data = "survey.xlsx"
        output = ["r.docx", "r.html", "r.xlsx", "r.tex"]
        sample = "sex"
        {SYNTAX.replace("C =~", "C <~")}{FEW}sample_weight = "w"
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
        [redundancy]
        global_items = {{C = "overall"}}
        n_resamples = 10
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
    assert "What if (2)" in page
    assert ", weighted" in page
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


def test_check_prints_the_weighted_summary_and_writes_nothing(run):
    data = DATA.assign(w=[0.2, 1, 3] * 80)
    data.to_csv("survey.csv", index=False)
    status, out, _ = run(f'{TOP}{SYNTAX}[bootstrap]\nsample_weight = "w"', "check")
    expected = str(skopls.OrdinalPLSPathModel(PATHS, BLOCKS).fit(data, sample_weight="w").summary())
    assert status == 0
    assert expected.partition("Notes")[0] in out
    assert files() == {"study.toml", "survey.csv"}


@pytest.fixture
def results(monkeypatch):
    """The results that a run hands to its outputs, which are then not written."""
    found = []
    monkeypatch.setattr(running, "write_outputs", lambda made, _: found.extend(made.results))
    return found


@pytest.mark.slow
def test_the_bootstraps_weights_reach_the_factor_analysis(run, results):
    data = DATA.assign(w=[0.2, 1, 3] * 80)
    data.to_csv("survey.csv", index=False)
    assert (
        run(f'{TOP}{SYNTAX}{FEW}sample_weight = "w"\n[factor_analysis]\nn_factors = 2').status == 0
    )
    expected = skopls.OrdinalFactorAnalysis(2).fit(
        DATA.drop(columns="sex"), sample_weight=data["w"]
    )
    close(results[1].loadings, expected.summary().loadings)


@pytest.mark.slow
def test_the_bootstraps_clusters_reach_the_comparison_of_groups(run, results):
    data = DATA.assign(team=np.arange(240) // 4, sex=np.arange(240) // 120)
    data.to_csv("survey.csv", index=False)
    groups = '[multigroup]\ngroups = "sex"\nn_resamples = 10\nn_permutations = 10'
    assert "ignores clustering" not in run(f'{TOP}{SYNTAX}{FEW}clusters = "team"\n{groups}').err
    options = {"n_resamples": 10, "n_permutations": 10, "random_state": 0, "clusters": "team"}
    expected = skopls.multigroup(skopls.OrdinalPLSPathModel(PATHS, BLOCKS), data, "sex", **options)
    pd.testing.assert_frame_equal(results[1].group_paths, expected.group_paths)


@pytest.mark.slow
def test_an_analysis_that_ignores_the_clusters_says_so(run):
    DATA.assign(team=np.arange(240) // 4).to_csv("survey.csv", index=False)
    text = f'{TOP}{SYNTAX}{FEW}clusters = "team"\n[compare]\ncv = 2'
    assert "compare ignores clustering" in run(text, "check").err


@pytest.mark.slow
def test_the_models_anchors_and_empty_blocks_reach_the_scores(run):
    data = DATA.assign(a2=6 - DATA["a2"], a3=6 - DATA["a3"]).astype(float)
    data.loc[0, BLOCKS["C"]] = np.nan
    data.to_csv("survey.csv", index=False)
    keys = '[model]\nanchors = {A = "a1"}\nempty_blocks = "expected"\nmodes = {B = "composite"}'
    assert run(TOP.replace("report.tex", "scores.csv") + SYNTAX + FEW + keys).status == 0
    scores = pd.read_csv("scores.csv")
    assert scores["A"].corr(data["a1"]) > 0.5
    assert scores["C"].notna().all()


@pytest.mark.slow
def test_the_appendix_can_be_left_out(run):
    assert run(TOP + SYNTAX + FEW).status == 0
    assert "Appendix" in text_of("report.tex")
    assert run("appendix = false\n" + TOP + SYNTAX + FEW).status == 0
    assert "Appendix" not in text_of("report.tex")


def test_the_files_own_options_reach_the_reader(prepared):
    text = DATA.assign(w=1.5).to_csv(index=False, sep=":", decimal=",", lineterminator="\n")
    Path("survey.csv").write_text("Größe:a:b\n" + text, "cp1252")
    options = (
        'encoding = "cp1252"\nheader_row = 2\nseparator = ":"\ndecimal = ","\nlayout = "plain"'
    )
    close(prepared(f"{TOP}{SYNTAX}{options}").answers, DATA.assign(w=1.5))


@pytest.mark.slow
def test_the_diagram_is_an_output_and_takes_its_options(run):
    text = TOP.replace("report.tex", "model.svg") + SYNTAX + FEW + "[diagram]\nindicators = true"
    assert run(text).status == 0
    drawn = ElementTree.parse("model.svg").iter("{http://www.w3.org/2000/svg}text")
    assert "a1" in [element.text for element in drawn]


@pytest.mark.slow
def test_a_warning_is_shown_and_reported_and_its_advice_can_be_pasted(run):
    DATA.assign(a1=DATA["a1"].mask(DATA.index % 15 == 0, -99)).to_csv("survey.csv", index=False)
    status, _, error = run(TOP + SYNTAX + FEW)
    assert status == 0
    advice = re.search(r"missing_values = \[.*?\]", error)[0]
    assert r"missing\_values = " in text_of("report.tex")
    status, _, error = run(f"{TOP}{SYNTAX}{FEW}[model]\n{advice}")
    assert (status, error) == (0, "")


def failing_late(function, error):
    """An analysis that passes the rehearsal, and raises the error in the real run."""

    @wraps(function)
    def call(**arguments):
        if arguments.get("progress") is not False:
            raise error
        return function(**arguments)

    return call


@pytest.mark.slow
def test_an_analysis_without_counts_runs_once_and_its_warnings_are_shown(run, monkeypatch):
    finished = []

    @wraps(skopls.blindfold)
    def blindfold(**arguments):
        finished.append(skopls.blindfold(**arguments))
        warnings.warn("Mind this.", stacklevel=1)
        return finished[-1]

    monkeypatch.setitem(study.ANALYSES, "blindfold", blindfold)
    status, _, error = run(TOP + SYNTAX + FEW + "[blindfold]")
    assert (status, error, len(finished)) == (0, "Warning: Mind this.\n", 1)
    finished.clear()
    assert run(TOP + SYNTAX + '[blindfold]\n[hypotheses]\nH1 = "C -> A"').status == 2
    assert not finished


def failing_format(suffix, error):
    """A format that passes the rehearsal, and in the real run fails halfway through its file."""
    working = outputs._FORMATS[suffix]

    def write(products, path):
        if products.has_pictures:
            path.write_text("half")
            raise error
        working.write(products, path)

    return working._replace(write=write)


@pytest.mark.slow
@pytest.mark.parametrize("error", [ValueError("No luck."), KeyError("k"), MemoryError()])
def test_a_failure_in_the_last_analysis_leaves_a_report_that_says_so(run, monkeypatch, error):
    monkeypatch.setitem(study.ANALYSES, "multigroup", failing_late(skopls.multigroup, error))
    tables = '[blindfold]\n[multigroup]\ngroups = "sex"\n[labels]\nsex = {1 = "Men"}'
    status, _, message = run(TOP + SYNTAX + FEW + tables)
    assert status == 2
    assert re.fullmatch("Error: multigroup failed.* The report lacks multigroup.*\n", message)
    assert re.search("incomplete.*multigroup", text_of("report.tex"))
    assert "Geisser" in text_of("report.tex")


@pytest.mark.slow
def test_a_failed_bootstrap_leaves_the_estimates_and_the_later_analyses(run, monkeypatch):
    monkeypatch.setitem(study.ANALYSES, "bootstrap", failing_late(skopls.bootstrap, MemoryError()))
    status, _, message = run(TOP + SYNTAX + FEW + '[hypotheses]\nH1 = "A -> B"\n[blindfold]')
    assert (status, "The report lacks bootstrap" in message) == (2, True)
    assert "Geisser" in text_of("report.tex")
    assert "was supported" not in text_of("report.tex")


@pytest.mark.slow
@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyError("k")])
def test_a_failed_output_leaves_the_others_and_its_earlier_file(run, monkeypatch, error):
    monkeypatch.setitem(outputs._FORMATS, ".xlsx", failing_format(".xlsx", error))
    Path("a.xlsx").write_text("earlier")
    status, _, message = run(f'data = "survey.csv"\noutput = ["a.xlsx", "b.tex"]\n{SYNTAX}{FEW}')
    assert status == 2
    assert re.fullmatch("Error: a.xlsx was not written.* from an earlier run.\n", message)
    assert Path("a.xlsx").read_text() == "earlier"
    assert files() == {"a.xlsx", "b.tex", "study.toml", "survey.csv"}


@pytest.mark.slow
def test_if_no_report_can_be_written_the_results_are_saved_as_text(run, monkeypatch):
    monkeypatch.setitem(outputs._FORMATS, ".tex", failing_format(".tex", KeyError("k")))
    Path("report.txt").write_text("mine")
    assert "plain text in report (2).txt" in run(TOP + SYNTAX + FEW).err
    path = skopls.OrdinalPLSPathModel(PATHS, BLOCKS).fit(DATA).path_coef_.loc["B", "A"]
    assert f"{path:.3f}" in text_of("report (2).txt")
    assert Path("report.txt").read_text() == "mine"


@pytest.mark.slow
def test_if_the_results_cannot_be_joined_each_is_saved_with_the_scores(run, monkeypatch):
    monkeypatch.setattr(running, "_with_warnings", lambda *_: 1 / 0)
    text = TOP.replace('"report.tex"', '["report.tex", "scores.csv"]') + SYNTAX + FEW
    assert "could not be joined" in run(text).err
    assert files() == {"report.txt", "scores.csv", "study.toml", "survey.csv"}


def test_an_output_that_cannot_be_made_fails_before_the_long_work(run, monkeypatch):
    def fail(*_):
        raise ValueError("No luck.")

    monkeypatch.setitem(outputs._FORMATS, ".tex", outputs._FORMATS[".tex"]._replace(write=fail))
    status, out, error = run(TOP + SYNTAX)
    assert (status, "Running" in out) == (2, False)
    assert error == "Error: In the output report.tex: No luck.\n"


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
    status, _, error = run(f'data = "survey.csv"\noutput = {names}\n{SYNTAX}{FEW}')
    assert (status, error.count("Error"), "locked (2).tex" in error) == (2, 1, True)
    assert Path("locked.tex").read_text() == "earlier"
    assert len({Path(name).read_text() for name in ("locked (2).tex", "real.tex", "twin.tex")}) == 1
    assert Path("link.tex").is_symlink()
    assert Path("real.tex").stat().st_mode & 0o777 == 0o640


@pytest.mark.slow
@pytest.mark.parametrize(("arguments", "room"), [("init survey.csv", 100), ("run run.toml", 6000)])
def test_a_full_disk_is_one_message_and_leaves_nothing(arguments, room):
    resource = pytest.importorskip("resource")
    Path("run.toml").write_text(f'data = "survey.csv"\noutput = "r.xlsx"\n{SYNTAX}{FEW}')
    done = subprocess.run(
        [sys.executable, "-B", "-m", "skopls", *arguments.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert re.fullmatch("Error: Cannot write.*\n", done.stderr)
    assert files() == {"run.toml", "survey.csv"}


@pytest.mark.slow
def test_a_console_that_lacks_a_character_gets_an_escape(monkeypatch):
    Path("study.toml").write_text(TOP + SYNTAX + "[rows]\nsex = {min = 2}")
    console = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    monkeypatch.setattr(sys, "argv", ["skopls", "check"])
    assert main() == 0
    assert rb"sex \u2265 2" in console.buffer.getvalue()


@pytest.mark.manual
def test_the_manuals_study_file(corp_rep, run):
    corp_rep.to_csv("reputation.csv", index=False)
    text = (ROOT / "docs" / "examples" / "reputation.toml").read_text("utf-8")
    fewer = text.replace("n_resamples = 1000", "n_resamples = 50\nn_permutations = 20")
    assert run(fewer.replace("[bootstrap]", "[bootstrap]\nn_resamples = 200"))[0] == 0
    assert re.search("H2[^.]* supported", text_of("report.html"))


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


@pytest.mark.parametrize(
    ("syntax", "line"),
    [
        ("C ~ A:B", 'interactions = {C = ["A:B"]}'),
        ("C ~ A:B", 'interactions = {C = [["A", "B"]]}'),
        ("a1 ~~ b1", 'correlated_errors = [["a1", "b1"]]'),
        ("C ~ sex", 'path_matrix = {C = "sex"}'),
        ("S =~ sex; C ~ S", 'blocks = {S = ["sex"]}\npath_matrix = {C = ["S"]}'),
    ],
)
@pytest.mark.slow
def test_the_table_of_the_model_may_add_to_the_syntax(run, syntax, line):
    model = '[model]\nconsistent = "stable"\n'
    assert run(TOP + SYNTAX.replace('B"\n', f'B; {syntax}"\n') + FEW + model).status == 0
    expected = text_of("report.tex")
    assert run(TOP + SYNTAX + FEW + model + line).status == 0
    assert text_of("report.tex") == expected
