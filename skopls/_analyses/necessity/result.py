"""The result of a necessary condition analysis, and its wording."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import ClassVar

import pandas as pd

from ..._core.inference.groups import P_ROUNDING
from ..._fit.fit import Fit
from ..._messages.findings import Finding
from ..._messages.message import joined, name_of, say
from ..._messages.references import cite
from ..._writers.cells import format_number
from ..._writers.document import Document, Section
from ..._writers.verdicts import p_clause
from ..resampling.replicates import ALPHA
from ..result import AnalysisResult, all_names

_ONE_RESPONDENT = "One careless respondent in the corner can hide a necessary condition."
_OTHER_CAUSES = "A skewed latent variable or a curved path could also leave the corner empty."


@dataclass(frozen=True, repr=False, eq=False)
class Necessity(AnalysisResult):
    """The effect sizes and tests of necessary conditions, and their bottleneck table.

    `necessity` returns it.

    Attributes
    ----------
    effects : DataFrame
        By source: the empty corner's share of the plot, above the staircase (``ce_fdh``) and above
        the line (``cr_fdh``); the usual ``permutation_p_value`` of the former; the ``expected``
        share in surveys with the same answers and correlations; the ``p_value`` among those; and
        that after Holm's correction.
    bottleneck : DataFrame
        The level of each source that each tenth of the target needs, by the staircase. Both are in
        percent of their observed ranges, and 0 means that any level will do.
    target, n_simulations : str, int
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, necessity
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> necessity(model, survey.data, "eta2", n_simulations=50).bottleneck.shape
    (11, 4)
    """

    effects: pd.DataFrame
    bottleneck: pd.DataFrame
    target: Hashable
    notes: list[str]
    _scores: pd.DataFrame  # Of the sources and, last, the target.
    _subtitle: str
    _can_reject: bool = True
    n_simulations: int | None = None  # None in a result of an earlier release.
    _limits: Sequence[str] = ()  # Those of `limits_of_sources`.
    _origin: Fit | None = None

    _named_columns: ClassVar = {"bottleneck": "names"}

    def _methods(self) -> list[str]:
        return [
            say(
                "Necessary conditions were sought in the scores by their CE-FDH ({}), which was "
                "referred to simulated surveys with the same answers and correlations.",
                cite("dul2016"),
            )
        ]

    @property
    def _p_floors(self) -> tuple[float, ...]:
        return (1 / (self.n_simulations + 1),) if self.n_simulations else ()

    def _paragraph(self) -> list[Finding]:
        necessary = self.effects[self.effects["holm_p_value"] <= ALPHA + P_ROUNDING]
        target = name_of(self.target)
        if len(necessary):
            sources = (
                say(
                    "{}, CE-FDH = {} against an expected {}, {}",
                    name_of(name),
                    format_number(row["ce_fdh"]),
                    format_number(row["expected"]),
                    p_clause(row["p_value"], self._p_floors),
                )
                for name, row in necessary.to_dict("index").items()
            )
            claim = say(
                "The corner of the scatter plot was emptier than the correlations and the skew of "
                "the answers would leave it, so a high {} seemed to need a high level of {}",
                target,
                joined(sources, "; and of "),
            )
            return [
                Finding(claim, "corners", [_OTHER_CAUSES, *self._limits], ignores_clusters=True)
            ]
        if not self._can_reject:
            return [Finding("The simulations were too few for a verdict on necessary conditions")]
        claim = say(
            "No source was shown to be necessary for a high {}: {}no corner was significantly "
            "emptier than the correlations and the skew of the answers would leave it",
            target,
            "after Holm's correction, " if len(self.effects) > 1 else "",
        )
        return [Finding(claim, "corners", [_ONE_RESPONDENT, *self._limits], ignores_clusters=True)]

    def _document(self) -> Document:
        effects = Section(
            "Empty corners",
            self.effects,
            footnote="CE-FDH and CR-FDH are the empty corner's share of the plot, above a "
            "staircase and above a line. Any correlation passes the permutation test, so the "
            "findings rest on p, which compares the corner with those of simulated surveys.",
            headings={"ce_fdh": "CE-FDH", "cr_fdh": "CR-FDH", "permutation_p_value": "p (perm.)"},
            key="corners",
            p_floors=self._p_floors,
        )
        # A row for each source keeps the table narrow, however many they are.
        needed = self.bottleneck.T.round().astype("Int64").astype(object).rename_axis("source")
        bottleneck = Section(
            "Bottlenecks",
            needed.set_axis([str(percent) for percent in needed.columns], axis="columns"),
            footnote=say(
                "The lowest level of each source among the respondents who reach each level of {}, "
                "all in percent of the observed ranges. It is a requirement only for a source that "
                "was shown to be necessary.",
                name_of(self.target),
            ),
            named="others",
            key="bottlenecks",
        )
        return self._lay_out("Necessary conditions", [effects, bottleneck])


def limits_of_sources(fit: Fit, sources: Sequence[int], target: int) -> list[str]:
    """Return sentences on the target's predecessors that are not tested, or only at one end."""
    limits = []
    structure = fit.structure
    if names := all_names(compress(fit.latents, structure.reach[target] & structure.multilevel)):
        limits.append(say("Groups without an order are not tested: {}.", names))
    correlations = fit.by_column.latent_correlation[target]
    if negative := [fit.latents[source] for source in sources if correlations[source] < 0]:
        limits.append(
            say(
                "{} {} negatively related to the target, and only a high level was tested. To test "
                "whether a low level is necessary, reverse {} items.",
                all_names(negative),
                *(("are", "their") if negative[1:] else ("is", "its")),
            )
        )
    return limits
