"""Compute how a change of some latent variables moves the others and the answers' shares."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats, Ints
from ..._core.data.margins import Margins
from ..._core.estimation import BatchEstimates
from ..._core.inference.groups import MIN_LEVEL
from ..._core.inference.intervals import intervals
from ..._core.normal import FAR
from ..._core.pls.estimates import Estimates
from ..._core.prediction.intervention import Intervention
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.checks.advice import STABLE, with_correlation
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._fit.procedure import FitContext
from ..._input.coding.answer_keys import level_key
from ..._input.model.paths import locate_latents
from ..._input.parameters import Seed, check_option, check_probability
from ..._messages.lists import join, listing, with_match
from ..._messages.message import either, level_of, name_of, say
from ..._predictions.latent_values import draw_latents
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import NEGLIGIBLE, describe_resamples
from ..run import Run, analysis
from .result import WhatIf

_CAUSAL = (
    "This takes the paths as causal, and as complete: a common cause that the model leaves out "
    "would make the changes wrong, and no interval allows for that."
)

Unit: TypeAlias = Literal["sd", "points"]

_FOR_THE_ESTIMATE = 40_000  # Draws, so many that chance moves a share by under 0.0005.
_FOR_A_RESAMPLE = 400  # Draws, enough to measure a resample's distance from the estimate.
_SEED = 0  # The estimate must not depend on the seed of the resamples.


@analysis()
def what_if(
    model: PathModel,
    X: Data,
    changes: Mapping[Any, Any],
    *,
    unit: Unit = "sd",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    linearize: Linearize = False,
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
    fit_context = run.fit_context
    fit = run.fit
    intervention, described = read_changes(changes, unit, fit_context)
    many, few = PlausibleValues.of(fit_context, intervention)
    resampled = run.resample(few.of_resamples, "What if")
    resamples = resampled.replicates
    is_unanswerable = np.isnan(resamples.statistics["latents"][resamples.succeeded]).any(axis=1)
    warnings = resampled.warnings + _check_unanswerable(int(is_unanswerable.sum()), n_resamples)
    warn(warnings + resamples.warnings(fit.plan))

    estimates = many.of_fit(fit_context)
    on_few = few.of_fit(fit_context)
    columns = {}
    for name, (estimate,) in estimates.items():
        # The small set of draws is slightly off, in the fit as in each resample: remove that.
        draws = resamples.statistics[name] + (estimate - on_few[name])
        ends = intervals(estimate, draws, None, confidence_level, "percentile")
        columns[name] = {"change": estimate} | {end: ends[end] for end in ("ci_lower", "ci_upper")}

    n_used = int((~is_unanswerable).sum())
    resampling = describe_resamples(n_used, resampled.engine.linearized, resampled.n_clusters)
    notes = warnings + resamples.describe(fit.plan) + resampled.notes
    return WhatIf(
        latents=_latents(fit, columns["latents"]),
        indicators=_indicators(fit, columns["means"]),
        answers=_answers(fit, columns["shares"]),
        confidence_level=confidence_level,
        notes=notes_on_paths(fit) + notes + _limits(fit, intervention.dummies),
        **resampled.counts,
        _changes=described,
        _ignores_clusters=run.clusters is None,
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; "
        f"{100 * confidence_level:g}% percentile intervals from {resampling}.",
        _origin=run.fit,
    )


def _latents(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return the table of the latent variables' changes, without nominal columns."""
    table = pd.DataFrame(columns, labels(fit.estimated_names, "latent"))
    return table[~fit.estimated.structure.nominal]


def _before_and_after(before: Floats, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return a table of the values ``before`` and after the change, followed by ``columns``.

    ``columns`` holds the change and the ends of its interval.
    """
    return pd.DataFrame({"before": before, "after": before + columns["change"]} | columns)


def _indicators(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return the table of the items' mean answers before and after the change, without dummies."""
    table = _before_and_after(fit.of_answers.margins.mean, columns)
    is_group = fit.structure.nominal[fit.structure.item_top]
    return table.set_axis(labels(fit.items, "indicator"))[~is_group]


def _answers(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return the table of each answer's share before and after the change, by item and category.

    It is empty under Pearson correlations.
    """
    shares = fit.of_answers.margins.shares
    sizes = fit.of_answers.codebook.sizes * fit.method.underlying
    on_scale = np.arange(shares.shape[1]) < sizes[:, None]
    scales = zip(fit.items, fit.of_answers.scales, sizes, strict=True)
    rows = [
        (name, category)
        for name, scale, size in scales
        if scale and size
        for category in scale.categories
    ]
    table = _before_and_after(shares.ravel(), columns)[on_scale.ravel()]
    return table.set_axis(label_pairs(rows, "indicator", "category"))


def _check_unanswerable(count: int, n_resamples: int) -> list[str]:
    """Return a warning if the change is impossible in more than a negligible share of resamples."""
    if count <= NEGLIGIBLE * n_resamples:
        return []
    return [
        f"In {count} of {n_resamples} resamples the change is impossible, as nobody has that level "
        "or the scale has no room for it. They are left out, so the intervals are too narrow."
    ]


def _limits(fit: Fit, dummies: Mapping[int, float]) -> list[str]:
    """Return the notes on the assumptions and the limits of a what-if analysis.

    They cover causality, uncorrected paths, rare levels of the changed nominal columns, whose
    blocks are the keys of ``dummies``, and Pearson correlations.
    """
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


def read_changes(changes: Any, unit: str, fit_context: FitContext) -> tuple[Intervention, str]:
    """Check ``changes``, and return them as an `Intervention` and as a phrase for the report."""
    fit = fit_context.fit
    if not isinstance(changes, Mapping) or not changes:
        raise ValueError(
            "changes must be a dict with an amount for a latent variable, or a level for a column "
            f"of groups, such as {{{fit.latents[0]!r}: 0.5}}; got {changes!r}."
        )
    structure = fit.estimated.structure
    amounts = np.zeros(len(structure.sizes))
    dummies: dict[int, float] = {}
    phrases = []
    latents = locate_latents(list(changes), fit.latents, "changes")
    for latent, (name, change) in zip(latents, changes.items(), strict=True):
        parts = structure.parts(latent).tolist()
        if fit.structure.nominal[latent]:
            levels = Levels(fit).names(latent)
            level = _find_level(name, change, levels)
            dummies |= {block: float(level == at) for at, block in enumerate(parts, start=1)}
            phrases.append(name_of(name) + " = " + level_of(name, levels[level], quoted=True))
        else:
            _check_amount(fit, latent, change, unit)
            amounts[parts] = change
            phrases.append(
                say("{} {:+g} {}", name_of(name), change, "SD" if unit == "sd" else "points")
            )

    answers = fit_context.survey.answers
    ordinal = ~answers.continuous & fit.method.underlying
    return Intervention(amounts, unit == "points", dummies, answers.points, ordinal), join(phrases)


def _find_level(name: Hashable, level: Any, levels: list[Any]) -> int:
    """Return a level's index among a nominal column's levels, and raise for an unknown one."""
    identities = list(map(level_key, levels))
    if not isinstance(level, Hashable) or level_key(level) not in identities:
        raise ValueError(
            f"{name!r} holds groups, so its change is the level that everyone gets: one of "
            f"{listing(levels)}. Got {with_match(level, levels)}."
        )
    return identities.index(level_key(level))


def _check_amount(fit: Fit, latent: int, amount: Any, unit: str) -> None:
    """Raise unless the amount is a number by which this latent variable can be changed."""
    name = fit.latents[latent]
    is_number = isinstance(amount, Real) and not isinstance(amount, bool)
    if not (is_number and abs(amount) < FAR):
        problem = f"In changes, the amount for {name!r} must be a number of moderate size"
        raise ValueError(problem + either(f"; got {amount!r}.", "."))
    if fit.structure.is_dimension[latent]:
        raise ValueError(
            f"{name!r} is a dimension, and has no paths of its own. Change "
            f"{fit.latents[fit.structure.top[latent]]!r}, which takes them."
        )
    if unit == "points" and abs(amount) >= (room := _room(fit, latent, np.sign(amount))):
        raise ValueError(
            f"The mean answer to {name!r} is {room:.3g} points from the end of the answers given, "
            f"so it cannot move by {amount:g}. Ask for less."
        )


def _room(fit: Fit, latent: int, direction: float) -> float:
    """Return how many points a block's mean answer can move in the ``direction`` 1 or -1.

    That is the items' mean distance from their most extreme answers given, with reversed items
    mirrored. It is infinite if an item is continuous.
    """
    margins = fit.of_answers.margins
    rooms = []
    for item in fit.structure.item_blocks[latent].tolist():
        if (scale := fit.of_answers.scales[item]) is None:
            return np.inf
        chosen = np.array(scale.points)[np.flatnonzero(margins.shares[item])]
        end = chosen[-1] if direction * fit.composites.loadings[item] > 0 else chosen[0]
        rooms.append(abs(end - margins.mean[item]))
    return float(np.mean(rooms))


@dataclass(frozen=True)
class PlausibleValues:
    """Draws of all latent variables ("points"), each of which stands for some of a fit's rows."""

    intervention: Intervention
    values: Floats  # (m, point) with 0 and 1 for dummies.
    order: Ints  # The rows, point after point. A row with several draws is repeated.
    starts: Ints  # (point,) where each point's rows begin in `order`.

    @classmethod
    def of(cls, fit_context: FitContext, intervention: Intervention) -> tuple[Self, Self]:
        """Return two sets of draws: a large one for the estimate, and a small one for resamples.

        If the intervention changes every respondent alike, both are the same single point of zeros.
        """
        fit = fit_context.fit
        structure = fit.estimated.structure
        answers = fit_context.survey.answers
        rows = np.arange(answers.n_rows)
        if not intervention.varies(structure).any():  # All move alike, so one point will do.
            single = cls(intervention, np.zeros((len(structure.sizes), 1)), rows, rows[:1])
            return single, single

        n_draws = -(-_FOR_THE_ESTIMATE // answers.n_rows)
        draws = np.concatenate([part for _, part in draw_latents(fit, answers, n_draws, _SEED)], -1)
        dummies = np.flatnonzero(structure.nominal)
        margins = fit.of_answers.margins[[structure.item_blocks[block][0] for block in dummies]]
        draws[:, dummies] = margins.mean[:, None] + margins.std[:, None] * draws[:, dummies]
        many = cls(
            intervention,
            np.hstack(list(draws)),
            np.tile(rows, n_draws),
            np.arange(n_draws * len(rows)),
        )

        # Rows that share a point share their levels, so that the levels' sizes still vary.
        order = np.lexsort([rows, *draws[0, dummies].round()])
        starts = np.unique(np.arange(_FOR_A_RESAMPLE) * len(rows) // _FOR_A_RESAMPLE)
        return many, cls(intervention, draws[0][:, order[starts]], order, starts)

    def of_resamples(self, samples: BatchEstimates, row_weights: Floats) -> dict[str, Floats]:
        """Return the intervention's mean changes (batch, quantity) in each resample.

        The keys are "latents", "means" (of the answers) and "shares" (of the categories).
        """
        assert samples.margins is not None
        return self._moves(samples.estimates, samples.margins, row_weights)

    def of_fit(self, fit_context: FitContext) -> dict[str, Floats]:
        """Return the changes that `of_resamples` gives, for the fitted sample as a batch of one."""
        weights = fit_context.survey.weights_or_ones[None]
        return self._moves(
            fit_context.fit.estimated[None], fit_context.fit.of_answers.margins[None], weights
        )

    def _moves(self, estimates: Estimates, margins: Margins, weights: Floats) -> dict[str, Floats]:
        """Return the mean changes of the latent variables, mean answers and shares, by name.

        Each draw counts by the ``weights`` (batch, n) of the rows that it stands for.
        """
        weights = np.add.reduceat(weights[:, self.order], self.starts, axis=1)
        shares = weights / weights.sum(axis=1, keepdims=True)
        moves = self.intervention(estimates, margins, self.values, shares)
        return {name: values.reshape(len(weights), -1) for name, values in moves._asdict().items()}
