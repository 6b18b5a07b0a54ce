"""The result of a bootstrap, and the base class of results that hold several bootstraps."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats
from ..._core.inference.intervals import intervals
from ..._estimators.access import fit_of
from ..._estimators.base import warn
from ..._fit.fit import Fit
from ..._fit.levels import Levels
from ..._messages.effects import Chain
from ..._messages.findings import Finding
from ..._messages.lists import was_or_were
from ..._summary.layout import levels_section, paths_section
from ..._summary.notes import notes_on_paths
from ..._summary.summary import Summary, describe_sample, summarize
from ..._writers.document import Document
from ..._writers.result import Result
from ..._writers.verdicts import alpha_of, as_printed, limit_of_one_side, sides_of_zero, tested_sign
from ..resampling.replicates import describe_resamples
from ..result import AnalysisResult, is_proper
from .effects import (
    At,
    Chains,
    Moderator,
    chain_effects,
    check_index,
    combine,
    conditional_slopes,
    joint_first,
    locate_chain,
    regression_lines,
    sized_effects,
)
from .significance import JointTests, floors_of_tables, mark_floors, with_joint_tests

FEW_CLUSTERS = (
    20  # With fewer, a cluster bootstrap's intervals cover clearly less than their level.
)
_FLOOR = "p_floor"  # A derived effect's p-value if that is only an upper bound, and else NaN.
_BESIDE_PATHS = (
    "r2",
    "weights",
    "loadings",
    "reliability",
    "htmt",
    "indirect_effects",
    "total_effects",
    "specific_indirect_effects",
    "htmt_plus",
)


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapResult(Result):
    """A path model's estimates with their bootstrap standard errors, intervals and p-values.

    `bootstrap` returns it. It prints its paths, and exports its whole `summary`.

    Each table has the columns ``estimate``, ``std_error``, ``ci_lower``, ``ci_upper``,
    ``p_value``, ``t`` and ``interval_p_value``. The p-value takes t = estimate / std_error as
    normal, and is NaN for a quantity that the model fixes. ``interval_p_value`` is the level at
    which the chosen kind of interval touches 0, so it agrees with that interval. That is the
    p-value which reports print.

    A row from a nominal column of over two levels has the standard deviation of the levels'
    effects, a joint test, and no t or interval. A contrast with a level of under 5 respondents has
    only its estimate.

    Attributes
    ----------
    paths, indirect_effects, total_effects : DataFrame
        By source and target. An indirect effect sums all chains between the two.
    specific_indirect_effects : DataFrame
        By source, the mediators that a chain goes ``through``, and target. It is left empty, with
        a note, if the model has over 1,000 chains.
    level_effects : DataFrame
        For each column of groups, by ``source``, ``level``, ``target`` and ``effect`` (direct,
        indirect or total): the level's difference from the first, in standard deviations.
    weights, loadings : DataFrame
        By latent and indicator.
    r2, htmt, htmt_plus, reliability : DataFrame
        By latent, by pair of latents, and by latent and measure.
    draws : dict of DataFrame
        For each table, one row for each resample that did not fail.
    n_resamples, n_failed, n_inadmissible, n_repaired : int
        The resamples drawn; those left out; and those kept although inadmissible or repaired.
    confidence_level, method, alternative : float, str, str
        As passed.
    linearized : bool
        Whether the resamples' polychorics came from their influence functions.
    n_clusters : int or None
        The number of clusters, if they were drawn in place of rows.

    Examples
    --------
    >>> from skopls import PLSPathModel, bootstrap, datasets
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
    >>> result.draws["paths"].shape
    (50, 5)
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    indirect_effects: pd.DataFrame
    specific_indirect_effects: pd.DataFrame
    total_effects: pd.DataFrame
    r2: pd.DataFrame
    htmt: pd.DataFrame
    htmt_plus: pd.DataFrame
    reliability: pd.DataFrame
    level_effects: pd.DataFrame
    draws: dict[str, pd.DataFrame]
    n_resamples: int
    n_failed: int
    n_inadmissible: int
    n_repaired: int
    confidence_level: float
    method: str
    _fit: Fit
    _level_draws: np.ndarray  # The draws of the levels' effects, laid out as in `Levels.values`.
    _path_jackknife: np.ndarray | None
    _level_jackknife: np.ndarray | None
    _notes: list[str]
    alternative: str = "two-sided"
    linearized: bool = False
    n_clusters: int | None = None

    def indirect_effect(self, *latents: Hashable) -> pd.Series:
        """Return the effect along one chain of paths.

        Parameters
        ----------
        *latents : str
            The source, each mediator in turn, and the target. With an interaction in the place of
            its factor, as in ``"A", "M:W", "B"``, this is the index of moderated mediation,
            per standard deviation of W, also if W has two groups. With over two levels, it is the
            standard deviation of the levels' indirect effects.
            If W also moderates another step, there is no such index, and a warning says so.

        Returns
        -------
        Series
            The estimate with its standard error, interval and p-value.
        """
        if len(latents) < 3:
            raise ValueError("Name a source, at least one mediator and a target, in that order.")
        warn(check_index(self._fit, latents))
        return self._along(latents).drop(_FLOOR)

    def _along(self, latents: Sequence[Hashable]) -> pd.Series:
        """Return the product of the coefficients along a chain, as a row of `_intervals`."""
        steps = joint_first(self._fit, locate_chain(self._fit, latents))
        table = self._intervals(partial(sized_effects, self._fit.structure, steps))
        tests = JointTests(Levels(self._fit), self._values(), self.n_clusters)
        table = with_joint_tests(table, tests.of_chains(steps))
        return table.iloc[0].rename(str(Chain(tuple(latents))))

    def conditional_effect(
        self, *chain: Hashable, moderator: Hashable, at: At | None = None
    ) -> pd.DataFrame:
        """Return a simple slope, or an indirect effect, at several values of a moderator.

        Any other moderator is held at its mean.

        Parameters
        ----------
        *chain : str
            The source, any mediators in turn, and the target.
        moderator : str
            A factor of an interaction on the chain. For a quadratic, the predictor itself.
        at : sequence of float or "groups", optional
            Values of the moderator, in standard deviations from its mean; or the groups of one
            that is nominal or has two values. By default -1, 0 and 1, or with over two levels,
            those.

        Returns
        -------
        DataFrame
            For each value, the estimate with its standard error, interval and p-value. From a
            nominal source of over two levels, that for each level's difference from the first.

        Examples
        --------
        >>> from skopls import PLSPathModel, bootstrap, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> terms = {"eta2": [("xi2", "xi3")]}
        >>> model = PLSPathModel(survey.path_matrix, survey.blocks, interactions=terms)
        >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
        >>> result.conditional_effect("xi2", "eta2", moderator="xi3").index.tolist()
        [-1, 0, 1]
        """
        return self._conditional(chain, moderator, at).drop(columns=_FLOOR)

    def _conditional(
        self, chain: Sequence[Hashable], moderator: Hashable, at: At | None
    ) -> pd.DataFrame:
        """Return a chain's effect at each value of a moderator, as rows of `_intervals`."""
        slopes, index = conditional_slopes(Moderator(self._fit, moderator, at), chain)

        def effects(values: Floats) -> Floats:
            return np.prod([combine(step, values) for step in slopes], axis=0)

        return self._intervals(effects).set_axis(index)

    def _lines(
        self, source: Hashable, target: Hashable, moderator: Hashable, at: At | None, x: Floats
    ) -> dict[Hashable, pd.DataFrame]:
        """Return the target's regression line on the source, for each value of the moderator.

        Each line is a table of expected values and two-sided intervals, with a row for each source
        value in ``x``.
        """
        lines = regression_lines(self._fit, source, target, moderator, at, x)
        return {
            name: self._intervals(partial(combine, line), two_sided=True)
            for name, line in lines.items()
        }

    def _subject(self) -> Fit:
        """Return the fit that was resampled."""
        return self._fit

    def _values(self) -> Floats:
        """Return the draws (n_resamples, n_values) of the paths and the levels' effects."""
        return np.hstack([self.draws["paths"].to_numpy(), self._level_draws])

    def _intervals(
        self, function: Callable[[Floats], Floats], *, two_sided: bool = False
    ) -> pd.DataFrame:
        """Return a table of intervals for any function of the paths and the levels' effects.

        The function maps an array (..., n_values), laid out as `Levels.values`, to one of the shape
        (..., n_quantities). Beside the public columns, the table has one for `floors_among`.
        """
        jackknife = None
        if self._path_jackknife is not None and self._level_jackknife is not None:
            jackknife = function(np.hstack([self._path_jackknife, self._level_jackknife]))
        levels = Levels(self._fit)
        estimate, draws = function(levels.values), function(levels.without_rare(self._values()))
        side = "two-sided" if two_sided else self.alternative
        columns = intervals(estimate, draws, jackknife, self.confidence_level, self.method, side)
        is_bound = mark_floors(estimate, draws, self.method, side)
        columns[_FLOOR] = np.where(is_bound, columns["interval_p_value"], np.nan)
        return pd.DataFrame(columns)

    @property
    def _p_floors(self) -> tuple[float, ...]:
        """The values of ``interval_p_value`` in the result's tables that are only upper bounds.

        A derived effect can have a floor of its own, which `floors_among` returns.
        """
        tables = {name: getattr(self, name) for name in self.draws}
        return tuple(sorted(floors_of_tables(tables, self.draws, self.method, self.alternative)))

    def summary(self) -> Summary:
        """Return the model's summary, with the intervals added.

        Returns
        -------
        Summary
            Its ``paths`` gain the bootstrap's columns, and ``intervals`` holds the other tables.
        """
        plain = summarize(self._fit)
        # A table's columns keep their places, so those of later releases come last.
        paths = self.paths.loc[:, :"p_value"].assign(**plain.paths.drop(columns="estimate"))
        return replace(
            plain,
            paths=paths.assign(**self.paths.loc[:, "t":]),
            level_effects=self.level_effects if len(self.level_effects) else plain.level_effects,
            intervals={name: getattr(self, name) for name in _BESIDE_PATHS if name in self.draws},
            _level=self.confidence_level,
            _p_floors=self._p_floors,
            _n_clusters=self.n_clusters,
            _one_sided=self.alternative != "two-sided",
            notes=self._notes + plain.notes,
            _subtitle=f"{plain._subtitle} {self._describe('intervals')}",
            _sentences=plain._methods() + self._methods(),
        )

    @property
    def notes(self) -> list[str]:
        """The fit's warnings and notes on its paths, and the notes on its resamples.

        The notes on the measurement model's cut-offs are in ``summary().notes``.
        """
        return notes_on_paths(self._fit) + self._notes

    def _methods(self) -> list[str]:
        sentences = [f"Inference rests on {self._describe('bootstrap intervals')}"]
        fates = {
            "could not be fitted, and {were} left out": self.n_failed,
            "{were} inadmissible, and {were} kept": self.n_inadmissible,
            "had an indefinite correlation matrix, which was repaired": self.n_repaired,
        }
        if counts := "; ".join(
            f"{count:,} {fate.format(were=was_or_were(count))}"
            for fate, count in fates.items()
            if count
        ):
            sentences.append(f"Of the {self.n_resamples:,} resamples drawn, {counts}.")
        return sentences

    def _paragraph(self) -> list[Finding]:
        sides = sides_of_zero(self.paths, self.confidence_level)
        if not sides.count():
            return []
        count = sides.abs().sum()
        percent = 100 * alpha_of(self.confidence_level)
        claim = (
            f"Of the paths that could be tested, {count:.0f} of {sides.count()} "
            f"{was_or_were(count)} significant at the {percent:g}% level"
        )
        limits = limit_of_one_side(tested_sign(self.paths))
        if not is_proper(self._fit):
            limits.append("The solution was inadmissible or did not converge, so that is in doubt.")
        return [Finding(claim, "paths", limits, ignores_clusters=self.n_clusters is None)]

    def _describe(self, intervals: str) -> str:
        """Return a phrase on the level and kind of the ``intervals``, and on their resamples."""
        method = "BCa" if self.method == "bca" else self.method
        sided = "" if self.alternative == "two-sided" else f", one-sided ({self.alternative}),"
        used = describe_resamples(
            self.n_resamples - self.n_failed, self.linearized, self.n_clusters
        )
        return f"{100 * self.confidence_level:g}% {method} {intervals}{sided} from {used}."

    def _document(self) -> Document:
        subtitle = f"{describe_sample(self._fit)}. {self._describe('intervals')}"
        sections = [
            paths_section(self._fit, as_printed(self.paths, self.confidence_level)),
            levels_section(self._fit, as_printed(self.level_effects, self.confidence_level)),
        ]
        return Document(
            "Bootstrap",
            subtitle,
            sections,
            self.notes,
            level=self.confidence_level,
            p_floors=self._p_floors,
        )

    def _complete(self, version: int) -> None:
        """Add, in place, the tables that a pickle of format 1 or 2 lacks.

        The draws of the levels' effects were never stored, and become NaN.
        """
        if version > 2:
            return
        if version == 1:
            vars(self)["_fit"] = fit_of(vars(self).pop("_model"))
        levels = Levels(self._fit)
        n_levels = len(levels.values) - len(self.paths)
        added: dict[str, Any] = {"level_effects": self.paths[:0].set_axis(levels.index()[:0])}
        for name, of_paths in (("draws", self.draws["paths"]), ("jackknife", self._path_jackknife)):
            empty = None if of_paths is None else np.full((len(of_paths), n_levels), np.nan)
            added[f"_level_{name}"] = empty
        vars(self).update(added)
        if version == 1:
            chains = Chains.of(self._fit)
            effects = partial(chain_effects, chains.steps)
            specific = self._intervals(effects).set_axis(chains.index)[self.paths.columns]
            draws = pd.DataFrame(effects(self._values()), self.draws["paths"].index, chains.index)
            self.draws["specific_indirect_effects"] = draws
            vars(self).update(specific_indirect_effects=specific, htmt_plus=self.htmt[:0])

    def _exported(self) -> Summary:
        return self.summary()


class OfBootstraps(AnalysisResult):
    """A result that holds a bootstrap for each of several groups, specifications or blocks."""

    bootstraps: dict[Any, BootstrapResult]

    @property
    def n_resamples(self) -> int:
        """The resamples that each bootstrap drew."""
        return next(iter(self.bootstraps.values())).n_resamples

    @property
    def n_failed(self) -> int:
        """The resamples that were left out, in all bootstraps together."""
        return sum(result.n_failed for result in self.bootstraps.values())

    @property
    def linearized(self) -> bool:
        """Whether the resamples of any bootstrap were linearized."""
        return any(result.linearized for result in self.bootstraps.values())

    @property
    def _p_floors(self) -> tuple[float, ...]:
        """The smallest p-values that the draws of any of the bootstraps allow."""
        return tuple({p for result in self.bootstraps.values() for p in result._p_floors})


def floors_among(effects: Iterable[pd.Series]) -> set[float]:
    """Return the p-values that are only upper bounds, among the rows of derived effects.

    A row of a bootstrap's own tables adds none, since the result's ``_p_floors`` cover those.
    """
    return {float(row[_FLOOR]) for row in effects if pd.notna(row.get(_FLOOR))}


def draws_of(result: BootstrapResult) -> Floats:
    """Return a bootstrap's draws (n_resamples, n_values), laid out as `Levels.values`."""
    return result._values()


def fit_behind(result: BootstrapResult) -> Fit:
    """Return the fit that a bootstrap resampled."""
    return result._subject()
