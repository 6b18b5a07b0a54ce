"""The bootstrap test of overall model fit."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.assessment.model_fit import implied_matrices
from .._core.correlation.repair import AT_FLOOR, ROUNDING
from .._core.inference.bollen_stine import MEASURES, Null, misfit, misfit_under_null
from .._core.inference.groups import P_ROUNDING
from .._core.inference.intervals import resampling_p_value
from .._estimators.base import Data, warn
from .._estimators.path_model import PathModel
from .._fit.checks.advice import STABLE
from .._fit.fit import Fit
from .._fit.indexes import label_pairs
from .._input.parameters import Seed
from .._messages.message import say, to_act_on
from .._messages.references import cite
from .._summary.summary import describe_sample
from .._writers.document import Document, Section
from .._writers.result import Result
from .._writers.verdicts import p_clause
from .resampling.linearization import Linearize
from .resampling.parallel import Progress
from .resampling.replicates import ALPHA, Replicates, can_reject, too_few_draws
from .run import Run, analysis


@dataclass(frozen=True, repr=False, eq=False)
class FitTestResult(Result):
    """What `fit_test` returns.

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

    def _methods(self) -> list[str]:
        return [
            say("Overall fit was tested by the bootstrap of {}.", cite("bollen1992", in_text=True))
        ]

    def _finding(self) -> str:
        srmr, p_value = self.table.loc[("estimated", "srmr"), ["statistic", "p_value"]]
        if np.isnan(p_value) or not can_reject(self.n_resamples - self.n_failed, 1, ALPHA):
            return "The resamples gave no verdict on the model's overall fit."
        verdict = "rejected" if p_value <= ALPHA + P_ROUNDING else "did not reject"
        figures = f"SRMR = {srmr:.3f}, {p_clause(p_value)}"
        return f"The test of overall fit {verdict} the estimated model ({figures})."

    def _document(self) -> Document:
        headings = {"quantile_95": "95% bound", "quantile_99": "99% bound"}
        title = "Distances from the model, and what a true one would give"
        section = Section(title, self.table, headings=headings)
        return Document("Test of overall fit", self._subtitle, [section], self.notes)


@analysis()
def fit_test(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 1000,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> FitTestResult:
    """Test whether the items' correlations differ from the model's by more than chance.

    The saturated model lets the latent variables correlate freely, and so tests the blocks alone.
    Blocks are composites unless the model is ``consistent``.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_resamples : int, default=1000
        The number of resamples.
    linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    FitTestResult
        Each distance beside what a true model would give.

    Examples
    --------
    >>> from skopls import PLSPathModel, fit_test
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = PLSPathModel({"eta2": ["xi2"], "eta3": ["xi1"]}, survey.blocks)
    >>> result = fit_test(model, survey.data, n_resamples=200, random_state=0)
    >>> bool(result.table.loc[("estimated", "srmr"), "p_value"] < 0.01)
    True
    """
    run = Run.start(
        model,
        X,
        sample_weight,
        n_resamples=n_resamples,
        linearize=linearize,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
    )
    fit = run.fit
    plan = replace(fit.plan, structure=fit.plan.structure.linear)
    linear = replace(run.fit_context, fit=replace(fit, plan=plan))
    nulls, untestable = _nulls(fit)
    resamples = replace(run, fit_context=linear).resample(
        partial(misfit_under_null, nulls), "Test of fit"
    )
    warnings = resamples.warnings + untestable + resamples.replicates.describe_failures(plan)
    warn(warnings)

    too_few = too_few_draws("no model can fail", "n_resamples", resamples.n_used)
    return FitTestResult(
        table=_table(fit, resamples.replicates),
        **resamples.counts,
        notes=fit.remarks + warnings + resamples.notes + too_few + _limits(fit),
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; "
        f"{resamples.described} under the null.",
    )


def _nulls(fit: Fit) -> tuple[dict[str, Null], list[str]]:
    """Return the map to each model's null, and a warning for one that has none."""
    estimates = fit.estimated
    nulls = {}
    warnings = []
    for name, implied in implied_matrices(estimates, estimates.factors.corrected).items():
        if np.linalg.eigvalsh(implied)[0] > -ROUNDING:
            nulls[name] = Null(fit.correlation, implied)
        else:
            warnings.append(
                say(
                    "The {} model implies correlations that no population can have, so it is not "
                    "tested. Use {}, or revise the blocks.",
                    name,
                    STABLE,
                )
            )
    return nulls, to_act_on(warnings)


def _table(fit: Fit, resamples: Replicates) -> pd.DataFrame:
    """Set each observed distance beside its distribution under the null."""
    rows = {}
    for name in ("saturated", "estimated"):
        observed = misfit(fit.estimated, name)
        draws = resamples.statistics.get(name, np.empty((0, len(MEASURES))))
        for measure, statistic, under_null in zip(MEASURES, observed, draws.T, strict=True):
            under_null = under_null[~np.isnan(under_null + statistic)]
            bounds = np.quantile(under_null, [0.95, 0.99]) if len(under_null) else [np.nan, np.nan]
            rows[name, measure] = [
                statistic,
                *bounds,
                float(resampling_p_value(statistic, under_null)),
            ]
    columns = ["statistic", "quantile_95", "quantile_99", "p_value"]
    return pd.DataFrame(list(rows.values()), label_pairs(rows, "model", "measure"), columns)


def _limits(fit: Fit) -> list[str]:
    """Note what the test cannot tell of this model."""
    notes = []
    if np.linalg.eigvalsh(fit.correlation)[0] <= AT_FLOOR:
        notes.append(
            "The items' matrix is singular or was repaired, so d_g is undefined, and the other "
            "tests are approximate. Rely on srmr."
        )
    if fit.is_ordinal:
        notes.append("Under polychorics the test is conservative, and d_g above all: rely on srmr.")
    if len(fit.structure.interactions):
        notes.append(
            "Interactions leave no trace in correlations, so the model is tested without them."
        )
    return notes
