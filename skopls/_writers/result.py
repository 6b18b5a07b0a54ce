"""The base class of all results, which can be printed, exported and pickled."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, ClassVar, overload

import pandas as pd

from .._fit.indexes import with_own_labels
from .._messages.findings import Chapter, Finding
from .._storage.stored import Stored
from .._version import VERSION
from .document import Document, methods_paragraph
from .export import Export, File
from .html import as_fragment
from .outline import Outline, outline
from .text import as_text


class Result(Stored):
    """Base class of the results: a dataclass of tables that can describe itself as a `Document`."""

    _public_module = "skopls.results"
    _version = "0.4.0 or earlier"  # The version that computed it, which early ones did not record.
    _named_columns: ClassVar[Mapping[str, str]] = {}  # By table, as in `Section.named`.
    # The chapter of a report that takes this result's paragraph. None gives it a chapter apart.
    _joins: ClassVar[Chapter | None] = None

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
        return _deliver(Export(self, pictures=diagram).html(), path)

    @overload
    def to_latex(self, path: None = None) -> str: ...
    @overload
    def to_latex(self, path: File, *, diagram: bool = False) -> None: ...
    def to_latex(self, path: File | None = None, *, diagram: bool = False) -> str | None:
        """Write the text and the tables for a document that loads ``booktabs`` and ``longtable``.

        Parameters
        ----------
        path : str or path-like, optional
            The file to write, in UTF-8.
        diagram : bool, default=False
            Whether to include the path diagram and the plots, for which the document must also
            load ``graphicx``. They are saved beside ``path``: ``report.tex`` gets
            ``report-figure-1.png``, and so on.

        Returns
        -------
        str or None
            The LaTeX, unless ``path`` is given.
        """
        export = Export(self, pictures=diagram)
        if not diagram:
            return _deliver(export.latex(), path)
        if path is None:
            raise ValueError("The figures are saved beside the LaTeX file, so give its path too.")
        export.write_latex(path)
        return None

    def to_excel(self, path: File | IO[bytes]) -> None:
        """Write a workbook: the settings and notes, the report, and each table unrounded.

        This needs the extra ``report``.

        Parameters
        ----------
        path : str, path-like or binary file
            The ``.xlsx`` file to write.
        """
        Export(self, pictures=False).write_xlsx(path)

    def to_docx(self, path: File | IO[bytes], *, diagram: bool = True) -> None:
        """Write a Word document: the text, the figures, tables in APA style, and the notes.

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
        Export(self, pictures=diagram).write_docx(path)

    def __repr__(self) -> str:
        return as_text(self._printed())

    def _repr_html_(self) -> str:
        return as_fragment(self._printed())

    def _printed(self) -> Outline:
        """Return the outline that ``repr`` and notebooks show, which has no figures."""
        return outline(self._document()).without_figures()

    def _document(self) -> Document:
        """Return the document that is printed, which may leave out the longer tables."""
        raise NotImplementedError

    def _exported(self) -> "Result":
        """Return the result whose report, diagram and tables are exported; by default this one."""
        return self

    def _report(self) -> Document:
        """Return the document that is exported: all tables, the methods and the references."""
        methods = methods_paragraph(self._methods(), self._version)
        return replace(self._whole(), methods=methods, version=self._version)

    def _whole(self) -> Document:
        """Return the document with all tables, including those that printing leaves out."""
        return self._document()

    def _methods(self) -> list[str]:
        """Return the sentences that describe this analysis in a methods section."""
        raise NotImplementedError

    def _paragraph(self) -> list[Finding]:
        """Return the findings that this result's paragraph in a report states."""
        return []

    def _levels(self) -> dict[Hashable, list[Any]]:
        """Return the levels of the grouping columns that the tables show, by column name."""
        return {}

    def _chapter(self) -> Document:
        """Return the chapter that this result adds to a report."""
        return self._whole()

    def _diagram(self) -> Callable[..., Any] | None:
        """Return a function that draws the path diagram on an Axes, or None if there is none."""
        return None

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the public tables by name."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {name: value for name, value in public.items() if isinstance(value, pd.DataFrame)}


def _unshared(value: Any) -> Any:
    """Return a DataFrame with its own copy of its labels, so that no two tables share an index.

    A dict's values are treated in the same way, and anything else is returned unchanged.
    """
    if isinstance(value, dict):
        return {name: _unshared(entry) for name, entry in value.items()}
    return with_own_labels(value) if isinstance(value, pd.DataFrame) else value


def _deliver(text: str, path: File | None) -> str | None:
    """Write the text to ``path``, or return it if there is no path."""
    if path is None:
        return text
    Path(path).expanduser().write_text(text, encoding="utf-8")
    return None
