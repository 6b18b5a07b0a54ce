"""The result of a search for segments, with its finding and its notes."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ..._core.segments import Solution
from ..._fit.checks.advice import with_correlation
from ..._fit.fit import Fit
from ..._messages.findings import Finding
from ..._messages.lists import in_words, join
from ..._messages.message import say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..result import ALL, AnalysisResult

SMALLEST_SHARE = 0.05  # A smaller segment is mostly a few outliers.
_CLOSE = 10  # A difference in AIC3 that other starts or draws can reverse.
_LEAST_ENTROPY = 0.5  # Below it, many respondents could belong to either segment.
_CEILING = "Under Pearson correlations, a floor or a ceiling in the answers can pass for a segment."
_HEADINGS = {
    "log_likelihood": "ln L",
    "n_parameters": "k",
    "aic3": "AIC3",
    "caic": "CAIC",
    "smallest_share": "Smallest",
}


@dataclass(frozen=True, repr=False, eq=False)
class Segmentation(AnalysisResult):
    """The best number of segments, each segment's paths, and each respondent's segment.

    `segment` returns it. Segments are numbered from 1, the largest first.

    Attributes
    ----------
    n_segments : int
        The best number by AIC3, among those with no segment under 5%.
    paths_differ : bool
        Whether those segments beat, by AIC3, as many that share their paths. False for one segment.
    criteria : DataFrame
        By ``n_segments``: ``log_likelihood``, ``n_parameters``, ``aic3``, ``bic``, ``caic``,
        ``entropy`` and ``smallest_share``. Lower criteria are better. Under polychorics the
        likelihood is relative to that of the fit, so only differences count. A number that could
        not be fitted has no figures.
    paths : DataFrame
        By source and target, with a column for each segment. The units are the whole sample's
        standard deviations.
    segments : DataFrame
        Each segment's ``share``.
    residual_variances : DataFrame
        By outcome, with a column for each segment.
    respondents : DataFrame
        On the index of ``X``: the probability of each segment, and the likeliest ``segment``. A row
        that was left out has none.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, segment
    >>> survey = datasets.make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> segment(model, survey.data, n_segments=2, random_state=0).respondents.columns.tolist()
    [1, 2, 'segment']
    """

    n_segments: int
    paths_differ: bool
    criteria: pd.DataFrame
    paths: pd.DataFrame
    segments: pd.DataFrame
    residual_variances: pd.DataFrame
    respondents: pd.DataFrame
    notes: list[str]
    _subtitle: str
    _is_pearson: bool = False  # Whether ordinal answers were correlated as numbers.
    _converged: bool = True  # Of the solution that was chosen.
    _origin: Fit | None = None

    def _methods(self) -> list[str]:
        return [
            say(
                "Unobserved segments were sought by a finite mixture of the structural equations "
                "({}), and their number was chosen by AIC3.",
                cite("hahn2002"),
            )
        ]

    def _paragraph(self) -> list[Finding]:
        aic3 = self.criteria["aic3"].dropna()
        if self.n_segments > 1:
            return [self._several_segments(aic3)]
        if len(aic3) == 1:
            return [
                Finding("Only one segment was fitted, which says nothing for or against others")
            ]
        if aic3.idxmin() != 1:
            claim = (
                f"By AIC3, {aic3.idxmin()} segments fitted better than one, but one of them held "
                f"under {SMALLEST_SHARE:.0%} of the respondents, so they were not kept"
            )
        else:
            tried = in_words(map(str, aic3.index[1:]), ALL)
            claim = f"By AIC3, one population fitted better than {tried} segments"
        limit = "Segments that are small or close together can still be missed."
        return [Finding(claim, "criteria", [limit], ignores_clusters=True)]

    def _several_segments(self, aic3: pd.Series) -> Finding:
        """State that several segments were chosen, and all that speaks against them."""
        shares = in_words((f"{share:.0%}" for share in self.segments["share"]), ALL)
        was_compared = 1 in aic3.index
        if was_compared:
            claim = f"By AIC3, {self.n_segments} unobserved segments fitted better than one"
        else:
            claim = f"{self.n_segments} segments were fitted, and not compared with one"
        claim += f", with {shares} of the respondents"
        if self.paths_differ:
            claim += ", and their paths differed"
            limits = [
                "A skewed latent variable, a curved path or careless answers could also "
                "explain that."
            ]
        else:
            claim += ", but segments with the same paths fitted as well"
            limits = [
                "Some respondents may only follow the model less closely, as with skewed latent "
                "variables or careless answers."
            ]
        eligible = self.criteria[self.criteria["smallest_share"] >= SMALLEST_SHARE]
        preferred = {name.upper(): eligible[name].idxmin() for name in ("bic", "caic")}
        if fewer := [f"{k} by {name}" for name, k in preferred.items() if k < self.n_segments]:
            limits.append(f"Stricter criteria chose fewer segments: {' and '.join(fewer)}.")
        if self.criteria["entropy"][self.n_segments] < _LEAST_ENTROPY:
            limits.append("The entropy was low, so many respondents could not be assigned clearly.")
        if is_close_call(eligible["aic3"]):
            limits.append("Another number of segments fitted nearly as well.")
        if not self._converged:
            limits.append("The mixture did not converge, so its figures are provisional.")
        if self._is_pearson:
            limits.append(_CEILING)
        # AIC3 is lenient, so the pooled results are in doubt only if BIC agrees.
        is_caveat = was_compared and bool(self.paths_differ and preferred["BIC"] > 1)
        return Finding(claim, "criteria", limits, ignores_clusters=True, is_caveat=is_caveat)

    def _document(self) -> Document:
        criteria = Section(
            "Numbers of segments",
            self.criteria.dropna(subset="log_likelihood").rename_axis("segments"),
            footnote="k counts the parameters, and lower criteria are better. An entropy under "
            f"{_LEAST_ENTROPY} means that many respondents are in doubt. The last column is the "
            "share of the smallest segment.",
            headings=_HEADINGS,
            decimals=dict.fromkeys(["log_likelihood", "aic3", "caic"], 1),
            key="criteria",
        )
        sections = [criteria]
        if self.n_segments > 1:
            names = {k: f"Segment {k} ({share:.0%})" for k, share in self.segments["share"].items()}
            for title, key in (
                ("Paths by segment", "paths"),
                ("Residual variances", "residual_variances"),
            ):
                table = getattr(self, key).rename(columns=names)
                sections.append(Section(title, table, named="others", key=key))
        return self._lay_out("Segments", sections)


def note_unusable(collapsed: list[int], criteria: pd.DataFrame) -> list[str]:
    """Return notes on the numbers of segments that cannot be chosen.

    Those are the ``collapsed`` ones, for which every start degenerated, and those whose smallest
    segment is too small.
    """
    notes = []
    if collapsed:
        notes.append(
            f"With {join(map(str, collapsed))} segments, one collapsed in every start: onto a few "
            "rows, or onto rows that give the same answers. There is no figure for that."
        )
    if small := join(map(str, criteria.index[criteria["smallest_share"] < SMALLEST_SHARE])):
        notes.append(
            f"With {small} segments, one has under {SMALLEST_SHARE:.0%} of the respondents, so "
            "that number is not chosen."
        )
    return notes


def is_close_call(aic3: pd.Series) -> bool:
    """Return True if the best AIC3 is that of two or more segments, and the next is close."""
    best = aic3.nsmallest(2)
    return len(best) == 2 and best.index[0] > 1 and best.iloc[1] - best.iloc[0] < _CLOSE


def note_close_call(aic3: pd.Series) -> list[str]:
    """Note a choice of several segments that another number nearly won."""
    if not is_close_call(aic3):
        return []
    numbers = aic3.nsmallest(2).index
    return [
        f"The choice between {numbers.min()} and {numbers.max()} segments is close, and another "
        "seed may reverse it. Use more starts, and prefer the smaller number unless you can "
        "explain the further segment."
    ]


def note_unconverged(solutions: Mapping[int, Solution]) -> list[str]:
    """Note the mixtures that did not converge, as is common with more segments than exist."""
    numbers = join(str(number) for number, solution in solutions.items() if not solution.converged)
    if not numbers:
        return []
    return [
        f"With {numbers} segments the fit did not converge, so those figures are provisional. The "
        "answers hardly tell so many apart: ask for fewer."
    ]


def advise_on_segments(fit: Fit) -> list[str]:
    """Return advice on what to do, and not to do, once several segments were found."""
    notes = [
        "Do not test these segments with multigroup. They were chosen to differ, so that test "
        "would be circular."
    ]
    if fit.takes_categories_as_numbers:
        polychoric = with_correlation("polychoric", fit.method)
        notes.insert(0, say("{} To allow for that, use {}.", _CEILING, polychoric))
    return notes
