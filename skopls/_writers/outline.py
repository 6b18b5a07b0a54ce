"""The order and the numbering of a document's tables and figures, which all formats share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import ClassVar, NamedTuple, Self

from .._messages.message import CrossReference, Message, Part, Wording, parts_of
from .cells import Cells, tables_of
from .document import APPENDIX_TITLE, Document, Plot, Section
from .pictures import Picture


class Number(NamedTuple):
    """The number of a table or figure. Its ``str`` is "3", or "A1" in the appendix."""

    prefix: str
    position: int

    def __str__(self) -> str:
        return f"{self.prefix}{self.position}"


@dataclass(frozen=True)
class NumberedTable:
    """A formatted table with its number."""

    kind: ClassVar[str] = "Table"
    number: Number
    cells: Cells

    @property
    def source(self) -> Section:
        """The section that the table shows, with its title, key and chapter."""
        return self.cells.section


@dataclass(frozen=True)
class NumberedFigure:
    """A picture with its number."""

    kind: ClassVar[str] = "Figure"
    number: Number
    picture: Picture

    @property
    def source(self) -> Plot:
        """The plot that the figure shows, with its title, key and chapter."""
        return self.picture.plot


Numbered = NumberedTable | NumberedFigure


def anchor_of(item: Numbered) -> str:
    """Return the identifier that links to a table or figure, such as "table-3"."""
    return f"{item.kind.lower()}-{item.number}"


class Span(NamedTuple):
    """A run of text in one style. If ``target`` is set, the text is that item's number."""

    text: str
    italic: bool = False
    target: Numbered | None = None


@dataclass(frozen=True)
class Chapter:
    """A heading with its paragraphs, then its tables, then its figures."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[NumberedTable] = field(default_factory=list)
    figures: list[NumberedFigure] = field(default_factory=list)


@dataclass(frozen=True)
class Outline:
    """A document's content in reading order: the first page, the chapters and the appendix."""

    document: Document
    front: Chapter
    chapters: list[Chapter]
    appendix: Chapter

    @property
    def parts(self) -> list[Chapter]:
        """The first page, the chapters and the appendix as one list."""
        return [self.front, *self.chapters, self.appendix]

    @property
    def tables(self) -> list[NumberedTable]:
        """All tables, in the order of their numbers."""
        return [table for part in self.parts for table in part.tables]

    @property
    def figures(self) -> list[NumberedFigure]:
        """All figures, in the order of their numbers."""
        return [figure for part in self.parts for figure in part.figures]

    def without_figures(self) -> Self:
        """Return the outline for a format that has no pictures."""
        front, *chapters, appendix = (replace(part, figures=[]) for part in self.parts)
        chapters = [chapter for chapter in chapters if chapter.paragraphs or chapter.tables]
        return replace(self, front=front, chapters=chapters, appendix=appendix)

    def spans(self, text: str, chapter: str = "") -> list[Span]:
        """Split a text into styled runs, with its cross-references replaced by numbers.

        A key is looked up in ``chapter`` first, since two analyses of one kind use the same keys.
        """
        spans: list[Span] = []
        for style, parts in groupby(parts_of(text), _style_of):
            if style == "reference":
                spans += _bracket(self._find(_cited_keys(Message(*parts)), chapter))
            else:
                spans.append(Span(Message(*parts), italic=style == "italic"))
        return spans

    def resolve(self, text: str, chapter: str = "") -> str:
        """Return a text with its cross-references written out, as in " (Table 1 and Figure 2)"."""
        return Message(*(span.text for span in self.spans(text, chapter)))

    def _find(self, keys: Iterable[str], chapter: str) -> list[Numbered]:
        """Return the tables and figures with these keys, leaving out those that do not exist."""
        items: list[Numbered] = [*self.tables, *self.figures]
        return [items[k] for k in _look_up(keys, chapter, [item.source for item in items])]


def _look_up(keys: Iterable[str], chapter: str, sources: Sequence[Section | Plot]) -> list[int]:
    """Return the positions in ``sources`` of the tables and plots with these keys, each once.

    A key gives all its matches in ``chapter``, or else its first match anywhere. An unknown key
    gives none.
    """
    positions = []
    for key in keys:
        matches = [k for k, source in enumerate(sources) if source.key == key]
        positions += [k for k in matches if sources[k].chapter == chapter] or matches[:1]
    return list(dict.fromkeys(positions))


def _cited_keys(text: str) -> list[str]:
    references = (part for part in parts_of(text) if isinstance(part, CrossReference))
    return [key for reference in references for key in reference.keys]


def _style_of(part: Part) -> str:
    if isinstance(part, CrossReference):
        return "reference"
    return "italic" if isinstance(part, Wording) and part.italic else "plain"


def _bracket(targets: list[Numbered]) -> Iterator[Span]:
    """Yield the runs of " (Table 1 and Figure 1)" or " (Tables 1, 2 and 3)", if there are any."""
    is_list = len(targets) > 2 and len({target.kind for target in targets}) == 1
    for position, target in enumerate(targets):
        if position == 0:
            yield Span(f" ({target.kind}{'s' if is_list else ''} ")
        else:
            separator = " and " if target is targets[-1] else ", "
            yield Span(separator if is_list else f"{separator}{target.kind} ")
        yield Span(str(target.number), target=target)
    if targets:
        yield Span(")")


def outline(document: Document) -> Outline:
    """Return a document's `Outline`, with its tables formatted and its tables and figures numbered.

    Each goes to the first page, its chapter or the appendix, and is numbered in that order. The
    appendix has its own numbers A1, A2, ..., in the order in which the text first cites its items.
    """
    tables = tables_of(document)
    sources: list[Section | Plot] = [*(cells.section for cells in tables), *document.plots]
    titles = [source.chapter for source in sources if source.placement == "main"]
    with_text = [title for title, paragraphs in document.leads.items() if paragraphs]
    if set(titles) <= set(document.leads):
        titles = [title for title in document.leads if title in titles or title in with_text]

    front = Chapter("")
    chapters = {
        title: Chapter(title, list(document.leads.get(title, ()))) for title in titles + with_text
    }
    appendix = Chapter(APPENDIX_TITLE)

    def part_of(source: Section | Plot) -> Chapter:
        if source.placement == "main":
            return chapters[source.chapter]
        return front if source.placement == "front" else appendix

    # Journals number an appendix in the order of its first citations.
    texts = [("", text) for text in (*document.findings, document.methods)]
    texts += [(title, text) for title, part in chapters.items() for text in part.paragraphs]
    cited = [k for title, text in texts for k in _look_up(_cited_keys(text), title, sources)]
    first_citation = {id(sources[k]): cited.index(k) for k in cited}

    def rank(source: Section | Plot) -> int:
        return first_citation.get(id(source), len(cited)) if part_of(source) is appendix else 0

    tables.sort(key=lambda cells: rank(cells.section))
    all_plots = sorted(document.plots, key=rank)
    for prefix, parts in (("", [front, *chapters.values()]), ("A", [appendix])):
        in_order = [cells for part in parts for cells in tables if part_of(cells.section) is part]
        for number, cells in enumerate(in_order, start=1):
            part_of(cells.section).tables.append(NumberedTable(Number(prefix, number), cells))
        plots = [plot for part in parts for plot in all_plots if part_of(plot) is part]
        for number, plot in enumerate(plots, start=1):
            picture = Picture(plot, document.font)
            part_of(plot).figures.append(NumberedFigure(Number(prefix, number), picture))
    return Outline(document, front, list(chapters.values()), appendix)
