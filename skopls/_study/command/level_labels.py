"""``[labels]`` for a column's levels, which a study may name by their labels or their codes."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

from ..._input.coding.answer_keys import is_number, level_key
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
        were_labels = not all(map(is_number, answers_of(before, name)))
        answers = answers_of(after, name) if were_labels else []
        if kept := {k: label for k, label in after.labels_of(name).items() if k in answers}:
            given = labels.get(name, {})
            given = given if isinstance(given, Mapping) else {name: given}
            labels[name] = {**given, **kept, **given}
    return LevelLabels(labels, unmatched)
