"""What a fit found, as values that summaries, analyses, plots and pickles share."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Bools, Floats
from .._core.chain import Plan
from .._core.data.answers import Answers
from .._core.data.margins import Margins
from .._core.data.profile import Profile
from .._core.pls.estimates import Estimates, inadmissibility
from .._core.pls.structure import Structure
from .._core.prediction.categories import latent_cuts
from .._core.prediction.scores import Block
from .._input.model import arrows
from .._input.reader import Codebook, Reader
from .._input.scales import Scale
from .labelling import label_pairs

NEEDS_ANSWERS = (
    "This needs raw answers, but the model was fitted with fit_correlation. "
    "Fit it on the answers with fit(X)."
)


@dataclass(frozen=True)
class Observed:
    """What was learnt about each item from raw answers."""

    codebook: Codebook
    margins: Margins
    profile: Profile | None = None  # None in a pickle of format 1.

    @cached_property
    def scales(self) -> list[Scale | None]:
        """Each item's scale; None if it is continuous."""
        found = self.codebook.categories.values()
        return [Scale(scale) if isinstance(scale, list) else None for scale in found]


@dataclass(frozen=True)
class Fit:
    """A fitted path model."""

    items: list[Hashable]
    latents: list[Hashable]
    plan: Plan
    method: str  # The kind of correlation, as reports name it.
    correlation: Floats
    estimates: Estimates
    n_samples: float
    n_iter: int
    converged: bool
    cautions: list[str]  # What the fit warns of, apart from convergence.
    observed: Observed | None = None  # None if only a matrix was given.
    latent_scales: dict[Hashable, list[Any]] = field(default_factory=dict)
    n_rows_left_out: int = 0
    weighted: bool | None = None  # None where that is not known.

    def __post_init__(self) -> None:
        for array in (self.correlation, *vars(self.estimates).values()):
            array.setflags(write=False)

    @property
    def structure(self) -> Structure:
        """The blocks and the arrows."""
        return self.plan.structure

    @property
    def raw(self) -> Observed:
        """What only a fit on raw answers has."""
        if self.observed is None:
            raise ValueError(NEEDS_ANSWERS)
        return self.observed

    @property
    def convergence_cautions(self) -> list[str]:
        """A caution if the weights did not settle."""
        advice = "Raise max_iter, or try another scheme."
        stuck = f"The weights did not converge in {self.n_iter} iterations. {advice}"
        return [] if self.converged else [stuck]

    @property
    def all_cautions(self) -> list[str]:
        """Everything that the fit warns of."""
        return self.cautions + self.convergence_cautions

    @property
    def admissible(self) -> bool:
        """Whether the solution is possible as a set of correlations."""
        return not (self.plan.consistent and inadmissibility(self.estimates).causes().any())

    @cached_property
    def blocks(self) -> list[Block]:
        """Each latent's items, ready to score."""
        return [
            Block(
                self.raw.margins[items],
                self.correlation[items[:, None], items],
                self.estimates.weights[items],
                self.estimates.normalized_weights[items],
                self.plan.underlying,
                self.plan.fill,
            )
            for items in self.structure.blocks
        ]

    def read(self, reader: Reader, latent: int) -> Answers:
        """Read a latent's items for scoring. Where numbers are measurements, any will do."""
        return reader.read(self.structure.blocks[latent], keep_numbers=not self.plan.underlying)

    def latent_thresholds(self) -> dict[Hashable, Floats]:
        """Return the thresholds of each latent that has categories."""
        sizes = self.raw.codebook.sizes
        cuts = latent_cuts(self.raw.margins.cuts, sizes, self.estimates.weights, self.structure)
        return {
            name: row[1 : len(self.latent_scales[name])]
            for name, row in zip(self.latents, cuts, strict=True)
            if name in self.latent_scales
        }

    @property
    def endogenous_items(self) -> list[int]:
        """The items that can be forecast."""
        return np.flatnonzero(self.structure.endogenous[self.structure.owner]).tolist()

    def arrow_index(self, marked: Bools) -> pd.MultiIndex:
        """Label the marked cells of a matrix laid out as T."""
        return label_pairs(arrows(marked, self.latents), "source", "target")

    def item_index(self) -> pd.MultiIndex:
        """Label the items by latent."""
        owners = (self.latents[latent] for latent in self.structure.owner)
        return label_pairs(zip(owners, self.items, strict=True), "latent", "indicator")

    def by_item(self, values: Floats) -> pd.Series:
        """Label one value for each item."""
        return pd.Series(values, self.item_index())

    def by_arrow(self, matrix: Floats) -> pd.Series:
        """Label the entries of a matrix laid out as T that lie on an arrow."""
        return pd.Series(matrix[self.structure.paths], self.arrow_index(self.structure.paths))
