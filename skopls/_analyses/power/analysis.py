"""`power_analysis`: the power of each path's test, from samples of several sizes."""

from collections.abc import Hashable, Iterable
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats, Ints, divide
from ..._core.inference.intervals import (
    Alternative,
    inverse_square_root,
    normal_p_value,
    simulated_size,
    standard_deviation,
)
from ..._core.inference.resampling import Population
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.levels import Levels
from ..._fit.procedure import FitContext
from ..._input.model.paths import as_list
from ..._input.parameters import (
    MOST_RESPONDENTS,
    Seed,
    check_count,
    check_option,
    check_probability,
    derive_seed,
)
from ..._messages.message import as_passed, passing, say, to_act_on
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..bootstrap.significance import JointTests
from ..resampling.engine import Engine
from ..resampling.parallel import Progress, Runner
from ..resampling.replicates import Replicates
from ..run import Run, analysis
from .result import PowerAnalysis, note_range, note_source, note_trouble

_USUAL_SIZES = (50, 100, 150, 200, 300, 500, 1000, 2000)
_SMALLEST_SIZE = 10  # Under it, no bootstrap's test is near its level.
_FEWEST_SIMULATIONS = 20  # Their spread stands in for the standard error.


@analysis(rehearsal={"n_simulations": _FEWEST_SIMULATIONS})
def power_analysis(
    model: PathModel,
    X: Data,
    *,
    sample_sizes: Iterable[int] | None = None,
    power: float = 0.8,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    n_simulations: int = 1000,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> PowerAnalysis:
    """Find how often each path would be significant, and the sample size that it needs.

    Samples of each size are drawn from the rows of ``X``, with replacement. Each estimate is tested
    against the spread of them all, which stands in for its bootstrap's standard error.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        The model that the study will use, fitted or not.
    X : DataFrame or array-like of shape (n_samples, n_features)
        A pilot, or a large survey from `skopls.datasets.make_survey`.
    sample_sizes : sequence of int, optional
        The numbers of respondents to try, each up to ten million. By default, eight from 50 to
        2,000.
    power : float, default=0.8
        The power to reach.
    alpha : float, default=0.05
        The level of the tests.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        As in `bootstrap`. A nominal column of over two levels has its joint test.
    n_simulations : int, default=1000
        The samples of each size, up to a million. With 1,000, a power has a standard error of
        about 0.02.
    clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. A sample has the number of clusters that gives its size on average.

    Returns
    -------
    PowerAnalysis
        The power at each size, and the size that each path needs.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, power_analysis
    >>> from skopls.datasets import make_survey
    >>> design = {"path_coef": {"B": {"A": 0.3}}, "thresholds": [-1.5, -0.5, 0.5, 1.5]}
    >>> survey = make_survey(5000, **design, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = power_analysis(model, survey.data, sample_sizes=[50, 200], random_state=0)
    >>> bool(50 < result.sample_size.loc[("A", "B"), "simulated"] < 200)
    True
    """
    sizes = _read_sizes(sample_sizes)
    _check_test(power, alpha, alternative)
    check_count("n_simulations", n_simulations, _FEWEST_SIMULATIONS)
    run = Run.start(
        model,
        X,
        sample_weight,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
        needs_paths="test",
    )
    fit = run.fit
    population = run.population
    warn(run.warnings)

    samples = simulate(
        run.fit_context, population, sizes.tolist(), n_simulations, run.seed, run.runner
    )
    n_significant = {
        size: (p_values(fit, of_size, population, size, alternative) < alpha).sum(axis=0)
        for size, of_size in samples.items()
    }
    coef = fit.coefficients()
    by_size = pd.DataFrame(n_significant, coef.index) / n_simulations
    by_rule = inverse_square_root(coef.to_numpy(), power, alpha, alternative)
    side = {"two-sided": 0, "greater": 1, "less": -1}[alternative]
    wrong_side = (side * coef.to_numpy() < 0) & ~fit.structure.joint
    needed = {
        "estimate": coef,
        "simulated": [
            simulated_size(sizes, row, power, n_simulations) for row in by_size.to_numpy()
        ],
        "inverse_square_root": np.where(fit.structure.joint, np.nan, by_rule),
    }
    sided = "two-sided" if alternative == "two-sided" else f"one-sided ({alternative})"
    drawn = "respondents" if population.n_clusters is None else "whole clusters"
    return PowerAnalysis(
        power=by_size.rename_axis(columns="sample_size"),
        sample_size=pd.DataFrame(needed),
        target_power=power,
        alpha=alpha,
        alternative=alternative,
        n_simulations=n_simulations,
        notes=[
            *notes_on_paths(fit),
            *to_act_on(run.warnings),
            *note_source(fit, int(population.frequencies.sum()), samples),
            *note_trouble(fit, samples),
            *note_range(by_size, power, wrong_side),
        ],
        _subtitle=f"{n_simulations} samples of each size, of {drawn} from {describe_sample(fit)}; "
        f"{fit.correlation_kind} correlations; {sided} tests at {100 * alpha:g}%.",
        _sentence=(
            f"Power was simulated. For each sample size, {n_simulations:,} samples of {drawn} "
            "were drawn with replacement, and the model was fitted to each. Each estimate was "
            f"tested against the standard deviation of them all, {sided} at the {100 * alpha:g}% "
            "level."
        ),
        _ignores_clusters=population.n_clusters is None,
    )


def _read_sizes(sample_sizes: Iterable[int] | None) -> Ints:
    """Return the distinct sample sizes to try, in rising order."""
    sizes = as_list(_USUAL_SIZES if sample_sizes is None else sample_sizes)
    for size in sizes or [sizes]:
        check_count("Each of sample_sizes", size, _SMALLEST_SIZE, MOST_RESPONDENTS)
    return np.unique(sizes)


def _check_test(power: float, alpha: float, alternative: str) -> None:
    """Refuse a power, a level or a side that makes no sense."""
    check_probability("power", power, 0.8)
    check_probability("alpha", alpha, 0.05)
    check_option("alternative", alternative, Alternative)
    if power <= alpha:
        raise ValueError(
            say(
                "{} is not above {}, so a path of 0 would reach it. The usual values are {}.",
                as_passed("power", power),
                as_passed("alpha", alpha),
                passing(power=0.8, alpha=0.05),
            )
        )


def simulate(
    fit_context: FitContext,
    population: Population,
    sizes: list[int],
    count: int,
    seed: int,
    runner: Runner,
) -> dict[int, Replicates]:
    """Draw and fit ``count`` samples of each size, and return their estimates by size."""
    draw = partial(_draw, population, sizes, count, seed)
    samples = Engine.of(fit_context).replicate(
        draw, None, range(len(sizes) * count), "Power", runner
    )
    return {size: samples[k * count : (k + 1) * count] for k, size in enumerate(sizes)}


def _draw(
    population: Population, sizes: list[int], count: int, seed: int, numbers: range
) -> Floats:
    """Return the row weights (len(numbers), n_rows) of the samples with these numbers.

    The first ``count`` numbers have the first size, and so on. Each size has its own seed, so its
    samples do not depend on the other sizes tried.
    """
    weights = []
    for size, of_size in groupby(numbers, lambda number: sizes[number // count]):
        within_size = [number % count for number in of_size]
        weights.append(population.resamples(derive_seed(seed, size), within_size, size))
    return np.vstack(weights)


def p_values(
    fit: Fit, samples: Replicates, population: Population, size: int, alternative: str
) -> Floats:
    """Return the p-values (n_fitted, n_terms) of the samples that could be fitted.

    The standard deviation of all their estimates stands in for each one's standard error.
    """
    coef = samples.statistics["paths"][samples.succeeded]
    by_term = normal_p_value(divide(coef, standard_deviation(coef)), alternative)
    levels = Levels(fit)
    n_clusters = None if population.n_clusters is None else population.n_drawn(size)
    relative_size = size / population.frequencies.sum()
    tests = JointTests(levels, samples.values[samples.succeeded], n_clusters, relative_size)
    for term in range(coef.shape[1]):
        if joint := levels.of_term(term):
            by_term[:, term] = tests.of_draws(joint)
    return by_term
