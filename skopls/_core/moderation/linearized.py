"""Approximate refits of ordinal interactions in resamples, from the whole sample's posteriors."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, weigh
from ..data.answers import CodedAnswers
from ..estimation import BatchEstimates
from ..method import CorrelationMethod
from ..pls.by_column import dropped_blocks
from ..prediction.scores import item_posterior
from .ordinal import by_likelihood, fit_to_evidence
from .terms import Batch, Equation, Refit

# On Newton's decrement. Most resamples of 300 rows take one step, and those of fewer rows two.
_TOLERANCE = 0.15


class LinearizedInteractions:
    """A callable that approximately refits an ordinal equation with interactions in resamples.

    It reuses the whole sample's posteriors of the predictors, and starts near its coefficients.

    Parameters
    ----------
    answers : CodedAnswers
        The whole sample's n rows.
    weights : (1, n)
        The rows' weights in the whole sample.
    sample : BatchEstimates
        The whole sample's fit, as a batch of one.
    """

    def __init__(
        self,
        answers: CodedAnswers,
        weights: Floats,
        sample: BatchEstimates,
        method: CorrelationMethod,
    ) -> None:
        assert sample.margins is not None
        assert sample.estimates.moderation is not None
        structure = sample.estimates.structure
        self.fitted = sample.estimates
        self.thresholds = sample.margins.thresholds[0]
        self.fitted_thresholds = sample.estimates.moderation.thresholds[0]
        self.dropped = dropped_blocks(sample.margins, structure)[0]
        whole = Batch.of(answers, weights, sample.margins, self.fitted, structure, method)
        needed = structure.paths[structure.interactions[:, 0]].any(axis=0) & ~self.dropped
        self.evidence = {k: _Evidence(whole, k) for k in np.flatnonzero(needed).tolist()}

    def __call__(self, batch: Batch, equation: Equation) -> Refit:
        """Return an equation's estimates in each resample, by Newton's method from a close start.

        The start is the resample's linear fit, plus the change that the interactions made to the
        whole sample's coefficients and thresholds. Resamples that lack a nominal level which the
        whole sample has are fitted exactly.
        """
        predictors = batch.structure.paths[equation.outcome] & ~self.dropped
        if len(equation.predictors) < predictors.sum():  # These samples lack a further level.
            return by_likelihood(batch, equation)
        evidence = [self.evidence[latent].under(batch) for latent in equation.predictors.tolist()]
        move = equation.coefficients(self.fitted) - equation.linear_coefficients(self.fitted)
        start = equation.linear_coefficients(batch.estimates) + move
        thresholds = batch.margins.thresholds.copy()
        for item in batch.structure.item_blocks[equation.outcome].tolist():
            thresholds[:, item] += self._move(item, thresholds[:, item])
        moved = replace(batch, margins=replace(batch.margins, thresholds=thresholds))
        return fit_to_evidence(moved, equation, evidence, start, _TOLERANCE)

    def _move(self, item: int, thresholds: Floats) -> Floats:
        """Return the shift to add to an item's ``thresholds`` (batch, K + 1) in resamples.

        Fitting the interactions shifted the item's thresholds in the whole sample. That shift is
        interpolated linearly at the given thresholds.
        """
        is_finite = np.isfinite(self.thresholds[item])
        before = self.thresholds[item, is_finite]
        after = self.fitted_thresholds[item, is_finite]
        return (
            np.interp(thresholds, before, after - before)
            if is_finite.any()
            else np.zeros_like(thresholds)
        )


class _Evidence:
    """Each row's approximate posterior of one composite, given the answers to its block.

    An item's posterior mean is its category's mean, which each resample estimates anew, plus an
    adjustment for the block's other answers, which stays that of the whole sample.
    """

    def __init__(self, whole: Batch, latent: int) -> None:
        self.latent = latent
        means, variance = item_posterior(whole.answers_of(latent), whole.blocks[latent])
        self.adjustment = means - self._alone(whole)  # (1, item, row) from the block's other items.
        self.variance = variance[0]  # (row,) of the composite.

    def under(self, batch: Batch) -> Floats:
        """Return the composite's posterior mean and variance (2, batch, n) in each resample."""
        mean = weigh(batch.blocks[self.latent].weights, self._alone(batch) + self.adjustment)
        return np.array([np.take_along_axis(mean, batch.rows, axis=1), self.variance[batch.rows]])

    def _alone(self, batch: Batch) -> Floats:
        """Return the score (batch, item, row) of each answer in the block, ignoring other items.

        It is the category's underlying normal mean, a continuous answer's z-score, or 0 if missing.
        """
        margins = batch.blocks[self.latent].margins
        answers = batch.answers_of(self.latent)
        return answers.look_up(margins.category_means(), margins.mean, margins.std, missing=0.0)
