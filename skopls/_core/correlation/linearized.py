"""Approximate polychoric and polyserial matrices of resamples, without solving a likelihood.

On Fisher's z scale, a pair's correlation under the row weights w is taken as

    z(w) = z(w0) + IF (w - w0) + k [g(w) - g(w0) - J (w - w0)].

IF is the exact estimate's derivative at the sample's weights w0, which `Influence` gives. The proxy
g is a closed-form estimate of the same correlation, J its derivative, and k the regression of IF on
J. So z(w) has the exact value and slope at w0, and takes its curvature from the proxy. With
k = 0 it is the first-order step, which is enough in most large samples.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, diagonal, divide
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins, estimate_margins
from .influence import Influence
from .matrices import RawCorrelations, correlate_pairs, finish_matrix, pearson_matrix
from .newton import BOUND

_MAX_SLOPES = 2**22  # More slopes than this (32 MB) are not stored, but computed for each batch.
_MAX_ROWS = 1000  # With more, the proxy would treble a resample's time, and is seldom needed.
_NUDGE = 1e-6  # The step in one row's weight, for the proxy's derivative by finite differences.
_MAX_LEVERAGE = 0.25  # A pair is solved exactly if one respondent moves its Fisher's z this much.
# A pair is also solved exactly if removing fewer respondents than this makes its association
# perfect. A resample omits 6 given respondents with a probability of exp(-6), or 0.25%.
_SAFE_ROWS = 6


class LinearizedCorrelations:
    """A callable that approximates the polychoric and polyserial matrices of a sample's resamples.

    Each correlation's Fisher's z is expanded to first order in the row weights, by its influence
    function. `add_proxy` adds curvature from a closed-form estimate of the same correlation. Pairs
    for which the expansion is unsafe, marked in ``exact``, are solved by maximum likelihood in
    every resample. Two continuous items get their Pearson correlation.

    Parameters
    ----------
    answers : CodedAnswers
        The sample's n rows.
    weights : (n,) or None
        The rows' weights, around which the correlations are expanded.
    zero_cell : float
        The count that an empty cell of a contingency table gets.
    raw : (p, p), optional
        The sample's correlations, before any repair. They are estimated here if not given.
    """

    def __init__(
        self,
        answers: CodedAnswers,
        weights: Floats | None,
        zero_cell: float,
        raw: Floats | None = None,
    ) -> None:
        self.influence = Influence(answers, weights, zero_cell, raw)
        self.weights = self.influence.weights
        self.pairs = self.influence.pairs
        rho = self.influence.raw[*self.pairs]
        self.intercept = np.arctanh(rho)  # z(w0) - k g(w0)
        self.z_per_rho = 1 / (1 - rho * rho)
        self.slopes: Floats | None = None  # (pair, n) IF - k J
        self.proxy_coef: Floats | None = None  # (pair,) k
        if len(rho) * answers.n_rows <= _MAX_SLOPES:
            self.slopes = self._slopes_of(answers)

        # At the bound, or on a flat likelihood, there is no useful derivative.
        is_regular = (np.abs(rho) < BOUND) & (self._leverage(answers) < _MAX_LEVERAGE)
        self.exact: Bools = ~is_regular | (self.influence.rows_from_bound < _SAFE_ROWS)

    def __call__(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None
    ) -> RawCorrelations:
        """Return resamples' approximate correlation matrices (batch, p, p), and their margins.

        ``answers`` are the original sample's rows, ``weights`` (batch, n) their weights in each
        resample, and ``margins`` (batch, p) the resamples' own margins.
        """
        assert weights is not None
        change = weights * (self.weights.sum() / weights.sum(axis=1, keepdims=True)) - self.weights
        z = self.intercept + sum(
            change[:, rows] @ slopes.T for rows, slopes in self._slopes_by_chunks(answers)
        )
        if self.proxy_coef is not None:
            z += self.proxy_coef * proxy_z(answers, margins, weights, self.pairs)
        rho = np.clip(np.tanh(z), -BOUND, BOUND)
        if self.exact.any():
            rho[:, self.exact] = correlate_pairs(
                answers, margins, weights, self.influence.zero_cell, self.pairs[:, self.exact]
            )

        matrix = np.empty((len(weights), *self.influence.raw.shape))
        first, second = self.pairs
        matrix[:, first, second] = matrix[:, second, first] = rho
        if len(items := np.flatnonzero(answers.continuous)):
            among = pearson_matrix(answers.items(items), margins[:, items], weights)
            matrix[:, items[:, None], items] = among
        return RawCorrelations(margins, finish_matrix(matrix, margins))

    def add_proxy(self, answers: CodedAnswers) -> None:
        """Add a curvature correction to the first-order approximation, in place.

        The correction is the nonlinear part of a closed-form estimate of each correlation, the
        proxy `proxy_z`. Its coefficient comes from regressing the exact estimate's derivatives in
        the row weights on the proxy's. ``answers`` are the original sample's rows. Nothing changes
        if they number over `_MAX_ROWS`, or if the derivatives were too many to store.
        """
        slopes = self.slopes
        if slopes is None or answers.n_rows > _MAX_ROWS:
            return
        # The first row holds the sample's own weights, and each other row nudges one of them.
        weights = self.weights + _NUDGE * np.eye(answers.n_rows + 1, answers.n_rows, k=-1)
        proxy = proxy_z(answers, estimate_margins(answers, weights), weights, self.pairs)
        proxy_slopes = (proxy[1:] - proxy[0]).T / _NUDGE
        # The regression weighs each row by its weight's variance over the resamples.
        weighted = proxy_slopes * (self.weights * self._respondent_weights)
        sum_of_squares = np.vecdot(weighted, proxy_slopes)
        self.proxy_coef = divide(np.vecdot(weighted, slopes), sum_of_squares, 0.0)
        self.intercept -= self.proxy_coef * proxy[0]
        slopes -= self.proxy_coef[:, None] * proxy_slopes

    @property
    def _respondent_weights(self) -> Floats:
        """The weight (n,) of one respondent in each row: the row's weight, capped at 1."""
        return np.minimum(self.weights, 1.0)

    def _slopes_of(self, answers: CodedAnswers) -> Floats:
        """Return the derivative (pair, n) of each correlation's Fisher's z in each row's weight."""
        slopes = self.influence.of_rows(answers)
        slopes *= self.z_per_rho[:, None]
        return slopes

    def _slopes_by_chunks(self, answers: CodedAnswers) -> Iterator[tuple[slice, Floats]]:
        """Yield slices of the rows, with the slopes (pair, row) of Fisher's z in their weights.

        Stored slopes come as one chunk. Otherwise they are computed in chunks that bound the
        memory.
        """
        if self.slopes is not None:
            yield slice(None), self.slopes
            return
        for rows in chunks(answers.n_rows, len(self.intercept), MEMORY // 2):
            yield rows, self._slopes_of(answers.rows(rows))

    def _leverage(self, answers: CodedAnswers) -> Floats:
        """Return the largest first-order change (pair,) in Fisher's z due to one respondent."""
        respondent = self._respondent_weights
        largest = [
            np.abs(slopes * respondent[rows]).max(axis=1)
            for rows, slopes in self._slopes_by_chunks(answers)
        ]
        return np.max(largest, axis=0)


def proxy_z(answers: CodedAnswers, margins: Margins, weights: Floats, pairs: Ints) -> Floats:
    """Return a closed-form estimate (batch, pair) of Fisher's z of polychorics and polyserials.

    An ordinal answer is scored by the mean of its underlying variable, under that sample's
    thresholds. The scores' correlation is attenuated by the square root of the variance that each
    item's categories keep. Undoing that on the z scale keeps the estimate within the bounds.

    Parameters
    ----------
    margins : (batch, p)
        Each sample's margins.
    weights : (batch, n)
        The rows' weights in each sample.
    pairs : (2, pair)
        The two items of each pair.
    """
    first, second = pairs
    means = margins.category_means()
    incomplete = np.flatnonzero((answers.codes == MISSING).any(axis=0))
    is_missing = (answers.codes[:, incomplete] == MISSING).T.astype(float)
    correlation = np.empty((len(weights), len(first)))
    for part in chunks(len(weights), answers.codes.size):
        scores = answers.look_up(means[part], margins.mean[part], margins.std[part], missing=0.0)
        weighted = scores * weights[part, None]
        products = weighted @ scores.mT
        squares = diagonal(products)
        first_squares, second_squares = squares[:, first], squares[:, second]
        if len(incomplete):  # A pair's sums of squares leave out the rows that lack the other item.
            unpaired = (weighted[..., incomplete] * scores[..., incomplete]) @ is_missing
            first_squares -= unpaired[:, first, second]
            second_squares -= unpaired[:, second, first]
        scale = np.sqrt(np.maximum(first_squares * second_squares, 0.0))
        correlation[part] = divide(products[:, first, second], scale)
    kept = np.sqrt(np.where(answers.continuous, 1.0, margins.kept_variance()))
    return divide(np.arctanh(np.clip(correlation, -BOUND, BOUND)), kept[:, first] * kept[:, second])
