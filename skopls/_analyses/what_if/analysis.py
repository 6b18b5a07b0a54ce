"""`what_if`: carry a change through a path model, down to the shares of the answers."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.inference.groups import MIN_LEVEL
from ..._core.inference.intervals import intervals
from ..._estimators.base import warn
from ..._estimators.parameters import Data
from ..._estimators.path_model import PathModel
from ..._fit.advice import STABLE, with_correlation
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._input.parameters import Seed, check_option, check_probability
from ..._messages.lists import join
from ..._messages.message import level_of, name_of, say
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..resampling.parallel import Progress
from ..resampling.replicates import NEGLIGIBLE, describe_resamples
from ..run import Run, analysis
from .changes import Unit, read_changes
from .points import Points
from .result import WhatIf

_CAUSAL = (
    "This takes the paths as causal, and as complete: a common cause that the model leaves out "
    "would make the changes wrong, and no interval allows for that."
)


@analysis()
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
    check_option("unit", unit, Unit)
    check_probability("confidence_level", confidence_level, 0.95)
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
    fitting = run.fitting
    fit = run.fit
    intervention, described = read_changes(changes, unit, fitting)
    many, few = Points.of(fitting, intervention)
    resampled = run.resample(few.of_resamples, "What if")
    resamples = resampled.replicates
    is_unanswerable = np.isnan(resamples.statistics["latents"][resamples.succeeded]).any(axis=1)
    warnings = resampled.warnings + _check_unanswerable(int(is_unanswerable.sum()), n_resamples)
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
    used = describe_resamples(n_used, resampled.engine.linearized, resampled.n_clusters)
    notes = warnings + resamples.describe(fit.plan) + resampled.notes
    return WhatIf(
        latents=_latents(fit, columns["latents"]),
        indicators=_indicators(fit, columns["means"]),
        answers=_answers(fit, columns["shares"]),
        confidence_level=confidence_level,
        notes=notes_on_paths(fit) + notes + _limits(fit, intervention.dummies),
        **resampled.counts,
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
            say(
                "The paths are not corrected for measurement error, so the changes are mostly too "
                "small. For reflective blocks, use {}.",
                STABLE,
            )
        )
    changed = {fit.estimated_names[block] for block in dummies}
    if rare := join(
        say("{} of {}", level_of(name, level, quoted=True), name_of(name))
        for name, level, _ in Levels(fit).rare()
        if name in changed
    ):
        notes.append(
            say(
                "Under {} respondents have the level {}, so the intervals cannot be trusted if "
                "that is the level given to all.",
                MIN_LEVEL,
                rare,
            )
        )
    if not fit.method.underlying:
        notes.append(
            say(
                "Pearson correlations say nothing of the answers' shares, so answers is empty, "
                "and a mean can pass the end of its scale. Use {}.",
                with_correlation("polychoric", fit.method),
            )
        )
    return notes
