"""Column names: make them unique, and match them with the names that the user asks for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Self

from ..._messages.lists import fold, listing, with_matches


class MissingColumnsError(ValueError):
    """Raised if a file lacks some of the wanted columns, which ``names`` lists."""

    names: Sequence[str] = ()


class ColumnDict(dict[str, Any]):
    """A dict by column name, for a DataFrame's ``attrs``, whose copies share their values.

    pandas deep-copies ``attrs`` whenever a column is selected. With the labels of a thousand
    columns, that would take a hundred times as long as the selection itself.
    """

    def __deepcopy__(self, memo: Any) -> Self:
        return type(self)(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a plain dict, so that a saved DataFrame opens without skopls."""
        return dict, (dict(self),)


def normalized(name: Any) -> str:
    """Return a name in lower case, without spaces and underscores."""
    return re.sub(r"[\s_]", "", fold(str(name)))


def count_wanted(cells: Iterable[Any], wanted: Sequence[str]) -> int:
    """Return how many of the wanted names occur among the cells, in any case and spacing."""
    return len(set(map(normalized, wanted)) & set(map(normalized, cells))) if wanted else 0


def unique_names(header: Sequence[str]) -> list[str]:
    """Name the columns as pandas does: "Unnamed: 3" for an empty name, and "q.1" for a second q."""
    names = [name or f"Unnamed: {position}" for position, name in enumerate(header)]
    taken = set(names)
    uses: Counter[str] = Counter()
    for position, name in enumerate(names):
        while uses[name] and names[position] in taken:
            names[position] = f"{name}.{uses[name]}"
            uses[name] += 1
        uses[name] = max(uses[name], 1)
        taken.add(names[position])
    return names


def match_names(header: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Return a unique name for each column, spelt as in ``wanted`` where it is asked for.

    Case, spaces and underscores are ignored. Raises `MissingColumnsError` if a wanted name is
    absent, and ValueError if it is ambiguous or asked for in two spellings.
    """
    names = unique_names(header)
    spellings = defaultdict(list)
    for name in names:
        spellings[normalized(name)].append(name)
    if absent := [name for name in wanted if normalized(name) not in spellings]:
        error = MissingColumnsError(
            f"It has no column {with_matches(absent, names)}. Its columns are {listing(names)}."
        )
        error.names = absent
        raise error

    renamed: dict[str, str] = {}
    for name in wanted:
        alike = spellings[normalized(name)]
        if name not in alike and len(alike) > 1:
            raise ValueError(f"The columns {listing(alike)} could each be {name!r}. Name one.")
        in_file = name if name in alike else alike[0]
        if renamed.setdefault(in_file, name) != name:
            raise ValueError(
                f"The column {in_file!r} is asked for both as {renamed[in_file]!r} and "
                f"as {name!r}. Spell it in one way."
            )
    return [renamed.get(name, name) for name in names]
