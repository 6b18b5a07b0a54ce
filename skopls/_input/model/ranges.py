"""A range of names in the syntax, such as q1-q4."""

import re

from ..survey import MAX_INDICATORS


def names_between(first: str, last: str) -> list[str]:
    """List the names from one to the other, which must differ in one number alone."""
    start, end = (re.split(r"([0-9]+)", name) for name in (first, last))
    differing = [k for k, pair in enumerate(zip(start, end, strict=False)) if len(set(pair)) > 1]
    # The numbers stand at the odd places.
    if len(start) != len(end) or len(differing) != 1 or differing[0] % 2 == 0:
        raise ValueError(
            "the ends of a range must differ in one number, as in q1-q4; quote a name that holds "
            "'-' in backticks"
        )
    (place,) = differing
    numbers = range(int(start[place]), int(end[place]) + 1)
    if not 0 < numbers.stop - numbers.start <= MAX_INDICATORS:
        raise ValueError(f"a range must count upward, over at most {MAX_INDICATORS:,} names")
    width = len(start[place])
    names = ["".join([*start[:place], f"{k:0{width}}", *start[place + 1 :]]) for k in numbers]
    if names[-1] != last:
        raise ValueError("write both ends of a range with leading zeros, or neither")
    return names
