"""The respondents as points in the latent variables, on which a change is tried."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.data.margins import Margins
from ..._core.estimation import Samples
from ..._core.pls.estimates import Estimates
from ..._core.prediction.intervention import Intervention
from ..._fit.fitting import Fitting
from ..._fit.latent_values import draw_latents

_FOR_THE_ESTIMATE = 40_000  # Points, with which chance moves a share by under 0.0005.
_FOR_A_RESAMPLE = 400  # Enough to tell how far it lies from the estimate.
_SEED = 0  # The estimate must not depend on the seed of the resamples.


@dataclass(frozen=True)
class Points:
    """Plausible values, each of which stands for some of a fit's rows."""

    intervention: Intervention
    values: Floats  # (m, point) with 0 and 1 for dummies.
    order: Ints  # The rows, point after point. A row with several draws is repeated.
    starts: Ints  # (point,) where each one's rows begin in that order.

    @classmethod
    def of(cls, fitting: Fitting, intervention: Intervention) -> tuple[Self, Self]:
        """Return many points for the estimate, and a few for the resamples."""
        fit = fitting.fit
        structure = fit.estimated.structure
        answers = fitting.survey.answers
        rows = np.arange(answers.n_rows)
        if not intervention.varies(structure).any():  # All move alike, so one point will do.
            one = cls(intervention, np.zeros((len(structure.sizes), 1)), rows, rows[:1])
            return one, one

        n_draws = -(-_FOR_THE_ESTIMATE // answers.n_rows)
        draws = np.concatenate([part for _, part in draw_latents(fit, answers, n_draws, _SEED)], -1)
        dummies = np.flatnonzero(structure.nominal)
        margins = fit.raw.margins[[structure.item_blocks[block][0] for block in dummies]]
        draws[:, dummies] = margins.mean[:, None] + margins.std[:, None] * draws[:, dummies]
        many = cls(
            intervention,
            np.hstack(list(draws)),
            np.tile(rows, n_draws),
            np.arange(n_draws * len(rows)),
        )

        # Rows that share a point share their levels, so that the levels' sizes still vary.
        order = np.lexsort([rows, *draws[0, dummies].round()])
        starts = np.unique(np.arange(_FOR_A_RESAMPLE) * len(rows) // _FOR_A_RESAMPLE)
        return many, cls(intervention, draws[0][:, order[starts]], order, starts)

    def of_resamples(self, samples: Samples, row_weights: Floats) -> dict[str, Floats]:
        """Return the changes (batch, quantity) in each sample, by the fields of `Moves`."""
        assert samples.margins is not None
        return self._moves(samples.estimates, samples.margins, row_weights)

    def of_fit(self, fitting: Fitting) -> dict[str, Floats]:
        """Return those in the whole sample, as a batch of one."""
        weights = fitting.survey.weights_or_ones[None]
        return self._moves(fitting.fit.estimated[None], fitting.fit.raw.margins[None], weights)

    def _moves(self, estimates: Estimates, margins: Margins, weights: Floats) -> dict[str, Floats]:
        weights = np.add.reduceat(weights[:, self.order], self.starts, axis=1)
        shares = weights / weights.sum(axis=1, keepdims=True)
        moves = self.intervention(estimates, margins, self.values, shares)
        return {name: values.reshape(len(weights), -1) for name, values in moves._asdict().items()}
