"""`fit_test`: compare the observed misfit with that of resamples in which the model is true."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.assessment.model_fit import implied_matrices
from ..._core.correlation.repair import ROUNDING
from ..._core.inference.bollen_stine import MEASURES, Null, misfit, misfit_under_null
from ..._core.inference.intervals import resampling_p_value
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.checks.advice import STABLE
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._input.parameters import Seed
from ..._messages.message import say, to_act_on
from ..._summary.summary import describe_sample
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import Replicates, too_few_draws
from ..run import Run, analysis
from .result import FitTestResult, limits_of_test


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
    limits = limits_of_test(fit)
    return FitTestResult(
        table=_table(fit, resamples.replicates),
        **resamples.counts,
        notes=fit.remarks + warnings + resamples.notes + too_few + limits,
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; "
        f"{resamples.described} under the null.",
        _limits=limits,
        _ignores_clusters=run.clusters is None,
        _origin=run.fit,
    )


def _nulls(fit: Fit) -> tuple[dict[str, Null], list[str]]:
    """Return the Bollen-Stine transformations by model (saturated, estimated), and warnings.

    A model whose implied matrix is indefinite has no transformation, and gets a warning instead.
    """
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
    """Return each observed distance, with its quantiles and its p-value under the null."""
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
