"""The bootstrap test of overall model fit."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from .._core.assessment.model_fit import common_factors, implied_matrices
from .._core.correlation.repair import ROUNDING
from .._core.inference.intervals import tail_share
from .._core.inference.null import MEASURES, SMALLEST_EIGENVALUE, misfit, misfit_under_null, to_null
from .._estimators.base import warn
from .._estimators.door import check_path_model, refit, settings_of
from .._estimators.parameters import Data
from .._estimators.path_model import PathModel
from .._fit.labelling import label_pairs
from .._fit.value import Fit
from .._input.grouping import read_clusters
from .._input.messages import check_flag, check_number
from .._input.seeds import Seed, read_seed
from .._input.table import as_table
from .._report.document import Document, Section
from .._report.result import Result
from .._summary.summary import describe_sample
from .engine import Engine
from .intervals import describe_resamples
from .linearizing import check_linearization
from .running import Progress, Runner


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

    def _document(self) -> Document:
        section = Section("Distances from the model, and what a true one would give", self.table)
        return Document("Test of overall fit", self._subtitle, [section], self.notes)


def fit_test(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 1000,
    linearize: bool = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> FitTestResult:
    """Test whether the items' correlations differ from the model's by more than chance.

    The saturated model lets the latents correlate freely, and so tests the blocks alone. Blocks are
    composites unless the model is ``consistent``.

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
    check_path_model(model, "model")
    check_number("n_resamples", n_resamples, 2, whole=True)
    check_flag("linearize", linearize)
    runner, seed, table = Runner(n_jobs, progress), read_seed(random_state), as_table(X)
    fitting = refit(model, table, sample_weight)
    numbers, cautions = read_clusters(clusters, table, fitting.survey, settings_of(model).reading)
    fit = fitting.fit
    plan = replace(fit.plan, structure=replace(fit.structure, products=fit.structure.products[:0]))
    transforms, untestable = _transforms(fit)
    linear = replace(fitting, fit=replace(fit, plan=plan))
    engine = Engine.of(linear, linearize=linearize)
    draw = partial(fitting.survey.population(numbers).resamples, seed)
    statistic = partial(misfit_under_null, plan, transforms)
    resamples = engine.replicate(draw, statistic, n_resamples, "Test of fit", runner)
    cautions += untestable + resamples.describe()[:1] * (not resamples.sound.all())
    cautions += check_linearization(linear, engine, draw, n_resamples, runner)
    warn(cautions)

    rows = {}
    for name in ("saturated", "estimated"):
        draws = resamples.statistics.get(name, np.empty((0, len(MEASURES))))
        for measure, observed, own in zip(
            MEASURES, misfit(fit.estimates, plan, name), draws.T, strict=True
        ):
            own = own[~np.isnan(own)]
            bounds = np.quantile(own, [0.95, 0.99]) if len(own) else [np.nan, np.nan]
            rows[name, measure] = [observed, *bounds, float(tail_share(observed, own))]
    columns = ["statistic", "quantile_95", "quantile_99", "p_value"]
    n_failed = int((~resamples.sound).sum())
    n_clusters = None if numbers is None else int(numbers.max()) + 1
    used = describe_resamples(n_resamples - n_failed, engine.linearized, n_clusters)
    return FitTestResult(
        table=pd.DataFrame(list(rows.values()), label_pairs(rows, "model", "measure"), columns),
        n_resamples=n_resamples,
        n_failed=n_failed,
        linearized=engine.linearized,
        notes=fit.all_cautions + cautions + _limits(fit),
        _subtitle=f"{describe_sample(fit)}; {fit.method} correlations; {used} under the null.",
    )


def _transforms(fit: Fit) -> tuple[dict[str, Floats], list[str]]:
    """Return the map to each model's null, and a caution for one that has none."""
    if np.linalg.eigvalsh(fit.correlation)[0] < SMALLEST_EIGENVALUE:
        raise ValueError(
            "The items' correlation matrix is singular or was repaired, so it cannot be moved to "
            "the null. Leave out duplicate items, merge rare categories, or use more rows."
        )
    factors = common_factors(fit.estimates, fit.structure, consistent=fit.plan.consistent)
    transforms, cautions = {}, []
    for name, implied in implied_matrices(fit.estimates, fit.structure, factors).items():
        if np.linalg.eigvalsh(implied)[0] > ROUNDING:
            transforms[name] = to_null(fit.correlation, implied)
        else:
            cautions.append(
                f"The {name} model implies correlations that no population can have, so it is not "
                "tested. Revise the blocks, or use consistent=False."
            )
    return transforms, cautions


def _limits(fit: Fit) -> list[str]:
    conservative = "Under polychorics the test is conservative, and d_g above all: rely on srmr."
    linear = "Products leave no trace in correlations, so the model is tested without them."
    return [conservative] * fit.plan.underlying + [linear] * bool(len(fit.structure.products))
