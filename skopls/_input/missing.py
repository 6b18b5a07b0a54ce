"""The ``missing_values`` parameter: codes for no answer, for all columns or for each."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from .containers import by_column
from .labels import is_number, key
from .messages import as_code, listing
from .table import Table

# Each column's lowest and highest number.
Spans: TypeAlias = Mapping[Hashable, tuple[float, float]]


@dataclass(frozen=True)
class MissingCodes:
    """The codes as the user wrote them, so that advice can repeat them."""

    everywhere: list[Any]
    by_name: dict[Hashable, list[Any]]

    @classmethod
    def read(cls, missing_values: Any, table: Table) -> Self:
        """Check the parameter against a table."""
        given = by_column(missing_values, table)
        if not isinstance(given, Mapping):
            return cls(_as_codes(given), {})
        names = [table.names[position] for position in table.locate(list(given), "missing_values")]
        return cls([], dict(zip(names, map(_as_codes, given.values()), strict=True)))

    def of(self, name: Hashable) -> list[Any]:
        """Return one column's codes."""
        return self.by_name.get(name, self.everywhere)

    def keys_of(self, name: Hashable) -> list[Hashable]:
        """Return the keys of one column's codes."""
        return list(map(key, self.of(name)))

    def adding(self, found: Mapping[Hashable, list[Any]], spans: Spans) -> str:
        """Write the argument with these codes added: for all columns, unless that hurts one."""
        new = list(dict.fromkeys(code for codes in found.values() for code in codes))
        hurts = any(
            _inside(key(code), *span, margin=0.1) and code not in found.get(name, ())
            for name, span in spans.items()
            for code in new
        )
        if not (hurts or self.by_name):
            return f"missing_values={as_code(self.everywhere + new)}"
        names = dict.fromkeys([*self.by_name, *spans, *found])
        merged = {name: self.of(name) + found.get(name, []) for name in names}
        return f"missing_values={as_code({name: codes for name, codes in merged.items() if codes})}"

    def check_reach(self, removed: Mapping[Hashable, list[float]], spans: Spans) -> list[str]:
        """Return a caution if a code for all columns is a real answer in some."""
        tops = {high for _, high in spans.values()}
        lost = {
            name: inside
            for name, (low, high) in spans.items()
            # Scales run to 9 more often than to 8.
            if (
                inside := [
                    n for n in removed[name] if low < n < high or min(tops) < high == n - 1 == 8
                ]
            )
        }
        if not lost:
            return []
        kept = dict.fromkeys(removed, self.everywhere) | {
            name: [c for c in self.everywhere if not _inside(key(c), *spans[name], margin=0.15)]
            for name in lost
        }
        numbers = sorted({number for inside in lost.values() for number in inside})
        return [
            f"missing_values removes {listing(numbers)} from inside the scale of "
            f"{listing(lost, 50)}, where it looks like a real answer. Give the codes by column: "
            f"missing_values={as_code({name: codes for name, codes in kept.items() if codes})}."
        ]


def _inside(number: Any, low: float, high: float, margin: float) -> bool:
    slack = margin * (high - low)
    return is_number(number) and low - slack <= number <= high + slack


def _as_codes(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(given) if several else [given]
    if isinstance(given, Mapping) or not all(isinstance(value, Hashable) for value in values):
        raise ValueError(
            'missing_values must be one code, a list of codes such as [-99, "Don\'t know"], or a '
            f"dict of these by column; got {given!r}."
        )
    return [value for value in values if key(value) is not None]
