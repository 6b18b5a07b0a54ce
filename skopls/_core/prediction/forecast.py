"""Forecast the answers to an endogenous block from the blocks that predict it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..moderation.terms import Equation, Terms
from ..normal import mass
from ..pls.equations import inverse
from ..pls.estimates import Estimates
from ..pls.measurement import Composites, as_composites
from ..pls.structure import Shape, total_effects
from .posterior import latent_posterior, pooled
from .scores import make_blocks, moments_of_blocks

Source: TypeAlias = Literal["direct", "exogenous"]
_MIN_RESIDUAL = 1e-4  # An inadmissible solution can explain more than all of the variance.


@dataclass(frozen=True)
class Forecast:
    """The normal forecast of one item's standardized or underlying value, for n rows."""

    item: int
    mean: Floats  # (n,)
    std: Floats  # (n,)

    @classmethod
    def through(cls, item: int, loading: float, mean: Floats, explained: Floats) -> Self:
        """Return an item's forecast from its loading and the forecast of its latent variable.

        ``mean`` (n,) is that forecast, and ``explained`` (n,) the latent variance that it explains.
        """
        residual = np.maximum(1 - loading * loading * explained, _MIN_RESIDUAL)
        return cls(item, loading * mean, np.sqrt(residual))

    def probabilities(self, margins: Margins, size: int) -> Floats:
        """Return the probability (n, size) of each category."""
        edges = self._edges(margins, size)
        return mass(edges[:-1], edges[1:]).T

    def expected(self, margins: Margins, points: Floats | None) -> Floats:
        """Return each row's expected answer (n,).

        ``points`` (K,) are the categories' numbers, which are averaged by their probabilities. With
        None, the forecast is converted linearly to the item's mean and standard deviation.
        """
        if points is None:
            return margins.mean[self.item] + margins.std[self.item] * self.mean
        return points[-1] - np.diff(points) @ ndtr(self._edges(margins, len(points))[1:-1])

    def _edges(self, margins: Margins, size: int) -> Floats:
        """Return the item's thresholds (K + 1, n), standardized by each row's forecast."""
        return (margins.thresholds[self.item, : size + 1, None] - self.mean) / self.std


def sources(structure: Shape, source: str) -> Bools:
    """Return a mask (m, m) whose rows mark the latent variables that forecast each outcome.

    With ``source="direct"`` those are its direct predictors, and otherwise all exogenous latent
    variables that have a path.
    """
    if source == "direct":
        return structure.paths
    exogenous = structure.paths.any(axis=0) & ~structure.endogenous
    return structure.endogenous[:, None] & exogenous


class Forecaster:
    """Forecasts latent variables and items from one sample's equations and blocks."""

    def __init__(self, estimates: Estimates, margins: Margins, method: CorrelationMethod) -> None:
        self.estimates = estimates
        self.structure = estimates.structure
        self.composites = as_composites(estimates)
        self.blocks = make_blocks(margins, estimates, self.composites, method)
        moderation = estimates.moderation
        # Equations with interactions come with their own thresholds, which the forecasts must use.
        self.margins = (
            margins if moderation is None else replace(margins, thresholds=moderation.thresholds)
        )

    def items(self, answers: dict[int, CodedAnswers], source: str) -> Iterator[Forecast]:
        """Yield the forecast of each item of each endogenous latent variable.

        ``answers`` maps the index of each forecasting latent variable to its block's answers, and
        ``source`` chooses those latent variables as in `sources`.
        """
        evidence = self.evidence(answers)
        predictors = sources(self.structure, source)
        for latent in np.flatnonzero(self.structure.endogenous).tolist():
            given = {k: evidence[k] for k in np.flatnonzero(predictors[latent]).tolist()}
            yield from self.items_of(latent, *self.latent(latent, given, source))

    def evidence(self, answers: dict[int, CodedAnswers]) -> dict[int, Floats]:
        """Return each composite's posterior mean and variance (2, n), given its own block alone.

        Both ``answers`` and the result are keyed by the latent variable's index.
        """
        blocks = [self.blocks[latent] for latent in answers]
        return dict(zip(answers, moments_of_blocks(list(answers.values()), blocks), strict=True))

    def composites_given(self, answers: CodedAnswers) -> tuple[Floats, Floats]:
        """Return each composite's mean and variance (m, n), given a row's answers to all items.

        A block that the row leaves empty follows from the others, by the composites' correlations.
        """
        measured = np.flatnonzero(~self.structure.higher)
        by_block = {k: answers.items(self.structure.item_blocks[k]) for k in measured.tolist()}
        means, variances = np.stack(list(self.evidence(by_block).values()), axis=1)
        is_empty = np.array([(block.codes == MISSING).all(axis=0) for block in by_block.values()])
        is_empty |= np.isnan(means)  # The dummy of a level that nobody had in the fit.
        with_measured = self.composites.correlation[:, measured]
        prior = with_measured[measured]
        mean, covariance = pooled(
            prior,
            np.where(is_empty, 0.0, means),
            np.where(is_empty, 1.0, variances),
            with_measured @ inverse(prior),
        )
        return mean, np.diagonal(covariance).T

    def latent(
        self, outcome: int, evidence: dict[int, Floats], source: str
    ) -> tuple[Floats, Floats]:
        """Return a latent outcome's forecast (n,), and the variance (n,) of it that is explained.

        ``evidence`` maps the index of each forecasting latent variable to its composite's posterior
        mean and variance (2, n). ``source`` is "direct" or "exogenous", as in `sources`.
        """
        estimates = self.estimates
        composites = self.composites
        given = np.array(list(evidence))
        moments = np.stack(list(evidence.values()), axis=1)
        on_the_way = [outcome]
        effects = estimates.path_coef[outcome]
        if source == "exogenous":
            on_the_way += np.flatnonzero(self.structure.reach[outcome]).tolist()
            effects = self._total_effects[outcome] * ~self.structure.endogenous
        if not set(on_the_way).isdisjoint(self.structure.interactions[:, 0].tolist()):
            return _with_interactions(moments, given, outcome, estimates, composites)

        # Corrected paths hold between latent variables, so regress the outcome on the composites.
        with_composites = effects @ estimates.latent_correlation * composites.quality
        prior = composites.correlation[given[:, None], given]
        slopes = inverse(prior) @ with_composites[given]
        means, covariance = pooled(prior, moments[0], moments[1], slopes[None])
        return means[0], slopes @ prior @ slopes - covariance[0, 0]

    def items_of(self, latent: int, mean: Floats, explained: Floats) -> Iterator[Forecast]:
        """Yield the forecast of each item of a latent variable.

        ``mean`` (n,) is the latent variable's forecast, and ``explained`` (n,) its explained
        variance.
        """
        for item in self.structure.item_blocks[latent].tolist():
            yield Forecast.through(item, self.composites.loadings[item], mean, explained)

    @cached_property
    def _total_effects(self) -> Floats:
        return total_effects(self.estimates.path_coef)


def _with_interactions(
    evidence: Floats,
    given: Ints,
    outcome: int,
    estimates: Estimates,
    composites: Composites,
) -> tuple[Floats, Floats]:
    """Forecast an outcome through equations with interactions, by propagating two moments.

    Each mediator on the way is taken as normal, with the mean and variance that its equation gives
    it. Returns the outcome's mean (n,), and the variance that the ``given`` latent variables
    explain.
    """
    structure = estimates.structure
    correlation = estimates.latent_correlation
    known = given.tolist()
    mean, covariance = latent_posterior(
        evidence, given, composites, correlation[np.ix_(given, given)]
    )
    direct = structure.paths[outcome, given].sum() == structure.paths[outcome].sum()
    is_mediator = structure.reach[outcome] & structure.endogenous
    mediators = [] if direct else [k for k in structure.causal_order if is_mediator[k]]
    for latent in [*mediators, outcome]:
        equation = Equation.of(structure, latent)
        places = np.array([known.index(k) for k in equation.predictors.tolist()])
        prior = correlation[np.ix_(equation.predictors, equation.predictors)]
        terms = Terms.of(equation, mean[places], covariance[places[:, None], places], prior)
        coef = equation.coefficients(estimates)
        variance = coef @ terms.with_sum(coef) + estimates.residual_variance[latent]
        with_known = (covariance[:, places] * equation.slopes(coef, mean[places])).sum(axis=1)
        mean = np.vstack([mean, coef @ terms.expected])
        covariance = np.pad(covariance, [(0, 1), (0, 1), (0, 0)])
        covariance[-1] = covariance[:, -1] = np.vstack([with_known, variance])
        known.append(latent)
    return mean[-1], 1 - covariance[-1, -1]
