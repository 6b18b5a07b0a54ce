"""What every result object can do: print, show in a notebook, be exported and be stored."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import IO, Any, ClassVar, TypeAlias, overload

import pandas as pd

from .._fit.indexes import with_own_labels
from .._optional import require
from .._storage.stored import Stored
from .._version import VERSION
from .diagram.canvas import PngCanvas, SvgCanvas
from .document import Document, methods_paragraph
from .excel import write_workbook
from .html import as_fragment, as_page
from .latex import as_latex
from .text import as_text

File: TypeAlias = str | PathLike[str]


class Result(Stored):
    """A dataclass of tables that lays itself out as a `Document`."""

    _public_module = "skopls.results"
    _version = "0.4.0 or earlier"  # That which computed it. Early results did not record theirs.
    _named_columns: ClassVar[Mapping[str, str]] = {}  # By table, as in `Section.named`.

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            vars(self)[name] = _unshared(value)
        vars(self)["_version"] = VERSION

    @overload
    def to_html(self, path: None = None, *, diagram: bool = True) -> str: ...
    @overload
    def to_html(self, path: File, *, diagram: bool = True) -> None: ...
    def to_html(self, path: File | None = None, *, diagram: bool = True) -> str | None:
        """Write one self-contained page with the contents, the notes and the tables.

        Parameters
        ----------
        path : str or path-like, optional
            The file to write, in UTF-8.
        diagram : bool, default=True
            Whether to draw the path diagram and the plots, where there are any (extra ``plot``).

        Returns
        -------
        str or None
            The page, unless ``path`` is given.
        """
        document, draw = self._illustrated(diagram)
        return _deliver(as_page(document, draw(SvgCanvas).svg() if draw else ""), path)

    @overload
    def to_latex(self, path: None = None) -> str: ...
    @overload
    def to_latex(self, path: File) -> None: ...
    def to_latex(self, path: File | None = None) -> str | None:
        """Write the tables and notes for a document that loads ``booktabs`` and ``longtable``.

        Parameters
        ----------
        path : str or path-like, optional
            The file to write, in UTF-8.

        Returns
        -------
        str or None
            The LaTeX, unless ``path`` is given.
        """
        return _deliver(as_latex(self._exported()._report()), path)

    def to_excel(self, path: File | IO[bytes]) -> None:
        """Write a workbook: the settings and notes, the report, and each table unrounded.

        This needs the extra ``report``.

        Parameters
        ----------
        path : str, path-like or binary file
            The ``.xlsx`` file to write.
        """
        exported = self._exported()
        write_workbook(exported._report(), exported._tables(), path)

    def to_docx(self, path: File | IO[bytes], *, diagram: bool = True) -> None:
        """Write a Word document: the methods, the diagram, tables in APA's manner, and the notes.

        This needs the extra ``report``.

        Parameters
        ----------
        path : str, path-like or binary file
            The ``.docx`` file to write.
        diagram : bool, default=True
            Whether to draw the path diagram and the plots, where there are any.

        Examples
        --------
        >>> import io
        >>> from skopls import PLSPathModel, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> model = PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
        >>> model.summary().to_docx(io.BytesIO(), diagram=False)
        """
        require("docx", "report")
        from .word.document import DIAGRAM_WIDTH, write_document  # It imports python-docx.

        document, draw = self._illustrated(diagram)
        write_document(document, draw(PngCanvas, page=DIAGRAM_WIDTH).png() if draw else None, path)

    def _illustrated(self, pictures: bool) -> tuple[Document, Callable[..., Any] | None]:
        """Return what is exported and its `_diagram`, or else the former without its plots."""
        exported = self._exported()
        if pictures:
            return exported._report(), exported._diagram()
        return replace(exported._report(), plots=()), None

    def __repr__(self) -> str:
        return as_text(self._document())

    def _repr_html_(self) -> str:
        return as_fragment(replace(self._document(), plots=()))

    def _document(self) -> Document:
        """Return what is printed."""
        raise NotImplementedError

    def _exported(self) -> "Result":
        """Return the result whose report, diagram and tables are exported."""
        return self

    def _report(self) -> Document:
        """Return what is exported."""
        methods = methods_paragraph(self._methods(), self._version)
        return replace(self._whole(), methods=methods, version=self._version)

    def _whole(self) -> Document:
        """Return all its tables, where that is more than it prints."""
        return self._document()

    def _methods(self) -> list[str]:
        """Return its sentences for a methods section."""
        raise NotImplementedError

    def _finding(self) -> str:
        """Return its sentence for a report's first page, if it has one."""
        return next(iter(self._chapter().findings), "")

    def _levels(self) -> dict[Hashable, list[Any]]:
        """Return the levels that it shows, by their column."""
        return {}

    def _chapter(self) -> Document:
        """Return what it adds to the report on a model."""
        return self._whole()

    def _diagram(self) -> Callable[..., Any] | None:
        """Return a function that draws the diagram on a kind of canvas, if there is a diagram."""
        return None

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the public tables by name."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {name: value for name, value in public.items() if isinstance(value, pd.DataFrame)}


def _unshared(value: Any) -> Any:
    """Give a table, or each in a dict, labels of its own."""
    if isinstance(value, dict):
        return {name: _unshared(entry) for name, entry in value.items()}
    return with_own_labels(value) if isinstance(value, pd.DataFrame) else value


def _deliver(text: str, path: File | None) -> str | None:
    if path is None:
        return text
    Path(path).write_text(text, encoding="utf-8")
    return None
