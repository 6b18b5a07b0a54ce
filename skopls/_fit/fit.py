"""What a fit found, as values that summaries, analyses, plots and pickles share."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.arrays import Bools, Floats, Ints
from .._core.assessment.model_fit import common_factors
from .._core.data.answers import Answers
from .._core.data.margins import Margins, Profile
from .._core.estimation import Plan
from .._core.pls.estimates import Estimates, inadmissibility
from .._core.pls.higher_order import Composites, as_composites, item_correlation
from .._core.pls.nominal import dropped_parts
from .._core.pls.structure import Structure
from .._core.prediction.categories import latent_cuts
from .._core.prediction.scores import Block, make_blocks
from .._input.codebook import Codebook, Reader
from .._input.model.paths import path_pairs
from .._input.scales.categories import Scale
from .indexes import label_pairs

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
    attentive_share: float | None = None  # Of the weight, if atypical rows were set aside.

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
    method: str  # The kind of correlation that was asked for; `correlation_kind` is what it gave.
    estimates: Estimates
    n_samples: float
    n_iter: int
    converged: bool
    warnings: list[str]  # What the fit warns of, apart from convergence.
    observed: Observed | None = None  # None if only a matrix was given.
    latent_scales: dict[Hashable, list[Any]] = field(default_factory=dict)
    n_rows_left_out: int = 0
    weighted: bool | None = None  # None where that is not known.
    by_dummy: Estimates | None = None  # Of `Structure.by_dummy`, if that is another structure.
    n_rows_without_weight: int = 0  # Among those left out.
    notes: list[str] = field(default_factory=list)  # For the summary, and no cause for a warning.

    def __post_init__(self) -> None:
        for array in vars(self.estimates).values():
            array.setflags(write=False)

    @property
    def structure(self) -> Structure:
        """The blocks and the paths."""
        return self.plan.structure

    @cached_property
    def expanded(self) -> "Fit":
        """The fit as it was estimated, with every dummy as a predictor of its own."""
        structure = self.structure.by_dummy
        if self.by_dummy is None:
            return self
        latents = name_parts(self.latents, structure)
        plan = replace(self.plan, structure=structure)
        return replace(self, latents=latents, plan=plan, estimates=self.by_dummy, by_dummy=None)

    @cached_property
    def term_df(self) -> Ints:
        """The coefficients (T,) behind each term: one, or one for each dummy in use."""
        structure = self.structure
        if not structure.multilevel.any():
            return np.ones(len(structure.terms), dtype=int)
        dropped = np.append(dropped_parts(self.raw.margins, structure), False)
        _, first, second = structure.by_dummy.terms.T
        in_use = ~(dropped[first] | dropped[second])
        return np.array([in_use[own].sum() for own in structure.term_parts])

    @property
    def correlation(self) -> Floats:
        """The items' matrix."""
        return item_correlation(self.estimates, self.structure)

    @cached_property
    def composites(self) -> Composites:
        """Every latent as a sum of items."""
        return as_composites(self.estimates, self.structure)

    @cached_property
    def indicators(self) -> list[Hashable]:
        """The names in all blocks: items, and the dimensions of higher-order latent variables."""
        return name_indicators(self.items, self.latents, self.structure)

    @cached_property
    def is_observed(self) -> Bools:
        """Which latent variables are groups, or one column under its own name as a control is."""
        first = (self.indicators[at] for at in self.structure.starts)
        same_name = [one == name for one, name in zip(first, self.latents, strict=True)]
        return ((self.structure.sizes == 1) & same_name) | self.structure.nominal

    @property
    def raw(self) -> Observed:
        """What only a fit on raw answers has."""
        if self.observed is None:
            raise ValueError(NEEDS_ANSWERS)
        return self.observed

    @property
    def convergence_warnings(self) -> list[str]:
        """A warning if the weights did not converge."""
        if self.converged:
            return []
        return [
            f"The weights did not converge in {self.n_iter} iterations, so all figures are "
            "provisional. Raise max_iter, or try another scheme."
        ]

    @property
    def all_warnings(self) -> list[str]:
        """Everything that the fit warns of."""
        return self.warnings + self.convergence_warnings

    @property
    def remarks(self) -> list[str]:
        """The warnings and the notes, with which every report's notes begin."""
        return self.all_warnings + self.notes

    @property
    def is_ordinal(self) -> bool:
        """Whether any item was read as an underlying normal variable."""
        return self.plan.underlying and bool(self.raw.codebook.sizes.any())

    @property
    def is_corrected(self) -> bool:
        """Whether any block was corrected for attenuation."""
        return bool(
            common_factors(self.estimates, self.structure, consistent=self.plan.consistent).any()
        )

    @property
    def correlation_kind(self) -> str:
        """Name the correlations that the items turned out to have."""
        if not self.plan.underlying or not self.method.endswith("polychoric"):
            return self.method
        n_ordinal = np.count_nonzero(self.raw.codebook.sizes)
        if not n_ordinal:
            return "Pearson"
        kinds = []
        if n_ordinal > 1:
            kinds.append("polychoric")
        if n_ordinal < len(self.items):
            kinds.append("polyserial")
        kind = " and ".join(kinds) or "polychoric"
        return f"robust {kind}" if self.raw.attentive_share else kind

    @property
    def admissible(self) -> bool:
        """Whether the solution is possible as a set of correlations."""
        if not self.plan.consistent:
            return True
        return not inadmissibility(self.expanded.estimates, self.expanded.structure).causes().any()

    @cached_property
    def blocks(self) -> list[Block]:
        """Each latent's items, ready to score."""
        plan = self.plan
        return make_blocks(
            self.raw.margins,
            self.estimates,
            self.composites,
            plan.structure,
            underlying=plan.underlying,
            fill=plan.fill,
        )

    @cached_property
    def forecast_margins(self) -> Margins:
        """The margins, with the thresholds that go with the forecasts."""
        cuts = self.estimates.forecast_cuts
        return replace(self.raw.margins, cuts=cuts) if cuts.size else self.raw.margins

    def read(self, reader: Reader, latent: int) -> Answers:
        """Read a latent's items for scoring. Where numbers are measurements, any will do."""
        items = self.structure.item_blocks[latent]
        return reader.read(items, keep_numbers=not self.plan.underlying)

    def latent_thresholds(self) -> dict[Hashable, Floats]:
        """Return the thresholds of each latent that has categories."""
        margins = self.raw.margins
        cuts = latent_cuts(margins.cuts, self.raw.codebook.sizes, self.composites.weights)
        for latent in np.flatnonzero(self.structure.nominal):  # Of two groups, by their shares.
            cuts[latent, 1] = ndtri(1 - margins.mean[self.structure.item_blocks[latent][0]])
        return {
            name: row[1 : len(self.latent_scales[name])]
            for name, row in zip(self.latents, cuts, strict=True)
            if name in self.latent_scales
        }

    @property
    def endogenous_items(self) -> list[int]:
        """The items that can be forecast."""
        return np.flatnonzero(self.structure.endogenous[self.structure.item_top]).tolist()

    def path_index(self, marked: Bools) -> pd.MultiIndex:
        """Label the marked cells of a matrix laid out as T."""
        return label_pairs(path_pairs(marked, self.latents), "source", "target")

    def indicator_index(self) -> pd.MultiIndex:
        """Label the indicators by latent."""
        owners = (self.latents[latent] for latent in self.structure.owner)
        return label_pairs(zip(owners, self.indicators, strict=True), "latent", "indicator")

    def by_indicator(self, values: Floats) -> pd.Series:
        """Label one value for each indicator."""
        return pd.Series(values, self.indicator_index())

    def interaction_names(self) -> list[tuple[Hashable, Hashable]]:
        """Return the source and the target of each interaction."""
        names = self.latents
        return [(f"{names[a]}:{names[b]}", names[k]) for k, a, b in self.structure.interactions]

    def coefficients(self) -> pd.Series:
        """Return the coefficient of every path and interaction, by source and target."""
        structure = self.structure
        index = label_pairs(name_terms(self.latents, structure), "source", "target")
        values = structure.by_term(self.estimates.path_coef, self.estimates.interaction_coef)
        return pd.Series(values, index)


def name_indicators(
    items: list[Hashable], latents: list[Hashable], structure: Structure
) -> list[Hashable]:
    """Put the dimensions' names in their places among the items'."""
    names = iter(items)
    return [next(names) if k < 0 else latents[k] for k in structure.stands_for.tolist()]


def name_terms(latents: list[Hashable], structure: Structure) -> list[tuple[Hashable, Hashable]]:
    """Return the source and the target of every path and interaction."""
    return [
        (latents[a] if b < 0 else f"{latents[a]}:{latents[b]}", latents[outcome])
        for outcome, a, b in structure.terms.tolist()
    ]


def name_parts(latents: Sequence[Hashable], by_dummy: Structure) -> list[Hashable]:
    """Name each block of `Structure.by_dummy`; a dummy goes by its column."""
    return list(latents) if by_dummy.part_of is None else [latents[k] for k in by_dummy.part_of]
