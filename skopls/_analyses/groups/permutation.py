"""Permutation tests between groups: of their paths, and of their measurement (MICOM)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.correlation.matrices import RawCorrelations
from ..._core.data.answers import Answers
from ..._core.estimation import Samples
from ..._core.inference.groups import P_ROUNDING, composite_agreement, holm, score_moments
from ..._core.inference.intervals import resampling_p_value
from ..._core.pls.higher_order import as_composites
from ..._core.prediction.scores import latent_scores, per_pattern
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting
from ..._input.messages import join
from ..._input.parameters import derive_seed
from ..resampling.engine import Engine
from ..resampling.parallel import Runner
from .contrasts import Contrasts


@dataclass(frozen=True)
class Group:
    """One group's rows among the pooled ones, and its own fit."""

    name: Hashable
    title: str  # As a sentence names it.
    rows: Ints
    fitting: Fitting


@dataclass(frozen=True)
class Permuted:
    """Some groups' respondents, dealt anew many times."""

    members: list[Group]  # In the order in which they were dealt.
    statistics: dict[str, Floats]  # (permutation, group, quantity)
    values: Floats  # (1 + permutation, group, value) `Levels.values`; first, of the true groups.
    scores: Floats  # (m, n) under the pooled fit's weights.
    row_weights: Floats  # (group, n) of the true groups.
    n_failed: int

    @property
    def smallest_p(self) -> float:
        """The smallest p-value that so many permutations can give."""
        return 1 / (len(self.values) - self.n_failed)

    def p_value(self, contrasts: Contrasts, terms: Sequence[int]) -> float:
        """Test that these terms are equal in all groups."""
        sizes = np.array([group.fitting.fit.n_samples for group in self.members])
        return contrasts.permutation_test(self.values, sizes, terms)


def permute(
    pooled: Fitting,
    groups: Sequence[Group],
    n_permutations: int,
    seed: int,
    runner: Runner,
    *,
    linearize: bool,
) -> Permuted:
    """Deal the respondents of two or more groups anew, and fit each group that this gives."""
    # Go by where the groups first occur, so that their names and order change no p-value.
    members = sorted(groups, key=lambda group: group.rows[0])
    together = _together(pooled, members)
    places = np.repeat(np.arange(len(members)), [len(group.rows) for group in members])
    membership = places == np.arange(len(members))[:, None]
    population = together.survey.population()
    sizes = (membership @ population.frequencies).astype(int).tolist()
    seed = derive_seed(seed, *(group.rows[0] for group in members))

    scores = _pooled_scores(pooled.fit, together.survey.answers)
    statistic = partial(_statistics, scores) if len(members) == 2 else None
    label = f"Permuting {join((group.title for group in groups), 3)}"
    engine = Engine.of(together, linearize=linearize)
    draw = partial(population.permutations, seed, sizes)
    dealt = engine.replicate(draw, statistic, range(len(members) * n_permutations), label, runner)
    # Fitted as the permutations are, linearized or not, the true groups are one of them.
    as_dealt = partial(population.as_dealt, membership)
    observed = engine.replicate(as_dealt, None, range(len(members)), "", Runner(None, False))

    def by_group(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values) // len(members), len(members), *values.shape[1:])

    row_weights = together.survey.row_weights
    return Permuted(
        members=members,
        statistics={name: by_group(values) for name, values in dealt.statistics.items()},
        values=by_group(np.vstack([observed.values, dealt.values])),
        scores=scores,
        row_weights=membership * (1.0 if row_weights is None else row_weights),
        n_failed=int((~by_group(dealt.succeeded)).any(axis=1).sum()),
    )


def path_p_values(pair: Sequence[Group], permuted: Permuted, contrasts: Contrasts) -> Floats:
    """Test each term's difference between two groups."""
    difference = np.subtract(*contrasts.estimates[:, : contrasts.n_terms])
    p_values = _two_sided_p(difference, permuted.statistics["paths"])
    for term in np.flatnonzero(pair[0].fitting.fit.structure.joint).tolist():
        p_values[term] = permuted.p_value(contrasts, [term])
    return p_values


def micom(pooled: Fit, pair: Sequence[Group], permuted: Permuted) -> dict[str, Floats]:
    """Test measurement invariance (Henseler, Ringle and Sarstedt 2016): first less second."""
    # Step 2: do the two groups' weights give the same composites?
    observed = np.array([group.fitting.fit.composites.weights for group in pair])
    dealt = permuted.statistics["weights"].reshape(-1, *observed.shape)
    agreement = composite_agreement(observed[0], observed[1], pooled.correlation)
    agreements = composite_agreement(dealt[:, 0], dealt[:, 1], pooled.correlation)
    # A nominal column means the same in every group, as a single item does.
    agreement[pooled.structure.multilevel] = agreements[:, pooled.structure.multilevel] = 1.0

    # Step 3: do the pooled scores have the same mean and variance in both?
    order = [0, 1] if pair[0] is permuted.members[0] else [1, 0]
    means, log_variances = score_moments(permuted.scores, permuted.row_weights[order])
    mean_difference = means[0] - means[1]
    log_ratio = log_variances[0] - log_variances[1]
    return {
        "correlation": agreement,
        "correlation_p_value": resampling_p_value(-agreement, -agreements),
        "mean_difference": mean_difference,
        "mean_difference_p_value": _two_sided_p(mean_difference, permuted.statistics["means"]),
        "log_variance_ratio": log_ratio,
        "log_variance_ratio_p_value": _two_sided_p(log_ratio, permuted.statistics["log_variances"]),
    }


def invariance(tests: pd.DataFrame, smallest_p: Floats, alpha: float) -> np.ndarray:
    """Judge MICOM's ``tests``, by pair and latent variable, given each pair's ``smallest_p``.

    Each test is corrected for the number of pairs, by Holm's steps.
    """
    n_pairs = len(smallest_p)
    p_values = tests.filter(like="p_value").to_numpy().reshape(n_pairs, -1)
    adjusted = np.apply_along_axis(holm, 0, p_values).reshape(len(tests), -1)
    rejected = adjusted <= alpha + P_ROUNDING
    too_few = (n_pairs * smallest_p > alpha + P_ROUNDING).repeat(len(tests) // n_pairs)
    untested = np.isnan(adjusted) | too_few[:, None]
    return np.select(
        [rejected[:, 0], untested[:, 0], rejected.any(axis=1), untested.any(axis=1)],
        ["none", "untested", "partial", "untested"],
        "full",
    )


def _two_sided_p(difference: Floats, permuted: Floats) -> Floats:
    """Hold a difference against those between the two groups of each permutation."""
    return resampling_p_value(np.abs(difference), np.abs(permuted[:, 0] - permuted[:, 1]))


def _together(pooled: Fitting, groups: Sequence[Group]) -> Fitting:
    """Return some groups' rows, each with the weight that it has in its own group."""
    survey = pooled.survey.subset(np.concatenate([group.rows for group in groups]))

    def joined(name: str) -> Floats | None:
        parts = [(getattr(group.fitting.survey, name), len(group.rows)) for group in groups]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.ones(n) if part is None else part for part, n in parts])

    survey = replace(survey, weights=joined("weights"), attention=joined("attention"))
    is_whole = survey.answers.n_rows == pooled.survey.answers.n_rows
    is_same = is_whole and survey.row_weights is None and pooled.survey.row_weights is None
    raw = None
    if is_same and pooled.raw is not None:  # The rows have moved, so only the matrix still holds.
        raw = RawCorrelations(pooled.raw.margins, pooled.raw.matrix)
    return replace(pooled, survey=survey, raw=raw)


def _statistics(scores: Floats, samples: Samples, row_weights: Floats) -> dict[str, Floats]:
    """Return what MICOM needs of each permuted group."""
    weights = as_composites(samples.by_column).weights
    means, log_variances = score_moments(scores, row_weights)
    return {
        "weights": weights.reshape(len(weights), -1),
        "means": means,
        "log_variances": log_variances,
    }


def _pooled_scores(fit: Fit, answers: Answers) -> Floats:
    """Return the scores (m, n) under the pooled fit's weights."""
    blocks = zip(fit.structure.item_blocks, fit.blocks, strict=True)
    return np.array(
        [per_pattern(latent_scores, answers.items(items), block) for items, block in blocks]
    )
