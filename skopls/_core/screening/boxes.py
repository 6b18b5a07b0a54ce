"""The probability of each row's answers under N(0, R), kept up to date as R changes."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Bools, Floats, chunks, divide
from ..data.answers import GAP, Answers
from ..data.margins import Margins
from ..prediction.scores import item_scores, limits
from ..prediction.sites import Sites, coarseness

_VAGUE = 1e4  # The variance of a site that says nothing.


class Boxes:
    """Expectation propagation on every row, one warm-started parallel sweep at a time.

    Most rows share their sites' variances. Those marked ``apart``, whose answers say much less than
    is typical, have their own.
    """

    def __init__(self, answers: Answers, apart: Bools) -> None:
        self.answers, self.common = answers, np.flatnonzero(~apart)
        self.apart = np.flatnonzero(apart)
        # Rows on a line are often the same line.
        codes, self.pattern = np.unique(answers.codes[:, apart], axis=1, return_inverse=True)
        self.patterns = replace(answers, codes=codes, numbers=np.empty((0, codes.shape[1])))
        self.state: tuple[Floats, Floats, Floats, Floats] | None = None

    def sweep(self, correlation: Floats, margins: Margins, weights: Floats) -> Floats:
        """Improve the sites once, and return the log-probabilities (n,) that they gave."""
        if self.state is None:
            noise, start = (
                coarseness(margins),
                partial(item_scores, margins=margins, underlying=True),
            )
            shared, own = (
                np.nan_to_num(start(rows)) * (1 + noise[:, None])
                for rows in (self.answers.rows(self.common), self.patterns)
            )
            self.state = (
                shared,
                noise,
                own.T.copy(),
                np.where(self.patterns.codes.T == GAP, _VAGUE, noise),
            )
        readings, noise, own_readings, own_noise = self.state
        result, n_items = np.empty(self.answers.n_rows), len(correlation)

        sites, kept, total = Sites(correlation, noise), np.zeros(n_items), np.zeros(n_items)
        for part in chunks(len(self.common), n_items):
            rows = self.answers.rows(self.common[part])
            match = sites.match(readings[:, part], *limits(rows, margins), sites.cavity)
            result[self.common[part]] = sites.log_probability(readings[:, part], match)
            readings[:, part] = match.centre + match.shift / (match.scale * sites.own)
            answered = (rows.codes != GAP) * weights[self.common[part]]
            kept, total = kept + np.vecdot(match.shrink, answered), total + answered.sum(axis=1)
        noise[:] = _noise(sites.cavity[:, 0], divide(kept, total, 0.5))

        by_pattern = np.empty(self.patterns.n_rows)
        for part in chunks(len(by_pattern), correlation.size):
            sites, now = Sites(correlation, own_noise[part]), own_readings[part, :, None]
            lower, upper = (side.T[..., None] for side in limits(self.patterns.rows(part), margins))
            match = sites.match(now, lower, upper, sites.cavity)
            by_pattern[part] = sites.log_probability(now, match)[:, 0]
            better = _noise(sites.cavity, match.shrink)
            reading = match.centre + match.shift * (sites.cavity + better) / match.scale
            # Half steps in the natural parameters, as all the sites of a line move the same way.
            precision = (1 / better + 1 / sites.noise) / 2
            own_readings[part] = ((reading / better + now / sites.noise) / (2 * precision))[..., 0]
            own_noise[part] = 1 / precision[..., 0]
        result[self.apart] = by_pattern[self.pattern.ravel()]
        return result


def _noise(cavity: Floats, shrink: Floats) -> Floats:
    """Return the variance of the site that shrinks a cavity's variance by this factor."""
    return np.clip(cavity * shrink / np.maximum(1 - shrink, 1e-12), 1e-6, _VAGUE)
