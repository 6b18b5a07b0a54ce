"""The result of `importance_performance`: its tables, its findings and its methods text."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._core.prediction.forecast import Source
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._messages.findings import Finding
from ..._messages.message import name_of, say
from ..._messages.references import cite
from ..._writers.cells import format_number
from ..._writers.document import Document, Section
from ..result import AnalysisResult, all_names


def _no_intervals() -> pd.DataFrame:
    """Return the empty ``intervals`` table of a result without resamples."""
    return pd.DataFrame([], label_pairs([], "latent", "measure"), ["ci_lower", "ci_upper"], float)


@dataclass(frozen=True, repr=False, eq=False)
class ImportancePerformance(AnalysisResult):
    """Each driver's effect on a target and its mean rating, on scales from 0 to 100.

    `importance_performance` returns it. The target's own rows have no importance.

    Attributes
    ----------
    latents : DataFrame
        ``importance``, the points that the target's answers gain for one point of this latent's,
        as `what_if` gives it for a small change; ``performance``, its mean from 0 to 100;
        ``standardized_importance``, its total effect; and ``explained``, its part
        of the R² that the direct predictors or the exogenous drivers have together, averaged over
        all orders of entry (Shapley's value). With resamples, ``first`` is the share of them in
        which it explains most among these rows.
    intervals : DataFrame
        ``ci_lower`` and ``ci_upper`` by latent and ``measure``; empty without resamples.
    confidence_level, n_resamples, n_failed, linearized : float, int, int, bool
        As in `BootstrapResult`.
    indicators : DataFrame
        ``importance`` and ``performance`` by latent and indicator.
    target, source : str
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, importance_performance
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = importance_performance(model, survey.data, "eta1")
    >>> result.indicators.columns.tolist()
    ['importance', 'performance']
    """

    latents: pd.DataFrame
    indicators: pd.DataFrame
    target: Hashable
    notes: list[str]
    _subtitle: str
    intervals: pd.DataFrame = field(default_factory=_no_intervals)
    confidence_level: float = 0.95
    n_resamples: int = 0
    n_failed: int = 0
    linearized: bool = False
    source: Source = "direct"
    _ignores_clusters: bool = False  # Whether its resamples drew single rows.
    _origin: Fit | None = None

    def _complete(self, version: int) -> None:
        vars(self).setdefault("intervals", _no_intervals())

    def _methods(self) -> list[str]:
        text = "Importance and performance were taken on scales from 0 to 100 ({})."
        sentences = [say(text, cite("ringle2016"))]
        if "explained" in self.latents and self.latents["explained"].notna().any():
            split = "R² was split among the direct predictors by their Shapley values."
            if self.source == "exogenous":
                split = (
                    "The R² of the target's regression on its exogenous drivers was split among "
                    "them by their Shapley values."
                )
            sentences.append(split)
        return sentences

    def _paragraph(self) -> list[Finding]:
        target = name_of(self.target)
        drivers = self.latents.dropna(subset="importance")
        if drivers.empty:
            return [Finding(say("No driver of {} had an importance", target))]
        place = drivers["importance"].abs().argmax()
        name, row = drivers.index[place], drivers.iloc[place]
        limits = ["Importance takes the paths as causal."]
        if len(drivers) == 1:
            lead = say("The only driver of {}, {}, had an importance of", target, name_of(name))
        else:
            size = " in size" if (drivers["importance"] < 0).any() else ""
            lead = say("For {}, {} had the largest importance{}, at", target, name_of(name), size)
            limits.append("The order of the drivers was not tested.")
        if len(negative := drivers.index[drivers["importance"] < 0]):
            text = (
                "The importance of {} is negative: a higher rating goes with less of {}. Such a "
                "driver matters more the further below 0 it lies, on the left of the map."
            )
            limits.insert(0, say(text, all_names(negative), target))
        interval = self.intervals.to_dict("index").get((name, "importance"))
        if interval and interval["ci_lower"] <= 0 <= interval["ci_upper"]:
            limits.append("The interval of that importance includes 0.")
        claim = say("{} {}", lead, format_number(row["importance"]))
        if not np.isnan(row["performance"]):
            claim += f", and a performance of {row['performance']:.1f}"
        return [Finding(claim, "latents", limits, self._ignores_clusters and bool(interval))]

    def _document(self) -> Document:
        footnote = (
            "Performance is the mean answer on a scale from 0 to 100. Importance is the change in "
            "the target's performance for one more point of the driver's."
        )
        if self.source == "exogenous":
            footnote += " Explained is a part of the R² that the exogenous drivers have together."
        else:
            footnote += " Explained is a direct predictor's part of R²."
        if self.n_resamples:
            footnote += " First is the share of the resamples in which it explained most."
        decimals = {"performance": 1}
        sections = [
            Section(
                "Latent variables",
                self.latents,
                footnote=footnote,
                decimals=decimals,
                key="latents",
            ),
            Section("Intervals", self.intervals, key="intervals"),
            Section("Indicators", self.indicators, decimals=decimals, key="indicators"),
        ]
        return self._lay_out("Importance and performance", sections, level=self.confidence_level)
