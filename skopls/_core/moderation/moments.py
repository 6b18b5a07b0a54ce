"""Products by least squares on the scores, with the moments corrected for measurement error."""

import math
from collections import Counter

import numpy as np

from ..arrays import Floats, divide, outer
from .terms import Equation


def moment_matrix(
    equation: Equation, scores: Floats, weights: Floats, quality: Floats, correlation: Floats
) -> Floats:
    """Return the covariances of the k terms and, last, the outcome; NaN if they have none.

    ``scores`` (d + 1, n), ``quality`` and ``correlation`` are of the predictors and the outcome.
    """
    complete = ~np.isnan(scores).any(axis=0)
    total, d = weights[complete].sum(), len(equation.predictors)
    shares = weights[complete] / max(total, 1e-300)
    h: Floats = scores[:, complete] - (scores[:, complete] @ shares)[:, None]
    h = divide(h, np.sqrt(h * h @ shares)[:, None])
    # A score is quality * latent + normal error. These polynomials are unbiased for its powers.
    e, square = (1 - quality**2)[:, None], h * h
    powers = [h, square - e, h * (square - 3 * e), square * (square - 6 * e) + 3 * e * e]

    def moment(*latents: int) -> float:
        parts = (powers[n - 1][k] / quality[k] ** n for k, n in Counter(latents).items())
        return float(math.prod(parts, start=shares).sum())

    terms = [*((k,) for k in range(d)), *map(tuple, equation.factors.T.tolist()), (d,)]
    linear = [*range(d), len(terms) - 1]
    matrix = np.empty((len(terms), len(terms)))
    matrix[np.ix_(linear, linear)] = correlation
    means = [moment(*term) for term in terms]
    for row in range(d, len(terms) - 1):
        matrix[row] = matrix[:, row] = [moment(*terms[row], *term) for term in terms] - means[
            row
        ] * np.array(means)
    # Scores are standardized with n - 1, and so is what their products are made of.
    unit = np.full(len(terms), np.sqrt(max(total - 1, total / 2) / max(total, 1e-300)))
    unit[linear] = 1.0
    return matrix * outer(unit)
