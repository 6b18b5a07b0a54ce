"""The shape of a path model, and regressions along its arrows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, outer, unit_diagonal

SINGULAR = 1e9  # A variance inflation factor this large means exact collinearity.


@dataclass(frozen=True)
class Structure:
    """m latents over p items, which are numbered block after block."""

    sizes: Ints  # (m,) items in each block.
    paths: Bools  # (m, m) the paper's T: rows are outcomes.
    mode_b: Bools  # (m,)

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

    @property
    def reach(self) -> Bools:
        """Where a chain of arrows leads from the column's latent to the row's."""
        reach = self.paths
        for _ in range(len(reach).bit_length()):
            reach = reach | (reach @ reach)
        return reach

    def total(self, values: Floats) -> Floats:
        """Sum item values (..., p) within each block."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Lay item values (..., p) out as (..., p, m), with 0 outside an item's block."""
        return np.where(self.membership > 0, values[..., None], 0.0)


def inverse(correlation: Floats) -> Floats:
    """Invert each matrix. A singular one gets a diagonal past `SINGULAR`, and raises nothing."""
    return np.linalg.inv(correlation + 1e-13 * np.eye(correlation.shape[-1]))


class Equations:
    """One regression for each row of ``predictors`` (m, m), padded to a common size."""

    def __init__(self, predictors: Bools) -> None:
        most = max(int(predictors.sum(axis=1).max()), 1)
        self.rows = np.arange(len(predictors))[:, None]
        self.columns = np.argsort(~predictors, axis=1, kind="stable")[:, :most]
        self.pairs = outer(predictors[self.rows, self.columns] * 1.0)
        self.padding = np.eye(most) * (1 - self.pairs)  # Predictors that correlate with nothing.

    def solve(self, correlation: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Return coefficients and variance inflation factors, both 0 off the predictors.

        ``correlation`` is among the predictors, and ``target`` between outcomes and predictors.
        """
        entries = (..., self.rows, self.columns)
        among = correlation[..., self.columns[:, :, None], self.columns[:, None, :]]
        precision = inverse(among * self.pairs + self.padding) * self.pairs
        coef, vif = np.zeros(target.shape), np.zeros(target.shape)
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
    return total
