"""What all analyses share: their declaration for the study file, and one call's fit and draws."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from .._core.arrays import Bools, Ints
from .._core.inference.resampling import Population
from .._estimators.access import refit, settings_of
from .._estimators.path_model import PathModel
from .._fit.fit import Fit
from .._fit.procedure import FitContext
from .._input.frames.rows import RowArguments
from .._input.frames.table import Table, as_table
from .._input.parameters import Seed, check_count, check_option, read_seed
from .._messages.message import either, say, to_act_on
from .resampling.engine import Engine, Memo, Statistic
from .resampling.linearization import Linearize, run_resamples
from .resampling.parallel import Progress, Runner
from .resampling.replicates import Replicates, describe_resamples

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FEW = {"n_resamples": 10}


@dataclass(frozen=True)
class Declaration:
    """What the study file needs to know of an analysis, beyond its signature."""

    rehearsal: Mapping[str, Any] = field(default_factory=_FEW.copy)  # Small counts, for a trial.
    columns: Sequence[str] = ()  # The arguments that name a column, or hold a dict of such names.
    models: str = ""  # The argument that holds other models by name.
    # Given its arguments, whether its tests treat clustered rows as independent.
    ignores_clusters: Callable[[Mapping[str, Any]], bool] = lambda _: False


def analysis(**declared: Any) -> Callable[[_Function], _Function]:
    """Return a decorator that gives a function of ``(model, X)`` its table in the study file.

    The keywords are the fields of `Declaration`.
    """

    def declare(function: _Function) -> _Function:
        vars(function)["_declaration"] = Declaration(**declared)
        return function

    return declare


@dataclass(frozen=True)
class Resamples:
    """The estimates from an analysis's resamples, with warnings and notes on drawing them."""

    replicates: Replicates
    engine: Engine
    n_clusters: int | None
    warnings: list[str]  # On the clusters and on linearizing.
    notes: list[str]

    @property
    def n_used(self) -> int:
        """The number of resamples that could be fitted."""
        return int(self.replicates.succeeded.sum())

    @property
    def counts(self) -> dict[str, Any]:
        """The result fields ``n_resamples``, ``n_failed`` and ``linearized``."""
        n_resamples = len(self.replicates.succeeded)
        n_failed = n_resamples - self.n_used
        return {
            "n_resamples": n_resamples,
            "n_failed": n_failed,
            "linearized": self.engine.linearized,
        }

    @property
    def described(self) -> str:
        """A phrase such as "500 linearized resamples of 30 clusters"."""
        return describe_resamples(self.n_used, self.engine.linearized, self.n_clusters)


@dataclass(frozen=True)
class Run:
    """One call of an analysis: the refitted model, and the options for resampling it."""

    fit_context: FitContext
    table: Table
    missing_values: Any  # The model's, which also hold for a column of clusters.
    seed: int
    runner: Runner
    n_resamples: int
    linearize: Linearize
    clusters: Ints | None = None  # Of each row that was fitted.
    warnings: Sequence[str] = ()  # On the clusters.
    memos: dict[range, Memo] | None = None  # A cache for runs that have the same draws.
    among: Bools | None = None  # For one group of a clustered survey, as in `Population`.

    @classmethod
    def start(
        cls,
        model: PathModel,
        X: Any,
        sample_weight: Any,
        *,
        n_resamples: int = 2,
        linearize: Linearize = False,
        clusters: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = 0,
        progress: Progress = False,
        needs_paths: str = "",
        spared: Iterable[Any] = (),
    ) -> Self:
        """Check the arguments that analyses share with `bootstrap`, and refit the model.

        If ``needs_paths`` is given, a model without paths is refused, as having "no paths to" do
        that. ``spared`` holds further arguments that may name a column which is no item, so that a
        factor analysis that looks for the blocks leaves it out.
        """
        missing_values = settings_of(model).coding.missing_values
        check_count("n_resamples", n_resamples, 2)
        is_flag = isinstance(linearize, np.bool_)
        check_option("linearize", bool(linearize) if is_flag else linearize, (True, False, "auto"))
        runner = Runner(n_jobs, progress)
        seed = read_seed(random_state)
        table = X if isinstance(X, Table) else as_table(X)
        fit_context = refit(model, table, sample_weight, spared=[clusters, *spared])
        if needs_paths and not fit_context.fit.structure.paths.any():
            remedy = either("Give it a path_matrix", "Add a line with ~ to syntax")
            raise ValueError(say("The model has no paths to {}. {}.", needs_paths, remedy))
        run = cls(fit_context, table, missing_values, seed, runner, n_resamples, linearize)
        return run.in_clusters(clusters, fit_context.survey.rows)

    @property
    def fit(self) -> Fit:
        """The fit that is analysed."""
        return self.fit_context.fit

    @property
    def population(self) -> Population:
        """The fitted rows with their weights and clusters, from which resamples are drawn."""
        return replace(self.fit_context.survey.population(self.clusters), among=self.among)

    def in_clusters(self, clusters: Any, rows: Ints | slice) -> Self:
        """Return a copy that resamples these ``clusters``, with the warnings from reading them.

        ``clusters`` is a column's name, a label for each row of the table, or None. ``rows`` are
        the positions of the rows that were fitted.
        """
        arguments = RowArguments(self.table, self.missing_values)
        numbers = arguments.clusters(clusters, rows)
        return replace(self, clusters=numbers, warnings=arguments.warnings)

    def resample(self, statistic: Statistic, label: str, checked: str = "paths") -> Resamples:
        """Draw and refit the bootstrap resamples, and return their paths and ``statistic``.

        ``label`` names the progress bar. If the resamples are linearized, the statistic called
        ``checked`` is compared with that of some exact resamples.
        """
        population = self.population
        draw = partial(population.resamples, self.seed)
        replicates, engine, warnings, notes = run_resamples(
            self.fit_context,
            draw,
            statistic,
            self.n_resamples,
            label,
            self.runner,
            self.linearize,
            checked,
            self.memos,
        )
        warnings = [*self.warnings, *warnings]
        return Resamples(replicates, engine, population.n_clusters, to_act_on(warnings), notes)
