"""Arguments with a value for each row: ``sample_weight``, ``groups``, ``clusters`` and ``y``."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.data.answers import CodedAnswers
from ..._messages.lists import listing
from ..._messages.message import either, level_of, name_of, say
from ..coding.answer_keys import (
    EXACT_INTEGERS,
    code,
    codes,
    is_marked,
    is_missing,
    is_number,
    key,
    level_key,
    with_aliases,
)
from ..missing.declared import as_codes, describe_taken
from ..model.paths import as_list
from .table import Table, as_series, by_column

_LARGE_COUNT = 20  # A median weight that is usual for population weights, but not for counts.
_SMALL_TABLE = 30  # Up to this many rows may well be a table of counts.
_FEW_CLUSTERS = 20  # With fewer, a cluster bootstrap covers clearly less than its level.


def are_frequencies(weights: Floats) -> bool:
    """Return True for frequency weights, which are whole numbers, and False for survey weights."""
    countable = weights.max() < 2**40  # Larger floats are whole only for lack of digits.
    return bool(countable and (weights % 1 == 0).all())


def check_counts(weights: Floats, answers: CodedAnswers) -> list[str]:
    """Return a warning if whole-number weights look like population weights, not frequencies."""
    if np.median(weights) < _LARGE_COUNT or answers.n_rows <= _SMALL_TABLE:
        return []
    # A table of counts lists each pattern of answers once, and has large counts only if it is full.
    n_patterns = np.unique(np.vstack([answers.codes, answers.numbers]), axis=1).shape[1]
    n_possible = math.prod(int(size) or answers.n_rows for size in answers.sizes)
    if n_patterns == answers.n_rows and 10 * n_patterns >= n_possible:
        return []
    divide = either("pass sample_weight=w / w.mean()", "divide them by their mean in the file")
    return [
        say(
            "sample_weight holds whole numbers, which count respondents, so n is {weights:,.0f} "
            "from {n_rows:,} rows. If they are population weights, every standard error is far "
            "too small: {divide}.",
            weights=weights.sum(),
            n_rows=answers.n_rows,
            divide=divide,
        )
    ]


def _numbers_then_text(label: Any) -> tuple[int, Any]:
    """Return a sort key that puts numbers first, and then all other labels as text."""
    return (0, label) if isinstance(label, Real) else (1, str(label))


def _without_decimals(label: Any) -> Any:
    """Return 2.0 as 2, since a missing value turns a column of integers into floats."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


@dataclass(frozen=True)
class Grouping:
    """An assignment of the rows to labelled groups or clusters."""

    places: Ints  # Each row's place among the labels, or -1 if it has none.
    labels: list[Any]
    name: Hashable | None  # Of the column or the Series.
    notes: list[str]

    def numbers(self) -> list[float] | None:
        """Return the number that each label stands for, or None if some stand for no number.

        A label such as "4 - Agree" stands for its code. "6 months" and "25 to 34" stand for none.
        """
        identities = list(map(key, self.labels))
        distinct_codes = codes(list(dict.fromkeys(identities)))
        if distinct_codes is None:
            return None
        # Without a mark, a leading number is a code only on a scale that counts up from 0 or 1.
        unmarked = [k for k in identities if not (is_number(k) or is_marked(k))]
        has_two_numbers = any(len(re.findall(r"\d+", str(k))) > 1 for k in unmarked)
        if unmarked and (min(distinct_codes) > 1 or has_two_numbers):
            return None
        return [float(code(identity) or 0) for identity in identities]

    def cut(self, cuts: Any) -> Self:
        """Return a copy in which numeric groups are merged into ranges, which ``cuts`` divide.

        Each cut is the lowest value of a range. Raise ValueError if the cuts do not rise, a label
        is no number, or a range is empty.
        """
        limits = as_list(cuts)
        are_numbers = all(isinstance(k, Real) and math.isfinite(float(k)) for k in limits)
        if not (limits and are_numbers and all(a < b for a, b in pairwise(limits))):
            raise ValueError(f"cuts must be rising numbers, such as [35, 50]; got {cuts!r}.")
        if (numbers := self.numbers()) is None:
            texts = [label for label in self.labels if not is_number(key(label))]
            raise ValueError(
                f"cuts needs numbers, and groups holds {listing(texts, 4)}. Correct those, list "
                "them in missing_values, or leave cuts out."
            )
        shown = list(map(_without_decimals, limits))
        between = [f"{low} to under {high}" for low, high in pairwise(shown)]
        labels = [f"under {shown[0]}", *between, f"{shown[-1]} and over"]
        ranges = np.searchsorted(limits, np.array(numbers, dtype=float), side="right")
        if empty := [label for place, label in enumerate(labels) if place not in ranges]:
            raise ValueError(f"No row of groups is {listing(empty)}. Choose other cuts.")
        return replace(self, places=np.append(ranges, -1)[self.places], labels=labels)

    def title(self, label: Any) -> str:
        """Return a group's name for a sentence, with its column's name if that is known."""
        if self.name is not None:
            return name_of(self.name) + " = " + level_of(self.name, label, quoted=True)
        return ("" if isinstance(label, str) else "group ") + level_of(None, label, quoted=True)


@dataclass(frozen=True)
class RowArguments:
    """A reader of the arguments that have a value for each row, which collects their warnings.

    Each may be a column's name, or one value for each row, which is matched by position.
    """

    table: Table
    missing_values: Any = None
    warnings: list[str] = field(default_factory=list)

    def series(self, given: Any, argument: str) -> pd.Series:
        """Return an argument's values as a Series, from the column that it names or as given.

        ``argument`` is the parameter's name, for messages. Raise ValueError for an unknown column
        or a wrong length, and record a warning if a Series has the rows in another order.
        """
        table = self.table
        if isinstance(given, str | Integral):
            (position,) = table.locate([given], argument)
            return table.as_given(position).rename(table.names[position])
        if np.shape(given) != (table.n_rows,):
            raise ValueError(
                f"{argument} must be a column's name, or one value for each of the {table.n_rows} "
                f"rows; got shape {np.shape(given)}."
            )
        self.check_order(given, argument)
        return as_series(given if hasattr(given, "__iter__") else np.asarray(given))

    def check_order(self, given: Any, argument: str) -> None:
        """Record a warning if a Series has the table's row labels in another order."""
        if not (isinstance(given, pd.Series) and isinstance(self.table.data, pd.DataFrame)):
            return
        index = self.table.index
        if given.index.equals(index) or len(given) != len(index):
            return
        if given.index.nlevels == index.nlevels and given.index.isin(index).all():
            self.warnings.append(
                f"The index of {argument} holds the rows of X in another order, and values are "
                "matched by position, so they go to the wrong respondents. Pass "
                f"{argument}={argument}.loc[X.index], or .to_numpy() if the positions are right."
            )

    def weights(self, sample_weight: Any) -> Floats | None:
        """Return the rows' weights (n,) from a column's name, one number or an array; None if None.

        Raise ValueError if a weight is text, negative or not finite, or if all are 0.
        """
        if sample_weight is None:
            return None
        if isinstance(sample_weight, Real):  # One weight for all, and no column's position.
            sample_weight = np.full(self.table.n_rows, sample_weight)
        elif not isinstance(sample_weight, str) and not hasattr(sample_weight, "__len__"):
            sample_weight = np.asarray(sample_weight)
        series = self.series(sample_weight, "sample_weight")
        try:
            weights = series.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise ValueError("sample_weight must hold numbers, and no text.") from None
        bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
        if len(bad):
            first = bad[0]
            raise ValueError(
                say(
                    "sample_weight must be finite and not negative, but is {} {}. Give a row the "
                    "weight 0 to leave it out.",
                    either("nan", "empty") if np.isnan(weights[first]) else weights[first],
                    either(f"at position {first}", f"in row {self.table.index[first]}"),
                )
            )
        if not weights.any():
            raise ValueError(
                "sample_weight is zero in every row. Give some rows a positive weight."
            )
        return weights

    def groups(self, given: Any) -> Grouping:
        """Return the `Grouping` of the rows by ``given``, a column's name or a value for each row.

        In a named column, missing-value codes form no group. If codes that were declared for all
        columns remove rows, the result has a note that says so.
        """
        of_column, of_all_columns = self._missing_keys(given, "groups")
        grouping = self._grouping(given, "groups", of_column)
        taken = [label for label in grouping.labels if _is_code(label, of_all_columns)]
        if not taken:
            return grouping
        without = self._grouping(given, "groups", of_all_columns)
        n_taken = (without.places < 0).sum() - (grouping.places < 0).sum()
        return replace(without, notes=[describe_taken(grouping.name, taken, n_taken)])

    def clusters(self, given: Any, rows: Ints | slice) -> Ints | None:
        """Return the cluster number of each of these ``rows``, from 0; None without clusters.

        Missing-value codes that are declared for all columns do not apply, as 99 may be an ID.

        Raise ValueError if a row has no cluster or there is only one, and record a warning if there
        are few.
        """
        if given is None:
            return None
        of_column, _ = self._missing_keys(given, "clusters")
        places = self._grouping(given, "clusters", of_column).places[rows]
        if len(unlabelled := np.arange(self.table.n_rows)[rows][places < 0]):
            first = unlabelled[0]
            raise ValueError(
                say(
                    "clusters has no label for {} {}. Give such a row a cluster of its own, or "
                    "drop it.",
                    f"{len(unlabelled)} rows, the first" if len(unlabelled) > 1 else "1 row,",
                    either(f"at position {first}", f"in row {self.table.index[first]}"),
                )
            )
        used, numbers = np.unique(places, return_inverse=True)
        if len(used) < 2:
            raise ValueError("clusters holds one cluster, which cannot be resampled. Leave it out.")
        if len(used) < _FEW_CLUSTERS:
            self.warnings.append(
                f"There are only {len(used)} clusters. Under {_FEW_CLUSTERS} give too narrow "
                "intervals, so do not rely on a result near the limit of significance."
            )
        return numbers

    def _missing_keys(self, given: Any, argument: str) -> tuple[list[Hashable], list[Hashable]]:
        """Return the missing-value codes declared for the column ``given``, and those for all.

        Both lists are empty if ``given`` holds values in place of a column's name or position.
        """
        if not isinstance(given, str | Integral):
            return [], []
        declared = by_column(self.missing_values, self.table)
        (position,) = self.table.locate([given], argument)
        name = self.table.names[position]
        labels = self.table.labels_of(name)
        if not isinstance(declared, Mapping):
            return [], with_aliases(as_codes(declared), labels)
        return with_aliases(as_codes(declared.get(name, declared.get(position))), labels), []

    def _grouping(self, given: Any, argument: str, missing_keys: list[Hashable]) -> Grouping:
        """Factorize an argument's values into sorted groups, leaving out missing values."""
        series = self.series(given, argument)
        index, distinct = pd.factorize(series)
        values = distinct.tolist()
        labels = [
            label
            for label in values
            if level_key(label) is not None and not _is_code(label, missing_keys)
        ]
        if isinstance(series.dtype, pd.CategoricalDtype):
            labels.sort(key=series.dtype.categories.get_loc)
        else:
            labels.sort(key=_numbers_then_text)
        if any(isinstance(label, float) and abs(label) > EXACT_INTEGERS for label in labels):
            self.warnings.append(
                f"{argument} holds floats with more digits than a float keeps, so different IDs "
                "may have merged into one. "
                + either("Read that column with dtype=str.", "Save that column as text.")
            )
        place_of = {label: place for place, label in enumerate(labels)}
        places = np.array([place_of.get(label, -1) for label in values] + [-1])
        return Grouping(places[index], list(map(_without_decimals, labels)), series.name, [])


def _is_code(label: Any, missing_keys: list[Hashable]) -> bool:
    """Return True if a label is one of the declared missing-value codes."""
    return key(label) is not None and is_missing(key(label), missing_keys)
