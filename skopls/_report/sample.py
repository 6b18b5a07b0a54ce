"""The description of the respondents."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._fit.fit import Fit
from .._fit.indexes import label_pairs
from .._input.codebook import Codebook
from .._input.coding.categories import MAX_AUTO
from .._input.coding.labels import is_missing, is_number, key, level_key, with_aliases
from .._input.frames.table import as_series, as_table, is_frame
from .._input.missing.counts import Counts
from .._input.missing.detection import find_codes
from .._input.missing.warnings import describe_codes
from .._messages.lists import join, listing
from .._messages.message import name_of, say
from .._summary.notes import rows_left_out

_COLUMNS = ["count", "percent", "mean", "std"]
_MOST_LEVELS = 60  # A page of them.
_MISSING = "(missing)"


def describe_respondents(sample: Any, fit: Fit) -> tuple[pd.DataFrame, str]:
    """Return the table, by column and level, and its footnote."""
    if sample is None:
        return pd.DataFrame([], label_pairs([], "column", "level"), _COLUMNS, float), ""
    if not is_frame(sample):
        raise TypeError(
            'sample must be a DataFrame of the columns to describe, such as X[["age", "gender"]].'
        )
    table = as_table(sample)
    rows: dict[tuple[Hashable, Any], dict[str, float]] = {}
    removed = []
    for position, name in enumerate(table.names):
        column = as_series(table.as_given(position))
        codes = with_aliases(_missing_codes(fit, name), table.labels_of(name))
        given = column.dropna().unique().tolist()
        no_answers = [value for value in given if _is_no_answer(value, codes)]
        if as_codes := [key(value) for value in no_answers if key(value) is not None]:
            removed.append(say("{} in {}", listing(as_codes), name_of(name)))
        answers = column[column.notna() & ~column.isin(no_answers)]
        rows |= {
            (name, level): dict(zip(_COLUMNS, row, strict=False))
            for level, row in _describe(name, answers, len(column))
        }

    footnote = f"The table counts all {table.n_rows:,} rows, unweighted."
    for count, why in rows_left_out(fit):
        footnote += f" The model left out {count:,} that {why}."
    if removed:
        footnote += say(" The model's codes for no answer count as missing: {}.", join(removed))
    index = label_pairs(rows, "column", "level")
    return pd.DataFrame(list(rows.values()), index, _COLUMNS, float), footnote


def check_sample(sample: Any, fit: Fit) -> list[str]:
    """Warn of undeclared codes for no answer in the columns that the fit has not checked."""
    if sample is None:
        return []
    book = Codebook({}, {}) if fit.observed is None else fit.observed.codebook
    checked = {*map(book.column_of, book.categories), *book.stated}
    table = as_table(sample)
    columns = []
    for position, name in enumerate(table.names):
        counts = as_series(table.as_given(position)).value_counts()
        codes = with_aliases(_missing_codes(fit, name), table.labels_of(name))
        given: dict[Any, float] = {key(value): n for value, n in counts.items() if n}
        numbers = {k: n for k, n in given.items() if is_number(k) and not is_missing(k, codes)}
        if numbers and name not in checked:
            columns.append(Counts.of_table(name, numbers))
    found = {name: codes for column in columns for name, codes in find_codes([column], []).items()}
    # The remedy must keep the codes of the model's columns, and spare their answers.
    for item in book.categories:
        known = dict.fromkeys(book.known_numbers(item) or [0], 1.0)
        columns.append(Counts.of_table(book.column_of(item), known))
    return describe_codes(found, columns, book.declared_codes())


def _is_no_answer(value: Any, codes: list[Hashable]) -> bool:
    if key(value) is None:  # Among groups, "Nan" can be a name.
        return level_key(value) is None
    return is_missing(key(value), codes)


def _missing_codes(fit: Fit, name: Hashable) -> list[Hashable]:
    """Return a column's own codes, and for one that the model does not know those all share."""
    if fit.observed is None:
        return []
    book = fit.observed.codebook
    codes = {column: book.missing.get(column, []) for column in map(book.column_of, fit.items)}
    first, *others = codes.values()
    return (book.missing | codes).get(
        name, [code for code in first if all(code in other for other in others)]
    )


def _describe(name: Hashable, answers: pd.Series, n_rows: int) -> Iterator[tuple[Any, list[float]]]:
    """Yield a row for each level, or one with the mean, and one for the missing values."""
    spellings = answers.value_counts(sort=False)
    counts: dict[Hashable, int] = {}
    shown: dict[Hashable, Any] = {}
    for value, count in spellings[spellings > 0].items():
        identity = level_key(value)
        if isinstance(identity, bool):  # In an index it would be one with another column's 1.
            identity = value = str(identity)
        shown.setdefault(identity, identity if is_number(identity) else value)
        counts[identity] = counts.get(identity, 0) + count

    numbers = [key(value) for value in shown.values()]
    if len(counts) > MAX_AUTO and all(map(is_number, numbers)):
        values = pd.Series(np.repeat(np.array(numbers, float), list(counts.values())))
        yield "", [len(values), np.nan, values.mean(), values.std()]
    elif len(counts) > _MOST_LEVELS:
        texts = [value for value in shown.values() if not is_number(key(value))]
        raise ValueError(
            f"In sample, {name!r} has {len(counts)} different values, and not all are numbers: "
            f"{listing(texts, 4)}. Correct those, merge them into groups, or leave the column out."
        )
    else:
        order: list[Any] = list(counts)
        if not isinstance(answers.dtype, pd.CategoricalDtype):
            order.sort(key=lambda one: (0, one) if is_number(one) else (1, str(one)))
        for identity in order:
            yield shown[identity], [counts[identity], 100 * counts[identity] / n_rows]
    if n_missing := n_rows - len(answers):
        yield _MISSING, [n_missing, 100 * n_missing / n_rows]
