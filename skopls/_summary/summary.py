"""The summary of a fitted path model."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._fit.factors import FactorFit
from .._fit.fit import Fit
from .._fit.levels import Levels
from .._messages.findings import Finding
from .._messages.lists import counted, in_words, was_or_were
from .._messages.message import name_of, say
from .._writers.cells import format_number
from .._writers.diagram.drawing import Tests, draw_diagram
from .._writers.document import Document, methods_paragraph
from .._writers.result import Result
from .._writers.verdicts import as_printed
from .assessment import assess
from .layout import Tables, lay_out
from .methods import write_methods
from .notes import write_notes

_MATRICES = ("htmt", "htmt_plus", "htmt2", "fornell_larcker", "cross_loadings", "residuals")


@dataclass(frozen=True, repr=False, eq=False)
class Summary(Result):
    """The assessment of a fitted path model, as its ``summary()`` returns it.

    Attributes
    ----------
    paths : DataFrame
        ``estimate``, ``f2``, ``vif`` and ``ols_p_value`` by source and target. After a bootstrap,
        also ``std_error``, ``ci_lower``, ``ci_upper``, ``p_value``, ``t`` and
        ``interval_p_value``, which is the p-value that is printed.
    items : DataFrame
        How each indicator was read: ``read_as``, ``n``, ``n_missing``, the ``lowest`` and
        ``highest`` answer given, ``mean``, ``std``, ``skew``, and the shares in the scale's end
        categories, ``floor`` and ``ceiling``.
    outer : DataFrame
        ``weight``, ``loading`` and ``vif`` by latent and indicator.
    latents : DataFrame
        ``r2``, ``r2_adjusted`` and ``bic`` of the endogenous latent variables (constructs).
    reliability : DataFrame
        ``alpha``, ``rho_c``, ``rho_a``, ``omega``, ``green_yang``, ``ave`` and ``cronbach_alpha``
        by latent. ``alpha`` comes from the fit's correlations, so it is the standardized alpha, or
        with polychorics the ordinal one. ``cronbach_alpha`` comes from the covariances of the
        answers as numbers, and is printed only for blocks whose items share an ordinal scale.
    htmt, htmt_plus, htmt2, fornell_larcker, cross_loadings : DataFrame
        Discriminant validity. ``htmt_plus`` averages absolute correlations, as SmartPLS does.
    collinearity : DataFrame
        The full collinearity ``vif`` of each latent, regressed on all the others.
    effects : DataFrame
        ``direct``, ``indirect`` and ``total`` by source and target.
    level_effects : DataFrame
        For each column of groups, by ``source``, ``level``, ``target`` and ``effect`` (direct,
        indirect or total): the ``estimate`` of the level's difference from the first, in standard
        deviations of the target. After a bootstrap, also that table's columns.
    fit : DataFrame
        ``srmr``, ``d_uls``, ``d_g`` and ``nfi`` of the saturated and the estimated model.
    fit_as_factors : DataFrame
        Those and ``chi2``, with every Mode A block read as a common factor, as SmartPLS does.
    residuals : DataFrame
        The items' correlations, less those that the saturated model implies.
    error_correlations : DataFrame
        The ``estimate`` for each pair in ``correlated_errors``, by its ``first`` and ``second``.
    if_deleted : DataFrame
        ``alpha``, ``rho_c`` and ``ave`` of each reflective block without one indicator, by latent
        and indicator. They are empty for a block of two, or of over 60.
    notes : list of str
        The fit's warnings, remarks on how the data were read, and the cut-offs that were missed.
    n_samples : int or float
        The number of respondents, or under survey weights the effective sample size.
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
    htmt_plus: pd.DataFrame
    htmt2: pd.DataFrame
    fornell_larcker: pd.DataFrame
    cross_loadings: pd.DataFrame
    collinearity: pd.DataFrame
    effects: pd.DataFrame
    fit: pd.DataFrame
    fit_as_factors: pd.DataFrame
    level_effects: pd.DataFrame
    error_correlations: pd.DataFrame
    residuals: pd.DataFrame
    if_deleted: pd.DataFrame
    notes: list[str]
    n_samples: float
    _title: str
    _subtitle: str
    _fit: Fit
    intervals: dict[str, pd.DataFrame] = field(default_factory=dict)
    _sentences: list[str] = field(default_factory=list)  # The sentences of the methods paragraph.
    _level: float | None = None  # The confidence level of the intervals.
    _one_sided: bool = False
    _p_floors: tuple[float, ...] = ()  # The smallest p-values that the bootstrap's draws allow.
    _n_clusters: int | None = None  # The number of clusters, if the bootstrap drew clusters.

    _named_columns: ClassVar = dict.fromkeys(_MATRICES, "names")

    @property
    def methods(self) -> str:
        """A paragraph on the data and the estimator, to adapt for a paper."""
        return methods_paragraph(self._methods(), self._version)

    def _methods(self) -> list[str]:
        return self._sentences

    def _document(self) -> Document:
        plain, intervals = (
            {name: self._as_printed(table) for name, table in part.items()}
            for part in (super()._tables(), self.intervals)
        )
        tables = Tables(plain, intervals, self._level, self._one_sided)
        sections = lay_out(self._fit, tables)
        return Document(
            self._title,
            self._subtitle,
            sections,
            self.notes,
            level=self._level,
            p_floors=self._p_floors,
        )

    def _paragraph(self) -> list[Finding]:
        """Return what a report says of a further model, whose summary follows the main one."""
        r2 = self.latents["r2"].dropna()
        if r2.empty:
            return []
        lowest, highest = map(format_number, self.paths["estimate"].agg(["min", "max"]))
        span = lowest if lowest == highest else say("from {} to {}", lowest, highest)
        shares = in_words(say("{} for {}", format_number(v), name_of(k)) for k, v in r2.items())
        subject = f"The coefficient{'s' * (len(self.paths) > 1)} of this model"
        return [
            Finding(say("{} {} {}", subject, was_or_were(len(self.paths)), span), "paths"),
            Finding(say("It explained an R² of {}", shares), "r2"),
        ]

    def _as_printed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a bootstrap table with p-values that agree with its intervals.

        Any other table is returned as it is.
        """
        if self._level is None or not {"ci_lower", "std_error", "p_value"} <= set(table.columns):
            return table
        return as_printed(table, self._level)

    def _levels(self) -> dict[Hashable, list[Any]]:
        fit = self._fit
        columns = np.flatnonzero(fit.structure.nominal).tolist()
        return {fit.latents[column]: Levels(fit).names(column) for column in columns}

    def _complete(self, version: int) -> None:
        """Compute the tables that a summary stored by an earlier release lacks, and set them."""
        vars(self).update(assess(self._fit) | vars(self))

    def _subject(self) -> Fit:
        """Return the fit that this summary describes."""
        return self._fit

    def _diagram(self) -> Callable[..., Any]:
        tests = None if self._level is None else Tests.of(self.paths, self._level, self._p_floors)
        return partial(draw_diagram, fit=self._fit, tests=tests, indicators=False)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | {f"bootstrap_{k}": table for k, table in self.intervals.items()}


def summarize(fit: Fit) -> Summary:
    """Return the summary of a fit: its assessment tables, notes and methods text."""
    tables: dict[str, Any] = assess(fit)
    return Summary(
        **tables,
        notes=write_notes(fit, tables),
        n_samples=fit.n_samples,
        _title=name_estimator(fit),
        _subtitle=_subtitle(fit),
        _fit=fit,
        _sentences=write_methods(fit),
    )


def name_estimator(fit: Fit) -> str:
    """Return the name of the estimator that the fit used, such as "Ordinal PLS (OPLS)"."""
    if fit.is_corrected and fit.plan.correction == "stable":
        return "Stable consistent ordinal PLS" if fit.is_ordinal else "Stable consistent PLS"
    if fit.is_ordinal:
        return "Consistent ordinal PLS (OrdPLSc)" if fit.is_corrected else "Ordinal PLS (OPLS)"
    return "Consistent PLS (PLSc)" if fit.is_corrected else "PLS"


def describe_sample(fit: Fit | FactorFit) -> str:
    """Return a phrase on the sample's size and weighting, such as "n = 250, unweighted"."""
    n = fit.n_samples
    size = f"effective n = {n:.1f}" if isinstance(n, float) else f"n = {n}"
    size += {None: "", True: ", weighted", False: ", unweighted"}[fit.weighted]
    kept = fit.observed and fit.observed.attentive_share
    return f"{size}, {1 - kept:.1%} of the weight set aside" if kept else size


def _subtitle(fit: Fit) -> str:
    n_columns = len(fit.items) - (fit.structure.sizes[fit.structure.multilevel] - 1).sum()
    n_observed = fit.is_observed.sum()
    observed = f" and {n_observed} observed" if n_observed else ""
    latents = counted(len(fit.latents) - n_observed, "latent variable")
    matrix = "correlations" if fit.plan.standardize else "covariances"
    return (
        f"{describe_sample(fit)}; {latents}{observed}; "
        f"{counted(n_columns, 'indicator')}; {fit.correlation_kind} {matrix}; "
        f"{fit.plan.iteration.scheme} scheme."
    )
