"""The summary of an exploratory factor analysis."""

from dataclasses import dataclass
from itertools import compress
from typing import ClassVar

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .._core.factor_analysis.criteria import candidates, parallel_eigenvalues, sampling_adequacy
from .._fit.factors import RULE, FactorFit
from .._fit.indexes import labels
from .._messages.lists import names_of
from .._messages.message import joined, say, to_act_on
from .._messages.references import cite
from .._writers.document import Document, Section
from .._writers.result import Result
from .._writers.verdicts import p_clause
from .summary import describe_sample

_LEAST_KMO = 0.5  # Kaiser's "unacceptable" lies below.
_SAME_FACTOR = 0.85  # A correlation from which two factors are hardly distinct, as for HTMT.
_FURTHER_EIGENVALUES = 5  # Those that are printed after the last factor's.
_ROTATIONS = {
    "oblimin": say("rotated by direct oblimin ({})", cite("jennrich1966")),
    "varimax": say("rotated by varimax ({})", cite("kaiser1958")),
}


@dataclass(frozen=True, repr=False, eq=False)
class FactorSummary(Result):
    """What ``OrdinalFactorAnalysis.summary`` returns.

    Attributes
    ----------
    loadings : DataFrame
        By indicator and factor. Under oblimin they are the pattern.
    factor_correlation : DataFrame
        The factors' correlations.
    eigenvalues : DataFrame
        By ``number``: each ``eigenvalue`` of the items' correlations, and as ``parallel`` the 95th
        percentile of that of unrelated items.
    criteria : DataFrame
        By ``n_factors``: the ``n_blocks`` that they give, those blocks' ``discrepancy``, and the
        ``criterion``, whose least value ``"auto"`` takes. It is NaN where a block has one item.
    kmo : float
        Kaiser, Meyer and Olkin's measure of sampling adequacy; NaN for a singular matrix.
    item_kmo : Series
        The same for each item.
    bartlett : Series
        ``chi2``, ``df`` and ``p_value`` of the test that no items correlate. It is on Pearson
        correlations, for which its chi-square holds.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import OrdinalFactorAnalysis
    >>> from skopls.datasets import load_mobile_phone
    >>> summary = OrdinalFactorAnalysis(2).fit(load_mobile_phone().data).summary()
    >>> summary.kmo > 0.9
    True
    """

    loadings: pd.DataFrame
    factor_correlation: pd.DataFrame
    eigenvalues: pd.DataFrame
    criteria: pd.DataFrame
    kmo: float
    item_kmo: pd.Series
    bartlett: pd.Series
    notes: list[str]
    _fit: FactorFit

    _named_columns: ClassVar = {"loadings": "others", "factor_correlation": "others"}

    def _methods(self) -> list[str]:
        fit = self._fit
        steps = say("Factors were extracted by least squares ({})", cite("harman1966"))
        if fit.settings.rotation and len(fit.factors) > 1:
            steps += " and " + _ROTATIONS[fit.settings.rotation]
        number = "was set beforehand"
        if fit.settings.n_factors == RULE:
            number = "was the one whose blocks of items had the least penalized discrepancy"
        return [
            f"An exploratory factor analysis used {self._kind} correlations.",
            say("{}, and their number {}.", steps, number),
            say(
                "The items' suitability was judged by the KMO measure ({}) and by the test of "
                "sphericity of {} on Pearson correlations.",
                cite("kaiser1974"),
                cite("bartlett1950", in_text=True),
            ),
        ]

    @property
    def _kind(self) -> str:
        return self._fit.observed.correlation_kind(self._fit.method)

    def _findings(self) -> list[str]:
        n_factors = len(self._fit.factors)
        share = self._fit.solution.communality.mean()
        factors = "one factor" if n_factors == 1 else f"{n_factors} factors"
        sentences = [f"In the factor analysis, {factors} explained {share:.1%} of the variance."]
        if not n_factors:
            sentences = ["No common factor was found."]
        if not np.isnan(self.kmo):
            sentences.append(f"The KMO measure was {self.kmo:.3f}.")
        chi2, df, p_value = self.bartlett
        if not np.isnan(chi2):
            sentences.append(
                f"Bartlett's test gave χ²({df:.0f}) = {chi2:,.1f}, {p_clause(p_value)}."
            )
        return [joined(sentences)]

    def _document(self) -> Document:
        fit = self._fit
        own = {"Communality": fit.solution.communality, "KMO": self.item_kmo.to_numpy()}
        loadings = self.loadings.assign(**own).iloc[by_factor(fit)]
        is_oblique = fit.settings.rotation == "oblimin" and len(fit.factors) > 1
        below = np.tri(len(fit.factors), k=-1, dtype=bool) & is_oblique
        sections = [
            Section("Loadings", loadings, named="others"),
            Section("Factor correlations", self.factor_correlation.where(below), named="others"),
            Section(
                "Eigenvalues",
                self.eigenvalues.iloc[: len(fit.factors) + _FURTHER_EIGENVALUES],
                footnote=say(
                    "Parallel is the 95th percentile for unrelated items ({}).", cite("horn1965")
                ),
            ),
            Section(
                "Number of factors",
                self.criteria.rename_axis("factors"),
                footnote="A lower criterion is better. It is empty where a block has one item.",
                headings={"n_blocks": "Blocks"},
                decimals={"criterion": 1},
            ),
        ]
        subtitle = f"{describe_sample(fit)}; {len(fit.items)} items; {self._kind} correlations."
        return Document("Factor analysis", subtitle, sections, self.notes, self._findings())


def by_factor(fit: FactorFit) -> Ints:
    """Order the items by their strongest factor, and within it by their loading."""
    largest = np.abs(fit.solution.loadings).max(axis=1, initial=0.0)
    return np.lexsort((-largest, fit.solution.strongest()))


def factor_frames(fit: FactorFit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the loadings and the factors' correlations, with their names."""
    solution = fit.solution
    return (
        pd.DataFrame(solution.loadings, labels(fit.items, "indicator"), fit.factors, copy=True),
        pd.DataFrame(solution.correlation, labels(fit.factors, "factor"), fit.factors, copy=True),
    )


def summarize_factors(fit: FactorFit) -> FactorSummary:
    """Assess the items and the number of factors."""
    is_chosen = fit.settings.n_factors == RULE
    tried = candidates(fit.matrix, fit.n_per_pair, 0 if is_chosen else len(fit.factors))
    observed = fit.observed
    eigenvalues = {
        "eigenvalue": np.linalg.eigvalsh(fit.matrix)[::-1],
        "parallel": parallel_eigenvalues(
            observed.margins, observed.codebook.sizes, fit.n_per_pair, fit.method
        ),
    }
    kmo, item_kmo = sampling_adequacy(fit.matrix)
    warnings = to_act_on(fit.convergence_warnings + fit.warnings)
    return FactorSummary(
        *factor_frames(fit),
        eigenvalues=pd.DataFrame(eigenvalues, pd.RangeIndex(1, len(item_kmo) + 1, name="number")),
        criteria=pd.DataFrame(tried).set_index("n_factors"),
        kmo=kmo,
        item_kmo=pd.Series(item_kmo, labels(fit.items, "indicator"), name="kmo"),
        bartlett=pd.Series(fit.bartlett, ["chi2", "df", "p_value"], name="bartlett"),
        notes=warnings + _on_adequacy(fit, kmo) + (_on_blocks(fit) if fit.factors else []),
        _fit=fit,
    )


def _on_adequacy(fit: FactorFit, kmo: float) -> list[str]:
    notes = []
    if np.isnan(kmo):
        notes.append("The correlations have no inverse, so there is no KMO measure.")
    elif kmo < _LEAST_KMO:
        notes.append(f"The KMO measure is under {_LEAST_KMO}, so the factors may well be chance.")
    if np.isnan(fit.bartlett[0]):
        notes.append("The Pearson correlations have no inverse, so there is no Bartlett's test.")
    return notes


def _on_blocks(fit: FactorFit) -> list[str]:
    least = fit.settings.min_loading
    n_reached = (np.abs(fit.solution.loadings) >= least).sum(axis=1)
    notes = []
    if names := names_of(compress(fit.items, n_reached == 0), 30):
        notes.append(say("No block has {}, whose loadings stay under {:g}.", names, least))
    if names := names_of(compress(fit.items, n_reached > 1), 30):
        text = (
            "Loadings reach {:g} on several factors for {}. Each is in the block of its strongest."
        )
        notes.append(say(text, least, names))
    if thin := [name for name in fit.factors if len(fit.blocks.get(name, [])) < 2]:
        notes.append(f"Fewer than two items belong to {', '.join(thin)}. Try fewer factors.")
    for first, second in np.argwhere(np.triu(np.abs(fit.solution.correlation) > _SAME_FACTOR, 1)):
        pair = f"{fit.factors[first]} and {fit.factors[second]}"
        notes.append(f"{pair} correlate over {_SAME_FACTOR}, and may be one factor.")
    advice = (
        "Blocks that were found on these rows fit them better than they will fit others. Test them "
        "on other rows, such as a half that was held out."
    )
    return [*to_act_on(notes), advice]
