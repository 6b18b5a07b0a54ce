"""The result of blindfolding, and its wording."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding
from ..._messages.lists import in_words
from ..._messages.message import name_of, say
from ..._messages.references import cite
from ..._writers.cells import format_number
from ..._writers.document import Document, Section
from ..result import ALL, AnalysisResult, all_names

IN_SAMPLE = (
    "Blindfolding refits the model on the rest of each respondent's answers, so its Q² partly "
    "measures fit, and does not show how well new respondents are forecast."
)
_LAYOUT: dict[str, Any] = {
    "headings": {"sso": "SSO", "sse": "SSE"},
    "decimals": {"sso": 1, "sse": 1},
}


@dataclass(frozen=True, repr=False, eq=False)
class Blindfolding(AnalysisResult):
    """The cross-validated redundancy Q² of each outcome and of its indicators.

    `blindfold` returns it.

    Attributes
    ----------
    latents, indicators : DataFrame
        By endogenous latent variable, and by latent and indicator: ``sso``, the sum of the squared
        standardized answers; ``sse``, that of their errors; and ``q2``, which is 1 - sse / sso.
    omission_distance : int
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, blindfold, datasets
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> blindfold(model, survey.data).indicators.columns.tolist()
    ['sso', 'sse', 'q2']
    """

    latents: pd.DataFrame
    indicators: pd.DataFrame
    omission_distance: int
    notes: list[str]
    _subtitle: str
    _origin: Fit | None = None

    _joins: ClassVar = Chapter.STRUCTURE

    def _methods(self) -> list[str]:
        return [
            say(
                "Predictive relevance was judged by Q² from blindfolding, with an omission "
                "distance of {} ({}; {}).",
                self.omission_distance,
                cite("geisser1974"),
                cite("stone1974"),
            )
        ]

    def _paragraph(self) -> list[Finding]:
        q2 = self.latents["q2"]
        findings = []
        for values, verdict in (
            (q2[q2 > 0], "predicted better than the indicators' means"),
            (q2[q2 <= 0], "predicted no better than the indicators' means"),
        ):
            if len(values):
                figures = (
                    say("{} for {}", format_number(v), name_of(k)) for k, v in values.items()
                )
                claim = say(
                    "In blindfolding the model {}, with a Q² of {}", verdict, in_words(figures, ALL)
                )
                findings.append(Finding(claim, "latents", [IN_SAMPLE]))
        if undefined := all_names(q2.index[q2.isna()]):
            findings.append(
                Finding(say("Blindfolding gave no Q² for {}, as a round failed", undefined))
            )
        return findings

    def _document(self) -> Document:
        footnote = (
            "SSO and SSE are the sums of the squared answers and of their squared errors, and "
            "Q² = 1 \N{MINUS SIGN} SSE / SSO. Above 0, the model beats the indicators' means."
        )
        latents = Section(
            "Q² of the outcomes",
            self.latents,
            footnote=footnote,
            missed=self.latents[["q2"]] <= 0,
            key="latents",
            **_LAYOUT,
        )
        indicators = Section("Q² of their indicators", self.indicators, key="indicators", **_LAYOUT)
        return self._lay_out("Blindfolding", [latents, indicators])
