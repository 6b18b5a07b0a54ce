"""The contrasts between groups, and what they would be if the groups were equal.

Mostly their respondents are dealt anew. That takes rows as exchangeable, so what sets one group's
precision apart must stay with that group: its missing values, and the spread of its weights.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

from ..._core.arrays import Bools, Floats, Ints
from ..._core.correlation.matrices import RawCorrelations
from ..._core.data.answers import MISSING
from ..._core.inference.groups import MIN_LEVEL, fill_absent, johansen, permutation_spread
from ..._core.inference.intervals import resampling_p_value
from ..._fit.fit import Fit
from ..._fit.levels import Levels
from ..._fit.procedure import FitContext
from ..._input.missing.patterns import find_dropouts
from ..._input.parameters import derive_seed
from ..._messages.lists import join
from ..._messages.message import say
from ..resampling.linearization import prepare
from ..resampling.parallel import Runner
from ..resampling.replicates import Replicates
from .micom import Measurer

# Groups are unequally informed if they differ by more in the share of their rows that count. Up to
# here a test at 5% rejects under 6.5%.
_UNEQUAL = 0.1


class Contrasts:
    """The quantities by which some groups' terms are compared."""

    def __init__(self, fits: Sequence[Fit]) -> None:
        levels = [Levels(fit) for fit in fits]
        self.estimates = np.array([group.values for group in levels])
        self.n_terms = len(fits[0].structure.terms)
        self.places: list[Ints | int] = []
        # The respondents (term, group) that the covariance of a term's contrasts is worth.
        self.sizes = np.tile([float(fit.n_samples) for fit in fits], (self.n_terms, 1))
        for term in range(self.n_terms):
            joint = levels[0].of_term(term)
            if joint is None:
                self.places.append(term)
                continue
            sizes = np.array([group.sizes(joint.column) for group in levels])
            shared = (sizes >= MIN_LEVEL).all(axis=0)
            self.places.append(joint.places[shared])
            if shared.any():  # Each level's variance rests on its own rows alone.
                self.sizes[term] = stats.hmean(sizes[:, shared], axis=1) * shared.sum() / 2

    def of(self, values: Floats, terms: Iterable[int]) -> Floats:
        """Return these terms' contrasts (..., k) in `Levels.values`."""
        parts = []
        for term in terms:
            at = self.places[term]
            parts.append(values[..., [at]] if isinstance(at, int) else np.diff(values[..., at]))
        return np.concatenate(parts, axis=-1)

    def wald_test(self, draws: Sequence[Floats], terms: Sequence[int]) -> list[float]:
        """Test that the terms are equal in all groups, from each group's bootstrap ``draws``."""
        filled = map(fill_absent, draws, self.estimates)
        sizes = self.sizes[list(terms)].min(axis=0)
        return johansen(
            self.of(self.estimates, terms), [self.of(group, terms) for group in filled], sizes
        )

    def permutation_test(self, dealt: Floats, sizes: Floats, terms: Sequence[int]) -> float:
        """Test equality on values (permutation, group, value), the first of which is observed."""
        spread = permutation_spread(self.of(dealt, terms), sizes)
        return float(resampling_p_value(spread[0], spread[1:]))


@dataclass(frozen=True)
class Group:
    """One group's rows among the pooled ones, and its own fit."""

    name: Hashable
    title: str  # As a sentence names it.
    rows: Ints
    fit_context: FitContext


@dataclass(frozen=True)
class Permuted:
    """Some groups as they are, and then many times as they could be if they were equal."""

    members: list[Group]  # In the order in which they were dealt.
    values: Floats  # (1 + permutation, group, value) `Levels.values`.
    measured: dict[str, Floats]  # (1 + permutation, group, quantity) for MICOM, of two groups.
    n_failed: int
    notes: list[str]

    @property
    def n_dealt(self) -> int:
        """The permutations that could be fitted."""
        return len(self.values) - 1 - self.n_failed

    def p_value(self, contrasts: Contrasts, terms: Sequence[int]) -> float:
        """Test that these terms are equal in all groups."""
        sizes = np.array([group.fit_context.fit.n_samples for group in self.members])
        return contrasts.permutation_test(self.values, sizes, terms)

    def measured_from(self, first: Group) -> dict[str, Floats]:
        """Return what MICOM needs, with this one of the two groups first."""
        order = [0, 1] if first is self.members[0] else [1, 0]
        return {name: values[:, order] for name, values in self.measured.items()}


def permute(
    pooled: FitContext,
    groups: Sequence[Group],
    n_permutations: int,
    seed: int,
    runner: Runner,
    *,
    linearize: bool,
) -> Permuted:
    """Simulate two or more groups as equal ones, and fit each group that this gives."""
    # Go by where the groups first occur, so that their names and order change no p-value.
    members = sorted(groups, key=lambda group: group.rows[0])
    seed = derive_seed(seed, *(group.rows[0] for group in members))
    titles = join((group.title for group in groups), 3)
    run = _Run(
        pooled, members, n_permutations, seed, runner, say("Permuting {}", titles), linearize
    )

    unequal_items = _unequally_answered(members)
    reason = _not_exchangeable(members, has_unequal_items=bool(unequal_items.any()))
    if not reason:
        return run.deal(strata=run.missing_patterns(unequal_items))
    resampled = run.resample_apart()
    note = say(
        "The rows of {} cannot stand in for each other, as {}. So in place of permutations, each "
        "group was resampled on its own, with the observed differences removed. MICOM's test of "
        "the composites is then conservative.",
        titles,
        reason,
    )
    return replace(resampled, notes=[note, *resampled.notes])


def _unequally_answered(members: Sequence[Group]) -> Bools:
    """Mark the items that clearly more respondents lack in one group than in another."""
    surveys = [group.fit_context.survey for group in members]
    shares = [np.average(s.answers.codes == MISSING, axis=1, weights=s.weights) for s in surveys]
    return np.ptp(shares, axis=0) > _UNEQUAL


def _not_exchangeable(members: Sequence[Group], *, has_unequal_items: bool) -> str:
    """Say why not even rows that lack the same items can change places, if that is so."""
    surveys = [group.fit_context.survey for group in members]
    effective_shares = [s.n_samples / s.population().frequencies.sum() for s in surveys]
    if np.ptp(effective_shares) > _UNEQUAL:
        return "their weights vary unequally"
    structure = members[0].fit_context.fit.estimated.structure
    blocks = [
        (k, items) for k, items in enumerate(structure.item_blocks) if not structure.higher[k]
    ]
    if has_unequal_items and any(find_dropouts(s.answers, s.weights, blocks) for s in surveys):
        return "they lose unequally many respondents, who differ from those that stay"
    return ""


class _Run:
    """The two ways to simulate some groups."""

    def __init__(
        self,
        pooled: FitContext,
        members: list[Group],
        count: int,
        seed: int,
        runner: Runner,
        label: str,
        linearize: bool,
    ) -> None:
        self.members = members
        self.count = count
        self.seed = seed
        self.runner = runner
        self.label = label
        self.linearize = linearize
        self.together = _together(pooled, members)
        places = np.repeat(np.arange(len(members)), [len(group.rows) for group in members])
        self.membership = places == np.arange(len(members))[:, None]
        self.measurer = None
        self.observed: dict[str, Floats] = {}  # (group, quantity)
        if len(members) == 2:
            self.measurer = Measurer.of(pooled.fit, self.together.survey.answers)
            first, second = (
                self.measurer.rows(np.flatnonzero(rows)).of_group(group.fit_context)
                for rows, group in zip(self.membership, members, strict=True)
            )
            self.observed = {name: np.vstack([first[name], second[name]]) for name in first}

    def missing_patterns(self, items: Bools) -> Ints:
        """Give each row the number of its pattern of missing values among these items."""
        lacking = self.together.survey.answers.codes[items] == MISSING
        if not len(lacking):
            return np.zeros(lacking.shape[1], dtype=int)
        return np.unique(lacking, axis=1, return_inverse=True)[1].ravel()

    def deal(self, strata: Ints) -> Permuted:
        """Deal the respondents anew, within these strata."""
        n_groups = len(self.members)
        n_samples = n_groups * self.count
        population = self.together.survey.population()
        engine, notes = prepare(self.together, n_samples, self.runner, linearize=self.linearize)
        draw = partial(population.permutations, self.seed, self.membership, strata)
        dealt = engine.replicate(draw, self.measurer, range(n_samples), self.label, self.runner)
        by_group = [dealt[group::n_groups] for group in range(n_groups)]
        return self._gather(by_group, notes, centre=False)

    def resample_apart(self) -> Permuted:
        """Resample each group on its own, and move its draws to the mean of all groups."""
        by_group = []
        notes: list[str] = []
        for rows, group in zip(self.membership, self.members, strict=True):
            engine, said = prepare(
                group.fit_context, self.count, self.runner, linearize=self.linearize
            )
            seed = derive_seed(self.seed, group.rows[0])
            draw = partial(group.fit_context.survey.population().resamples, seed)
            measurer = self.measurer and self.measurer.rows(np.flatnonzero(rows))
            numbers = range(self.count)
            by_group.append(engine.replicate(draw, measurer, numbers, self.label, self.runner))
            notes += said
        return self._gather(by_group, notes, centre=True)

    def _gather(self, by_group: list[Replicates], notes: list[str], *, centre: bool) -> Permuted:
        """Put the true groups' own estimates before those that were simulated.

        They are never linearized: a group with other thresholds lies too far from the pooled rows.
        """

        def after(observed: Floats, simulated: list[Floats]) -> Floats:
            draws = np.stack(simulated, axis=1)
            if centre:
                draws += observed.mean(axis=0) - observed
            return np.concatenate([observed[None], draws])

        measured = {
            name: after(observed, [group.statistics[name] for group in by_group])
            for name, observed in self.observed.items()
        }
        n_failed = int(np.any([~group.succeeded for group in by_group], axis=0).sum())
        estimates = np.array([Levels(group.fit_context.fit).values for group in self.members])
        values = after(estimates, [group.values for group in by_group])
        return Permuted(self.members, values, measured, n_failed, notes)


def _together(pooled: FitContext, groups: Sequence[Group]) -> FitContext:
    """Return some groups' rows, each with the weight that it has in its own group."""
    survey = pooled.survey.subset(np.concatenate([group.rows for group in groups]))

    def joined(name: str) -> Floats | None:
        parts = [(getattr(group.fit_context.survey, name), len(group.rows)) for group in groups]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.ones(n) if part is None else part for part, n in parts])

    survey = replace(survey, weights=joined("weights"), attention=joined("attention"))
    is_whole = survey.answers.n_rows == pooled.survey.answers.n_rows
    is_same = is_whole and survey.row_weights is None and pooled.survey.row_weights is None
    raw = None
    if (
        is_same and pooled.correlations is not None
    ):  # The rows have moved, so only the matrix still holds.
        raw = RawCorrelations(pooled.correlations.margins, pooled.correlations.matrix)
    return replace(pooled, survey=survey, correlations=raw)
