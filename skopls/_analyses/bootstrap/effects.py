"""Specific indirect effects and conditional effects, as functions of a model's coefficients.

The coefficients are laid out as `Levels.values`: the terms, and then the effects of the levels of
nominal columns. The same functions therefore serve the estimates and every bootstrap draw.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, product
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.normal import FAR
from ..._core.pls.chains import MAX_CHAINS, list_chains
from ..._core.pls.structure import StructureByColumn
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._input.coding.answer_keys import keys
from ..._input.model.paths import as_list, locate_latents
from ..._input.parameters import check_number
from ..._messages.effects import Chain, Term
from ..._messages.lists import join, names_of, paths_of
from ..._messages.message import path_of, say
from ..._messages.references import cite

At: TypeAlias = Iterable[float] | Literal["groups"]
_ONE_SD = (-1, 0, 1)


@dataclass(frozen=True)
class Chains:
    """The chains of two or more paths along which a model has specific indirect effects."""

    index: pd.MultiIndex
    steps: Ints  # (n_chains, n_steps): each step's place among the terms, padded with -1.
    notes: list[str]

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """List a model's chains, the short ones first.

        With too many, none is listed. That is noted, and so are chains that have the same label.
        """
        chains = list_chains(fit.structure.paths)
        notes = []
        if chains is None:
            chains = []
            notes.append(
                f"The model has over {MAX_CHAINS:,} chains, so specific_indirect_effects is "
                "empty. indirect_effect gives any one of them."
            )
        place = {term: at for at, term in enumerate(fit.term_names)}
        steps = np.full((len(chains), max(map(len, chains), default=1) - 1), -1)
        rows = []
        for row, chain in zip(steps, chains, strict=True):
            names = [fit.latents[latent] for latent in chain]
            row[: len(names) - 1] = [place[step] for step in pairwise(names)]
            rows.append((names[0], str(Chain(tuple(names[1:-1]))), names[-1]))
        index = label_pairs(rows, "source", "through", "target")
        if repeated := paths_of(dict.fromkeys(index[index.duplicated()])):
            notes.append(
                say(
                    "In specific_indirect_effects, different chains have the same label, since a "
                    "mediator's name reads like other mediators: {}. Rename that mediator, or get "
                    "each chain from indirect_effect.",
                    repeated,
                )
            )
        return cls(index, steps, notes)


def locate_chain(fit: Fit, chain: Sequence[Hashable]) -> list[int]:
    """Return the place among the model's terms of each step of a chain of names.

    An interaction, with its factors in either order, may stand in the place of one of its factors.
    Raises a ValueError if the model lacks a step.
    """
    if len(chain) < 2:
        raise ValueError("Name a source, any mediators and a target, in that order.")
    places: dict[tuple[Hashable, Hashable], int] = {}
    factors: dict[Hashable, list[Hashable]] = {}
    for term, (outcome, a, b) in enumerate(fit.structure.terms.tolist()):
        if b >= 0:
            for first, second in ([fit.latents[k] for k in pair] for pair in ((a, b), (b, a))):
                name = str(Term(first, second))
                places[name, fit.latents[outcome]] = term
                factors[name] = [first, second]
    places |= {name: term for term, name in enumerate(fit.term_names)}

    def step(source: Hashable, target: Hashable) -> int | None:
        ends = [target, *factors.get(target, ())] if target != chain[-1] else [target]
        return next((places[source, end] for end in ends if (source, end) in places), None)

    steps = {pair: step(*pair) for pair in pairwise(chain)}
    if absent := [path_of(*pair) for pair, term in steps.items() if term is None]:
        listed = paths_of(fit.term_names, 30)
        raise ValueError(say("The model has no path {}. Its paths are {}.", join(absent), listed))
    return [term for term in steps.values() if term is not None]


def moderators_of(structure: StructureByColumn, path: int) -> list[int]:
    """Return the indices of the latent variables that moderate the term at position ``path``.

    A source whose square is in the equation counts as its own moderator.
    """
    outcome, source, _ = structure.terms[path].tolist()
    interactions = structure.interactions.tolist()
    return [a + b - source for k, a, b in interactions if k == outcome and source in (a, b)]


def check_index(fit: Fit, chain: Sequence[Hashable]) -> list[str]:
    """Return a warning if a chain with an interaction is no index of moderated mediation.

    That is so if the interaction's moderator also acts on another step of the chain.
    """
    steps = locate_chain(fit, chain)
    terms = fit.structure.terms[steps]
    is_path = terms[:, 2] < 0
    named = set(terms[~is_path, 1:].ravel().tolist()) - set(terms[:, 0].tolist())
    elsewhere = {k for path in compress(steps, is_path) for k in moderators_of(fit.structure, path)}
    if not (twice := names_of(fit.latents[k] for k in sorted(named & elsewhere))):
        return []
    return [
        say(
            "{twice} moderates two steps of {path}. The indirect effect is then not linear in "
            "it, and this product is no index of moderated mediation ({source}). Report the "
            "conditional indirect effects.",
            twice=twice,
            path=path_of(*chain),
            source=cite("hayes2015"),
        )
    ]


def joint_first(fit: Fit, terms: list[int]) -> Ints:
    """Return a chain's terms (1, n_steps), with any jointly tested term moved to the front.

    Such a term involves a nominal column of over two levels. Raises a ValueError if there are two.
    """
    if fit.structure.joint[terms].sum() > 1:
        raise ValueError(
            "Two steps of this chain stand for a column of over two levels, so it has no single "
            "effect. Use conditional_effect, which gives one for each level."
        )
    return np.array([sorted(terms, key=lambda term: not fit.structure.joint[term])])


def two_groups(fit: Fit, moderator: Hashable) -> pd.Series | None:
    """Return a two-valued moderator's standardized values, indexed by its groups' names.

    Returns None if the moderator has several items, or more than two values.
    """
    (latent,) = locate_latents([moderator], fit.latents, "moderator")
    item, *others = fit.structure.item_blocks[latent].tolist()
    if others:
        return None
    margins = fit.of_answers.margins[item]
    if scale := fit.of_answers.scales[item]:
        used = np.flatnonzero(margins.shares)
        names = [scale.categories[at] for at in used]
        z = (np.array(scale.points)[used] - margins.mean) / margins.std
        values = margins.category_means()[used] if fit.method.underlying else z
    else:
        numbers = _only_numbers(fit, item)
        dummy = fit.of_answers.codebook.dummies.get(fit.items[item])
        names = dummy[1] if dummy else keys(numbers)
        values = (np.array([0, 1] if dummy else numbers) - margins.mean) / margins.std
    return pd.Series(values, labels(names)) if len(names) == 2 else None


def _only_numbers(fit: Fit, item: int) -> list[float]:
    """Return a continuous item's two values, lowest first, or [] if it takes more than two."""
    profile = fit.of_answers.profile
    if profile is None:
        return []
    lowest, highest, std, _ = profile.numbers[
        np.count_nonzero(fit.of_answers.codebook.sizes[:item] == 0)
    ]
    mean = fit.of_answers.margins.mean[item]
    n = profile.n_answers[item]
    # Only then does the variance reach its bound (Bhatia and Davis 2000).
    is_two_valued = np.isclose(std**2 * (n - 1) / n, (highest - mean) * (mean - lowest))
    return [float(lowest), float(highest)] if is_two_valued else []


def chain_effects(steps: Ints, values: Floats) -> Floats:
    """Return the product of the coefficients along each chain.

    Parameters
    ----------
    steps : ndarray of shape (n_chains, n_steps)
        Each step's place among the values. A shorter chain is padded with -1.
    values : ndarray of shape (..., n_values)
        The coefficients.

    Returns
    -------
    ndarray of shape (..., n_chains)
    """
    padded = np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)
    effects = np.ones((*values.shape[:-1], len(steps)))
    for step in steps.T:
        effects *= padded[..., step]
    return effects


def sized_effects(structure: StructureByColumn, steps: Ints, coef: Floats) -> Floats:
    """Return `chain_effects`, as absolute values for chains from a column of over two levels."""
    effects = chain_effects(steps, coef)
    if not steps.size:
        return effects
    return np.where(structure.joint[steps[:, 0]], np.abs(effects), effects)


def combine(weights: Floats, values: Floats) -> Floats:
    """Return linear combinations (..., k) of ``values`` (..., n), with ``weights`` (k, n).

    A combination is NaN only if a value that it uses is, as when a resample lacks a level.
    """
    is_undefined = np.isnan(values) @ (weights != 0).T
    return np.where(is_undefined, np.nan, np.nan_to_num(values) @ weights.T)


class Moderator:
    """The values of a moderator at which effects are shown: numbers, or a column's levels."""

    def __init__(self, fit: Fit, name: Hashable, at: At | None) -> None:
        self.fit = fit
        self.name = name
        self.levels = Levels(fit)
        (self.latent,) = locate_latents([name], fit.latents, "moderator")
        self.numbers = None
        if fit.structure.multilevel[self.latent]:
            if at is not None and not (isinstance(at, str) and at == "groups"):
                raise ValueError(
                    f"{name!r} is nominal, so it has no standard deviations. Leave at out."
                )
            self.index = labels(self.levels.names(self.latent)).set_names([name])
        else:
            values = self._values(_ONE_SD if at is None else at)
            self.index = values.index
            self.numbers = values.to_numpy()

    def _values(self, at: At) -> pd.Series:
        """Return the moderator's standardized values, indexed by the labels that a table shows."""
        if not isinstance(at, str):
            numbers = as_list(at)
            for number in numbers or [None]:
                check_number("Each value in at", number, -FAR)
            return pd.Series(numbers, labels(numbers, str(self.name)), dtype=float)
        groups = two_groups(self.fit, self.name)
        if at != "groups" or groups is None:
            raise ValueError(
                "at must be numbers, or 'groups' for a moderator that is nominal or one column "
                f"with two values; got {at!r} for {self.name!r}."
            )
        return groups.rename_axis([self.name])

    def weights(self, term: int, level: int = 0) -> Floats:
        """Return weights (n_at, n_values) for a term's coefficient times each moderator value.

        If the term's other factor is a nominal column, its coefficient is the difference between
        this ``level`` and the reference.
        """
        joint = self.levels.of_term(term)
        if self.numbers is not None:
            return np.outer(self.numbers, coefficient(self.levels, term, level))
        assert joint is not None
        return np.eye(len(self.levels.values))[joint.places]

    def interactions(self, source: Hashable, target: Hashable) -> Iterator[int]:
        """Yield the positions of the terms by which this moderator changes a path's slope.

        A square is yielded twice, since the slope of x**2 is 2x.
        """
        names = [*self.fit.latents, None]
        for term, (outcome, a, b) in enumerate(self.fit.structure.terms.tolist()):
            for first, second in ((a, b), (b, a)):
                if (names[outcome], names[first], second) == (target, source, self.latent):
                    yield term


def coefficient(levels: Levels, term: int, level: int = 0) -> Floats:
    """Return weights (n_values,) that select a term's coefficient, or one level's contrast."""
    weights = np.zeros(len(levels.values))
    if (joint := levels.of_term(term)) is None:
        weights[term] = 1
    else:
        weights[joint.places[[level, 0]]] = 1, -1
    return weights


def conditional_slopes(moderator: Moderator, chain: Sequence[Hashable]) -> tuple[Floats, pd.Index]:
    """Return weights (n_steps, n_rows, n_values) for each step's slope, and the rows' labels.

    There is a row for each value of the moderator. A chain from a nominal column of over two levels
    has those rows for each level but the reference.
    """
    fit = moderator.fit
    levels = moderator.levels
    terms = locate_chain(fit, chain)
    moderated = [list(moderator.interactions(*step)) for step in pairwise(chain)]
    if not any(moderated):
        known = paths_of(fit.interaction_names())
        raise ValueError(
            say(
                "{name!r} moderates no path of {path}. Add the term to interactions; the "
                "model's interactions are {known}.",
                name=moderator.name,
                path=path_of(*chain),
                known=known or "none",
            )
        )

    def slopes(level: int) -> Floats:
        weights = np.zeros((len(terms), len(moderator.index), len(levels.values)))
        for step, (term, interactions) in enumerate(zip(terms, moderated, strict=True)):
            weights[step] = coefficient(levels, term, level)
            weights[step] += sum(moderator.weights(other, level) for other in interactions)
        return weights

    if (joint := levels.of_term(terms[0])) is None:
        return slopes(0), moderator.index
    names = levels.names(joint.column)
    index = label_pairs(product(names[1:], moderator.index), "level", str(moderator.name))
    return np.concatenate([slopes(level) for level in range(1, len(names))], axis=1), index


def regression_lines(
    fit: Fit, source: Hashable, target: Hashable, name: Hashable, at: At | None, x: Floats
) -> dict[Hashable, Floats]:
    """Return the target's regression line on the source, at each value of the moderator ``name``.

    A line is an array of weights (len(x), n_values) for `combine`, which give the target's expected
    value at the source's values ``x``. Other predictors are at their mean. A square has one line.
    """
    if name == source:
        at = [0]
    elif at is None and two_groups(fit, name) is not None:
        at = "groups"
    moderator = Moderator(fit, name, at)
    conditional_slopes(moderator, [source, target])  # Raises if the path is not moderated.
    (path,) = locate_chain(fit, [source, target])
    if fit.structure.joint[path]:
        raise ValueError(
            f"{source!r} is nominal, so it has no slope. Make it the moderator, and {name!r} the "
            "source."
        )
    predictor = fit.latents.index(source)
    lines = np.zeros((len(moderator.index), len(x), len(moderator.levels.values)))
    lines[..., path] = x
    if name != source:
        lines += moderator.weights(locate_chain(fit, [name, target])[0])[:, None]
    for term, (outcome, a, b) in enumerate(fit.structure.terms.tolist()):
        if fit.latents[outcome] != target or not {a, b} <= {predictor, moderator.latent}:
            continue
        if a == b == predictor:
            lines[..., term] = x * x
        elif a != b:
            lines += moderator.weights(term)[:, None] * x[:, None]
        elif moderator.numbers is not None:
            lines[..., term] = moderator.numbers[:, None] ** 2
        lines -= _mean_of_interaction(moderator.levels, term)
    is_groups = isinstance(at, str) or moderator.numbers is None
    names = moderator.index if is_groups else map(in_deviations, moderator.index)
    return dict(zip(names, lines, strict=True))


def in_deviations(value: float) -> str:
    """Return the label of a standardized value, such as "+1 SD" or "mean"."""
    return f"{value:+g} SD" if value else "mean"


def _mean_of_interaction(levels: Levels, term: int) -> Floats:
    """Return weights (n_values,) for an interaction term's mean, which its equation subtracts."""
    fit = levels.fit
    _, a, b = fit.structure.terms[term]
    if (joint := levels.of_term(term)) is None:
        return coefficient(levels, term) * fit.by_column.latent_correlation[a, b]
    parts = fit.estimated.structure.parts
    (other,) = parts(b if a == joint.column else a)
    correlations = fit.estimated.latent_correlation[other, parts(joint.column)]
    covariances = correlations * fit.of_answers.margins.std[fit.structure.item_blocks[joint.column]]
    by_dummy = np.array([coefficient(levels, term, k) for k in range(1, len(joint.places))])
    return np.nan_to_num(covariances) @ by_dummy
