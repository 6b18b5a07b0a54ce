"""Phrases that the chapters share: numbers, tested effects, and statistics against cut-offs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...._fit.fit import Fit
from ...._messages.findings import Finding
from ...._messages.lists import in_words
from ...._messages.message import joined, name_of, say
from ...._summary.cutoffs import Cutoff
from ...._summary.summary import Summary
from ...._writers.cells import format_number
from ...._writers.verdicts import (
    alpha_of,
    as_printed,
    is_joint,
    limit_of_one_side,
    p_clause,
    sides_of_zero,
    significant,
    tested_sign,
)

MOST_NAMED = 12  # Entries in one sentence. Any further ones are counted, and stand in the table.


def number(value: float, column: str = "") -> str:
    """Return a number as text, rounded as in a table's ``column``, with a true minus sign."""
    return format_number(float(value), column).replace("-", "\N{MINUS SIGN}")


def value_range(values: pd.Series | np.ndarray) -> str:
    """Return "from 0.712 to 0.905", "all equal to 0.712", or for a single value "of 0.712"."""
    low, high = number(values.min()), number(values.max())
    if low != high:
        return f"from {low} to {high}"
    return f"all equal to {low}" if len(values) > 1 else f"of {low}"


def how_many(count: int, total: int) -> str:
    """Return "none was", "1 was", "3 were", "both were" or "all were"."""
    if count == total > 1:
        return "both were" if total == 2 else "all were"
    return f"{count or 'none'} {'were' if count > 1 else 'was'}"


def listed(phrases: Iterable[str]) -> str:
    """Return "a, b and c", or "" for no phrases. Over `MOST_NAMED` end in "and 3 others"."""
    return in_words(phrases, MOST_NAMED)


def values_by_name(values: pd.Series) -> str:
    """Return "0.652 for A and 0.610 for B". An entry that is a pair reads "for A with B"."""
    rows = values.index if values.index.nlevels > 1 else [(name,) for name in values.index]
    return listed(
        say("{} for {}", number(value), joined(map(name_of, row), " with "))
        for row, value in zip(rows, values, strict=True)
    )


def at_means(fit: Fit, moderators: Iterable[int]) -> str:
    """Return "at the mean of W", or for a nominal W "on average over the groups of W".

    ``moderators`` holds the positions of latent variables.
    """
    moderators = list(moderators)
    phrases = []
    for is_nominal, lead in ((False, "at the mean of"), (True, "on average over the groups of")):
        names = [fit.latents[k] for k in moderators if fit.structure.nominal[k] == is_nominal]
        if names:
            phrases.append(say("{} {}", lead, listed(map(name_of, names))))
    return joined(phrases, " and ")


def limit_of_moderated_effects(fit: Fit) -> str:
    """Return the sentence that a moderated effect is given at the mean of its moderator."""
    has_groups = fit.structure.nominal[fit.structure.interactions].any()
    groups = ", or on average over its groups" if has_groups else ""
    return f"A moderated effect is given at the mean of its moderator{groups}."


def against_cutoff(
    subject: str,
    values: pd.Series,
    cutoff: Cutoff,
    table: str,
    *,
    signless: bool = False,
    if_missed: Sequence[str] = (),
    if_met: Sequence[str] = (),
    is_caveat: bool = False,
) -> Iterator[Finding]:
    """Yield the finding that a statistic met its cut-off, or else where it missed it.

    Parameters
    ----------
    subject : str
        The name of the statistic, as the start of a sentence.
    values : Series
        Its values, by a name or by a pair of names. Nothing is yielded if there are none.
    cutoff : Cutoff
        The value to compare them with.
    table : str
        The key of the table that shows them.
    signless : bool
        Whether only their absolute size matters, as for loadings.
    if_missed, if_met : sequence of str
        The limits of the finding in each case.
    is_caveat : bool
        Whether a miss casts doubt on the results, so that the first page repeats it.
    """
    defined = values.dropna()
    if defined.empty:
        return
    limits = []
    if len(defined) < len(values):
        undefined = values.index[values.isna()]
        rows = undefined if undefined.nlevels > 1 else [(name,) for name in undefined]
        names = listed(joined(map(name_of, row), " with ") for row in rows)
        limits.append(say("It could not be computed for {}.", names))
    sizes = defined.abs() if signless else defined
    kind = "absolute values" if (sizes != defined).any() else "values"
    is_missed = cutoff.is_missed_by(sizes).to_numpy()
    bound = say("the cut-off of {}", cutoff.with_source())
    if not is_missed.any():
        verb = "stayed within" if cutoff.is_ceiling else "reached"
        where = say("at {}", values_by_name(defined))
        if len(defined) > 1:
            where = f"with {kind} {value_range(sizes)}"
        yield Finding(say("{} {} {}, {}", subject, verb, bound, where), table, [*limits, *if_met])
        return
    verb = "exceeded" if cutoff.is_ceiling else "fell below"
    if number(cutoff.value) in map(number, sizes[is_missed]):
        limits.append("The comparison was made before rounding.")
    if not is_missed.all():
        bound += f" in {is_missed.sum()} of {len(defined)} cases"
    # The worst come first, since a long list is cut short.
    order = np.argsort(-np.abs(sizes[is_missed].to_numpy() - cutoff.value), kind="stable")
    worst_first = values_by_name(defined[is_missed].iloc[order])
    claim = say("{} {} {}, at {}", subject, verb, bound, worst_first)
    yield Finding(claim, table, [*limits, *if_missed], is_caveat=is_caveat)


@dataclass(frozen=True)
class Tests:
    """A bootstrapped summary and its confidence level, with methods that word its tests."""

    summary: Summary
    level: float  # The confidence level.

    @property
    def sign(self) -> str:
        """The sign that one-sided tests look for, "positive" or "negative", or "" if two-sided."""
        if not self.summary._one_sided:
            return ""
        return tested_sign(self.summary.paths, *self.summary.intervals.values())

    @property
    def limits(self) -> list[str]:
        """A list with the caution that the tests were one-sided, which is empty if two-sided."""
        return limit_of_one_side(self.sign)

    def significant(self, *rows: pd.Series) -> str:
        """Return "significant", or after one-sided tests such words as "significantly negative".

        A joint test has no direction, so none is named if one of the ``rows`` holds such a test.
        """
        return significant("" if any(map(is_joint, rows)) else self.sign)

    def significance(self, *rows: pd.Series) -> str:
        """Return `significant` with its level, as in "significant at the 5% level"."""
        return f"{self.significant(*rows)} at the {100 * alpha_of(self.level):g}% level"

    def rows(self, table: pd.DataFrame) -> dict[Any, pd.Series]:
        """Return a bootstrap table's rows by their index, with the printed p-value and a ``side``.

        The side is 1 or -1 if the effect is significantly positive or negative, 0 if it is not
        significant, and NaN if it is untested.
        """
        printed = as_printed(table, self.level).assign(side=sides_of_zero(table, self.level))
        return dict(printed.iterrows())

    def row(self, effect: pd.Series) -> pd.Series:
        """Return one effect's row with the printed p-value and the ``side``, as in `rows`."""
        (row,) = self.rows(effect.to_frame().T.reset_index(drop=True)).values()
        return row

    def figures(self, row: pd.Series, symbol: str = "β", *, with_p: bool = True) -> str:
        """Return "β = 0.412, 95% CI [0.301, 0.520], p < 0.001", as far as the row has them.

        For a column with over two levels, it is "by a joint test of the levels" and the p-value.
        """
        p_value = "" if np.isnan(row["p_value"]) else p_clause(row["p_value"], self.floors)
        if is_joint(row):
            return f"by a joint test of the levels, {p_value}"
        parts = [f"{symbol} = {number(row['estimate'])}"]
        if not np.isnan(row["ci_lower"]):
            sided = "one-sided " * self.summary._one_sided
            ends = f"{number(row['ci_lower'])}, {number(row['ci_upper'])}"
            parts.append(f"{sided}{100 * self.level:g}% CI [{ends}]")
            if number(0) in (number(row["ci_lower"]), number(row["ci_upper"])):
                has_zero = row["ci_lower"] <= 0 <= row["ci_upper"]
                parts.append(f"which {'in' if has_zero else 'ex'}cludes 0 before rounding")
        return ", ".join(filter(None, [*parts, p_value * with_p]))

    @property
    def floors(self) -> tuple[float, ...]:
        """The smallest p-values that the number of bootstrap draws allows."""
        return self.summary._p_floors
