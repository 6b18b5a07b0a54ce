import io
import re
import sys
import zipfile
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, survey

import skopls
from skopls import PLSPathModel, bootstrap, datasets, plot, report

NAMES = ["<b>R&D</b>", "=1+1", "50% of $x_$"]


@pytest.fixture(scope="module")
def summary():
    data = survey().rename(columns={"a1": "#N/A", "b1": "[é]\x07~"})
    blocks = dict(zip(NAMES, [["#N/A", "a2"], ["[é]\x07~", "b2"], ["c1", "c2"]], strict=True))
    model = PLSPathModel({NAMES[1]: NAMES[:1], NAMES[2]: NAMES[:2]}, blocks)
    return bootstrap(model, data, n_resamples=20, random_state=0).summary()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.texts.append((self.tags[-1] if self.tags else "", data))


@pytest.mark.slow
def test_html_is_one_page_with_names_as_text(summary, tmp_path):
    page = Page(summary.to_html())
    assert page.tags.count("svg") == 1
    assert len({link for link in page.links if "#table-" in link}) == page.tags.count("table")
    assert not {"b", "script", "link", "img"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert {(tag, name) for tag in ("th", "text") for name in NAMES} <= set(page.texts)
    assert ("li", summary.notes[0]) in page.texts
    assert summary.to_html(tmp_path / "r.html") is None
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == summary.to_html()
    assert "b" not in Page(summary._repr_html_()).tags


def test_excel_keeps_numbers_and_text(summary, tmp_path):
    summary.to_excel(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert {"paths", "fit", "bootstrap_htmt", "report"} <= set(book.sheetnames)
    assert book.active.title == "notes"
    assert "n = 300" in book.active["A2"].value
    small = [
        c
        for name in ("paths", "report")
        for row in book[name]
        for c in row
        if type(c.value) is float and 0 < c.value < 1e-9
    ]
    assert {cell.number_format for cell in small} == {'[<0.001]"<0.001";0.000'}
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not {"f", "e"} & {cell.data_type for cell in cells}
    assert {*NAMES, "#N/A"} <= {cell.value for cell in cells}
    close(
        pd.read_excel(tmp_path / "r.xlsx", "paths", index_col=[0, 1], engine="openpyxl"),
        summary.paths,
        1e-12,
    )


def test_latex_escapes_names(summary, tmp_path):
    text = summary.to_latex()
    assert r"\textless{}b\textgreater{}R\&D\textless{}/b\textgreater{}" in text
    assert r"50\% of \$x\_\$" in text
    assert not re.search(r"(?<!\\)[%_#]|[<>]", text.split("\n", 1)[1])
    assert f"{summary.paths['estimate'].iloc[0]:.3f}" in text
    summary.to_latex(tmp_path / "r.tex")
    assert (tmp_path / "r.tex").read_text(encoding="utf-8") == text


def test_a_missing_extra_gives_its_install_command(summary, opls, monkeypatch, tmp_path):
    for module in ("matplotlib", "matplotlib.pyplot", "jinja2", "openpyxl", "seminr.datasets"):
        monkeypatch.setitem(sys.modules, module, None)
    calls = [
        (summary.to_html, "plot"),
        (lambda: plot.path_diagram(opls), "plot"),
        (lambda: summary.to_excel(tmp_path / "r.xlsx"), "report"),
        (datasets.load_mobile_phone, "examples"),
    ]
    for call, extra in calls:
        with pytest.raises(ImportError, match=rf'pip install "skopls\[{extra}\]"'):
            call()
    assert "<table" in summary.to_html(diagram=False)
    assert "longtable" in summary.to_latex()


@pytest.fixture(scope="module")
def study():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "B"})
    return bootstrap(model, survey(), n_resamples=50, random_state=0)


def tables_in(html):
    found = {}
    for title, body in re.findall(
        r"<caption>Table \d+\. (.*?)</caption>(.*?)</table>", html, re.DOTALL
    ):
        rows = [
            re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row)
            for row in re.findall("<tr>(.*?)</tr>", body)
        ]
        found[title] = pd.DataFrame(rows[1:], columns=rows[0])
    return found


def test_a_report_reads_as_a_results_section(study):
    html, paths = study.to_html(), study.paths
    tables = tables_in(html)
    assert re.findall("<h2>(.*?)</h2>", html)[1:] == [
        "Data",
        "Measurement",
        "Structure",
        "Effects",
        "Fit",
        "Appendix",
    ]
    assert list(tables["Paths"]) == ["Path", "β", "SE", "t", "95% CI", "p", "f²", "VIF"]
    interval = "[{ci_lower:.3f}, {ci_upper:.3f}]".format(**paths.iloc[0])
    assert tables["Paths"].iloc[0, [0, 1, 4]].tolist() == [
        "A → B",
        f"{paths['estimate'].iloc[0]:.3f}",
        interval,
    ]
    assert tables["Formative blocks: weights"]["Indicator"].tolist() == BLOCKS["A"]
    assert tables["Reflective blocks: reliability and convergent validity"]["Latent"].tolist() == [
        "B",
        "C",
    ]
    upper = study.htmt.loc[("B", "C")]
    assert tables["Discriminant validity: HTMT"].to_dict("records") == [
        {
            "Latent": "B",
            "Other": "C",
            "HTMT": f"{upper['estimate']:.3f}",
            "Upper bound (97.5%)": f"{upper['ci_upper']:.3f}",
        }
    ]
    assert "A → B → C" in tables["Specific indirect effects"]["Path"].tolist()
    assert "OLS" not in html
    assert "OLS" in PLSPathModel(PATHS, BLOCKS).fit(survey()).summary().to_html()


@pytest.mark.parametrize("modes", ["A", "B"])
def test_no_row_or_column_is_empty(modes):
    summary = PLSPathModel(PATHS, BLOCKS | {"C": "c1"}, modes=modes).fit(survey()).summary()
    for title, table in tables_in(summary.to_html(diagram=False)).items():
        filled = table != ""
        assert filled.any().all(), title
        assert filled.iloc[:, 1:].any(axis="columns").all(), title
    assert ("AVE" in str(summary)) == ("HTMT" in str(summary)) == (modes == "A")


def test_the_methods_paragraph_states_what_was_done():
    data = survey().mask(lambda d: (d.index < 30)[:, None] & (d.columns == "a1"))
    model = PLSPathModel(PATHS, BLOCKS, scheme="path", deletion="mean", modes={"A": "B"})
    summary = bootstrap(model, data, n_resamples=10, method="basic", random_state=0).summary()
    for part in (
        "n = 300",
        "unweighted",
        "1.1% were missing",
        "item's mean",
        "path weighting",
        "Mode B weights were used for A",
        "95% basic",
        "10 resamples",
        f"skopls {skopls.__version__}",
    ):
        assert part in summary.methods
    assert "1.1\\% were missing" in summary.to_latex()


def test_a_console_without_greek_can_print_a_summary(study, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    print(study.summary(), flush=True)
    assert "R²" in sys.stdout.buffer.getvalue().decode("cp1252")


def test_a_missed_cut_off_is_marked_by_more_than_colour(opls):
    summary = opls.summary()
    low = f"{summary.outer['loading']['Loyalty', 'CUSL2']:.3f}"
    assert f'<td class="missed">{low}<sup>†</sup>' in summary.to_html(diagram=False)
    assert f"†{low}" in str(summary)
    assert low + r"\rlap{\textsuperscript{\dag}}" in summary.to_latex()


@pytest.mark.slow
def test_control_characters_in_a_level_stay_text_in_every_writer():
    data = survey().assign(g=["a\x0bb", "c\u202ed", "e"] * 100)
    model = PLSPathModel({"B": ["A", "g"]}, BLOCKS, categories={"g": "nominal"}).fit(data)
    result = report(model.summary(), sample=data[["g"]], title="x\x0b\u202ey")
    workbook, document = io.BytesIO(), io.BytesIO()
    result.to_excel(workbook)
    result.to_docx(document, diagram=False)
    parts = [
        archive.read(name).decode(errors="ignore")
        for archive in map(zipfile.ZipFile, (workbook, document))
        for name in archive.namelist()
        if name.endswith(".xml")
    ]
    for text in (str(result), result.to_html(), result.to_latex(), *parts):
        assert not {"\x0b", "\u202e"} & set(text)
