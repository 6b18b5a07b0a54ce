"""`segment`: look for groups of respondents whose paths differ (FIMIX-PLS)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import entr
from sklearn.exceptions import ConvergenceWarning

from ..._core.arrays import Bools, Floats, Ints
from ..._core.correlation.repair import AT_FLOOR
from ..._core.prediction.latent import latent_correlation
from ..._core.segments import (
    Mixture,
    Points,
    Solution,
    equation_variables,
    list_products,
    log_density_of_outcomes,
)
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.procedure import FitContext
from ..._input.model.paths import as_list
from ..._input.parameters import Seed, check_count, check_flag
from ..._messages.effects import Term
from ..._messages.lists import counted
from ..._messages.message import joined, name_of, say, to_act_on
from ..._predictions.latent_values import draw_latents
from ..._predictions.scores import estimated_scores
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..resampling.parallel import Progress, in_parallel, with_progress
from ..run import Run, analysis
from .result import (
    SMALLEST_SHARE,
    Segmentation,
    advise_on_segments,
    note_close_call,
    note_unconverged,
    note_unusable,
)

_ROWS_PER_PARAMETER = 10  # Of the largest equation, in each segment: the field's rule of thumb.
_MOST_SEGMENTS = 20  # With more, one is always under the smallest share.
_MOST_STARTS = 1000  # More take hours, and find nothing better.
_CRITERIA = ["log_likelihood", "n_parameters", "aic3", "bic", "caic", "entropy", "smallest_share"]

N_DRAWS = 100  # Plausible values for each row. With 25, the result moves with the seed.
_MOST_TERMS = 30  # In an equation. The time grows with their square, and then takes minutes.
_MOST_PRODUCTS = 5 * 10**8  # They take 2 GB.
_LEAST_VARIANCE = 0.05  # Below it, a row's likelihood would rest on one or two of its draws.
_COLLAPSED = 0.01  # Of the pooled residual variance. Below it, a segment fits tied scores.
# The rise in likelihood at which EM stops. Plausible values are too noisy for a finer one.
_TOLERANCE = {"scores": 1e-9, "draws": 1e-5}


@analysis(rehearsal={"n_segments": 1, "n_starts": 1}, ignores_clusters=lambda _: True)
def segment(
    model: PathModel,
    X: Data,
    *,
    n_segments: int | Iterable[int] = (1, 2, 3),
    intercepts: bool = False,
    n_starts: int = 10,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> Segmentation:
    """Look for segments of respondents that each have their own paths (FIMIX-PLS).

    Under Pearson correlations it runs on the scores, where a ceiling passes for a segment. Under
    polychorics it runs on each row's plausible values, which allow for that.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_segments : int or sequence of int, default=(1, 2, 3)
        The numbers of segments to compare.
    intercepts : bool, default=False
        Whether segments also have their own intercepts, as in the textbook's version.
    n_starts : int, default=10
        The random starts for each number. More of them find a better solution more often.
    sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    Segmentation
        The best number, each segment's paths, and each respondent's segment.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, segment
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> segment(model, survey.data, n_segments=[1, 2], random_state=0).n_segments
    1
    """
    numbers = _read_numbers(n_segments)
    check_flag("intercepts", intercepts)
    check_count("n_starts", n_starts, 1, _MOST_STARTS)
    run = Run.start(
        model, X, sample_weight, n_jobs=n_jobs, random_state=random_state, progress=progress
    )
    table, fit_context, seed, runner = run.table, run.fit_context, run.seed, run.runner
    fit = run.fit
    if not fit.structure.paths.any():
        raise ValueError("Segments differ in their paths, and the model has none. Add them.")

    mixture, used = mixture_of(fit_context, bool(intercepts), seed)
    feasible, notes = _with_enough_rows(numbers, mixture)
    tasks = ((number, n_starts, seed) for number in feasible)
    fitted = with_progress(
        in_parallel(mixture.fit, tasks, runner.n_jobs), feasible, "Segments", runner.progress
    )
    solutions = {
        k: solution for k, solution in zip(feasible, fitted, strict=True) if solution is not None
    }
    rows = {number: _criteria(mixture, solution) for number, solution in solutions.items()}
    criteria = pd.DataFrame(list(rows.values()), list(rows), _CRITERIA, dtype=float)
    criteria = criteria.reindex(pd.Index(numbers, name="n_segments"))
    criteria["n_parameters"] = list(map(mixture.n_parameters, numbers))
    notes += note_unusable([number for number in feasible if number not in solutions], criteria)
    eligible = criteria.loc[criteria["smallest_share"] >= SMALLEST_SHARE, "aic3"]
    if eligible.empty:
        raise ValueError(joined([*notes, "Ask for fewer segments in n_segments."]))
    best = int(eligible.idxmin())
    notes += note_close_call(eligible)
    notes += note_unconverged({k: solution for k, solution in solutions.items() if k != best})
    warn(warnings := to_act_on(note_unconverged({best: solutions[best]})), ConvergenceWarning)

    rows_used = np.arange(table.n_rows)[fit_context.survey.rows][used]
    if n_incomplete := len(used) - len(rows_used):
        notes.append(f"{n_incomplete} rows leave a block empty, and so have no segment.")
    on = f"{N_DRAWS} plausible values for each row" if fit.is_ordinal else "the scores"
    return Segmentation(
        n_segments=best,
        paths_differ=best > 1 and _shared_aic3(mixture, best, n_starts, seed) > eligible[best],
        criteria=criteria,
        **_tables(fit, solutions[best]),
        respondents=_respondents(solutions[best], rows_used, table.index),
        notes=notes_on_paths(fit)
        + warnings
        + notes
        + (advise_on_segments(fit) if best > 1 else []),
        _subtitle=f"{describe_sample(fit)}; on {on}, {'with' if intercepts else 'without'} "
        f"intercepts; the best of {counted(n_starts, 'start')}.",
        _is_pearson=fit.takes_categories_as_numbers,
        _converged=bool(solutions[best].converged),
        _origin=run.fit,
    )


def _read_numbers(n_segments: int | Iterable[int]) -> list[int]:
    """Return the distinct numbers of segments to try, in rising order."""
    numbers = as_list(n_segments) or [n_segments]
    for number in numbers:
        check_count("n_segments", number, 1, _MOST_SEGMENTS)
    return sorted(set(map(int, numbers)))


def _with_enough_rows(numbers: list[int], mixture: Mixture) -> tuple[list[int], list[str]]:
    """Return the numbers of segments for which there are enough rows, and a note on the rest.

    Raises a ValueError if some are ruled out, and no number above 1 remains.
    """
    n = mixture.points.weights.sum()
    needed = _ROWS_PER_PARAMETER * (max(map(len, mixture.points.cells)) - 1)
    feasible = [number for number in numbers if number == 1 or number * needed <= n]
    if feasible == numbers:
        return numbers, []
    problem = (
        f"{n:.0f} respondents are too few for {numbers[len(feasible)]} or more segments, since "
        f"each needs about {needed} in this model."
    )
    if feasible in ([], [1]):
        raise ValueError(f"{problem} Use more rows, fewer n_segments or fewer predictors.")
    return feasible, [problem]


def _criteria(mixture: Mixture, solution: Solution) -> list[float]:
    """Return one solution's row of the criteria table, in the order of `_CRITERIA`."""
    weights = mixture.points.weights
    n_segments = len(solution.membership)
    count = mixture.n_parameters(n_segments)
    log_n = np.log(weights.sum())
    penalized = -2 * solution.log_likelihood + count * np.array([3, log_n, log_n + 1])
    mean_entropy = np.average(entr(solution.membership).sum(axis=0), weights=weights)
    entropy = 1 - mean_entropy / np.log(n_segments) if n_segments > 1 else np.nan
    return [solution.log_likelihood, count, *penalized, entropy, solution.segments.shares.min()]


def _shared_aic3(mixture: Mixture, n_segments: int, n_starts: int, seed: int) -> float:
    """Return the AIC3 of a mixture whose segments share their paths, but not their variances."""
    shared = replace(mixture, shared_paths=True)
    solution = shared.fit(n_segments, n_starts, seed) or shared.fit(1, 1, seed)
    assert solution is not None  # One segment never collapses.
    return _criteria(shared, solution)[_CRITERIA.index("aic3")]


def _tables(fit: Fit, solution: Solution) -> dict[str, pd.DataFrame]:
    """Return the segments' paths, shares and residual variances."""
    structure = fit.estimated.structure
    segments = solution.segments
    numbers = pd.RangeIndex(1, len(segments.shares) + 1, name="segment")
    dummies = [fit.indicators[start] for start in structure.starts]
    names = np.where(structure.among_several, labels(dummies), labels(fit.estimated_names))
    terms = [
        (names[a] if b < 0 else str(Term(names[a], names[b])), names[outcome])
        for outcome, a, b in structure.terms.tolist()
    ]
    paths = np.hstack([coef[:, 1:] for coef in segments.coef]).T
    outcomes = labels(names[structure.endogenous], "latent")
    return {
        "paths": pd.DataFrame(paths, label_pairs(terms, "source", "target"), numbers),
        "segments": pd.DataFrame({"share": segments.shares}, numbers),
        "residual_variances": pd.DataFrame(segments.variances.T, outcomes, numbers),
    }


def _respondents(solution: Solution, rows: Ints, index: pd.Index) -> pd.DataFrame:
    """Return each respondent's probabilities and likeliest segment, for the ``rows`` used."""
    table = pd.DataFrame(solution.membership.T, rows, range(1, len(solution.membership) + 1))
    table["segment"] = pd.array(solution.membership.argmax(axis=0) + 1, dtype="Int64")
    return table.reindex(range(len(index))).set_axis(index)


def mixture_of(fit_context: FitContext, intercepts: bool, seed: int) -> tuple[Mixture, Bools]:
    """Return the unfitted mixture of a model's equations, and a mask of the rows that it uses.

    It runs on plausible values under polychorics. Otherwise it runs on the scores of the rows that
    answer every block on a path, and raises a ValueError if those are too few.
    """
    fit = fit_context.fit
    survey = fit_context.survey
    structure = fit.estimated.structure
    weights = survey.weights_or_ones
    unexplained = np.maximum(fit.estimated.residual_variance[structure.endogenous], AT_FLOOR)
    if fit.is_ordinal:
        points = Points.of(*_plausible_values(fit_context, seed), weights, structure)
        least = np.minimum(_LEAST_VARIANCE, unexplained)
        mixture = Mixture(points, intercepts, least, False, _TOLERANCE["draws"])
        return mixture, np.ones(len(weights), dtype=bool)

    scores = estimated_scores(fit, survey.answers)
    in_paths = (structure.paths | structure.paths.T).any(axis=0)
    used = np.isnan(scores[in_paths]).sum(axis=0) == 0
    if used.sum() <= structure.n_terms.max() + 1:
        raise ValueError(
            f"Only {used.sum()} rows answer every block, which is too few for a segment. Leave out "
            "the block that fewest answer."
        )
    points = Points.of(scores[:, None, used], np.zeros((1, used.sum())), weights[used], structure)
    return Mixture(points, intercepts, _COLLAPSED * unexplained, True, _TOLERANCE["scores"]), used


def _plausible_values(fit_context: FitContext, seed: int) -> tuple[Floats, Floats]:
    """Draw each row's latent values from their posterior under the linear model.

    Returns the draws (n_latents, n_draws, n_rows), and the log of that model's density at each of
    them (n_draws, n_rows), by which the mixture reweights them.
    """
    fit = fit_context.fit
    answers = fit_context.survey.answers
    structure = fit.estimated.structure
    if (n_terms := structure.n_terms.max()) > _MOST_TERMS:
        raise ValueError(
            say(
                "The equation of {!r} has {} terms, counting each level of a nominal column, and "
                "segments on plausible values allow {}. Merge levels, or leave out a control.",
                name_of(fit.estimated_names[structure.n_terms.argmax()]),
                n_terms,
                _MOST_TERMS,
            )
        )
    n_products = len(list_products(equation_variables(structure)[1]))
    if answers.n_rows > (most := _MOST_PRODUCTS // (n_products * N_DRAWS)):
        raise ValueError(
            f"The data have {answers.n_rows:,} rows, and for this model's plausible values the "
            f"limit is {most:,}. Look for segments in a random sample of the rows."
        )
    linear = replace(fit.estimated, structure=structure.linear, moderation=None)
    values = np.empty((len(structure.sizes), N_DRAWS, answers.n_rows), dtype=np.float32)
    log_prior = np.empty(values.shape[1:])
    for rows, draws in draw_latents(replace(fit, estimated=linear), answers, N_DRAWS, seed):
        values[..., rows] = draws = draws.swapaxes(0, 1)
        log_prior[:, rows] = log_density_of_outcomes(draws, latent_correlation(linear), structure)
    return values, log_prior
