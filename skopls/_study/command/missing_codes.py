"""Apply a study's ``missing_values`` to the columns that ``[compute]`` and ``[rows]`` read.

A fit checks only its own items for codes that are undeclared, or declared wrongly. A mean or a
range would hide those of other columns, so they get the same checks here.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..._input.coding.answer_keys import code, key, with_aliases
from ..._input.coding.categories import Scale, find_categories
from ..._input.coding.columns import Coded, Column, ColumnSettings, read_columns
from ..._input.frames.table import Table
from ..._input.missing.counts import Counts
from ..._input.missing.declared import MissingCodes, as_codes
from ..._input.missing.detection import find_codes
from ..._input.missing.warnings import describe_codes, no_answers_in
from .columns import by_item
from .study import Study


class ReadColumn(NamedTuple):
    """A column without its codes for no answer, and what the study declares about it."""

    column: Column
    settings: ColumnSettings


def read_without_codes(study: Study, table: Table, names: Sequence[str]) -> list[ReadColumn]:
    """Read columns as a fit of the study's model would. A computed one has no codes."""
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
    return MissingCodes.read(by_item(study.model.missing_values, study.model), table)


def check_codes(
    study: Study,
    table: Table,
    read: Sequence[ReadColumn],
    matters: Callable[[float], bool] = lambda _: True,
) -> list[str]:
    """Return warnings on undeclared codes that count as answers, and on answers taken for codes.

    A number is passed over unless it ``matters`` for the step that reads the columns.
    """
    missing = _declared(study, table)
    of_file = [entry for entry in read if entry.column.name not in study.computations]
    counted = [counts for entry in of_file if (counts := Counts.of(entry.column, None))]
    numbers = find_codes(counted, [])
    suspects = {}
    for column, settings in of_file:
        if not _has_declared_scale(study, column, settings) and (scale := find_categories(column)):
            answers = no_answers_in(column, scale, numbers.get(column.name, []), table)
            if answers := [a for a in answers if (k := code(key(a))) is None or matters(k)]:
                suspects[column.name] = answers

    # All the study's columns are listed, so that a remedy by column keeps their codes.
    removed: dict[Any, list[float]] = {name: [] for name in _with_shared_codes(study)}
    removed |= {column.name: list(filter(matters, column.removed)) for column, _ in of_file}
    spans = {counts.name: (counts.values[0], counts.values[-1]) for counts in counted}
    return describe_codes(suspects, counted, missing, table) + missing.check_reach(removed, spans)


def _has_declared_scale(study: Study, column: Column, settings: ColumnSettings) -> bool:
    """Return True if ``categories`` names a column, or its list for all holds all the answers."""
    if isinstance(categories := by_item(study.model.categories, study.model), Mapping):
        return column.name in categories
    if not (settings.stated and isinstance(column, Coded)):
        return False
    return None not in map(Scale(settings.stated).place, column.answered())


def _with_shared_codes(study: Study) -> list[str]:
    """List the columns to which one list of codes applies: not computed ones, nor clusters' IDs."""
    return [name for name in study.columns() if name not in (*study.computations, study.clusters)]


def spare_computed_values(study: Study, answers: pd.DataFrame) -> None:
    """Restrict ``missing_values`` to the file's columns if a computed value equals one of them.

    A sum of 9 is a number, even where 9 is the questionnaire's code for no answer.
    """
    values = set(answers[list(study.computations)].to_numpy().ravel().tolist())
    for _, model in study.models():
        codes = model.missing_values
        if not isinstance(codes, Mapping) and values.intersection(map(key, as_codes(codes))):
            model.set_params(missing_values=dict.fromkeys(_with_shared_codes(study), codes))
