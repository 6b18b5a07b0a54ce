"""Linearize a fit's resamples where that pays, and check them against exact ones.

A standard error can be off by at most the spread of the two's differences, relative to itself, and
on real surveys it is off by under a third of that. So a few resamples can clear a large sample.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from ..._core.arrays import Floats, divide
from ..._core.correlation.influence import Influence
from ..._core.correlation.matrices import with_references
from ..._core.estimation import Correlator, estimate_samples
from ..._core.missing.em import Completed
from ..._core.missing.linearized import LinearizedEM, is_cheaper
from ..._core.moderation.linearized import LinearizedInteractions
from ..._fit.procedure import FitContext
from ..._messages.message import as_passed, passing, say
from .engine import Draw, Engine, Statistic
from .parallel import Runner, with_progress
from .replicates import Replicates

Linearize: TypeAlias = bool | Literal["auto"]

_TOLERANCE = 0.07  # The share by which a standard error may be off.
_ROUNDS = (0, 24, 72, 200)  # The resamples checked, for as long as the verdict is open.
_CLEAR_SPREAD = 3 * _TOLERANCE
_CLEAR_MISS = 0.1  # What chance allows the standard errors of a first round to differ by.
_LINEARIZED = as_passed("linearize", True)
_LINEARIZED_REPAIR = 1e-3  # The tolerance of a repair, well within the error of linearizing.


def can_linearize(fit_context: FitContext) -> bool:
    """Tell whether a fit has polychorics, polyserials or EM. Pearson's are quick already."""
    return fit_context.fit.is_ordinal or fit_context.fit.method.completes(
        fit_context.survey.answers
    )


def prepare(
    fit_context: FitContext, n_samples: int, runner: Runner, *, linearize: bool
) -> tuple[Engine, list[str]]:
    """Return the engine for so many samples, and a note if it is exact though it need not be."""
    engine = Engine.of(fit_context)
    if not (linearize and can_linearize(fit_context)):
        return engine, []
    correlator = _linearized_correlator(fit_context, n_samples, runner)
    if correlator is None:
        return engine, [
            say(
                "The {} samples were solved exactly, though {}: with so many items under EM, "
                "linearizing would have cost more.",
                n_samples,
                _LINEARIZED,
            )
        ]

    plan = engine.plan
    iteration = replace(plan.iteration, warm_start=True)
    plan = replace(plan, iteration=iteration, repair_tol=_LINEARIZED_REPAIR)
    refitter = None
    if len(plan.structure.interactions):
        weights = fit_context.survey.weights_or_ones[None]
        whole = estimate_samples(engine.answers, weights, correlator, plan, engine.reference)
        refitter = LinearizedInteractions(engine.answers, weights, whole, plan.method)
    return replace(engine, correlator=correlator, plan=plan, refitter=refitter), []


def _linearized_correlator(
    fit_context: FitContext, n_samples: int, runner: Runner
) -> Correlator | None:
    """Return the correlator that is linear about the whole sample, unless it is the slower one."""
    method = fit_context.fit.method
    survey = fit_context.survey
    if method.plugged_in:
        raise ValueError(
            f"linearize=True cannot know what {method.name}'s own fit does. Use linearize=False."
        )
    answers = with_references(survey.answers, fit_context.fit.plan.columns_with_references)
    raw = fit_context.correlations
    if not method.completes(answers):
        matrix = None if raw is None else raw.matrix[0]
        return Influence(answers, survey.row_weights, method.zero_cell, matrix)

    if not isinstance(raw, Completed):
        weights = survey.batch_of_one
        raw = method.correlate(answers, method.margins(answers, weights), weights)
    if not (isinstance(raw, Completed) and is_cheaper(raw, n_samples, n_exact=_ROUNDS[1])):
        return None

    def track(states: Floats) -> Iterator[Floats]:
        return with_progress(states, [1] * len(states), "Linearizing EM", runner.progress)

    return LinearizedEM(raw, track)


def choose_engine(
    fit_context: FitContext,
    draw: Draw,
    n_samples: int,
    runner: Runner,
    linearize: Linearize,
    statistic: Statistic | None = None,
    name: str = "paths",
) -> tuple[Engine, list[str], list[str]]:
    """Return the engine that ``linearize`` leads to, with its warnings and its notes.

    A linearized one is checked first, on the quantities ``name``. Where True would give a warning
    or an error, "auto" gives the exact engine.
    """
    is_auto = isinstance(linearize, str)
    is_tried = bool(linearize) and not (is_auto and fit_context.fit.method.plugged_in)
    engine, notes = prepare(fit_context, n_samples, runner, linearize=is_tried)
    warnings = []
    if engine.linearized:
        quietly = replace(runner, progress=False)
        replicate = partial(
            Engine.replicate, draw=draw, statistic=statistic, label="", runner=quietly
        )
        warnings = _check(Engine.of(fit_context), engine, replicate, n_samples, name)
    if is_auto:
        return Engine.of(fit_context) if warnings else engine, [], []
    return engine, warnings, notes


def _check(
    exact_engine: Engine,
    linear_engine: Engine,
    replicate: Callable[..., Replicates],
    n_samples: int,
    name: str,
) -> list[str]:
    """Return a warning if linearizing changes the standard errors of the quantities ``name``."""
    rounds: list[list[Replicates]] = []
    for start, stop in pairwise(_ROUNDS):
        if not (numbers := range(n_samples)[start:stop]):
            break
        rounds.append([replicate(one, numbers=numbers) for one in (exact_engine, linear_engine)])
        exact, linear = (Replicates.join(list(parts)) for parts in zip(*rounds, strict=True))
        if not exact.statistics[name].size:
            return []
        n_compared, spread, miss = _compare(exact.statistics[name], linear.statistics[name])
        # An indefinite solution has rare wild draws, which a few resamples would not show.
        is_well_behaved = exact.succeeded.all() and not exact.has_wild_draws
        if is_well_behaved and spread < _CLEAR_SPREAD and miss < _CLEAR_MISS:
            return []
    if n_compared < 2 or miss <= _TOLERANCE:
        return []
    return [
        say(
            "The linearized resamples are not reliable here: in {n_compared} that were also "
            "solved exactly, the {name}' standard errors differ by up to {miss:.1%}, where "
            "{tolerance:.0%} is allowed. The sample is small or its tables are sparse, so use "
            "{remedy}.",
            n_compared=n_compared,
            name=name,
            miss=miss,
            tolerance=_TOLERANCE,
            remedy=passing(linearize=False),
        )
    ]


def _compare(exact: Floats, linear: Floats) -> tuple[int, float, float]:
    """Return how many draws compare, their largest relative spread, and their largest miss."""
    both = ~np.isnan(exact + linear).any(axis=1)
    if both.sum() < 2:
        return 0, np.nan, np.nan
    exact = exact[both]
    linear = linear[both]
    spread = divide((exact - linear).std(axis=0), linear.std(axis=0), 0.0)
    miss = np.abs(divide(linear.std(axis=0), exact.std(axis=0), 1.0) - 1)
    return len(exact), spread.max(), miss.max()
