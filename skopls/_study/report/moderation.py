"""Simple slopes, conditional indirect effects and the index of moderated mediation."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.effects import At, in_deviations, moderators_of, two_groups
from ..._analyses.bootstrap.result import BootstrapResult, fit_behind
from ..._core.pls.chains import list_chains
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._fit.levels import Levels
from ..._messages.effects import Chain, Contrast, Term
from ..._writers.verdicts import WITH_INTERVAL_P

_CHAIN_LEVELS = ("source", "through", "target")


class ModeratedPath(NamedTuple):
    """One interaction, read as a predictor's slope at each value of a moderator."""

    source: Hashable
    target: Hashable
    moderator: Hashable
    at: At | None  # "groups", or None for the usual standard deviations.
    term: int  # The interaction's row in the table of paths.


def moderated_paths(fit: Fit) -> Iterator[ModeratedPath]:
    """Yield each interaction as a predictor, an outcome and a moderator.

    The second factor is the moderator. The first takes that role if it is nominal, unless the
    second has over two levels.
    """
    structure = fit.structure
    for term in structure.interaction_terms.tolist():
        outcome, a, b = structure.terms[term].tolist()
        if structure.nominal[a] and not structure.multilevel[b]:
            a, b = b, a
        names = (fit.latents[latent] for latent in (a, outcome, b))
        yield ModeratedPath(next(names), next(names), next(names), _shown_at(fit, b), term)


def readings(fit: Fit) -> Iterator[ModeratedPath]:
    """Yield each interaction once, or twice if either factor may be meant as the moderator.

    In treatment:W, the two groups may be what moderates, as `moderated_paths` has it, but they may
    as well be the cause whose effect W moderates. Both are then yielded, the latter first.
    """
    structure = fit.structure
    for path in moderated_paths(fit):
        _, a, b = structure.terms[path.term].tolist()
        if fit.latents[a] != path.source and not structure.multilevel[a]:
            yield path._replace(source=path.moderator, moderator=path.source, at=_shown_at(fit, b))
        yield path


def _shown_at(fit: Fit, moderator: int) -> At | None:
    """Return "groups" for a moderator that is nominal or has two values, and else None."""
    has_two = two_groups(fit, fit.latents[moderator]) is not None
    return "groups" if has_two or fit.structure.multilevel[moderator] else None


@dataclass(frozen=True)
class ModeratedChain:
    """An indirect effect that depends on one moderator."""

    names: tuple[Hashable, ...]  # The source, the mediators and the target.
    moderator: Hashable
    at: At | None
    steps: tuple[int, ...]  # The steps that the moderator acts on, counted from 0.
    has_index: bool  # Whether the effect is linear in the moderator (Hayes 2015).
    repeats_index: bool  # Whether it is the second of two `readings`, which share their index.
    # Whether its source or its moderator has over two levels. A joint test and the standard
    # deviation over those levels then stand in the place of the index.
    is_joint: bool

    def with_term(self) -> tuple[Hashable, ...]:
        """Return the chain's names, with the interaction for the first moderated step's source.

        For X -> M -> Y with W acting on the first step, that is (X:W, M, Y).
        """
        place = self.steps[0]
        term = Term(self.names[place], self.moderator)
        return (*self.names[:place], term, *self.names[place + 1 :])


def moderated_chains(fit: Fit) -> Iterator[ModeratedChain]:
    """Yield each chain of paths once for each variable that moderates any of its steps.

    An interaction X:W at the first step moderates the chain from X and also that from W, with the
    same index. Only the chain from the predictor is kept: see `readings`.
    """
    structure = fit.structure
    if not len(structure.interactions):
        return
    term_of = {(a, k): term for term, (k, a, b) in enumerate(structure.terms.tolist()) if b < 0}
    predictors = {path[:3]: path.term for path in readings(fit)}
    first_readings = {term: names for names, term in reversed(predictors.items())}
    for chain in list_chains(structure.paths) or ():
        names = tuple(fit.latents[latent] for latent in chain)
        by_step = [moderators_of(structure, term_of[step]) for step in pairwise(chain)]
        for moderator in dict.fromkeys(k for moderators in by_step for k in moderators):
            name = fit.latents[moderator]
            steps = tuple(place for place, of_step in enumerate(by_step) if moderator in of_step)
            first_step = names[0], names[1], name
            if steps == (0,) and first_step not in predictors:
                continue
            is_square = moderator == chain[steps[0]]
            has_levels = structure.multilevel[[chain[0], moderator]]
            is_joint_twice = steps[0] > 0 and has_levels.all()
            has_index = len(steps) == 1 and not is_square and not is_joint_twice
            is_second = steps == (0,) and first_step not in first_readings.values()
            at = _shown_at(fit, moderator)
            yield ModeratedChain(names, name, at, steps, has_index, is_second, any(has_levels))


def moderators_between(fit: Fit, source: Hashable, target: Hashable) -> list[int]:
    """Return the positions of the variables that moderate any path from source to target.

    Every step of every chain between the two counts, as does the direct path.
    """
    structure = fit.structure
    reach = structure.reach | np.eye(len(fit.latents), dtype=bool)
    on_route = reach[:, fit.latents.index(source)] & reach[fit.latents.index(target)]
    moderators = (
        moderator
        for term, (outcome, a, b) in enumerate(structure.terms.tolist())
        if b < 0 and on_route[a] and on_route[outcome]
        for moderator in moderators_of(structure, term)
    )
    return list(dict.fromkeys(moderators))


class GroupDifference(NamedTuple):
    """One group's indirect effect minus the other's, which is Hayes's index for two groups."""

    groups: Contrast
    row: pd.Series


class ConditionalEffects(NamedTuple):
    """A moderated chain's effect at each value of the moderator, and its index if it has one."""

    chain: ModeratedChain
    # By source and the moderator's value. A nominal source is a `Contrast` for each level.
    rows: dict[tuple[Hashable, Any], pd.Series]
    moderation_index: pd.Series | None  # Per standard deviation of the moderator.
    difference: GroupDifference | None  # If there is an index, and the moderator has two values.

    @property
    def has_contrasts(self) -> bool:
        """Whether the source has over two levels, and so several effects at each value."""
        return any(source != self.chain.names[0] for source, _ in self.rows)

    @property
    def tested(self) -> list[pd.Series]:
        """The rows of all its effects, including that of the index."""
        index = [] if self.moderation_index is None else [self.moderation_index]
        return [*self.rows.values(), *index]


def conditional_effects(result: object, fit: Fit) -> list[ConditionalEffects]:
    """Return the conditional effects of each moderated chain, or [] unless given a bootstrap."""
    if not isinstance(result, BootstrapResult):
        return []
    effects = []
    for chain in moderated_chains(fit):
        rows = _at_each_value(result, chain.names, chain.moderator, chain.at)
        index = difference = None
        if chain.has_index and not chain.repeats_index:
            index = result._along(list(map(as_index_text, chain.with_term())))
            if not chain.is_joint and (groups := two_groups(fit, chain.moderator)) is not None:
                difference = _between_groups(index, groups.sort_values())
        effects.append(ConditionalEffects(chain, rows, index, difference))
    return effects


def _between_groups(index: pd.Series, groups: pd.Series) -> GroupDifference:
    """Return the difference between two groups' effects, from the index per standard deviation.

    ``groups`` holds the moderator's two standardized values, in rising order. Their distance is the
    same in every resample's conditional effects, so it scales the interval and leaves the p-value.
    """
    row = index.copy()
    row[["estimate", "std_error", "ci_lower", "ci_upper"]] *= groups.iloc[1] - groups.iloc[0]
    first, second = groups.index
    return GroupDifference(Contrast(second, first), row)


def worth_showing(
    effects: list[ConditionalEffects], hypothesized: Collection[tuple[Hashable, Hashable]]
) -> list[ConditionalEffects]:
    """Return the moderated chains that a report shows, with the ``hypothesized`` ones first.

    ``hypothesized`` holds pairs of a source and a target. A chain that is moderated by its own
    source arises whenever a moderator also predicts the mediator. It is left out, unless a
    hypothesis names it or there is no other chain.
    """

    def is_named(entry: ConditionalEffects) -> bool:
        return (entry.chain.names[0], entry.chain.names[-1]) in hypothesized

    kept = [e for e in effects if is_named(e) or e.chain.moderator != e.chain.names[0]]
    return sorted(kept or effects, key=is_named, reverse=True)


def _at_each_value(
    result: BootstrapResult, names: tuple[Hashable, ...], moderator: Hashable, at: At | None
) -> dict[tuple[Hashable, Any], pd.Series]:
    """Return the conditional effect along a chain, by its source and the moderator's value."""
    fit = fit_behind(result)
    table = result._conditional(names, moderator, at)
    rows = {}
    for value, row in table.iterrows():
        source = names[0]
        if table.index.nlevels > 1:  # A nominal source has rows for each of its levels.
            level, value = value
            source = Contrast(level, Levels(fit).names(fit.latents.index(source))[0], source)
        rows[source, value if at else in_deviations(value)] = row
    return rows


def as_index_text(step: Hashable) -> Hashable:
    """Return a term or a contrast as the string that result tables use, and a name as it is."""
    return str(step) if isinstance(step, Term | Contrast) else step


def as_table(rows: dict[Any, pd.Series], *levels: str) -> pd.DataFrame:
    """Return a table of effects with their intervals and p-values, indexed by the rows' keys.

    ``levels`` names the parts of a key.
    """
    values = [row[WITH_INTERVAL_P].tolist() for row in rows.values()]
    return pd.DataFrame(values, label_pairs(rows, *levels), WITH_INTERVAL_P, float)


def simple_slopes(result: object, fit: Fit) -> dict[Any, pd.Series]:
    """Return the slopes of every interaction, by source, target, moderator and its value.

    Without a bootstrap's draws there are none.
    """
    rows = {}
    if isinstance(result, BootstrapResult):
        for source, target, moderator, at, _ in readings(fit):
            slopes = _at_each_value(result, (source, target), moderator, at)
            for (shown, value), row in slopes.items():
                rows[as_index_text(shown), target, moderator, value] = row
    return rows


def index_table(effects: list[ConditionalEffects]) -> pd.DataFrame:
    """Return the index of moderated mediation of each chain that has one."""
    rows = {
        _chain_label(chain.with_term()): index
        for chain, _, index, _ in effects
        if index is not None
    }
    return as_table(rows, *_CHAIN_LEVELS)


def conditional_table(effects: list[ConditionalEffects]) -> pd.DataFrame:
    """Return each moderated indirect effect at each value of its moderator."""
    rows = {
        (*_chain_label((source, *chain.names[1:])), chain.moderator, value): row
        for chain, by_value, *_ in effects
        for (source, value), row in by_value.items()
    }
    return as_table(rows, *_CHAIN_LEVELS, "moderator", "at")


def _chain_label(steps: tuple[Hashable, ...]) -> tuple[Hashable, str, Hashable]:
    source, *between, target = steps
    return as_index_text(source), str(Chain(tuple(between))), target
