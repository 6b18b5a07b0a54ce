"""The resampling engine: one fit repeated on reweighted rows, many samples at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

import joblib
import numpy as np

from ..._core.arrays import MEMORY, Floats, chunks
from ..._core.correlation.linearized import LinearizedCorrelations
from ..._core.correlation.repair import RESAMPLED
from ..._core.data.answers import CodedAnswers
from ..._core.estimation import BatchEstimates, Correlator, EstimationPlan, estimate_samples
from ..._core.missing.linearized import LinearizedEM
from ..._core.moderation.ordinal import by_likelihood
from ..._core.moderation.terms import Refitter
from ..._core.pls.estimates import inadmissibility
from ..._fit.procedure import FitContext
from .parallel import Runner, in_parallel, with_progress
from .replicates import Replicates

_MAX_BATCH = 250  # Larger batches are no faster, and leave workers idle.
_MATRIX_COPIES = 8  # Arrays of the matrix's size that a sample holds at once.
# A linearized batch shares one pass over the rows, so this many rows count as one array element
# when the batch is sized.
_ROWS_PER_ELEMENT = 8
_EM_BATCH = 10  # EM solves one sample after another, so a larger batch only delays the progress.
_Value = TypeVar("_Value")
Draw: TypeAlias = Callable[[range], Floats]  # From samples' numbers to their row weights.
# From a batch's estimates and row weights to further arrays (sample, quantity) to keep, by name.
Statistic: TypeAlias = Callable[[BatchEstimates, Floats], dict[str, Floats]]


class Memo:
    """A cache of pure functions' results for one batch of resamples, by a hash of the arguments."""

    def __init__(self) -> None:
        self._results: dict[tuple[str, str], Any] = {}

    def call(self, function: Callable[..., _Value], *arguments: Any) -> _Value:
        """Return ``function(*arguments)``, from the cache if it was computed before."""
        key = function.__qualname__, joblib.hash(arguments)
        if key not in self._results:
            self._results[key] = function(*arguments)
        return self._results[key]


@dataclass(frozen=True)
class Engine:
    """Everything that a worker needs to repeat one fit under other row weights."""

    answers: CodedAnswers
    correlator: Correlator
    plan: EstimationPlan
    reference: Floats  # The whole sample's outer weights, which orient each latent variable.
    attention: Floats | None  # Each row's probability of being attentive, a fixed further weight.
    refitter: Refitter | None = None  # Of the interactions, if they are linearized.

    @classmethod
    def of(cls, fit_context: FitContext) -> Self:
        """Return the engine that repeats a fit exactly."""
        survey = fit_context.survey
        plan = replace(fit_context.fit.plan, repair_tol=RESAMPLED)
        reference = fit_context.fit.estimated.weights
        return cls(survey.answers, fit_context.correlator, plan, reference, survey.attention)

    @property
    def linearized(self) -> bool:
        """Whether the resamples' correlations are approximated and not solved exactly."""
        return isinstance(self.correlator, LinearizedCorrelations | LinearizedEM)

    def replicate(
        self,
        draw: Draw,
        statistic: Statistic | None,
        numbers: range,
        label: str,
        runner: Runner,
        memos: dict[range, Memo] | None = None,
    ) -> Replicates:
        """Estimate the model in many samples, and return their paths, statistics and failures.

        Parameters
        ----------
        draw : callable
            Returns the row weights (sample, n) of the samples with the given numbers.
        statistic : callable or None
            Returns further quantities to keep, by name, from a batch's estimates and weights.
        numbers : range
            The numbers of the samples to estimate.
        label : str
            The title of the progress bar.
        memos : dict, optional
            A cache for each batch. Exact runs on the same draws can share their correlations by it.
        """
        # Batches depend on the size of the data alone, so that n_jobs changes nothing.
        n_items, n_rows = self.answers.codes.shape
        row_cost = n_rows // _ROWS_PER_ELEMENT if self.linearized else n_rows
        cost = max(row_cost, _MATRIX_COPIES * n_items * n_items, MEMORY // _MAX_BATCH)
        if self.plan.method.completes(self.answers) and not self.linearized:
            cost = max(cost, MEMORY // _EM_BATCH)
        batches = [numbers[part] for part in chunks(len(numbers), cost, MEMORY)]
        if self.linearized:  # Its steps are too fast to be worth caching.
            memos = None
        tasks = (
            (draw, statistic, batch, None if memos is None else memos.get(batch, Memo()))
            for batch in batches
        )
        results = in_parallel(self._batch, tasks, runner.n_jobs)
        sizes = list(map(len, batches))
        parts, filled = zip(*with_progress(results, sizes, label, runner.progress), strict=True)
        if memos is not None:
            memos.update(zip(batches, filled, strict=True))  # A worker fills a copy.
        return Replicates.join(list(parts))

    def _batch(
        self, draw: Draw, statistic: Statistic | None, numbers: range, memo: Memo | None
    ) -> tuple[Replicates, Any]:
        """Return the estimates and failure flags of the samples ``draw(numbers)``, and ``memo``.

        The cache ``memo`` is returned because a worker process fills a copy of it. A failed
        sample's estimates are NaN.
        """
        weights = draw(numbers) * (1.0 if self.attention is None else self.attention)
        samples = self._estimate(weights, memo)
        failures = samples.failures
        succeeded = ~failures.any(axis=1, keepdims=True)
        faults = inadmissibility(samples.estimates, corrected=self.plan.correction != "none")
        inadmissible = faults.causes() & succeeded

        paths, levels = samples.terms_and_levels()
        statistics = {"paths": paths, "levels": levels}
        if statistic is not None:
            statistics |= statistic(samples, weights)
        of_successes = {
            name: np.where(succeeded, values, np.nan) for name, values in statistics.items()
        }
        repaired = samples.correlations.smallest_eigenvalue < 0
        return Replicates(of_successes, failures, inadmissible, repaired), memo

    def _estimate(self, weights: Floats, memo: Memo | None) -> BatchEstimates:
        """Estimate the model under each row of ``weights`` (batch, n)."""
        answers = self.answers
        drawn = np.flatnonzero(weights.any(axis=0))
        if not self.linearized and len(drawn) < answers.n_rows:  # Small samples draw few rows.
            answers = answers.rows(drawn)
            weights = weights.take(drawn, axis=1)
        correlator, refitter = self.correlator, self.refitter
        if memo is not None:
            correlator = partial(memo.call, correlator)
            if self.plan.method.underlying:
                refitter = partial(by_likelihood, call=memo.call)
        return estimate_samples(answers, weights, correlator, self.plan, self.reference, refitter)
