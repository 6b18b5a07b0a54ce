"""Bivariate normal probabilities of rectangles, with full relative precision even if tiny."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import TINY, Floats, chunks
from ..normal import log_density, log_mass, mass

# The integrand is smooth on each piece, so a fixed rule is enough. The tests compare the result
# with a finer quadrature, on tables with cells far in the tails.
_NODES, _WEIGHTS = leggauss(28)
_LIMIT = 40.0  # Phi(-40) underflows, so limits beyond this are as good as infinite.
_WINDOW = 50.0  # Integrate while phi is within exp(-50 / 2) of its largest value.


def rectangle(x: Floats, y: Floats, rho: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log probability of bivariate normal rectangles, and its derivatives in rho.

    Parameters
    ----------
    x, y : (n, 2)
        The lower and upper limits of each rectangle's two sides.
    rho : (n,)
        The correlations.

    Returns
    -------
    log(pi), pi' / pi, pi'' / pi : (n,)
        Here pi is the probability, and the primes are derivatives in rho.
    """
    x = np.clip(x, -_LIMIT, _LIMIT)
    y = np.clip(y, -_LIMIT, _LIMIT)
    log_probability = np.empty(len(rho))
    for part in chunks(len(rho), 4 * len(_NODES)):
        log_probability[part] = _log_mass(x[part], y[part], rho[part])
    # Plackett's identity: the derivative of Phi2 in rho is the density phi2, here at 4 corners.
    a = x[:, [0, 0, 1, 1]]
    b = y[:, [0, 1, 0, 1]]
    r = rho[:, None]
    spread = 1 - r * r
    distance = (a - r * b) ** 2 / spread + b * b
    relative = -distance / 2 - np.log(2 * np.pi * np.sqrt(spread)) - log_probability[:, None]
    density = np.exp(relative) * [1, -1, -1, 1]
    log_slope = (r + a * b - r * distance) / spread
    return log_probability, density.sum(axis=1), np.vecdot(density, log_slope)


def limit_slopes(
    x: Floats, y: Floats, rho: Floats, log_probability: Floats, score: Floats
) -> Floats:
    """Return the derivatives (n, 2) of a bivariate normal rectangle's score in its two x limits.

    The score is the derivative in rho of the rectangle's log probability. The columns of the result
    are for the lower and the upper limit.

    Parameters
    ----------
    x, y : (n, 2)
        The lower and upper limits of each rectangle's two sides.
    rho : (n,)
        The correlations.
    log_probability, score : (n,)
        The first two results of `rectangle` for the same rectangles.
    """
    a = np.clip(x, -_LIMIT, _LIMIT)[..., None]
    b = np.clip(y, -_LIMIT, _LIMIT)[:, None]
    r = rho[:, None, None]
    spread = 1 - r * r
    conditional = (b - r * a) / np.sqrt(spread)  # y's limits, at each limit of x.
    edge = log_density(a) - log_probability[:, None, None]
    of_mass = np.exp(edge[..., 0] + log_mass(conditional[..., 0], conditional[..., 1]))
    of_slope = np.exp(edge + log_density(conditional)) * (r * b - a) / spread**1.5
    return (of_slope @ [-1, 1] - score[:, None] * of_mass) * [-1, 1]


def _log_mass(x: Floats, y: Floats, rho: Floats) -> Floats:
    """Return the log probabilities (n,) of rectangles under a standard bivariate normal.

    ``x`` and ``y`` (n, 2) are the finite limits of the sides, and ``rho`` (n,) the correlations.
    The method is Gauss-Legendre quadrature in one dimension.

    With X = pU + qV and Y = pU - qV for independent normals, the probability is the integral over v
    of phi(v) P(U in an interval), whose limits are linear in v on each of three pieces. This
    integrand is smooth even as rho nears 1.
    """
    y = np.where(rho[:, None] < 0, -y[:, ::-1], y)
    p, q = np.sqrt((1 + np.abs(rho[:, None]) * [1, -1]) / 2).T[..., None]
    ends = np.sort(x[:, [0, 0, 1, 1]] - y[:, [0, 1, 0, 1]], axis=1) / (2 * q)
    peak = np.clip(0.0, ends[:, :1], ends[:, 3:])
    reach = np.sqrt(peak * peak + _WINDOW)
    ends = np.clip(ends, -reach, reach)
    # A fifth end at the peak keeps each piece to one flank of phi.
    ends = np.sort(np.column_stack([ends, peak]), axis=1)
    cell, piece = np.nonzero(np.diff(ends) > 0)
    start = ends[cell, piece, None]
    half = np.diff(ends)[cell, piece, None] / 2
    v = start + half * (_NODES + 1)
    shift = q[cell] * v
    lower = np.maximum(x[cell, :1] - shift, y[cell, :1] + shift) / p[cell]
    upper = np.minimum(x[cell, 1:] - shift, y[cell, 1:] + shift) / p[cell]
    height = np.exp((peak[cell] ** 2 - v * v) / 2) * mass(lower, upper)
    area = np.bincount(cell, (height * half) @ _WEIGHTS, minlength=len(rho))
    return log_density(peak[:, 0]) + np.log(np.maximum(area, TINY))
