"""Lists of names and values for a message, and the closest match to a wrong name."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from itertools import accumulate, takewhile
from typing import Any

from .message import Message, Name, joined, name_of, path_of

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_LOOKALIKES = {0x2018: "'", 0x2019: "'", 0x2212: "-", 0x2013: "-", 0x2014: "-"}
_LONGEST_VALUE = 80  # Characters; a whole question as a header would otherwise fill the screen.
_SIMILAR = 0.5  # The share of matching characters from which a name is worth suggesting.
_LONGEST_LISTING = 600  # Characters, so that a message with two lists still fits a screen.


def fold(text: str) -> str:
    """Return a text in lower case, with single spaces and plain apostrophes and hyphens.

    It is also normalized to NFKC and loses invisible characters, so that variants compare equal.
    """
    text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).translate(_LOOKALIKES)
    return " ".join(text.casefold().split())


def join(parts: Iterable[str], limit: int = 12) -> str:
    """Join phrases with commas. Beyond ``limit`` phrases, end with "and 3 more"."""
    parts = list(parts)
    rest = f" and {len(parts) - limit} more" if len(parts) > limit else ""
    return joined(parts[:limit], ", ") + rest


def in_words(parts: Iterable[str], limit: int = 8) -> str:
    """Join phrases as "a, b and c". Beyond ``limit`` phrases, end with "and 3 others"."""
    parts = list(parts)
    if len(parts) > limit:
        parts[limit - 1 :] = [f"{len(parts) - limit + 1} others"]
    return joined(filter(None, [joined(parts[:-1], ", "), *parts[-1:]]), " and ")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def was_or_were(count: float) -> str:
    """Return the verb that agrees with a count."""
    return "was" if count == 1 else "were"


def names_of(names: Iterable[Hashable], limit: int = 12) -> str:
    """Return a comma-separated list of variable names, which a report can label."""
    return join(map(name_of, names), limit)


def paths_of(paths: Iterable[Iterable[Hashable]], limit: int = 12) -> str:
    """Return a comma-separated list of paths, such as "A -> B, A -> C"."""
    return join((path_of(*path) for path in paths), limit)


def listing(values: Iterable[Any], limit: int = 12) -> str:
    """Return a comma-separated list of the values' reprs, which show any stray characters."""
    return _within_a_screen(shorten([repr(value) for value in values], _LONGEST_VALUE), limit)


def quoted(names: Iterable[Hashable], limit: int = 12) -> str:
    """Return a comma-separated list of variable names in quotes, which a report can label."""
    names = list(names)
    texts = shorten(list(map(repr, names)), _LONGEST_VALUE)
    parts = (Name(name, text, is_quoted=True) for name, text in zip(names, texts, strict=True))
    return _within_a_screen(list(map(Message, parts)), limit)


def _within_a_screen(parts: list[str], limit: int) -> str:
    """Join at most ``limit`` phrases with commas, or fewer if they are long, and count the rest."""
    n_short_enough = sum(end < _LONGEST_LISTING for end in accumulate(map(len, parts)))
    return join(parts, min(max(n_short_enough, 1), limit))


def shorten(texts: list[str], limit: int) -> list[str]:
    """Shorten texts to ``limit`` characters by an ellipsis, and keep distinct texts distinct."""
    if all(len(text) <= limit for text in texts):
        return texts
    end = (limit - 3) // 2
    alike = defaultdict(list)
    for text in dict.fromkeys(texts):
        alike[text if len(text) <= limit else f"{text[:end]}...{text[-end:]}"].append(text)
    short: dict[str, str] = {}
    for cut, originals in alike.items():
        versions = [cut] if len(originals) == 1 else _where_they_differ(originals, limit)
        short |= dict(zip(originals, versions, strict=True))
    return [short[text] for text in texts]


def _where_they_differ(texts: list[str], limit: int) -> list[str]:
    """Shorten similar texts to their start and the part where they first differ.

    If that does not tell them all apart, each also gets a number.
    """
    shared = "".join(column[0] for column in takewhile(_all_equal, zip(*texts, strict=False)))
    start = max(shared.rfind(" ") + 1, len(shared) - limit // 4)
    head = f"{shared[: limit // 4]}..."
    width = limit - len(head) - 3
    versions = [f"{head}{text[start : start + width]}..." for text in texts]
    if len(set(versions)) == len(versions):
        return versions
    return [f"{text[: limit - 5]} ({number})" for number, text in enumerate(versions, start=1)]


def _all_equal(characters: tuple[str, ...]) -> bool:
    return len(set(characters)) == 1


def with_matches(names: Iterable[Any], known: Collection[Any]) -> str:
    """Return a list of unknown names, each followed by its closest match among ``known``."""
    return _within_a_screen([with_match(name, known) for name in names], 12)


def with_match(name: Any, known: Iterable[Any]) -> str:
    """Return an unknown name with a suggestion, such as "'Mde' (closest match: 'Med')".

    If no name among ``known`` is similar, only the quoted name is returned.
    """
    options = {fold(str(option)): option for option in known}
    wanted = fold(str(name))
    # An export's header is often the item's name followed by its whole question.
    leading = re.compile(rf"\W*{re.escape(wanted)}(?![^\W_])")
    matches = sorted(filter(leading.match, options), key=len)
    if not matches:
        matches = difflib.get_close_matches(wanted, options, n=1, cutoff=_SIMILAR)
    if not matches:
        return listing([name])
    match = options[matches[0]]
    # An accent can be written in two ways that look the same.
    look_alike = unicodedata.normalize("NFC", str(name)) == unicodedata.normalize("NFC", str(match))
    show = ascii if look_alike else repr
    (typed,) = shorten([show(name)], _LONGEST_VALUE)
    return f"{typed} (closest match: {show(match)})"
