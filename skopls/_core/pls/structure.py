"""The shape of a path model, and regressions along its arrows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, outer, unit_diagonal

SINGULAR = 1e9  # A variance inflation factor this large means exact collinearity.
_GROUP = 1024  # Elements in the matrices of equations that are solved together.


@dataclass(frozen=True)
class Structure:
    """m latents over p items, which are numbered block after block."""

    sizes: Ints  # (m,) items in each block.
    paths: Bools  # (m, m) the paper's T: rows are outcomes.
    mode_b: Bools  # (m,)
    nominal: Bools  # (m,) the block is one column's dummies.

    @cached_property
    def blocks(self) -> list[Ints]:
        """The items of each latent."""
        items, spans = np.arange(len(self.owner)), zip(self.starts, self.sizes, strict=True)
        return [items[start : start + size] for start, size in spans]

    @cached_property
    def owner(self) -> Ints:
        """The latent of each item."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def starts(self) -> Ints:
        """The first item of each latent."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def membership(self) -> Floats:
        """The (p, m) 0/1 matrix of items by latents."""
        return np.eye(len(self.sizes))[self.owner]

    @cached_property
    def same_block(self) -> Bools:
        """Which pairs of items (p, p) share a latent."""
        return self.owner[:, None] == self.owner

    @cached_property
    def equations(self) -> "Equations":
        """The regression of each latent on its direct predictors."""
        return Equations(self.paths)

    @property
    def endogenous(self) -> Bools:
        """Which latents an arrow points to."""
        return self.paths.sum(axis=1) > 0

    @property
    def reflective(self) -> Bools:
        """Which latents can be read as common factors: Mode A, with several items."""
        return ~self.mode_b & (self.sizes > 1)

    @cached_property
    def reach(self) -> Bools:
        """Where a chain of arrows leads from the column's latent to the row's."""
        reach = self.paths
        for _ in range(len(reach).bit_length()):
            reach, before = reach | chained(reach, reach), reach
            if (reach == before).all():
                break
        return reach

    def total(self, values: Floats) -> Floats:
        """Sum item values (..., p) within each block."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Lay item values (..., p) out as (..., p, m), with 0 outside an item's block."""
        return np.where(self.membership > 0, values[..., None], 0.0)


def chained(second: Bools, first: Bools) -> Bools:
    """Return where a link of ``first`` and then one of ``second`` lead; floats multiply faster."""
    return second.astype("f4") @ first.astype("f4") > 0


def inverse(correlation: Floats) -> Floats:
    """Invert each matrix. A singular one gets a diagonal past `SINGULAR`, and raises nothing."""
    return np.linalg.inv(correlation + 1e-13 * np.eye(correlation.shape[-1]))


class Equations:
    """One regression for each row of ``predictors`` (m, m), in groups padded to a common size."""

    def __init__(self, predictors: Bools) -> None:
        counts = predictors.sum(axis=1)
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        self.groups: list[tuple[Ints, Ints, Floats]] = []
        while len(order):
            most = counts[order[0]]
            rows, order = np.split(order, [max(_GROUP // most**2, 1)])
            columns = np.argsort(~predictors[rows], axis=1, kind="stable")[:, :most]
            self.groups.append((rows[:, None], columns, predictors[rows[:, None], columns] * 1.0))

    def solve(self, correlation: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Return coefficients and variance inflation factors, both 0 off the predictors.

        ``correlation`` is among the predictors, and ``target`` between outcomes and predictors.
        """
        coef, vif = np.zeros(target.shape), np.zeros(target.shape)
        for rows, columns, used in self.groups:
            entries, pairs = (..., rows, columns), outer(used)
            among = correlation[..., columns[:, :, None], columns[:, None, :]]
            # The padding is predictors that correlate with nothing.
            precision = inverse(unit_diagonal(among * pairs)) * pairs
            coef[entries] = np.vecdot(precision, target[entries][..., None, :])
            vif[entries] = diagonal(precision)
        return coef, vif


def block_precision(correlation: Floats, structure: Structure, latents: Bools) -> Floats:
    """Return the identity (..., p, p), but with the inverse in each block of ``latents``."""
    result = unit_diagonal(np.zeros(correlation.shape))
    for latent in np.flatnonzero(latents):
        block = structure.blocks[latent]
        result[..., block[:, None], block] = inverse(correlation[..., block[:, None], block])
    return result


def item_vif(correlation: Floats, structure: Structure, latents: Bools) -> Floats:
    """Return each item's variance inflation (..., p) within its block; 1 outside ``latents``."""
    return np.abs(diagonal(block_precision(correlation, structure, latents)))


def total_effects(path_coef: Floats) -> Floats:
    """Sum the products of coefficients along every chain of arrows."""
    total = power = path_coef
    # Doubling the chain length, unlike an inverse, keeps structural zeros exact.
    for _ in range(path_coef.shape[-1].bit_length()):
        total, power = total + power @ total, power @ power
        if not power.any():
            break
    return total
