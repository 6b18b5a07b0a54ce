"""The choice between exact and linearized resamples, and the engine for each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from ..._core.arrays import Floats
from ..._core.correlation.linearized import LinearizedCorrelations
from ..._core.correlation.matrices import with_references
from ..._core.estimation import Correlator, estimate_samples
from ..._core.missing.em import Completed
from ..._core.missing.linearized import LinearizedEM, is_cheaper
from ..._core.moderation.linearized import LinearizedInteractions
from ..._fit.procedure import FitContext
from ..._messages.message import as_passed, say
from .check import FIRST_ROUND, LinearizationCheck
from .engine import Draw, Engine, Memo, Statistic
from .parallel import Runner, with_progress
from .replicates import Replicates

Linearize: TypeAlias = bool | Literal["auto"]

# With up to this many respondents, the first-order approximation is often off by 5%, so it always
# gets the curvature correction (the proxy). A larger sample first tries without, because the
# correction makes a resample take up to half as long again.
_SMALL_SAMPLE = 200
_LINEARIZED = as_passed("linearize", True)
_LINEARIZED_REPAIR = 1e-3  # The tolerance of a repair, well within the error of linearizing.


def can_linearize(fit_context: FitContext) -> bool:
    """Return True if a fit's resamples can be linearized: it uses polychorics, polyserials or EM.

    The resamples of other fits are fast without an approximation.
    """
    return fit_context.fit.is_ordinal or fit_context.fit.method.completes(
        fit_context.survey.answers
    )


def prepare(
    fit_context: FitContext, n_samples: int, runner: Runner, *, linearize: bool, proxy: bool = True
) -> tuple[Engine, list[str]]:
    """Return the engine that will refit the model in ``n_samples`` resamples, and a list of notes.

    The engine is linearized if ``linearize`` is True and the fit uses polychorics, polyserials or
    EM. Its accuracy is not checked here. If exact EM would be cheaper, the engine is exact, and a
    note says so. ``proxy`` adds a curvature correction to linearized polychorics and polyserials,
    which are otherwise first-order approximations.
    """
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

    plan = replace(engine.plan, repair_tol=_LINEARIZED_REPAIR)
    refitter = None
    if len(plan.structure.interactions):
        weights = fit_context.survey.weights_or_ones[None]
        whole = estimate_samples(engine.answers, weights, correlator, plan, engine.reference)
        refitter = LinearizedInteractions(engine.answers, weights, whole, plan.method)
    engine = replace(engine, correlator=correlator, plan=plan, refitter=refitter)
    if proxy:
        _add_proxy(engine)
    return engine, []


def _add_proxy(engine: Engine) -> None:
    """Add the curvature correction to an engine's linearized correlations, in place.

    An engine that is exact, or that linearizes EM, is left unchanged.
    """
    if isinstance(engine.correlator, LinearizedCorrelations):
        columns = engine.plan.columns_with_references
        engine.correlator.add_proxy(with_references(engine.answers, columns))


def _linearized_correlator(
    fit_context: FitContext, n_samples: int, runner: Runner
) -> Correlator | None:
    """Return a callable that approximates resamples' correlations around the whole sample's.

    Return None if the fit uses EM and linearizing it would not pay for ``n_samples`` resamples.
    Raise a ValueError if the correlations come from a user's own estimator.
    """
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
        return LinearizedCorrelations(answers, survey.row_weights, method.zero_cell, matrix)

    if not isinstance(raw, Completed):
        weights = survey.batch_of_one
        raw = method.correlate(answers, method.margins(answers, weights), weights)
    if not (isinstance(raw, Completed) and is_cheaper(raw, n_samples, n_exact=FIRST_ROUND)):
        return None

    def track(states: Floats) -> Iterator[Floats]:
        return with_progress(states, [1] * len(states), "Linearizing EM", runner.progress)

    return LinearizedEM(raw, track)


class Resampled(NamedTuple):
    """The resamples of a fit, the engine that computed them, and what the user must be told."""

    replicates: Replicates
    engine: Engine
    warnings: list[str]
    notes: list[str]


def run_resamples(
    fit_context: FitContext,
    draw: Draw,
    statistic: Statistic,
    n_samples: int,
    label: str,
    runner: Runner,
    linearize: Linearize,
    checked: str = "paths",
    memos: dict[range, Memo] | None = None,
) -> Resampled:
    """Refit the model in ``n_samples`` resamples, exactly or by a checked linear approximation.

    Parameters
    ----------
    draw : callable
        Returns the row weights (sample, n) of the resamples with the given numbers.
    statistic : callable
        Returns further quantities to keep, by name, from a batch's estimates and weights.
    label : str
        The title of the progress bar.
    linearize : bool or "auto"
        True linearizes where possible, and gives a warning if a comparison with exact resamples
        shows unreliable standard errors. Where True would give a warning or an error, "auto" solves
        all resamples exactly.
    checked : str
        The quantities whose standard errors are compared: "paths", or a name from ``statistic``.
    memos : dict, optional
        A cache for each batch, by which exact runs on the same draws share their correlations.

    Returns
    -------
    Resampled
        The resamples' estimates, the engine that computed them, and the warnings and notes.
    """
    is_auto = isinstance(linearize, str)
    is_tried = bool(linearize) and not (is_auto and fit_context.fit.method.plugged_in)
    engine, notes = prepare(fit_context, n_samples, runner, linearize=is_tried, proxy=False)
    exact = Engine.of(fit_context)

    def run(engine: Engine) -> Replicates:
        return engine.replicate(draw, statistic, range(n_samples), label, runner, memos)

    if not engine.linearized:
        return Resampled(run(exact), exact, [], [] if is_auto else notes)
    check = LinearizationCheck(exact, draw, statistic, checked, runner)
    warnings = []
    is_small = fit_context.fit.n_samples <= _SMALL_SAMPLE
    if is_small or not check.follows_closely(engine, n_samples):
        _add_proxy(engine)
        warnings = check.first_resamples(engine, n_samples)
    if not (is_auto and warnings):
        replicates = run(engine)
        warnings = warnings or check.outliers(replicates)
        if not (is_auto and warnings):
            return Resampled(replicates, engine, warnings, notes)
    return Resampled(run(exact), exact, [], [])
