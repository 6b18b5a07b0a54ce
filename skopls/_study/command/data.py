"""A study's answers: read from the file, renamed, recoded, extended, and reduced to its rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Ints
from ..._estimators.base import warn
from ..._input.coding.answer_keys import is_number, key
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import QUESTIONS, VALUE_LABELS, as_table
from ..._input.model.paths import as_list
from ..._messages.lists import in_words, listing, with_match
from ..._messages.message import joined, level_of, name_of, say, text_of, within
from ..files.names import ColumnDict, MissingColumnsError, count_wanted
from ..files.reading import SurveyFile, read_file
from ..report.sample import describe_exclusions
from .columns import (
    as_file_codes,
    as_shown,
    by_item,
    check_partly_labelled,
    describe_mismatch,
    find_answer,
)
from .computation import compute
from .level_labels import LevelLabels, match_labels
from .missing_codes import (
    check_codes,
    check_double_meanings,
    check_recoded_values,
    read_without_codes,
    spare_computed_values,
)
from .recoding import check_new_texts, items_on_shared_scales, recode
from .shared_categories import spare_computed_columns
from .study import Study, blocks_of
from .study_text import as_key, as_toml
from .value_types import advise_quoting

_LIMITS = {"min": "≥", "max": "≤"}
_COMPARISON = re.compile(r"\s*([<>≤≥]|\d+\s*(\+|-|to)[\s\d]*$)")  # As ">18", "18+" or "18-65".


@dataclass(frozen=True)
class StudyData:
    """The answers that the analyses receive, and what the report says about their preparation."""

    answers: pd.DataFrame  # Its index holds the row numbers that a spreadsheet shows.
    positions: Ints  # Each row's position among the file's respondents, from 0.
    questions: dict[str, str]  # The wording of each column's question.
    preparation: list[str]  # A sentence for each recoded or computed column.
    excluded: dict[str, int]  # The number of rows that each condition left out.
    labels: LevelLabels


def read_data(study: Study) -> StudyData:
    """Return a study's answers after ``[columns]``, ``[recode]``, ``[compute]`` and ``[rows]``.

    It reads the data file, prints the numbers of rows read and excluded, and issues the warnings of
    each step. It may change the ``missing_values`` and ``categories`` of the study's models: see
    `spare_computed_values` and `spare_computed_columns`. A mistake in the study or its data file
    raises a ValueError.
    """
    _check_order_of_steps(study)
    file = _read_file(study)
    warn(file.warnings)
    print(f"Read {len(file.answers):,} rows from {study.data}", flush=True)
    answers = with_short_names(file.answers, study.short_names).set_axis(file.row_numbers)
    _check_names(study, [*file.answers, *study.short_names], list(answers))

    unchanged = answers.reindex(columns=[*answers, *study.computations])
    warn(check_partly_labelled(study, as_table(unchanged)))
    answers = unchanged.copy()
    items = items_on_shared_scales(study, as_table(unchanged))
    preparation = [
        recode(answers, name, changes, shares_scale=name in items)
        for name, changes in study.recodings.items()
    ]
    check_recoded_values(study, as_table(unchanged), as_table(answers))
    warn(check_double_meanings(study, as_table(answers)))
    check_new_texts(answers, study)
    preparation += [compute(answers, name, study) for name in study.computations]
    spare_computed_values(study, answers)

    kept, excluded = _apply_conditions(study, answers)
    spare_computed_columns(study, as_table(answers[kept]))
    for sentence in describe_exclusions(excluded):
        print(sentence, flush=True)
    warn(file.check_rows(kept, clustered=study.clusters is not None))
    questions = dict(answers.attrs.get(QUESTIONS, {}))
    labels = match_labels(study, as_table(unchanged), as_table(answers))
    return StudyData(answers[kept], np.flatnonzero(kept), questions, preparation, excluded, labels)


def _check_order_of_steps(study: Study) -> None:
    """Raise a ValueError if a renamed column's header is used, or a column not yet computed."""
    used = study.columns()
    for name, header in study.short_names.items():
        if header in used and header not in (*study.short_names, *study.computations):
            raise ValueError(
                f"In [columns], {header!r} gets the short name {name!r}, but {used[header]} still "
                "has its header. Write the short name there, or correct that line."
            )
    pending = list(study.computations)
    if early := [name for name in study.recodings if name in pending]:
        raise ValueError(
            f"In [recode], {listing(early)} is a column of [compute], which is applied later. "
            "Recode the columns that it is computed from, or give the computed one a new name."
        )
    for name, computation in study.computations.items():
        if early := [source for source in computation.sources if source in pending]:
            raise ValueError(
                f"In [compute], {as_key(name)} needs {listing(early)}, which is not computed "
                "before it. Put the lines in order, and give each computed column a new name."
            )
        pending.remove(name)


def _read_file(study: Study) -> SurveyFile:
    """Return the content of the study's data file.

    If the file cannot be opened or lacks a column, a ValueError names the study's keys to check.
    """
    keys = {
        study.short_names.get(name, name): key
        for name, key in study.columns().items()
        if name not in study.computations
    }
    try:
        return read_file(study.data, columns=list(keys), **study.file_options)
    except MissingColumnsError as error:
        suspects = list(dict.fromkeys(keys[name] for name in error.names))
        if len(error.names) == len(keys):  # It is the wrong file, or it was read in the wrong way.
            suspects = ["data", *study.file_options, *suspects]
        raise ValueError(within(f"Check {in_words(suspects, 12)}. ", text_of(error))) from None
    except OSError as error:
        raise ValueError(f"Check data. Cannot read {study.data} ({error.strerror}).") from None


def with_short_names(answers: pd.DataFrame, short_names: Mapping[str, str]) -> pd.DataFrame:
    """Return a copy of the answers with columns renamed. ``short_names`` maps new names to headers.

    Questions and value labels in ``attrs`` follow their columns, and an old header becomes its
    column's question unless the file gave one. A new name that another column keeps raises a
    ValueError.
    """
    new_names = {header: name for name, header in short_names.items()}
    if taken := [name for name in short_names if name in answers and name not in new_names]:
        raise ValueError(
            f"In [columns], {listing(taken)} is the name of another column. Choose a new one."
        )
    renamed = answers.rename(columns=new_names)
    for kind, defaults in ((QUESTIONS, short_names), (VALUE_LABELS, {})):
        of_file = {new_names.get(k, k): value for k, value in answers.attrs.get(kind, {}).items()}
        renamed.attrs[kind] = ColumnDict({**defaults, **of_file})
    return renamed


def _check_names(study: Study, taken: list[str], columns: list[str]) -> None:
    """Raise a ValueError for a name under ``[compute]``, a model or ``[labels]`` that cannot work.

    That is a computed column whose name is ``taken``, a key of ``categories`` or ``missing_values``
    that is neither in ``columns`` nor computed nor a latent variable, or a label's key that has a
    dot and lacks quotes.
    """
    if replacing := [name for name in study.computations if count_wanted(taken, [name])]:
        raise ValueError(
            f"In [compute], {listing(replacing)} is the name of one of the file's columns, which "
            "it may not replace. Choose a new name."
        )
    columns = [*columns, *study.computations]
    for where, model in study.models():
        known = [*blocks_of(model), *columns]
        for parameter in ("categories", "missing_values"):
            setting = model.get_params()[parameter]
            for name in setting if isinstance(setting, Mapping) else ():
                if name in known:
                    continue
                problem = (
                    f"{with_match(name, known)}, which is neither a column nor a latent variable "
                    "of syntax"
                )
                if spellings := [column for column in columns if count_wanted([column], [name])]:
                    problem = f"{name!r}, but that column goes by {spellings[0]!r} in this study"
                raise ValueError(
                    f"In {where}, {parameter} has an entry for {problem}. Correct or delete "
                    f"{as_key(parameter, name)}."
                )
    # Under [labels], Q1.1 = "..." is valid: it labels the level 1 of a column Q1.
    known = [*blocks_of(study.model), *columns]
    for name, levels in study.report_options["labels"].items():
        for level in levels if isinstance(levels, Mapping) and name not in known else ():
            if any(f"{other}.".startswith(f"{name}.{level}.") for other in known):
                raise ValueError(
                    f"In [labels], {name!r} is no column. {advise_quoting(f'{name}.{level}')}"
                )


def _apply_conditions(study: Study, answers: pd.DataFrame) -> tuple[Bools, dict[str, int]]:
    """Return a mask of the rows that meet all of ``[rows]``, and the counts of excluded rows.

    The counts are keyed by each condition's wording, and a row counts under the first condition
    that it fails. A ValueError is raised if a condition leaves fewer than two rows.
    """
    excluded = {}
    kept = np.ones(len(answers), dtype=bool)
    arguments = RowArguments(as_table(answers), by_item(study.model.missing_values, study.model))
    for column, wanted in study.conditions.items():
        if isinstance(wanted, dict):
            meets, wording = _within(study, arguments, column, wanted)
        else:
            meets, wording = _among(arguments, column, wanted)
        excluded[wording] = int((kept & ~meets).sum())
        kept &= meets
        if kept.sum() < 2:
            n_left = "only one row is" if kept.any() else "no row is"
            raise ValueError(say("In [rows], {} left after the condition {}.", n_left, wording))
    return kept, excluded


def _among(arguments: RowArguments, column: str, wanted: Any) -> tuple[Bools, str]:
    """Return a mask of the rows whose answer in ``column`` is wanted, and the condition in words.

    ``wanted`` is one answer or a list. One that no row has raises a ValueError.
    """
    places, distinct = pd.factorize(arguments.series(column, "[rows]"))
    answers, value_labels = distinct.tolist(), arguments.table.labels_of(column)
    holds_labels = not all(map(is_number, answers))
    if holds_labels and (labels := as_file_codes(as_list(wanted), value_labels)):
        warn(
            [
                f"In [rows], the labels of {column!r} show other numbers than the file's codes, "
                f"and {listing(as_list(wanted))} was read as the code of {listing(labels)}. If "
                f"that is meant, write: {as_key(column)} = {as_toml(labels)}"
            ]
        )
        wanted = labels
    meets = np.zeros(len(answers) + 1, dtype=bool)  # The last is for an empty cell.
    for value in as_list(wanted):
        matches = find_answer(value, answers, value_labels)
        if not matches and isinstance(value, str) and _COMPARISON.match(value):
            raise ValueError(
                f"In [rows], no row of {column!r} has {value!r}. For a range, which includes its "
                f"limits, write for example: {as_key(column)} = {{min = 18, max = 65}}"
            )
        if not matches:
            mismatch = describe_mismatch(value, answers, value_labels)
            raise ValueError(f"In [rows], no row of {column!r} has {mismatch}.")
        warn(_check_truth_value(column, value, answers[matches[0]], answers, value_labels))
        meets[matches] = True
    levels = joined((level_of(column, value) for value in as_list(wanted)), " or ")
    return meets[places], say("{} = {}", name_of(column), levels)


def _check_truth_value(
    column: str, value: Any, match: Any, answers: list[Any], value_labels: Mapping[Any, str]
) -> list[str]:
    """Return a warning if true or false was read as the code 1 or 0, which may mean the opposite.

    That is so if the code has a label, unless that says the same in a word, or if the column has a
    2, as in 1 for no and 2 for yes.
    """
    label = value_labels.get(key(match), match)
    if not isinstance(key(value), bool) or isinstance(key(label), bool):
        return []
    is_plain = is_number(key(label)) and 2 not in map(key, answers)
    if is_plain or key(label) == ("yes" if key(value) else "no"):
        return []
    return [
        f"In [rows], {as_shown(value)} was read as the code {key(value):d} of {column!r}, and so "
        f"keeps the answer {listing([as_shown(label)])}. If that is meant, write: "
        f"{as_key(column)} = {as_toml(as_shown(label))}"
    ]


def _within(
    study: Study, arguments: RowArguments, column: str, limits: dict[str, Any]
) -> tuple[Bools, str]:
    """Return a mask of the rows whose ``column`` is within ``limits``, and the condition in words.

    The limits "min" and "max" are inclusive, and a declared missing-value code is never within
    them. It warns of suspected codes within them, and raises a ValueError if the answers are not
    numbers.
    """
    grouping = arguments.groups(column)
    if (numbers := grouping.numbers()) is None:
        texts = [str(label) for label in grouping.labels if not is_number(key(label))]
        raise ValueError(
            f"In [rows], a range needs numbers, and {column!r} holds {listing(texts, 4)}. List the "
            "answers to keep, give them numbers under [recode], or add them to missing_values."
        )
    low, high = limits.get("min", -np.inf), limits.get("max", np.inf)
    read = read_without_codes(study, arguments.table, [column])
    warnings = check_codes(study, arguments.table, read, lambda number: low <= number <= high)
    warn(within("In [rows]: ", warning) for warning in warnings)
    values = np.array([*numbers, np.nan])[grouping.places]
    meets = (values >= low) & (values <= high)
    clauses = (say("{} {} {}", name_of(column), _LIMITS[k], limit) for k, limit in limits.items())
    return meets, joined(clauses, " and ")
