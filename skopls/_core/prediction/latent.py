"""The posterior distribution of a row's latent variables, given its answers.

A composite is a weighted sum of its items' underlying variables. A common factor is its regression
on those variables, plus an independent error. So one `Block` describes either. Expectation
propagation gives each block's moments, and the blocks are then pooled under the latent variables'
correlations.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats, outer, to_correlation, unit_diagonal
from ..correlation.repair import ROUNDING, floor_eigenvalues
from ..data.answers import MISSING, CodedAnswers
from ..pls.equations import inverse
from ..pls.estimates import Estimates
from ..pls.measurement import Measurement, dimension_loadings
from ..pls.structure import Shape
from .posterior import pooled
from .scores import Block, limits, moments_of_blocks

# Metropolis-Hastings steps. A random chain has no point of convergence to test for, so the count is
# fixed. In simulations with interactions up to 0.75, the interaction among the draws was then
# within 0.03 of its value after 200 steps, and within 0.02 for interactions up to 0.4.
_STEPS = 12
_LEAST_RESIDUAL = 0.05  # A floor on an equation's residual variance, or few steps are accepted.
_INSIDE = 1e-12  # Keeps a normal quantile finite.


def latent_correlation(estimates: Measurement) -> Floats:
    """Return the latent correlations (m, m) that the measurement model implies.

    The dimensions of a higher-order common factor correlate with others only through that factor.
    """
    structure = estimates.structure
    is_tied = structure.is_dimension & estimates.factors.corrected[structure.top]
    stand_in = np.where(is_tied, structure.top, np.arange(len(is_tied)))
    loadings = np.where(is_tied, dimension_loadings(estimates), 1.0)
    among = estimates.latent_correlation[stand_in[:, None], stand_in]
    return unit_diagonal(outer(loadings) * among)


def latent_blocks(estimates: Measurement, composites: list[Block]) -> list[Block]:
    """Return each latent variable's `Block`, with regression weights for a common factor.

    ``composites`` are the blocks with their outer weights, which a composite keeps.
    """
    structure = estimates.structure
    among = latent_correlation(estimates)
    owner = structure.owner[structure.is_item]
    loadings = estimates.loadings[structure.is_item]
    is_factor = estimates.factors.corrected
    shared_errors = estimates.shared_errors
    blocks = []
    for latent, (items, block) in enumerate(zip(structure.item_blocks, composites, strict=True)):
        block = replace(block, fill=False)
        owners = owner[items]
        if is_factor[latent] or is_factor[owners].any():
            implied: Floats = outer(loadings[items]) * among[owners[:, None], owners]
            implied += shared_errors[items[:, None], items]
            in_a_composite = (owners[:, None] == owners) & ~is_factor[owners]
            implied = unit_diagonal(np.where(in_a_composite, block.correlation, implied))
            with_latent = loadings[items] * among[owners, latent]
            weights = inverse(implied) @ with_latent
            unexplained = max(1 - float(weights @ with_latent), ROUNDING)
            block = replace(block, correlation=implied, weights=weights, unexplained=unexplained)
        blocks.append(block)
    return blocks


def predicted(values: Floats, coef: Floats, structure: Shape, outcome: int) -> Floats:
    """Return the right-hand side (..., n) of one structural equation, with uncentred products.

    ``values`` (..., m, n) are the latent variables, and ``coef`` (..., T) the terms' coefficients.
    """
    total = np.zeros(values[..., outcome, :].shape)
    for term in np.flatnonzero(structure.terms[:, 0] == outcome).tolist():
        _, first, second = structure.terms[term]
        product = values[..., first, :] * (1.0 if second < 0 else values[..., second, :])
        total += coef[..., term, None] * product
    return total


class Sampler:
    """A sampler of all latent variables from their joint posterior, given each row's answers.

    ``blocks`` are those of `latent_blocks`. With interactions, the normal posterior of the linear
    model is the proposal of an independence Metropolis-Hastings sampler.
    """

    def __init__(self, estimates: Estimates, blocks: list[Block]) -> None:
        self.estimates = estimates
        self.blocks = blocks
        self.prior = to_correlation(floor_eigenvalues(latent_correlation(estimates), 0.0))
        # A higher-order latent variable has no answers but those of its dimensions.
        self.measured = np.flatnonzero(~estimates.structure.higher).tolist()

        # One weighted sum of a block's items is sufficient for its latent variable. Standardized,
        # the sums correlate through the latent variables, and through any errors that they share.
        self.quality = np.sqrt([max(1 - blocks[k].unexplained, ROUNDING) for k in self.measured])
        shared_errors = estimates.shared_errors
        weights = np.zeros((len(shared_errors), len(self.measured)))
        for place, latent in enumerate(self.measured):
            items = estimates.structure.item_blocks[latent]
            weights[items, place] = blocks[latent].weights / self.quality[place]
        self.with_sums = self.prior[:, self.measured] * self.quality
        through_latents = self.with_sums[self.measured] * self.quality[:, None]
        self.among_sums = unit_diagonal(through_latents + weights.T @ shared_errors @ weights)

    def draw(self, answers: CodedAnswers, n_draws: int, rng: np.random.Generator) -> Floats:
        """Return posterior draws (n_draws, m, n) of the m latent variables for each of n rows.

        ``answers`` holds the rows' answers to all items.
        """
        structure = self.estimates.structure
        by_block = [answers.items(structure.item_blocks[latent]) for latent in self.measured]
        means = np.zeros((len(self.prior), answers.n_rows))
        variances = np.ones(means.shape)
        moments = moments_of_blocks(by_block, [self.blocks[latent] for latent in self.measured])
        means[self.measured], variances[self.measured] = np.stack(moments, axis=1)

        centre, covariance = self._pool(means[self.measured], variances[self.measured])
        eigenvalues, axes = np.linalg.eigh(np.moveaxis(covariance, -1, 0))
        root = axes * np.sqrt(np.where(eigenvalues > 10 * ROUNDING, eigenvalues, 0.0))[:, None]

        def propose() -> Floats:
            return centre + (root @ rng.standard_normal((*root.shape[:2], n_draws))).T

        draws = propose()
        if self.estimates.moderation is not None:
            # The proposals take every equation as linear, and each step corrects more of that.
            gain = self._log_gain(draws)
            for _ in range(_STEPS):
                proposal = propose()
                new_gain = self._log_gain(proposal)
                accepted = new_gain - gain > -rng.standard_exponential(gain.shape)
                draws = np.where(accepted[:, None], proposal, draws)
                gain = np.where(accepted, new_gain, gain)

        for latent, block_answers in zip(self.measured, by_block, strict=True):
            block = self.blocks[latent]
            if block.underlying and len(block_answers.sizes) == 1 and block_answers.sizes[0]:
                z = (draws[:, latent] - means[latent]) / np.sqrt(variances[latent] + _INSIDE)
                draws[:, latent] = _within_answer(z, block_answers, block)
        return draws

    def _pool(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return the latent variables' joint posterior means (m, n) and covariances (m, m, n).

        ``means`` and ``variances`` (block, n) are each measured latent variable's posterior
        moments, given the answers to its own block alone.
        """
        quality = self.quality[:, None]
        unexplained = np.array([[self.blocks[latent].unexplained] for latent in self.measured])
        of_sums = means / quality, np.maximum(variances - unexplained, 0.0) / quality**2
        slopes = self.with_sums @ inverse(self.among_sums)
        centre, covariance = pooled(self.among_sums, *of_sums, slopes)
        return centre, covariance + (self.prior - slopes @ self.with_sums.T)[..., None]

    def _log_gain(self, values: Floats) -> Floats:
        """Return the log density ratio (draw, n) of the model with interactions to the linear."""
        estimates = self.estimates
        structure = estimates.structure
        _, first, second = structure.terms.T
        term_means = np.where(second < 0, 0.0, estimates.latent_correlation[first, second])
        gain = np.zeros(values[:, 0].shape)
        for outcome in np.unique(structure.interactions[:, 0]).tolist():
            slopes = estimates.linear_coef[outcome]
            linear_error = values[:, outcome] - slopes @ values
            linear_variance = 1 - slopes @ estimates.latent_correlation[outcome]
            error = values[:, outcome] - predicted(values, estimates.term_coef, structure, outcome)
            error += (estimates.term_coef * term_means)[structure.terms[:, 0] == outcome].sum()
            gain += linear_error**2 / (2 * max(linear_variance, _LEAST_RESIDUAL))
            gain -= error**2 / (2 * max(estimates.residual_variance[outcome], _LEAST_RESIDUAL))
        return gain


def _within_answer(z: Floats, answers: CodedAnswers, block: Block) -> Floats:
    """Map standard normal draws ``z`` of one ordinal item into the interval of each row's answer.

    A draw keeps its quantile, now within the interval between the answer's two thresholds. Where
    the answer is missing, the draw is returned unchanged.
    """
    (lower,), (upper,) = map(ndtr, limits(answers, block.margins))
    value = ndtri(np.clip(lower + ndtr(z) * (upper - lower), _INSIDE, 1 - _INSIDE))
    return np.where(answers.codes[0] == MISSING, z, value)
