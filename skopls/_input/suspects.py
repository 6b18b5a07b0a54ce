"""Spot numbers that are probably not answers."""

from collections.abc import Hashable, Mapping

from .messages import join, listing

_REPEATED = {int(str(digit) * length) for digit in range(5, 10) for length in range(2, 7)}
_NEAR_NINES = {10**length - short for length in range(2, 7) for short in (2, 3, 4)}
_USUAL = _REPEATED | _NEAR_NINES
_CODES = _USUAL | {-code for code in _USUAL} | set(range(-9, 0)) | {8, 9}


def suspect_values(columns: Mapping[Hashable, list[float]]) -> list[str]:
    """Return cautions about columns, each given as its sorted distinct numbers."""
    cautions = []
    if coded := {name: found for name, v in columns.items() if (found := _no_answer_codes(v))}:
        every = sorted({code for found in coded.values() for code in found})
        cautions.append(
            f"In {listing(coded, 50)}, {listing(every)} looks like a code for no answer. If it "
            f"is one, pass missing_values={every}; until then it counts as an answer. If it is an "
            "answer, declare the column in categories=."
        )
    if filled := {name: odd for name, v in columns.items() if (odd := _lone_fraction(v))}:
        cautions.append(
            "Whole numbers with one fraction suggest mean imputation, which invents a category: "
            f"{join((f'{value:.4g} in {name!r}' for name, value in filled.items()), 50)}. "
            "Leave the gaps in: they are handled pairwise."
        )
    return cautions


def _no_answer_codes(values: list[float]) -> list[float]:
    """Return the customary codes that lie far outside the other values."""
    low, high = 0, len(values)
    while low < high and values[low] < 0 and values[low] in _CODES:
        low += 1
    while low < high and values[high - 1] > 0 and values[high - 1] in _CODES:
        high -= 1
    if high - low in (0, len(values)):
        return []
    first, last = values[low], values[high - 1]
    far = max(3, last - first)
    complete = first in (0, 1) and last - first == high - low - 1
    found = [v for v in values[high:] if v - last >= far and (v > 9 or (complete and last > 3))]
    negative = values[:low]
    # A bipolar scale has about as many points below zero as above.
    if first >= 1 and last > 3 and len(negative) < 3 and complete:
        return negative + found
    return [v for v in negative if v <= -7 and (first - v > far or (first >= 0 and v < -9))] + found


def _lone_fraction(values: list[float]) -> float | None:
    fractions = [value for value in values if value % 1]
    lone = len(fractions) == 1 and values[0] < fractions[0] < values[-1]
    return fractions[0] if lone and values != [0, 0.5, 1] else None
