"""Criteria for the number of factors, and tests of whether a correlation matrix has any."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats, Ints, divide, to_correlation, unit_diagonal
from ..correlation.repair import AT_FLOOR, floor_eigenvalues
from ..data.answers import CodedAnswers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..pls.factors import TYPICAL_LOADING, one_factor
from ..pls.structure import Structure
from .solution import find_factors, most_factors

_RIDGE = 0.03  # Shrinkage toward the identity, so that a few tiny eigenvalues do not decide.
_MOST_ROWS = 300  # A cap on n. Beyond it, every small misfit of a real survey would add a factor.
_HIGHEST_LOADING = 0.99
_PATIENCE = 4  # The search ends after so many further factors without a gain.
_N_SIMULATED = 40  # Simulated samples, which estimate the 95th percentile to about 0.02.
_MOST_SIMULATED_ROWS = 2000


class Candidate(NamedTuple):
    """One number of factors that was tried, with the fit of the blocks of items that it gives.

    ``discrepancy`` is the maximum likelihood misfit of one factor for each block, and ``criterion``
    adds a penalty for complexity. Both are NaN if a block has a single item.
    """

    n_factors: int
    n_blocks: int
    discrepancy: float
    criterion: float  # NaN if a block has a single item.


def candidates(matrix: Floats, n: float, at_least: int = 0) -> list[Candidate]:
    """Return the penalized misfit of the blocks that 0, 1, 2, ... factors give a matrix (p, p).

    1. Put each item under its strongest factor, which gives m blocks.
    2. Fit one factor to each block, and let the factors correlate.
    3. With N = min(n, 300), the criterion is N F + log(N) (m (m - 1) + p), where F is the normal
       discrepancy from 0.97 R + 0.03 I. The p loadings are not charged where m = 0.

    The list holds one `Candidate` for each number of factors. It ends `_PATIENCE` factors after the
    best one, or at ``at_least`` factors if that is later, and never passes `most_factors`.
    """
    n_items = len(matrix)
    size = min(n, _MOST_ROWS)
    shrunk = (1 - _RIDGE) * matrix + _RIDGE * np.eye(n_items)
    unexplained = discrepancy(shrunk, np.eye(n_items))
    tried = [Candidate(0, 0, unexplained, size * unexplained)]
    for n_factors in range(1, most_factors(n_items) + 1):
        if n_factors > max(best_of(tried) + _PATIENCE, at_least):
            break
        # Only the grouping of the items is used, and its misfit is computed afresh. So a solution
        # that did not converge is still a valid candidate, and if it wins, its refit warns.
        strongest = find_factors(matrix, n_factors, "oblimin").strongest()
        sizes = np.unique(strongest, return_counts=True)[1]
        misfit = np.nan
        if sizes.min() > 1:
            order = np.argsort(strongest, kind="stable")
            by_block = shrunk[np.ix_(order, order)]
            misfit = discrepancy(by_block, _implied_by_blocks(by_block, sizes))
        penalty = np.log(size) * (len(sizes) * (len(sizes) - 1) + n_items)
        tried.append(Candidate(n_factors, len(sizes), misfit, size * misfit + penalty))
    return tried


def best_of(tried: list[Candidate]) -> int:
    """Return the number of factors with the least criterion; on a tie, the smallest."""
    return int(np.nanargmin(np.round([candidate.criterion for candidate in tried], 4)))


def _implied_by_blocks(matrix: Floats, sizes: Ints) -> Floats:
    """Return the correlations that a least-squares fit of one factor for each block implies.

    The blocks are consecutive runs of items, of these ``sizes``. Their factors may correlate.
    """
    none = np.zeros((len(sizes), len(sizes)), dtype=bool)
    structure = Structure.plain(sizes, paths=none, mode_b=none[0])
    leading = [np.linalg.eigh(matrix[np.ix_(k, k)])[1][:, -1] for k in structure.item_blocks]
    start = TYPICAL_LOADING * np.sign(np.concatenate(leading))
    loadings = structure.spread(one_factor(matrix, start, structure, _HIGHEST_LOADING))
    lengths = (loadings**2).sum(axis=0)
    among = unit_diagonal(divide(loadings.T @ matrix @ loadings, np.outer(lengths, lengths), 0.0))
    return unit_diagonal(loadings @ to_correlation(floor_eigenvalues(among, 0.0)) @ loadings.T)


def log_likelihood(matrix: Floats, implied: Floats) -> float:
    """Return the mean normal log-likelihood, -(p log(2 pi) + log|Sigma| + tr(Sigma^-1 R)) / 2."""
    fit = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, matrix))
    return float(-(len(matrix) * np.log(2 * np.pi) + fit) / 2)


def discrepancy(matrix: Floats, implied: Floats) -> float:
    """Return the maximum likelihood discrepancy, log|Sigma| + tr(Sigma^-1 R) - log|R| - p."""
    return 2 * (log_likelihood(matrix, matrix) - log_likelihood(matrix, implied))


def sampling_adequacy(matrix: Floats) -> tuple[float, Floats]:
    """Return the Kaiser-Meyer-Olkin measure of all items, and that of each item (p,).

    Both are NaN if the correlation matrix is singular.

    It is sum r^2 / (sum r^2 + sum q^2) off the diagonal, where q are the partial correlations
    (Kaiser and Rice 1974).
    """
    if np.linalg.eigvalsh(matrix)[0] < AT_FLOOR:
        return np.nan, np.full(len(matrix), np.nan)
    plain = (matrix**2).sum(axis=1) - 1
    partial = (to_correlation(np.linalg.inv(matrix)) ** 2).sum(axis=1) - 1
    return float(divide(plain.sum(), (plain + partial).sum())), divide(plain, plain + partial)


def sphericity(pearson: Floats, n: float) -> list[float]:
    """Return Bartlett's (1950) chi-square, -(n - 1 - (2p + 5) / 6) log|R|, its df and p-value.

    The test's null hypothesis is that the p items are uncorrelated. The chi-square and the p-value
    are NaN if the correlation matrix ``pearson`` is singular or holds NaN.
    """
    n_items = len(pearson)
    df = n_items * (n_items - 1) / 2
    values = np.linalg.eigvalsh(np.nan_to_num(pearson))
    if values[0] < AT_FLOOR or np.isnan(pearson).any():
        return [np.nan, df, np.nan]
    chi2 = -max(n - 1 - (2 * n_items + 5) / 6, 0.0) * np.log(values).sum()
    return [chi2, df, chdtrc(df, chi2)]


def parallel_eigenvalues(
    margins: Margins, sizes: Ints, n: float, method: CorrelationMethod
) -> Floats:
    """Return the 95th percentiles (p,) of the eigenvalues of independent items (Horn 1965).

    The simulated items have the survey's ``margins``, its numbers of categories ``sizes`` (p,), and
    its kind of correlation. If n exceeds `_MOST_SIMULATED_ROWS`, that many rows are simulated, and
    their correlations are multiplied by the square root of rows / n.
    """
    rng = np.random.default_rng(0)
    n_rows = min(round(n), _MOST_SIMULATED_ROWS)
    ranks = np.tile(np.arange(float(margins.shares.shape[1])), (len(sizes), 1))
    eigenvalues = []
    for _ in range(_N_SIMULATED):
        normal = rng.standard_normal((len(margins.mean), n_rows))
        codes = (normal[..., None] > margins.thresholds[:, None, 1:-1]).sum(axis=-1)
        codes[sizes == 0] = 0
        noise = CodedAnswers(codes.astype(np.int8), sizes, ranks, normal[sizes == 0])
        (matrix,) = method.correlate(noise, method.margins(noise, None), None).matrix
        shrunk = unit_diagonal(np.nan_to_num(matrix) * np.sqrt(n_rows / n))
        eigenvalues.append(np.linalg.eigvalsh(shrunk)[::-1])
    return np.quantile(eigenvalues, 0.95, axis=0)
