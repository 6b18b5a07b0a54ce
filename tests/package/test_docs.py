"""Run the code in the docstrings, the README and the manual."""

import doctest
import re
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT, close, reference

import skopls

pytestmark = pytest.mark.usefixtures("figures")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (skopls, skopls.datasets, skopls.plot, skopls.results)
    for name in module.__all__
    if name not in ("datasets", "plot", "results")
}
PUBLIC |= {
    "from_syntax": skopls.PLSPathModel.from_syntax,
    "fit_correlation": skopls.PLSPathModel.fit_correlation,
    "score_intervals": skopls.PLSPathModel.score_intervals,
    "plausible_values": skopls.PLSPathModel.plausible_values,
    "performance": skopls.PLSPathModel.performance,
    "to_docx": skopls.results.Summary.to_docx,
    "conditional_effect": skopls.results.BootstrapResult.conditional_effect,
}
MANUAL = runpy.run_path(str(ROOT / "docs" / "refresh.py"))
PAGES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.dask] * (page.stem == "parallel"))
    for page in MANUAL["pages"]()
]
EXAMPLES = sorted((ROOT / "docs" / "examples").glob("*.py"))
DECIMAL = re.compile(r"(-?\d+\.\d+)")
# An ignore that is not needed is an error, so each marked line must be rejected.
TYPED = """
from typing import assert_type
import numpy as np
from skopls import PLSPathModel, bootstrap, compare, results

model = PLSPathModel()
models = {"PLS": model}
assert_type(compare(models, []), results.Comparison)
assert_type(model.predict([]), np.ndarray)
assert_type(model.n_iter_, int)
assert_type(model.summary().to_html(), str)
assert_type(bootstrap(model, []).summary().to_latex("report.tex"), None)
PLSPathModel(scheme="centriod")  # type: ignore[arg-type]
PLSPathModel(correlation="spearman")  # type: ignore[arg-type]
PLSPathModel.from_syntax("", scheme="centriod")  # type: ignore[arg-type]
bootstrap(model, [], method="bc")  # type: ignore[arg-type]
"""


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def assert_same_text(printed, shown):
    """Allow for spacing, and for a last digit that another machine rounds the other way."""
    printed, shown = (DECIMAL.split(" ".join(text.split())) for text in (printed, shown))
    assert printed[::2] == shown[::2]
    for got, figure in zip(printed[1::2], shown[1::2], strict=True):
        last_digit = 10.0 ** -len(figure.partition(".")[2])
        assert float(got) == pytest.approx(float(figure), abs=1.5 * last_digit)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_examples(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0


@pytest.mark.manual
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_prints_and_draws_without_a_warning(script, figures, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    assert figures.get_fignums()


@pytest.mark.manual
def test_the_papers_figures_in_its_example_are_matched():
    names = runpy.run_path(str(ROOT / "docs" / "examples" / "paper_tables.py"))
    assert names["published"]["OPLS"] == reference("paper")["table1"]["opls"]
    close(names["table_1"]["skopls"], names["table_1"]["paper"], 0.0025)
    close(names["table_2"].loc["skopls"], names["table_2"].loc["paper"], 1.61)


def test_no_page_is_too_long_to_read():
    lengths = {page.name: page.read_text("utf-8").count("\n") for page in ROOT.glob("docs/*/*.md")}
    assert max(lengths.values()) <= 400, lengths


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES)
def test_a_page_shows_what_its_examples_print_and_draw(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = page.read_text("utf-8")
    assert_same_text(MANUAL["with_outputs"](shown), shown)
    for picture in MANUAL["PICTURE"].findall(shown):
        assert (tmp_path / picture).exists()


def test_the_reference_has_the_keys_and_names_of_the_code():
    for name in ("study-file", "api"):
        shown = (ROOT / "docs" / "reference" / f"{name}.md").read_text("utf-8")
        assert MANUAL["TABLES"]["with_tables"](shown) == shown
    assert "| `omission_distance` | `7` |" in MANUAL["TABLES"]["analyses"]()


def test_the_tutorial_shows_the_example_study_and_no_page_needs_sphinx():
    docs = ROOT / "docs"
    study = (docs / "examples" / "reputation.toml").read_text("utf-8")
    assert study in (docs / "tutorials" / "command-line.md").read_text("utf-8")
    assert [page for page in docs.glob("*/*.md") if "```{" in page.read_text("utf-8")] == []


def test_a_piece_of_a_study_file_that_does_not_run_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = '```toml\ndata = "a.csv"\nsyntax = "A =~ a"\n[bootstrap]\nn_resample = 9\n```\n'
    with pytest.raises(ValueError, match="unknown key 'n_resample'"):
        MANUAL["with_outputs"](page)


def test_a_wrong_output_in_a_page_is_noticed():
    assert_same_text("path  0.500\n", "path 0.501")
    for wrong in ("path 0.502", "path -0.500", "weight 0.500", "path 0.500 0.500"):
        with pytest.raises(AssertionError):
            assert_same_text("path 0.500", wrong)


@pytest.mark.types
def test_mypy_accepts_the_manual_and_rejects_mistakes(tmp_path):
    for number, page in enumerate(PAGES):
        (tmp_path / f"page{number}.py").write_text(code_of(*page.values), encoding="utf-8")
    (tmp_path / "typed.py").write_text(TYPED, encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", *tmp_path.glob("*.py")]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
