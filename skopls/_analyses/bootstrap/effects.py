"""Specific indirect and conditional effects, as functions of `Levels.values`."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice, pairwise, product
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._core.normal import FAR
from ..._core.pls.structure import StructureByColumn
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.levels import Levels
from ..._input.coding.answer_keys import keys
from ..._input.model.paths import as_list, locate_latents
from ..._input.parameters import check_number
from ..._messages.lists import join, names_of, paths_of
from ..._messages.message import path_of, say
from ..._messages.references import cite

_MAX_CHAINS = 1000  # Their number can grow exponentially, and nobody reads more.
At: TypeAlias = Iterable[float] | Literal["groups"]
_ONE_SD = (-1, 0, 1)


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
        place = {term: at for at, term in enumerate(fit.term_names)}
        steps = np.full((len(chains), max(map(len, chains), default=1) - 1), -1)
        rows = []
        for row, chain in zip(steps, chains, strict=True):
            names = [fit.latents[latent] for latent in chain]
            row[: len(names) - 1] = [place[step] for step in pairwise(names)]
            rows.append((names[0], " -> ".join(map(str, names[1:-1])), names[-1]))
        return cls(label_pairs(rows, "source", "through", "target"), steps, notes)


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


def locate_chain(fit: Fit, chain: Sequence[Hashable]) -> list[int]:
    """Return the term of each of a chain's steps. An interaction may stand for its factor."""
    if len(chain) < 2:
        raise ValueError("Name a source, any mediators and a target, in that order.")
    places: dict[tuple[Hashable, Hashable], int] = {}
    factors: dict[Hashable, list[Hashable]] = {}
    for term, (outcome, a, b) in enumerate(fit.structure.terms.tolist()):
        if b >= 0:
            for first, second in ([fit.latents[k] for k in pair] for pair in ((a, b), (b, a))):
                places[f"{first}:{second}", fit.latents[outcome]] = term
                factors[f"{first}:{second}"] = [first, second]
    places |= {name: term for term, name in enumerate(fit.term_names)}

    def step(source: Hashable, target: Hashable) -> int | None:
        ends = [target, *factors.get(target, ())] if target != chain[-1] else [target]
        return next((places[source, end] for end in ends if (source, end) in places), None)

    steps = {pair: step(*pair) for pair in pairwise(chain)}
    if absent := [f"{a} -> {b}" for (a, b), term in steps.items() if term is None]:
        listed = paths_of(fit.term_names, 30)
        raise ValueError(say("The model has no path {}. Its paths are {}.", join(absent), listed))
    return [term for term in steps.values() if term is not None]


def moderators_of(structure: StructureByColumn, path: int) -> list[int]:
    """Return the latent variables that moderate a path. A square makes its source one of them."""
    outcome, source, _ = structure.terms[path].tolist()
    interactions = structure.interactions.tolist()
    return [a + b - source for k, a, b in interactions if k == outcome and source in (a, b)]


def check_index(fit: Fit, chain: Sequence[Hashable]) -> list[str]:
    """Warn of a chain that names a moderator at one step, though it acts on another one too."""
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
    """Return a chain's steps (1, step), led by the one that stands for several levels, if any."""
    if fit.structure.joint[terms].sum() > 1:
        raise ValueError(
            "Two steps of this chain stand for a column of over two levels, so it has no single "
            "effect. Use conditional_effect, which gives one for each level."
        )
    return np.array([sorted(terms, key=lambda term: not fit.structure.joint[term])])


def two_groups(fit: Fit, moderator: Hashable) -> pd.Series | None:
    """Return the standardized values of a moderator's two groups, if it has just two."""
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
    """Return a continuous item's lowest and highest number, if it has none between them."""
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
    """Multiply values (..., value) along each row of ``steps``, where -1 is no step."""
    padded = np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)
    effects = np.ones((*values.shape[:-1], len(steps)))
    for step in steps.T:
        effects *= padded[..., step]
    return effects


def sized_effects(structure: StructureByColumn, steps: Ints, coef: Floats) -> Floats:
    """Multiply coefficients along chains. One from a joint term has a size, and no sign."""
    effects = chain_effects(steps, coef)
    if not steps.size:
        return effects
    return np.where(structure.joint[steps[:, 0]], np.abs(effects), effects)


def combine(weights: Floats, values: Floats) -> Floats:
    """Return weighted sums (..., sum) of values; NaN where one needs a level that is absent."""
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
        """Return standardized values by their labels."""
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
        """Return weights (at, value) that multiply a term's coefficient by the moderator.

        Of a term with another column's levels, they take this ``level`` less the reference.
        """
        joint = self.levels.of_term(term)
        if self.numbers is not None:
            return np.outer(self.numbers, coefficient(self.levels, term, level))
        assert joint is not None
        return np.eye(len(self.levels.values))[joint.places]

    def interactions(self, source: Hashable, target: Hashable) -> Iterator[int]:
        """Yield the term by which it moderates a path, if it does; a square twice."""
        names = [*self.fit.latents, None]
        for term, (outcome, a, b) in enumerate(self.fit.structure.terms.tolist()):
            for first, second in ((a, b), (b, a)):
                if (names[outcome], names[first], second) == (target, source, self.latent):
                    yield term


def coefficient(levels: Levels, term: int, level: int = 0) -> Floats:
    """Return weights (value,) that pick a term's coefficient, or a level's less the reference's."""
    weights = np.zeros(len(levels.values))
    if (joint := levels.of_term(term)) is None:
        weights[term] = 1
    else:
        weights[joint.places[[level, 0]]] = 1, -1
    return weights


def conditional_slopes(moderator: Moderator, chain: Sequence[Hashable]) -> tuple[Floats, pd.Index]:
    """Return each step's slope as weights (step, row, value), and the rows' labels.

    A chain from a nominal column of over two levels has rows for each level but the reference.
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
    """Return, for each value of a moderator, weights (x, value) that give the target along ``x``.

    Other predictors are at their mean. A quadratic has one line.
    """
    if name == source:
        at = [0]
    elif at is None and two_groups(fit, name) is not None:
        at = "groups"
    moderator = Moderator(fit, name, at)
    conditional_slopes(moderator, [source, target])  # Refuses what is not moderated.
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
    """Word a standardized value."""
    return f"{value:+g} SD" if value else "mean"


def _mean_of_interaction(levels: Levels, term: int) -> Floats:
    """Return weights (value,) for an interaction term's mean, which its equation takes away."""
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
