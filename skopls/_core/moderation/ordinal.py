"""Interactions under polychoric correlations, by the likelihood of the outcome's answers."""

import operator
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints, weigh
from ..data.answers import MISSING, CodedAnswers
from ..normal import FAR
from ..pls.equations import SINGULAR
from ..prediction.posterior import latent_posterior
from ..prediction.scores import Block, item_posterior
from .likelihood import Likelihood, Outcome
from .terms import Batch, Equation, Refit, Terms, inflation

_TOLERANCE = 1e-6  # On Newton's last decrement, which leaves an error of about its square.


def by_likelihood(
    batch: Batch, equation: Equation, call: Callable[..., Floats] = operator.call
) -> Refit:
    """Fit an equation with interactions by maximum likelihood, in each sample of a batch.

    The likelihood is that of the answers to the outcome's items, given the answers to the
    predictors' items. The result holds the coefficients (batch, k), the terms' covariances, a mask
    of convergence, and the outcome items' fitted thresholds.

    Each predictor's posterior is the same in every equation, so it is computed as ``call(function,
    *arguments)``, which may cache it.
    """
    evidence = [
        call(_evidence, batch.answers_of(latent), batch.rows, batch.blocks[latent])
        for latent in equation.predictors.tolist()
    ]
    start = equation.linear_coefficients(batch.estimates)
    return fit_to_evidence(batch, equation, evidence, start, _TOLERANCE)


def _evidence(answers: CodedAnswers, rows: Ints, block: Block) -> Floats:
    """Return a composite's posterior mean and variance (2, batch, n), given its block's answers.

    ``answers`` holds all rows' answers to the block, and ``rows`` (batch, n) the indices of each
    sample's rows.
    """
    patterns, index = answers.distinct()
    index = index[rows]
    wanted = np.zeros((len(index), patterns.n_rows), dtype=bool)
    np.put_along_axis(wanted, index, True, axis=1)
    means, variance = item_posterior(patterns, block, wanted)
    by_pattern = np.array([weigh(block.weights, means), variance])
    return np.take_along_axis(by_pattern, index[None], axis=-1)


def fit_to_evidence(
    batch: Batch, equation: Equation, evidence: list[Floats], start: Floats, tolerance: float
) -> Refit:
    """Maximize an equation's likelihood, given each predictor's posterior from its own block.

    Parameters
    ----------
    evidence : list of (2, batch, n)
        For each predictor, its composite's posterior mean and variance in each row.
    start : (batch, k)
        The starting coefficients. The thresholds start from the batch's margins.
    tolerance : float
        The Newton decrement at which a sample has converged.

    Returns
    -------
    Refit
        The coefficients (batch, k), the terms' covariances, a mask of convergence, and the outcome
        items' fitted thresholds. A sample with collinear terms keeps its start.
    """
    predictors = equation.predictors
    prior = batch.estimates.latent_correlation[:, predictors[:, None], predictors]
    posterior = latent_posterior(np.stack(evidence, axis=-2), predictors, batch.composites, prior)
    terms = Terms.of(equation, *posterior, prior)
    among = terms.total_covariance(batch.shares)
    items = batch.structure.item_blocks[equation.outcome]
    likelihood = Likelihood(terms, among, [_outcome(batch, item) for item in items.tolist()])

    # Collinear terms keep their start. Their variance inflation marks the sample as failed.
    collinear = inflation(among).max(axis=1) > SINGULAR
    coef, fitted, converged = likelihood.maximize(start, tolerance, ~collinear)
    thresholds = batch.margins.thresholds[:, items]
    for index, item_thresholds in enumerate(fitted):
        if item_thresholds.size:
            thresholds[:, index] = _for_all_categories(
                item_thresholds, batch.margins.shares[:, items[index]]
            )
    return Refit(coef, among, converged | collinear, thresholds)


def _outcome(batch: Batch, item: int) -> Outcome:
    """Return one outcome item's answers and thresholds, without each sample's unused categories."""
    margins = batch.margins[:, item]
    codes = batch.answers.codes[item][batch.rows]
    answered = codes != MISSING
    shares = batch.shares * answered
    loading = batch.composites.loadings[:, [item]]
    if batch.answers.continuous[item]:
        numbers = batch.answers.numbers_of(item)[batch.rows]
        z = (numbers - margins.mean[:, None]) / margins.std[:, None]
        return Outcome(shares, loading, z * answered, np.empty((len(z), 0)))
    used = margins.shares > 0
    ranks = np.take_along_axis(used.cumsum(axis=1) - 1, codes, axis=1) * answered
    upper_thresholds = np.sort(np.where(used, margins.thresholds[:, 1:], np.inf), axis=1)
    n_thresholds = used.sum(axis=1).max() - 1
    return Outcome(shares, loading, ranks, np.minimum(upper_thresholds[:, :n_thresholds], FAR))


def _for_all_categories(thresholds: Floats, shares: Floats) -> Floats:
    """Return all K + 1 thresholds (batch, K + 1) of an item, from those between used categories.

    ``thresholds`` (batch, cut) is padded with `FAR`. A category whose entry in ``shares``
    (batch, K) is 0 is unused, and gets zero width.
    """
    thresholds = np.pad(
        np.where(thresholds < FAR, thresholds, np.inf), [(0, 0), (1, 1)], constant_values=np.inf
    )
    thresholds[:, 0] = -np.inf
    n_used_below = np.pad((shares > 0).cumsum(axis=1), [(0, 0), (1, 0)])
    return np.take_along_axis(thresholds, n_used_below, axis=1)
