"""Specific indirect and conditional effects, as functions of the path coefficients."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._input.messages import join
from ..._input.model.paths import as_list, locate_latents
from ..._input.parameters import check_number

_MAX_CHAINS = 1000  # Their number can grow exponentially, and nobody reads more.
Levels: TypeAlias = Iterable[float] | Literal["groups"]


@dataclass(frozen=True)
class Chains:
    """Every chain of two or more paths, or none if they are too many."""

    index: pd.MultiIndex
    steps: Ints  # (chain, step) places among the terms, padded with -1.
    notes: list[str]

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """List a model's chains, the short ones first."""
        chains = _list_chains(fit.structure.paths)
        notes = []
        if chains is None:
            chains = []
            notes.append(
                f"The model has over {_MAX_CHAINS:,} chains, so specific_indirect_effects is "
                "empty. indirect_effect gives any one of them."
            )
        place = {term: at for at, term in enumerate(fit.coefficients().index.tolist())}
        steps = np.full((len(chains), max(map(len, chains), default=1) - 1), -1)
        rows = []
        for row, chain in zip(steps, chains, strict=True):
            names = [fit.latents[latent] for latent in chain]
            row[: len(names) - 1] = [place[step] for step in pairwise(names)]
            rows.append((names[0], " -> ".join(map(str, names[1:-1])), names[-1]))
        return cls(label_pairs(rows, "source", "through", "target"), steps, notes)

    def effects(self, coef: Floats) -> Floats:
        """Multiply coefficients (..., term) along each chain."""
        padded = np.concatenate([coef, np.ones((*coef.shape[:-1], 1))], axis=-1)
        effects = np.ones((*coef.shape[:-1], len(self.steps)))
        for step in self.steps.T:
            effects *= padded[..., step]
        return effects


def _list_chains(paths: Bools) -> list[tuple[int, ...]] | None:
    """Return the latent variables along every chain, the short ones first; None if too many."""
    onward = [np.flatnonzero(column).tolist() for column in paths.T]
    growing: list[tuple[int, ...]] = [(j, k) for j, targets in enumerate(onward) for k in targets]
    chains: list[tuple[int, ...]] = []
    while growing:
        longer = ((*chain, k) for chain in growing for k in onward[chain[-1]])
        growing = list(islice(longer, _MAX_CHAINS + 1))
        chains += growing
        if len(chains) > _MAX_CHAINS:
            return None
    return chains


def locate_chain(terms: pd.Index, chain: Sequence[Hashable]) -> list[int]:
    """Return the place of each of a chain's paths among the (source, target) ``terms``."""
    known = terms.tolist()
    if len(chain) < 2:
        raise ValueError("Name a source, any mediators and a target, in that order.")
    if absent := [f"{a} -> {b}" for a, b in pairwise(chain) if (a, b) not in known]:
        listed = join((f"{a} -> {b}" for a, b in known), 30)
        raise ValueError(f"The model has no path {join(absent)}. Its paths are {listed}.")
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
    """Return the standardized values of a moderator's two groups, if it has just two."""
    (latent,) = locate_latents([moderator], fit.latents, "moderator")
    item, *others = fit.structure.item_blocks[latent].tolist()
    scale = fit.raw.scales[item]
    if dummy := fit.raw.codebook.dummies.get(fit.items[item]):
        levels = dummy[1]
    else:
        levels = scale.categories if scale else []
    if others or len(levels) != 2:
        return None
    margins = fit.raw.margins[item]
    if scale and fit.plan.underlying:
        return pd.Series(margins.category_means()[:2], labels(levels))
    points = np.array(scale.points if scale else [0, 1], float)
    return pd.Series((points - margins.mean) / margins.std, labels(levels))


def _interactions_of(fit: Fit, target: Hashable) -> Iterator[tuple[int, Hashable, Hashable]]:
    """Yield the place among all terms, and the factors, of each interaction in one equation."""
    terms = fit.coefficients().index.tolist()
    for name, (_, a, b) in zip(fit.interaction_names(), fit.structure.interactions, strict=True):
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
        for place, a, b in _interactions_of(fit, target):
            times = [(a, b), (b, a)].count((source, moderator))  # Twice for a square.
            slopes[:, step, place] += times * values
            moderated |= times > 0
    if not moderated:
        known = (
            join(f"{source} -> {target}" for source, target in fit.interaction_names()) or "none"
        )
        raise ValueError(
            f"{moderator!r} moderates no path of {' -> '.join(map(str, chain))}. Add the term to "
            f"interactions; the model's interactions are {known}."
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
    for place, a, b in _interactions_of(fit, target):
        if {a, b} <= values.keys():
            mean = fit.estimates.latent_correlation[fit.latents.index(a), fit.latents.index(b)]
            terms[:, place] = values[a] * values[b] - mean
    unit = "{}" if isinstance(at, str) else "{:+g} SD"
    names = [f"{moderator}: {unit.format(level)}" for level in levels.index]
    return [name.replace("+0 SD", "mean") for name in names], terms
