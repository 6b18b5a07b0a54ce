"""The probability of each row's answers under N(0, R), kept up to date as R changes."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, chunks, divide
from ..data.answers import MISSING, Answers
from ..data.margins import Margins
from ..prediction.scores import item_scores, limits
from ..prediction.shared_sites import Sites, coarseness

_VAGUE = 1e4  # The variance of a site that says nothing,
_SHARP = 1e-6  # and of one that leaves no doubt.


class RowProbabilities:
    """Expectation propagation on every row, one warm-started parallel sweep at a time.

    Most rows share their sites' variances. Those marked ``apart``, whose answers say much less than
    is typical, have their own.
    """

    def __init__(self, answers: Answers, apart: Bools) -> None:
        self.answers = answers
        self.common = np.flatnonzero(~apart)
        self.apart = np.flatnonzero(apart)
        # Rows on a line are often the same line.
        codes, self.pattern = np.unique(answers.codes[:, apart], axis=1, return_inverse=True)
        self.patterns = replace(answers, codes=codes, numbers=np.empty((0, codes.shape[1])))
        self.started = False

    def sweep(self, correlation: Floats, margins: Margins, weights: Floats) -> Floats:
        """Improve the sites once, and return the log-probabilities (n,) that they gave."""
        if not self.started:
            self._start(margins)
        result = np.empty(self.answers.n_rows)
        result[self.common] = self._sweep_common(correlation, margins, weights[self.common])
        result[self.apart] = self._sweep_apart(correlation, margins)[self.pattern.ravel()]
        return result

    def _start(self, margins: Margins) -> None:
        """Give each answer the site that it would have if the items were unrelated."""
        self.noise = coarseness(margins)

        def readings(answers: Answers) -> Floats:
            scores = item_scores(answers, margins, underlying=True)
            return np.nan_to_num(scores) * (1 + self.noise[:, None])

        self.readings = readings(self.answers.rows(self.common))  # (p, common rows)
        self.own_readings = readings(self.patterns).T.copy()  # (pattern, p)
        self.own_noise = np.where(self.patterns.codes.T == MISSING, _VAGUE, self.noise)
        self.started = True

    def _sweep_common(self, correlation: Floats, margins: Margins, weights: Floats) -> Floats:
        sites = Sites(correlation, self.noise)
        result = np.empty(len(self.common))
        shrink, total = np.zeros((2, len(correlation)))
        for part in chunks(len(result), len(correlation)):
            rows = self.answers.rows(self.common[part])
            match = sites.match(self.readings[:, part], *limits(rows, margins), sites.cavity)
            result[part] = sites.log_probability(self.readings[:, part], match)
            self.readings[:, part] = match.centre + match.shift / (match.scale * sites.own)
            answered = (rows.codes != MISSING) * weights[part]
            shrink += np.vecdot(match.shrink, answered)
            total += answered.sum(axis=1)
        self.noise = _noise(sites.cavity[:, 0], divide(shrink, total, 0.5))
        return result

    def _sweep_apart(self, correlation: Floats, margins: Margins) -> Floats:
        result = np.empty(self.patterns.n_rows)
        for part in chunks(len(result), correlation.size):
            sites = Sites(correlation, self.own_noise[part])
            readings = self.own_readings[part, :, None]
            lower, upper = limits(self.patterns.rows(part), margins)
            match = sites.match(readings, lower.T[..., None], upper.T[..., None], sites.cavity)
            result[part] = sites.log_probability(readings, match)[:, 0]
            new_noise = _noise(sites.cavity, match.shrink)
            new_readings = match.centre + match.shift * (sites.cavity + new_noise) / match.scale
            # Half steps in the natural parameters, as all the sites of a line move the same way.
            precision = (1 / new_noise + 1 / sites.noise) / 2
            weighted = (new_readings / new_noise + readings / sites.noise) / 2
            self.own_readings[part] = (weighted / precision)[..., 0]
            self.own_noise[part] = 1 / precision[..., 0]
        return result


def _noise(cavity: Floats, shrink: Floats) -> Floats:
    """Return the variance of the site that shrinks a cavity's variance by this factor."""
    return np.clip(divide(cavity * shrink, 1 - shrink, _VAGUE), _SHARP, _VAGUE)
