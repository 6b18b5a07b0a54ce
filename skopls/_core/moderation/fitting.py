"""Refit the equations that have interactions, with the outer weights of the linear model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, weigh
from ..data.answers import CodedAnswers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..pls.by_column import dropped_blocks
from ..pls.equations import inverse
from ..pls.estimates import Estimates, Moderation
from ..pls.structure import Structure
from .terms import Batch, Equation, Refit, Refitter, inflation


def add_interactions(
    answers: CodedAnswers,
    weights: Floats | None,
    margins: Margins,
    linear: Estimates,
    structure: Structure,
    method: CorrelationMethod,
    usable: Bools,
    refitter: Refitter,
) -> tuple[Estimates, Bools]:
    """Estimate the equations with interactions, in a batch of samples with fitted linear models.

    Parameters
    ----------
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    margins : (batch, p)
        Each sample's margins.
    linear : Estimates
        Each sample's estimates of the model without interactions.
    structure : Structure
        The model with its interactions.
    usable : (batch,)
        A mask of the samples to refit. The others keep their linear estimates.
    refitter : callable
        ``refitter(batch, equation)`` returns one equation's estimates in a `Batch` of samples.

    Returns
    -------
    estimates : Estimates
        The ``linear`` estimates, with the refitted equations in their ``moderation``.
    converged : (batch,)
        False for each sample in which the fit of some equation did not converge.
    """
    weights = np.ones((1, answers.n_rows)) if weights is None else weights
    # An equation or a sample that is not refitted keeps its linear estimates.
    is_path = structure.terms[:, 2] < 0
    coef = np.zeros((len(usable), len(is_path)))
    coef[:, is_path] = linear.term_coef
    vif = np.ones(coef.shape)
    vif[:, is_path] = linear.term_vif
    r2 = linear.r2.copy()
    explained = linear.r2.copy()
    covariance = np.tile(np.eye(len(is_path)), (len(usable), 1, 1))
    stopped = np.zeros(r2.shape, dtype=bool)
    thresholds = margins.thresholds.copy()
    converged = np.ones(len(usable), dtype=bool)

    outcomes = np.unique(structure.interactions[:, 0])
    # Each row of each sample holds the covariances of an equation's terms.
    cost = np.count_nonzero(weights, axis=1).max() * structure.n_terms[outcomes].max() ** 2
    for dropped, samples in _by_levels(dropped_blocks(margins, structure), usable, cost):
        batch = Batch.of(
            answers, weights[samples], margins[samples], linear[samples], structure, method
        )
        for outcome in outcomes.tolist():
            equation = Equation.of(structure, outcome, dropped)
            refit = refitter(batch, equation)
            terms = equation.places(structure)
            coef[np.ix_(samples, terms)] = refit.coef
            vif[np.ix_(samples, terms)] = inflation(refit.among)
            r2[samples, outcome] += _added_r2(refit, len(equation.predictors))
            explained[samples, outcome] = np.vecdot(weigh(refit.coef, refit.among), refit.coef)
            covariance[np.ix_(samples, terms, terms)] = refit.among
            stopped[samples, outcome] = refit.stopped
            if refit.thresholds is not None:
                thresholds[np.ix_(samples, structure.item_blocks[outcome])] = refit.thresholds
            converged[samples] &= refit.converged

    # Terms that explain more than all the variance are impossible, and their R2 must show it.
    r2 = np.where(explained > 1, np.maximum(r2, explained), r2)
    moderation = Moderation(coef, vif, r2, explained, covariance, thresholds, stopped)
    return replace(linear, structure=structure, moderation=moderation), converged


def _added_r2(refit: Refit, n_predictors: int) -> Floats:
    """Return the variance (batch,) that the interactions explain beyond the predictors.

    With the terms' covariances C, predictors p and interactions j, that is
    b_j' (C_jj - C_jp C_pp^-1 C_pj) b_j. An ordinal refit takes C_pp from the rows' answers, and
    the linear model from the polychorics. So b' C b alone would not compare with the linear R2.
    """
    p, j = slice(n_predictors), slice(n_predictors, None)
    among = refit.among
    partial = among[:, j, j] - among[:, j, p] @ inverse(among[:, p, p]) @ among[:, p, j]
    return np.vecdot(weigh(refit.coef[:, j], partial), refit.coef[:, j])


def _by_levels(dropped: Bools, usable: Bools, cost: int) -> Iterator[tuple[Bools, Ints]]:
    """Group the usable samples by the dummies that they drop, and yield the groups in chunks.

    ``dropped`` (batch, m) marks each sample's dropped dummy predictors, ``usable`` (batch,) the
    samples to include, and ``cost`` is the number of array elements that one sample needs. Each
    chunk is a row (m,) of ``dropped``, and the indices of samples that have that row.
    """
    for pattern in np.unique(dropped[usable], axis=0):
        samples = np.flatnonzero(usable & (dropped == pattern).all(axis=1))
        for part in chunks(len(samples), cost, MEMORY // 2):
            yield pattern, samples[part]
