"""Refit the equations that have products, on the weights of the model without them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, diagonal, outer, select
from ..data.answers import GAP, Answers
from ..data.margins import Margins
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.stages import Composites, as_composites
from ..pls.structure import Structure
from ..prediction.posterior import latent_posterior
from ..prediction.scores import Block, composite_moments, latent_scores, make_blocks, per_pattern
from .likelihood import Likelihood, Outcome
from .moments import moment_matrix
from .terms import Equation, Terms


@dataclass(frozen=True)
class _Sample:
    """One sample's rows, and its linear fit."""

    answers: Answers
    weights: Floats
    margins: Margins
    estimates: Estimates
    composites: Composites
    blocks: list[Block]
    structure: Structure

    def of(self, function: Callable[[Answers, Block], np.ndarray], latent: int) -> np.ndarray:
        """Apply a function of a block's answers."""
        answers = self.answers.items(self.structure.item_blocks[latent])
        return per_pattern(function, answers, self.blocks[latent])


def add_products(
    answers: Answers,
    weights: Floats | None,
    margins: Margins,
    linear: Estimates,
    structure: Structure,
    usable: Bools,
    *,
    underlying: bool,
    fill: bool,
) -> tuple[Estimates, Bools]:
    """Return the estimates with products, and in which of the ``usable`` samples they settled."""
    changing = (
        "path_coef",
        "path_vif",
        "r2",
        "equation_vif",
        "product_coef",
        "product_vif",
        "product_variance",
    )
    result = replace(linear, **{name: getattr(linear, name).copy() for name in changing})
    if underlying:
        result = replace(result, forecast_cuts=margins.cuts.copy())
    equations = [Equation.of(structure, k) for k in np.unique(structure.products[:, 0]).tolist()]
    composites, settled = as_composites(linear, structure), np.ones(len(usable), dtype=bool)
    for number in np.flatnonzero(usable).tolist():
        own = np.ones(answers.n_rows) if weights is None else weights[number]
        start, sums, into = (
            select(linear, number),
            select(composites, number),
            select(result, number),
        )
        blocks = make_blocks(
            margins[number], start, sums, structure, underlying=underlying, fill=fill
        )
        sample = _Sample(
            answers.rows(own > 0), own[own > 0], margins[number], start, sums, blocks, structure
        )
        for equation in equations:
            if underlying:
                coef, among, done = _by_likelihood(sample, equation, into.forecast_cuts)
                settled[number] &= done
            else:
                coef, among = _by_least_squares(sample, equation)
            _record(into, equation, coef, among)
    return result, settled


def _by_least_squares(sample: _Sample, equation: Equation) -> tuple[Floats, Floats]:
    """Return the coefficients, and the covariances of the terms."""
    latents = np.append(equation.predictors, equation.outcome)
    scores = np.array([sample.of(latent_scores, latent) for latent in latents.tolist()])
    correlation = sample.estimates.latent_correlation[np.ix_(latents, latents)]
    quality = sample.composites.quality[latents]
    matrix = np.nan_to_num(moment_matrix(equation, scores, sample.weights, quality, correlation))
    return inverse(matrix[:-1, :-1]) @ matrix[:-1, -1], matrix[:-1, :-1]


def _by_likelihood(
    sample: _Sample, equation: Equation, cuts: Floats
) -> tuple[Floats, Floats, bool]:
    """Do the same for ordinal answers, write the outcome's ``cuts``, and say if it settled."""
    given, shares = equation.predictors, sample.weights / sample.weights.sum()
    evidence = np.stack(
        [sample.of(composite_moments, latent).T for latent in given.tolist()], axis=1
    )
    prior = sample.estimates.latent_correlation[np.ix_(given, given)]
    terms = Terms(equation, *latent_posterior(evidence, given, sample.composites, prior), prior)
    among, start = terms.total_covariance(shares), equation.coefficients(sample.estimates)
    if _inflation(among).max() > SINGULAR:
        return start, among, True
    items = sample.structure.item_blocks[equation.outcome].tolist()
    outcomes = [_outcome(sample, item, shares) for item in items]
    coef, fitted, settled = Likelihood(terms, among, outcomes).maximize(start)
    for item, own in zip(items, fitted, strict=True):
        if len(own):  # A category that nobody chose keeps no width.
            below = np.concatenate([[0], np.cumsum(sample.margins.shares[item] > 0)])
            cuts[item] = np.concatenate([[-np.inf], own, [np.inf]])[below]
    return coef, among, settled


def _outcome(sample: _Sample, item: int, shares: Floats) -> Outcome:
    margins, codes = sample.margins[item], sample.answers.codes[item]
    rows = np.flatnonzero(codes != GAP) if codes.min() == GAP else slice(None)
    loading = float(sample.composites.loadings[item])
    if sample.answers.continuous[item]:
        z = (sample.answers.items(np.array([item])).numbers[0] - margins.mean) / margins.std
        return Outcome(rows, shares[rows], loading, z[rows], np.empty(0))
    used = margins.shares > 0
    ranks = (np.cumsum(used) - 1)[codes[rows]]
    return Outcome(rows, shares[rows], loading, ranks, margins.cuts[1:][used][:-1])


def _inflation(among: Floats) -> Floats:
    """Return each term's variance inflation, which is infinite if it does not vary."""
    variance = diagonal(among)
    if not (variance > 1e-12).all():
        return np.full(len(among), np.inf)
    return np.abs(diagonal(inverse(among / outer(np.sqrt(variance)))))


def _record(into: Estimates, equation: Equation, coef: Floats, among: Floats) -> None:
    """Write one equation into one sample's estimates."""
    vif, d = _inflation(among), len(equation.predictors)
    arrows = equation.outcome, equation.predictors
    into.path_coef[arrows], into.product_coef[equation.products] = coef[:d], coef[d:]
    into.path_vif[arrows], into.product_vif[equation.products] = vif[:d], vif[d:]
    into.product_variance[equation.products] = diagonal(among)[d:]
    into.r2[equation.outcome], into.equation_vif[equation.outcome] = coef @ among @ coef, vif.max()
