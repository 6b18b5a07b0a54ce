"""Match the names that a study asks for with those in a file's header."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ..._messages.lists import fold, listing, with_matches


def _bare(name: Any) -> str:
    """Reduce a name to what stays when it is typed in another case or spacing."""
    return re.sub(r"[\s_]", "", fold(str(name)))


def count_wanted(cells: Iterable[Any], wanted: Sequence[str]) -> int:
    """Count the wanted names among some cells."""
    return len(set(map(_bare, wanted)) & set(map(_bare, cells))) if wanted else 0


def match_names(header: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Return the header, spelt as wanted. Other names that repeat are numbered, as by pandas."""
    places = defaultdict(list)
    for place, name in enumerate(header):
        places[_bare(name)].append(place)
    if absent := [name for name in wanted if _bare(name) not in places]:
        raise ValueError(
            f"It has no column {with_matches(absent, header)}. Its columns are {listing(header)}."
        )

    matched: dict[int, str] = {}
    for name in wanted:
        alike = places[_bare(name)]
        candidates = [place for place in alike if header[place] == name] or alike
        if len(candidates) > 1:
            raise ValueError(
                f"The columns {listing(header[place] for place in candidates)} could each be "
                f"{name!r}. Give them different names."
            )
        (place,) = candidates
        if matched.setdefault(place, name) != name:
            raise ValueError(
                f"The column {header[place]!r} is asked for both as {matched[place]!r} and "
                f"as {name!r}. Spell it in one way."
            )

    taken = Counter(matched.values())
    names = []
    for place, name in enumerate(header):
        while place not in matched and taken[name]:
            taken[name] += 1
            name = f"{name}.{taken[name] - 1}"
        taken[name] += 1
        names.append(matched.get(place, name))
    return names
