"""`bootstrap`: standard errors, intervals and p-values for a path model's estimates."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.assessment.reliability import htmt, htmt_plus, reliabilities
from ..._core.estimation import BatchEstimates
from ..._core.inference.intervals import Alternative, Interval, intervals
from ..._core.pls.by_column import EstimatesByColumn
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._input.model.paths import path_pairs
from ..._input.parameters import (
    Seed,
    check_option,
    check_probability,
)
from ..._writers.verdicts import alpha_of
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import Replicates
from ..run import Run, analysis
from .effects import Chains, sized_effects
from .result import BootstrapResult
from .significance import (
    JointTests,
    floors_of_tables,
    leave_out_untestable,
    note_disagreement,
    note_too_few,
    with_joint_tests,
)

_NEVER_NEGATIVE = ("htmt", "htmt_plus", "r2", "reliability")
_MEASURES = ("alpha", "rho_c", "rho_a", "omega", "ave")


@analysis()
def bootstrap(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 5000,
    confidence_level: float = 0.95,
    method: Interval = "percentile",
    alternative: Alternative = "two-sided",
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> BootstrapResult:
    """Estimate standard errors and confidence intervals by resampling respondents.

    Each resample re-estimates thresholds, correlations and the model. Each latent variable
    (construct) is oriented like the full sample's; the sign of a path is never corrected.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. A clone is fitted on ``X``.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_resamples : int, default=5000
        The number of resamples, up to a million.
    confidence_level : float, default=0.95
        The coverage of the intervals.
    method : {"percentile", "basic", "bca", "normal"}, default="percentile"
        The kind of interval, which decides every verdict and printed p-value. BCa adds up to 1,000
        jackknife samples. A normal interval is the estimate plus or minus z standard errors, so
        its verdicts are those of a t-test, as in SmartPLS.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative to a true value of 0. A one-sided interval has one infinite end;
        HTMT keeps its upper one, and has no one-sided p-value.
    linearize : bool or "auto", default=False
        Whether to take each resample's polychorics and interactions in a step from the whole
        sample's, which is 5 to 20 times faster. A few resamples are also solved exactly, and a
        warning says if the paths' standard errors disagree; the other tables are not checked.
        Under Pearson correlations it changes only ``deletion="em"``, where exact resamples are
        taken if they cost less, with a note. ``"auto"`` makes that check first, and solves exactly
        if it fails, without a warning. The result's ``linearized`` says which it was.
    clusters : str or array-like of shape (n_samples,), optional
        A column, or labels, that group dependent rows, such as a team's. Whole clusters are drawn.
    sample_weight : str or array-like of shape (n_samples,), optional
        A column, or the weights. Whole numbers count respondents, who are drawn. Under other
        weights, rows are drawn and keep their weights.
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
    request = Request(confidence_level, method, alternative)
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
    result, warnings = bootstrap_of(run, request)
    warn(warnings)
    return result


@dataclass(frozen=True)
class Request:
    """The level, the kind and the side of the intervals that a bootstrap is to give."""

    confidence_level: float
    method: str = "percentile"
    alternative: str = "two-sided"

    def __post_init__(self) -> None:
        check_option("method", self.method, Interval)
        check_option("alternative", self.alternative, Alternative)
        check_probability("confidence_level", self.confidence_level, 0.95)

    def table(
        self, name: str, estimate: Floats, draws: Floats, jackknife: Floats | None, index: pd.Index
    ) -> pd.DataFrame:
        """Return one of the result's tables, with a row for each quantity.

        Parameters
        ----------
        name : str
            The table's attribute in `BootstrapResult`.
        estimate : ndarray of shape (k,)
            The quantities in the whole sample.
        draws : ndarray of shape (n_resamples, k)
            Their bootstrap draws.
        jackknife : ndarray of shape (n_jackknife, k) or None
            Their jackknife values, for BCa intervals.
        index : Index
            Their labels.
        """
        side = self.alternative
        if name.startswith("htmt") and side == "greater":  # Only HTMT's upper end is of use.
            side = "less"
        columns = intervals(estimate, draws, jackknife, self.confidence_level, self.method, side)
        if side == "less" and name in _NEVER_NEGATIVE:  # These cannot lie below 0.
            columns["p_value"] = columns["interval_p_value"] = np.full(len(index), np.nan)
        return pd.DataFrame(columns, index)


def bootstrap_of(run: Run, request: Request) -> tuple[BootstrapResult, list[str]]:
    """Bootstrap the fit in ``run``. Return the result, and warnings for the caller to issue."""
    fit = run.fit
    population = run.population
    chains = Chains.of(fit)
    levels = Levels(fit)
    statistic = partial(_batch_statistics, chains)
    resampled = run.resample(statistic, "Bootstrap")
    resamples = resampled.replicates
    drawn = _with_level_effects(resamples, levels)
    jackknife = {}
    if request.method == "bca":
        groups = range(population.n_groups)
        replicate = resampled.engine.replicate
        left_out = replicate(population.jackknife, statistic, groups, "Jackknife", run.runner)
        jackknife = _with_level_effects(left_out, levels)

    estimates = _statistics(fit.by_column, chains)
    estimates["level_effects"] = levels.differences(levels.values)
    succeeded = resamples.succeeded
    numbers = pd.Index(np.flatnonzero(succeeded), name="resample")
    tables = {}
    draws = {}
    for name, index in _statistic_labels(fit, chains, levels).items():
        kept = drawn[name][succeeded]
        tables[name] = request.table(name, estimates[name], kept, jackknife.get(name), index)
        draws[name] = pd.DataFrame(kept, numbers, index)
    tests = JointTests(levels, resamples.values[succeeded], population.n_clusters)
    tables |= _joint_tables(tables, tests, chains)
    tables, untestable = leave_out_untestable(tables, draws, levels)
    floors = floors_of_tables(tables, draws, request.method, request.alternative)
    notes = resampled.notes + untestable
    notes += note_disagreement(tables, alpha_of(request.confidence_level), floors)
    notes += note_too_few(tables, request.confidence_level, resampled.n_used)

    result = BootstrapResult(
        **tables,
        draws=draws,
        **resampled.counts,
        n_inadmissible=int(resamples.inadmissible.any(axis=1).sum()),
        n_repaired=int(resamples.repaired.sum()),
        confidence_level=request.confidence_level,
        method=request.method,
        alternative=request.alternative,
        n_clusters=population.n_clusters,
        _fit=fit,
        _path_jackknife=jackknife.get("paths"),
        _level_draws=drawn["levels"][succeeded],
        _level_jackknife=jackknife.get("levels"),
        _notes=resampled.warnings + resamples.describe(fit.plan) + notes + chains.notes,
    )
    return result, resampled.warnings + resamples.warnings(fit.plan)


def _with_level_effects(replicates: Replicates, levels: Levels) -> dict[str, Floats]:
    """Return the samples' statistics, with each level's difference from its reference."""
    return replicates.statistics | {"level_effects": levels.differences(replicates.values)}


def _joint_tables(
    tables: dict[str, pd.DataFrame], tests: JointTests, chains: Chains
) -> dict[str, pd.DataFrame]:
    """Return the tables of paths and effects, with joint tests in the rows of nominal columns."""
    structure = tests.levels.fit.structure
    p_values = {
        "paths": tests.of_chains(np.arange(len(structure.terms))[:, None]),
        "indirect_effects": tests.of_effects("indirect", structure.indirect),
        "total_effects": tests.of_effects("total", structure.reach),
        "specific_indirect_effects": tests.of_chains(chains.steps),
    }
    return {name: with_joint_tests(tables[name], by_row) for name, by_row in p_values.items()}


def _batch_statistics(
    chains: Chains, samples: BatchEstimates, row_weights: Floats
) -> dict[str, Floats]:
    return _statistics(samples.by_column, chains)


def _statistics(estimates: EstimatesByColumn, chains: Chains) -> dict[str, Floats]:
    """Return each table's quantities along the last axis, in the order of `_statistic_labels`."""
    structure = estimates.structure
    first, second = np.nonzero(np.triu(~structure.nested, 1))
    reliability = reliabilities(estimates)
    by_latent = np.stack([reliability[measure] for measure in _MEASURES], axis=-1)
    terms = estimates.term_coef
    return {
        "paths": terms,
        "weights": estimates.weights,
        "loadings": estimates.loadings,
        "indirect_effects": estimates.effects("indirect")[..., structure.indirect],
        "total_effects": estimates.effects("total")[..., structure.reach],
        "r2": estimates.r2[..., structure.endogenous],
        "htmt": htmt(estimates)[..., first, second],
        "htmt_plus": htmt_plus(estimates)[..., first, second],
        "reliability": by_latent.reshape(*by_latent.shape[:-2], -1),
        "specific_indirect_effects": sized_effects(structure, chains.steps, terms),
    }


def _statistic_labels(fit: Fit, chains: Chains, levels: Levels) -> dict[str, pd.Index]:
    """Return the row index of each table of a `BootstrapResult`, by the table's name."""
    structure = fit.structure
    upper = path_pairs(np.triu(~structure.nested, 1), fit.latents)
    pairs = label_pairs((pair[::-1] for pair in upper), "latent", "other")
    return {
        "paths": fit.coefficients().index,
        "weights": fit.indicator_index(),
        "loadings": fit.indicator_index(),
        "indirect_effects": fit.path_index(structure.indirect),
        "total_effects": fit.path_index(structure.reach),
        "r2": labels(fit.latents, "latent")[structure.endogenous],
        "htmt": pairs,
        "htmt_plus": pairs,
        "reliability": label_pairs(product(fit.latents, _MEASURES), "latent", "measure"),
        "specific_indirect_effects": chains.index,
        "level_effects": levels.index(),
    }
