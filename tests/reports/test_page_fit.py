"""Tables and figures fit an ordinary page, and each picture is drawn once."""

import io
import warnings
from itertools import pairwise

import docx
import numpy as np
import pandas as pd
import pytest
from docx.shared import Inches
from helpers import BLOCKS, PAIR, PATHS, pair, survey
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from skopls import PLSPathModel, importance_performance, multigroup, plot, report
from skopls._writers.diagram.drawing import Tests as PathTests
from skopls._writers.document import Document, Section
from skopls._writers.export import Export
from skopls._writers.latex import as_latex
from skopls._writers.outline import outline
from skopls._writers.pictures import Picture
from skopls._writers.word.document import as_docx

LETTER = {Inches(8.5), Inches(11)}


def outline_of(table, **options):
    return outline(Document("Title", "", [Section("Wide", table, **options)], [], level=0.95))


def word_of(table, **options):
    return docx.Document(io.BytesIO(as_docx(outline_of(table, **options))))


def matrix(size):
    names = [f"Perceived organisational support {k}" for k in range(size)]
    return pd.DataFrame(np.full((size, size), -0.123), names, names)


def paths(name):
    columns = ["estimate", "std_error", "t", "ci_lower", "ci_upper", "p_value", "f2", "vif"]
    index = pd.MultiIndex.from_tuples([(name, name)], names=["source", "target"])
    return pd.DataFrame(-0.123, index, columns)


def test_a_narrow_matrix_keeps_its_headings():
    (table,) = word_of(matrix(4), named="names").tables
    assert [cell.text for cell in table.rows[0].cells[1:]] == list(matrix(4))


@pytest.mark.parametrize(("size", "n_sections"), [(8, 1), (12, 2)])
def test_a_wide_matrix_gets_numbered_columns_and_then_a_turned_page(size, n_sections):
    file = word_of(matrix(size), named="names")
    (table,) = file.tables
    assert table.cell(0, size).text == f"({size})"
    assert f"({size}) Perceived organisational support {size - 1}" in file.paragraphs[-1].text
    assert len(file.sections) == n_sections
    assert sum(c.width for c in table.columns) <= file.sections[-1].page_width - Inches(2)


def test_a_matrix_that_no_page_holds_continues_and_loses_no_column():
    file = word_of(matrix(30), named="names")
    headings = [cell.text for table in file.tables for cell in table.rows[0].cells[1:]]
    assert headings == [f"({k + 1})" for k in range(30)]
    assert all(sum(c.width for c in table.columns) <= Inches(9) for table in file.tables)


@pytest.mark.parametrize("name", ["Trust", "Customer satisfaction", "Perceived support " * 2 + "x"])
def test_a_path_takes_at_most_two_lines(name):
    (table,) = word_of(paths(name)).tables
    font = FontProperties(family="STIXGeneral", size=9)  # It has the widths of Times.
    width, _, _ = text_to_path.get_text_width_height_descent(f"{name} →", font, False)
    assert width <= table.columns[0].width.pt - 4
    assert "continued" not in as_latex(outline_of(paths(name)))


@pytest.mark.slow
@pytest.mark.parametrize(("n_paths", "is_noted"), [(13, False), (21, True)])
def test_a_wide_diagram_is_reduced_to_a_turned_page(n_paths, is_noted):
    data = survey().join(survey(seed=1).add_prefix("x")).join(survey(seed=2).add_prefix("y"))
    chain = list(zip(data.columns[1:], data.columns, strict=False))[:n_paths]
    PLSPathModel(dict(chain)).fit(data).summary().to_docx(saved := io.BytesIO())
    file = docx.Document(saved)
    (picture,) = file.inline_shapes
    assert Inches(6.25) < picture.width <= Inches(9)
    assert all({page.page_width, page.page_height} == LETTER for page in file.sections)
    assert any("is reduced to" in paragraph.text for paragraph in file.paragraphs) == is_noted


def summary_named(source):
    _, blocks = PAIR
    model = PLSPathModel({"B": [source]}, {source: blocks["A"], "B": blocks["B"]})
    return model.fit(pair()).summary()


@pytest.mark.slow
def test_missing_glyphs_give_one_warning_for_all_formats():
    export = Export(summary_named("质量"))
    assert "质量" in export.html()  # The browser sets the diagram's text, so nothing is missing.
    with warnings.catch_warnings(record=True, action="always") as caught:
        export.write_docx(io.BytesIO())
        export.diagram("png")
    (warning,) = caught
    assert "'质', '量'" in str(warning.message)


@pytest.mark.slow
def test_greek_and_cyrillic_names_need_no_other_font():
    assert Export(summary_named("Качество ξ")).diagram("png").startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_picture_is_rendered_once_for_all_formats(monkeypatch):
    formats = []
    savefig = Figure.savefig

    def counting(figure, file, **options):
        formats.append(options["format"])
        savefig(figure, file, **options)

    monkeypatch.setattr(Figure, "savefig", counting)
    export = Export(summary_named("A"))
    export.html(), export.write_docx(io.BytesIO()), export.diagram("png"), export.diagram("svg")
    assert formats == ["svg", "png"]


def test_the_diagram_takes_a_font(opls, figures):
    texts = plot.path_diagram(opls, font="DejaVu Serif", hide=[]).texts
    assert {text.get_fontfamily()[0] for text in texts} == {"DejaVu Serif"}


def test_a_font_that_is_not_installed_is_refused_with_the_closest_match(opls):
    with pytest.raises(ValueError, match="closest match: 'DejaVu Serif'"):
        plot.path_diagram(opls, font="DejaVu Serf")


@pytest.mark.parametrize(("floor", "is_noted"), [(1 / 501, True), (1 / 5001, False)])
def test_the_key_says_when_the_resamples_limit_the_stars(floor, is_noted):
    lines = list(PathTests({("A", "B"): floor}, 0.05, [floor]).key_lines())
    assert any("limited by the resamples" in line for line in lines) == is_noted
    assert ("***" in lines[0]) != is_noted


def test_the_key_is_silent_if_no_path_reaches_the_limit():
    assert len(list(PathTests({("A", "B"): 0.02}, 0.05, [1 / 501]).key_lines())) == 1


@pytest.mark.slow
def test_latex_can_save_its_figures_beside_it(tmp_path):
    summary_named("A").to_latex(tmp_path / "r.tex", diagram=True)
    assert "r-figure-1.png" in (tmp_path / "r.tex").read_text("utf-8")
    assert (tmp_path / "r-figure-1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["to_docx", "to_html", "to_latex", "to_excel"])
def test_a_tilde_is_the_home_folder(method, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    getattr(summary_named("A"), method)("~/report")
    assert (tmp_path / "report").stat().st_size > 1000


@pytest.mark.slow
def test_no_interval_bar_crosses_a_label(mobi, figures):
    model = PLSPathModel(mobi.path_matrix, mobi.blocks)
    result = importance_performance(model, mobi.data, "Loyalty", n_resamples=50, random_state=0)
    ax = plot.importance_performance(result)
    ax.figure.draw_without_rendering()
    bars = [Path(ax.transData.transform(s)) for c in ax.collections for s in c.get_segments()]
    assert len(bars) == 2 * len(ax.texts) == 12
    for label in ax.texts:
        box = label.get_bbox_patch().get_window_extent()
        assert not any(bar.intersects_bbox(box, filled=False) for bar in bars), label.get_text()


@pytest.mark.slow
@pytest.mark.parametrize("is_long", [True, False])
def test_long_names_are_wrapped_and_leave_room_for_the_plot(is_long):
    data = survey().assign(g=[1, 2] * 150)
    model = PLSPathModel(PATHS, BLOCKS).fit(data)
    groups = multigroup(model, data, "g", n_resamples=20, n_permutations=20, random_state=0)
    labels = {name: f"Perceived organisational support of kind {name}" for name in BLOCKS}
    labels["g"] = {1: "Hardly or not at all interested in politics", 2: "Interested"}
    (shown,) = report(model.summary(), groups, labels=labels if is_long else {})._document().plots
    figure = Picture(shown).figure
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert ax.get_position().width > 0.3
    rows = ax.get_yticklabels()
    assert all(("\n" in row.get_text()) == is_long for row in rows)
    boxes = [row.get_window_extent() for row in rows]
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))
