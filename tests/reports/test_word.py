import io
import sys

import docx
import pandas as pd
import pytest
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches
from helpers import BLOCKS, survey
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from skopls import PLSPathModel, bootstrap

NAMES = ["<w:b/>R&D", "x_y -1 SE", "{PAGE} $x_$"]


@pytest.fixture(scope="module")
def result():
    data = survey().rename(columns={"b1": "é\x07"}).assign(a3=lambda d: 6 - d["a3"])
    blocks = [BLOCKS["A"], ["é\x07", "b2"], BLOCKS["C"]]
    paths = {NAMES[1]: NAMES[:1], NAMES[2]: NAMES[:2]}
    model = PLSPathModel(paths, dict(zip(NAMES, blocks, strict=True)))
    return bootstrap(model, data, n_resamples=20, random_state=0)


@pytest.fixture(scope="module")
def file(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("word") / "report.docx"
    assert result.to_docx(path) is None
    return docx.Document(str(path))


def styled(file, name):
    return [paragraph.text for paragraph in file.paragraphs if paragraph.style.name == name]


def titled(file, title):
    captions = [text for text in styled(file, "Caption") if text.startswith("Table")]
    (table,) = [t for t, c in zip(file.tables, captions, strict=True) if c.endswith(f"\n{title}")]
    return table


def texts(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_it_has_the_parts_of_a_manuscript(result, file):
    summary = result.summary()
    chapters = ["Data", "Measurement", "Structure", "Effects", "Fit"]
    assert styled(file, "Heading 1") == ["Methods", *chapters, "References", "Notes", "Appendix"]
    assert summary.methods in styled(file, "Normal")
    assert styled(file, "List Bullet") == [note.replace(" -> ", " → ") for note in summary.notes]
    numbers = [caption.partition("\n")[0] for caption in styled(file, "Caption")]
    main = [f"Table {k + 1}" for k in range(numbers.index("Table A1") - 1)]
    appendix = [f"Table A{k + 1}" for k in range(len(file.tables) - len(main))]
    assert numbers == ["Figure 1", *main, *appendix]
    (picture,) = file.inline_shapes
    assert Inches(3) < picture.width <= Inches(6.25)
    assert not file.core_properties.author


def test_a_table_has_three_rules_and_the_results_figures(result, file):
    table = titled(file, "Paths")
    top, first, *_ = texts(table)
    assert top == ["Path", "β", "SE", "t", "95% CI", "p", "f²", "VIF"]
    assert first[:2] == [f"{NAMES[0]} → {NAMES[1]}", f"{result.paths['estimate'].iloc[0]:.3f}"]
    rules = [rule.tag.rpartition("}")[2] for rule in table._tbl.xpath(".//*[@w:val='single']")]
    assert rules == ["top", "bottom"] + ["bottom"] * len(top)
    assert len(table._tbl.xpath("w:tr/w:trPr/w:tblHeader")) == 1


@pytest.mark.slow
def test_figures_align_past_signs_and_marks(opls, file):
    assert texts(titled(file, "Reflective blocks: loadings"))[3][2][:3] == "\N{MINUS SIGN}0."
    opls.summary().to_docx(stream := io.BytesIO(), diagram=False)
    plain = docx.Document(stream)
    assert not plain.inline_shapes
    cells = titled(plain, "Reflective blocks: loadings").column_cells(2)
    assert {cell.text.endswith("†") for cell in cells} == {True, False}
    for (paragraph,) in (cell.paragraphs for cell in cells):
        assert paragraph.alignment == WD_ALIGN_PARAGRAPH.RIGHT
        assert paragraph.text.endswith("†") != bool(paragraph.paragraph_format.right_indent)


def test_names_stay_text(file):
    table = titled(file, "Cross-loadings")
    assert texts(table)[0][1:] == NAMES
    assert "é " in [row[0] for row in texts(table)]
    assert not table._tbl.xpath(".//w:i | .//w:b | .//w:vertAlign | .//w:instrText")


def test_without_python_docx_the_error_gives_the_extra(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match=r'python-docx.*"skopls\[report\]"'):
        result.to_docx(io.BytesIO())


def test_numbers_fit_their_cells_in_a_wide_font(file):
    font = FontProperties(family="DejaVu Serif", size=9)
    cells = [cell for table in file.tables for row in table.rows[1:] for cell in row.cells[1:]]
    numbers = {(w, cell.width.pt) for cell in cells for w in cell.text.split() if "0." in w}
    assert numbers
    for number, room in numbers:
        width, _, _ = text_to_path.get_text_width_height_descent(number.rstrip("†"), font, False)
        assert width <= room - 4, number


@pytest.mark.slow
def test_right_to_left_names_keep_their_places_and_size():
    source, target = "איכות השירות", "ولاء"
    model = PLSPathModel({target: source}, {source: BLOCKS["A"], target: BLOCKS["B"]})
    summary = model.fit(survey()).summary()
    path = f"\u200e{source}\u200e → \u200e{target}\u200e"
    assert path in str(summary)
    assert path in summary.to_html(diagram=False)
    assert path.replace("→", r"$\rightarrow$") in summary.to_latex()
    summary.to_docx(word := io.BytesIO(), diagram=False)
    file = docx.Document(word)
    assert path in {cell.text for table in file.tables for cell in table.columns[0].cells}
    assert file.styles["Table Text"].element.xpath("w:rPr/w:szCs/@w:val") == ["18"]
    summary.to_excel(workbook := io.BytesIO())
    sheets = pd.read_excel(workbook, sheet_name=None, engine="openpyxl")
    assert path in sheets["report"].iloc[:, 0].tolist()
    assert sheets["paths"]["source"].tolist() == [source]
