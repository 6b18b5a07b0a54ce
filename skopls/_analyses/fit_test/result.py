"""The result of the test of overall fit, and its wording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._core.correlation.repair import AT_FLOOR
from ..._core.inference.groups import P_ROUNDING
from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding
from ..._messages.message import say
from ..._messages.references import cite
from ..._writers.cells import format_number
from ..._writers.document import Document, Section
from ..._writers.verdicts import p_clause
from ..resampling.replicates import ALPHA, can_reject
from ..result import AnalysisResult

_HEADINGS = {"statistic": "Observed", "quantile_95": "95% bound", "quantile_99": "99% bound"}
_NO_RESTRICTION = 1e-7  # An SRMR below this is rounding: the model reproduces any correlations.
_NO_PROOF = "That does not prove the model, as others may fit as well."


@dataclass(frozen=True, repr=False, eq=False)
class FitTestResult(AnalysisResult):
    """The distances between the observed and the implied correlations, with their tests.

    `fit_test` returns it.

    Attributes
    ----------
    table : DataFrame
        ``statistic``, ``quantile_95``, ``quantile_99`` and ``p_value`` by model (``"saturated"`` or
        ``"estimated"``) and measure (``"srmr"``, ``"d_uls"``, ``"d_g"``). A small p rejects it.
    n_resamples, n_failed : int
        The resamples drawn, and those left out.
    linearized : bool
        Whether the resamples' polychorics came from their influence functions.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, fit_test
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = fit_test(model, survey.data, n_resamples=50, random_state=0)
    >>> result.table.loc["saturated"].index.tolist()
    ['srmr', 'd_uls', 'd_g']
    """

    table: pd.DataFrame
    n_resamples: int
    n_failed: int
    linearized: bool
    notes: list[str]
    _subtitle: str
    _limits: Sequence[str] = ()  # Those of `limits_of_test`.
    _ignores_clusters: bool = False
    _origin: Fit | None = None

    _joins: ClassVar = Chapter.FIT

    def _methods(self) -> list[str]:
        return [
            say("Overall fit was tested by the bootstrap of {}.", cite("bollen1992", in_text=True))
        ]

    @property
    def _p_floors(self) -> tuple[float, ...]:
        return (1 / (self.n_resamples - self.n_failed + 1),)

    def _paragraph(self) -> list[Finding]:
        srmr = self.table["statistic"]["estimated", "srmr"]
        p_values = self.table["p_value"]
        if srmr < _NO_RESTRICTION:
            return [
                Finding("The model restricts no correlation, so its overall fit cannot be tested")
            ]
        if not can_reject(self.n_resamples - self.n_failed, 1, ALPHA):
            return [Finding("The resamples were too few for a verdict on the model's overall fit")]
        if np.isnan(p_values["estimated", "srmr"]):
            claim = (
                "The model's overall fit could not be tested, as it implies impossible correlations"
            )
            return [Finding(claim, is_caveat=True)]

        rejects = p_values <= ALPHA + P_ROUNDING
        is_rejected = bool(rejects["estimated", "srmr"])
        claim = (
            f"The bootstrap test of overall fit {'rejected' if is_rejected else 'did not reject'} "
            f"the model, {self._figures('estimated', 'srmr')}"
        )
        if not is_rejected and rejects["estimated", "d_g"]:
            claim += f", but by the geodesic distance it did, {self._figures('estimated', 'd_g')}"
            is_rejected = True
        limits = list(self._limits) if is_rejected else [_NO_PROOF, *self._limits]
        findings = [Finding(claim, "distances", limits, self._ignores_clusters, is_rejected)]
        if rejects["saturated", "srmr"]:
            claim = (
                "With all latent variables free to correlate, the test rejected the measurement "
                f"model, {self._figures('saturated', 'srmr')}"
            )
            findings.append(
                Finding(claim, "distances", (), self._ignores_clusters, not is_rejected)
            )
        return findings

    def _figures(self, model: str, measure: str) -> str:
        """Return one distance and its p-value, for a sentence."""
        distance, p_value = self.table.loc[(model, measure), ["statistic", "p_value"]]
        name = "SRMR" if measure == "srmr" else "distance"
        return f"{name} = {format_number(distance)}, {p_clause(p_value, self._p_floors)}"

    def _document(self) -> Document:
        section = Section(
            "Distances from the model, with their bounds",
            self.table,
            footnote="The bounds are the quantiles of each distance if the model were true. The "
            "saturated model lets all latent variables correlate.",
            headings=_HEADINGS,
            key="distances",
            p_floors=self._p_floors,
        )
        return self._lay_out("Test of overall fit", [section])


def limits_of_test(fit: Fit) -> list[str]:
    """Return sentences on what the test cannot show of this model."""
    limits = []
    if np.linalg.eigvalsh(fit.correlation)[0] <= AT_FLOOR:
        limits.append(
            "The items' correlation matrix is singular or was repaired, so the geodesic distance "
            "is undefined, and the other tests are approximate."
        )
    if fit.is_ordinal:
        limits.append(
            "Under polychoric correlations the test is conservative, above all for the geodesic "
            "distance."
        )
    if len(fit.structure.interactions):
        limits.append(
            "Interactions leave no trace in correlations, so the model was tested without them."
        )
    if fit.structure.reflective.any() and not fit.is_corrected:
        limits.append(
            "The blocks were tested as composites, so the test says nothing about whether each "
            "has one common factor."
        )
    return limits
