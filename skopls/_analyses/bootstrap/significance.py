"""A bootstrap's joint tests of nominal columns, and checks of which tests its draws support."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._core.inference.groups import MIN_LEVEL, fill_absent, joint_p_value
from ..._core.inference.intervals import intervals
from ..._fit.levels import Joint, Levels
from ..._messages.lists import join
from ..._messages.message import either, level_of, name_of, passing, path_of, say
from ..._writers.verdicts import alpha_of, p_clause, sides_of_zero
from ..resampling.replicates import NEGLIGIBLE
from .effects import chain_effects

_OF_ONE_NUMBER = ["ci_lower", "ci_upper", "t", "interval_p_value"]
_FEWEST_CLUSTERS = 2  # A level counts for at least so many, which leaves it a degree of freedom.

Tables = dict[str, pd.DataFrame]
_BY_SPREAD = ["std_error", "p_value", "t"]
_BY_QUANTILES = ["ci_lower", "ci_upper", "interval_p_value"]
_BY_SOURCE = ("paths", "indirect_effects", "specific_indirect_effects", "total_effects")
_OTHER_REFERENCE = either(
    "make the column an ordered Categorical that lists a large level first",
    "rename the levels in the file, so that a large one comes first in the alphabet",
)
_UNBOUNDED = 5  # HTMT estimates a correlation. Such a draw has divided by nearly 0.
_MORE_DRAWS = 10  # Advise this multiple of the minimum, so that some draws lie beyond each end.
_CLEARLY = 3  # Two p-values on opposite sides of alpha disagree if their ratio is above this.


@dataclass(frozen=True)
class JointTests:
    """Wald tests that all levels of a nominal column have the same effect, from bootstrap draws."""

    levels: Levels
    draws: Floats  # (n_resamples, n_values), laid out as `Levels.values`.
    n_clusters: int | None
    relative_size: float = 1.0  # Each drawn sample's size over the fit's, for a power analysis.

    def p_value(self, joint: Joint, later_steps: Sequence[int] = ()) -> float:
        """Return the p-value of the test that all levels of a nominal column have one effect.

        For an indirect effect, ``later_steps`` holds the positions of the chain's other paths.
        """
        return float(self._test(self.levels.values, joint, later_steps))

    def of_draws(self, joint: Joint) -> Floats:
        """Return the p-value that each draw would have, if it were the estimate."""
        return self._test(self.draws, joint, ())

    def _test(self, values: Floats, joint: Joint, later_steps: Sequence[int]) -> Floats:
        """Return the p-values (...) of ``values`` (..., n_values), without the rare levels."""
        sizes = self.levels.sizes(joint.column) * self.relative_size
        tested = sizes >= MIN_LEVEL
        if self.n_clusters is not None:  # Whole clusters may lie at one level.
            sizes = np.maximum(sizes * self.n_clusters / sizes.sum(), _FEWEST_CLUSTERS)
        steps = np.array([[place, *later_steps] for place in joint.places])[tested]
        estimates = chain_effects(steps, self.levels.values)
        draws = fill_absent(chain_effects(steps, self.draws), estimates)
        return joint_p_value(chain_effects(steps, values), draws, sizes[tested])

    def of_chains(self, steps: Ints) -> dict[int, float]:
        """Return the joint p-value of each chain that starts at a nominal column of many levels.

        ``steps`` (n_chains, n_steps) holds the positions of each chain's terms, and the result's
        keys are its row numbers.
        """
        p_values = {}
        for row, (first, *later_steps) in enumerate(steps.tolist()):
            if joint := self.levels.of_term(first):
                p_values[row] = self.p_value(joint, later_steps)
        return p_values

    def of_effects(self, kind: str, marked: Bools) -> dict[int, float]:
        """Return the joint p-values of the "indirect" or "total" effects of nominal columns.

        ``marked`` (target, source) selects the effects of a table, and the result's keys are that
        table's row numbers.
        """
        p_values = {}
        for row, (target, source) in enumerate(np.argwhere(marked).tolist()):
            if joint := self.levels.of_effect(kind, source, target):
                p_values[row] = self.p_value(joint)
        return p_values


def with_joint_tests(table: pd.DataFrame, p_values: Mapping[int, float]) -> pd.DataFrame:
    """Return the table with these rows' joint p-values, and without their t and their interval."""
    if not p_values:
        return table
    table = table.copy()
    rows = list(p_values)
    table.iloc[rows, table.columns.get_indexer(_OF_ONE_NUMBER)] = np.nan
    table.iloc[rows, table.columns.get_loc("p_value")] = list(p_values.values())
    return table


def leave_out_untestable(tables: Tables, draws: Tables, levels: Levels) -> tuple[Tables, list[str]]:
    """Return the tables with NaN for the tests that the draws cannot support, and notes on why."""
    tables, of_levels = _without_rare_levels(tables, levels)
    tables, of_ratios = _without_unbounded_ratios(tables, draws)
    return tables, of_levels + of_ratios


def _emptied(table: pd.DataFrame, rows: Bools, columns: list[str]) -> pd.DataFrame:
    """Return the table with NaN in these rows of these columns."""
    return table.assign(**{name: table[name].mask(rows) for name in columns})


def _without_rare_levels(tables: Tables, levels: Levels) -> tuple[Tables, list[str]]:
    """Return the tables with NaN for the tests of levels with too few respondents, and a note."""
    if not (rare := levels.rare()):
        return tables, []
    tests = _BY_SPREAD + _BY_QUANTILES
    untested = levels.without_rare(levels.values)
    contrasts = np.isnan(levels.differences(untested))
    emptied = {"level_effects": _emptied(tables["level_effects"], contrasts, tests)}
    terms = zip(levels.fit.term_names, untested, strict=False)
    sources: set[Hashable] = {source for (source, _), value in terms if np.isnan(value)}
    for name in _BY_SOURCE:
        rows = tables[name].index.get_level_values("source").isin(sources)
        emptied[name] = _emptied(tables[name], rows, tests)

    names = join(
        say("{} of {}", level_of(column, level, quoted=True), name_of(column))
        for column, level, _ in rare
    )
    return tables | emptied, [
        say(
            "A contrast with a level of under {min_level} respondents has no standard error, "
            "interval or p-value, as so few cannot show their variance: {names}. Merge such a "
            "level with another. If it is the reference, choose another one: {other_reference}.",
            min_level=MIN_LEVEL,
            names=names,
            other_reference=_OTHER_REFERENCE,
        )
    ]


def _without_unbounded_ratios(tables: Tables, draws: Tables) -> tuple[Tables, list[str]]:
    """Return the tables with NaN for HTMT's tests where some draws are wild, and a note.

    A draw is wild if it is undefined or reaches `_UNBOUNDED`, as where the denominator, a block's
    mean correlation, is near 0. One such draw removes the standard error, and more than a
    negligible share remove the interval too.
    """
    tables = dict(tables)
    pairs: dict[tuple[Hashable, Hashable], None] = {}
    for name in ("htmt", "htmt_plus"):
        is_wild = (
            ~(draws[name].to_numpy() < _UNBOUNDED) & tables[name]["estimate"].notna().to_numpy()
        )
        if not (has_wild := is_wild.any(axis=0)).any():
            continue
        tables[name] = _emptied(tables[name], has_wild, _BY_SPREAD)
        tables[name] = _emptied(tables[name], is_wild.mean(axis=0) > NEGLIGIBLE, _BY_QUANTILES)
        pairs |= dict.fromkeys(tables[name].index[has_wild])
    if not pairs:
        return tables, []
    names = join(say("{} and {}", name_of(first), name_of(second)) for first, second in pairs)
    return tables, [
        say(
            "In some resamples HTMT is undefined or above {unbounded}, as a block's items hardly "
            "correlate there: {names}. Its standard error is left empty, and so is its interval "
            "if those are over {negligible:.0%} of the resamples.",
            unbounded=_UNBOUNDED,
            names=names,
            negligible=NEGLIGIBLE,
        )
    ]


def p_floor(n_draws: Ints | int, alternative: str) -> Floats:
    """Return the smallest unadjusted p-value of an interval, with half a draw in its tail."""
    return np.asarray((2 if alternative == "two-sided" else 1) * 0.5 / np.maximum(n_draws, 1))


def mark_floors(estimate: Floats, draws: Floats, method: str, alternative: str) -> Bools:
    """Return a mask (k,) of the quantities whose ``interval_p_value`` is only an upper bound.

    Their tail holds under half of one of the ``draws`` (n_resamples, k). BCa adjusts that tail for
    each quantity, so its p-value alone does not show this.
    """
    if method == "normal":
        return np.zeros(len(estimate), dtype=bool)
    # Without a jackknife the tails are unadjusted. No p-value depends on the confidence level.
    unadjusted = intervals(estimate, draws, None, 0.95, method, alternative)["interval_p_value"]
    floors = p_floor((~np.isnan(draws)).sum(axis=0), alternative)
    return np.isclose(unadjusted, floors, atol=0)


def floors_of_tables(tables: Tables, draws: Tables, method: str, alternative: str) -> set[float]:
    """Return the values of ``interval_p_value`` in a bootstrap's tables that are upper bounds.

    The usual one, `p_floor`, is always included. Others arise under BCa, and for a quantity that
    some resamples lack.
    """
    if method == "normal":
        return set()
    floors = {float(p_floor(len(draws["paths"]), alternative))}
    for name, table in tables.items():
        drawn = draws[name].to_numpy(float)
        has_own = np.isnan(drawn).any(axis=0) | (method == "bca")
        if "interval_p_value" in table and has_own.any():  # Early releases had no such column.
            own = table[has_own]
            marks = mark_floors(own["estimate"].to_numpy(), drawn[:, has_own], method, alternative)
            floors.update(own["interval_p_value"][marks].dropna().tolist())
    return floors


def note_disagreement(tables: Tables, alpha: float, floors: Collection[float]) -> list[str]:
    """Return a note on the effects whose t-test and interval clearly give different verdicts.

    An interval's p-value that is among the ``floors`` is written as an upper bound.
    """
    rows = []
    for name, kind in (("paths", ""), ("indirect_effects", " indirectly")):
        p_values = tables[name][["p_value", "interval_p_value"]].to_numpy()
        smaller, larger = np.sort(p_values, axis=1).T
        disagree = (smaller < alpha) & (larger > np.maximum(alpha, _CLEARLY * smaller))
        rows += [
            say(
                "{path}{kind} ({by_t}, and {by_interval} by the interval)",
                path=path_of(source, target),
                kind=kind,
                by_t=p_clause(by_t),
                by_interval=p_clause(by_interval, floors),
            )
            for (source, target), (by_t, by_interval) in zip(
                tables[name].index[disagree], p_values[disagree], strict=True
            )
        ]
    if not rows:
        return []
    return [
        say(
            "A t-test and the interval disagree for {}. The t-test takes the draws as normal, and "
            "these are skewed or have wild values. The verdicts and the printed p-values follow "
            "the interval, and the tables hold those as interval_p_value.",
            join(rows),
        )
    ]


def note_too_few(tables: Tables, level: float, n_draws: int) -> list[str]:
    """Return a note if an interval excludes 0, but the draws allow no p-value below alpha."""
    effects = pd.concat([tables[name] for name in _BY_SOURCE], ignore_index=True)
    lacks_verdict = effects["interval_p_value"].notna() & sides_of_zero(effects, level).isna()
    if not lacks_verdict.any():
        return []
    enough = _MORE_DRAWS * max(n_draws, math.ceil(1 / alpha_of(level)))
    return [
        say(
            "{n_draws} resamples are too few for tests at the {percent:g}% level. Some intervals "
            "end at their last draws, so those effects have no p-value and no verdict. Pass "
            "{remedy} or more.",
            n_draws=n_draws,
            percent=100 * alpha_of(level),
            remedy=passing(n_resamples=enough),
        )
    ]
