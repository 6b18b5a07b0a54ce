"""Re-estimate a model on reweighted rows, many samples at a time."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core.answers import Answers
from .._core.arrays import MEMORY, Bools, Floats, chunks
from .._core.correlation import make_usable
from .._core.estimates import Estimates, estimate, inadmissibility
from .._core.margins import estimate_margins
from .._core.reliability import htmt, reliabilities
from .._core.resampling import Sample
from .._core.structure import Structure, total_effects
from .._core.weights import item_units, solve_weights
from .._estimators.fitted import Fitted
from .._estimators.labelling import label_pairs, labels
from .._estimators.plugin import raw_matrices
from .._estimators.predicting import PathModel
from .._input.survey import Survey

FAILURES = (
    "a constant item or an undefined correlation",
    "no convergence",
    "collinear items or predictors",
)
INADMISSIBLE = (
    "a loading above 1",
    "a reliability above 1",
    "a reliability at or below 0",
    "an indefinite latent correlation matrix",
)
_MEASURES = ("alpha", "rho_c", "rho_a", "omega", "ave")
_MAX_BATCH = 125


@dataclass(frozen=True)
class Replicates:
    """The estimates of many samples, and what went wrong in each."""

    statistics: dict[str, Floats]  # (sample, quantity), NaN in a sample that failed.
    failures: Bools  # (sample, cause), as in FAILURES.
    inadmissible: Bools  # (sample, cause), as in INADMISSIBLE.
    repaired: Bools  # (sample,)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Put batches end to end."""
        names = parts[0].statistics
        return cls(
            {name: np.concatenate([part.statistics[name] for part in parts]) for name in names},
            np.concatenate([part.failures for part in parts]),
            np.concatenate([part.inadmissible for part in parts]),
            np.concatenate([part.repaired for part in parts]),
        )


class Replicator:
    """Everything that a worker needs to repeat one fit."""

    def __init__(self, model: PathModel, survey: Survey) -> None:
        fitted = model._fitted()
        self.answers: Answers = survey.answers
        self.sample: Sample = survey.sample()
        self.structure, self.reference = fitted.structure, fitted.weights
        self.consistent, self.standardize = fitted.consistent, model._standardize
        self.iteration: dict[str, Any] = model._iteration
        self.estimator = clone(model.correlation_estimator_, safe=False)

    def batches(self, n_samples: int) -> list[range]:
        """Split sample numbers by the size of the data alone, so that n_jobs changes nothing."""
        n_items, n_rows = self.answers.codes.shape
        cost = max(n_rows, 8 * n_items * n_items, MEMORY // _MAX_BATCH)
        return [range(n_samples)[part] for part in chunks(n_samples, cost, MEMORY)]

    def replicate(self, numbers: range, seed: int | None) -> Replicates:
        """Estimate these resamples, or without a seed these jackknife samples."""
        if seed is None:
            return self.estimate(self.sample.jackknife(numbers))
        return self.estimate(self.sample.resamples(seed, numbers))

    def estimate(self, weights: Floats) -> Replicates:
        """Estimate one sample for each row of frequency ``weights``."""
        margins = estimate_margins(self.answers, weights)
        usable = make_usable(raw_matrices(self.estimator, self.answers, margins, weights))
        matrix, structure = usable.matrix, self.structure
        std = np.nan_to_num(margins.std, nan=1.0)
        units = item_units(std, structure, standardize=self.standardize)
        solution = solve_weights(
            matrix, units, structure, reference=self.reference, **self.iteration
        )
        estimates = estimate(matrix, units, solution.weights, structure, consistent=self.consistent)

        failures = np.column_stack([usable.undefined, ~solution.converged, estimates.unidentified])
        sound = failures.sum(axis=1) == 0
        improper = np.zeros((len(weights), len(INADMISSIBLE)), dtype=bool)
        if self.consistent:
            improper = inadmissibility(estimates).causes() & sound[:, None]
        found = statistics(matrix, estimates, structure)
        kept = {name: np.where(sound[:, None], values, np.nan) for name, values in found.items()}
        return Replicates(kept, failures, improper, usable.smallest_eigenvalue < 0)


def statistics(
    correlation: Floats, estimates: Estimates, structure: Structure
) -> dict[str, Floats]:
    """Return each table's quantities along the last axis, in the order of `statistic_labels`."""
    total = total_effects(estimates.path_coef)
    first, second = np.triu_indices(len(structure.sizes), k=1)
    reliability = reliabilities(correlation, estimates, structure)
    by_latent = np.stack([reliability[measure] for measure in _MEASURES], axis=-1)
    return {
        "paths": estimates.path_coef[..., structure.paths],
        "weights": estimates.weights,
        "loadings": estimates.loadings,
        "indirect_effects": (total - estimates.path_coef)[..., structure.paths @ structure.reach],
        "total_effects": total[..., structure.reach],
        "r2": estimates.r2[..., structure.endogenous],
        "htmt": htmt(correlation, estimates, structure)[..., first, second],
        "reliability": by_latent.reshape(*by_latent.shape[:-2], -1),
    }


def statistic_labels(fitted: Fitted) -> dict[str, pd.Index]:
    """Return each table's index."""
    structure, latents = fitted.structure, fitted.latents
    return {
        "paths": fitted.arrow_index(structure.paths),
        "weights": fitted.item_index(),
        "loadings": fitted.item_index(),
        "indirect_effects": fitted.arrow_index(structure.paths @ structure.reach),
        "total_effects": fitted.arrow_index(structure.reach),
        "r2": labels(latents, "latent")[structure.endogenous],
        "htmt": label_pairs(combinations(latents, 2), "latent", "other"),
        "reliability": label_pairs(product(latents, _MEASURES), "latent", "measure"),
    }
