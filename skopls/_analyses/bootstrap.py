"""Bootstrap standard errors and intervals for a path model."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Ints
from .._core.inference.intervals import Alternative, Interval, intervals
from .._estimators.base import warn
from .._estimators.door import check_path_model, refit, settings_of
from .._estimators.parameters import Data
from .._estimators.path_model import PathModel
from .._fit.making import Fitting
from .._input.grouping import read_clusters
from .._input.messages import check_flag, check_number, check_option
from .._input.seeds import Seed, read_seed
from .._input.table import as_table
from .chains import Chains
from .engine import Engine
from .intervals import BootstrapResult
from .linearizing import check_linearization
from .running import Progress, Runner
from .statistics import statistic_labels, statistics


def bootstrap(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 5000,
    confidence_level: float = 0.95,
    method: Interval = "percentile",
    alternative: Alternative = "two-sided",
    linearize: bool = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> BootstrapResult:
    """Estimate standard errors and confidence intervals by resampling respondents.

    Each resample re-estimates thresholds, correlations and the model. Whole latents are oriented
    like the full sample's; the sign of a path is never corrected.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. A clone is fitted on ``X``.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_resamples : int, default=5000
        The number of resamples.
    confidence_level : float, default=0.95
        The coverage of the intervals.
    method : {"percentile", "basic", "bca"}, default="percentile"
        The kind of interval. BCa adds up to 1,000 jackknife samples.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        What the p-values and intervals hold against 0. A one-sided interval has one infinite end;
        HTMT keeps its upper one.
    linearize : bool, default=False
        Whether to take each resample's polychorics from their influence functions, which is over
        ten times faster. A few resamples are also solved exactly, and a warning says if they
        disagree. It changes nothing under Pearson correlations.
    clusters : str or array-like of shape (n_samples,), optional
        A column, or labels, that group dependent rows, such as a team's. Whole clusters are drawn.
    sample_weight : array-like of shape (n_samples,), optional
        Whole numbers count respondents, who are drawn. Under other weights, rows are drawn and
        keep their weights.
    n_jobs : int, optional
        The number of joblib workers. It does not change the draws.
    random_state : int, Generator or RandomState, optional
        The seed.
    progress : bool or "auto", default="auto"
        Whether to show progress; ``"auto"`` does on long runs in a terminal or notebook.

    Returns
    -------
    BootstrapResult
        Tables of intervals, the raw draws, and counts of troubled resamples.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, bootstrap
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(n_categories=7, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=100, random_state=0)
    >>> bool(result.indirect_effect("xi1", "eta1", "eta2")["ci_lower"] > 0)
    True
    """
    check_path_model(model, "model")
    runner, seed = Runner(n_jobs, progress), read_seed(random_state)
    request = Request(n_resamples, confidence_level, method, alternative, linearize)
    table = as_table(X)
    fitting = refit(model, table, sample_weight)
    numbers, few = read_clusters(clusters, table, fitting.survey, settings_of(model).reading)
    result, cautions = resample(fitting, request, seed, runner, numbers, few)
    warn(cautions)
    return result


@dataclass(frozen=True)
class Request:
    """What is asked of a bootstrap."""

    n_resamples: int
    confidence_level: float
    method: str
    alternative: str
    linearize: bool

    def __post_init__(self) -> None:
        check_number("n_resamples", self.n_resamples, 2, whole=True)
        check_option("method", self.method, Interval)
        check_option("alternative", self.alternative, Alternative)
        check_flag("linearize", self.linearize)
        if not (isinstance(level := self.confidence_level, Real) and 0 < level < 1):
            raise ValueError(
                f"confidence_level must lie between 0 and 1, such as 0.95; got {level!r}."
            )


def resample(
    fitting: Fitting,
    request: Request,
    seed: int,
    runner: Runner,
    clusters: Ints | None = None,
    cautions: Sequence[str] = (),
) -> tuple[BootstrapResult, list[str]]:
    """Bootstrap a fit. Also return what to warn of, after the ``cautions`` so far."""
    fit, population = fitting.fit, fitting.survey.population(clusters)
    engine = Engine.of(fitting, linearize=request.linearize)
    draw = partial(population.resamples, seed)
    resamples = engine.replicate(draw, statistics, request.n_resamples, "Bootstrap", runner)
    found, jackknife = dict(resamples.statistics), {}
    if request.method == "bca":
        left_out = engine.replicate(
            population.jackknife, statistics, population.n_groups, "Jackknife", runner
        )
        jackknife = dict(left_out.statistics)
    cautions = [*cautions, *check_linearization(fitting, engine, draw, request.n_resamples, runner)]

    chains, estimates = Chains.of(fit), statistics(fit.estimates, fit.structure)
    for values in filter(None, (estimates, found, jackknife)):
        values["specific_indirect_effects"] = chains.effects(values["paths"])
    sound, tables, draws = resamples.sound, {}, {}
    kept = pd.Index(np.flatnonzero(sound), name="resample")
    level, method = request.confidence_level, request.method
    for name, index in (
        statistic_labels(fit) | {"specific_indirect_effects": chains.index}
    ).items():
        drawn = found[name][sound]
        side = request.alternative
        if name.startswith("htmt") and side == "greater":  # Only HTMT's upper end is of use.
            side = "less"
        tables[name] = pd.DataFrame(
            intervals(estimates[name], drawn, jackknife.get(name), level, method, side), index
        )
        draws[name] = pd.DataFrame(drawn, kept, index)
    result = BootstrapResult(
        **tables,
        draws=draws,
        n_resamples=request.n_resamples,
        n_failed=int((~sound).sum()),
        n_inadmissible=int(resamples.inadmissible.any(axis=1).sum()),
        n_repaired=int(resamples.repaired.sum()),
        confidence_level=request.confidence_level,
        method=request.method,
        alternative=request.alternative,
        linearized=engine.linearized,
        n_clusters=None if clusters is None else int(clusters.max()) + 1,
        _fit=fit,
        _path_jackknife=jackknife.get("paths"),
        _notes=cautions + resamples.describe() + chains.notes,
    )
    return result, cautions + resamples.cautions()
