"""The path model as arrays: its blocks, paths and interactions, with or without dummies split."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from itertools import compress, product
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, unit_diagonal
from .equations import Equations, inverse


def _no_pairs() -> Ints:
    return np.empty((0, 2), int)


@dataclass(frozen=True)
class Shape:
    """The layout of a path model: m latent variables over q indicators, numbered block by block.

    An indicator is one of the p items or, in a higher-order latent's block, another latent: a
    dimension. Without such a block the indicators are the items.
    """

    sizes: Ints  # (m,) indicators in each block.
    paths: Bools  # (m, m) the paper's T: rows are outcomes.
    mode_b: Bools  # (m,)
    equal: Bools  # (m,) the weights are fixed and equal.
    composite: Bools  # (m,) the block has Mode A weights, but is never read as a common factor.
    nominal: Bools  # (m,) the block comes from a column of groups.
    stands_for: Ints  # (q,) the dimension that an indicator is; -1 for an item.
    interactions: Ints  # (t, 3) the outcome and the two factors of each interaction.
    # (k, 2) the items whose errors correlate.
    error_pairs: Ints = field(default_factory=_no_pairs, kw_only=True)
    # (k, 2) each anchored latent variable, and the item that decides its direction.
    anchors: Ints = field(default_factory=_no_pairs, kw_only=True)

    @cached_property
    def blocks(self) -> list[Ints]:
        """The indexes of each latent variable's indicators."""
        indicators = np.arange(len(self.owner))
        ends = self.starts + self.sizes
        return [indicators[start:end] for start, end in zip(self.starts, ends, strict=True)]

    @cached_property
    def owner(self) -> Ints:
        """The index (q,) of each indicator's latent variable."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def starts(self) -> Ints:
        """The index (m,) of each block's first indicator."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def membership(self) -> Floats:
        """The (q, m) 0/1 matrix of indicators by latent variables."""
        return np.eye(len(self.sizes))[self.owner]

    @cached_property
    def same_block(self) -> Bools:
        """A mask (q, q) of the pairs of indicators that belong to the same block."""
        return self.owner[:, None] == self.owner

    def total(self, values: Floats) -> Floats:
        """Return the sums (..., m) of the indicators' values (..., q) within each block."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Return the indicators' values (..., q) as a matrix (..., q, m), 0 outside each block."""
        return np.where(self.membership > 0, values[..., None], 0.0)

    @property
    def formative(self) -> Bools:
        """A mask (m,) of the blocks of several indicators that are modelled as composites."""
        return (self.mode_b | self.composite) & (self.sizes > 1) & ~self.nominal

    @property
    def reflective(self) -> Bools:
        """A mask (m,) of the blocks of several indicators that can be read as common factors."""
        return ~(self.mode_b | self.composite) & (self.sizes > 1)

    @cached_property
    def is_item(self) -> Bools:
        """A mask (q,) of the indicators that are items, and not dimensions."""
        return self.stands_for < 0

    @cached_property
    def higher(self) -> Bools:
        """A mask (m,) of the higher-order latent variables, whose indicators are dimensions."""
        return ~self.is_item[self.starts]

    @cached_property
    def top(self) -> Ints:
        """The top-level latent variable (m,) of each: its higher-order one, or else itself."""
        top = np.arange(len(self.sizes))
        top[self.stands_for[~self.is_item]] = self.owner[~self.is_item]
        return top

    @property
    def is_dimension(self) -> Bools:
        """A mask (m,) of the latent variables that are indicators of a higher-order one."""
        return self.top != np.arange(len(self.top))

    @cached_property
    def item_top(self) -> Ints:
        """The top-level latent variable (p,) of each item, which is the one that has paths."""
        return self.top[self.owner[self.is_item]]

    @cached_property
    def item_blocks(self) -> list[Ints]:
        """The indexes of the items under each latent variable, through its dimensions if any."""
        if not self.higher.any():
            return self.blocks
        owner = self.owner[self.is_item]
        return [np.flatnonzero((owner == k) | (self.item_top == k)) for k in range(len(self.sizes))]

    @cached_property
    def anchor_indicators(self) -> Ints:
        """The indicator (k,) through which each anchor item enters its latent variable's block.

        That is the item itself or, under a higher-order latent variable, the item's dimension.
        """
        indicators = np.flatnonzero(self.is_item)[self.anchors[:, 1]]
        for anchor in np.flatnonzero(self.higher[self.anchors[:, 0]]):
            (indicators[anchor],) = np.flatnonzero(
                self.stands_for == self.owner[indicators[anchor]]
            )
        return indicators

    def anchor_loadings(self, loadings: Floats) -> Floats:
        """Return each anchor's loading (..., k) on its latent variable, given all (..., q).

        Under a higher-order latent variable, that is the item's loading times its dimension's.
        """
        on_own_block = loadings[..., np.flatnonzero(self.is_item)[self.anchors[:, 1]]]
        is_higher = self.higher[self.anchors[:, 0]]
        return on_own_block * np.where(is_higher, loadings[..., self.anchor_indicators], 1.0)

    @property
    def nested(self) -> Bools:
        """A symmetric mask (m, m) that pairs each higher-order latent with its dimensions."""
        is_under = (self.top[:, None] == np.arange(len(self.top))) & self.is_dimension[:, None]
        return is_under | is_under.T

    @property
    def endogenous(self) -> Bools:
        """A mask (m,) of the latent variables that a path points to."""
        return self.paths.sum(axis=1) > 0

    @cached_property
    def reach(self) -> Bools:
        """The transitive closure (m, m) of the paths: True where the column leads to the row."""
        reach = self.paths
        for _ in range(len(reach).bit_length()):  # Each round doubles the length of the chains.
            longer = reach | chained(reach, reach)
            if (longer == reach).all():
                break
            reach = longer
        return reach

    @cached_property
    def causal_order(self) -> list[int]:
        """The latent variables' indexes in topological order, by their number of ancestors."""
        return np.argsort(self.reach.sum(axis=1), kind="stable").tolist()

    @property
    def indirect(self) -> Bools:
        """A mask (m, m) of the pairs that a chain of two or more paths connects."""
        return chained(self.paths, self.reach)

    @cached_property
    def terms(self) -> Ints:
        """The outcome and the two factors (T, 3) of each term; a path's second factor is -1."""
        paths = np.column_stack([np.argwhere(self.paths), np.full(self.paths.sum(), -1)])
        return np.concatenate([paths, self.interactions])[self.term_order]

    @property
    def n_terms(self) -> Ints:
        """The number (m,) of paths and interactions in each latent variable's equation."""
        return self.paths.sum(axis=1) + np.bincount(
            self.interactions[:, 0], minlength=len(self.paths)
        )

    @cached_property
    def term_order(self) -> Ints:
        """The permutation that sorts all paths, followed by all interactions, by equation."""
        outcomes = np.concatenate([np.nonzero(self.paths)[0], self.interactions[:, 0]])
        return np.argsort(outcomes, kind="stable")

    def by_term(self, of_paths: np.ndarray, of_interactions: np.ndarray) -> np.ndarray:
        """Merge values of paths (..., m, m) and interactions (..., t) in term order (..., T)."""
        terms = np.concatenate([of_paths[..., self.paths], of_interactions], axis=-1)
        return terms[..., self.term_order]

    def of_paths(self, by_term: Floats) -> Floats:
        """Return the paths' values as a matrix (..., m, m), from those of all terms (..., T)."""
        matrix = np.zeros((*by_term.shape[:-1], *self.paths.shape))
        matrix[..., self.paths] = by_term[..., self.terms[:, 2] < 0]
        return matrix

    @cached_property
    def interaction_terms(self) -> Ints:
        """The index (t,) of each interaction among the terms."""
        return np.argsort(self.term_order)[self.paths.sum() :]


def chained(second: Bools, first: Bools) -> Bools:
    """Return a mask (m, m) of where a link of ``first``, followed by one of ``second``, leads."""
    return second.astype("f4") @ first.astype("f4") > 0  # Floats multiply faster than Booleans.


def total_effects(path_coef: Floats) -> Floats:
    """Return the total effects (..., m, m): the products of coefficients summed over all chains."""
    total = power = path_coef
    # Doubling the chain length, unlike an inverse, keeps structural zeros exact.
    for _ in range(path_coef.shape[-1].bit_length()):
        total = total + power @ total
        power = power @ power
        if not power.any():
            break
    return total


@dataclass(frozen=True)
class Structure(Shape):
    """The model that is estimated, in which each dummy of a nominal column is its own predictor."""

    column: Ints  # (m,) each block's place in `by_column`.

    @classmethod
    def plain(cls, sizes: Ints, paths: Bools, mode_b: Bools) -> Self:
        """Return a linear model of first-order latent variables.

        ``sizes`` (m,) counts each block's items, ``paths`` (m, m) has outcomes as rows, and
        ``mode_b`` (m,) marks the Mode B blocks.
        """
        none = np.zeros(len(sizes), dtype=bool)
        return cls(
            sizes,
            paths,
            mode_b,
            equal=none,
            composite=none,
            nominal=none,
            stands_for=np.full(sizes.sum(), -1),
            interactions=np.empty((0, 3), int),
            column=np.arange(len(sizes)),
        )

    def shared(self) -> "Structure":
        """Return an equal structure from a cache, so that repeated fits reuse its properties."""
        arrays = (getattr(self, array.name) for array in fields(self))
        return _from_bytes(tuple((array.tobytes(), array.dtype, array.shape) for array in arrays))

    def with_dummies(self, n_dummies: Ints) -> "Structure":
        """Return the structure with each nominal column's block split into one block per dummy.

        ``n_dummies`` (m,) is 0 for the blocks that stay whole. Paths and interactions are repeated
        for each dummy. Anchors and correlated errors are not carried over.
        """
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
            composite=(self.composite & ~nominal)[column],
            nominal=nominal[column],
            stands_for=np.concatenate([stands_for[self.blocks[latent]] for latent in column]),
            interactions=np.array(interactions, dtype=int).reshape(-1, 3),
            column=column,
        )

    @cached_property
    def by_column(self) -> "StructureByColumn":
        """The model as the user states it, with each nominal column as one block."""
        first = self.first_parts
        interactions = dict.fromkeys(map(tuple, self.column[self.interactions].tolist()))
        return StructureByColumn(
            sizes=np.add.reduceat(self.sizes, first),
            paths=self.paths[first[:, None], first],
            mode_b=(self.mode_b | self.nominal)[first],
            equal=self.equal[first],
            composite=self.composite[first],
            nominal=self.nominal[first],
            stands_for=np.where(self.is_item, -1, self.column[self.stands_for]),
            interactions=np.array(list(interactions), dtype=int).reshape(-1, 3),
            error_pairs=self.error_pairs,
            anchors=np.column_stack([self.column[self.anchors[:, 0]], self.anchors[:, 1]]),
        )

    @cached_property
    def first_parts(self) -> Ints:
        """The index, in this structure, of the first block of each `by_column` latent variable."""
        return np.searchsorted(self.column, np.arange(self.column[-1] + 1))

    def parts(self, latent: int) -> Ints:
        """Return the indices of the blocks into which one of the user's variables was split.

        ``latent`` is its index in `by_column`. A nominal column has a block for each dummy, and any
        other variable has one.
        """
        return np.flatnonzero(self.column == latent)

    @cached_property
    def column_term(self) -> Ints:
        """For each estimated path and interaction, the index (T,) of the user's term behind it.

        The indices are among the terms of `by_column`, so a nominal column's dummies share one.
        """
        places = {tuple(term): at for at, term in enumerate(self.by_column.terms.tolist())}
        origins = np.append(self.column, -1)[self.terms]
        return np.array([places[tuple(term)] for term in origins.tolist()], dtype=int)

    @cached_property
    def first_terms(self) -> Ints:
        """For each term of `by_column`, the index of the first of its terms in this structure."""
        return np.unique(self.column_term, return_index=True)[1]

    @cached_property
    def among_several(self) -> Bools:
        """A mask (m,) of the blocks that are one of several dummies of the same column."""
        return np.bincount(self.column)[self.column] > 1

    @cached_property
    def dummy_items(self) -> list[Ints]:
        """The dummies' item indexes, for each nominal column of over two levels."""
        return list(compress(self.by_column.item_blocks, self.by_column.multilevel))

    @cached_property
    def linear(self) -> "Structure":
        """The model without its interactions."""
        return replace(self, interactions=self.interactions[:0]) if len(self.interactions) else self

    @cached_property
    def first_stage(self) -> "Structure":
        """The first-stage model, in which dimensions take their higher-order latent's paths."""
        kept = ~self.higher
        paths = self.paths[np.ix_(self.top[kept], self.top[kept])]
        anchored, items = self.anchors[kept[self.anchors[:, 0]]].T
        return replace(
            Structure.plain(self.sizes[kept], paths, self.mode_b[kept]),
            equal=self.equal[kept],
            composite=self.composite[kept],
            anchors=np.column_stack([np.cumsum(kept)[anchored] - 1, items]),
            nominal=self.nominal[kept],
            column=np.unique(self.column[kept], return_inverse=True)[1],
        )

    @cached_property
    def stages(self) -> list[Ints]:
        """The indexes of the latent variables in each stage of the estimation, dimensions first."""
        first = np.flatnonzero(~self.higher)
        return [first, np.unique(self.top)] if self.higher.any() else [first]

    @cached_property
    def equations(self) -> Equations:
        """The regression of each latent on its direct predictors."""
        return Equations(self.paths)


@dataclass(frozen=True)
class StructureByColumn(Shape):
    """The model as the user states it, in which a nominal column is one block of dummies."""

    @cached_property
    def multilevel(self) -> Bools:
        """A mask (m,) of the nominal columns of over two levels, which have several dummies."""
        return self.nominal & (self.sizes > 1)

    @property
    def joint(self) -> Bools:
        """A mask (T,) of the terms that involve a `multilevel` column, and need a joint test."""
        is_multilevel = np.append(self.multilevel, False)
        return is_multilevel[self.terms[:, 1]] | is_multilevel[self.terms[:, 2]]

    def column_of_term(self, term: int) -> int:
        """Return the index of the nominal column of over two levels in a `joint` term."""
        _, first, second = self.terms[term].tolist()
        return int(first if self.multilevel[first] else second)


def block_precision(correlation: Floats, structure: Shape, latents: Bools) -> Floats:
    """Return a block-diagonal matrix (..., q, q) of the inverse correlations within blocks.

    Only the blocks in the mask ``latents`` (m,) are inverted, and the others get the identity.
    """
    result = unit_diagonal(np.zeros(correlation.shape))
    for latent in np.flatnonzero(latents):
        block = structure.blocks[latent]
        result[..., block[:, None], block] = inverse(correlation[..., block[:, None], block])
    return result


def item_vif(correlation: Floats, structure: Shape, latents: Bools) -> Floats:
    """Return each indicator's variance inflation factor (..., q) within its block.

    ``correlation`` is (..., q, q). Blocks outside the mask ``latents`` (m,) get 1.
    """
    if not latents.any():
        return np.ones(correlation.shape[:-1])
    return np.abs(diagonal(block_precision(correlation, structure, latents)))


@lru_cache(maxsize=8)
def _from_bytes(arrays: tuple[tuple[bytes, np.dtype, tuple[int, ...]], ...]) -> Structure:
    """Build a structure of read-only arrays from their bytes, which serve as the cache's key."""
    values = (np.frombuffer(data, dtype).reshape(shape) for data, dtype, shape in arrays)
    return Structure(
        **{member.name: v for member, v in zip(fields(Structure), values, strict=True)}
    )
