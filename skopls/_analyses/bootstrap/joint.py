"""Joint tests for the rows of a bootstrap that stand for a column of over two levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._core.inference.groups import MIN_LEVEL, fill_absent, joint_p_value
from ..._fit.levels import Joint, Levels
from .effects import chain_effects

_OF_ONE_NUMBER = ["ci_lower", "ci_upper", "t", "interval_p_value"]
_FEWEST_CLUSTERS = 2  # At one level, for the degrees of freedom.


@dataclass(frozen=True)
class JointTests:
    """A fit's levels, with their draws."""

    levels: Levels
    draws: Floats  # (resample, value)
    n_clusters: int | None
    relative_size: float = 1.0  # Of each sample that was drawn, to the fit's.

    def p_value(self, joint: Joint, later_steps: Sequence[int] = ()) -> float:
        """Test that all levels have the same effect, which may go on along further paths."""
        return float(self._test(self.levels.values, joint, later_steps))

    def of_draws(self, joint: Joint) -> Floats:
        """Test each draw, as if it were the estimate."""
        return self._test(self.draws, joint, ())

    def _test(self, values: Floats, joint: Joint, later_steps: Sequence[int]) -> Floats:
        sizes = self.levels.sizes(joint.column) * self.relative_size
        tested = sizes >= MIN_LEVEL
        if self.n_clusters is not None:  # Whole clusters may lie at one level.
            sizes = np.maximum(sizes * self.n_clusters / sizes.sum(), _FEWEST_CLUSTERS)
        steps = np.array([[place, *later_steps] for place in joint.places])[tested]
        estimates = chain_effects(steps, self.levels.values)
        draws = fill_absent(chain_effects(steps, self.draws), estimates)
        return joint_p_value(chain_effects(steps, values), draws, sizes[tested])

    def of_chains(self, steps: Ints) -> dict[int, float]:
        """Test each chain of terms (chain, step) that starts with a joint one, by its row."""
        p_values = {}
        for row, (first, *later_steps) in enumerate(steps.tolist()):
            if joint := self.levels.of_term(first):
                p_values[row] = self.p_value(joint, later_steps)
        return p_values

    def of_effects(self, kind: str, marked: Bools) -> dict[int, float]:
        """Test the indirect or total effects in the ``marked`` cells (m, m), by their row."""
        p_values = {}
        for row, (target, source) in enumerate(np.argwhere(marked).tolist()):
            if joint := self.levels.of_effect(kind, source, target):
                p_values[row] = self.p_value(joint)
        return p_values


def with_joint_tests(table: pd.DataFrame, p_values: Mapping[int, float]) -> pd.DataFrame:
    """Give these rows their p-values. Their estimates are sizes, with no t and no interval."""
    if not p_values:
        return table
    table = table.copy()
    rows = list(p_values)
    table.iloc[rows, table.columns.get_indexer(_OF_ONE_NUMBER)] = np.nan
    table.iloc[rows, table.columns.get_loc("p_value")] = list(p_values.values())
    return table
