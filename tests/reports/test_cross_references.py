"""Tables and figures are numbered once, and the text cites those numbers in every format."""

import io
import re

import docx
import pandas as pd
import pytest

from skopls._messages.message import Message, Wording, passing, refer_to, say
from skopls._writers.cells import prose
from skopls._writers.document import Document, Plot, Section
from skopls._writers.excel import as_workbook
from skopls._writers.html import as_page
from skopls._writers.latex import as_latex
from skopls._writers.outline import outline
from skopls._writers.text import as_text
from skopls._writers.verdicts import p_clause
from skopls._writers.word.document import as_docx

TABLE = pd.DataFrame({"estimate": [0.5, 0.1], "p_value": [1 / 501, 2 / 501]}, ["a", "b"])
DOCUMENT = Document(
    "Title",
    "",
    [
        Section("Extra", TABLE, "One", key="extra", placement="appendix"),
        Section("First", TABLE, "One", key="paths"),
        Section("Empty", TABLE[:0], "One", key="empty"),
        Section("Second", TABLE, "Two", key="paths"),
        Section("Hypotheses", TABLE, "Two", key="front", placement="front"),
    ],
    notes=[Message("See ", Wording("A Journal", italic=True), ".")],
    leads={
        "One": [say("One{}.", refer_to("paths", "extra", "plot"))],
        "Text alone": [say("Nothing{}.", refer_to("empty", "absent"))],
        "Two": [say("Two{}.", refer_to("paths", "front"))],
    },
    plots=[Plot("A line", "One", lambda ax: ax.plot([0, 1]), height=1, key="plot")],
    p_floors=[1 / 501],
)
OUTLINE = outline(DOCUMENT)
WITHOUT_FIGURES = ["One (Table 2 and Table A1).", "Nothing.", "Two (Table 3 and Table 1)."]
WITH_FIGURES = ["One (Table 2, Table A1 and Figure 1).", *WITHOUT_FIGURES[1:]]


def test_the_first_page_is_numbered_first_and_the_appendix_apart():
    numbers = {table.source.title: str(table.number) for table in OUTLINE.tables}
    assert numbers == {"Hypotheses": "1", "First": "2", "Second": "3", "Extra": "A1"}


def test_a_chapter_without_a_table_keeps_its_place():
    assert [chapter.title for chapter in OUTLINE.chapters] == ["One", "Text alone", "Two"]


def test_a_printout_cites_only_what_it_shows():
    lines = as_text(OUTLINE.without_figures()).splitlines()
    assert {*WITHOUT_FIGURES, "Table A1. Extra"} <= set(lines)


def test_a_workbook_cites_its_tables():
    content = io.BytesIO(as_workbook(OUTLINE.without_figures(), {}))
    sheets = pd.read_excel(content, sheet_name=None, header=None, engine="openpyxl")
    assert set(WITHOUT_FIGURES) <= set(sheets["notes"][0])
    assert "Table A1. Extra" in set(sheets["report"][0])


@pytest.mark.slow
def test_every_link_in_html_has_its_target():
    page = as_page(OUTLINE)
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall(' id="(.*?)"', page))
    assert set(WITH_FIGURES) <= set(re.sub("<.*?>", "", page).splitlines())
    assert "<i>A Journal</i>" in page


def test_latex_refers_to_the_labels_of_its_captions():
    latex = as_latex(OUTLINE.without_figures())
    titles = {label: title for title, label in re.findall(r"caption{(\w+)}\\label{(.*?)}", latex)}
    cited = [titles[label] for label in re.findall(r"Table~\\ref{(.*?)}", latex)]
    assert cited == ["First", "Extra", "Second", "Hypotheses"]
    assert r"\textit{A Journal}" in latex


@pytest.mark.slow
def test_word_refers_to_bookmarks_in_its_captions():
    file = docx.Document(io.BytesIO(as_docx(OUTLINE)))
    assert set(WITH_FIGURES) <= {paragraph.text for paragraph in file.paragraphs}
    titles = {
        name: paragraph.text.partition("\n")[2]
        for paragraph in file.paragraphs
        for name in paragraph._p.xpath("w:bookmarkStart/@w:name")
    }
    fields = [field.text.split() for field in file.element.xpath("//w:instrText")]
    cited = [titles[words[1]] for words in fields if words[0] == "REF"]
    assert cited == ["First", "Extra", "A line", "Second", "Hypotheses"]


def test_only_the_least_p_value_that_the_resamples_allow_is_shown_as_a_bound():
    assert OUTLINE.tables[0].cells.numbers[1].texts == ["<0.002", "0.004"]


@pytest.mark.parametrize(
    ("p_value", "clause"),
    [(1 / 31, "p < 0.033"), (1 / 1000, "p < 0.001"), (1 / 5001, "p < 0.001")],
)
def test_a_bound_is_rounded_upward(p_value, clause):
    assert p_clause(p_value, [p_value]) == clause


def test_the_appendix_is_numbered_in_the_order_of_its_citations():
    sections = [Section(key, TABLE, key=key, placement="appendix") for key in "abc"]
    document = Document("", "", sections, [], findings=[say("See{}.", refer_to("c", "b"))])
    assert [table.source.key for table in outline(document).tables] == ["c", "b", "a"]


def test_a_negative_figure_in_a_sentence_gets_a_minus_sign_but_a_remedy_does_not():
    text = say("At {:.2f} in 1-2.5, pass {}.", -0.5, passing(missing_values=-9.5))
    assert prose(text) == "At \N{MINUS SIGN}0.50 in 1-2.5, pass missing_values=-9.5."


def test_three_tables_are_cited_as_a_list():
    text = say("See{}.", refer_to("front", "paths", "extra"))
    assert OUTLINE.resolve(text) == "See (Tables 1, 2 and A1)."
