"""Interactions under Pearson correlations: least squares, corrected for measurement error."""

import math
from collections import Counter

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, divide, outer, weigh
from ..correlation.repair import ROUNDING
from ..data.margins import degrees_of_freedom
from ..pls.equations import inverse
from ..pls.stable import fuller_share
from ..prediction.scores import latent_scores, score_quality
from .terms import Batch, Equation, Refit

# A row is left out if missing items leave its score a smaller share of its covariance with the
# latent variable. The score is divided by that share, which would inflate its error.
_LEAST_KEPT = 0.25
# The variance of a variable with kurtosis k is as uncertain as a normal one's from (k - 1) / 2
# times fewer rows. The square of a normal variable has k = 15.
_FOURTH_MOMENTS = 7


def by_least_squares(batch: Batch, equation: Equation, *, stable: bool) -> Refit:
    """Fit an equation with interactions by least squares, corrected for measurement error.

    The moments of the product terms come from the latent variable scores, with the scores' errors
    taken as normal. A ``stable`` fit limits the correction, as Fuller's estimator does. The result
    holds each sample's coefficients (batch, k) and covariance matrix (batch, k, k) of the terms.
    """
    latents = np.append(equation.predictors, equation.outcome)
    correlation = batch.estimates.latent_correlation[:, latents[:, None], latents]
    scores, error, weights = _scores_with_error(batch, latents)

    def moments(error: Floats) -> Floats:
        powers = _unbiased_powers(scores, error)
        return np.nan_to_num(_moment_matrix(equation, powers, weights, correlation))

    matrix = moments(error)
    stopped = np.zeros(len(matrix), dtype=bool)
    if stable:
        # The error of a score that is not corrected belongs to its composite.
        is_corrected = batch.composites.quality.T[latents, :, None] < 1
        uncorrected = moments(np.where(is_corrected, 0.0, error))
        matrix, stopped = _bounded(matrix, uncorrected, equation, weights.sum(axis=1))
    among = matrix[:, :-1, :-1]
    return Refit(weigh(matrix[:, -1, :-1], inverse(among)), among, stopped=stopped)


def _bounded(
    corrected: Floats, uncorrected: Floats, equation: Equation, n: Floats
) -> tuple[Floats, Bools]:
    """Return covariance matrices with a limited correction for error (Fuller's modification).

    ``corrected``, ``uncorrected`` and the result (batch, k + 1, k + 1) are the covariances of an
    equation's k terms and its outcome. ``n`` (batch,) holds the sample sizes.

    E is the error in the interaction terms' covariances, and P their uncorrected partial
    covariances, given the predictors and the outcome. The share of E that is subtracted follows
    from the smallest root l of |P - l E| = 0. Also return a mask of the samples with l < 1, in
    which the full correction would have made the matrix indefinite.
    """
    products = np.arange(len(equation.predictors), corrected.shape[-1] - 1)
    block = (slice(None), products[:, None], products)
    error = uncorrected[block] - corrected[block]
    before = corrected.copy()
    before[block] += error
    inverse_roots = np.linalg.eigvals(inverse(before)[block] @ error).real
    has_root = np.abs(inverse_roots) > ROUNDING  # A term without error has none.
    smallest_root = np.where(has_root, 1 / np.where(has_root, inverse_roots, 1.0), np.inf).min(-1)

    n_variables = len(equation.predictors) + 2  # The interactions count once, as a column does.
    share = fuller_share(smallest_root, n_variables, np.maximum(n - 1, 1) / _FOURTH_MOMENTS)
    before[block] -= share[:, None, None] * error
    return before, smallest_root < 1


def _moment_matrix(
    equation: Equation, powers: Floats, weights: Floats, correlation: Floats
) -> Floats:
    """Return the covariance matrices (batch, k + 1, k + 1) of an equation's k terms and outcome.

    The entries of the interactions can be NaN in a sample without a usable row.

    Parameters
    ----------
    powers : (4, d + 1, batch, n)
        Each row's estimates of the first four powers of the d predictors and the outcome.
    weights : (batch, n)
        The rows' weights.
    correlation : (batch, d + 1, d + 1)
        The correlations of the predictors and the outcome, which are copied into the result.
    """
    total = np.maximum(weights.sum(axis=1, keepdims=True), TINY)
    shares = weights / total

    def moment(*latents: int) -> Floats:
        parts = (powers[n - 1, k] for k, n in Counter(latents).items())
        return math.prod(parts, start=shares).sum(axis=1)

    # Each term as the indices of the scores that it multiplies.
    d = len(equation.predictors)
    terms = [*((k,) for k in range(d)), *map(tuple, equation.factors.T.tolist()), (d,)]
    linear = np.append(np.arange(d), len(terms) - 1)
    matrix = np.empty((len(weights), len(terms), len(terms)))
    matrix[:, linear[:, None], linear] = correlation
    means = np.column_stack([moment(*term) for term in terms])
    for row in range(d, len(terms) - 1):
        raw_moments = np.column_stack([moment(*terms[row], *term) for term in terms])
        matrix[:, row] = matrix[:, :, row] = raw_moments - means[:, [row]] * means
    unit = _z_unit(total).repeat(len(terms), axis=1)  # An interaction term is made of z-scores.
    unit[:, linear] = 1.0
    return matrix * outer(unit)


def _scores_with_error(batch: Batch, latents: Ints) -> tuple[Floats, Floats, Floats]:
    """Return unbiased scores (latent, batch, n) of latent variables, and their error variances.

    Also return the row weights (batch, n), with 0 for a row that lacks a usable score.
    """
    scores, kept, variance = np.stack([_scored(batch, k) for k in latents.tolist()], axis=1)
    usable = (~np.isnan(scores) & (kept >= _LEAST_KEPT)).all(axis=0)
    scores = np.where(usable, scores, 0.0)
    kept = np.where(usable, kept, 1.0)
    weights = batch.weights * usable
    total = np.maximum(weights.sum(axis=1), TINY)
    shares = weights / total[:, None]

    centred = scores - np.vecdot(scores, shares)[..., None]
    scale = np.sqrt(divide(np.vecdot(centred * centred, shares), np.vecdot(variance, shares)))
    # Rescaling a column's dummies one by one would make the reference level matter.
    scale[batch.structure.among_several[latents]] = _z_unit(total)

    # A score is quality * latent + a normal error, both by the items that its row answers.
    quality = batch.composites.quality.T[latents, :, None] * kept
    h = divide(centred, scale[..., None]) / quality
    error = variance / quality**2 - 1
    return h, error, weights


def _unbiased_powers(h: Floats, error: Floats) -> Floats:
    """Return unbiased estimates (4, latent, batch, n) of the latent variables' first four powers.

    ``h`` is the latent variable plus a normal error, whose variance is ``error``.
    """
    square = h * h
    powers = [
        h,
        square - error,
        h * (square - 3 * error),
        square * (square - 6 * error) + 3 * error**2,
    ]
    return np.array(powers)


def _scored(batch: Batch, latent: int) -> Floats:
    """Return a latent variable's scores, and how missing items weaken them, as (3, batch, n).

    The three arrays are each row's score, its covariance with the latent variable, and its
    variance. The last two are shares of their values under complete answers.
    """
    answers = batch.answers_of(latent)
    block = batch.blocks[latent]
    loadings = batch.composites.loadings[:, batch.structure.item_blocks[latent]]
    by_row = np.array([latent_scores(answers, block), *score_quality(answers, block, loadings)])
    return np.take_along_axis(by_row, batch.rows[None], axis=-1)


def _z_unit(n: Floats) -> Floats:
    """Return the root mean square, sqrt((n - 1) / n), of n z-scores standardized with n - 1."""
    return np.sqrt(degrees_of_freedom(n) / n)
