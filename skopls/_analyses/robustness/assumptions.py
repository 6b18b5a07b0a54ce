"""Test each path for a curve by its source's square, and for endogeneity by a Gaussian copula."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._core.arrays import MEMORY, Floats, Ints, chunks, divide
from ..._core.assessment.model_fit import path_statistics
from ..._core.inference.endogeneity import CopulaRegression, copula_terms, robustness_value
from ..._core.inference.groups import holm
from ..._core.inference.intervals import (
    defined_mean,
    normal_p_value,
    resampling_p_value,
    standard_deviation,
)
from ..._core.pls.structure import Structure
from ..._fit.procedure import FitContext
from ..._fit.settings import Settings
from ..._input.model.specification import is_two_valued
from ..._messages.effects import Term
from ..._messages.lists import paths_of
from ..._messages.message import say, text_of
from ..._predictions.scores import estimated_scores
from ..bootstrap.result import BootstrapResult, fit_behind
from ..resampling.parallel import Runner
from ..resampling.simulation import Simulation
from ..result import further_caveats
from .specifications import Bootstrapper

Path: TypeAlias = tuple[int, int]  # The outcome, and the source.


class Quadratics:
    """Tests each path for a curve, by bootstrapping the model with its source's square added."""

    def __init__(
        self, bootstrapper: Bootstrapper, settings: Settings, main: FitContext, known: list[str]
    ) -> None:
        self.known = known  # The warnings that the main model has too.
        self.bootstrapper = bootstrapper
        self.settings = settings
        self.main = main
        self.tests: dict[Path, pd.Series] = {}
        self.troubles: dict[str, list[Path]] = {}

    def table(self, resampled: BootstrapResult) -> pd.DataFrame:
        """Return each square's estimate and p-value, by the source and target of its path.

        A square that the main model has already is read from its bootstrap, ``resampled``.
        """
        fit = self.main.fit
        structure = fit.structure
        self._keep([(k, a) for k, a, b in structure.interactions.tolist() if a == b], resampled)
        paths = [(outcome, source) for outcome, source in np.argwhere(structure.paths).tolist()]
        untested = [path for path in paths if path not in self.tests and self._can_curve(path[1])]
        # Equations do not depend on each other, so one bootstrap serves a square in each.
        by_outcome = [[path for path in untested if path[0] == k] for k in range(len(fit.latents))]
        for together in zip_longest(*by_outcome):
            self._test([path for path in together if path is not None])

        empty = pd.Series(np.nan, ["estimate", "p_value"])
        rows = [self.tests.get(path, empty)[empty.index] for path in paths]
        table = pd.DataFrame(np.array(rows), fit.path_index(structure.paths), empty.index)
        return table.assign(holm_p_value=holm(table["p_value"].to_numpy()))

    def notes(self) -> list[str]:
        """Return a note on each test that could not be run, or whose fit has a caveat."""
        names = self.main.fit.latents
        return [
            say(
                "In the test for a curve in {}: {}",
                paths_of((names[a], names[k]) for k, a in paths),
                trouble,
            )
            for trouble, paths in self.troubles.items()
        ]

    def _can_curve(self, source: int) -> bool:
        """Return True if a predictor has an order and over two values, so that it has a square."""
        structure = self.main.fit.structure
        answers = self.main.survey.answers.items(structure.item_blocks[source])
        return not (structure.nominal[source] or is_two_valued(answers))

    def _test(self, paths: list[Path]) -> None:
        """Bootstrap the model with the squares of these paths' sources, and record their tests.

        If that model cannot be fitted, each square is tried alone. Failures and caveats are
        recorded in ``troubles``.
        """
        fit = self.main.fit
        interactions: dict[Hashable, list[tuple[Hashable, Hashable]]] = {}
        for k, a, b in [*fit.structure.interactions.tolist(), *((k, a, a) for k, a in paths)]:
            interactions.setdefault(fit.latents[k], []).append((fit.latents[a], fit.latents[b]))
        settings = replace(self.settings, interactions=interactions)
        try:
            resampled, warnings = self.bootstrapper.bootstrap(
                settings, self.bootstrapper.fit(settings)
            )
        except ValueError as error:
            if len(paths) == 1:
                self.troubles.setdefault(say("it was not run. {}", text_of(error)), []).extend(
                    paths
                )
                return
            for path in paths:
                self._test([path])
            return
        self._keep(paths, resampled)
        warnings += further_caveats(fit_behind(resampled), fit)
        for warning in (warning for warning in warnings if warning not in self.known):
            self.troubles.setdefault(warning, []).extend(paths)

    def _keep(self, paths: list[Path], resampled: BootstrapResult) -> None:
        """Record the tests of these paths' squares from a bootstrap that has them."""
        names = self.main.fit.latents
        rows = dict(resampled.paths.iterrows())  # `loc` would take a name that is a tuple apart.
        for k, a in paths:
            self.tests[k, a] = rows[str(Term(names[a], names[a])), names[k]]


def endogeneity_table(
    fit_context: FitContext, clusters: Ints | None, count: int, seed: int, runner: Runner
) -> pd.DataFrame:
    """Return each path's Gaussian copula test and its robustness value.

    The textbook p-value rests on ``count`` resamples, and the other on as many simulated surveys
    without endogeneity.
    """
    fit = fit_context.fit
    structure = fit.estimated.structure
    is_path = fit.structure.terms[:, 2] < 0
    tests = np.full((len(is_path), 3), np.nan)
    if equations := _testable_terms(structure):
        by_column = structure.column_term[np.concatenate(equations)]
        tests[by_column, :2] = _textbook_test(fit_context, equations, clusters, count, seed)
        tests[by_column, 2] = _test_by_simulation(fit_context, equations, count, seed, runner)
    columns = ["copula", "textbook_p_value", "p_value"]
    table = pd.DataFrame(tests[is_path], fit.path_index(fit.structure.paths), columns)
    f2 = path_statistics(fit.by_column, fit.n_samples, fit.term_df)["f2"]
    return table.assign(robustness_value=robustness_value(f2[is_path]))


def _testable_terms(structure: Structure) -> list[Ints]:
    """Return, for each equation, the positions of the terms that get a copula test.

    Those are the paths from a source that is not nominal. Equations without any are left out.
    """
    outcomes, first, second = structure.terms.T
    is_testable = (second < 0) & ~structure.nominal[first]
    return [np.flatnonzero(is_testable & (outcomes == k)) for k in np.unique(outcomes[is_testable])]


def _regressions(
    scores: Floats, weights: Floats, n: float, structure: Structure, equations: list[Ints]
) -> list[CopulaRegression]:
    """Return each equation's regression with copula terms, from scores (..., n_latents, n_rows)."""
    copulas = copula_terms(scores, weights, n)
    return [CopulaRegression.of(scores, copulas, structure, terms) for terms in equations]


def _textbook_test(
    fit_context: FitContext, equations: list[Ints], clusters: Ints | None, count: int, seed: int
) -> Floats:
    """Return each copula term's coefficient and bootstrap p-value (k, 2), with the scores fixed."""
    fit = fit_context.fit
    survey = fit_context.survey
    weights = survey.weights_or_ones
    scores = estimated_scores(fit, survey.answers)
    regressions = _regressions(scores, weights, fit.n_samples, fit.estimated.structure, equations)

    def coefficients(row_weights: Floats) -> Floats:
        return np.concatenate(
            [regression.fit(row_weights)[0] for regression in regressions], axis=-1
        )

    population = survey.population(clusters)
    attention = 1.0 if survey.attention is None else survey.attention
    batches = (range(count)[part] for part in chunks(count, 2 * scores.size, MEMORY))
    draws = [coefficients(population.resamples(seed, batch) * attention) for batch in batches]
    estimate = coefficients(weights)
    t = divide(estimate, standard_deviation(np.concatenate(draws)))
    return np.column_stack([estimate, normal_p_value(t, "two-sided")])


def _test_by_simulation(
    fit_context: FitContext, equations: list[Ints], count: int, seed: int, runner: Runner
) -> Floats:
    """Return each copula term's two-sided p-value among simulated surveys without endogeneity."""
    fit = fit_context.fit
    simulation = Simulation.of(fit_context)
    statistic = partial(
        _partial_correlations,
        simulation.surveys.weights,
        fit.n_samples,
        fit.estimated.structure,
        equations,
    )
    simulated = simulation.run(statistic, count, seed, runner)
    middle = defined_mean(simulated)
    real = statistic(simulation.real_scores)
    return resampling_p_value(np.abs(real - middle), np.abs(simulated - middle))


def _partial_correlations(
    weights: Floats, n: float, structure: Structure, equations: list[Ints], scores: Floats
) -> Floats:
    """Return the copula terms' partial correlations, whose variance does not depend on skew."""
    regressions = _regressions(scores, weights, n, structure, equations)
    return np.concatenate([regression.fit(weights)[1] for regression in regressions], axis=-1)
