"""Permutation tests between two groups: of their paths, and of their measurement (MICOM)."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.data.answers import Answers
from ..._core.inference.groups import composite_agreement, score_moments
from ..._core.inference.intervals import resampling_p_value
from ..._core.pls.estimates import Estimates
from ..._core.pls.higher_order import as_composites
from ..._core.pls.structure import Structure
from ..._core.prediction.scores import latent_scores, per_pattern
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting
from ..._input.parameters import derive_seed
from ..resampling.engine import Engine
from ..resampling.parallel import Runner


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
    n_failed: int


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
    in_first = np.arange(both.survey.answers.n_rows) < len(first.rows)
    population = both.survey.population()
    seed = derive_seed(seed, first.rows[0], second.rows[0])
    draw = partial(population.permutations, seed, int(population.frequencies[in_first].sum()))

    scores = _pooled_scores(pooled.fit, both.survey.answers)
    statistic = partial(_statistics, pooled.fit.structure, scores)
    label = f"Permuting {pair[0].name} and {pair[1].name}"
    engine = Engine.of(both, linearize=linearize)
    replicates = engine.replicate(draw, statistic, range(2 * n_permutations), label, runner)
    permuted = replicates.statistics

    fits = [group.fitting.fit for group in pair]
    difference = fits[0].coefficients().to_numpy() - fits[1].coefficients().to_numpy()
    path_p_values = _two_sided_p(difference, permuted["paths"])

    # MICOM's second step: do the two groups' weights give the same composites?
    matrix = pooled.fit.correlation
    weights = permuted["weights"].reshape(-1, *pooled.fit.composites.weights.shape)
    agreement = composite_agreement(fits[0].composites.weights, fits[1].composites.weights, matrix)
    agreements = composite_agreement(weights[::2], weights[1::2], matrix)

    # Its third step: do the pooled scores have the same mean and variance in both?
    membership = np.array([in_first == (group is first) for group in pair])
    row_weights = both.survey.row_weights
    means, log_variances = score_moments(
        scores, membership * (1.0 if row_weights is None else row_weights)
    )
    mean_difference = means[0] - means[1]
    log_ratio = log_variances[0] - log_variances[1]
    micom = {
        "correlation": agreement,
        "correlation_p_value": resampling_p_value(-agreement, -agreements),
        "mean_difference": mean_difference,
        "mean_difference_p_value": _two_sided_p(mean_difference, permuted["means"]),
        "log_variance_ratio": log_ratio,
        "log_variance_ratio_p_value": _two_sided_p(log_ratio, permuted["log_variances"]),
    }
    n_failed = (~replicates.succeeded).reshape(-1, 2).any(axis=1).sum()
    return Permuted(path_p_values, micom, int(n_failed))


def _two_sided_p(difference: Floats, permuted: Floats) -> Floats:
    """Hold a difference against those between the two groups of each permutation."""
    return resampling_p_value(np.abs(difference), np.abs(permuted[::2] - permuted[1::2]))


def _pooled_scores(fit: Fit, answers: Answers) -> Floats:
    """Return the scores (m, n) under the pooled fit's weights."""
    blocks = zip(fit.structure.item_blocks, fit.blocks, strict=True)
    return np.array(
        [per_pattern(latent_scores, answers.items(own), block) for own, block in blocks]
    )


def _together(pooled: Fitting, first: Group, second: Group) -> Fitting:
    """Return two groups' rows, each with the weight that it has in its own group."""
    survey = pooled.survey.subset(np.concatenate([first.rows, second.rows]))

    def joined(name: str) -> Floats | None:
        parts = [(getattr(g.fitting.survey, name), len(g.rows)) for g in (first, second)]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.ones(n) if part is None else part for part, n in parts])

    survey = replace(survey, weights=joined("weights"), attention=joined("attention"))
    is_whole = survey.answers.n_rows == pooled.survey.answers.n_rows
    same_matrix = is_whole and survey.row_weights is None and pooled.survey.row_weights is None
    return replace(pooled, survey=survey, raw=pooled.raw if same_matrix else None)


def _statistics(
    structure: Structure, scores: Floats, estimates: Estimates, row_weights: Floats
) -> dict[str, Floats]:
    """Return what MICOM needs of each permuted group."""
    weights = as_composites(estimates, structure).weights
    means, log_variances = score_moments(scores, row_weights)
    return {
        "weights": weights.reshape(len(weights), -1),
        "means": means,
        "log_variances": log_variances,
    }
