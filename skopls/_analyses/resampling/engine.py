"""The resampling engine: one fit repeated on reweighted rows, many samples at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ..._core.arrays import MEMORY, Floats, chunks
from ..._core.correlation.influence import Influence
from ..._core.data.answers import Answers
from ..._core.estimation import Correlator, EstimationPlan, Samples, estimate_samples
from ..._core.missing.linearized import LinearizedEM
from ..._core.moderation.terms import Refitter
from ..._core.pls.estimates import inadmissibility
from ..._fit.fitting import Fitting
from .parallel import Runner, in_parallel, with_progress
from .replicates import Replicates

_MAX_BATCH = 250  # Larger batches are no faster, and leave workers idle.
_MATRIX_COPIES = 8  # Arrays of the matrix's size that a sample holds at once.
_ROWS_PER_ELEMENT = 8  # A linearized batch shares one pass over the rows, so it can be larger.
_EM_BATCH = 10  # EM solves one sample after another, so a larger batch only delays the progress.
Draw: TypeAlias = Callable[[range], Floats]  # From samples' numbers to their row weights.
# From a batch and its row weights to what is kept besides paths and levels: (sample, quantity).
Statistic: TypeAlias = Callable[[Samples, Floats], dict[str, Floats]]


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
    def of(cls, fitting: Fitting) -> Self:
        """Prepare to repeat a fit exactly."""
        survey = fitting.survey
        fit = fitting.fit
        return cls(
            survey.answers, fitting.correlator, fit.plan, fit.estimated.weights, survey.attention
        )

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
        if self.plan.method.completes(self.answers) and not self.linearized:
            cost = max(cost, MEMORY // _EM_BATCH)
        batches = [numbers[part] for part in chunks(len(numbers), cost, MEMORY)]
        parts = in_parallel(
            self._batch, ((draw, statistic, batch) for batch in batches), runner.n_jobs
        )
        sizes = list(map(len, batches))
        return Replicates.join(list(with_progress(parts, sizes, label, runner.progress)))

    def _batch(self, draw: Draw, statistic: Statistic | None, numbers: range) -> Replicates:
        """Estimate these samples together."""
        weights = draw(numbers) * (1.0 if self.attention is None else self.attention)
        samples = self._estimate(weights)
        failures = samples.failures
        succeeded = ~failures.any(axis=1, keepdims=True)
        faults = inadmissibility(samples.estimates, corrected=self.plan.correction != "none")
        inadmissible = faults.causes() & succeeded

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
