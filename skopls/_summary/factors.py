"""The summary of an exploratory factor analysis."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import ClassVar

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .._core.factor_analysis.criteria import candidates, parallel_eigenvalues, sampling_adequacy
from .._core.factor_analysis.solution import most_factors
from .._fit.factors import RULE, FactorFit
from .._fit.fit import Fit
from .._fit.indexes import labels
from .._messages.findings import Chapter, Finding, paragraph
from .._messages.lists import in_words, names_of
from .._messages.message import name_of, passing, say, to_act_on
from .._messages.references import cite
from .._writers.document import Document, Section
from .._writers.result import Result
from .._writers.verdicts import p_clause
from .summary import describe_sample

_LEAST_KMO = 0.5  # Kaiser's "unacceptable" lies below.
_SAME_FACTOR = 0.85  # A correlation from which two factors are hardly distinct, as for HTMT.
_FURTHER_EIGENVALUES = 5  # Those that are printed after the last factor's.
_FOUND_ON_THESE_ROWS = (
    "Blocks that were found on these rows fit them better than they will fit others. Test them on "
    "other rows, such as a half that was held out."
)
_ROTATIONS = {
    "oblimin": say("rotated by direct oblimin ({})", cite("jennrich1966")),
    "varimax": say("rotated by varimax ({})", cite("kaiser1958")),
}


@dataclass(frozen=True, repr=False, eq=False)
class FactorSummary(Result):
    """The loadings of an exploratory factor analysis, with evidence on the number of factors.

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
        correlations, for which its chi-square holds, or on the matrix of ``fit_correlation``.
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
    _joins: ClassVar = Chapter.MEASUREMENT

    def _methods(self) -> list[str]:
        fit = self._fit
        steps = say("Factors were extracted by least squares ({})", cite("harman1966"))
        if fit.settings.rotation and len(fit.factors) > 1:
            steps += " and " + _ROTATIONS[fit.settings.rotation]
        number = "was set beforehand"
        if fit.settings.n_factors == RULE:
            number = "was the one whose blocks of items had the least penalized discrepancy"
        anchored = in_words(
            (say("{} by {}", *map(name_of, pair)) for pair in fit.anchors.items()), len(fit.anchors)
        )
        return [
            f"An exploratory factor analysis used {self._kind} correlations.",
            say("{}, and their number {}.", steps, number),
            *[say("Anchor items named and oriented the factors: {}.", anchored)] * bool(anchored),
            say(
                "The items' suitability was judged by the KMO measure ({}) and by the test of "
                "sphericity of {} on {} correlations.",
                cite("kaiser1974"),
                cite("bartlett1950", in_text=True),
                "the given" if fit.from_matrix else "Pearson",
            ),
        ]

    @property
    def _kind(self) -> str:
        return self._fit.observed.correlation_kind(self._fit.method)

    def _paragraph(self) -> list[Finding]:
        fit = self._fit
        n_factors = len(fit.factors)
        analysis = f"an exploratory factor analysis ({describe_sample(fit)})"
        claim = f"No common factor was found in {analysis}"
        if n_factors:
            share = fit.solution.communality.mean()
            claim = f"In {analysis}, {_count(n_factors)} explained {share:.1%} of the variance"
        limits = [] if fit.solution.converged else ["That solution did not converge."]
        if names := names_of(compress(fit.items, fit.solution.at_bound)):
            text = "That solution is improper: it leaves {} no unique variance (a Heywood case)."
            limits.append(say(text, names))
        findings = [Finding(claim, "loadings" if n_factors else "", limits)]
        if (n_parallel := _n_above_parallel(self.eigenvalues)) != n_factors:
            claim = say("Parallel analysis ({}) suggested {}", cite("horn1965"), _count(n_parallel))
            findings.append(Finding(claim, "eigenvalues"))
        if self.kmo < _LEAST_KMO:
            claim = say(
                "The items' KMO measure of sampling adequacy was {:.3f}, and so under the {} that "
                "a factor analysis needs ({})",
                self.kmo,
                _LEAST_KMO,
                cite("kaiser1974"),
            )
            findings.append(Finding(claim, is_caveat=True))
        elif not np.isnan(self.kmo):
            findings.append(Finding(f"The KMO measure was {self.kmo:.3f}"))
        chi2, df, p_value = self.bartlett
        if not np.isnan(chi2):
            claim = f"Bartlett's test gave χ²({df:.0f}) = {chi2:,.1f}, {p_clause(p_value)}"
            findings.append(Finding(claim, ignores_clusters=True))
        return findings

    def _blocks_shared_with(self, model: Fit) -> list[Hashable]:
        """Return a model's blocks that this analysis found on the model's own rows.

        Such a block has several items, and is the only one to take them from its factor. It may
        lack some of that factor's items, since authors drop the weak ones.
        """
        if not model.has_rows_of(self._fit):
            return []
        blocks = {name: set(items) for name, items in model.named_blocks().items() if items[1:]}
        shared = set()
        for found in map(set, self._fit.blocks.values()):
            takers = [name for name, items in blocks.items() if items & found]
            if len(takers) == 1 and blocks[takers[0]] <= found:
                shared.add(takers[0])
        return [name for name in blocks if name in shared]

    def _chapter(self) -> Document:
        # A report's main part has the model's own loadings, and its text says whether the model's
        # blocks were found on the same rows.
        document = self._document()
        return replace(
            document,
            sections=[replace(section, placement="appendix") for section in document.sections],
            notes=[note for note in document.notes if note != _FOUND_ON_THESE_ROWS],
        )

    def _document(self) -> Document:
        fit = self._fit
        by_item = {"Communality": fit.solution.communality, "KMO": self.item_kmo.to_numpy()}
        loadings = self.loadings.assign(**by_item).iloc[by_factor(fit)]
        is_oblique = fit.settings.rotation == "oblimin" and len(fit.factors) > 1
        below = np.tri(len(fit.factors), k=-1, dtype=bool) & is_oblique
        n_leading = max(len(fit.factors), _n_above_parallel(self.eigenvalues))
        sections = [
            Section("Loadings", loadings, named="others", key="loadings"),
            Section(
                "Factor correlations",
                self.factor_correlation.where(below),
                named="others",
                key="correlations",
            ),
            Section(
                "Eigenvalues",
                self.eigenvalues.iloc[: n_leading + _FURTHER_EIGENVALUES],
                footnote=say(
                    "Parallel analysis ({}) gives the 95th percentile for unrelated items ({}).",
                    cite("horn1965"),
                    cite("glorfeld1995"),
                ),
                key="eigenvalues",
            ),
            Section(
                "Number of factors",
                self.criteria.rename_axis("factors"),
                footnote="A lower criterion is better. It is empty where a block has one item.",
                headings={"n_blocks": "Blocks"},
                decimals={"criterion": 1},
                key="criteria",
            ),
        ]
        subtitle = f"{describe_sample(fit)}; {len(fit.items)} items; {self._kind} correlations."
        findings = [paragraph(self._paragraph())]
        return Document("Factor analysis", subtitle, sections, self.notes, findings)


def by_factor(fit: FactorFit) -> Ints:
    """Return the items' indices, sorted by their strongest factor and then by falling loading."""
    largest = np.abs(fit.solution.loadings).max(axis=1, initial=0.0)
    return np.lexsort((-largest, fit.solution.strongest()))


def factor_frames(fit: FactorFit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the loadings and the factor correlations as labelled DataFrames."""
    solution = fit.solution
    return (
        pd.DataFrame(solution.loadings, labels(fit.items, "indicator"), fit.factors, copy=True),
        pd.DataFrame(solution.correlation, labels(fit.factors, "factor"), fit.factors, copy=True),
    )


def summarize_factors(fit: FactorFit) -> FactorSummary:
    """Return the `FactorSummary` of a fitted factor analysis.

    It computes the KMO measure, a parallel analysis, the criterion for each number of factors, and
    the notes.
    """
    is_chosen = fit.settings.n_factors == RULE
    tried = candidates(fit.matrix, fit.n_per_pair, 0 if is_chosen else len(fit.factors))
    observed = fit.observed
    eigenvalues = {
        "eigenvalue": np.linalg.eigvalsh(fit.matrix)[::-1],
        "parallel": parallel_eigenvalues(
            observed.margins, observed.codebook.sizes, fit.n_per_pair, fit.method
        ),
    }
    by_number = pd.DataFrame(eigenvalues, pd.RangeIndex(1, len(fit.items) + 1, name="number"))
    kmo, item_kmo = sampling_adequacy(fit.matrix)
    notes = to_act_on(fit.convergence_warnings + fit.warnings) + _on_adequacy(fit, kmo)
    notes += _on_parallel_analysis(fit, _n_above_parallel(by_number))
    return FactorSummary(
        *factor_frames(fit),
        eigenvalues=by_number,
        criteria=pd.DataFrame(tried).set_index("n_factors"),
        kmo=kmo,
        item_kmo=pd.Series(item_kmo, labels(fit.items, "indicator"), name="kmo"),
        bartlett=pd.Series(fit.bartlett, ["chi2", "df", "p_value"], name="bartlett"),
        notes=notes + (_on_blocks(fit) if fit.factors else []),
        _fit=fit,
    )


def _count(n_factors: int) -> str:
    return {0: "no factor", 1: "one factor"}.get(n_factors, f"{n_factors} factors")


def _n_above_parallel(eigenvalues: pd.DataFrame) -> int:
    """Count the leading eigenvalues that exceed those of unrelated items."""
    return int((eigenvalues["eigenvalue"] > eigenvalues["parallel"]).cummin().sum())


def _on_parallel_analysis(fit: FactorFit, n_parallel: int) -> list[str]:
    """Return a note if parallel analysis suggests another number of factors than the fit has."""
    n_factors = len(fit.factors)
    if n_parallel == n_factors:
        return []
    shown = n_parallel or "none"
    note = f"The analysis keeps {_count(n_factors)}, where parallel analysis shows {shown}."
    if 0 < n_parallel < n_factors:
        note += " Parallel analysis tends to miss factors that correlate highly."
    if 0 < n_parallel <= most_factors(len(fit.items)):
        note += say(" Compare the loadings with those of {}.", passing(n_factors=n_parallel))
    return [note]


def _on_adequacy(fit: FactorFit, kmo: float) -> list[str]:
    """Return notes on a low or undefined KMO measure, and on an undefined Bartlett's test."""
    notes = []
    if np.isnan(kmo):
        notes.append("The correlations have no inverse, so there is no KMO measure.")
    elif kmo < _LEAST_KMO:
        notes.append(f"The KMO measure is under {_LEAST_KMO}, so the factors may well be chance.")
    if np.isnan(fit.bartlett[0]):
        kind = "given" if fit.from_matrix else "Pearson"
        notes.append(f"The {kind} correlations have no inverse, so there is no Bartlett's test.")
    return notes


def _on_blocks(fit: FactorFit) -> list[str]:
    """Return notes on items in no block or in several, and on thin or indistinct factors.

    The last note always cautions that the blocks were found on these same rows.
    """
    least = fit.settings.min_loading
    in_blocks = {item for block in fit.blocks.values() for item in block}
    n_reached = (np.abs(fit.solution.loadings) >= least).sum(axis=1)
    notes = []
    if names := names_of((item for item in fit.items if item not in in_blocks), 30):
        notes.append(say("No block has {}, whose loadings stay under {:g}.", names, least))
    if names := names_of(compress(fit.items, n_reached > 1), 30):
        text = (
            "Loadings reach {:g} on several factors for {}. Each is in the block of its strongest."
        )
        notes.append(say(text, least, names))
    if thin := [name for name in fit.factors if len(fit.blocks.get(name, [])) < 2]:
        notes.append(say("Fewer than two items belong to {}. Try fewer factors.", names_of(thin)))
    for first, second in np.argwhere(np.triu(np.abs(fit.solution.correlation) > _SAME_FACTOR, 1)):
        pair = name_of(fit.factors[first]), name_of(fit.factors[second])
        text = "{} and {} correlate over {}, and may be one factor."
        notes.append(say(text, *pair, _SAME_FACTOR))
    return [*to_act_on(notes), _FOUND_ON_THESE_ROWS]
