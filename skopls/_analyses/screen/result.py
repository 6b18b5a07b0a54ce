"""The result of screening a survey, with its findings and its notes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._core.arrays import Floats
from ..._fit.checks.advice import with_correlation
from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding
from ..._messages.lists import quoted
from ..._messages.message import either, joined, path_of, say
from ..._writers.cells import format_number
from ..._writers.document import Document, Section, heading
from ..result import AnalysisResult

# Atypical respondents are noted from this share and this number, which clean surveys seldom reach.
_NOTED_SHARE = 0.02
_NOTED_COUNT = 3
_GRAVE_MOVE = 0.05  # They cast doubt on the results if they move a path by this much.
# A pair of items contradicts normality if its misfit is both significant and large.
_P_VALUE = 0.01
_RMSEA = 0.05
_PAIR_SHARE = 0.1  # Ten times the share of such pairs that chance gives.
_MOST_PAIRS = 10  # In the printed table.
_BY_PATTERN = (
    "The model judges patterns of answers, so a sincere respondent who gives one answer throughout "
    "can count as careless."
)


@dataclass(frozen=True, repr=False, eq=False)
class Screening(AnalysisResult):
    """Each respondent's chance of being careless, their effect, and tests of normality.

    `screen` returns it.

    Attributes
    ----------
    respondents : DataFrame
        Each row's probability of being ``attentive``, ``random`` or a ``straight_line``, on the
        index of ``X``. A row that was not judged counts as attentive.
    paths : DataFrame
        By source and target, the estimate from ``all_rows``, and from the ``attentive`` ones.
    pairs : DataFrame
        By pair of ordinal items, the test of underlying normality: ``g2``, ``df``, ``p_value`` and
        ``rmsea``. Two yes/no items leave nothing to test.
    notes : list of str
        What needs attention. A clean survey has none.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, screen
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = screen(model, survey.data)
    >>> result.paths.columns.tolist()
    ['all_rows', 'attentive']
    """

    respondents: pd.DataFrame
    paths: pd.DataFrame
    pairs: pd.DataFrame
    notes: list[str]
    _subtitle: str
    _classes: pd.DataFrame  # The expected number and share of each kind, among the rows fitted.
    _is_judged: bool = True  # False if the survey was too small to classify its respondents.
    _is_robust: bool = False  # Whether the model itself sets atypical respondents aside.
    _is_ordinal: bool = True  # Whether the model assumes underlying normality.

    _joins: ClassVar = Chapter.DATA

    def _methods(self) -> list[str]:
        if not self._is_judged:
            return []
        return [
            "Careless answers were screened for by a mixture model, whose classes were attentive "
            "respondents, random answers, and straight lines."
        ]

    def _paragraph(self) -> list[Finding]:
        return [*self._careless_findings(), *self._normality_findings()]

    def _careless_findings(self) -> Iterator[Finding]:
        if not self._is_judged:
            yield Finding(
                "The survey had too few ordinal items or rows to screen for careless answers"
            )
            return
        shares = self._classes["share"]
        is_noted = is_atypical(1 - shares["attentive"], self._classes["rows"].sum())
        move = self._moves().abs().max()
        claim = (
            f"By a mixture model, {shares['random']:.1%} of the respondents answered at random and "
            f"{shares['straight_line']:.1%} in a straight line"
        )
        if not is_noted:
            yield Finding(
                claim + ", which is no more than surveys without careless answers show", "kinds"
            )
            return
        is_caveat = bool(move >= _GRAVE_MOVE) and not self._is_robust
        fate = "the model set them aside" if self._is_robust else "the model kept them"
        yield Finding(f"{claim}, and {fate}", "kinds", [_BY_PATTERN], is_caveat=is_caveat)
        if not np.isnan(move):
            claim = (
                f"Setting careless respondents aside moved the paths by up to {format_number(move)}"
            )
            yield Finding(claim, "paths", is_caveat=is_caveat)

    def _normality_findings(self) -> Iterator[Finding]:
        if not (self._is_ordinal and (n_tested := self.pairs["p_value"].count())):
            return
        n_misfits = contradicts_normality(self.pairs).sum()
        claim = (
            f"Of {n_tested} pair{'s' * bool(n_tested > 1)} of ordinal items, {n_misfits or 'none'} "
            "clearly contradicted the underlying normality that polychoric correlations assume"
        )
        is_widespread = is_not_normal(self.pairs)
        limit = (
            "The polychoric correlations may therefore be biased."
            if is_widespread
            else "The test has little power in a small sample."
        )
        yield Finding(claim, "pairs", [limit], ignores_clusters=True, is_caveat=is_widespread)

    def _moves(self) -> pd.Series:
        """Return each path's estimate from the attentive rows, minus that from all rows."""
        return self.paths["attentive"] - self.paths["all_rows"]

    def _document(self) -> Document:
        kinds = self._classes[["rows"]].assign(percent=100 * self._classes["share"])
        sections = [
            Section(
                "Expected respondents of each kind",
                kinds.rename(index=heading).rename_axis("kind"),
                headings={"rows": "n", "percent": "%"},
                decimals={"rows": 1, "percent": 1},
                key="kinds",
            ),
            Section(
                "Paths with and without the atypical rows",
                self.paths.assign(difference=self._moves()),
                key="paths",
            ),
        ]
        pairs = Section(
            "Pairs of items furthest from normality",
            self.pairs[contradicts_normality(self.pairs)].nlargest(_MOST_PAIRS, "rmsea"),
            footnote=f"A pair is listed if p is under {_P_VALUE} and RMSEA over {_RMSEA}.",
            headings={"g2": "G²", "rmsea": "RMSEA"},
            decimals={"g2": 1},
            key="pairs",
        )
        return self._lay_out("Screening", [*sections, pairs] if self._is_judged else [pairs])

    def _main_tables(self) -> Sequence[str]:
        return ["kinds"]


def is_atypical(share: float, n_samples: float) -> bool:
    """Return True if this share of careless respondents is more than clean surveys show."""
    return bool(share >= max(_NOTED_SHARE, _NOTED_COUNT / n_samples))


def contradicts_normality(pairs: pd.DataFrame) -> pd.Series:
    """Mark the pairs of items whose misfit to underlying normality is significant and large."""
    return (pairs["p_value"] < _P_VALUE) & (pairs["rmsea"] > _RMSEA)


def is_not_normal(pairs: pd.DataFrame) -> bool:
    """Return True if clearly more pairs contradict underlying normality than chance would give."""
    n_misfits = contradicts_normality(pairs).sum()
    return bool(n_misfits >= 2 and n_misfits > _PAIR_SHARE * pairs["p_value"].count())


def describe_largest_move(fit: Fit, others: Floats) -> str:
    """Return a clause on the largest difference between a fit's coefficients and ``others``.

    It is "" if no coefficient can be compared.
    """
    moves = (fit.coefficients() - others).abs()
    if moves.isna().all():
        return ""
    source, target = moves.idxmax()
    return say("the paths move by up to {:.3f} ({})", moves.max(), path_of(source, target))


def note_atypical(shares: Floats, move: str, fit: Fit, *, is_robust: bool) -> str:
    """Return the note on careless respondents, with their effect on the paths and a remedy.

    ``shares`` (3,) are those of attentive, random and straight-line respondents, and ``move`` is a
    clause from `describe_largest_move`.
    """
    _, random, lines = shares
    sentences = [
        f"{random + lines:.1%} of the respondents are atypical: {random:.1%} look random, and "
        f"{lines:.1%} like straight lines."
    ]
    if move:
        sentences.append(say("Without them {}.", move))
    if is_robust:
        sentences.append("This model sets them aside already.")
    else:
        sentences.append(
            say("If that matters, {} sets them aside", with_correlation("robust", fit.method))
            + either(', and so does respondents["attentive"] as sample_weight.', ".")
        )
    return joined(sentences)


def note_not_normal(pairs: pd.DataFrame, fit: Fit, move: str, *, keeps_atypical: bool) -> str:
    """Return the note that many pairs of items contradict underlying normality.

    ``move`` is a clause on how the paths change under Pearson correlations. ``keeps_atypical`` says
    that the fit includes careless rows, which may be the cause.
    """
    misfits = pairs.index[contradicts_normality(pairs)]
    most = [item for item, _ in Counter(item for pair in misfits for item in pair).most_common(5)]
    sentences = [
        say(
            "{} of {} pairs of items contradict underlying normality, most often with {}.",
            len(misfits),
            pairs["p_value"].count(),
            quoted(most),
        )
    ]
    if not fit.is_ordinal:
        sentences.append("This model does not assume it, but ordinal PLS would.")
    else:
        sentences.append(
            say(
                "Polychorics may then be biased. Under Pearson correlations {}: report both if a "
                "conclusion changes.",
                move or "nothing rests on it",
            )
        )
    if keeps_atypical:
        robust = with_correlation("robust", fit.method)
        sentences.append(say("The atypical rows may be the cause: screen again with {}.", robust))
    return joined(sentences)
