"""The tables that describe the data: the respondents, the constructs and the questions."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._fit.levels import Levels
from ..._input.codebook import Codebook
from ..._input.coding.answer_keys import is_missing, is_number, key, level_key, with_aliases
from ..._input.coding.categories import MAX_AUTO
from ..._input.frames.table import as_series, as_table, is_frame
from ..._input.missing.counts import Counts
from ..._input.missing.detection import find_codes
from ..._input.missing.warnings import describe_codes
from ..._input.parameters import check_number
from ..._messages.effects import Contrast
from ..._messages.findings import Chapter
from ..._messages.lists import join, listing
from ..._messages.message import name_of, say
from ..._summary.notes import rows_left_out
from ..._writers.document import Section
from .display_labels import Labels

_COLUMNS = ["count", "percent", "mean", "std"]
_MOST_LEVELS = 60  # As many levels of one column as fill a page.
MISSING_LEVEL = "(missing)"


def describe_respondents(sample: Any, fit: Fit) -> tuple[pd.DataFrame, str]:
    """Return the table of counts or means of the ``sample`` columns, and its footnote.

    Both are empty if ``sample`` is None. Raises TypeError if it is no DataFrame.
    """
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
    """Return a warning if ``sample`` seems to hold undeclared missing-value codes, or else [].

    The columns that the fit has already checked are skipped.
    """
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
    suspects = {k: codes for column in columns for k, codes in find_codes([column], []).items()}
    # The remedy must keep the codes of the model's columns, and spare their answers.
    for item in book.categories:
        known = dict.fromkeys(book.known_numbers(item) or [0], 1.0)
        columns.append(Counts.of_table(book.column_of(item), known))
    return describe_codes(suspects, columns, book.declared_codes())


def _is_no_answer(value: Any, codes: list[Hashable]) -> bool:
    if key(value) is None:  # Among groups, "Nan" can be a name.
        return level_key(value) is None
    return is_missing(key(value), codes)


def _missing_codes(fit: Fit, name: Hashable) -> list[Hashable]:
    """Return a column's missing-value codes, or else those that all the model's columns share."""
    if fit.observed is None:
        return []
    book = fit.observed.codebook
    codes = {column: book.missing.get(column, []) for column in map(book.column_of, fit.items)}
    first, *others = codes.values()
    return (book.missing | codes).get(
        name, [code for code in first if all(code in other for other in others)]
    )


def _describe(name: Hashable, answers: pd.Series, n_rows: int) -> Iterator[tuple[Any, list[float]]]:
    """Yield (level, [count, percent]) for each level of a column, and for its missing values.

    A column of many different numbers has ("", [count, NaN, mean, SD]) in place of its levels.
    Raises ValueError for over `_MOST_LEVELS` values that are not all numbers.
    """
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
        yield MISSING_LEVEL, [n_missing, 100 * n_missing / n_rows]


def describe_constructs(fit: Fit, labels: Labels) -> Section:
    """Return the table of the means, SDs and correlations of latent variables and controls."""
    structure = fit.estimated.structure
    figures = np.full((len(structure.sizes), 2), np.nan)
    observed = fit.observed
    if observed is not None and observed.mean_answers is not None:
        figures = observed.mean_answers[structure.column]
    names = list(fit.estimated_names)
    for block, items in enumerate(structure.item_blocks):
        if observed is None or len(items) > 1:
            continue
        figures[block] = observed.margins.mean[items[0]], observed.margins.std[items[0]]
        if structure.nominal[block]:
            levels = Levels(fit).names(structure.column[block])
            *_, place = observed.codebook.dummies[fit.items[items[0]]]
            names[block] = Contrast(levels[place], levels[0], names[block])
    numbers = [str(number) for number in range(1, len(names) + 1)]
    # Without a mean, the first variable needs its diagonal, or its row would be empty.
    is_shown = np.tri(len(names), k=0 if np.isnan(figures[0]).all() else -1, dtype=bool)
    below = np.where(is_shown, fit.estimated.latent_correlation, np.nan)
    rows = [f"{k}. {labels.name(name)}" for k, name in zip(numbers, names, strict=True)]
    table = pd.DataFrame(
        np.hstack([figures, below]), pd.Index(rows, name="variable"), ["mean", "std", *numbers]
    )
    footnote = "The correlations are the model's estimates"
    footnote += ", corrected for attenuation." if fit.is_corrected else "."
    if not np.isnan(figures).all():
        footnote += " Mean and SD are of each respondent's mean answer"
        footnote += ", with reversed items mirrored." if (fit.by_column.signs < 0).any() else "."
        if np.isnan(figures).any():
            footnote += " They are empty where a block's items share no ordinal scale."
    if structure.nominal.any():
        footnote += " The mean of a group is its share."
    title = "Means, standard deviations and correlations"
    if np.isnan(figures).all():
        title = "Correlations"
    return Section(title, table, Chapter.DATA, footnote, key="constructs")


def list_questions(questions: Mapping[Any, Any], names: Collection[Hashable]) -> Section:
    """Return the appendix's table of the questions of the columns in ``names``."""
    asked = {name: str(text) for name, text in questions.items() if name in names}
    index = label_pairs(asked.items(), "indicator", "question")
    return Section(
        "Questions",
        pd.DataFrame({" ": ""}, index),
        Chapter.DATA,
        key="questions",
        placement="appendix",
    )


def describe_exclusions(excluded: Any) -> list[str]:
    """Return a sentence for each condition, on how many rows it left out before the analysis.

    ``excluded`` is ``{condition: count}``. Anything else raises an error.
    """
    if not isinstance(excluded, Mapping):
        raise TypeError('excluded must be a dict of counts, such as {"consent = Yes": 12}.')
    sentences: list[str] = []
    for condition, count in excluded.items():
        check_number(f"excluded[{str(condition)!r}]", count, 0, whole=True)
        number = f"{count:,}" if count else "no"
        rows = f"{number}{' further' * bool(sentences)} row{'s' * (count > 1)}"
        sentences.append(say("The condition {} left out {}.", condition, rows))
    return sentences
