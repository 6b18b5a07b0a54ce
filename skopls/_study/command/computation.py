"""``[compute]``: means or sums of columns, and the sentences on them in the report's methods."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats
from ..._estimators.base import warn
from ..._input.coding.answer_keys import is_missing, is_number, key, keys
from ..._input.coding.columns import Column, ColumnSettings, Measured
from ..._input.frames.table import Table, as_table
from ..._messages.lists import in_words, listing, quoted
from ..._messages.message import joined, name_of, say, the_argument, within
from .advice import located
from .columns import (
    as_quoted,
    numbers_of,
    ranks_in,
)
from .missing_codes import check_codes, read_without_codes
from .recoding import MOST_LISTED
from .shared_categories import categories_for
from .study import Computation, Study, columns_of
from .study_text import as_key


@dataclass(frozen=True)
class _Source:
    """A column of a mean or a sum, with the numbers that its answers count as."""

    name: str
    values: Floats  # By row, with NaN for a missing answer.
    is_listed: bool = False  # Whether a list of ``categories`` holds its answers.
    order: Sequence[Any] = ()  # That list, if the answers count as their places in it.
    overruled: Collection[float] = ()  # The codes of its labels, if those places replace them.


def compute(answers: pd.DataFrame, name: str, study: Study) -> str:
    """Fill the column ``name`` in place with each respondent's mean or sum, as ``[compute]`` asks.

    It returns sentences on the column for the report's methods. A row with fewer than
    ``min_answers`` answers gets NaN. It warns of suspected missing-value codes, of sources that may
    run in opposite directions, and of sums over missing answers unless ``min_answers`` is stated.
    Answers without numbers raise a ValueError.
    """
    table = as_table(answers)
    statistic, sources, min_answers = computation = study.computations[name]
    where = f"[compute], {as_key(name)}"
    with located(where):
        read = read_without_codes(study, table, sources)
        remedy = categories_for(sources, study, table)
        counted = [_as_source(column, settings, table, remedy) for column, settings in read]
    items = columns_of(study.model)  # The fit checks its own items for codes.
    warnings = check_codes(study, table, [k for k in read if k.column.name not in items])
    warnings += _check_directions(counted)
    warn(within(f"In {where}: ", warning) for warning in warnings)

    values = pd.DataFrame(np.column_stack([source.values for source in counted]), answers.index)
    n_answers = values.count(axis="columns")
    n_partial = int(n_answers.between(1, len(sources) - 1).sum())
    if statistic == "sum" and min_answers is None and n_partial:
        warn(
            [
                f"In [compute], the sum {as_key(name)} counts a missing answer as 0 in "
                f"{n_partial:,} of the rows. Add min_answers = {len(sources)} to its line to leave "
                "those sums empty, or min_answers = 1 to keep them."
            ]
        )
    result = values.mean(axis="columns") if statistic == "mean" else values.sum(axis="columns")
    answers[name] = result.where(n_answers >= (min_answers or 1))
    sentence = _describe_computation(name, computation, has_gaps=n_partial > 0)
    return joined([sentence, *_describe_places(counted)])


def _as_source(column: Column, settings: ColumnSettings, table: Table, remedy: str) -> _Source:
    """Return a column's answers as numbers, together with how they were counted.

    The answers count as their numbers. They count as their ranks in the declared ``categories``,
    from 1, if they have none or if the numbers do not rise in that order. If neither is possible, a
    ValueError is raised, whose advice on ``categories`` is ``remedy``.
    """
    name = str(column.name)
    if isinstance(column, Measured):
        return _Source(name, column.numbers)
    answers = list(column.answered().values())
    value_labels = table.labels_of(column.name)
    numbers = numbers_of(answers, value_labels)
    is_coded = None not in numbers and len(set(numbers)) == len(numbers)
    stated = settings.stated or []
    scale = [k for k in stated if not is_missing(key(k), settings.missing, keys(stated))]
    ranks = ranks_in(scale, answers, value_labels)
    is_on_it = 2 * ranks.count(None) < len(ranks)  # A list for all items may be another scale.
    by_rank = dict(zip(ranks, numbers, strict=True))
    along_it = numbers_of(scale, value_labels), [by_rank.get(k + 1) for k in range(len(scale))]
    order: list[Any] = []
    overruled: set[float] = set()
    if is_on_it and not (is_coded and all(map(_rise, along_it))):
        if is_coded and not all(map(is_number, answers)):
            overruled = {k for k in [*numbers, *along_it[0]] if k is not None}
        order, numbers, is_coded = scale, list(ranks), None not in ranks
    if not is_coded:
        pairs = zip(answers, numbers, strict=True)
        texts = [answer for answer, number in pairs if number is None] or answers
        raise ValueError(
            say(
                "It needs numbers, and {!r} holds {}{}. Add what means no answer to {}. Give other "
                "labels their numbers under [recode], or their order in {}.",
                column.name,
                listing(texts, 6),
                ", which is not among its categories" * is_on_it,
                the_argument("missing_values"),
                remedy,
            )
        )
    by_key = dict(zip(column.answered(), numbers, strict=True))
    values = np.array([*map(by_key.get, column.keys), None], dtype=float).take(column.index)
    return _Source(name, values, is_on_it, order, overruled)


def _check_directions(sources: Sequence[_Source]) -> list[str]:
    """Return a warning if ``categories`` overrules the codes of some sources, but not of the rest.

    A list is often stated for a block and not for this column, and then reverses only those sources
    that are in the block. Sources on other codes are on another scale, and are not compared.
    """
    by_place = [source for source in sources if source.overruled]
    codes = {code for source in by_place for code in source.overruled}
    by_code = [
        source
        for source in sources
        if not source.is_listed and codes >= set(source.values[~np.isnan(source.values)].tolist())
    ]
    if not (by_place and by_code):
        return []
    return [
        say(
            "The answers to {} count as their places in {categories}, against their codes, but "
            "those to {} count as their codes, so the two may run in opposite directions. List the "
            "latter's answers in {categories} too, from lowest to highest, and by their codes if "
            "[recode] has changed those.",
            quoted(source.name for source in by_place),
            quoted(source.name for source in by_code),
            categories=the_argument("categories"),
        )
    ]


def _rise(numbers: list[float | None]) -> bool:
    """Return True if the numbers rise. An entry that is None is skipped."""
    return all(low < high for low, high in pairwise(k for k in numbers if k is not None))


def _describe_computation(name: str, computation: Computation, *, has_gaps: bool) -> str:
    """Return the methods' sentence on a computed column.

    ``has_gaps`` means that a respondent answered only some of its source columns. The sentence then
    says how missing answers were treated.
    """
    statistic, sources, min_answers = computation
    sentence = say(
        "The column {} was computed as the {} of {}",
        name_of(name),
        statistic,
        in_words(map(name_of, sources), MOST_LISTED),
    )
    if not has_gaps:
        return sentence + "."
    if min_answers == len(sources):
        return sentence + ", for respondents who answered all of them."
    treatment = "left out" if statistic == "mean" else "counted as 0"
    return sentence + (
        f", for respondents who answered at least {min_answers or 1} of them; missing answers were "
        f"{treatment}."
    )


def _describe_places(sources: Sequence[_Source]) -> Iterator[str]:
    """Yield the methods' sentence on each list of categories whose places were counted."""
    names: dict[tuple[str, ...], list[str]] = {}
    for source in sources:
        if source.order:
            names.setdefault(tuple(map(as_quoted, source.order)), []).append(source.name)
    for order, on_it in names.items():
        yield say(
            "For this, the answers {} to {} counted as 1 to {}, in that order.",
            in_words(order, len(order)),
            in_words(map(name_of, on_it), MOST_LISTED),
            len(order),
        )
