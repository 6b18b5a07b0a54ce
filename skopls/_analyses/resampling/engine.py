"""The resampling engine: one fit repeated on reweighted rows, many samples at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from ..._core.arrays import MEMORY, Bools, Floats, chunks
from ..._core.correlation.dummies import with_references
from ..._core.correlation.influence import Influence
from ..._core.data.answers import Answers
from ..._core.estimation import Correlator, EstimationPlan, Samples, estimate_samples
from ..._core.missing.em import Completed
from ..._core.missing.linearized import LinearizedEM
from ..._core.moderation.batch import Refitter
from ..._core.moderation.linearized import LinearizedInteractions
from ..._core.pls.estimates import inadmissibility
from ..._fit.fitting import Fitting
from ..._input.messages import join
from .parallel import Runner, run, with_progress

FAILURES = (
    "a constant item or an undefined correlation",
    "no convergence",
    "collinear items or predictors",
)
INADMISSIBLE = (
    "a loading above 1",
    "a reliability above 1",
    "a reliability at or below 0",
    "an indefinite latent correlation matrix",
)
_MAX_BATCH = 250  # Larger batches are no faster, and leave workers idle.
_MATRIX_COPIES = 8  # Arrays of the matrix's size that a sample holds at once.
_ROWS_PER_ELEMENT = 8  # A linearized batch shares one pass over the rows, so it can be larger.
_LINEARIZED_REPAIR = 1e-3  # The tolerance of a repair, well within the error of linearizing.
Draw: TypeAlias = Callable[[range], Floats]  # From samples' numbers to their row weights.
# From a batch and its row weights to what is kept besides paths and levels: (sample, quantity).
Statistic: TypeAlias = Callable[[Samples, Floats], dict[str, Floats]]
NEGLIGIBLE = 0.01  # This share of the resamples cannot move a 95% interval by much.
_AFTER_FAILURES = (
    "The others may give too narrow intervals: merge rare categories or levels, or simplify the "
    "model."
)
_AFTER_INADMISSIBLE = (
    "They can inflate the standard errors, so rely on the percentile intervals, or use "
    'consistent="stable".'
)


@dataclass(frozen=True)
class Replicates:
    """The estimates of many samples, and what went wrong in each."""

    statistics: dict[str, Floats]  # (sample, quantity), NaN in a sample that failed.
    failures: Bools  # (sample, cause), as in FAILURES.
    inadmissible: Bools  # (sample, cause), as in INADMISSIBLE.
    repaired: Bools  # (sample,)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Put batches end to end."""
        names = parts[0].statistics
        return cls(
            {name: np.concatenate([part.statistics[name] for part in parts]) for name in names},
            np.concatenate([part.failures for part in parts]),
            np.concatenate([part.inadmissible for part in parts]),
            np.concatenate([part.repaired for part in parts]),
        )

    def __getitem__(self, part: slice) -> Self:
        """Select samples."""
        statistics = {name: values[part] for name, values in self.statistics.items()}
        return type(self)(
            statistics, self.failures[part], self.inadmissible[part], self.repaired[part]
        )

    @property
    def succeeded(self) -> Bools:
        """Which samples did not fail."""
        return self.failures.sum(axis=1) == 0

    @property
    def values(self) -> Floats:
        """Each sample's `Levels.values`."""
        return np.hstack([self.statistics["paths"], self.statistics["levels"]])

    def warnings(self) -> list[str]:
        """Return one warning if any sample failed or is inadmissible."""
        if self.failures.any() or self.inadmissible.any():
            return [" ".join(self.describe())]
        return []

    def describe_failures(self) -> list[str]:
        """Say how many resamples failed and why, if any did."""
        return _count_causes(self.failures, FAILURES, "failed and are left out", _AFTER_FAILURES)

    def describe(self) -> list[str]:
        """Say how many resamples were troubled, why, and what became of them."""
        return [
            *self.describe_failures(),
            *_count_causes(
                self.inadmissible,
                INADMISSIBLE,
                "are inadmissible and are kept",
                _AFTER_INADMISSIBLE,
            ),
            *_count_causes(self.repaired[:, None], ("an indefinite matrix",), "were repaired"),
        ]


@dataclass(frozen=True)
class Engine:
    """Everything that a worker needs to repeat one fit under other row weights."""

    answers: Answers
    correlator: Correlator
    plan: EstimationPlan
    reference: Floats  # The weights whose way the latent variables point.
    attention: Floats | None  # A further weight on each row, which resamples keep fixed.
    refitter: Refitter | None = None  # Of the interactions, if they are linearized.

    @classmethod
    def of(cls, fitting: Fitting, *, linearize: bool = False) -> Self:
        """Prepare to repeat a fit. Only polychorics, polyserials and EM can be linearized."""
        answers = fitting.survey.answers
        attention = fitting.survey.attention
        plan = fitting.fit.plan
        reference = fitting.fit.estimated.weights
        correlator = _linearized(fitting) if linearize else None
        if correlator is None:
            return cls(answers, fitting.correlator, plan, reference, attention)

        iteration = replace(plan.iteration, warm_start=True)
        plan = replace(plan, iteration=iteration, repair_tol=_LINEARIZED_REPAIR)
        refitter = None
        if len(plan.structure.interactions):
            weights = fitting.survey.batch_of_one
            weights = np.ones((1, answers.n_rows)) if weights is None else weights
            whole = estimate_samples(answers, weights, correlator, plan, reference)
            refitter = LinearizedInteractions(answers, weights, whole, plan.method)
        return cls(answers, correlator, plan, reference, attention, refitter)

    @property
    def linearized(self) -> bool:
        """Whether the matrices come from a linear approximation."""
        return isinstance(self.correlator, Influence | LinearizedEM)

    def replicate(
        self, draw: Draw, statistic: Statistic | None, numbers: range, label: str, runner: Runner
    ) -> Replicates:
        """Estimate these samples of ``draw``, and keep their paths and their ``statistic``."""
        # Batches depend on the size of the data alone, so that n_jobs changes nothing.
        n_items, n_rows = self.answers.codes.shape
        row_cost = n_rows // _ROWS_PER_ELEMENT if self.linearized else n_rows
        cost = max(row_cost, _MATRIX_COPIES * n_items * n_items, MEMORY // _MAX_BATCH)
        batches = [numbers[part] for part in chunks(len(numbers), cost, MEMORY)]
        parts = run(self._batch, ((draw, statistic, batch) for batch in batches), runner.n_jobs)
        sizes = list(map(len, batches))
        return Replicates.join(list(with_progress(parts, sizes, label, runner.progress)))

    def _batch(self, draw: Draw, statistic: Statistic | None, numbers: range) -> Replicates:
        """Estimate these samples together."""
        weights = draw(numbers) * (1.0 if self.attention is None else self.attention)
        samples = self._estimate(weights)
        failures = samples.failures
        succeeded = ~failures.any(axis=1, keepdims=True)
        inadmissible = np.zeros((len(weights), len(INADMISSIBLE)), dtype=bool)
        if self.plan.correction != "none":
            inadmissible = inadmissibility(samples.estimates).causes() & succeeded
        paths, levels = samples.terms_and_levels()
        statistics = {"paths": paths, "levels": levels}
        if statistic is not None:
            statistics |= statistic(samples, weights)
        kept = {name: np.where(succeeded, values, np.nan) for name, values in statistics.items()}
        return Replicates(
            kept, failures, inadmissible, samples.correlations.smallest_eigenvalue < 0
        )

    def _estimate(self, weights: Floats) -> Samples:
        answers = self.answers
        drawn = np.flatnonzero(weights.any(axis=0))
        if not self.linearized and len(drawn) < answers.n_rows:  # Small samples draw few rows.
            answers = answers.rows(drawn)
            weights = weights.take(drawn, axis=1)
        return estimate_samples(
            answers, weights, self.correlator, self.plan, self.reference, self.refitter
        )


def _linearized(fitting: Fitting) -> Correlator | None:
    """Return a quick correlator; None where the exact one is Pearson's, and quick already."""
    method = fitting.fit.method
    survey = fitting.survey
    completes = method.completes(survey.answers)
    if not completes and (not method.underlying or survey.answers.continuous.all()):
        return None
    if method.plugged_in:
        raise ValueError(
            f"linearize=True cannot know what {method.name}'s own fit does. Use linearize=False."
        )
    answers = with_references(survey.answers, fitting.fit.plan.columns_with_references)
    raw = fitting.raw
    if not completes:
        matrix = None if raw is None else raw.matrix[0]
        return Influence(answers, survey.row_weights, method.zero_cell, matrix)

    if not isinstance(raw, Completed):
        weights = survey.batch_of_one
        raw = method.correlate(answers, method.margins(answers, weights), weights)
    return LinearizedEM(raw) if isinstance(raw, Completed) else None


def _count_causes(marks: Bools, causes: tuple[str, ...], fate: str, effect: str = "") -> list[str]:
    """Say how many samples are marked (sample, cause), and why, if any is."""
    if not marks.any():
        return []
    counts = zip(marks.sum(axis=0), causes, strict=True)
    why = join(f"{count} with {cause}" for count, cause in counts if count)
    count = marks.any(axis=1).sum()
    if effect and count <= NEGLIGIBLE * len(marks):
        effect = "So few hardly change the intervals."
    return [f"{count} of {len(marks)} resamples {fate} ({why}). {effect}".strip()]


def describe_resamples(count: int, linearized: bool, n_clusters: int | None = None) -> str:
    """Say how many resamples were used, and of what kind."""
    kind = "linearized resamples" if linearized else "resamples"
    return f"{count} {kind} of {n_clusters} clusters" if n_clusters else f"{count} {kind}"
