"""``[labels]`` for a column's levels, which a study may name by their labels or their codes."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from ..._input.coding.answer_keys import is_number, key, level_key
from ..._input.frames.table import Table
from .columns import answers_of, describe_mismatch, find_answer
from .study import Study, blocks_of
from .study_text import as_key


class LevelLabels(NamedTuple):
    """A report's ``labels``, and the levels among them that name none of a column's answers."""

    labels: dict[str, Any]
    unmatched: dict[tuple[str, str], str]  # By column and level, the end of a message on it.

    def check(self, shown: Mapping[Hashable, Collection[Any]]) -> list[str]:
        """Return a warning for each unmatched level that is not ``shown`` in the report either.

        A report has levels that are no answers, such as the groups that ``cuts`` forms.
        """
        return [
            f"In [labels], {as_key(name, level)} has no effect, since {name!r} has no level "
            f"{mismatch}."
            for (name, level), mismatch in self.unmatched.items()
            if level_key(level) not in map(level_key, shown.get(name, ()))
        ]


def match_labels(study: Study, before: Table, after: Table) -> LevelLabels:
    """Return ``[labels]`` with an entry for each answer that one of its levels names.

    ``before`` and ``after`` hold the answers before and after ``[recode]``. Where that has turned a
    column's labels into numbers, a number that kept its meaning is still printed as its label.
    An answer that others have joined by its number is printed with their labels too.
    """
    labels = dict(study.report_options["labels"])
    blocks = blocks_of(study.model)
    unmatched = {}
    for name, levels in study.report_options["labels"].items():
        if not isinstance(levels, Mapping):
            continue
        column = blocks[name][0] if len(blocks.get(name, ())) == 1 else name
        answers = answers_of(after, column) if column in after.names else []
        value_labels = after.labels_of(column)
        spelt = {name, *(k for k in levels if level_key(k) in map(level_key, answers))}
        by_answer: dict[Any, str] = {}
        for level in (level for level in levels if level not in spelt):
            places = find_answer(level, answers, value_labels)
            by_answer |= {answers[place]: levels[level] for place in places}
            if not places:
                mismatch = describe_mismatch(level, answers, value_labels)
                unmatched[name, level] = mismatch if answers else repr(level)
        labels[name] = {**levels, **by_answer, **levels}  # A report takes the first that fits.

    for name in study.recodings:
        if kept := _recoded_levels(before, after, name, study.recodings[name].values()):
            given = labels.get(name, {})
            given = given if isinstance(given, Mapping) else {name: given}
            labels[name] = {**given, **kept, **given}
    return LevelLabels(labels, unmatched)


def _recoded_levels(
    before: Table, after: Table, name: str, new_values: Iterable[Any]
) -> dict[Any, str]:
    """Return the text to print for each answer of a recoded column that still has a label.

    A label that is among the recoding's ``new_values`` is the user's own word for all its rows.
    """
    scale = answers_of(before, name)
    if all(map(is_number, scale)):
        return {}
    chosen = set(map(key, new_values))
    texts = {}
    for answer in answers_of(after, name):
        if is_number(label := after.labels_of(name).get(answer, answer)):
            continue
        given = set(before.data[name][after.data[name] == answer].dropna())
        if len(given) > 1 and key(label) not in chosen:
            texts[answer] = " or ".join(str(old) for old in scale if old in given)
        elif given and label != answer:
            texts[answer] = label
    return texts
