"""The check of linearized standard errors against those of the same resamples, solved exactly.

It has two parts. The first resamples are a random sample of all, and show an error that most draws
share. They seldom hold one of the rare wild draws that can decide a standard error, as when an
equation is nearly singular. So after the run, its outliers are solved exactly too.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..._core.arrays import Floats, Ints, divide
from ..._messages.message import passing, say
from .engine import Draw, Engine, Statistic
from .parallel import Runner
from .replicates import Replicates

_TOLERANCE = 0.07  # The relative error that a standard error may have.

FIRST_ROUND = 24  # Resamples that are always solved both ways.
_ROUNDS = (0, FIRST_ROUND, 72, 200)  # Cumulative counts; the check stops once it is conclusive.
_LAST_ROUND_SHARE = 0.08  # A long run has one more round, up to this share of its resamples.
_MAX_CHECKED = 1000  # Caps that round, to bound the time spent on exact resamples.
# The margins for a verdict, in standard errors of the estimated error. The first round's is the
# widest, because so few draws also estimate that standard error poorly.
_FIRST_MARGIN = 3.0
_MARGIN = 2.0
_LAST_MARGIN = 1.0

# A standard error is off by at most the spread of the draws' errors. In a large sample these are
# mostly random, and on real surveys it is off by under a third of that.
_CLOSE_SPREAD = 3 * _TOLERANCE
_CLOSE_ERROR = 0.1  # The relative difference in standard errors that chance allows in round one.

_OUTLYING = 4.0  # A draw is an outlier if it is this many standard deviations from the mean.
_HARMLESS_SHARE = 0.05  # Outliers that contribute a smaller share of a variance are not solved.
_MAX_OUTLIERS = 100  # Only the most extreme are solved exactly, to bound the time.
# Half the tolerance, because as many draws may be wild only when solved exactly, and go unseen.
_OUTLIER_TOLERANCE = _TOLERANCE / 2


@dataclass(frozen=True)
class LinearizationCheck:
    """Compares the standard errors from linearized resamples with those from the ``exact`` engine.

    ``draw`` gives the resamples' row weights. ``name`` selects the quantities to compare: "paths",
    or a key of the dict that ``statistic`` returns.
    """

    exact: Engine
    draw: Draw
    statistic: Statistic
    name: str
    runner: Runner
    _solved: dict[range, Floats] = field(default_factory=dict)  # The exact rounds so far.

    def follows_closely(self, engine: Engine, n_samples: int) -> bool:
        """Return True if a linearized ``engine`` closely matches the exact one on a few resamples.

        This is a quick check for large samples, on the first `FIRST_ROUND` of ``n_samples``
        resamples. None may fail, and for every quantity, both the spread of the differences and the
        relative error of the standard error must be small.
        """
        exact, linear = self._both_ways(engine, range(min(FIRST_ROUND, n_samples)))
        if not np.isfinite([exact, linear]).all():
            return False
        spread = divide((exact - linear).std(axis=0), linear.std(axis=0), 0.0)
        error = np.abs(std_error_ratio(exact, linear) - 1)
        return bool((spread < _CLOSE_SPREAD).all() and (error < _CLOSE_ERROR).all())

    def first_resamples(self, engine: Engine, n_samples: int) -> list[str]:
        """Return a warning if the linearized ``engine``'s standard errors may be off, or else [].

        The first of the ``n_samples`` resamples are solved both linearized and exactly, in growing
        rounds, until the standard errors' relative error is clearly within `_TOLERANCE`, is clearly
        beyond it, or the rounds run out.
        """
        last_round = min(int(_LAST_ROUND_SHARE * n_samples), _MAX_CHECKED)
        ends = np.unique(np.minimum([*_ROUNDS, max(last_round, _ROUNDS[-1])], n_samples))
        rounds = []
        for start, stop in pairwise(ends.tolist()):
            rounds.append(self._both_ways(engine, range(start, stop)))
            exact, linear = np.concatenate(rounds, axis=1)
            has_exact = np.isfinite(exact).all(axis=1)
            has_linear = np.isfinite(linear).all(axis=1)
            compared = has_exact & has_linear
            error, uncertainty = std_error_difference(exact[compared], linear[compared])
            uncertainty *= np.sqrt(1 - stop / n_samples)  # None is left once all are compared.
            fail_alike = np.array_equal(has_exact, has_linear)
            margin = (_MARGIN if start else _FIRST_MARGIN) * uncertainty
            if fail_alike and (error + margin <= _TOLERANCE).all():
                return []
            if start and (error - margin > _TOLERANCE).any():
                break
        bound = error + _LAST_MARGIN * uncertainty
        if (bound <= _TOLERANCE).all():
            return []
        return _unreliable(
            say(
                "judging by {} that were also solved exactly, the {}' standard errors may be off "
                "by up to {:.1%}, where {:.0%} is allowed. The sample is small or its tables are "
                "sparse",
                int(compared.sum()),
                self.name,
                bound.max(),
                _TOLERANCE,
            )
        )

    def outliers(self, replicates: Replicates) -> list[str]:
        """Return a warning if solving the outlying resamples exactly changes a standard error.

        The list is empty if the linearized ``replicates`` have no outliers, or if no standard error
        changes by a share of more than `_OUTLIER_TOLERANCE`.
        """
        linear = replicates.statistics[self.name]
        usable = np.flatnonzero(np.isfinite(linear).all(axis=1))
        linear = linear[usable]
        if not len(outliers := find_outliers(linear)):
            return []
        draw = partial(_draw_chosen, self.draw, usable[outliers])
        corrected = linear.copy()
        corrected[outliers] = self._solve(self.exact, draw, range(len(outliers)))
        corrected = corrected[np.isfinite(corrected).all(axis=1)]
        if (largest := np.abs(std_error_ratio(corrected, linear) - 1).max()) <= _OUTLIER_TOLERANCE:
            return []
        return _unreliable(
            say(
                "a few wild draws decide the {}' standard errors. With only the {} most extreme "
                "of {} solved exactly, a standard error proves to be off by {:.1%}",
                self.name,
                len(outliers),
                len(linear),
                largest,
            )
        )

    def _both_ways(self, engine: Engine, numbers: range) -> tuple[Floats, Floats]:
        """Return the exact and the ``engine``'s estimates (sample, quantity) of some resamples.

        ``numbers`` are the resamples' indices. The exact estimates are cached.
        """
        if numbers not in self._solved:
            self._solved[numbers] = self._solve(self.exact, self.draw, numbers)
        return self._solved[numbers], self._solve(engine, self.draw, numbers)

    def _solve(self, engine: Engine, draw: Draw, numbers: range) -> Floats:
        """Return the checked estimates (sample, quantity) in the resamples ``draw(numbers)``."""
        statistic = None if self.name == "paths" else self.statistic
        runner = replace(self.runner, progress=False)
        return engine.replicate(draw, statistic, numbers, "", runner).statistics[self.name]


def std_error_ratio(exact: Floats, linear: Floats) -> Floats:
    """Return each column's standard deviation in ``linear`` over that in ``exact``."""
    return divide(linear.std(axis=0), exact.std(axis=0), 1.0)


def std_error_difference(exact: Floats, linear: Floats) -> tuple[Floats, Floats]:
    """Return the absolute relative error of linearized standard errors, and its sampling error.

    ``exact`` and ``linear`` (draw, quantity) are the exact and the linearized estimates in the same
    resamples, and both results are (quantity,). The sampling error is by the delta method: the log
    of the ratio of two variances is nearly the mean difference of the squared z-scores.
    """
    if len(exact) < 2:
        return np.zeros(exact.shape[1]), np.zeros(exact.shape[1])
    differences = _z_scores(linear) ** 2 - _z_scores(exact) ** 2
    sampling_error = differences.std(axis=0) / (2 * np.sqrt(len(exact) - 1))
    return np.abs(std_error_ratio(exact, linear) - 1), sampling_error


def find_outliers(draws: Floats) -> Ints:
    """Return the indices of the outlying rows of ``draws`` (draw, quantity), most extreme first.

    A row is an outlier if it is over `_OUTLYING` standard deviations from a column's mean, and such
    rows contribute over `_HARMLESS_SHARE` of that column's variance. At most `_MAX_OUTLIERS` are
    returned.
    """
    if not draws.size:
        return np.empty(0, dtype=np.intp)
    squares = _z_scores(draws) ** 2
    squares[squares <= _OUTLYING**2] = 0.0
    by_draw = squares[:, squares.mean(axis=0) > _HARMLESS_SHARE].max(axis=1, initial=0.0)
    return np.argsort(-by_draw, kind="stable")[: min(np.count_nonzero(by_draw), _MAX_OUTLIERS)]


def _z_scores(draws: Floats) -> Floats:
    """Standardize each column. A constant one gets zeros."""
    return divide(draws - draws.mean(axis=0), draws.std(axis=0), 0.0)


def _draw_chosen(draw: Draw, chosen: Ints, places: range) -> Floats:
    """Return the row weights of the resamples whose numbers are ``chosen[places]``."""
    return np.vstack([draw(range(number, number + 1)) for number in chosen[places].tolist()])


def _unreliable(evidence: str) -> list[str]:
    """Return the warning that linearized resamples are unreliable, with evidence and a remedy."""
    remedy = passing(linearize=False)
    return [say("The linearized resamples are not reliable here: {}, so use {}.", evidence, remedy)]
