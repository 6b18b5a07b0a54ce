"""The resampling engine: one fit repeated on reweighted rows, many samples at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from .._core.arrays import MEMORY, Bools, Floats, chunks
from .._core.chain import Correlator, Plan, estimate_samples
from .._core.correlation.influence import Influence
from .._core.data.answers import Answers
from .._core.pls.estimates import Estimates, inadmissibility
from .._core.pls.structure import Structure
from .._fit.making import Fitting
from .._input.messages import join
from .running import Runner, run, with_progress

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
_MAX_BATCH = 125
Draw: TypeAlias = Callable[[range], Floats]  # From samples' numbers to their row weights.
Statistic: TypeAlias = Callable[[Estimates, Structure], dict[str, Floats]]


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

    @property
    def sound(self) -> Bools:
        """Which samples did not fail."""
        return self.failures.sum(axis=1) == 0

    def cautions(self) -> list[str]:
        """Return one caution if any sample failed or is inadmissible."""
        return [" ".join(self.describe())] * bool(self.failures.any() or self.inadmissible.any())

    def describe(self) -> list[str]:
        """Say how many resamples were troubled, why, and what became of them."""

        def tally(marks: Bools, causes: tuple[str, ...], fate: str) -> str:
            counts = zip(marks.sum(axis=0), causes, strict=True)
            why = join(f"{count} with {cause}" for count, cause in counts if count)
            return why and f"{marks.any(axis=1).sum()} of {len(marks)} resamples {fate} ({why})."

        notes = [
            tally(self.failures, FAILURES, "failed and are left out"),
            tally(self.inadmissible, INADMISSIBLE, "are inadmissible and are kept"),
            tally(self.repaired[:, None], ("an indefinite matrix",), "were repaired"),
        ]
        return [note for note in notes if note]


@dataclass(frozen=True)
class Engine:
    """Everything that a worker needs to repeat one fit under other row weights."""

    answers: Answers
    correlator: Correlator
    plan: Plan
    reference: Floats  # The weights whose way the latents point.
    trust: Floats | None  # A further weight on each row, which resamples keep fixed.

    @classmethod
    def of(cls, fitting: Fitting, *, linearize: bool = False) -> Self:
        """Prepare to repeat a fit. Only polychorics and polyserials can be linearized."""
        fit, survey, method = fitting.fit, fitting.survey, fitting.method
        correlator: Correlator = method.matrices
        plan = fit.plan
        if linearize and method.underlying and not survey.answers.continuous.all():
            if method.plugin is not None:
                raise ValueError(
                    f"linearize=True cannot know what {method.name}'s own fit does. Use "
                    "linearize=False."
                )
            correlator = Influence(survey.answers, survey.row_weights, method.zero_cell)
            plan = replace(plan, repair_tol=1e-3)  # Well within the error of linearizing.
        return cls(survey.answers, correlator, plan, fit.estimates.weights, survey.trust)

    @property
    def linearized(self) -> bool:
        """Whether the matrices come from influence functions."""
        return isinstance(self.correlator, Influence)

    def replicate(
        self, draw: Draw, statistic: Statistic, n_samples: int | range, label: str, runner: Runner
    ) -> Replicates:
        """Estimate the samples that ``draw`` gives, and keep their ``statistic``."""
        # Batches depend on the size of the data alone, so that n_jobs changes nothing.
        n_items, n_rows = self.answers.codes.shape
        if self.linearized:  # A batch shares one pass over the rows.
            n_rows //= 8
        cost = max(n_rows, 8 * n_items * n_items, MEMORY // _MAX_BATCH)
        numbers = n_samples if isinstance(n_samples, range) else range(n_samples)
        batches = [numbers[part] for part in chunks(len(numbers), cost, MEMORY)]
        parts = run(self._batch, ((draw, statistic, batch) for batch in batches), runner.n_jobs)
        sizes = list(map(len, batches))
        return Replicates.join(list(with_progress(parts, sizes, label, runner.progress)))

    def _batch(self, draw: Draw, statistic: Statistic, numbers: range) -> Replicates:
        """Estimate these samples together."""
        weights = draw(numbers) * (1.0 if self.trust is None else self.trust)
        samples = estimate_samples(
            self.answers, weights, self.correlator, self.plan, self.reference
        )
        correlations, estimates = samples.correlations, samples.estimates
        failures = np.column_stack(
            [
                correlations.undefined,
                ~(samples.solution.converged & samples.products_settled),
                estimates.unidentified,
            ]
        )
        sound = ~failures.any(axis=1, keepdims=True)
        improper = np.zeros((len(weights), len(INADMISSIBLE)), dtype=bool)
        if self.plan.consistent:
            improper = inadmissibility(estimates, self.plan.structure).causes() & sound
        found = statistic(estimates, self.plan.structure)
        kept = {name: np.where(sound, values, np.nan) for name, values in found.items()}
        return Replicates(kept, failures, improper, correlations.smallest_eigenvalue < 0)
