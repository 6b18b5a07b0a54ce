"""The rows and columns of the completed tables: categories, or a continuous item's grid."""

import numpy as np

from ..arrays import Floats, Ints
from ..correlation.polyserial import FEW_VALUES
from ..data.answers import MISSING, Answers

# In standard deviations. Rounding to this weakens a polyserial correlation by under 0.1%.
_FINE_STEP = 1 / 8
_FOR_MISSING = np.arange(-5, 5.1, 1 / 4)  # Where a missing number may lie.


class Nodes:
    """Every item's nodes, numbered item after item. Continuous answers must be z-scores."""

    def __init__(self, answers: Answers) -> None:
        self.of_rows = answers.codes.astype(np.int16)  # (p, n) each answer's node, or MISSING.
        self.grids: dict[int, Floats] = {}
        sizes = answers.sizes.copy()
        for item in np.flatnonzero(answers.continuous).tolist():
            answered = answers.codes[item] != MISSING
            numbers = answers.numbers_of(item)[answered]
            if len(np.unique(numbers)) > FEW_VALUES:
                numbers = np.round(numbers / _FINE_STEP) * _FINE_STEP
            self.grids[item] = np.union1d(numbers, [] if answered.all() else _FOR_MISSING)
            self.of_rows[item, answered] = np.searchsorted(self.grids[item], numbers)
            sizes[item] = len(self.grids[item])
        self.sizes: Ints = sizes
        self.starts: Ints = np.cumsum(sizes) - sizes
        self.owner: Ints = np.repeat(np.arange(len(sizes)), sizes)

    def __len__(self) -> int:
        return len(self.owner)

    def of_item(self, item: int) -> slice:
        """Return one item's nodes."""
        return slice(self.starts[item], self.starts[item] + self.sizes[item])

    def padded(self, items: Ints, width: int) -> tuple[Ints, Floats]:
        """Return these items' nodes (item, width), and 1 where that is not mere padding."""
        is_own = np.arange(width) < self.sizes[items, None]
        return (self.starts[items, None] + np.arange(width)) * is_own, is_own * 1.0

    def borders(self, item: int) -> Floats:
        """Return the limits of a continuous item's nodes."""
        grid = self.grids[item]
        return np.concatenate([[-np.inf], (grid[1:] + grid[:-1]) / 2, [np.inf]])

    def marks(self, rows: Ints) -> Floats:
        """Return (row, node) with 1 at each answer that was given."""
        answered = self.of_rows[:, rows].T[:, self.owner]
        return (answered == np.arange(len(self)) - self.starts[self.owner]) * 1.0
