"""The distribution of the groups' estimates under the null hypothesis that the groups are equal.

It comes from permuting the groups' labels. That takes rows as exchangeable, so a permutation must
keep whatever sets one group's precision apart: its clusters, its missing values, and the spread of
its weights. Where it cannot, each group is bootstrapped and the observed differences are removed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._core.arrays import Bools, Floats, Ints
from ..._core.correlation.matrices import RawCorrelations
from ..._core.data.answers import MISSING
from ..._core.inference.cluster_permutations import ClusterPermutations
from ..._core.inference.groups import permutation_spread
from ..._core.inference.intervals import resampling_p_value
from ..._fit.levels import Levels
from ..._fit.procedure import FitContext
from ..._input.missing.patterns import find_dropouts
from ..._input.parameters import derive_seed
from ..._messages.lists import join
from ..._messages.message import say
from ..resampling.engine import Draw
from ..resampling.linearization import prepare
from ..resampling.replicates import Replicates
from ..run import Run
from .contrasts import Contrasts
from .members import Group
from .micom import Measurer

# The largest difference between groups, in the share that answers an item or in the effective share
# of their weights, that a plain permutation tolerates. Up to here a 5% test rejects under 6.5%.
_UNEQUAL = 0.1

# How a null distribution was simulated.
ROWS, WHOLE_CLUSTERS, WITHIN_CLUSTERS, BOOTSTRAP = "rows", "whole", "within", "bootstrap"


@dataclass(frozen=True)
class Permuted:
    """The estimates of some groups: first as observed, and then under each permutation."""

    groups: list[Group]  # In the order of the arrays' second axis.
    values: Floats  # (1 + permutation, group, value), laid out as `Levels.values`.
    measured: dict[str, Floats]  # (1 + permutation, group, quantity) for MICOM, of two groups only.
    n_failed: int
    notes: list[str]
    schemes: Sequence[str] = (ROWS,)
    n_distinct: int | None = None  # The different splits of the clusters, if there are clusters.

    @property
    def n_used(self) -> int:
        """The number of permutations that could be fitted."""
        return len(self.values) - 1 - self.n_failed

    @property
    def n_informative(self) -> int:
        """The number of fitted permutations, capped at the clusters' other distinct splits.

        The smallest possible p-value is 1 / (n_informative + 1).
        """
        return self.n_used if self.n_distinct is None else min(self.n_used, self.n_distinct - 1)

    def p_value(self, contrasts: Contrasts, terms: Sequence[int]) -> float:
        """Return the permutation p-value for the equality of these terms in all groups."""
        sizes = np.array([group.run.fit.n_samples for group in self.groups])
        spread = permutation_spread(contrasts.of(self.values, terms), sizes)
        return float(resampling_p_value(spread[0], spread[1:]))

    def measured_from(self, first: Group) -> dict[str, Floats]:
        """Return MICOM's statistics of two groups, ordered so that ``first`` comes first."""
        order = [0, 1] if first is self.groups[0] else [1, 0]
        return {name: values[:, order] for name, values in self.measured.items()}


def permute(
    pooled: Run, groups: Sequence[Group], n_permutations: int, *, linearize: bool
) -> Permuted:
    """Return the groups' estimates, observed and simulated under the null of equal groups.

    The simulation permutes rows or clusters. Where rows are not exchangeable it bootstraps each
    group instead, and adds a note.
    """
    simulation = _NullSimulation(pooled, groups, n_permutations, linearize=linearize)
    unequal_items = _unequally_answered(groups)
    reason = _why_not_exchangeable(groups, has_unequal_items=bool(unequal_items.any()))
    if not reason:
        if pooled.clusters is None:
            return simulation.permute_rows(unequal_items)
        return simulation.permute_clusters(unequal_items, pooled.clusters)
    resampled = simulation.bootstrap_each()
    note = say(
        "The rows of {} are not exchangeable, as {}. So in place of permutations, each group was "
        "resampled on its own, with the observed differences removed. MICOM's test of the "
        "composites is then conservative.",
        join((group.title for group in groups), 3),
        reason,
    )
    return replace(resampled, notes=[note, *resampled.notes])


def _unequally_answered(groups: Sequence[Group]) -> Bools:
    """Mark the items that are missing clearly more often in one group than in another."""
    surveys = [group.fit_context.survey for group in groups]
    shares = [np.average(s.answers.codes == MISSING, axis=1, weights=s.weights) for s in surveys]
    return np.ptp(shares, axis=0) > _UNEQUAL


def _why_not_exchangeable(groups: Sequence[Group], *, has_unequal_items: bool) -> str:
    """Return the reason why even rows that lack the same items cannot be permuted, or else ""."""
    surveys = [group.fit_context.survey for group in groups]
    effective_shares = [s.n_samples / s.population().frequencies.sum() for s in surveys]
    if np.ptp(effective_shares) > _UNEQUAL:
        return "their weights vary unequally"
    structure = groups[0].run.fit.estimated.structure
    blocks = [
        (k, items) for k, items in enumerate(structure.item_blocks) if not structure.higher[k]
    ]
    if has_unequal_items and any(find_dropouts(s.answers, s.weights, blocks) for s in surveys):
        return "they lose unequally many respondents, who differ from those that stay"
    return ""


class _NullSimulation:
    """The three ways to simulate some groups under the null hypothesis."""

    def __init__(
        self, pooled: Run, groups: Sequence[Group], count: int, *, linearize: bool
    ) -> None:
        # The groups go by their first rows, so that their names and order change no p-value.
        self.groups = sorted(groups, key=lambda group: group.rows[0])
        self.seed = derive_seed(pooled.seed, *(group.rows[0] for group in self.groups))
        self.count = count
        self.runner = pooled.runner
        self.label = say("Permuting {}", join((group.title for group in groups), 3))
        self.linearize = linearize
        self.together = _concatenate(pooled.fit_context, self.groups)
        sizes = [len(group.rows) for group in self.groups]
        self.membership = np.repeat(np.eye(len(groups), dtype=bool), sizes, axis=1)
        self.measurer = None
        # Each array is (group, quantity). These estimates are never linearized, since a group
        # with other thresholds can lie too far from the pooled rows for that.
        self.observed = {"values": np.array([Levels(g.run.fit).values for g in self.groups])}
        if len(groups) == 2:
            self.measurer = Measurer.of(pooled.fit, self.together.survey.answers)
            first, second = (
                self.measurer.rows(np.flatnonzero(rows)).of_group(group.fit_context)
                for rows, group in zip(self.membership, self.groups, strict=True)
            )
            self.observed |= {name: np.vstack([first[name], second[name]]) for name in first}

    def permute_rows(self, unequal_items: Bools) -> Permuted:
        """Return the groups' estimates, observed and refitted under permuted labels.

        Only respondents who lack the same ``unequal_items`` exchange labels.
        """
        population = self.together.survey.population()
        strata = self._missing_patterns(unequal_items)
        draw = partial(population.permutations, self.seed, self.membership, strata)
        by_group, notes = self._fit_permutations(draw)
        return self._with_observed(self._stack(by_group), by_group, notes)

    def permute_clusters(self, unequal_items: Bools, pooled_clusters: Ints) -> Permuted:
        """Return the groups' estimates, observed and refitted under permutations of clusters.

        A cluster that lies in one group moves as a whole. In any other, its rows exchange labels.
        """
        rows = np.concatenate([group.rows for group in self.groups])
        survey = self.together.survey
        permutations = ClusterPermutations(
            survey.population(),
            self.membership.argmax(axis=0),
            np.unique(pooled_clusters[rows], return_inverse=True)[1],
            self._missing_patterns(unequal_items),
        )
        by_group, notes = self._fit_permutations(partial(permutations.row_weights, self.seed))
        is_complete = (survey.answers.codes[unequal_items] != MISSING).all(axis=0)
        ratios = permutations.spread_ratios(self.seed, self.count, is_complete)
        draws = _scale_differences(self._stack(by_group), ratios)
        # A few clusters often fall back into the observed groups. That must count as a tie, which
        # linearizing or the tolerance of the weights could break.
        for permutation, sources in permutations.repeats(self.seed, self.count).items():
            for name, observed in self.observed.items():
                draws[name][permutation] = observed[sources]
        is_whole = permutations.is_whole
        schemes = [WHOLE_CLUSTERS] * bool(is_whole.any()) + [WITHIN_CLUSTERS] * (not is_whole.all())
        permuted = self._with_observed(draws, by_group, notes)
        return replace(permuted, schemes=schemes, n_distinct=permutations.n_distinct)

    def bootstrap_each(self) -> Permuted:
        """Return the groups' estimates, observed and from each group's own bootstrap.

        The draws are centred on the mean estimate of all groups, so that the null hypothesis holds.
        """
        by_group = []
        notes: list[str] = []
        is_clustered = self.groups[0].run.clusters is not None
        for rows, group in zip(self.membership, self.groups, strict=True):
            engine, engine_notes = prepare(
                group.fit_context, self.count, self.runner, linearize=self.linearize
            )
            seed = self.seed if is_clustered else derive_seed(self.seed, group.rows[0])
            draw = partial(group.population.resamples, seed)
            measurer = self.measurer and self.measurer.rows(np.flatnonzero(rows))
            numbers = range(self.count)
            by_group.append(engine.replicate(draw, measurer, numbers, self.label, self.runner))
            notes += engine_notes
        draws = self._stack(by_group)
        for name, observed in self.observed.items():
            draws[name] += observed.mean(axis=0) - observed
        if is_clustered:  # Variances from K clusters call for Student's t, on K - 1 df.
            n_clusters = max(min(g.population.n_effective_clusters for g in self.groups), 2)
            chi_squared = np.random.default_rng(self.seed).chisquare(n_clusters - 1, self.count)
            draws = _scale_differences(draws, np.sqrt(n_clusters / chi_squared))
        return replace(self._with_observed(draws, by_group, notes), schemes=[BOOTSTRAP])

    def _missing_patterns(self, items: Bools) -> Ints:
        """Return the number of each row's pattern of missing values among these items."""
        lacking = self.together.survey.answers.codes[items] == MISSING
        if not len(lacking):
            return np.zeros(lacking.shape[1], dtype=int)
        return np.unique(lacking, axis=1, return_inverse=True)[1].ravel()

    def _fit_permutations(self, draw: Draw) -> tuple[list[Replicates], list[str]]:
        """Return each group's estimates under the permutations, and any note on linearizing."""
        n_groups = len(self.groups)
        n_samples = n_groups * self.count
        engine, notes = prepare(self.together, n_samples, self.runner, linearize=self.linearize)
        fitted = engine.replicate(draw, self.measurer, range(n_samples), self.label, self.runner)
        return [fitted[group::n_groups] for group in range(n_groups)], notes

    def _stack(self, by_group: list[Replicates]) -> dict[str, Floats]:
        """Return the draws (permutation, group, quantity) of each observed statistic."""
        statistics = [group.statistics | {"values": group.values} for group in by_group]
        return {
            name: np.stack([of_group[name] for of_group in statistics], axis=1)
            for name in self.observed
        }

    def _with_observed(
        self, draws: dict[str, Floats], by_group: list[Replicates], notes: list[str]
    ) -> Permuted:
        """Return the draws as a `Permuted`, with the observed estimates as their first row."""
        measured = {
            name: np.concatenate([observed[None], draws[name]])
            for name, observed in self.observed.items()
        }
        n_failed = int(np.any([~group.succeeded for group in by_group], axis=0).sum())
        return Permuted(self.groups, measured.pop("values"), measured, n_failed, notes)


def _scale_differences(draws: dict[str, Floats], factors: Floats) -> dict[str, Floats]:
    """Multiply the differences between the groups in each permutation by its factor."""
    scaled = {}
    for name, values in draws.items():
        mean = values.mean(axis=1, keepdims=True)
        scaled[name] = mean + factors[:, None, None] * (values - mean)
    return scaled


def _concatenate(pooled: FitContext, groups: Sequence[Group]) -> FitContext:
    """Return some groups' rows as one survey, each row with the weight that it has in its group."""
    survey = pooled.survey.subset(np.concatenate([group.rows for group in groups]))

    def of_all_groups(name: str) -> Floats | None:
        parts = [(getattr(group.fit_context.survey, name), len(group.rows)) for group in groups]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.ones(n) if part is None else part for part, n in parts])

    survey = replace(survey, weights=of_all_groups("weights"), attention=of_all_groups("attention"))
    is_whole = survey.answers.n_rows == pooled.survey.answers.n_rows
    is_same = is_whole and survey.row_weights is None and pooled.survey.row_weights is None
    raw = None
    if is_same and pooled.correlations is not None:
        # The rows are in another order, so of the pooled results only the matrix still holds.
        raw = RawCorrelations(pooled.correlations.margins, pooled.correlations.matrix)
    return replace(pooled, survey=survey, correlations=raw)
