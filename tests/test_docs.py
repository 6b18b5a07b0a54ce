"""Run the code in the docstrings, the README and the manual."""

import doctest
import re
import runpy

import pytest
from helpers import ROOT

import skopls

pytestmark = pytest.mark.usefixtures("figures")
PUBLIC = {
    name: getattr(module, name)
    for module in (skopls, skopls.datasets, skopls.plot)
    for name in module.__all__
    if name not in ("datasets", "plot")
}
PUBLIC |= {
    "from_syntax": skopls.PLSPathModel.from_syntax,
    "fit_correlation": skopls.PLSPathModel.fit_correlation,
    "Summary": skopls._analyses.summary.Summary,
}
PAGES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.dask] * (page.stem == "clusters"))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_examples(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0


def test_the_example_prints_both_models(capsys):
    runpy.run_path(str(ROOT / "docs" / "examples" / "mobile_phone.py"), run_name="__main__")
    assert re.search(r"Image +Expectation +0\.49\d +0\.584", capsys.readouterr().out)


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_without_warnings(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "__main__"})
