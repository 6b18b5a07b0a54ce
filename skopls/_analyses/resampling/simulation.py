"""A parametric bootstrap of latent variable scores, from a normal copula with the real margins."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._core.arrays import MEMORY, Floats, Ints, chunks
from ..._core.data.answers import CodedAnswers
from ..._core.estimation import EstimationPlan, estimate_samples
from ..._core.inference.copula_bootstrap import CopulaBootstrap, with_normal_scores
from ..._core.method import CorrelationMethod, Deletion
from ..._fit.checks.answers import describe_undefined
from ..._fit.fit import Fit
from ..._fit.procedure import FitContext
from ..._messages.message import say
from ..._predictions.scores import estimated_scores
from .parallel import Runner, in_parallel, with_progress

# Frequency weights are expanded to one row for each respondent. With more respondents than this, a
# thousand simulated surveys take hours.
_MOST_RESPONDENTS = 10**6


@dataclass(frozen=True)
class Simulation:
    """A parametric bootstrap of latent variable scores, from a normal copula.

    Simulated surveys have the real survey's margins and polychoric correlations, and are scored by
    the real fit. They have no endogeneity and no necessary conditions, so they give the null
    distributions of the tests for both.
    """

    fit: Fit
    surveys: CopulaBootstrap
    rows: Ints  # Each respondent's row in the real survey.

    @classmethod
    def of(cls, fit_context: FitContext) -> Self:
        """Set up the simulation from a fit's rows. It uses polychorics even for a Pearson fit."""
        fit = fit_context.fit
        rows, weights = _one_row_each(fit_context)
        answers = fit_context.survey.answers.rows(rows)
        structure = fit.estimated.structure.linear
        is_dummy = structure.nominal[structure.item_top]
        deletion: Deletion = "em" if fit.method.deletion == "em" else "pairwise"
        method = CorrelationMethod("polychoric", True, deletion, fit.method.zero_cell)
        plan = replace(fit.plan, structure=structure, method=method)
        of_scores = of_values = _polychorics(answers, weights, plan, fit.items)
        if (answers.continuous & ~is_dummy).any():
            normalized = with_normal_scores(answers, weights, is_dummy)
            of_scores = _polychorics(normalized, weights, plan, fit.items)
        outcomes = [
            structure.item_blocks[k] for k in structure.causal_order if structure.endogenous[k]
        ]
        surveys = CopulaBootstrap.of(answers, weights, of_scores, of_values, is_dummy, outcomes)
        return cls(fit, surveys, rows)

    @property
    def real_scores(self) -> Floats:
        """The latent variable scores (m, n) of the real survey."""
        return estimated_scores(self.fit, self.surveys.answers)

    def run(
        self, statistic: Callable[[Floats], Floats], count: int, seed: int, runner: Runner
    ) -> Floats:
        """Simulate ``count`` surveys, and return a statistic of each one's latent variable scores.

        ``statistic`` maps a batch of scores (survey, m, n), of m latent variables and n
        respondents, to an array with the surveys along its first axis. The batches' results are
        concatenated.
        """
        numbers = range(count)
        batches = [numbers[part] for part in chunks(count, self.surveys.answers.codes.size, MEMORY)]
        parts = in_parallel(
            self._batch, ((statistic, seed, batch) for batch in batches), runner.n_jobs
        )
        sizes = list(map(len, batches))
        return np.concatenate(list(with_progress(parts, sizes, "Clean surveys", runner.progress)))

    def _batch(self, statistic: Callable[[Floats], Floats], seed: int, numbers: range) -> Floats:
        """Simulate a survey for each of ``numbers``; return the ``statistic`` of their scores."""
        scores = estimated_scores(self.fit, self.surveys.draw(seed, numbers))
        return statistic(scores.reshape(len(scores), len(numbers), -1).swapaxes(0, 1))


def _polychorics(
    answers: CodedAnswers, weights: Floats, plan: EstimationPlan, items: Sequence[Hashable]
) -> Floats:
    """Return the correlation matrix (p, p) by the plan's method, repaired if it is indefinite.

    ``weights`` (n,) are the row weights. Raise a ValueError that names the ``items`` whose
    correlation is undefined.
    """
    samples = estimate_samples(answers, weights[None], plan.method.correlate, plan)
    if samples.correlations.undefined[0]:
        cause = describe_undefined(samples.correlations.raw[0], items, answers)
        raise ValueError(say("No survey like this one can be simulated. {}", cause))
    return samples.correlations.matrix[0]


def _one_row_each(fit_context: FitContext) -> tuple[Ints, Floats]:
    """Expand frequency weights to one entry for each respondent.

    Return each respondent's row index in the survey, and their weight apart from the frequency: the
    product of any survey weight and any probability of being attentive.
    """
    survey = fit_context.survey
    population = survey.population()
    total = population.frequencies.sum()
    if total > max(_MOST_RESPONDENTS, survey.answers.n_rows):
        raise ValueError(
            f"sample_weight counts {total:,.0f} respondents, and a simulated survey may have "
            f"{_MOST_RESPONDENTS:,}. If those are population weights, divide them by their mean."
        )
    rows = np.repeat(np.arange(survey.answers.n_rows), population.frequencies.astype(np.intp))
    weights = np.ones(len(rows))
    for factor in (population.survey_weights, survey.attention):
        if factor is not None:
            weights *= factor[rows]
    return rows, weights
