"""What it takes to refit one equation in a batch of samples, and what comes of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, to_correlation
from ..data.answers import Answers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..pls.equations import inverse
from ..pls.estimates import Estimates
from ..pls.higher_order import Composites, as_composites
from ..pls.structure import Structure
from ..prediction.scores import Block, make_blocks
from .terms import Equation

_CONSTANT = 1e-12  # A term with less variance does not vary.


@dataclass(frozen=True)
class Batch:
    """Some samples' rows, and their fits without interactions."""

    answers: Answers
    rows: Ints  # (batch, n) those that a sample holds. Its first row pads the end.
    weights: Floats  # (batch, n) of those rows, with 0 in the padding.
    margins: Margins
    estimates: Estimates
    composites: Composites
    blocks: list[Block]
    structure: Structure

    @classmethod
    def of(
        cls,
        answers: Answers,
        weights: Floats,
        margins: Margins,
        estimates: Estimates,
        structure: Structure,
        method: CorrelationMethod,
    ) -> Self:
        """Leave out the rows without weight, which are over a third of a resample's."""
        most = np.count_nonzero(weights, axis=1).max()
        rows = np.argsort(weights == 0, axis=1, kind="stable")[:, :most]
        weights = np.take_along_axis(weights, rows, axis=1)
        rows = np.where(weights > 0, rows, rows[:, :1])
        composites = as_composites(estimates)
        blocks = make_blocks(margins, estimates, composites, method)
        return cls(answers, rows, weights, margins, estimates, composites, blocks, structure)

    @property
    def shares(self) -> Floats:
        """Each row's weight (batch, n), over its sample's total."""
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def answers_of(self, latent: int) -> Answers:
        """Return all rows' answers to one latent variable's items."""
        return self.answers.items(self.structure.item_blocks[latent])


class Refit(NamedTuple):
    """One equation of k terms, in a batch of samples."""

    coef: Floats  # (batch, k)
    among: Floats  # (batch, k, k) the terms' covariances.
    converged: Bools | bool = True
    cuts: Floats | None = None  # (batch, item, K + 1) the outcome's thresholds, if they are fitted.
    stopped: Bools | bool = False  # Whether a bound stopped the correction of the terms.


Refitter: TypeAlias = Callable[[Batch, Equation], Refit]


def inflation(among: Floats) -> Floats:
    """Return the terms' variance inflation (batch, k), which is infinite if one does not vary."""
    varies = (diagonal(among) > _CONSTANT).all(axis=-1)
    vif = np.full(among.shape[:-1], np.inf)
    vif[varies] = np.abs(diagonal(inverse(to_correlation(among[varies]))))
    return vif
