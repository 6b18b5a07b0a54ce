"""Two-step polychoric correlations of many tables at once (Cantaluppi 2012, section 4).

Mehler's expansion separates the items: cell (i, j) has probability sum_k rho**k u[i, k] v[j, k].
The u are computed once an item, so a table's probabilities and their derivatives are one matrix
product. The series has absolute precision only; cells that need more are integrated exactly.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import gammaln

from ..arrays import Bools, Floats, Ints, chunks, divide
from ..data.margins import Margins
from ..normal import log_density
from .bivariate import rectangle
from .newton import BOUND, maximize

# The longest series, as Hermite polynomials of a somewhat higher degree overflow. Cells that would
# need more terms are integrated instead.
MAX_TERMS = 256
_TRUNCATION = 3e-10  # The size of rho**k at which the series is cut.
_TOLERANCE = 5e-8  # The error that one cell may add to the slope of the mean log-likelihood.
_INVERSE_ROOT_FACTORIAL = np.exp(-gammaln(np.arange(MAX_TERMS) + 1) / 2)
_TERM_STEP = 8  # Series have a multiple of this many terms, so that many pairs share one length.
_HEADROOM = 0.02  # The series is sized for the largest absolute starting value plus this margin.
_LAST_CUT = 12.0  # Clips thresholds where the density is negligible, to keep polynomials finite.
_NEARLY_ZERO = 1e-12  # Stands in for a rho of 0, by which the series is divided.


def polychoric(tables: Floats, items: Margins, rows: Ints, columns: Ints) -> Floats:
    """Estimate each contingency table's polychoric correlation, with the thresholds held fixed.

    Parameters
    ----------
    tables : (pair, I, J)
        The counts. An empty table gets NaN.
    items : Margins of shape (item,)
        The thresholds and category shares.
    rows, columns : (pair,)
        The indices in ``items`` of each table's two items.

    Returns
    -------
    rho : (pair,)
        The maximum likelihood correlations, clipped to plus and minus `BOUND`.
    """
    tables = np.ascontiguousarray(tables)
    shares = divide(tables, tables.sum(axis=(1, 2), keepdims=True))
    start = _start(shares, items, rows, columns)
    strongest = np.fmax.reduce(np.abs(start), initial=0.0)
    return maximize(_Likelihood(shares, items, rows, columns, strongest).derivatives, start)


def _start(shares: Floats, items: Margins, rows: Ints, columns: Ints) -> Floats:
    """Return starting values (pair,) for the polychoric correlations of contingency tables.

    Each answer is scored by its category's underlying normal mean, and the scores' covariance is
    corrected for attenuation. ``shares`` (pair, I, J) are the cell proportions, and ``rows`` and
    ``columns`` (pair,) index each table's two items in the margins ``items``.
    """
    _, height, width = shares.shape
    means = items.category_means()
    kept = items.kept_variance()
    product = (means[rows, None, :height] @ shares @ means[columns, :width, None]).ravel()
    both = kept[rows] * kept[columns]
    linear = divide(product, both)
    # The first term of the series is exact for weak pairs, and overshoots strong ones.
    return linear / np.sqrt(1 + linear * linear * (1 - np.sqrt(both)) ** 2)


def _terms(strength: Floats) -> Ints:
    """Return the number of terms that Mehler's series needs at each absolute correlation."""
    needed = np.log(_TRUNCATION) / np.log(np.minimum(strength, BOUND))
    return np.minimum(_TERM_STEP * (needed // _TERM_STEP + 1), MAX_TERMS).astype(np.intp)


def mehler_basis(thresholds: Floats, shares: Floats, n_terms: int) -> Floats:
    """Return each item's factors in Mehler's expansion of bivariate normal cell probabilities.

    With the factors u and v of two items, cell (i, j) has the probability sum_k rho**k u[k, i] v[k,
    j]. Factor k is the integral over the category of phi He_k / sqrt(k!), where phi is the normal
    density and He_k a Hermite polynomial.

    Parameters
    ----------
    thresholds : (item, K + 1)
        The categories' limits on the standard normal scale.
    shares : (item, K)
        The categories' probabilities, which are the factors for k = 0.
    n_terms : int
        The length of the series.

    Returns
    -------
    basis : (item, n_terms, K)
        The factors.
    """
    # phi He_k has the antiderivative -phi He_(k-1).
    edges = hermevander(np.clip(thresholds, -_LAST_CUT, _LAST_CUT), n_terms - 2).mT
    edges *= np.exp(log_density(thresholds))[:, None]
    edges *= _INVERSE_ROOT_FACTORIAL[1:n_terms, None]
    basis = np.empty((len(edges), n_terms, shares.shape[1]))
    basis[:, 0] = shares
    np.subtract(edges[..., :-1], edges[..., 1:], out=basis[:, 1:])
    return basis


class _Likelihood:
    """The mean log-likelihoods of contingency tables, as functions of their polychorics.

    ``shares`` (pair, I, J) are the cell proportions, and ``rows`` and ``columns`` (pair,) index
    each table's two items in the margins ``items``. ``strongest`` is the largest absolute
    correlation expected, which sets the length of Mehler's series.
    """

    def __init__(
        self, shares: Floats, items: Margins, rows: Ints, columns: Ints, strongest: float
    ) -> None:
        self.shares = shares
        self.items = items
        self.rows = rows
        self.columns = columns
        _, height, width = shares.shape
        self.n_terms = int(_terms(np.array(strongest + _HEADROOM)))
        basis = mehler_basis(items.thresholds, items.shares, self.n_terms)
        k = np.arange(float(self.n_terms))[:, None]
        # These three give pi, rho pi' and rho**2 pi'' in one product.
        self.left = np.tile(basis[..., :height], 3)
        self.left *= np.hstack([k**0, k, k * (k - 1)]).repeat(height, axis=1)
        self.right = basis[..., :width]

    def derivatives(self, pairs: Ints, rho: Floats) -> tuple[Floats, Floats]:
        """Return the first and second derivatives (pair,) of mean log-likelihoods in ``rho``.

        ``pairs`` holds the indices of the tables, and ``rho`` one correlation for each.
        """
        rho = np.where(np.abs(rho) < _NEARLY_ZERO, _NEARLY_ZERO, rho)
        slope, curvature = np.empty((2, len(pairs)))
        left_out = np.empty((len(pairs), *self.shares.shape[1:]), dtype=bool)
        order = np.argsort(np.abs(rho))  # Weak pairs share chunks, and so short series.
        for part in chunks(len(order), self.shares[0].size):
            indices = order[part]
            slope[indices], curvature[indices], left_out[indices] = self._sum(
                pairs[indices], rho[indices]
            )
        if left_out.any():
            indices, i, j = np.unravel_index(np.flatnonzero(left_out), left_out.shape)
            pair = pairs[indices]
            x = self.items.limits(self.rows[pair], i)
            y = self.items.limits(self.columns[pair], j)
            _, first, second = rectangle(x, y, rho[indices])
            share = self.shares[pair, i, j]
            slope += np.bincount(indices, share * first, len(pairs))
            curvature += np.bincount(indices, share * (second - first * first), len(pairs))
        return slope, curvature

    def _sum(self, pairs: Ints, rho: Floats) -> tuple[Floats, Floats, Bools]:
        """Return the log-likelihoods' derivatives in ``rho``, without the imprecise cells.

        The first and second derivatives (pair,) sum over the cells in which Mehler's series is
        precise enough. The third result is a mask (pair, I, J) of the cells left out. ``pairs``
        indexes the tables, in rising order of absolute correlation.
        """
        (mass, first, second), error = self._series(pairs, rho)
        shares = self.shares.take(pairs, axis=0)
        mass = np.maximum(mass, error)
        ratio = shares.reshape(mass.shape) / mass
        imprecise = ratio > _TOLERANCE / error
        ratio[imprecise] = 0.0
        slope = np.vecdot(ratio, first)
        curvature = np.vecdot(ratio, second) - np.vecdot(ratio / mass, first * first)
        return slope / rho, curvature / (rho * rho), imprecise.reshape(shares.shape)

    def _series(self, pairs: Ints, rho: Floats) -> tuple[Floats, Floats]:
        """Return the tables' cell probabilities and their derivatives in rho, by Mehler's series.

        The first result (3, pair, cell) stacks the probability pi, rho pi' and rho**2 pi''. The
        second (pair, 1) bounds the series' error. ``pairs`` indexes the tables, in rising order of
        absolute correlation.
        """
        rows = self.rows[pairs]
        columns = self.columns[pairs]
        strength = np.abs(rho)
        cells = np.empty((len(pairs), self.left.shape[2], self.right.shape[2]))
        n_terms = np.minimum(_terms(strength), self.n_terms)
        ends = np.flatnonzero(n_terms[1:] != n_terms[:-1]) + 1
        for start, stop in pairwise([0, *ends.tolist(), len(pairs)]):
            part = slice(start, stop)
            n = int(n_terms[start])
            right = self.right[columns[part], :n]
            right *= np.vander(rho[part], n, increasing=True)[..., None]
            np.matmul(self.left[rows[part], :n].mT, right, out=cells[part])
        # What the series of pi' leaves out, plus rounding.
        error = 0.1 * strength**n_terms / np.sqrt(n_terms) / (1 - strength) + 1e-16
        return cells.reshape(len(pairs), 3, -1).swapaxes(0, 1), error[:, None]
