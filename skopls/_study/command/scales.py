"""Find a file's closed questions, the order of their answers, and their codes for no answer.

``skopls init`` must never copy a respondent's own words into the study file. No count can tell a
scale from a few names that recur, so labels are copied only if their order is known: from the
labels themselves, or from the user's ``--scale``. A file's value labels may be remarks too.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._input.coding.answer_keys import EXACT_INTEGERS, all_numbers, codes, is_number, key
from ..._input.coding.categories import MAX_AUTO, spellings
from ..._input.coding.columns import Coded, ColumnSettings, read_columns
from ..._input.frames.table import Table
from ..._input.missing.counts import Counts
from ..._input.missing.detection import find_codes
from ..._input.missing.vocabulary import is_non_answer
from ..._input.missing.warnings import no_answers_in
from ..._messages.lists import fold, join, listing, with_match, with_matches
from .label_order import range_order, usual_order

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*|\d\d?:\d\d.*")
_ALTERNATIVES = re.compile(r"[,;()\[\]]|(?<!\bn)/| or | - ")  # As in "Refused / don't know".
_LONG_NUMBER = re.compile(r"\d{5}")  # It may be a postal code or a telephone number.
_LARGEST_RATING = 100  # A slider's top. Larger numbers are answers only if they recur.
_MOST_TYPED = 0.1  # The share of a closed question's answers that may be typed, as under "Other".
_MOST_TIED = 0.1  # The share of a ranking's rows that may repeat a rank, as on paper.
_OFFERED = 3  # An answer that so many respondents give was probably offered to them.
_MOST_OUTSIDE = 2  # A question offers few ways to give no answer beside its scale.


@dataclass(frozen=True)
class Question:
    """A closed question: a column of answers chosen from a list, with their order if known."""

    column: Coded
    no_answers: list[Any]  # The answers that seem to mean no answer, and may be copied.
    # From lowest to highest, or None if that is unknown. Columns with the same labels share it.
    order: list[Any] | None = None
    needs_categories: bool = False  # Whether a model must be told that order.
    is_stated: bool = False  # Whether the user gave that order.
    unordered_labels: tuple[Any, ...] = ()  # Labels of unknown order that other columns share.

    @property
    def is_rating(self) -> bool:
        """Whether the question can be an item of a block.

        It must have two or more ordered answers, or share its unordered labels with another column.
        """
        return bool(self.unordered_labels) or len(self.order or ()) > 1


def parse_scale(text: str) -> list[str]:
    """Return the labels in a value of ``--scale``, split at each bar that no backslash escapes.

    A ValueError is raised unless there are two or more, all different and none blank.
    """
    labels = [label.strip().replace(r"\|", "|") for label in re.split(r"(?<!\\)\|", text)]
    identities = [key(label) for label in labels]
    if len(labels) < 2 or None in identities or len(set(identities)) < len(labels):
        raise ValueError(
            "--scale needs two or more different labels with | between them, as in --scale "
            f'"Nunca|A veces|Siempre"; it is {listing([text])}.'
        )
    return labels


def format_scale(labels: Iterable[Any]) -> str:
    """Return the labels joined by bars, as a value of ``--scale`` that `parse_scale` can read."""
    texts = (" ".join(str(label).split()).replace("|", r"\|") for label in labels)
    # A space keeps a label's last backslash from escaping the bar after it.
    return "|".join(text + " " * text.endswith("\\") for text in texts)


def find_questions(
    table: Table, stated_scales: Sequence[list[str]]
) -> tuple[dict[str, Question], list[str]]:
    """Return the closed questions by column name, and warnings on answers outside a stated scale.

    ``stated_scales`` holds the labels of each ``--scale``, from lowest to highest. A scale that
    fits no column raises a ValueError.
    """
    names = [name for name, values in table.data.items() if _has_few_answers(values)]
    settings = [ColumnSettings(name, []) for name in names]
    read = read_columns(table, table.locate(names, "blocks"), settings) if names else []
    columns = {str(column.name): column.coded() for column in read}

    questions = {}
    with_labels = {}
    for name, column in columns.items():
        if scale := _best_scale(column, stated_scales):
            others = [k for k in _non_answers(column) if key(k) not in map(key, scale)]
            questions[name] = Question(column, others, scale, needs_categories=True, is_stated=True)
        elif column.order is None and not all_numbers(_chosen_answers(column)):
            with_labels[name] = column
        elif _are_chosen_labels(column) if column.order else _are_chosen_numbers(column):
            order = column.order or sorted(_chosen_answers(column))
            questions[name] = Question(column, [] if column.order else _non_answers(column), order)
    for group in _group_by_labels(with_labels):
        questions |= _with_shared_labels({name: columns[name] for name in group})
    questions = {name: questions[name] for name in columns if name in questions}
    warnings = [k for scale in stated_scales for k in _check_stated(scale, questions, columns)]
    return questions, warnings


def _has_few_answers(values: pd.Series) -> bool:
    """Return True if a column has from 2 to `MAX_AUTO` different numbers or texts, and no dates.

    Texts that occur once do not count towards the upper limit, if they are few.
    """
    counts = values.value_counts()
    distinct = counts.index[counts > 0].tolist()
    typed = [value for value in counts.index[counts == 1] if isinstance(value, str)]
    n_choices = len(distinct) - len(typed) * (len(typed) <= _MOST_TYPED * counts.sum())
    return (
        len(distinct) > 1
        and n_choices <= MAX_AUTO
        and all(
            not _DATE_OR_TIME.fullmatch(value)
            if isinstance(value, str)
            else is_number(value) and abs(value) < EXACT_INTEGERS
            for value in distinct
        )
    )


def _answers_of(column: Coded) -> dict[Hashable, Any]:
    """Return a column's distinct answers by normalized form, without labels like "Don't know"."""
    return {
        identity: answer
        for identity, answer in spellings(column).items()
        if not (isinstance(identity, str) and is_non_answer(identity))
    }


def _chosen_answers(column: Coded) -> dict[Hashable, Any]:
    """Return the distinct answers that seem to be chosen from a list, by normalized form.

    Labels like "Don't know" are left out. So are texts that occur once, which were probably typed,
    unless they make up more than `_MOST_TYPED` of the column's answers.
    """
    answers, counts = _answers_of(column), column.counts()
    typed = [
        identity for identity in answers if isinstance(identity, str) and counts[identity] == 1
    ]
    if len(typed) > _MOST_TYPED * sum(counts.values()):
        return answers
    return {identity: answer for identity, answer in answers.items() if identity not in typed}


def _are_chosen_labels(column: Coded) -> bool:
    """Return True unless most of a labelled column's responses are texts that occur only once.

    A file may store remarks as codes with value labels, as SPSS's automatic recoding does.
    """
    counts = column.counts()
    typed = [k for k, count in counts.items() if isinstance(k, str) and count == 1]
    return 2 * len(typed) <= sum(counts.values())


def _are_chosen_numbers(column: Coded) -> bool:
    """Return True if a column's numbers seem to be chosen from a list, and not typed.

    Fewer than half of the distinct numbers may be both rare and too large for a rating.
    """
    counts = {k: count for k, count in column.counts().items() if is_number(k)}
    typed = [k for k, count in counts.items() if abs(k) > _LARGEST_RATING and count < _OFFERED]
    return 2 * len(typed) < len(counts)


def _is_plain_non_answer(label: Any) -> bool:
    """Return True if a label says "Don't know" or the like, and nothing else."""
    parts = [part for part in _ALTERNATIVES.split(fold(str(label))) if re.search(r"[^\W\d]", part)]
    return bool(parts) and all(map(is_non_answer, parts)) and not _LONG_NUMBER.search(str(label))


def _best_scale(column: Coded, scales: Sequence[list[str]]) -> list[str] | None:
    """Return the one of ``scales`` that holds the most of a column's answers, or None if none fits.

    To fit, it must hold over half of the responses and two distinct answers (or the only one), and
    lack at most `_MOST_OUTSIDE` of the answers that several respondents gave.
    """
    counts = {identity: column.counts()[identity] for identity in _chosen_answers(column)}

    def outside(scale: list[str]) -> list[float]:
        identities = list(map(key, scale))
        return [count for identity, count in counts.items() if identity not in identities]

    if not scales or (all_numbers(counts) and not any(all_numbers(map(key, s)) for s in scales)):
        return None
    best = min(scales, key=lambda scale: (sum(outside(scale)), len(scale)))
    n_offered = sum(count >= _OFFERED for count in outside(best))
    is_on_it = 2 * sum(outside(best)) < sum(counts.values()) and n_offered <= _MOST_OUTSIDE
    return best if is_on_it and len(counts) - len(outside(best)) >= min(2, len(counts)) else None


def _check_stated(
    scale: list[str], questions: Mapping[str, Question], columns: Mapping[str, Coded]
) -> list[str]:
    """Return a list with a warning if the columns on a ``--scale`` hold answers that it lacks.

    The list is empty otherwise. A ValueError is raised if no column is on the scale.
    """
    on_it = [question.column for question in questions.values() if question.order is scale]
    if not on_it:
        known = {k: v for column in columns.values() for k, v in spellings(column).items()}
        unknown = [label for label in scale if key(label) not in known]
        cause = f" No column has {with_matches(unknown, known.values())}." if unknown else ""
        raise ValueError(
            f'No column is on the --scale "{format_scale(scale)}".{cause} Give each scale once, '
            "with all of its labels."
        )
    given = {
        identity: answer
        for column in on_it
        for identity, answer in spellings(column).items()
        if not _is_plain_non_answer(answer)
    }
    unused = [label for label in scale if key(label) not in given]
    if outside := [answer for k, answer in given.items() if k not in map(key, scale)]:
        return [
            f'The columns on the --scale "{format_scale(scale)}" also hold '
            f"{join(with_match(answer, unused) for answer in outside)}. If that is a point of the "
            "scale, add it there. If it means no answer, add it to missing_values under [model]."
        ]
    return []


def _group_by_labels(columns: Mapping[str, Coded]) -> list[list[str]]:
    """Return the names of text columns, in groups that use much the same labels.

    A column joins the group that has the most of its labels, if that is over half of them, and
    otherwise starts a new group.
    """
    label_sets = {name: frozenset(_chosen_answers(column)) for name, column in columns.items()}
    n_columns = Counter(label_sets.values())
    groups: list[tuple[set[Hashable], list[str]]] = []
    # The commonest and fullest sets come first, since they are the complete scales.
    for labels in sorted(n_columns, key=lambda one: (-n_columns[one] * len(one), -len(one))):
        closest = max(groups, key=lambda group: len(group[0] & labels), default=None)
        if closest is None or 2 * len(closest[0] & labels) <= len(labels):
            groups.append(closest := (set(), []))
        closest[0].update(labels)
        closest[1].extend(name for name, own in label_sets.items() if own == labels)
    return [names for _, names in groups]


def _with_shared_labels(columns: Mapping[str, Coded]) -> dict[str, Question]:
    """Return a `Question` for each column of a group with the same labels, or {} for free text.

    The labels are ordered by their codes, as a common English scale, or as numeric ranges. If none
    of these applies, the questions have no order.
    """
    labels = {k: label for column in columns.values() for k, label in _answers_of(column).items()}
    # Respondents are counted, and not cells: one may type the same address into two columns.
    respondents: dict[Hashable, set[int]] = {identity: set() for identity in labels}
    for column in columns.values():
        for place, identity in enumerate(column.keys):
            if identity in labels:
                respondents[identity].update(np.flatnonzero(column.index == place).tolist())
    recurring = [label for identity, label in labels.items() if len(respondents[identity]) > 1]
    n_answers = sum(map(len, respondents.values()))
    is_closed = len(labels) - len(recurring) <= _MOST_TYPED * n_answers
    is_shared = is_closed and len(without_copies(columns)) > 1 and len(recurring) <= MAX_AUTO

    # A label that one respondent gave is a rare point of the scale if it fits in, and else typed.
    single = [label for label in labels.values() if label not in recurring][:MAX_AUTO]
    found: dict[str, Any] = {}
    if is_closed and (order := _extended_order(_order_by_codes, recurring, single)):
        found = {"order": order}
    elif order := (
        usual_order(list(labels.values()))
        or (_extended_order(usual_order, recurring, single) if is_closed else None)
        or (_extended_order(range_order, recurring, single) if is_shared else None)
    ):
        found = {"order": order, "needs_categories": True}
    elif not is_closed:
        return {}
    elif is_shared and len(recurring) > 1:
        found = {"unordered_labels": tuple(sorted(recurring, key=lambda label: fold(str(label))))}
    return {
        name: Question(column, _non_answers(column), **found) for name, column in columns.items()
    }


def _order_by_codes(labels: Sequence[Any]) -> list[Any] | None:
    """Return labels such as "4 - Agree" sorted by their codes, or None unless each has its own."""
    numbers = codes(list(map(key, labels)))
    return numbers and [labels[position] for position in np.argsort(numbers)]


def _extended_order(
    order_of: Callable[[Sequence[Any]], list[Any] | None], labels: list[Any], optional: list[Any]
) -> list[Any] | None:
    """Return ``labels`` sorted by ``order_of``, together with the ``optional`` labels that fit in.

    The result is None if ``order_of`` can sort the labels neither alone nor with all optional ones.
    """
    if order := order_of(labels + optional):
        return order
    order = order_of(labels)
    for label in optional:
        order = order and (order_of([*order, label]) or order)
    return order


def without_copies(columns: Mapping[str, Coded]) -> list[str]:
    """Return the names of the columns, except those that repeat an earlier one row for row.

    Some survey tools export each question twice.
    """
    first_with: dict[tuple[Hashable, ...], str] = {}
    for name, column in columns.items():
        first_with.setdefault(tuple(np.array([*column.keys, None], object)[column.index]), name)
    return list(first_with.values())


def _non_answers(column: Coded) -> list[Any]:
    """Return a column's labels that say "Don't know" or the like, and nothing else."""
    return list(filter(_is_plain_non_answer, spellings(column).values()))


def _as_proposed(answer: Any, column: Coded) -> Any:
    """Return a suspected code for no answer in a form that cannot be a respondent's words, or None.

    A label that says more than "Don't know" or the like is replaced by its code in the file.
    """
    if _is_plain_non_answer(answer):
        return answer
    number = key(answer) if is_number(key(answer)) else column.codes.get(key(answer))
    if not is_number(number):
        return None
    digits = str(number).lstrip("-").partition(".")[0]  # A long code repeats them, as 99998 does.
    return None if _LONG_NUMBER.search(digits) and len(set(digits)) > 2 else number


def _is_ranking(columns: Sequence[Counts]) -> bool:
    """Return True if nearly all who gave k columns numbers from 1 to k gave each number once."""
    if not columns:
        return False
    rows = np.sort(np.column_stack([column.numbers for column in columns]))
    ranks = np.arange(1, len(columns) + 1)
    is_complete = np.isin(rows, ranks).all(axis=1)
    return bool((rows == ranks).all(axis=1).sum() > (1 - _MOST_TIED) * is_complete.sum())


def with_suspected_codes(
    questions: Mapping[str, Question], table: Table, blocks: Collection[list[str]]
) -> dict[str, Question]:
    """Return the questions with suspected missing-value codes moved from order to ``no_answers``.

    The suspects are those that a fit with these ``blocks`` of items would warn of, apart from the
    ranks of a ranking. One that could be a respondent's own text is dropped from the order, but not
    listed. Questions without an order, or whose order needs ``categories``, are unchanged.
    """
    coded = {k: q for k, q in questions.items() if q.order and not q.needs_categories}
    counted = [counts for q in coded.values() if (counts := Counts.of(q.column, None))]
    numbers = find_codes(counted, list(blocks))
    for block in blocks:
        if _is_ranking([counts for counts in counted if counts.name in block]):
            ranks = range(1, len(block) + 1)
            numbers |= {k: [n for n in numbers.get(k, []) if n not in ranks] for k in block}
    updated = dict(questions)
    for name, question in coded.items():
        order = question.order or []
        suspects = no_answers_in(question.column, order, numbers.get(name, []), table)
        proposed = (_as_proposed(answer, question.column) for answer in suspects)
        copyable = [answer for answer in proposed if answer is not None]
        updated[name] = replace(
            question,
            no_answers=list(dict.fromkeys([*copyable, *question.no_answers])),
            order=[answer for answer in order if answer not in suspects],
        )
    return updated
