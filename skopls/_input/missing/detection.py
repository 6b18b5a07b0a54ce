"""Find numbers that are probably undeclared codes for a missing value.

A column's numbers fall into *runs* of neighbouring values, with *holes* between them. The main run
is its scale. Going outward from it, each further run is a candidate for these rules:

========================  ==========================================
`_is_far_away`            a row of totals, or 9999 among incomes
`_is_customary_code`      99, 77 or -99 beside 1 to 5
`_is_negative_code`       -1 beside 0 to 10, or among ages
`_is_slip`                a single 44 beside 1 to 5
`_holes_should_be_full`   8 beside 1 to 5, with nobody at 6 or 7
`_rows_are_average`       6 beside 1 to 5, or -1 beside 0 and 1
========================  ==========================================

The first four look at the numbers alone. The last two weigh the counts of all columns that have
the same candidate. One more rule, `_skipped_pages`, looks at whole blocks: 0 in every item of a
page. ``benchmarks/simulations/false_alarms.py`` measures what they find.
"""

import math
import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from ..._core.arrays import Bools
from ..coding.categories import MAX_AUTO
from .counts import Counts, Evidence, ask_other_items

_LONGEST_SCALE = 11  # No usual rating scale goes higher.
_MOST_CODES = 5  # Questionnaires distinguish a few kinds of non-answer, and no more.
_CUSTOMARY = re.compile(r"-[1-9]|-?(?:([5-9])\1+|9+[5-8])(?:\.9+)?")  # -1, 77, 999, 98, -99.9
# Ranges that are more often a usual scale with a code at one end, and that end.
_CODE_AT_END: dict[tuple[float, float], float] = {
    (1, 6): 6,
    (1, 8): 8,
    (1, 11): 11,
    (0, 11): 11,
    (0, 5): 0,
    (0, 7): 0,
}


@dataclass(frozen=True)
class _Candidate:
    """Consecutive values outside a column's scale, which may be missing-value codes.

    For the values 1 to 5, 8 and 9, the ``scale`` is 1 to 5, and the ``run`` is 8 and 9.
    """

    column: Counts
    block: list[Counts]  # The other items of its block.
    scale: list[float]  # The numbers that count as answers so far.
    run: list[float]  # From the scale outward.
    beyond: list[float]  # The run, and all numbers that lie further out.
    step: float  # Between two points of the scale.

    @property
    def is_above(self) -> bool:
        return self.run[0] > self.scale[0]

    @property
    def edge(self) -> float:
        """The end of the scale on the side of the suspected values: 5 for 8 and 9 beside 1 to 5."""
        return max(self.scale) if self.is_above else min(self.scale)

    @property
    def hole(self) -> float:
        """The number of unused points between the scale and the suspected values: 2 from 5 to 8."""
        return max(abs(self.run[0] - self.edge) / self.step - 1, 0)

    @property
    def span(self) -> float:
        """The distance from the scale's lowest to its highest point, in steps: 4 for 1 to 5."""
        return (max(self.scale) - min(self.scale)) / self.step

    @property
    def crosses_zero(self) -> bool:
        return self.run[0] < 0 <= self.edge

    @property
    def is_customary(self) -> bool:
        """Whether the suspected values, and all further out, look like -1, 77, 98 or 999."""
        return all(_CUSTOMARY.fullmatch(str(value)) for value in self.beyond)

    @property
    def is_measurement(self) -> bool:
        """Whether the column has too many distinct values to be read as ordinal."""
        return len(self.column.values) > MAX_AUTO

    @property
    def is_rating_scale(self) -> bool:
        """Whether the scale's points lie whole steps apart, unlike a few chance measurements."""
        steps = [(value - self.scale[0]) / self.step for value in self.scale]
        on_grid = all(math.isclose(step, round(step), abs_tol=1e-6) for step in steps)
        return on_grid and (len(self.scale) > 2 or self.step % 0.5 == 0)

    @property
    def hole_is_used(self) -> bool:
        """Whether another item of the block has answers between the scale and the suspects."""
        low, high = sorted((self.edge, self.run[0]))
        values = {value for other in self.block for value in other.values}
        return any(low < value < high for value in values.difference(self.run))


def find_codes(
    columns: Sequence[Counts], blocks: Sequence[Collection[Hashable]]
) -> dict[Hashable, list[float]]:
    """Return the values, by column, that look like undeclared missing-value codes.

    ``blocks`` holds the column names of each block. A column without such values is left out.
    """
    suspected: dict[Hashable, set[float]] = {column.name: set() for column in columns}
    alike: dict[tuple[float, bool, bool], list[_Candidate]] = {}
    for column in columns:
        for candidate in _candidates(column, columns, blocks):
            if _is_plainly_a_code(candidate):
                suspected[column.name].update(candidate.beyond)
            elif _stands_where_codes_do(candidate):
                kind = (candidate.edge, candidate.is_above, candidate.hole > 0)
                alike.setdefault(kind, []).append(candidate)
    for (_, _, has_hole), candidates in alike.items():
        evidence = [_evidence(candidate, columns) for candidate in candidates]
        rule = _holes_should_be_full if has_hole else _rows_are_average
        for candidate in compress(candidates, rule(candidates, evidence)):
            suspected[candidate.column.name].update(candidate.run)
    for name, code in _skipped_pages(columns, blocks):
        suspected[name].add(code)
    return {name: sorted(codes) for name, codes in suspected.items() if codes}


def _candidates(
    column: Counts, columns: Sequence[Counts], blocks: Sequence[Collection[Hashable]]
) -> Iterator[_Candidate]:
    """Yield each group of consecutive values outside a column's scale, as a possible code.

    Those above the scale come first, and on each side the nearest first. A range without gaps
    yields only an end that `_CODE_AT_END` lists.
    """
    values = column.values
    lowest = values[0]
    highest = values[-1]
    is_one_run = lowest >= 0 and highest - lowest == len(values) - 1
    end = _CODE_AT_END.get((lowest, highest)) if is_one_run and blocks else None
    is_ten_point_scale = lowest >= 0 and values[-2:] == [9, 10]  # Whatever points it skips.
    if len(values) < 3 or (end is None and (is_one_run or is_ten_point_scale)):
        return
    names = next((block for block in blocks if column.name in block), None)
    block = [c for c in columns if c is not column and (names is None or c.name in names)]
    if end is not None:
        yield _Candidate(column, block, [v for v in values if v != end], [end], [end], 1)
        return

    steps = [high - low for low, high in pairwise(values) if low >= 0] or [highest - values[-2]]
    step = 1 if 1 in steps else min(steps)
    runs, main = _runs(values, step)
    answers = runs[main]  # A 9 in doubt must not make -2 to 2 look like 0 to 9 with two codes.
    for side in (runs[main + 1 :], [run[::-1] for run in reversed(runs[:main])]):
        scale = answers
        for index, run in enumerate(side):
            beyond = [value for further in side[index:] for value in further]
            candidate = _Candidate(column, block, scale, run, beyond, step)
            if len(scale) > 1:
                yield candidate
                if _is_plainly_a_code(candidate):  # And so is all beyond it.
                    break
            scale = scale + run
            if not _stands_where_codes_do(candidate):
                answers = scale


def _runs(values: list[float], step: float) -> tuple[list[list[float]], int]:
    """Split sorted values at their gaps, and return the groups and the scale's index among them.

    A gap is over 1.5 times ``step``, or the change from negative values to the others.
    """
    if len(values) > MAX_AUTO:  # A measurement has no runs, so its last few numbers stand alone.
        lowest = [[value] for value in values[:_MOST_CODES]]
        highest = [[value] for value in values[-_MOST_CODES:]]
        return [*lowest, values[_MOST_CODES:-_MOST_CODES], *highest], _MOST_CODES
    runs = [[values[0]]]
    for before, value in pairwise(values):
        if value - before > 1.5 * step or before < 0 <= value:
            runs.append([])
        runs[-1].append(value)
    # Scales start near 0, and codes lie beyond them.
    for index, run in enumerate(runs):
        if len(run) > 1 and run[0] >= 0:
            return runs, index
    return runs, max(range(len(runs)), key=lambda index: len(runs[index]))


_FAR = 20  # Lengths of the scale. Not even incomes have such a hole before their largest values.
_ENOUGH_MEASUREMENTS = 10  # Distinct values that show the range of a continuous column.


def _is_far_away(candidate: _Candidate) -> bool:
    """Return True for a few values that lie far from all others, such as a row of totals."""
    range_is_known = candidate.is_rating_scale or len(candidate.scale) >= _ENOUGH_MEASUREMENTS
    is_far = candidate.hole >= _FAR * candidate.span
    return is_far and range_is_known and len(candidate.beyond) <= _MOST_CODES


def _is_customary_code(candidate: _Candidate) -> bool:
    """Return True if the suspected values are usual codes of two digits or more, as 99 or -77.

    They must be negative beside a scale that is not, or a whole scale's length away, since an age
    may be 99.
    """
    is_apart = candidate.hole >= 2 and candidate.hole + 1 >= candidate.span
    has_two_digits = abs(candidate.run[0]) > 9
    return has_two_digits and candidate.is_customary and (candidate.crosses_zero or is_apart)


_BIPOLAR_POINTS = 5  # A bipolar scale has at most this many points on each side of zero,
_BIPOLAR_USUAL = 3  # and mostly this many.
_PILE = 5  # Answers on one value, which a measurement seldom has at its very end.


def _is_negative_code(candidate: _Candidate) -> bool:
    """Return True for -1 to -9 beside values that are not half of a bipolar scale, such as ages."""
    if not (candidate.crosses_zero and candidate.is_customary):
        return False
    column = candidate.column
    if candidate.is_measurement:
        # Next to the other values, a code must outnumber them. Set apart, three answers will do.
        needed = 3 if candidate.hole >= 3 else max(_PILE, column.count([candidate.edge]) + 1)
        return len(candidate.beyond) <= 3 and column.count(candidate.beyond) >= needed
    top = max(candidate.scale)
    too_long = top > _BIPOLAR_POINTS * candidate.step
    lacks_zero = candidate.edge >= 1 and top > _BIPOLAR_USUAL and not candidate.hole_is_used
    one_sided = (too_long or lacks_zero) and len(candidate.run) < _BIPOLAR_USUAL
    too_low = candidate.run[0] < -_BIPOLAR_POINTS and candidate.hole >= 4
    return one_sided or too_low


_SLIPS = 2  # Rows that can hold the same typing error.
_RARE = 0.01  # Beside a scale with holes of its own, which may be a count, a code is this rare.


def _is_slip(candidate: _Candidate) -> bool:
    """Return True for a likely typing error beyond any rating scale, such as 44 beside 1 to 5."""
    if candidate.is_measurement or not candidate.is_rating_scale or len(candidate.beyond) > 3:
        return False
    too_high = abs(candidate.run[0]) > _LONGEST_SCALE * candidate.step
    is_apart = candidate.hole >= max(candidate.span, 5)  # By a five-point scale at least.
    if not (too_high and is_apart) or candidate.hole_is_used:
        return False
    count = candidate.column.count(candidate.beyond)
    scale_is_unbroken = candidate.span == len(candidate.scale) - 1
    most = 0.5 if scale_is_unbroken else _RARE
    return count <= _SLIPS or count < most * candidate.column.count()


_RULES_ON_NUMBERS = (_is_far_away, _is_customary_code, _is_negative_code, _is_slip)


def _is_plainly_a_code(candidate: _Candidate) -> bool:
    """Return True if the values alone, without other items, show a missing-value code."""
    return any(rule(candidate) for rule in _RULES_ON_NUMBERS)


def _stands_where_codes_do(candidate: _Candidate) -> bool:
    """Return True if values near the scale may be codes, so that other items should decide.

    They are an end that `_CODE_AT_END` lists, or a usual code such as -1, 8 or 9 that under half of
    the respondents gave.
    """
    run = candidate.run
    if candidate.is_measurement:
        return False
    if candidate.hole == 0 and not candidate.crosses_zero:  # One of `_CODE_AT_END`.
        return True
    if candidate.crosses_zero:
        is_bipolar_without_middle = candidate.hole > 0 and -run[-1] == max(candidate.scale)
        usual = len(run) <= 3 and set(run) <= set(range(-9, 0)) and not is_bipolar_without_middle
    else:
        is_digit = set(run) <= {6, 7, 8, 9} and run != [6]
        is_well_apart = run in ([10], [11]) and candidate.hole >= 3
        scale_goes_on = any(run[-1] < value <= _LONGEST_SCALE for value in candidate.beyond)
        usual = candidate.is_above and (is_digit or is_well_apart) and not scale_goes_on
    return usual and candidate.column.count(run) < candidate.column.count() / 2


def _evidence(candidate: _Candidate, columns: Sequence[Counts]) -> Evidence:
    """Return the `Evidence` on a candidate from its block's other items, or else all columns."""
    others = candidate.block or [other for other in columns if other is not candidate.column]
    return ask_other_items(candidate.column, candidate.run, candidate.edge, others)


def _pooled(evidence: list[Evidence]) -> Evidence:
    """Combine several columns' evidence: t-values as Stouffer's z, and log ratios by their sum."""
    shortfall = sum(column.shortfall for column in evidence) / math.sqrt(len(evidence))
    return Evidence(shortfall, sum(column.log_ratio for column in evidence))


# A hole that should have drawn this many answers stays empty by chance once in 8,000 times.
_EXPECTED_ANSWERS = 9.0
_IF_USED_ELSEWHERE = 3  # A factor on that number, if other items use the hole's points.
_IF_ROWS_ARE_EXTREME = (
    15  # A factor on that number, if the rows are extreme on the other items too.
)


def _holes_should_be_full(candidates: list[_Candidate], evidence: list[Evidence]) -> list[bool]:
    """Return, for each candidate, whether the gap between it and the scale marks it as a code.

    That is so if a real scale would have drawn many answers in the gap, where there are none.
    """
    # Along a real scale counts change smoothly, so a hole expects the geometric mean of its sides.
    expected = [
        c.hole * math.sqrt(c.column.count(c.run) * c.column.count([c.edge])) for c in candidates
    ]
    unused = [not candidate.hole_is_used for candidate in candidates]
    in_all_columns = sum(compress(expected, unused))
    pooled = _pooled(evidence)
    needed = _EXPECTED_ANSWERS
    if pooled.log_ratio <= -1 and pooled.shortfall <= 1:
        needed *= _IF_ROWS_ARE_EXTREME
    return [
        in_all_columns >= needed if is_unused else in_column >= _IF_USED_ELSEWHERE * needed
        for in_column, is_unused in zip(expected, unused, strict=True)
    ]


# The pooled evidence that an end without a hole needs, and the shortfall that one column must pass.
# A log ratio of 6 is odds of 400 to 1. A positive end is more often real, so it takes more.
_NEGATIVE_END = Evidence(shortfall=1, log_ratio=6), -2
_POSITIVE_END = Evidence(shortfall=4, log_ratio=10), 0


def _rows_are_average(candidates: list[_Candidate], evidence: list[Evidence]) -> list[bool]:
    """Return, for each candidate at an end of its scale, whether it behaves like a code.

    It does if the respondents who gave it are average on the other items, and not extreme.
    """
    needed, column_shortfall = _NEGATIVE_END if candidates[0].run[0] < 0 else _POSITIVE_END
    pooled = _pooled(evidence)
    is_clear = pooled.shortfall > needed.shortfall and pooled.log_ratio > needed.log_ratio
    return [is_clear and column.shortfall > column_shortfall for column in evidence]


_PAGE_CODES = (0, -1, 6, 8, 9, 11)  # What tools write for a page not shown, next to usual scales.
_HARDLY_EVER = 0.1  # On a real scale, rows with an end in some items outnumber those with all.
# Rows times further items that agree on the end. Each does so by chance about half of the time.
_AGREEMENTS = 12


def _skipped_pages(
    columns: Sequence[Counts], blocks: Sequence[Collection[Hashable]]
) -> Iterator[tuple[Hashable, float]]:
    """Yield (column, code) where an end of the scale marks a page that was skipped.

    The same rows then hold that value in every item of a block, and other rows seldom do.
    """
    for code in _PAGE_CODES:
        # Beside under three other points, whole rows at one end are no surprise.
        ending = [c for c in columns if code in (c.values[0], c.values[-1]) and len(c.values) > 3]
        if not ending:
            continue
        pages = [[c for c in ending if c.name in block] for block in blocks]
        whole = [(page, _rows_wholly_at(page, code)) for page in pages if len(page) > 1]
        if sum(rows.sum() * (len(page) - 1) for page, rows in whole) < _AGREEMENTS:
            continue
        skipping = np.any([rows for _, rows in whole], axis=0)
        for column in ending:  # Single items on those pages too.
            at_end = column.thinned == code
            if at_end.any() and (at_end & ~skipping).sum() <= _HARDLY_EVER * at_end.sum():
                yield column.name, code


def _rows_wholly_at(page: list[Counts], code: float) -> Bools:
    """Return a mask of the subsampled rows that hold ``code`` in every one of the items ``page``.

    The mask is all False unless that looks like a skipped page: such rows are a minority, few
    others hold the code, and the items do not simply repeat each other.
    """
    numbers = np.array([column.thinned for column in page])
    in_all = (numbers == code).all(axis=0)
    in_some = (numbers == code).any(axis=0) & ~in_all
    is_minority = in_all.mean() < 0.5
    # Near-duplicate items agree on every answer, and not on this one alone.
    others_vary = (numbers != numbers[0]).any(axis=0).sum() > _HARDLY_EVER * (~in_all).sum()
    return in_all & (is_minority and others_vary and in_some.sum() <= _HARDLY_EVER * in_all.sum())


# An end under this share of the answers is in doubt. Scales from 0 to 5 are seldom offered, and
# those from 1 to 6 often, so a top must be rarer.
_RARE_ZERO = 0.06
_RARE_TOP = 0.01


def find_rare_ends(columns: Sequence[Counts]) -> dict[Hashable, float]:
    """Return, by column, a rarely chosen end that makes the scale unusual, such as 0 in 0 to 5.

    Columns are pooled by their range, since an end that is common in one was offered in all.
    """
    by_range: dict[tuple[float, float], list[Counts]] = {}
    for column in columns:
        span = (column.values[0], column.values[-1])
        if span in _CODE_AT_END and not any(value % 1 for value in column.values):
            by_range.setdefault(span, []).append(column)
    ends: dict[Hashable, float] = {}
    for span, alike in by_range.items():
        end = _CODE_AT_END[span]
        share = sum(counts.count([end]) for counts in alike) / sum(
            counts.count() for counts in alike
        )
        if share < (_RARE_TOP if end else _RARE_ZERO):
            ends |= {column.name: end for column in alike}
    return ends
