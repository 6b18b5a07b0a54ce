"""The summary of a fitted path model."""

from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias, overload

import pandas as pd

from .._fit.value import Fit
from .._report.diagram.drawing import draw_diagram
from .._report.diagram.svg import SvgPen
from .._report.document import Document, Section
from .._report.excel import write_workbook
from .._report.html import as_page
from .._report.latex import as_latex
from .._report.result import Result
from .assessment import assess
from .notes import write_notes

File: TypeAlias = str | PathLike[str]
_TITLES = {
    "paths": "Paths",
    "latents": "Explained variance",
    "items": "Items",
    "outer": "Weights and loadings",
    "reliability": "Reliability",
    "htmt": "HTMT",
    "htmt2": "HTMT2",
    "fornell_larcker": "Fornell-Larcker (root AVE on the diagonal)",
    "cross_loadings": "Cross-loadings",
    "effects": "Effects",
    "fit": "Model fit",
}
_SYMMETRIC = ("htmt", "htmt2", "fornell_larcker")
# Each bootstrap table's title, and the table that it follows.
INTERVALS = {
    "r2": ("Bootstrap: R2", "latents"),
    "weights": ("Bootstrap: weights", "outer"),
    "loadings": ("Bootstrap: loadings", "outer"),
    "reliability": ("Bootstrap: reliability", "reliability"),
    "htmt": ("Bootstrap: HTMT", "htmt"),
    "indirect_effects": ("Bootstrap: indirect effects", "effects"),
    "specific_indirect_effects": ("Bootstrap: specific indirect effects", "effects"),
    "total_effects": ("Bootstrap: total effects", "effects"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Summary(Result):
    """The assessment of a fitted path model, as its ``summary()`` returns it.

    Attributes
    ----------
    paths : DataFrame
        ``estimate``, ``f2``, ``vif`` and ``ols_p_value`` by source and target. After a bootstrap,
        also ``std_error``, ``ci_lower``, ``ci_upper`` and ``p_value``.
    items : DataFrame
        How each indicator was read: ``read_as``, ``n``, ``n_missing``, the ``lowest`` and
        ``highest`` answer given, ``mean``, ``std``, ``skew``, and the shares in the scale's end
        categories, ``floor`` and ``ceiling``.
    outer : DataFrame
        ``weight``, ``loading`` and ``vif`` by latent and indicator.
    latents : DataFrame
        ``r2``, ``r2_adjusted`` and ``bic`` of the endogenous latents.
    reliability : DataFrame
        ``alpha``, ``rho_c``, ``rho_a``, ``omega``, ``green_yang`` and ``ave`` by latent.
    htmt, htmt2, fornell_larcker, cross_loadings : DataFrame
        Discriminant validity.
    effects : DataFrame
        ``direct``, ``indirect`` and ``total`` by source and target.
    fit : DataFrame
        ``srmr``, ``d_uls``, ``d_g`` and ``nfi`` of the saturated and the estimated model.
    notes : list of str
        What needs attention.
    n_samples : int or float
        The n behind the tables.
    intervals : dict of DataFrame
        After a bootstrap, its other tables by name.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> model.summary().paths.columns.tolist()
    ['estimate', 'f2', 'vif', 'ols_p_value']
    """

    paths: pd.DataFrame
    items: pd.DataFrame
    outer: pd.DataFrame
    latents: pd.DataFrame
    reliability: pd.DataFrame
    htmt: pd.DataFrame
    htmt2: pd.DataFrame
    fornell_larcker: pd.DataFrame
    cross_loadings: pd.DataFrame
    effects: pd.DataFrame
    fit: pd.DataFrame
    notes: list[str]
    n_samples: float
    _title: str
    _subtitle: str
    _fit: Fit
    intervals: dict[str, pd.DataFrame] = field(default_factory=dict)

    @overload
    def to_html(self, path: None = None, *, diagram: bool = True) -> str: ...
    @overload
    def to_html(self, path: File, *, diagram: bool = True) -> None: ...
    def to_html(self, path: File | None = None, *, diagram: bool = True) -> str | None:
        """Write one self-contained page with the path diagram, the notes and the tables.

        Parameters
        ----------
        path : str or path-like, optional
            The file to write, in UTF-8.
        diagram : bool, default=True
            Whether to draw the diagram, which needs the extra ``plot``.

        Returns
        -------
        str or None
            The page, unless ``path`` is given.
        """
        p_values = self.paths.get("p_value")
        svg = draw_diagram(SvgPen, self._fit, p_values, indicators=False).svg() if diagram else ""
        return _deliver(as_page(self._document(), svg), path)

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
        return _deliver(as_latex(self._document()), path)

    def to_excel(self, path: File | IO[bytes]) -> None:
        """Write a workbook with a sheet for each table, and one for the notes.

        This needs the extra ``report``.

        Parameters
        ----------
        path : str, path-like or binary file
            The ``.xlsx`` file to write.
        """
        write_workbook(self._document(), path)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if (
            absent := {f.name for f in fields(self)} - vars(self).keys()
        ):  # Tables of later releases.
            self.__dict__.update({k: v for k, v in assess(self._fit).items() if k in absent})

    def _document(self) -> Document:
        sections = []
        for name, title in _TITLES.items():
            sections.append(Section(name, title, getattr(self, name), name in _SYMMETRIC))
            sections += [
                Section(f"bootstrap_{extra}"[:31], heading, self.intervals[extra])
                for extra, (heading, after) in INTERVALS.items()
                if after == name and extra in self.intervals
            ]
        return Document(self._title, self._subtitle, sections, self.notes)


def summarize(fit: Fit, details: str = "") -> Summary:
    """Assess a fit. The ``details`` end the line under the title."""
    tables = assess(fit)
    return Summary(
        **tables,
        notes=write_notes(fit, tables),
        n_samples=fit.n_samples,
        _title=_title(fit),
        _subtitle=f"{_subtitle(fit)} {details}".strip(),
        _fit=fit,
    )


def _title(fit: Fit) -> str:
    if fit.plan.underlying:
        return "Consistent ordinal PLS (OrdPLSc)" if fit.plan.consistent else "Ordinal PLS (OPLS)"
    return "Consistent PLS (PLSc)" if fit.plan.consistent else "PLS"


def describe_sample(fit: Fit) -> str:
    """Give the sample's size, and whether it is weighted."""
    n = fit.n_samples
    size = f"effective n = {n:.1f}" if isinstance(n, float) else f"n = {n}"
    size += {None: "", True: ", weighted", False: ", unweighted"}[fit.weighted]
    kept = fit.observed and fit.observed.attentive_share
    return f"{size}, {1 - kept:.1%} of the weight set aside" if kept else size


def _subtitle(fit: Fit) -> str:
    matrix = "correlations" if fit.plan.standardize else "covariances"
    return (
        f"{describe_sample(fit)}; {len(fit.latents)} latents; {len(fit.items)} indicators; "
        f"{fit.method} {matrix}; {fit.plan.scheme} scheme."
    )


def _deliver(text: str, path: File | None) -> str | None:
    if path is None:
        return text
    Path(path).write_text(text, encoding="utf-8")
    return None
