"""Test each path for a cause that was left out, by the Gaussian copula of its source."""

from functools import partial

import numpy as np
import pandas as pd

from ..._core.arrays import MEMORY, Floats, Ints, chunks, divide
from ..._core.assessment.model_fit import path_statistics
from ..._core.inference.endogeneity import CopulaRegression, copula_terms, robustness_value
from ..._core.inference.intervals import (
    defined_mean,
    normal_p_value,
    resampling_p_value,
    standard_deviation,
)
from ..._core.pls.structure import Structure
from ..._fit.fitting import Fitting
from ..._fit.predictions import estimated_scores
from ..resampling.parallel import Runner
from ..resampling.simulation import Simulation


def endogeneity_table(
    fitting: Fitting, clusters: Ints | None, count: int, seed: int, runner: Runner
) -> pd.DataFrame:
    """Return the table, from ``count`` resamples and as many clean surveys."""
    fit = fitting.fit
    structure = fit.estimated.structure
    is_path = fit.structure.terms[:, 2] < 0
    tests = np.full((len(is_path), 3), np.nan)
    if equations := _testable_terms(structure):
        by_column = structure.column_term[np.concatenate(equations)]
        tests[by_column, :2] = _textbook_test(fitting, equations, clusters, count, seed)
        tests[by_column, 2] = _test_by_clean_surveys(fitting, equations, count, seed, runner)
    columns = ["copula", "textbook_p_value", "p_value"]
    table = pd.DataFrame(tests[is_path], fit.path_index(fit.structure.paths), columns)
    f2 = path_statistics(fit.by_column, fit.n_samples, fit.term_df)["f2"]
    return table.assign(robustness_value=robustness_value(f2[is_path]))


def _testable_terms(structure: Structure) -> list[Ints]:
    """List, equation by equation, the paths whose source is no group."""
    outcomes, first, second = structure.terms.T
    is_testable = (second < 0) & ~structure.nominal[first]
    return [np.flatnonzero(is_testable & (outcomes == k)) for k in np.unique(outcomes[is_testable])]


def _regressions(
    scores: Floats, weights: Floats, n: float, structure: Structure, equations: list[Ints]
) -> list[CopulaRegression]:
    copulas = copula_terms(scores, weights, n)
    return [CopulaRegression.of(scores, copulas, structure, terms) for terms in equations]


def _textbook_test(
    fitting: Fitting, equations: list[Ints], clusters: Ints | None, count: int, seed: int
) -> Floats:
    """Return each coefficient and its p-value (k, 2), from resamples of the scores and terms."""
    fit = fitting.fit
    survey = fitting.survey
    weights = survey.weights_or_ones
    scores = estimated_scores(fit, survey.answers)
    regressions = _regressions(scores, weights, fit.n_samples, fit.estimated.structure, equations)

    def coefficients(row_weights: Floats) -> Floats:
        return np.concatenate([one.fit(row_weights)[0] for one in regressions], axis=-1)

    population = survey.population(clusters)
    attention = 1.0 if survey.attention is None else survey.attention
    batches = (range(count)[part] for part in chunks(count, 2 * scores.size, MEMORY))
    draws = [coefficients(population.resamples(seed, batch) * attention) for batch in batches]
    estimate = coefficients(weights)
    t = divide(estimate, standard_deviation(np.concatenate(draws)))
    return np.column_stack([estimate, normal_p_value(t, "two-sided")])


def _test_by_clean_surveys(
    fitting: Fitting, equations: list[Ints], count: int, seed: int, runner: Runner
) -> Floats:
    """Return how often a clean survey's copula term lies as far from their middle, or further."""
    fit = fitting.fit
    simulation = Simulation.of(fitting)
    statistic = partial(
        _partial_correlations,
        simulation.surveys.weights,
        fit.n_samples,
        fit.estimated.structure,
        equations,
    )
    clean = simulation.run(statistic, count, seed, runner)
    middle = defined_mean(clean)
    real = statistic(simulation.real_scores)
    return resampling_p_value(np.abs(real - middle), np.abs(clean - middle))


def _partial_correlations(
    weights: Floats, n: float, structure: Structure, equations: list[Ints], scores: Floats
) -> Floats:
    """Measure each term so, since its coefficient's spread depends on how skewed a sample is."""
    regressions = _regressions(scores, weights, n, structure, equations)
    return np.concatenate([one.fit(weights)[1] for one in regressions], axis=-1)
