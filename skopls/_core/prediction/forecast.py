"""Forecasts of one block's answers from the blocks that predict it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints
from ..data.answers import Answers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..moderation.terms import Equation, Terms
from ..normal import mass
from ..pls.equations import Equations
from ..pls.estimates import Estimates
from ..pls.higher_order import Composites, as_composites
from ..pls.shape import Shape, total_effects
from .posterior import latent_posterior, pooled
from .scores import composite_moments, make_blocks, per_pattern

Source: TypeAlias = Literal["direct", "exogenous"]
_MIN_RESIDUAL = 1e-4  # An inadmissible solution can explain more than all of the variance.


@dataclass(frozen=True)
class Forecast:
    """The normal forecast of one item's standardized or underlying value, for n rows."""

    item: int
    mean: Floats  # (n,)
    std: Floats  # (n,)

    def probabilities(self, margins: Margins, size: int) -> Floats:
        """Return the probability (n, size) of each category."""
        edges = self._edges(margins, size)
        return mass(edges[:-1], edges[1:]).T

    def expected(self, margins: Margins, points: Floats | None) -> Floats:
        """Return the expected answer: over the categories at ``points``, or else linear."""
        if points is None:
            return margins.mean[self.item] + margins.std[self.item] * self.mean
        return points[-1] - np.diff(points) @ ndtr(self._edges(margins, len(points))[1:-1])

    def _edges(self, margins: Margins, size: int) -> Floats:
        return (margins.cuts[self.item, : size + 1, None] - self.mean) / self.std


def sources(structure: Shape, source: str) -> Bools:
    """Return the latent variables (m, m) from which each row's latent is forecast."""
    if source == "direct":
        return structure.paths
    exogenous = structure.paths.any(axis=0) & ~structure.endogenous
    return structure.endogenous[:, None] & exogenous


class Forecaster:
    """One sample's equations, with the blocks that they read."""

    def __init__(self, estimates: Estimates, margins: Margins, method: CorrelationMethod) -> None:
        self.estimates = estimates
        self.structure = estimates.structure
        self.composites = as_composites(estimates)
        self.blocks = make_blocks(margins, estimates, self.composites, method)
        moderation = estimates.moderation
        # With the thresholds that go with the forecasts.
        self.margins = margins if moderation is None else replace(margins, cuts=moderation.cuts)

    def items(self, answers: dict[int, Answers], source: str) -> Iterator[Forecast]:
        """Forecast each endogenous item from the ``answers`` of its latent's sources."""
        estimates = self.estimates
        composites = self.composites
        structure = estimates.structure
        predictors = sources(structure, source)
        moderated = np.isin(np.arange(len(predictors)), structure.interactions[:, 0])
        effects = estimates.path_coef
        if source == "exogenous":
            effects = total_effects(effects) * predictors
            moderated |= structure.reach[:, moderated].any(axis=1)
        # Corrected paths hold between latent variables, so regress each on the composites.
        with_composites = effects @ estimates.latent_correlation * composites.quality
        coef = Equations(predictors).solve(composites.correlation, with_composites)
        evidence = {
            k: per_pattern(composite_moments, given, self.blocks[k]) for k, given in answers.items()
        }
        for latent in np.flatnonzero(structure.endogenous).tolist():
            given = np.flatnonzero(predictors[latent])
            seen = np.stack([evidence[k].T for k in given.tolist()], axis=1)
            if moderated[latent]:
                mean, explained = _with_interactions(seen, given, latent, estimates, composites)
            else:
                prior = composites.correlation[np.ix_(given, given)]
                slopes = coef[latent, given]
                means, covariance = pooled(prior, seen[0], seen[1], slopes[None])
                mean = means[0]
                explained = slopes @ prior @ slopes - covariance[0, 0]
            for item in structure.item_blocks[latent].tolist():
                loading = composites.loadings[item]
                residual = np.maximum(1 - loading * loading * explained, _MIN_RESIDUAL)
                yield Forecast(item, loading * mean, np.sqrt(residual))


def _with_interactions(
    evidence: Floats,
    given: Ints,
    outcome: int,
    estimates: Estimates,
    composites: Composites,
) -> tuple[Floats, Floats]:
    """Return an outcome's mean, and the variance explained, from the ``given`` latent variables.

    Each latent on the way is taken as a normal with the moments that its equation gives it.
    """
    structure = estimates.structure
    correlation = estimates.latent_correlation
    known = given.tolist()
    mean, covariance = latent_posterior(
        evidence, given, composites, correlation[np.ix_(given, given)]
    )
    direct = structure.paths[outcome, given].sum() == structure.paths[outcome].sum()
    mediators = np.flatnonzero(structure.reach[outcome] & structure.endogenous).tolist()
    between = [] if direct else mediators
    # A latent has more ancestors than any of its places ancestors has.
    for latent in [*sorted(between, key=lambda k: structure.reach[k].sum()), outcome]:
        equation = Equation.of(structure, latent)
        places = np.array([known.index(k) for k in equation.predictors.tolist()])
        prior = correlation[np.ix_(equation.predictors, equation.predictors)]
        terms = Terms.of(equation, mean[places], covariance[places[:, None], places], prior)
        coef = equation.coefficients(estimates)
        variance = coef @ terms.with_sum(coef) + 1 - estimates.r2[latent]
        with_known = (covariance[:, places] * equation.slopes(coef, mean[places])).sum(axis=1)
        mean = np.vstack([mean, coef @ terms.expected])
        covariance = np.pad(covariance, [(0, 1), (0, 1), (0, 0)])
        covariance[-1] = covariance[:, -1] = np.vstack([with_known, variance])
        known.append(latent)
    return mean[-1], 1 - covariance[-1, -1]
