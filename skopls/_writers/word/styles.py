"""The page and the styles of a Word report, through which an author can restyle all of it."""

from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt

TABLE_FONT = 9  # In points, as all lengths here.
TEXT_WIDTH = 450  # Within margins of an inch, on Letter and on A4.
TURNED_WIDTH = 648  # The same for a turned page, and so the height of an upright page's text.
TABLE_TEXT = "Table Text"
TABLE_NOTE = "Table Note"
# Each style's font size, and the space before and after it.
_STYLES = {
    "Normal": (11, 0, 8),
    "Title": (16, 0, 8),
    "Heading 1": (13, 18, 2),
    "Caption": (11, 14, 6),
    "List Bullet": (11, 0, 4),
    TABLE_TEXT: (TABLE_FONT, 1.5, 1.5),
    TABLE_NOTE: (TABLE_FONT, 4, 4),
}


def new_file(title: str) -> Any:
    """Return an empty document in Times, with page numbers and no author."""
    file = docx.Document()
    about = file.core_properties
    about.title = title
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    _set_styles(file.styles)
    (page,) = file.sections
    page.left_margin = page.right_margin = Inches(1)
    (header,) = page.header.paragraphs
    header.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    add_field(header, "PAGE", "1")
    return file


def _set_styles(styles: Any) -> None:
    for name in (TABLE_TEXT, TABLE_NOTE):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, (size, before, after) in _STYLES.items():
        style = styles[name]
        # The template's colours, theme fonts and rules go.
        for setting in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            setting.getparent().remove(setting)
        style.font.size = Pt(size)
        # Hebrew and Arabic have a size of their own, in half points.
        style.element.rPr.append(element("szCs", val=str(2 * size)))
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
    styles["Normal"].font.name = "Times New Roman"
    styles["Title"].font.bold = styles["Heading 1"].font.bold = True
    styles["Caption"].paragraph_format.keep_with_next = True
    for name in ("Caption", TABLE_NOTE):
        styles[name].paragraph_format.keep_together = True
    for name in (TABLE_TEXT, TABLE_NOTE):
        styles[name].paragraph_format.line_spacing = 1


def element(tag: str, **attributes: str) -> Any:
    """Create an XML element in Word's namespace, for settings that python-docx lacks."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Append to a paragraph a Word field, such as a page number or a cross-reference.

    ``instruction`` is the field's code, and ``shown`` its text until Word updates it.
    """
    code = element("instrText")
    code.text = instruction
    start, definition, separator, value, end = (paragraph.add_run() for _ in range(5))
    start.element.append(element("fldChar", fldCharType="begin"))
    definition.element.append(code)
    separator.element.append(element("fldChar", fldCharType="separate"))
    value.text = shown
    end.element.append(element("fldChar", fldCharType="end"))
