"""Note when the rows that lack a block's answers differ from the others."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import stdtr

from ..._core.arrays import Bools, Floats, Ints, divide
from ..._core.data.answers import MISSING, Answers
from ..._messages.lists import join
from ..._messages.message import name_of, say
from .patterns import z_scores

_NOTABLE_SHARE = 0.05  # Fewer incomplete rows cannot move a path by much.
_EFFECT = 0.3  # Cohen's d.
_P_VALUE = 0.001
_FALSE_NOTES = 0.004  # Over all pairs of blocks; it tightens the p-value of a large model.
_LEAST_EXPECTED = 5  # The usual rule for a test on counts, which keeps rare levels out.
_MOST_ROWS = 20_000  # More add time, and no evidence for an effect of this size.


def note_dropouts(
    answers: Answers, weights: Floats | None, blocks: Sequence[tuple[Hashable, Ints]]
) -> list[str]:
    """Say so if any block's missing values go with the other answers."""
    dropouts = find_dropouts(answers, weights, blocks)
    if not dropouts:
        return []
    where = join(
        say("{} (on {}, by {:.2f} standard deviations)", name_of(name), name_of(other), effect)
        for name, (other, effect) in dropouts.items()
    )
    return [
        say(
            "Rows with missing values differ from the others, for {}. So answers are not missing "
            "completely at random, and the paths may be biased, mostly toward 0.",
            where,
        )
    ]


def find_dropouts(
    answers: Answers, weights: Floats | None, blocks: Sequence[tuple[Hashable, Ints]]
) -> dict[Hashable, tuple[Hashable, float]]:
    """Compare each block's incomplete and complete rows on the other blocks' mean answers.

    Where they clearly differ, give the other block on which they differ most, and Cohen's d.
    """
    thinned = slice(None, None, 1 + answers.n_rows // _MOST_ROWS)
    answers = answers.rows(thinned)
    missing = answers.codes == MISSING
    weights = np.ones(answers.n_rows) if weights is None else weights[thinned]
    weights = weights * ~missing.all(axis=0)  # An empty row is no respondent.
    if not weights.any():
        return {}
    lacking = {name: missing[items].any(axis=0) for name, items in blocks}
    lacking = {
        name: rows
        for name, rows in lacking.items()
        if np.average(rows, weights=weights) >= _NOTABLE_SHARE
    }
    if not lacking:
        return {}
    z = z_scores(answers)
    means = [(name, _mean_answers(z[items], missing[items])) for name, items in blocks]
    tests = [
        (name, other, *_difference(values, rows, weights))
        for name, rows in lacking.items()
        for other, values in means
        if other != name
    ]
    level = min(_P_VALUE, _FALSE_NOTES / max(len(tests), 1))
    dropouts = {}
    for name, other, effect, p_value in sorted(tests, key=lambda test: test[2]):
        if effect > _EFFECT and p_value < level:  # The largest difference comes last, and stays.
            dropouts[name] = other, effect
    return dropouts


def _mean_answers(z: Floats, missing: Bools) -> Floats:
    """Return each row's mean z-score, with reversed items mirrored; NaN if it has none."""
    signs = np.sign(np.linalg.eigh(z @ z.T)[1][:, -1])
    return divide(signs @ z, (~missing).sum(axis=0))


def _difference(values: Floats, marked: Bools, weights: Floats) -> tuple[float, float]:
    """Return Cohen's d between the marked rows and the others, and Student's p-value."""
    sides = np.array([marked, ~marked]) * ~np.isnan(values) * weights
    sizes = sides.sum(axis=1)
    values = np.nan_to_num(values)
    used = values[sides.any(axis=0)]
    if not len(used):
        return 0.0, 1.0
    is_dummy = np.isin(used, [used.min(), used.max()]).all()
    rarer = min(np.mean(used == used.min()), np.mean(used == used.max())) if is_dummy else 1.0
    if rarer * sizes.min() < _LEAST_EXPECTED or used.min() == used.max():
        return 0.0, 1.0
    means = sides @ values / sizes
    df = sizes.sum() - 2
    variance = (sides * (values - means[:, None]) ** 2).sum() / df
    effect = float(divide(np.abs(means[0] - means[1]), np.sqrt(variance), np.inf))
    return effect, 2 * float(stdtr(df, -effect / np.sqrt((1 / sizes).sum())))
