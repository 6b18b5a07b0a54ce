"""Refit the equations that have interactions, on the weights of the model without them.

Ordinal answers go by their `likelihood`, and numbers by least squares on the scores.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, diagonal, divide, outer, select
from ..data.answers import MISSING, Answers
from ..data.margins import Margins, degrees_of_freedom
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.higher_order import Composites, as_composites
from ..pls.nominal import dropped_parts
from ..pls.structure import Structure
from ..prediction.posterior import latent_posterior
from ..prediction.scores import (
    Block,
    composite_moments,
    latent_scores,
    make_blocks,
    per_pattern,
    score_quality,
)
from .likelihood import Likelihood, Outcome
from .terms import Equation, Terms

_CONSTANT = 1e-12  # A term with less variance does not vary.
# The estimates that an interaction changes.
_REFITTED = (
    "path_coef",
    "path_vif",
    "r2",
    "equation_vif",
    "interaction_coef",
    "interaction_vif",
    "interaction_variance",
)
_LEAST_KEPT = 0.25  # A score with less of its covariance with the factor is mostly noise.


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


def add_interactions(
    answers: Answers,
    weights: Floats | None,
    margins: Margins,
    linear: Estimates,
    model: Structure,
    usable: Bools,
    *,
    underlying: bool,
    fill: bool,
) -> tuple[Estimates, Bools]:
    """Refit the ``usable`` samples. Return all estimates by dummy, and which samples converged."""
    structure = model.by_dummy
    dropped = dropped_parts(margins, model)
    result = replace(linear, **{name: getattr(linear, name).copy() for name in _REFITTED})
    unrelated = np.tile(np.eye(len(structure.terms)), (len(usable), 1, 1))
    result = replace(result, term_covariance=unrelated)
    if underlying:
        result = replace(result, forecast_cuts=margins.cuts.copy())
    outcomes = np.unique(structure.interactions[:, 0]).tolist()

    all_composites = as_composites(linear, structure)
    converged = np.ones(len(usable), dtype=bool)
    for number in np.flatnonzero(usable).tolist():
        row_weights = np.ones(answers.n_rows) if weights is None else weights[number]
        drawn = row_weights > 0
        estimates = select(linear, number)
        composites = select(all_composites, number)
        blocks = make_blocks(
            margins[number], estimates, composites, structure, underlying=underlying, fill=fill
        )
        sample = _Sample(
            answers.rows(drawn),
            row_weights[drawn],
            margins[number],
            estimates,
            composites,
            blocks,
            structure,
        )
        into = select(result, number)  # Views, which write through to the batch.
        for outcome in outcomes:
            equation = Equation.of(structure, outcome, dropped[number])
            if underlying:
                coef, among, done = _by_likelihood(sample, equation, into.forecast_cuts)
                converged[number] &= done
            else:
                coef, among = _by_least_squares(sample, equation)
            _record(into, equation, coef, among)
            places = equation.places(structure)
            into.term_covariance[np.ix_(places, places)] = among
    return result, converged


def _moment_matrix(
    equation: Equation, powers: Floats, weights: Floats, correlation: Floats
) -> Floats:
    """Return the covariances of the k terms and, last, the outcome; NaN if they have none."""
    total = np.maximum(weights.sum(), TINY)

    def moment(*latents: int) -> float:
        parts = (powers[n - 1, k] for k, n in Counter(latents).items())
        return float(math.prod(parts, start=weights / total).sum())

    # Each term as the places of the scores that it multiplies.
    d = len(equation.predictors)
    terms = [*((k,) for k in range(d)), *map(tuple, equation.factors.T.tolist()), (d,)]
    linear = [*range(d), len(terms) - 1]
    matrix = np.empty((len(terms), len(terms)))
    matrix[np.ix_(linear, linear)] = correlation
    means = np.array([moment(*term) for term in terms])
    for row in range(d, len(terms) - 1):
        raw_moments = np.array([moment(*terms[row], *term) for term in terms])
        matrix[row] = matrix[:, row] = raw_moments - means[row] * means
    unit = np.full(len(terms), _z_unit(total))  # An interaction term is made of z-scores.
    unit[linear] = 1.0
    return matrix * outer(unit)


def _by_least_squares(sample: _Sample, equation: Equation) -> tuple[Floats, Floats]:
    """Return the coefficients, and the covariances of the terms."""
    latents = np.append(equation.predictors, equation.outcome)
    correlation = sample.estimates.latent_correlation[np.ix_(latents, latents)]
    matrix = np.nan_to_num(
        _moment_matrix(equation, *_unbiased_powers(sample, latents), correlation)
    )
    return inverse(matrix[:-1, :-1]) @ matrix[:-1, -1], matrix[:-1, :-1]


def _unbiased_powers(sample: _Sample, latents: Ints) -> tuple[Floats, Floats]:
    """Estimate the first four powers (4, latent, row) in the rows that score all ``latents``.

    Also return those rows' weights.
    """
    scores = np.array([sample.of(latent_scores, latent) for latent in latents.tolist()])
    kept, variance = np.empty((2, *scores.shape))
    for place, latent in enumerate(latents.tolist()):
        items = sample.structure.item_blocks[latent]
        loadings = sample.composites.loadings[items]
        kept[place], variance[place] = score_quality(
            sample.answers.items(items), sample.blocks[latent], loadings
        )
    usable = (~np.isnan(scores) & (kept >= _LEAST_KEPT)).all(axis=0)
    weights = sample.weights[usable]
    total = np.maximum(weights.sum(), TINY)
    shares = weights / total
    variance = variance[:, usable]

    centred = scores[:, usable] - (scores[:, usable] @ shares)[:, None]
    scale = np.sqrt(divide(centred * centred @ shares, variance @ shares))
    # Rescaling a column's dummies one by one would make the reference level matter.
    scale[sample.structure.among_several[latents]] = _z_unit(total)

    # A score is quality * latent + a normal error, both by the items that its row answers.
    quality = sample.composites.quality[latents, None] * kept[:, usable]
    h = divide(centred, scale[:, None]) / quality
    error = variance / quality**2 - 1
    square = h * h
    powers = [
        h,
        square - error,
        h * (square - 3 * error),
        square * (square - 6 * error) + 3 * error**2,
    ]
    return np.array(powers), weights


def _z_unit(n: Floats) -> Floats:
    """Return the root mean square of z-scores, which are standardized with n - 1."""
    return np.sqrt(degrees_of_freedom(n) / n)


def _by_likelihood(
    sample: _Sample, equation: Equation, cuts: Floats
) -> tuple[Floats, Floats, bool]:
    """Return the coefficients, the terms' covariances, and whether the fit converged.

    The outcome's fitted thresholds are written into ``cuts``.
    """
    given = equation.predictors
    shares = sample.weights / sample.weights.sum()
    evidence = np.stack([sample.of(composite_moments, k).T for k in given.tolist()], axis=1)
    prior = sample.estimates.latent_correlation[np.ix_(given, given)]
    terms = Terms(equation, *latent_posterior(evidence, given, sample.composites, prior), prior)
    among = terms.total_covariance(shares)
    start = equation.coefficients(sample.estimates)
    if _inflation(among).max() > SINGULAR:
        return start, among, True
    items = sample.structure.item_blocks[equation.outcome].tolist()
    outcomes = [_outcome(sample, item, shares) for item in items]
    coef, fitted, converged = Likelihood(terms, among, outcomes).maximize(start)
    for item, own in zip(items, fitted, strict=True):
        if len(own):  # A category that nobody chose keeps no width.
            used_below = np.concatenate([[0], np.cumsum(sample.margins.shares[item] > 0)])
            cuts[item] = np.concatenate([[-np.inf], own, [np.inf]])[used_below]
    return coef, among, converged


def _outcome(sample: _Sample, item: int, shares: Floats) -> Outcome:
    margins = sample.margins[item]
    codes = sample.answers.codes[item]
    rows = np.flatnonzero(codes != MISSING) if codes.min() == MISSING else slice(None)
    loading = float(sample.composites.loadings[item])
    if sample.answers.continuous[item]:
        z = (sample.answers.numbers_of(item) - margins.mean) / margins.std
        return Outcome(rows, shares[rows], loading, z[rows], np.empty(0))
    used = margins.shares > 0
    ranks = (np.cumsum(used) - 1)[codes[rows]]
    return Outcome(rows, shares[rows], loading, ranks, margins.cuts[1:][used][:-1])


def _inflation(among: Floats) -> Floats:
    """Return each term's variance inflation, which is infinite if it does not vary."""
    variance = diagonal(among)
    if not (variance > _CONSTANT).all():
        return np.full(len(among), np.inf)
    return np.abs(diagonal(inverse(among / outer(np.sqrt(variance)))))


def _record(into: Estimates, equation: Equation, coef: Floats, among: Floats) -> None:
    """Write one equation into one sample's estimates."""
    vif = _inflation(among)
    d = len(equation.predictors)
    paths = equation.outcome, equation.predictors
    into.path_coef[paths] = coef[:d]
    into.interaction_coef[equation.interactions] = coef[d:]
    into.path_vif[paths] = vif[:d]
    into.interaction_vif[equation.interactions] = vif[d:]
    into.interaction_variance[equation.interactions] = diagonal(among)[d:]
    into.r2[equation.outcome] = coef @ among @ coef
    into.equation_vif[equation.outcome] = vif.max()
