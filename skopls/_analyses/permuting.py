"""Permutation tests between two groups: of their paths, and of their measurement (MICOM)."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core.arrays import MEMORY, Floats, Ints, chunks
from .._core.inference.groups import composite_agreement, score_moments
from .._core.inference.intervals import tail_share
from .._core.pls.estimates import Estimates
from .._core.pls.stages import as_composites
from .._core.pls.structure import Structure
from .._core.prediction.scores import latent_scores, per_pattern
from .._fit.making import Fitting
from .._input.seeds import derive_seed
from .engine import Engine, Replicates
from .running import Runner
from .statistics import path_coefficients


@dataclass(frozen=True)
class Group:
    """One group's rows among the pooled ones, and its own fit."""

    name: Hashable
    rows: Ints
    fitting: Fitting


@dataclass(frozen=True)
class Permuted:
    """What the permutations of two groups show."""

    path_p_values: Floats
    micom: dict[str, Floats]
    replicates: Replicates


def permute(
    pooled: Fitting,
    pair: tuple[Group, Group],
    n_permutations: int,
    seed: int,
    runner: Runner,
    *,
    linearize: bool,
) -> Permuted:
    """Deal two groups' respondents anew, many times. Differences are the first minus the second."""
    # Go by where the groups first occur, so that their names and order change no p-value.
    first, second = sorted(pair, key=lambda group: group.rows[0])
    both = _together(pooled, first, second)
    population, n_first = both.survey.population(), len(first.rows)
    seed = derive_seed(seed, first.rows[0], second.rows[0])
    draw = partial(population.permutations, seed, int(population.frequencies[:n_first].sum()))
    engine, label = (
        Engine.of(both, linearize=linearize),
        f"Permuting {pair[0].name} and {pair[1].name}",
    )
    replicates = engine.replicate(draw, _statistics, 2 * n_permutations, label, runner)
    paths, weights = replicates.statistics["paths"], replicates.statistics["weights"]

    fit, fits = pooled.fit, [group.fitting.fit for group in pair]
    difference = np.subtract(*(one.coefficients().to_numpy() for one in fits))
    weights = weights.reshape(len(weights), *fit.composites.weights.shape)
    agreement = composite_agreement(
        fits[0].composites.weights, fits[1].composites.weights, fit.correlation
    )
    agreements = composite_agreement(weights[::2], weights[1::2], fit.correlation)

    answers, blocks = both.survey.answers, zip(fit.structure.item_blocks, fit.blocks, strict=True)
    scores = np.array(
        [per_pattern(latent_scores, answers.items(items), block) for items, block in blocks]
    )
    own = (np.arange(answers.n_rows) < n_first) == np.array(
        [[pair[0] is first], [pair[1] is first]]
    )
    given, trust = both.survey.row_weights, 1.0 if engine.trust is None else engine.trust
    apart = np.subtract(*score_moments(scores, own * (1.0 if given is None else given)))
    batches = (
        range(2 * n_permutations)[part]
        for part in chunks(2 * n_permutations, answers.n_rows, MEMORY)
    )
    moments = np.concatenate([score_moments(scores, draw(batch) * trust) for batch in batches])
    p_values = tail_share(np.abs(apart), np.abs(moments[::2] - moments[1::2]))
    micom = {
        "correlation": agreement,
        "correlation_p_value": tail_share(-agreement, -agreements),
        "mean_difference": apart[0],
        "mean_difference_p_value": p_values[0],
        "log_variance_ratio": apart[1],
        "log_variance_ratio_p_value": p_values[1],
    }
    return Permuted(
        tail_share(np.abs(difference), np.abs(paths[::2] - paths[1::2])), micom, replicates
    )


def _together(pooled: Fitting, first: Group, second: Group) -> Fitting:
    """Return two groups' rows, each with the weight that it has in its own group."""
    survey = pooled.survey.subset(np.concatenate([first.rows, second.rows]))

    def joined(name: str) -> Floats | None:
        parts = [(getattr(g.fitting.survey, name), len(g.rows)) for g in (first, second)]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.ones(n) if part is None else part for part, n in parts])

    return replace(pooled, survey=replace(survey, weights=joined("weights"), trust=joined("trust")))


def _statistics(estimates: Estimates, structure: Structure) -> dict[str, Floats]:
    weights = as_composites(estimates, structure).weights
    return path_coefficients(estimates, structure) | {"weights": weights.reshape(len(weights), -1)}
