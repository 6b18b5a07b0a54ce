"""Compute each driver's importance, performance and Shapley share of R2, with intervals."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress, product
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Bools, Floats, divide, weigh
from ..._core.assessment.importance import explained_by_column, index_shares, item_slopes, rescaled
from ..._core.data.margins import Margins
from ..._core.estimation import BatchEstimates
from ..._core.pls.by_column import view_by_column
from ..._core.pls.estimates import Estimates
from ..._core.pls.measurement import as_composites, item_signs
from ..._core.pls.structure import total_effects
from ..._core.prediction.forecast import Source
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.procedure import FitContext
from ..._input.coding.categories import CATEGORIES
from ..._input.model.paths import locate_latents
from ..._input.parameters import Seed, check_count, check_option
from ..._input.survey import PreparedSurvey
from ..._messages.lists import join, names_of, quoted
from ..._messages.message import joined, name_of, say
from ..._predictions.performance import Indexes, describe_no_index, scale_ends
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..bootstrap.analysis import Request
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..run import Run, analysis
from .result import ImportancePerformance

_COLUMNS = ["importance", "performance", "standardized_importance", "explained"]
_WITH_INTERVALS = ["importance", "performance", "explained"]
_MOST_PREDICTORS = 15  # Shapley values need every subset of the predictors: here 32,768.
_UNUSUAL_TOPS = (8, 9)  # Such a scale more often runs to 10, with its top unchosen.


@analysis()
def importance_performance(
    model: PathModel,
    X: Data,
    target: Hashable,
    *,
    source: Source = "direct",
    n_resamples: int = 0,
    confidence_level: float = 0.95,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> ImportancePerformance:
    """Set each driver's effect on a target against its mean rating, on a scale from 0 to 100.

    Items are rescaled by the ends of their scales, so declare in ``categories`` an end that nobody
    chose. Reversed items are mirrored, and nominal controls left out.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    target : str
        An endogenous latent variable.
    source : {"direct", "exogenous"}, default="direct"
        Whose share of variance ``explained`` gives. ``"direct"`` splits the target's R² among its
        direct predictors. ``"exogenous"`` splits the R² of the target's regression on the exogenous
        latent variables that lead to it, which gives shares to drivers that act through a mediator.
    n_resamples : int, default=0
        With resamples, the result has percentile intervals, and says how often a driver is first.
    confidence_level, linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    ImportancePerformance
        The target and all that leads to it, for `skopls.plot.importance_performance`.

    Examples
    --------
    >>> from skopls import PLSPathModel, importance_performance
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> importance_performance(model, survey.data, "eta1").latents.index.tolist()
    ['xi1', 'eta1']
    """
    check_count("n_resamples", n_resamples, 0)
    check_option("source", source, Source)
    request = Request(confidence_level)
    run = Run.start(
        model,
        X,
        sample_weight,
        n_resamples=n_resamples or 2,
        linearize=linearize,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
    )
    fit = run.fit
    structure = fit.structure
    drivers = _Drivers.of(run.fit_context, target, source)
    warn(fit.of_answers.rare_ends)
    indexes = Indexes.of(fit)
    measures = {
        k: v[0] for k, v in drivers.measure(fit.estimated[None], fit.of_answers.margins).items()
    }
    shown = structure.reach[drivers.outcome] & indexes.has_ends
    shown[drivers.outcome] = True
    latents = pd.DataFrame({k: measures[k] for k in _COLUMNS}, labels(fit.latents, "latent"))[shown]

    top = structure.item_top
    shares = indexes.shares[np.arange(len(fit.items)), top]
    index = label_pairs(
        zip((fit.latents[k] for k in top), fit.items, strict=True), "latent", "indicator"
    )
    indicators = {"importance": shares * measures["importance"][top], "performance": indexes.mean}
    notes = notes_on_paths(fit) + _assumed_ends(fit, run.fit_context.survey, shown[top])
    notes += _notes(fit, shown[top], indexes.signs < 0, shares < 0)
    notes += describe_no_index(fit, shown & np.isnan(measures["gain"]))
    notes += _on_shares(fit, drivers, measures["explained"], shown)
    subtitle = say(
        "Target: {}; {}; {} correlations",
        name_of(target),
        describe_sample(fit),
        fit.correlation_kind,
    )
    result = ImportancePerformance(
        latents,
        pd.DataFrame(indicators, index)[shown[top]],
        target,
        notes,
        subtitle + ".",
        source=source,
        _origin=fit,
    )
    if not n_resamples:
        return result

    resamples = run.resample(drivers, "Drivers")
    replicates = resamples.replicates
    if resamples.n_used < 2:
        raise ValueError(joined(replicates.describe_failures(fit.plan)))
    warn(resamples.warnings + replicates.warnings(fit.plan))
    draws = {k: replicates.statistics[k][replicates.succeeded][:, shown] for k in _WITH_INTERVALS}
    return replace(
        result,
        latents=latents.assign(first=_share_first(draws["explained"], latents["explained"])),
        intervals=_intervals(latents, draws, request),
        confidence_level=confidence_level,
        **resamples.counts,
        _ignores_clusters=run.clusters is None,
        notes=notes + resamples.warnings + replicates.describe(fit.plan) + resamples.notes,
        _subtitle=say("{}; {}.", subtitle, resamples.described),
    )


@dataclass(frozen=True)
class _Drivers:
    """The statistic that gives each latent variable's importance for one outcome, in any sample."""

    outcome: int
    estimated_outcome: int  # The outcome's index when each dummy is a block of its own.
    exogenous: Bools | None  # (M,) the drivers that share R2; None for the direct predictors.
    has_shares: bool  # Whether R2 is split: the fit is admissible, and the drivers are few.
    signs: Floats  # (p,) -1 for a reversed item.
    ends: Floats  # (2, p) the lowest and highest point of each item's scale.
    points: Floats  # (p, K) the number that each category stands for.
    is_underlying: Bools  # (p,)

    @classmethod
    def of(cls, fit_context: FitContext, target: Hashable, source: Source) -> Self:
        """Return the statistic for ``target``, with the items' signs and scale ends of the fit.

        Every resample then uses those signs and ends. Raises unless the target is an endogenous
        latent variable.
        """
        fit, answers = fit_context.fit, fit_context.survey.answers
        (outcome,) = locate_latents([target], fit.latents, "target")
        if not fit.structure.endogenous[outcome]:
            raise ValueError(
                say(
                    "No path leads to {!r}, so nothing is important for it. Choose one of {}.",
                    target,
                    quoted(compress(fit.latents, fit.structure.endogenous)),
                )
            )
        drivers = fit.structure.paths[outcome]
        exogenous = None
        if source == "exogenous" and fit.structure.endogenous[drivers].any():
            drivers = fit.structure.reach[outcome] & ~fit.structure.endogenous
            exogenous = drivers[fit.estimated.structure.column]
        return cls(
            outcome,
            fit.estimated_names.index(fit.latents[outcome]),
            exogenous,
            fit.admissible and drivers.sum() <= _MOST_PREDICTORS,
            item_signs(fit.by_column),
            scale_ends(fit),
            answers.points,
            (answers.sizes > 0) & fit.method.underlying,
        )

    def __call__(self, samples: BatchEstimates, row_weights: Floats) -> dict[str, Floats]:
        assert samples.margins is not None
        return self.measure(samples.estimates, samples.margins)

    def measure(self, estimates: Estimates, margins: Margins) -> dict[str, Floats]:
        """Return each latent variable's measures (batch, m) for the target, by name.

        They are "importance", "performance", "standardized_importance" (the total effect),
        "explained" (the Shapley share of R2) and "gain" (the index points for one standard
        deviation). A measure that does not apply to a latent variable is NaN.
        """
        by_column = view_by_column(estimates)
        composites = as_composites(by_column)
        mean, std = rescaled(margins, self.ends, self.signs < 0)
        shares = index_shares(composites.weights * self.signs[:, None], std)
        slopes = std * item_slopes(margins, self.points, self.is_underlying)
        # The points that each index gains for a standard deviation of its latent variable.
        gain = weigh(np.nan_to_num(self.signs * composites.loadings * slopes), shares)
        gain = np.where(gain > 0, gain, np.nan)
        effects = total_effects(by_column.path_coef)[:, self.outcome]
        effects = np.where(by_column.structure.reach[self.outcome], effects, np.nan)
        explained = np.full(effects.shape, np.nan)
        if self.has_shares:
            explained = explained_by_column(estimates, self.estimated_outcome, self.exogenous)
        return {
            "importance": effects * gain[:, [self.outcome]] / gain,
            "performance": weigh(mean, shares),
            "standardized_importance": effects,
            "explained": explained,
            "gain": gain,
        }


def _share_first(draws: Floats, explained: pd.Series) -> Floats:
    """Return the share of the resamples in which each driver explains the most variance.

    ``draws`` (resample, driver) holds the shares of R2. A driver that has none in the fit's
    ``explained`` gets NaN.
    """
    draws = draws[~np.isnan(draws).all(axis=1)]  # An inadmissible resample has no shares.
    largest = np.nan_to_num(draws, nan=-np.inf).argmax(axis=1)
    shares = divide(np.bincount(largest, minlength=len(explained)) * 1.0, np.array(len(draws)))
    return np.where(explained.notna(), shares, np.nan)


def _intervals(latents: pd.DataFrame, draws: dict[str, Floats], request: Request) -> pd.DataFrame:
    """Return the percentile intervals of the table's measures, by latent variable and measure."""
    estimates = latents[_WITH_INTERVALS].to_numpy().ravel()
    drawn = np.stack(list(draws.values()), axis=-1).reshape(-1, len(estimates))
    index = label_pairs(product(latents.index, _WITH_INTERVALS), "latent", "measure")
    table = request.table("drivers", estimates, drawn, None, index)
    return table.loc[~np.isnan(estimates), ["ci_lower", "ci_upper"]]


def _on_shares(fit: Fit, drivers: _Drivers, explained: Floats, shown: Bools) -> list[str]:
    """Return notes on the shares of R2 that are missing from the table, or need explaining."""
    if not fit.admissible:
        return [
            "R² is not split among the predictors, because the fit is inadmissible: its estimates "
            "describe no possible population, so the shares would have no meaning. Mend that first."
        ]
    if not drivers.has_shares:
        return [
            f"R² is not split among over {_MOST_PREDICTORS} predictors, whose orders are "
            "too many. To get the shares, merge some into a higher-order latent variable."
        ]
    notes = []
    unlisted = np.flatnonzero(~shown & ~np.isnan(explained)).tolist()
    if parts := join(say("{:.3f} to {}", explained[k], name_of(fit.latents[k])) for k in unlisted):
        notes.append(
            say("Nominal columns are not in the table. The rest of R² is due to them: {}.", parts)
        )
    moderated = fit.structure.interactions[:, 0]
    if drivers.exogenous is not None:
        if shown[moderated].any():
            notes.append("The exogenous drivers' R² is linear, and leaves the interactions out.")
    elif drivers.outcome in moderated:
        notes.append("What an interaction adds to R² is split evenly between its two factors.")
    return notes


def _assumed_ends(fit: Fit, survey: PreparedSurvey, shown: Bools) -> list[str]:
    """Return a note on undeclared scales that look as if nobody chose one of their ends."""
    ends = {}
    for name, scale, is_shown in zip(fit.items, fit.of_answers.scales, shown, strict=True):
        if is_shown and scale and name in survey.inferred and len(scale.points) > 2:
            ends[name] = (scale.points[0], scale.points[-1])
    highest = max((high for _, high in ends.values()), default=0)
    in_doubt = defaultdict(list)
    for name, (low, high) in ends.items():
        starts_as_usual = low in (0, 1, -high)
        if not starts_as_usual or high == highest - 1 or (low >= 0 and high in _UNUSUAL_TOPS):
            in_doubt[f"{low:g} to {high:g}"].append(name)
    if not in_doubt:
        return []
    assumed = join(say("{} for {}", span, quoted(names)) for span, names in in_doubt.items())
    return [
        say(
            "Performance assumes that the scale is what was answered: {}. If the questionnaire "
            "offered more, performance and importance are both off: list the scale in {}.",
            assumed,
            CATEGORIES,
        )
    ]


def _notes(fit: Fit, shown: Bools, mirrored: Bools, negative: Bools) -> list[str]:
    """Return notes on the shown items that are mirrored, continuous or negatively weighted.

    ``shown``, ``mirrored`` and ``negative`` are masks (p,) of the items. A model with interactions
    also gets a note that its effects hold at the moderators' means.
    """
    codebook = fit.of_answers.codebook
    continuous = (codebook.sizes == 0) & [item not in codebook.dummies for item in fit.items]
    marks = {
        "Reversed items are mirrored": mirrored,
        "Continuous items run from their lowest answer to their highest": continuous,
        "A negative weight can take a performance outside 0 to 100": negative,
    }
    notes = []
    for lead, marked in marks.items():
        if names := names_of(compress(fit.items, marked & shown), 60):
            notes.append(say("{}: {}.", lead, names))
    if len(fit.structure.interactions):
        notes.append("Effects hold at the moderators' means.")
    return notes
