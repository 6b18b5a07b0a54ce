"""The levels of a fit's nominal columns: their names, sizes and effects."""

from collections.abc import Hashable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._core.inference.groups import MIN_LEVEL
from .._core.pls.by_column import level_effects, level_layout, level_shares
from .fit import Fit
from .indexes import label_pairs

_KINDS = ("direct", "indirect", "total")


class Joint(NamedTuple):
    """The location of a nominal column's effect that has a value for each of over two levels."""

    column: int
    places: Ints  # (K,) the positions of the column's levels in `Levels.values`.


class Levels:
    """The coefficients of a fit's paths and interactions, and the effects of nominal levels.

    `values` holds them as one vector, the coefficients first. Indirect and conditional effects are
    functions of that vector, in a fit and in a resample. `places` gives the positions of a nominal
    column's levels in it, by (column, kind of effect, target or interaction).
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        structure = fit.structure
        margins = None if fit.observed is None else fit.observed.margins
        terms = fit.by_column.term_coef
        self.values = np.append(terms, level_effects(fit.by_column, margins))
        self.places = {key: len(terms) + places for key, places in level_layout(structure).items()}

    def names(self, column: int) -> list[Any]:
        """Return the levels of the nominal column with this index, the reference level first."""
        first_dummy = self.fit.items[self.fit.structure.item_blocks[column][0]]
        return self.fit.of_answers.codebook.dummies[first_dummy][1]

    def sizes(self, column: int) -> Floats:
        """Return the number of respondents at each level of a nominal column, the reference first.

        Under survey weights, each level has its weighted share of the effective sample size.
        """
        statistics = self.fit.of_answers
        assert statistics.profile is not None
        dummies = self.fit.structure.item_blocks[column]
        answered = statistics.profile.n_answers / (
            statistics.profile.n_answers + statistics.profile.n_missing
        )
        sizes = (
            level_shares(statistics.margins, dummies) * answered[dummies[0]] * self.fit.n_samples
        )
        return sizes.round(6)  # A count of 5 must not become 4.999.

    def rare(self) -> list[tuple[Hashable, Any, float]]:
        """Return the column, name and size of each occupied level that is too small to test."""
        return [
            (self.fit.latents[column], name, size)
            for column in np.flatnonzero(self.fit.structure.nominal).tolist()
            for name, size in zip(self.names(column), self.sizes(column), strict=True)
            if 0 < size < MIN_LEVEL
        ]

    def without_rare(self, values: Floats) -> Floats:
        """Return a copy of a vector laid out as `values`, with NaN for levels too small to test.

        For a column of two levels, one small level also makes its paths and interactions NaN.
        """
        structure = self.fit.structure
        is_rare = np.zeros(len(self.values), dtype=bool)
        for (column, _, _), places in self.places.items():
            is_rare[places] = self.sizes(column) < MIN_LEVEL
            if is_rare[places].any():  # The term of two groups is their one contrast.
                has_column = (structure.terms[:, 1:] == column).any(axis=1)
                is_rare[np.flatnonzero(has_column & ~structure.joint)] = True
        return np.where(is_rare, np.nan, values)

    def of_effect(self, kind: str, source: int, target: int) -> Joint | None:
        """Return where `values` holds each level's effect of ``source`` on ``target``.

        ``kind`` is "direct", "indirect" or "total". Returns None unless the source is a nominal
        column of over two levels.
        """
        if not self.fit.structure.multilevel[source]:
            return None
        return Joint(source, self.places[source, kind, target])

    def of_term(self, term: int) -> Joint | None:
        """Return where `values` holds each level's coefficient in a path or an interaction.

        Returns None unless the term involves a nominal column of over two levels.
        """
        structure = self.fit.structure
        if not structure.joint[term]:
            return None
        outcome, _, second = structure.terms[term].tolist()
        column = structure.column_of_term(term)
        key = (column, "direct", outcome) if second < 0 else (column, "interaction", term)
        return Joint(column, self.places[key])

    def differences(self, values: Floats) -> Floats:
        """Return each level's effect minus the reference level's, in the order of `index`.

        The last axis of the argument is laid out as `values`.
        """
        level, reference = np.array(list(self._rows.values()), dtype=int).reshape(-1, 2).T
        return values[..., level] - values[..., reference]

    def index(self) -> pd.MultiIndex:
        """Return the (source, level, target, effect) index of the `differences`."""
        return label_pairs(self._rows, "source", "level", "target", "effect")

    @cached_property
    def _rows(self) -> dict[tuple[Hashable, ...], tuple[int, int]]:
        """The positions in `values` of a level's effect and of its reference level's.

        The keys are (source, level, target, kind of effect).
        """
        structure = self.fit.structure
        latents = self.fit.latents
        rows: dict[tuple[Hashable, ...], tuple[int, int]] = {}
        for column in np.flatnonzero(structure.nominal).tolist():
            targets = np.flatnonzero(structure.reach[:, column]).tolist()
            levels = list(enumerate(self.names(column)))[1:]
            for (level, name), target, kind in product(levels, targets, _KINDS):
                if (places := self.places.get((column, kind, target))) is not None:
                    rows[latents[column], name, latents[target], kind] = places[level], places[0]
        return rows
