"""Put doubts about a survey's answers into words, with the argument that cures them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .labels import code, key
from .messages import join, listing
from .missing import MissingCodes
from .scales import MAX_AUTO
from .tally import Tally


def describe_codes(
    found: Mapping[Hashable, list[Any]],
    tallies: Sequence[Tally],
    missing: MissingCodes,
    index: pd.Index | None = None,
) -> list[str]:
    """Return one caution for all the numbers and labels that look like no answer."""
    if not found:
        return []
    spans, marked = {}, np.zeros(1, dtype=bool)
    for tally in tallies:
        codes = [
            number
            for answer in found.get(tally.name, ())
            if (number := code(key(answer))) is not None
        ]
        rest = [value for value in tally.values if value not in codes] or tally.values
        spans[tally.name] = rest[0], rest[-1]
        if codes and index is not None:
            marked = marked | np.isin(tally.numbers, codes)
    rows = np.flatnonzero(marked)
    every = dict.fromkeys(answer for answers in found.values() for answer in answers)
    slip = ""
    if index is not None and 0 < len(rows) <= 5:
        slip = (
            f" It stands only in row {listing(index[rows].tolist())}: if that is a slip or a row "
            "of totals, correct or drop it."
        )
    return [
        f"In {listing(found, 50)}, {listing(every)} looks like a code for no answer. If it is one, "
        f"pass {missing.adding(found, spans)}; until then it counts as an answer.{slip} If it is "
        "an answer, declare the column in categories=."
    ]


def describe_fractions(tallies: Sequence[Tally]) -> list[str]:
    """Return one caution for the columns of whole numbers that hold a single fraction."""
    filled = {}
    for tally in tallies:
        values = tally.values
        fractions = [value for value in values if value % 1] if len(values) <= MAX_AUTO else []
        if len(fractions) == 1 and values[0] < fractions[0] < values[-1] and values != [0, 0.5, 1]:
            filled[tally.name] = fractions[0]
    if not filled:
        return []
    return [
        "Whole numbers with one fraction suggest mean imputation, which invents a category: "
        f"{join((f'{value:.4g} in {name!r}' for name, value in filled.items()), 50)}. "
        "Leave the gaps in: they are handled pairwise."
    ]
