"""Spot numbers that are probably not answers.

A column's numbers fall into runs. Going outward from the main run, each further one is judged by
the hole before it, by its counts, and by what its rows answer elsewhere.
"""

import math
import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

from .scales import MAX_AUTO
from .tally import Tally, out_of_line

_LONGEST = 11  # No usual rating scale goes higher.
# The answers that a hole would have drawn, if that shows it is no part of the scale.
_TELLING = 9.0
# Scales that are more often a usual one with a code at one end, and that end.
_UNUSUAL: dict[tuple[float, float], float] = {
    (1, 6): 6,
    (1, 8): 8,
    (1, 11): 11,
    (0, 11): 11,
    (0, 5): 0,
    (0, 7): 0,
}
_CUSTOMARY = re.compile(r"-[1-9]|-?(?:([5-9])\1+|9+[5-8])(?:\.9+)?")


@dataclass(frozen=True)
class _Doubt:
    """A run of numbers at one end of a column."""

    tally: Tally
    mates: list[Tally]
    run: list[float]
    edge: float  # The nearest number of the main run.
    hole: float  # The points of the scale that would lie between.

    @property
    def hole_is_used(self) -> bool:
        """Whether another item of the block has answers in the hole."""
        low, high = sorted((self.edge, self.run[0]))
        return any(low < v < high and v not in self.run for m in self.mates for v in m.values)


def find_codes(
    tallies: Sequence[Tally], blocks: Sequence[Collection[Hashable]]
) -> dict[Hashable, list[float]]:
    """Return the numbers, by column, that lie apart from its scale."""
    found: dict[Hashable, set[float]] = {tally.name: set() for tally in tallies}
    alike: dict[tuple[float, bool, bool], list[_Doubt]] = {}
    for tally in tallies:
        values = tally.values
        is_run = values[0] >= 0 and values[-1] - values[0] == len(values) - 1
        ends = values[0], values[-1]
        if not is_run and values[0] >= 0 and values[-2:] == [9, 10]:  # A whole ten-point scale.
            continue
        if len(values) < 3 or (is_run and not (blocks and ends in _UNUSUAL)):
            continue
        block = next((block for block in blocks if tally.name in block), None)
        mates = [t for t in tallies if t is not tally and (block is None or t.name in block)]
        if is_run:
            end = _UNUSUAL[ends]
            doubts = [_Doubt(tally, mates, [end], end - 1 if end else 1, 0)]
        else:
            found[tally.name], doubts = _go_outward(tally, mates)
        for doubt in doubts:
            kind = doubt.edge, doubt.run[0] > doubt.edge, doubt.hole > 0
            alike.setdefault(kind, []).append(doubt)
    for doubts in alike.values():
        for doubt in _weigh(doubts, tallies):
            found[doubt.tally.name].update(doubt.run)
    return {name: sorted(codes) for name, codes in found.items() if codes}


def _go_outward(tally: Tally, mates: list[Tally]) -> tuple[set[float], list[_Doubt]]:
    """Return the numbers that are plainly no answers, and the runs that need weighing."""
    values = tally.values
    steps = [b - a for a, b in pairwise(values) if a >= 0] or [values[-1] - values[-2]]
    step = 1 if 1 in steps else min(steps)
    if len(values) > MAX_AUTO:  # A measurement has no runs, so only its last few are in doubt.
        runs = [*([v] for v in values[:5]), values[5:-5], *([v] for v in values[-5:])]
        main = 5
    else:
        runs = [[values[0]]]
        for before, value in pairwise(values):
            if value - before > 1.5 * step or before < 0 <= value:
                runs.append([])
            runs[-1].append(value)
        # Scales start near 0, and codes lie beyond them.
        starts = [at for at, run in enumerate(runs) if len(run) > 1 and run[0] >= 0]
        main = starts[0] if starts else max(range(len(runs)), key=lambda at: len(runs[at]))
    core, codes, doubts = list(runs[main]), set(), []
    for outward in (runs[main + 1 :], [run[::-1] for run in runs[:main][::-1]]):
        for at, run in enumerate(outward):
            edge = max(core) if run[0] > core[0] else min(core)
            doubt = _Doubt(tally, mates, run, edge, max(abs(run[0] - edge) / step - 1, 0))
            beyond = [value for run in outward[at:] for value in run]
            if len(core) > 1 and _is_plain(doubt, beyond, core, step):
                codes.update(beyond)
                break
            if len(core) > 1 and len(values) <= MAX_AUTO and _is_possible(doubt, beyond, core):
                doubts.append(doubt)
            core += run
    return codes, doubts


def _is_plain(doubt: _Doubt, beyond: list[float], core: list[float], step: float) -> bool:
    """Tell whether the numbers from this run outward are too far or too odd to be answers."""
    tally, hole, first = doubt.tally, doubt.hole, doubt.run[0]
    span = (max(core) - min(core)) / step
    # A few measurements can lie close together by chance, and so only look like a scale.
    on_grid = all(abs((v - core[0]) / step - round((v - core[0]) / step)) < 1e-6 for v in core)
    is_scale = on_grid and (len(core) > 2 or step % 0.5 == 0)
    if hole >= 20 * span and len(beyond) <= 5 and (is_scale or len(core) >= 10):
        return True
    negative = first < 0 <= doubt.edge
    if not (negative or hole >= 2):
        return False
    customary = all(_CUSTOMARY.fullmatch(str(value)) for value in beyond)
    if customary and abs(first) > 9 and (negative or hole + 1 >= span):
        return True
    if len(tally.values) > MAX_AUTO:  # A pile of answers on a lone negative whole number.
        enough = 3 if hole >= 3 else max(5, tally.count([doubt.edge]) + 1)
        return negative and customary and len(beyond) <= 3 and tally.count(beyond) >= enough
    if negative and customary:
        # A bipolar scale has about as many points below zero as above, and at most five.
        lopsided = max(core) > 5 * step or (
            min(core) >= 1 and max(core) > 3 and not doubt.hole_is_used
        )
        if (lopsided and len(doubt.run) < 3) or (first <= -6 and hole >= 4):
            return True
    if not is_scale or doubt.hole_is_used or len(beyond) > 3:
        return False
    if abs(first) > _LONGEST * step and hole >= max(span, 5):
        share = tally.count(beyond) / tally.count()
        return tally.count(beyond) <= 2 or share < (0.5 if span == len(core) - 1 else 0.01)
    return first in (8, 9) and hole >= max(3, 0.75 * span) and len(core) > 2


def _is_possible(doubt: _Doubt, beyond: list[float], core: list[float]) -> bool:
    """Tell whether a run close to the scale stands where codes usually do."""
    run, tally = doubt.run, doubt.tally
    if run[0] < 0 <= doubt.edge:
        mirrors = doubt.hole and -run[-1] == max(core)  # A bipolar scale without a middle.
        usual = len(run) <= 3 and not mirrors and set(run) <= set(range(-9, 0))
    else:
        usual = run[0] > doubt.edge and (
            set(run) <= {6, 7, 8, 9} or (run in ([10], [11]) and doubt.hole >= 3)
        )
        usual = usual and run != [6] and not any(run[-1] < value <= _LONGEST for value in beyond)
    return usual and 2 * tally.count(run) < tally.count()


def _weigh(doubts: list[_Doubt], tallies: Sequence[Tally]) -> list[_Doubt]:
    """Return the doubts that hold, pooling the evidence of columns that raise the same one."""
    # Along a real scale counts change smoothly, so a hole expects the geometric mean of its sides.
    unfilled = [d.hole * math.sqrt(d.tally.count(d.run) * d.tally.count([d.edge])) for d in doubts]
    empty = [not doubt.hole_is_used for doubt in doubts]
    pooled = sum(compress(unfilled, empty))
    tests = [
        out_of_line(d.tally, d.run, d.edge, d.mates or [t for t in tallies if t is not d.tally])
        for d in doubts
    ]
    # How far the rows fall short of the edge, and how much likelier it is that they are average.
    short = sum(t for t, _ in tests) / math.sqrt(len(tests))
    average = sum(ratio for _, ratio in tests)
    held = []
    for doubt, own, clear, (t, _) in zip(doubts, unfilled, empty, tests, strict=True):
        if doubt.hole:
            # Rows that lie beyond the edge on the other items too are the scale's own end.
            in_line = average <= -1 and short <= 1
            holds = (pooled if clear else own / 3) >= _TELLING * (15 if in_line else 1)
        elif doubt.run[0] < 0:  # With no hole, only the other items can tell.
            holds = short > 1 and average > 6 and t > -2
        else:  # A positive end is more often real, so it takes more.
            holds = short > 4 and average > 10 and t > 0
        if holds:
            held.append(doubt)
    return held
