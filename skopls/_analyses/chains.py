"""Effects along a chain of arrows, as functions of the path coefficients."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._fit.labelling import label_pairs, labels
from .._fit.value import Fit
from .._input.messages import check_number, join
from .._input.paths import as_list, locate_latents

_MAX_CHAINS = 1000
Levels: TypeAlias = Iterable[float] | Literal["groups"]


@dataclass(frozen=True)
class Chains:
    """Every chain of two or more arrows, or none if they are too many."""

    index: pd.MultiIndex
    steps: Ints  # (chain, step) places among the terms, padded with -1.
    notes: list[str]

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """List a model's chains, the short ones first."""
        paths, names = fit.structure.paths, fit.latents
        onward = [np.flatnonzero(column).tolist() for column in paths.T]
        growing: list[tuple[int, ...]] = [
            (j, k) for j, targets in enumerate(onward) for k in targets
        ]
        chains: list[tuple[int, ...]] = []
        while growing and len(chains) <= _MAX_CHAINS:
            longer = ((*chain, k) for chain in growing for k in onward[chain[-1]])
            chains += (growing := list(islice(longer, _MAX_CHAINS + 1)))
        notes = []
        if len(chains) > _MAX_CHAINS:
            chains = []
            notes.append(
                f"The model has over {_MAX_CHAINS:,} chains, so specific_indirect_effects is "
                "empty. indirect_effect gives any one of them."
            )
        place = {term: at for at, term in enumerate(fit.coefficients().index.tolist())}
        steps = np.full((len(chains), max(map(len, chains), default=1) - 1), -1)
        rows = []
        for row, chain in zip(steps, ([names[k] for k in c] for c in chains), strict=True):
            row[: len(chain) - 1] = [place[step] for step in pairwise(chain)]
            rows.append((chain[0], " -> ".join(map(str, chain[1:-1])), chain[-1]))
        return cls(label_pairs(rows, "source", "through", "target"), steps, notes)

    def effects(self, coef: Floats) -> Floats:
        """Multiply coefficients (..., term) along each chain."""
        padded = np.concatenate([coef, np.ones((*coef.shape[:-1], 1))], axis=-1)
        effects = np.ones((*coef.shape[:-1], len(self.steps)))
        for step in self.steps.T:
            effects *= padded[..., step]
        return effects


def locate_chain(terms: pd.Index, chain: Sequence[Hashable]) -> list[int]:
    """Return the place of each of a chain's arrows among the (source, target) ``terms``."""
    known = terms.tolist()
    if len(chain) < 2:
        raise ValueError("Name a source, any mediators and a target, in that order.")
    if absent := [f"{a} -> {b}" for a, b in pairwise(chain) if (a, b) not in known]:
        listed = join((f"{a} -> {b}" for a, b in known), 30)
        raise ValueError(f"The model has no arrow {join(absent)}. Its arrows are {listed}.")
    return [known.index(step) for step in pairwise(chain)]


def moderator_levels(fit: Fit, moderator: Hashable, at: Levels) -> pd.Series:
    """Return standardized values of a moderator by their labels."""
    groups = _two_groups(fit, moderator)
    if isinstance(at, str):
        if at != "groups" or groups is None:
            raise ValueError(
                "at must be numbers, or 'groups' for a moderator of one column with two values; "
                f"got {at!r} for {moderator!r}."
            )
        return groups.rename_axis([moderator])
    values = as_list(at)
    for value in values or [None]:
        check_number("Each value in at", value, -1e6)
    return pd.Series(values, labels(values, str(moderator)), dtype=float)


def _two_groups(fit: Fit, moderator: Hashable) -> pd.Series | None:
    (latent,) = locate_latents([moderator], fit.latents, "moderator")
    item, *others = fit.structure.item_blocks[latent].tolist()
    name, book, margins = fit.items[item], fit.raw.codebook, fit.raw.margins[item]
    scale = fit.raw.scales[item]
    levels = book.dummies[name][1] if name in book.dummies else scale and scale.categories
    if others or not levels or len(levels) != 2:
        return None
    values = (np.array(scale.points if scale else [0, 1], float) - margins.mean) / margins.std
    return pd.Series(
        margins.category_means()[:2] if scale and fit.plan.underlying else values, labels(levels)
    )


def _products(fit: Fit, target: Hashable) -> Iterator[tuple[int, Hashable, Hashable]]:
    """Yield the place among all terms, and the factors, of each product in one equation."""
    terms = fit.coefficients().index.tolist()
    for name, (_, a, b) in zip(fit.product_names(), fit.structure.products, strict=True):
        if name[1] == target:
            yield terms.index(name), fit.latents[a], fit.latents[b]


def conditional_slopes(
    fit: Fit, chain: Sequence[Hashable], moderator: Hashable, values: Floats
) -> Floats:
    """Return each step's slope, as weights (value, step, term) on the coefficients."""
    terms = fit.coefficients().index
    slopes = np.tile(np.eye(len(terms))[locate_chain(terms, chain)], (len(values), 1, 1))
    moderated = False
    for step, (source, target) in enumerate(pairwise(chain)):
        for place, a, b in _products(fit, target):
            times = [(a, b), (b, a)].count((source, moderator))  # Twice for a square.
            slopes[:, step, place] += times * values
            moderated |= times > 0
    if not moderated:
        known = join(f"{source} -> {target}" for source, target in fit.product_names()) or "none"
        raise ValueError(
            f"{moderator!r} moderates no arrow of {' -> '.join(map(str, chain))}. Add the product "
            f"to interactions; the model's products are {known}."
        )
    return slopes


def terms_along(
    fit: Fit, source: Hashable, target: Hashable, moderator: Hashable, at: Levels | None, x: Floats
) -> tuple[list[Hashable], Floats]:
    """Return the lines' names, and the terms' values (level * x, term) along each line.

    Other predictors are at their mean. A quadratic has one line.
    """
    if at is None and moderator != source:
        at = (-1, 0, 1) if _two_groups(fit, moderator) is None else "groups"
    levels = moderator_levels(fit, moderator, [0] if at is None or moderator == source else at)
    conditional_slopes(fit, [source, target], moderator, x)  # Refuses what is not moderated.
    values = {moderator: levels.to_numpy().repeat(len(x)), source: np.tile(x, len(levels))}
    index = fit.coefficients().index
    terms = np.zeros((len(levels) * len(x), len(index)))
    for name, value in values.items():
        terms[:, locate_chain(index, [name, target])[0]] = value
    for place, a, b in _products(fit, target):
        if {a, b} <= values.keys():
            mean = fit.estimates.latent_correlation[fit.latents.index(a), fit.latents.index(b)]
            terms[:, place] = values[a] * values[b] - mean
    unit = "{}" if isinstance(at, str) else "{:+g} SD"
    return [
        f"{moderator}: {unit.format(level)}".replace("+0 SD", "mean") for level in levels.index
    ], terms
