"""The path model that is estimated, and the view of it that users get."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, unit_diagonal
from .equations import Equations, inverse
from .shape import Shape


@dataclass(frozen=True)
class Structure(Shape):
    """The model that is estimated. Each dummy of a column of groups is a predictor of its own."""

    column: Ints  # (m,) each block's place in `by_column`.

    @classmethod
    def plain(cls, sizes: Ints, paths: Bools, mode_b: Bools) -> Self:
        """Return a linear model of first-order latent variables."""
        none = np.zeros(len(sizes), dtype=bool)
        return cls(
            sizes,
            paths,
            mode_b,
            equal=none,
            nominal=none,
            stands_for=np.full(sizes.sum(), -1),
            interactions=np.empty((0, 3), int),
            column=np.arange(len(sizes)),
        )

    def with_dummies(self, n_dummies: Ints) -> "Structure":
        """Replace each block that has ``n_dummies`` (m,) above 0 by so many single dummies."""
        nominal = n_dummies > 0
        column = np.repeat(np.arange(len(nominal)), np.maximum(n_dummies, 1))
        parts = [np.flatnonzero(column == latent) for latent in range(len(nominal))]
        interactions = [
            term for k, a, b in self.interactions for term in product(parts[k], parts[a], parts[b])
        ]
        stands_for = np.where(self.is_item, -1, np.searchsorted(column, self.stands_for))
        return Structure(
            sizes=self.sizes[column],
            paths=self.paths[np.ix_(column, column)],
            mode_b=(self.mode_b & ~nominal)[column],
            equal=(self.equal & ~nominal)[column],
            nominal=nominal[column],
            stands_for=np.concatenate([stands_for[self.blocks[latent]] for latent in column]),
            interactions=np.array(interactions, dtype=int).reshape(-1, 3),
            column=column,
        )

    @cached_property
    def by_column(self) -> "StructureByColumn":
        """The model as its user states it."""
        first = self.first_parts
        interactions = dict.fromkeys(map(tuple, self.column[self.interactions].tolist()))
        return StructureByColumn(
            sizes=np.add.reduceat(self.sizes, first),
            paths=self.paths[first[:, None], first],
            mode_b=(self.mode_b | self.nominal)[first],
            equal=self.equal[first],
            nominal=self.nominal[first],
            stands_for=np.where(self.is_item, -1, self.column[self.stands_for]),
            interactions=np.array(list(interactions), dtype=int).reshape(-1, 3),
            error_pairs=self.error_pairs,
        )

    @cached_property
    def first_parts(self) -> Ints:
        """The first block of each latent variable of `by_column`."""
        return np.searchsorted(self.column, np.arange(self.column[-1] + 1))

    def parts(self, latent: int) -> Ints:
        """Return the blocks of a latent variable of `by_column`: one, or one for each dummy."""
        return np.flatnonzero(self.column == latent)

    @cached_property
    def column_term(self) -> Ints:
        """Each term's place (T,) among the terms of `by_column`."""
        places = {tuple(term): at for at, term in enumerate(self.by_column.terms.tolist())}
        origins = np.append(self.column, -1)[self.terms]
        return np.array([places[tuple(term)] for term in origins.tolist()], dtype=int)

    @cached_property
    def first_terms(self) -> Ints:
        """The first term of each term of `by_column`."""
        return np.unique(self.column_term, return_index=True)[1]

    @cached_property
    def among_several(self) -> Bools:
        """Which blocks are one of a column's several dummies."""
        return np.bincount(self.column)[self.column] > 1

    @cached_property
    def dummy_items(self) -> list[Ints]:
        """The items of each column that has several dummies."""
        return list(compress(self.by_column.item_blocks, self.by_column.multilevel))

    @cached_property
    def linear(self) -> "Structure":
        """The model without its interactions."""
        return replace(self, interactions=self.interactions[:0]) if len(self.interactions) else self

    @cached_property
    def first_stage(self) -> "Structure":
        """The model of the items alone, with a higher-order latent's paths on its dimensions."""
        kept = ~self.higher
        paths = self.paths[np.ix_(self.top[kept], self.top[kept])]
        return replace(
            Structure.plain(self.sizes[kept], paths, self.mode_b[kept]),
            equal=self.equal[kept],
            nominal=self.nominal[kept],
            column=np.unique(self.column[kept], return_inverse=True)[1],
        )

    @cached_property
    def stages(self) -> list[Ints]:
        """The latent variables that are fitted together. Dimensions precede what they make up."""
        first = np.flatnonzero(~self.higher)
        return [first, np.unique(self.top)] if self.higher.any() else [first]

    @cached_property
    def equations(self) -> Equations:
        """The regression of each latent on its direct predictors."""
        return Equations(self.paths)


@dataclass(frozen=True)
class StructureByColumn(Shape):
    """The model as its user states it, where a column of groups is one block of its dummies."""

    @cached_property
    def multilevel(self) -> Bools:
        """Which blocks are a column of over two levels, whose effect is no single coefficient."""
        return self.nominal & (self.sizes > 1)

    @property
    def joint(self) -> Bools:
        """Which terms (T,) involve a `multilevel` column, and so are tested jointly."""
        is_multilevel = np.append(self.multilevel, False)
        return is_multilevel[self.terms[:, 1]] | is_multilevel[self.terms[:, 2]]

    def column_of_term(self, term: int) -> int:
        """Return the `multilevel` column of a `joint` term."""
        _, first, second = self.terms[term].tolist()
        return int(first if self.multilevel[first] else second)


def block_precision(correlation: Floats, structure: Shape, latents: Bools) -> Floats:
    """Return the identity (..., p, p), but with the inverse in each block of ``latents``."""
    result = unit_diagonal(np.zeros(correlation.shape))
    for latent in np.flatnonzero(latents):
        block = structure.blocks[latent]
        result[..., block[:, None], block] = inverse(correlation[..., block[:, None], block])
    return result


def item_vif(correlation: Floats, structure: Shape, latents: Bools) -> Floats:
    """Return each item's variance inflation (..., p) within its block; 1 outside ``latents``."""
    if not latents.any():
        return np.ones(correlation.shape[:-1])
    return np.abs(diagonal(block_precision(correlation, structure, latents)))
