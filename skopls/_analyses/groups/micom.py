"""MICOM, the test of measurement invariance of composites (Henseler, Ringle and Sarstedt 2016)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._core.data.answers import CodedAnswers
from ..._core.data.margins import Margins
from ..._core.estimation import BatchEstimates
from ..._core.inference.groups import (
    P_ROUNDING,
    completed_score_moments,
    composite_agreement,
    holm,
    score_moments,
)
from ..._core.inference.intervals import resampling_p_value
from ..._core.pls.measurement import as_composites
from ..._core.prediction.scores import scores_of_blocks
from ..._fit.fit import Fit
from ..._fit.procedure import FitContext
from ..resampling.replicates import can_reject


@dataclass(frozen=True)
class Measurer:
    """Computes MICOM's statistics: a sample's outer weights, score means and log variances.

    The scores are those of the pooled fit, so that they are on one scale in all groups.
    """

    margins: Margins  # Of the pooled fit.
    weights: Floats  # (p, m) of the pooled fit.
    ordinal: Bools  # (p,) the items that are read as underlying normal variables.
    scores: Floats | None  # (m, n); None under EM, where drop-outs have no scores.

    @classmethod
    def of(cls, pooled: Fit, answers: CodedAnswers) -> Self:
        """Return a measurer for samples of these answers, which it scores by the pooled fit."""
        scores = None
        if not pooled.method.completes(answers):
            scores = scores_of_blocks(answers, pooled.structure.item_blocks, pooled.blocks)
        ordinal = ~answers.continuous & pooled.method.underlying
        return cls(pooled.of_answers.margins, pooled.composites.weights, ordinal, scores)

    def rows(self, rows: Ints) -> Self:
        """Return a measurer for samples that are drawn from these rows only."""
        return self if self.scores is None else replace(self, scores=self.scores[:, rows])

    def __call__(self, samples: BatchEstimates, row_weights: Floats) -> dict[str, Floats]:
        """Return a batch's outer weights, score means and log variances, each (n_samples, k)."""
        assert samples.margins is not None
        weights = as_composites(samples.by_column).weights
        return self._measure(weights, samples.margins, samples.correlations.matrix, row_weights)

    def of_group(self, group: FitContext) -> dict[str, Floats]:
        """Return a group's outer weights and its scores' means and log variances, each (1, k)."""
        fit = group.fit
        row_weights = group.survey.weights_or_ones[None]
        weights = fit.composites.weights[None]
        return self._measure(
            weights, fit.of_answers.margins[None], fit.correlation[None], row_weights
        )

    def _measure(
        self, weights: Floats, margins: Margins, correlation: Floats, row_weights: Floats
    ) -> dict[str, Floats]:
        if self.scores is None:
            means, log_variances = completed_score_moments(
                margins, correlation, self.margins, self.weights, self.ordinal
            )
        else:
            means, log_variances = score_moments(self.scores, row_weights)
        flat_weights = weights.reshape(len(weights), -1)
        return {"weights": flat_weights, "means": means, "log_variances": log_variances}


def micom(pooled: Fit, measured: dict[str, Floats]) -> dict[str, Floats]:
    """Return the statistics and permutation p-values (n_latents,) of MICOM's steps 2 and 3.

    ``measured`` holds a `Measurer`'s statistics, each of the shape (1 + n_permutations, 2, k). The
    first row is that of the two observed groups.
    """
    # Step 2: do the two groups' weights give the same composites?
    weights = measured["weights"].reshape(-1, 2, *pooled.composites.weights.shape)
    agreement = composite_agreement(weights[:, 0], weights[:, 1], pooled.correlation)
    # A nominal column means the same in every group, as a single item does.
    agreement[:, pooled.structure.multilevel] = 1.0
    tests = {
        "correlation": agreement[0],
        "correlation_p_value": resampling_p_value(-agreement[0], -agreement[1:]),
    }
    # Step 3: do the pooled scores have the same mean and variance in both?
    for column, name in (("mean_difference", "means"), ("log_variance_ratio", "log_variances")):
        differences = measured[name][:, 0] - measured[name][:, 1]
        tests[column] = differences[0]
        tests[f"{column}_p_value"] = resampling_p_value(abs(differences[0]), abs(differences[1:]))
    return tests


def invariance(tests: pd.DataFrame, n_permutations: list[int], alpha: float) -> np.ndarray:
    """Return MICOM's verdict for each row of ``tests``, which go by pair and latent variable.

    Each test has Holm's correction for the number of pairs. A verdict is "untested" where a pair's
    number of permutations is too small for a rejection.
    """
    n_pairs = len(n_permutations)
    p_values = tests.filter(like="p_value").to_numpy().reshape(n_pairs, -1)
    adjusted = np.apply_along_axis(holm, 0, p_values).reshape(len(tests), -1)
    rejected = adjusted <= alpha + P_ROUNDING
    too_few = np.repeat(
        [not can_reject(n, n_pairs, alpha) for n in n_permutations], len(tests) // n_pairs
    )
    untested = np.isnan(adjusted) | too_few[:, None]
    return np.select(
        [rejected[:, 0], untested[:, 0], rejected.any(axis=1), untested.any(axis=1)],
        ["none", "untested", "partial", "untested"],
        "full",
    )
