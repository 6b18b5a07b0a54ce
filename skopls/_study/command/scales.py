"""Propose an order for the usual English scales: agreement, satisfaction, frequency, likelihood."""

import re
from collections.abc import Sequence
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


def usual_order(labels: Sequence[Any]) -> list[Any] | None:
    """Sort labels from lowest to highest, if each has a place of its own on one usual scale."""
    for place_of in (_by_frequency, _by_pole):
        places = [place_of(fold(str(label)).rstrip(".")) for label in labels]
        if None not in places and len(set(places)) == len(places):
            return [label for _, label in sorted(zip(places, labels, strict=True))]
    return None


def _place(text: str, patterns: Sequence[str]) -> int | None:
    """Return the place, from 1, of the pattern that is this text."""
    return next((k for k, one in enumerate(patterns, start=1) if re.fullmatch(one, text)), None)


def _by_frequency(text: str) -> int | None:
    return _place(text, _FREQUENCIES)


def _by_pole(text: str) -> int | None:
    if _MIDDLE.fullmatch(text):
        return 0
    if not (found := _POLE.fullmatch(text)):
        return None
    adverb = f"{found['before']} {found['after']}".strip().removeprefix("i ")
    if adverb in _DENIALS and not found["against"]:
        return -_DENIALS[adverb]
    strength = _place(adverb, _STRENGTHS)
    return strength and strength * (-1 if found["against"] else 1)
