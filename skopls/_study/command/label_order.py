"""The order of a scale's labels, where the labels themselves show it.

That is so for the usual English scales of agreement, satisfaction, frequency and likelihood, and
in any language for ranges of numbers that adjoin.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ..._messages.lists import fold

_FREQUENCIES = (
    "never",
    "almost never|hardly ever",
    "very (rarely|seldom)",
    "rarely|seldom",
    "occasionally",
    "sometimes",
    "about half( of)? the time",
    "(fairly|quite) often",
    "often|frequently",
    "very (often|frequently)",
    "usually|most of the time",
    "(almost|nearly) always",
    "always|all( of)? the time",
)
_STRENGTHS = (
    "slightly|a little",
    "somewhat|rather|tend to|partly",
    "moderately|fairly",
    "mostly|quite",
    "",
    "very|strongly|highly",
    "extremely|completely|totally|entirely|fully|very strongly",
)
_POLE = re.compile(
    r"(?P<before>.*?) ?\b(?P<against>dis|un)?(agree|satisfied|likely)\b ?(?P<after>.*)"
)
_MIDDLE = re.compile(r"neither.*|neutral|undecided")
# "Not very satisfied" lies on the low side, and "not at all" at its end.
_DENIALS = {"not at all": len(_STRENGTHS) + 1, "not": 5, "not very": 2, "not so": 2}
_WHOLE_NUMBER = re.compile(r"\d{1,9}")


def usual_order(labels: Sequence[Any]) -> list[Any] | None:
    """Return the labels from lowest to highest on a common English rating scale, or None.

    The scales are those of frequency, agreement, satisfaction and likelihood. The result is None if
    a label is not recognized, or if two have the same rank.
    """
    for place_of in (_by_frequency, _by_pole):
        places = [place_of(fold(str(label)).rstrip(".")) for label in labels]
        if None not in places and len(set(places)) == len(places):
            return [label for _, label in sorted(zip(places, labels, strict=True))]
    return None


def range_order(labels: Sequence[Any]) -> list[Any] | None:
    """Return labels such as "Under 5", "5 to 10" and "Over 10" in ascending order, or None.

    The result is None unless the ranges adjoin, and at least two have both limits. A label with one
    number must be an open end, and state the lowest or the highest limit, or the next whole number
    beyond it.
    """
    limits = {label: [int(k) for k in _WHOLE_NUMBER.findall(str(label))] for label in labels}
    order = sorted((label for label in labels if len(limits[label]) == 2), key=limits.__getitem__)
    ranges = [limits[label] for label in order]
    do_adjoin = all(0 <= later[0] - earlier[1] <= 1 for earlier, later in pairwise(ranges))
    if len(ranges) < 2 or not do_adjoin or any(low >= high for low, high in ranges):
        return None
    lowest, highest = ranges[0][0], ranges[-1][1]
    below = [label for label in labels if limits[label] in ([lowest], [lowest - 1])]
    above = [label for label in labels if limits[label] in ([highest], [highest + 1])]
    order = below[:1] + order + above[:1]
    return order if len(order) == len(labels) else None


def _place(text: str, patterns: Sequence[str]) -> int | None:
    """Return the position, from 1, of the first pattern that matches the whole text, or None."""
    places = (k for k, pattern in enumerate(patterns, start=1) if re.fullmatch(pattern, text))
    return next(places, None)


def _by_frequency(text: str) -> int | None:
    """Return a lower-case label's rank from "never" to "always", or None if it is no frequency."""
    return _place(text, _FREQUENCIES)


def _by_pole(text: str) -> int | None:
    """Return a lower-case label's signed rank of agreement, satisfaction or likelihood, or None.

    The neutral point is 0, and "disagree" is negative. None means that the label is not recognized.
    """
    if _MIDDLE.fullmatch(text):
        return 0
    if not (match := _POLE.fullmatch(text)):
        return None
    adverb = f"{match['before']} {match['after']}".strip().removeprefix("i ")
    if adverb in _DENIALS and not match["against"]:
        return -_DENIALS[adverb]
    strength = _place(adverb, _STRENGTHS)
    return strength and strength * (-1 if match["against"] else 1)
