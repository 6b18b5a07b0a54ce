"""The ``missing_values`` parameter: missing-value codes for all columns, or for each column."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from ..._messages.lists import listing, quoted
from ..._messages.message import passing, say
from ..coding.answer_keys import is_number, key
from ..frames.table import Table, by_column

# Each column's lowest and highest number.
Spans: TypeAlias = Mapping[Hashable, tuple[float, float]]
# A code this near to a column's range, as a share of it, may be an answer there.
_NEAR = 0.1
_NEAR_AFTER_REMOVAL = 0.15  # The range is then short by the point that the code took.


@dataclass(frozen=True)
class MissingCodes:
    """The declared missing-value codes, spelt as the user wrote them, for use in advice."""

    everywhere: list[Any]
    by_name: dict[Hashable, list[Any]]
    columns: Sequence[Hashable] = ()  # Those that use ``everywhere``, and keep it in a remedy.

    @classmethod
    def read(cls, missing_values: Any, table: Table, columns: Sequence[Hashable] = ()) -> Self:
        """Parse the ``missing_values`` parameter, and check its column names against a table.

        ``columns`` names those to which a single list applies.
        """
        given = by_column(missing_values, table)
        if not isinstance(given, Mapping):
            return cls(as_codes(given), {}, columns)
        names = [table.names[position] for position in table.locate(list(given), "missing_values")]
        return cls([], dict(zip(names, map(as_codes, given.values()), strict=True)))

    def of(self, name: Hashable) -> list[Any]:
        """Return the missing-value codes that apply to one column."""
        return self.by_name.get(name, self.everywhere)

    def adding(
        self, suspected: Mapping[Hashable, list[Any]], spans: Spans, *, by_column: bool = False
    ) -> str:
        """Return the text ``missing_values=...`` with both the declared and the suspected codes.

        It gives one list for all columns. It gives a dict by column if ``by_column`` is set, if the
        codes were declared so, or if a new code lies in or near another column's range in
        ``spans``.
        """
        new = list(dict.fromkeys(code for codes in suspected.values() for code in codes))
        removes_answers = any(
            _near(key(code), span, _NEAR) and code not in suspected.get(name, ())
            for name, span in spans.items()
            for code in new
        )
        if not (removes_answers or by_column or self.by_name):
            return passing(missing_values=self.everywhere + new)
        names = dict.fromkeys([*self.by_name, *self.columns, *spans, *suspected])
        codes = {name: self.of(name) + suspected.get(name, []) for name in names}
        return passing(missing_values={k: v for k, v in codes.items() if v or k in self.by_name})

    def check_reach(
        self, removed: Mapping[Hashable, list[float]], spans: Spans
    ) -> tuple[Self, list[str]]:
        """Return the codes to advise, and a warning if one for all columns is an answer in some.

        ``removed`` holds the numbers that each column lost as missing, and ``spans`` its remaining
        range. The advised codes spare those answers. Other remedies must build on them, because
        codes that are given by column are not checked again.
        """
        shortest = min((high for _, high in spans.values()), default=0)
        lost_answers = {}
        for name, span in spans.items():
            by_number = [n for n in removed[name] if n in map(key, self.everywhere)]
            if answers := [n for n in by_number if _on_the_scale(n, span, shortest)]:
                lost_answers[name] = answers
        if not lost_answers:
            return self, []
        kept = dict.fromkeys([*self.columns, *removed], self.everywhere)
        for name in lost_answers:
            kept[name] = [
                c for c in kept[name] if not _near(key(c), spans[name], _NEAR_AFTER_REMOVAL)
            ]
        numbers = sorted({number for answers in lost_answers.values() for number in answers})
        return replace(self, everywhere=[], by_name=kept), [
            say(
                "missing_values removes {numbers} from inside the scale of {lost}, where it looks "
                "like a real answer. Give the codes by column: {argument}.",
                numbers=listing(numbers),
                lost=quoted(lost_answers, 50),
                argument=passing(missing_values=kept),
            )
        ]


def as_codes(given: Any) -> list[Any]:
    """Return one missing-value code, or several, as a list without None, NaN and empty text.

    Raises ValueError for a dict, or for a code that is not hashable.
    """
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(given) if several else [given]
    if isinstance(given, Mapping) or not all(isinstance(value, Hashable) for value in values):
        raise ValueError(
            'missing_values must be one code, a list of codes such as [-99, "Don\'t know"], or a '
            f"dict of these by column; got {given!r}."
        )
    return [value for value in values if key(value) is not None]


def _near(number: Any, span: tuple[float, float], margin: float) -> bool:
    """Return True if a number lies in the span, widened at each end by ``margin`` of its length."""
    low, high = span
    slack = margin * (high - low)
    return is_number(number) and low - slack <= number <= high + slack


def _on_the_scale(number: float, span: tuple[float, float], shortest: float) -> bool:
    """Return True if a value that was removed as missing looks like a point of the scale.

    ``span`` is the column's remaining range, and ``shortest`` the lowest maximum of any column.
    """
    low, high = span
    # Beside shorter scales, one that now ends at 8 has more likely lost its 9.
    lost_its_top = number == 9 and high == 8 and shortest < high
    return low < number < high or lost_its_top


def describe_taken(column: Hashable, codes: list[Any], n_rows: float) -> str:
    """Return a note that ``n_rows`` of a column of groups were taken as missing by ``codes``."""
    return say(
        "missing_values took {n_rows:.0f} rows with {codes} from the groups in {column}. If that "
        "is a group's name, give the codes by column or by latent variable.",
        n_rows=n_rows,
        codes=listing(codes),
        column=quoted([column]),
    )
