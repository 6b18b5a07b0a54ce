"""Apply a study's ``missing_values`` in ``[recode]``, ``[compute]`` and ``[rows]``.

A fit checks only its own items for codes that are undeclared, or declared wrongly. A mean or a
range would hide those of other columns, so they get the same checks here.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._input.coding.answer_keys import code, is_missing, is_number, key, with_aliases
from ..._input.coding.categories import Scale, find_categories
from ..._input.coding.columns import Coded, Column, ColumnSettings, Measured, read_columns
from ..._input.frames.table import Table
from ..._input.missing.counts import Counts
from ..._input.missing.declared import MissingCodes, as_codes
from ..._input.missing.detection import find_codes
from ..._input.missing.warnings import describe_codes, no_answers_in
from ..._messages.lists import in_words, join, listing
from ..._messages.message import passing, say
from .columns import as_shown, by_item
from .study import Study, columns_of
from .study_text import as_key, as_toml


class ReadColumn(NamedTuple):
    """A column with its declared missing-value codes removed, and its declared codes and scale."""

    column: Column
    settings: ColumnSettings


def read_without_codes(study: Study, table: Table, names: Sequence[str]) -> list[ReadColumn]:
    """Return the named columns with the study's ``missing_values`` removed, as a fit reads them.

    Nothing is removed from a column of ``[compute]``.
    """
    missing = _declared(study, table)
    categories = by_item(study.model.categories, study.model)
    settings = []
    for name in names:
        stated = categories.get(name) if isinstance(categories, Mapping) else categories
        codes = [] if name in study.computations else missing.of(name)
        scale = stated if isinstance(stated, list) else None
        settings.append(ColumnSettings(name, with_aliases(codes, table.labels_of(name)), scale))
    columns = read_columns(table, table.locate(names, "columns"), settings)
    return list(map(ReadColumn, columns, settings))


def _declared(study: Study, table: Table) -> MissingCodes:
    """Return the ``missing_values`` of the study's main model, resolved for the table's columns."""
    codes = by_item(study.model.missing_values, study.model)
    return MissingCodes.read(codes, table, _with_shared_codes(study))


def check_codes(
    study: Study,
    table: Table,
    read: Sequence[ReadColumn],
    matters: Callable[[float], bool] = lambda _: True,
) -> list[str]:
    """Return warnings on undeclared missing-value codes, and on valid answers declared missing.

    The columns in ``read`` are checked, apart from computed ones. A numeric code is reported only
    if ``matters(code)`` is true, as for one within a range of ``[rows]``.
    """
    missing = _declared(study, table)
    of_file = [entry for entry in read if entry.column.name not in study.computations]
    counted = [counts for entry in of_file if (counts := Counts.of(entry.column, None))]
    numbers = find_codes(counted, [])
    undeclared = [entry.column for entry in of_file if not _has_declared_scale(study, *entry)]
    suspects = {}
    for column in undeclared:
        if scale := find_categories(column):
            answers = no_answers_in(column, scale, numbers.get(column.name, []), table)
            if isinstance(column, Coded) and column.order:  # An unused label moves no code.
                answers = [a for a in answers if key(a) in column.keys or a not in column.order]
            if answers := [a for a in answers if (k := code(key(a))) is None or matters(k)]:
                suspects[column.name] = answers
    suspects = _on_the_same_scale(suspects, undeclared)

    removed = {column.name: list(filter(matters, column.removed)) for column, _ in of_file}
    spans = {counts.name: (counts.values[0], counts.values[-1]) for counts in counted}
    missing, too_wide = missing.check_reach(removed, spans)
    return describe_codes(suspects, counted, missing, table) + too_wide


def _on_the_same_scale(
    suspects: Mapping[Hashable, list[Any]], columns: Sequence[Column]
) -> dict[Hashable, list[Any]]:
    """Return the suspected codes by column, with those of other columns on the same scale added.

    A column is on that scale if all its answers occur in the columns where the code is suspected.
    """
    given = {k.name: set(k.answered()) for k in columns if isinstance(k, Coded)}
    extended = {column.name: list(suspects.get(column.name, ())) for column in columns}
    for suspect in dict.fromkeys(chain.from_iterable(suspects.values())):
        scale = {k for name in given if suspect in suspects.get(name, ()) for k in given[name]}
        for name, answers in given.items():
            holds_it = any(is_missing(k, [key(suspect)]) for k in answers)
            if holds_it and answers <= scale and suspect not in extended[name]:
                extended[name].append(suspect)
    return {name: codes for name, codes in extended.items() if codes}


def _has_declared_scale(study: Study, column: Column, settings: ColumnSettings) -> bool:
    """Return True if the model's ``categories`` covers the column.

    A dict must have an entry for it, and a list for all columns must hold all of its answers.
    """
    if isinstance(categories := by_item(study.model.categories, study.model), Mapping):
        return column.name in categories
    if not (settings.stated and isinstance(column, Coded)):
        return False
    return None not in map(Scale(settings.stated).place, column.answered())


def shared_codes(study: Study) -> dict[str, list[Any]]:
    """Return a single list of ``missing_values`` as a dict by column; empty if there is no list."""
    given = study.model.missing_values
    codes = [] if isinstance(given, Mapping) else as_codes(given)
    return dict.fromkeys(_with_shared_codes(study) if codes else (), codes)


def _with_shared_codes(study: Study) -> list[str]:
    """Return the study's columns to which a single list of ``missing_values`` applies.

    Those are all that the study uses, except computed columns and the column of clusters.
    """
    return [name for name in study.columns() if name not in (*study.computations, study.clusters)]


def check_double_meanings(study: Study, table: Table) -> list[str]:
    """Return a warning for each missing-value code that is one answer's label and another's code.

    A fit removes both answers.
    """
    missing = _declared(study, table)
    warnings = []
    for name in filter(table.names.__contains__, _with_shared_codes(study)):
        labels = table.labels_of(name)
        for number in filter(is_number, map(key, missing.of(name))):
            both = [label for k, label in labels.items() if number in (k, key(label))]
            if len(both) > 1:
                warnings.append(
                    f"In {name!r}, missing_values removes {in_words(map(repr, both))}, since "
                    f"{number} is the label of one and the file's code of the other. Take it out "
                    "for this column, and empty the right answer under [recode], as in "
                    f"{as_key(name)} = {as_toml({both[0]: ''})}."
                )
    return warnings


def check_recoded_values(study: Study, before: Table, after: Table) -> None:
    """Raise a ValueError if ``[recode]`` has turned an answer into one of the ``missing_values``.

    The study does not say whether that is meant, so the message offers a remedy for either case.
    """
    missing = _declared(study, after)
    names = _with_shared_codes(study)
    recoded = [name for name in study.recodings if name in (*names, *missing.by_name)]
    if not recoded:
        return
    clashing = {}
    further_changes = []
    read = (read_without_codes(study, table, recoded) for table in (before, after))
    for name, old, new in zip(recoded, *read, strict=True):
        was_answered, values = _is_answered(old.column), after.data[name]
        lost = values[was_answered & ~_is_answered(new.column)].dropna().unique().tolist()
        if codes := _codes_of(lost, missing.of(name), after.labels_of(name)):
            clashing[name] = codes
            held = before.data[name][~was_answered & values.isin(lost)].unique().tolist()
            further_changes += [f'{as_key(as_shown(k))} = "" to {as_key(name)}' for k in held]
    if not clashing:
        return
    kept = {
        name: [k for k in missing.of(name) if k not in clashing.get(name, ())]
        for name in missing.by_name or names
    }
    by_column = say(
        ", or pass {}{}",
        passing(missing_values=kept),
        f" and, under [recode], add {join(further_changes, 50)}" * bool(further_changes),
    )
    # In the table of respondents, a column outside the model takes the codes that all items have.
    is_described = any(k in study.sample and k not in columns_of(study.model) for k in clashing)
    raise ValueError(
        say(
            "In [recode], answers in {} become {}, which missing_values takes for no answer. If "
            'that is meant, write "" in its place. If not, choose another value{}.',
            listing(clashing, 50),
            listing(dict.fromkeys(chain.from_iterable(clashing.values()))),
            "" if is_described else by_column,
        )
    )


def _is_answered(column: Column) -> Bools:
    """Return a mask of the rows that hold an answer."""
    if isinstance(column, Measured):
        return ~np.isnan(column.numbers)
    return np.array([*(k is not None for k in column.keys), False]).take(column.index)


def _codes_of(values: list[Any], codes: list[Any], value_labels: Mapping[Any, str]) -> list[Any]:
    """Return those of a column's missing-value ``codes`` that remove one of the ``values``."""
    return [
        one
        for one in codes
        if any(is_missing(key(value), with_aliases([one], value_labels)) for value in values)
    ]


def spare_computed_values(study: Study, answers: pd.DataFrame) -> None:
    """Keep a computed value from being taken for a missing-value code, by changing the models.

    A sum of 9 is a number, even where 9 is the questionnaire's code for no answer. If a computed
    value is in a model's single list of ``missing_values``, that list is replaced, in place, by a
    dict that gives it to the study's other columns, except that of clusters.
    """
    values = set(answers[list(study.computations)].to_numpy().ravel().tolist())
    for _, model in study.models():
        codes = model.missing_values
        if not isinstance(codes, Mapping) and values.intersection(map(key, as_codes(codes))):
            model.set_params(missing_values=dict.fromkeys(_with_shared_codes(study), codes))
