"""`what_if`: carry a change through a path model, down to the shares of the answers."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.inference.groups import MIN_LEVEL
from ..._core.inference.intervals import intervals
from ..._estimators.access import check_path_model, read_clusters, refit
from ..._estimators.base import warn
from ..._estimators.parameters import Data
from ..._estimators.path_model import PathModel
from ..._fit.advice import with_correlation
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._input.frames.table import as_table
from ..._input.messages import join
from ..._input.parameters import Seed, check_option, read_seed
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..bootstrap.analysis import Request
from ..resampling.linearization import check_linearization, prepare
from ..resampling.parallel import Progress, Runner
from ..resampling.replicates import NEGLIGIBLE, describe_resamples
from .changes import Unit, read_changes
from .points import Points
from .result import WhatIf

_CAUSAL = (
    "This takes the paths as causal, and as complete: a common cause that the model leaves out "
    "would make the changes wrong, and no interval allows for that."
)


def what_if(
    model: PathModel,
    X: Data,
    changes: Mapping[Any, Any],
    *,
    unit: Unit = "sd",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    linearize: bool = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> WhatIf:
    """Estimate what the answers would be if some latent variables changed for everyone.

    Each respondent keeps their residuals, and the change goes on through the mediators and the
    interactions. Nothing upstream moves. This takes the paths as causal.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    changes : dict
        ``{latent: amount}`` to add, or for a column of groups ``{column: level}`` to give to all.
    unit : {"sd", "points"}, default="sd"
        Whether an amount is in standard deviations of its latent variable, or is what the block's
        mean answer gains, with reversed items mirrored.
    n_resamples : int, default=1000
        The resamples behind the percentile intervals.
    confidence_level, linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    WhatIf
        The changes of the latent variables, the mean answers, and each answer's share.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, what_if
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = what_if(model, survey.data, {"xi1": 0.5}, n_resamples=50, random_state=0)
    >>> bool(result.latents.loc["eta3", "ci_lower"] > 0)
    True
    """
    check_path_model(model, "model")
    check_option("unit", unit, Unit)
    Request(n_resamples, confidence_level, "percentile", "two-sided", linearize)  # It checks them.
    runner = Runner(n_jobs, progress)
    seed = read_seed(random_state)
    table = as_table(X)
    fitting = refit(model, table, sample_weight)
    fit = fitting.fit
    intervention, described = read_changes(changes, unit, fitting)
    numbers, warnings = read_clusters(model, table, fitting, clusters)
    many, few = Points.of(fitting, intervention)

    population = fitting.survey.population(numbers)
    engine, notes = prepare(fitting, n_resamples, runner, linearize=linearize)
    draw = partial(population.resamples, seed)
    resamples = engine.replicate(draw, few.of_resamples, range(n_resamples), "What if", runner)
    if engine.linearized:
        warnings += check_linearization(fitting, draw, resamples, runner)
    is_unanswerable = np.isnan(resamples.statistics["latents"][resamples.succeeded]).any(axis=1)
    warnings += _check_unanswerable(int(is_unanswerable.sum()), n_resamples)
    warn(warnings + resamples.warnings(fit.plan))

    estimates = many.of_fit(fitting)
    on_few = few.of_fit(fitting)
    columns = {}
    for name, (estimate,) in estimates.items():
        # The few points miss the estimate a little, and each resample by as much.
        draws = resamples.statistics[name] + (estimate - on_few[name])
        ends = intervals(estimate, draws, None, confidence_level, "percentile")
        columns[name] = {"change": estimate} | {end: ends[end] for end in ("ci_lower", "ci_upper")}

    n_used = int((~is_unanswerable).sum())
    used = describe_resamples(n_used, engine.linearized, population.n_clusters)
    notes = warnings + resamples.describe(fit.plan) + notes + _limits(fit, intervention.dummies)
    return WhatIf(
        latents=_latents(fit, columns["latents"]),
        indicators=_indicators(fit, columns["means"]),
        answers=_answers(fit, columns["shares"]),
        confidence_level=confidence_level,
        notes=notes_on_paths(fit) + notes,
        _changes=described,
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; "
        f"{100 * confidence_level:g}% percentile intervals from {used}.",
    )


def _latents(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    table = pd.DataFrame(columns, labels(fit.estimated_names, "latent"))
    return table[~fit.estimated.structure.nominal]


def _before_and_after(before: Floats, columns: dict[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame({"before": before, "after": before + columns["change"]} | columns)


def _indicators(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    table = _before_and_after(fit.raw.margins.mean, columns)
    is_group = fit.structure.nominal[fit.structure.item_top]
    return table.set_axis(labels(fit.items, "indicator"))[~is_group]


def _answers(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    shares = fit.raw.margins.shares
    sizes = fit.raw.codebook.sizes * fit.method.underlying
    on_scale = np.arange(shares.shape[1]) < sizes[:, None]
    scales = zip(fit.items, fit.raw.scales, sizes, strict=True)
    rows = [
        (name, one) for name, scale, size in scales if scale and size for one in scale.categories
    ]
    table = _before_and_after(shares.ravel(), columns)[on_scale.ravel()]
    return table.set_axis(label_pairs(rows, "indicator", "category"))


def _check_unanswerable(count: int, n_resamples: int) -> list[str]:
    if count <= NEGLIGIBLE * n_resamples:
        return []
    return [
        f"In {count} of {n_resamples} resamples the change is impossible, as nobody has that level "
        "or the scale has no room for it. They are left out, so the intervals are too narrow."
    ]


def _limits(fit: Fit, dummies: Mapping[int, float]) -> list[str]:
    """Note what the figures rest on, and what they lack."""
    notes = [_CAUSAL]
    if not fit.is_corrected and fit.structure.reflective.any():
        notes.append(
            "The paths are not corrected for measurement error, so the changes are mostly too "
            'small. For reflective blocks, use consistent="stable".'
        )
    changed = {fit.estimated_names[block] for block in dummies}
    if rare := join(
        f"{level!r} of {name}" for name, level, _ in Levels(fit).rare() if name in changed
    ):
        notes.append(
            f"Under {MIN_LEVEL} respondents have the level {rare}, so the intervals cannot be "
            "trusted if that is the level given to all."
        )
    if not fit.method.underlying:
        notes.append(
            "Pearson correlations say nothing of the answers' shares, so answers is empty, and a "
            f"mean can pass the end of its scale. Use {with_correlation('polychoric', fit.method)}."
        )
    return notes
