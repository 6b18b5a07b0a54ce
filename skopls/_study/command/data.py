"""A study's answers: read from the file, under their short names, and in the rows that it keeps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._input.coding.answer_keys import code, is_number, key, with_aliases
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import QUESTIONS, VALUE_LABELS, as_table
from ..._input.model.paths import as_list
from ..._messages.lists import listing, with_match
from ..._messages.message import joined, level_of, name_of, say
from ..files.reading import read_answers
from ..report.sample import describe_exclusions
from .study import Study

_LIMITS = {"min": "≥", "max": "≤"}


@dataclass(frozen=True)
class StudyData:
    """What the analyses are given, and what the report says of it."""

    answers: pd.DataFrame  # Its index counts the file's respondents from 0.
    questions: dict[str, str]
    excluded: dict[str, int]  # The rows that each condition left out.


def read_data(study: Study) -> StudyData:
    """Read the file, and say how many rows are used."""
    headers = [study.short_names.get(name, name) for name in study.columns()]
    answers = read_answers(study.data, columns=headers, sheet=study.sheet, encoding=study.encoding)
    print(f"Read {len(answers):,} rows from {study.data}", flush=True)
    answers = with_short_names(answers, study.short_names)
    questions = answers.attrs.get(QUESTIONS, {})

    excluded = {}
    kept = np.ones(len(answers), dtype=bool)
    arguments = RowArguments(as_table(answers), study.model.missing_values)
    for column, wanted in study.rows.items():
        condition = _within if isinstance(wanted, dict) else _among
        meets, words = condition(arguments, column, wanted)
        excluded[words] = int((kept & ~meets).sum())
        kept &= meets
        if not kept.any():
            raise ValueError(say("In [rows], no row is left after the condition {}.", words))
    for sentence in describe_exclusions(excluded):
        print(sentence, flush=True)
    return StudyData(answers[kept], questions, excluded)


def with_short_names(answers: pd.DataFrame, short_names: Mapping[str, str]) -> pd.DataFrame:
    """Rename columns. A header becomes its column's question, unless the file gave one."""
    new_names = {header: name for name, header in short_names.items()}
    if taken := [name for name in short_names if name in answers and name not in new_names]:
        raise ValueError(
            f"In [columns], {listing(taken)} is the name of another column. Choose a new one."
        )
    renamed = answers.rename(columns=new_names)
    for kind, defaults in ((QUESTIONS, short_names), (VALUE_LABELS, {})):
        given = answers.attrs.get(kind, {})
        renamed.attrs[kind] = {**defaults, **{new_names.get(k, k): v for k, v in given.items()}}
    return renamed


def _among(arguments: RowArguments, column: str, wanted: Any) -> tuple[Bools, str]:
    """Mark the rows with one of these answers, by its label or its code, and word that."""
    table = arguments.table
    places, found = pd.factorize(arguments.series(column, "[rows]"))
    answers = found.tolist()
    meets = np.zeros(len(answers) + 1, dtype=bool)  # The last is for an empty cell.
    for value in as_list(wanted):
        aliases = with_aliases([value], table.labels_of(column))
        matches = [key(k) in aliases or code(key(k)) in aliases for k in answers]
        if not any(matches):
            raise ValueError(
                f"In [rows], no row of {column!r} has {with_match(value, answers)}. It holds "
                f"{listing(answers)}."
            )
        meets[:-1] |= matches
    levels = joined((level_of(column, value) for value in as_list(wanted)), " or ")
    return meets[places], say("{} = {}", name_of(column), levels)


def _within(arguments: RowArguments, column: str, limits: dict[str, Any]) -> tuple[Bools, str]:
    """Mark the rows with a number within the limits, which no code for no answer is."""
    if not limits or not all(k in _LIMITS and is_number(v) for k, v in limits.items()):
        raise ValueError(f"In [rows], give {column} a range such as {{min = 18, max = 65}}.")
    grouping = arguments.groups(column)
    numbers = [code(key(label)) for label in grouping.labels]
    if texts := [text for text, k in zip(grouping.labels, numbers, strict=True) if k is None]:
        raise ValueError(
            f"In [rows], a range needs numbers, and {column!r} holds {listing(texts, 4)}. Correct "
            "those, add them to missing_values, or list the answers to keep."
        )
    values = np.array([*numbers, np.nan])[grouping.places]
    meets = (values >= limits.get("min", -np.inf)) & (values <= limits.get("max", np.inf))
    words = (say("{} {} {}", name_of(column), _LIMITS[k], limit) for k, limit in limits.items())
    return meets, joined(words, " and ")
