"""Approximate EM estimates of resamples, from a single M step each.

Every row keeps its posterior under the whole sample's estimates. One M step then changes the
parameters by d, and all further rounds would make that (I - J)^-1 d, where J is the Jacobian of a
round of EM.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from ..arrays import MEMORY, Floats, chunks
from ..correlation.matrices import RawCorrelations
from ..data.answers import CodedAnswers
from ..data.margins import Margins
from .em import Completed
from .expectation import Posteriors, Sums

_NUDGE = 1e-5  # The step of the finite differences for J, well above the solvers' own error.
# Sweeps of expectation propagation for each column of J. The damped sites then fall 0.2% short of
# their full change, which (I - J)^-1 magnifies tenfold. The comparison with exact resamples would
# reveal a larger error.
_SWEEPS = 5
_HELD = 2**23  # Posteriors with more elements are not stored, but computed for each batch.
_USUAL_BATCH = 250  # Stored posteriors are cut into chunks that suit a batch of this size.
_MAX_STATE = 3000  # Parameters, or about 70 items. With more, J takes too much memory.
# The time of a column of J and of a linearized resample, in rounds of EM.
_COLUMN_COST = 3.0
_RESAMPLE_COST = 0.5
Track: TypeAlias = Callable[
    [Floats], Iterator[Floats]
]  # Iterates over rows, and may show progress.


def is_cheaper(completed: Completed, n_resamples: int, n_exact: int) -> bool:
    """Return True if linearized EM is expected to be faster than exact EM on ``n_resamples``.

    The costs follow from the numbers of parameters and of rounds in ``completed``, the whole
    sample's EM solution. Linearizing also pays for ``n_exact`` exact resamples that check it. The
    result is False with over `_MAX_STATE` parameters, for which memory would not suffice.
    """
    size = len(completed.state)
    n_rounds = completed.em.n_rounds
    linearized = _COLUMN_COST * size + _RESAMPLE_COST * n_resamples + n_exact * n_rounds
    return size <= _MAX_STATE and linearized < n_resamples * n_rounds


class LinearizedEM:
    """A callable that approximates the EM correlations of resamples, by one M step each.

    Every row keeps its posterior under ``completed``, the whole sample's EM solution. The change d
    from one M step under a resample's weights is extrapolated to the fixed point as (I - J)^-1 d,
    where J is the Jacobian of a round of EM. ``track`` wraps the loop over the finite differences
    for J, and may show progress.
    """

    def __init__(self, completed: Completed, track: Track = iter) -> None:
        em = completed.em
        self.em = em
        self.state = completed.state
        size = len(em.expectation.incomplete) * em.expectation.row_cost(n_samples=1)
        self.held = list(self._posteriors(_USUAL_BATCH)) if size <= _HELD else None
        identity = np.eye(len(self.state))
        moves = self._round_from(self.state + _NUDGE * identity, track) - self._round_from(
            self.state[None]
        )
        self.gain = np.linalg.inv(identity - moves / _NUDGE)
        self.unmoved = self._round_under(em.weights)

    def __call__(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None
    ) -> RawCorrelations:
        """Return the approximate EM margins and correlation matrices (batch, p, p) of resamples.

        ``weights`` (batch, n) are the resamples' row weights, and ``margins`` (batch, p) those of
        their observed answers. ``answers`` is not used, as the solver holds the rows.
        """
        assert weights is not None
        moves = np.vstack([self._round_under(part) for part in self._split(weights)]) - self.unmoved
        return self.em.correlations(self.state + moves @ self.gain, margins, weights.sum(axis=1))

    def _split(self, batch: Floats) -> list[Floats]:
        """Split an array along its first axis, into parts whose expected tables fit in memory."""
        return [batch[part] for part in chunks(len(batch), self.em.expectation.n_nodes**2, MEMORY)]

    def _round_from(self, states: Floats, track: Track = iter) -> Floats:
        """Return each parameter vector in ``states`` (batch, parameter) after one E and M step."""
        em = self.em
        sums = (em.expect(state, em.sites.copy(), _SWEEPS) for state in track(states))
        batches = (list(islice(sums, len(part))) for part in self._split(states))
        moved = np.vstack([em.maximize(Sums.join(batch)) for batch in batches])
        next(sums, None)  # This lets ``track`` see the end.
        return moved

    def _round_under(self, weights: Floats) -> Floats:
        """Return the parameter vectors (batch, parameter) after one M step under ``weights``.

        ``weights`` (batch, n) are row weights. Each row keeps its posterior from the whole sample.
        """
        em = self.em
        sums = em.expectation.of_complete(weights)
        em.expectation.add_incomplete(sums, weights, self.held or self._posteriors(len(weights)))
        return em.maximize(sums)

    def _posteriors(self, n_samples: int) -> Iterator[Posteriors]:
        """Yield the incomplete rows' posteriors under the whole sample's estimates."""
        em = self.em
        return em.expectation.posteriors(em.normal(self.state), em.sites, 0, n_samples)
