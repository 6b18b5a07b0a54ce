"""Resamples of EM from a single round each.

Every row keeps the expectations that the whole sample gave it. One M step then moves the state by
d, and all further rounds would make that (I - J)^-1 d, where J is the Jacobian of a round.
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

_NUDGE = 1e-5  # Of the differences that give J; well above the solvers' own error.
_SWEEPS = 5  # The damped sites then lag a nudge by 0.2%; (I - J)^-1 magnifies that tenfold.
_HELD = 2**23  # The posteriors are kept if they are no more than this, and else made as needed.
_USUAL_BATCH = 250  # Those that are kept are cut into chunks for so many samples.
_MAX_STATE = 3000  # About 70 items. Beyond that, J and its inverse take too much memory.
# In rounds of EM: a column of J with its sweeps, and a resample with its M step.
_COLUMN_COST = 3.0
_RESAMPLE_COST = 0.5
Track: TypeAlias = Callable[[Floats], Iterator[Floats]]  # Passes rows on, and may show progress.


def is_cheaper(completed: Completed, n_resamples: int, n_exact: int) -> bool:
    """Tell whether linearizing, with ``n_exact`` resamples to check it, takes fewer rounds."""
    size = len(completed.state)
    n_rounds = completed.em.n_rounds
    linearized = _COLUMN_COST * size + _RESAMPLE_COST * n_resamples + n_exact * n_rounds
    return size <= _MAX_STATE and linearized < n_resamples * n_rounds


class LinearizedEM:
    """A `Correlator` for other weights of the answers that EM has ``completed``."""

    def __init__(self, completed: Completed, track: Track = iter) -> None:
        em = completed.em
        self.em = em
        self.state = completed.state
        size = len(em.expectation.incomplete) * em.expectation.row_cost(n_samples=1)
        self.held = list(self._posteriors(_USUAL_BATCH)) if size <= _HELD else None
        identity = np.eye(len(self.state))
        moves = self._from(self.state + _NUDGE * identity, track) - self._from(self.state[None])
        self.gain = np.linalg.inv(identity - moves / _NUDGE)
        self.unmoved = self._under(em.weights)

    def __call__(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None
    ) -> RawCorrelations:
        """Return the margins and matrices under other ``weights``."""
        assert weights is not None
        moves = np.vstack([self._under(part) for part in self._split(weights)]) - self.unmoved
        return self.em.correlations(self.state + moves @ self.gain, margins, weights.sum(axis=1))

    def _split(self, batch: Floats) -> list[Floats]:
        """Cut a batch into parts whose tables fit in memory."""
        return [batch[part] for part in chunks(len(batch), self.em.expectation.n_nodes**2, MEMORY)]

    def _from(self, states: Floats, track: Track = iter) -> Floats:
        """Take one round from each of these states."""
        em = self.em
        sums = (em.expect(state, em.sites.copy(), _SWEEPS) for state in track(states))
        batches = (list(islice(sums, len(part))) for part in self._split(states))
        moved = np.vstack([em.maximize(Sums.join(batch)) for batch in batches])
        next(sums, None)  # This lets ``track`` see the end.
        return moved

    def _under(self, weights: Floats) -> Floats:
        """Take one round under each row of weights, with the sample's own expectations."""
        em = self.em
        sums = em.expectation.of_complete(weights)
        em.expectation.add_incomplete(sums, weights, self.held or self._posteriors(len(weights)))
        return em.maximize(sums)

    def _posteriors(self, n_samples: int) -> Iterator[Posteriors]:
        """Yield what the whole sample's estimates expect of each incomplete row."""
        em = self.em
        return em.expectation.posteriors(em.normal(self.state), em.sites, 0, n_samples)
