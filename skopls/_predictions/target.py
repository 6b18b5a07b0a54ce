"""Forecast the target through the paths, from the nearest upstream blocks that a row answers."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeAlias

import numpy as np

from .._core.arrays import Bools, Floats, Ints, divide
from .._core.correlation.polyserial import polyserial
from .._core.data.answers import MISSING, CodedAnswers
from .._core.prediction.forecast import Forecast, sources
from .._fit.fit import Fit
from .._fit.procedure import FitContext
from .._input.codebook import Reader
from .._input.outcome import as_codes_of_rows, determines
from .._messages.lists import quoted
from .._messages.message import say
from .forecasts import expected_answer, row_chunks

_LEAST_PROBABILITY = 1e-9  # In place of 0. The worst miss then has a log loss of 21.
ReadBlock: TypeAlias = Callable[[int], CodedAnswers]  # Reads an estimated block by its index.


@dataclass(frozen=True)
class TargetForecast:
    """Each row's forecast of the target latent variable."""

    fit: Fit
    latent: int  # Its place in the model that is estimated.
    mean: Floats  # (n,)
    explained: Floats  # (n,) the variance of the target that each row's blocks explain.
    is_informed: Bools  # (n,) whether the row answers anything that is read.

    @classmethod
    def of(cls, fit: Fit, target: Hashable, reader: Reader, source: str) -> Self:
        """Return the forecast of ``target`` for the rows of ``reader``.

        Only the columns of the blocks that ``source`` selects need be present: ``reader`` is set to
        treat other absent blocks as unanswered.
        """
        is_source = sources(fit.structure, source)[fit.latents.index(target)]
        fit.allow_absent(reader, ~is_source[fit.structure.top])
        blocks = fit.estimated.structure.item_blocks
        read = cache(lambda latent: fit.read(reader, blocks[latent]))
        return cls._of_blocks(fit, target, read, reader.table.n_rows, source)

    @classmethod
    def _of_blocks(
        cls, fit: Fit, target: Hashable, read: ReadBlock, n_rows: int, source: str
    ) -> Self:
        outcome = fit.estimated_names.index(target)
        used = _blocks_to_use(fit, outcome, read, n_rows, source)
        mean, explained = np.zeros((2, n_rows))
        for rows in _alike(used):
            latents = np.flatnonzero(used[:, rows[0]]).tolist()
            for part in row_chunks(fit, len(rows)):
                evidence = fit.forecaster.evidence({k: read(k).rows(rows[part]) for k in latents})
                moments = fit.forecaster.latent(outcome, evidence, source)
                mean[rows[part]], explained[rows[part]] = moments
        in_use = np.flatnonzero(used.any(axis=1)).tolist()
        answered = [used[k] & _answers_any(read(k)) for k in in_use]
        return cls(fit, outcome, mean, explained, np.any(answered, axis=0))

    def expected_answers(self) -> Floats:
        """Return the expected answer (n, item) to each of the target's items."""
        forecasts = self.fit.forecaster.items_of(self.latent, self.mean, self.explained)
        means = self.fit.of_answers.margins.mean
        return np.column_stack(
            [
                np.where(
                    self.is_informed, expected_answer(self.fit, forecast), means[forecast.item]
                )
                for forecast in forecasts
            ]
        )

    def probabilities(self, link: Floats | None) -> Floats:
        """Return the probability (n, K) of each category of the target's only item.

        A ``link`` from `fit_link` replaces the model's own map to that item's underlying variable.
        """
        (forecast,) = self.fit.forecaster.items_of(self.latent, self.mean, self.explained)
        item = forecast.item
        if link is not None:
            slope, gain = link
            forecast = Forecast.through(item, 1.0, slope * self.mean, gain * self.explained)
        size = self.fit.of_answers.codebook.sizes[item]
        chances = forecast.probabilities(self.fit.forecaster.margins, size)
        chances[~self.is_informed] = self.fit.of_answers.margins.shares[item, :size]
        return without_zeros(chances)


def without_zeros(chances: Floats) -> Floats:
    """Return the probabilities (n, K) with a small floor, rescaled so that each row sums to 1.

    The floor keeps every log loss finite.
    """
    chances = np.maximum(chances, _LEAST_PROBABILITY)
    return chances / chances.sum(axis=1, keepdims=True)


def fit_link(fit_context: FitContext, target: Hashable, source: str) -> Floats:
    """Fit a probit link from the linear forecast to the target's only item.

    The item's underlying variable has a mean of a slope times the forecast, and their polyserial
    correlation gives the explained variance. Return the slope, and the ratio of that variance to
    the forecast's own.
    """
    fit = fit_context.fit
    answers = fit_context.survey.answers
    blocks = fit.estimated.structure.item_blocks
    read = cache(lambda latent: answers.items(blocks[latent]))
    forecast = TargetForecast._of_blocks(fit, target, read, answers.n_rows, source)

    outcome = read(forecast.latent)
    pair = CodedAnswers(
        codes=np.vstack([np.zeros_like(outcome.codes), outcome.codes]),
        sizes=np.append(0, outcome.sizes),
        points=np.vstack([0 * outcome.points, outcome.points]),
        numbers=forecast.mean[None],
    )
    weights = fit_context.survey.batch_of_one
    margins = fit.method.margins(pair, weights)
    rho = np.nan_to_num(polyserial(pair, margins, weights, 0, np.array([1]))[0, 0])
    # A small sample can separate the classes by chance, so some variance must stay unexplained.
    highest = np.sqrt(1 - fit.n_samples**-0.5)
    rho = np.clip(rho, -highest, highest)
    explained = np.average(forecast.explained, weights=fit_context.survey.row_weights)
    return divide(np.array([rho, rho * rho]), np.array([margins.std[0, 0], explained]), 0.0)


def _blocks_to_use(fit: Fit, outcome: int, read: ReadBlock, n_rows: int, source: str) -> Bools:
    """Return a mask (m, n) of the blocks from which each row's ``outcome`` is forecast.

    They are the outcome's direct predictors or the exogenous blocks, as ``source`` says, and the
    predictors of any used block that the row leaves empty.
    """
    structure = fit.estimated.structure
    used = np.zeros((len(structure.sizes), n_rows), dtype=bool)
    used[sources(structure, source)[outcome]] = True
    for latent in reversed(structure.causal_order):
        if used[latent].any():
            used[structure.paths[latent]] |= used[latent] & ~_answers_any(read(latent))
    return used


def _answers_any(answers: CodedAnswers) -> Bools:
    return (answers.codes != MISSING).any(axis=0)


def _alike(used: Bools) -> list[Ints]:
    """Return the indices of each group of rows that use the same blocks."""
    if (used == used[:, :1]).all():
        return [np.arange(used.shape[1])]
    patterns, place = np.unique(np.packbits(used, axis=0), axis=1, return_inverse=True)
    return [np.flatnonzero(place == pattern) for pattern in range(patterns.shape[1])]


def find_leaks(fit_context: FitContext, y: Any, n_rows: int, target: Hashable | None = None) -> str:
    """Return a phrase that names the ordinal items, or else block sums, that determine ``y``.

    An example is "the answer to 'q1'". Return "" if there are none, or if ``y`` does not have one
    value for each row. The ``target``'s own block is not searched.
    """
    if y is None or (outcome := as_codes_of_rows(y, n_rows)) is None:
        return ""
    fit = fit_context.fit
    answers = fit_context.survey.answers
    outcome = outcome[fit_context.survey.rows]
    blocks = dict(zip(fit.latents, fit.structure.item_blocks, strict=True))
    blocks.pop(target, None)
    items = np.unique(np.concatenate(list(blocks.values())))
    if leaks := [fit.items[k] for k in items if determines(answers, np.array([k]), outcome)]:
        return say("the answer to {}", quoted(leaks))
    sums = [name for name, block in blocks.items() if determines(answers, block, outcome)]
    return say("the sum of the answers to {}", quoted(sums)) if sums else ""
