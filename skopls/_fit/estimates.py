"""A path model's estimates under the user's names, and the statistics of its items."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.arrays import Bools, Floats, Ints
from .._core.data.answers import CodedAnswers
from .._core.data.margins import Margins, Profile
from .._core.estimation import EstimationPlan
from .._core.method import POLYCHORIC_NAMES, CorrelationMethod
from .._core.pls.by_column import EstimatesByColumn, dropped_blocks, view_by_column
from .._core.pls.correlated_errors import error_correlations
from .._core.pls.estimates import Estimates, Inadmissibility, inadmissibility
from .._core.pls.measurement import Composites, as_composites
from .._core.pls.structure import StructureByColumn
from .._core.pls.weights import majority_votes
from .._core.prediction.categories import anchor_thresholds, latent_thresholds
from .._core.prediction.forecast import Forecaster
from .._core.prediction.scores import Block, make_blocks
from .._core.screening.order import BlockTables
from .._input.codebook import Codebook, Reader
from .._input.coding.categories import Scale
from .._input.model.paths import path_pairs
from .._messages.effects import Term
from .checks.order import check_order
from .indexes import label_pairs

NEEDS_ANSWERS = (
    "This needs raw answers, but the model was fitted with fit_correlation. "
    "Fit it on the answers with fit(X)."
)


@dataclass(frozen=True)
class ItemStatistics:
    """The items' coding and descriptive statistics, which a fit takes from raw answers."""

    codebook: Codebook
    margins: Margins
    profile: Profile | None = None  # None in a pickle of format 1.
    attentive_share: float | None = None  # The share of the weight kept by a robust method.
    block_tables: BlockTables | None = None  # To check the categories' order; None skips that.
    rare_ends: list[str] = field(default_factory=list)  # Notes on rarely used scale ends.
    # (m, 2) the mean and std of each block's mean answer; NaN if its items share no scale.
    mean_answers: Floats | None = None
    # (p, p) the items' Pearson correlations, for Cronbach's alpha; None if the fit uses those.
    pearson: Floats | None = None

    @cached_property
    def order_warnings(self) -> list[str]:
        """The warnings that the answers contradict the order of a scale's categories, if any."""
        return [] if self.block_tables is None else check_order(self.codebook, self.block_tables)

    def correlation_kind(self, method: CorrelationMethod) -> str:
        """Return the name of the items' correlations, such as "polychoric and polyserial"."""
        if not method.underlying or method.name not in POLYCHORIC_NAMES.values():
            return method.name
        n_ordinal = np.count_nonzero(self.codebook.sizes)
        if not n_ordinal:
            return "Pearson"
        kinds = []
        if n_ordinal > 1:
            kinds.append("polychoric")
        if n_ordinal < len(self.codebook.sizes):
            kinds.append("polyserial")
        kind = " and ".join(kinds) or "polychoric"
        return f"robust {kind}" if self.attentive_share else kind

    @cached_property
    def scales(self) -> list[Scale | None]:
        """Each item's scale; None if it is continuous."""
        categories = self.codebook.categories.values()
        return [Scale(scale) if isinstance(scale, list) else None for scale in categories]


@dataclass(frozen=True)
class NamedEstimates:
    """A path model's estimates with the user's names, as the checks of a fit examine them."""

    items: list[Hashable]
    latents: list[Hashable]  # With each nominal column once, as in `by_column`.
    plan: EstimationPlan
    estimated: Estimates  # With a predictor for each dummy.
    n_samples: float
    n_iter: int
    converged: bool
    observed: ItemStatistics | None = None  # None if only a matrix was given.
    latent_scales: dict[Hashable, list[Any]] = field(default_factory=dict)
    n_rows_left_out: int = 0
    weighted: bool | None = None  # None where that is not known.
    n_rows_without_weight: int = 0  # They are part of `n_rows_left_out`.
    # The latent variables whose items share no scale, each with the anchor that lends it one.
    category_anchors: dict[Hashable, Hashable] = field(default_factory=dict)
    only_in_paths: list[Hashable] = field(default_factory=list)  # The columns outside ``blocks``.

    def __post_init__(self) -> None:
        for value in [*vars(self.estimated).values(), *vars(self.estimated.factors).values()]:
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @cached_property
    def by_column(self) -> EstimatesByColumn:
        """The estimates with each nominal column as one predictor, in the order of `latents`."""
        return view_by_column(self.estimated)

    @property
    def structure(self) -> StructureByColumn:
        """The blocks and the paths, with each nominal column as one block."""
        return self.estimated.structure.by_column

    @property
    def method(self) -> CorrelationMethod:
        """The kind of correlation, and the treatment of missing values."""
        return self.plan.method

    @property
    def estimated_names(self) -> list[Hashable]:
        """The name of each block, where each dummy is a block with its nominal column's name."""
        return [self.latents[column] for column in self.estimated.structure.column]

    @property
    def column_weights(self) -> Floats:
        """The matrix (m, M) that merges the scores of dummies into one for each nominal column.

        M counts the blocks with each dummy apart, and m counts `latents`. A nominal column's score
        is a weighted sum of its dummies, and every other score is passed on unchanged.
        """
        structure = self.estimated.structure
        weights = np.where(structure.nominal, self.by_column.weights[structure.starts], 1)
        return np.eye(len(self.latents))[:, structure.column] * weights

    @cached_property
    def term_df(self) -> Ints:
        """The degrees of freedom (T,) of each path and interaction.

        That is 1, or for a term of a nominal column the number of its dummies' coefficients in use.
        """
        structure = self.estimated.structure
        dropped = np.zeros(
            len(structure.sizes) + 1, dtype=bool
        )  # Index -1: a path's absent factor.
        if self.observed is not None:
            dropped[:-1] = dropped_blocks(self.observed.margins, structure)
        in_use = ~dropped[structure.terms[:, 1:]].any(axis=1)
        return np.bincount(structure.column_term[in_use], minlength=len(self.structure.terms))

    @property
    def correlation(self) -> Floats:
        """The items' correlation matrix (p, p)."""
        return self.estimated.item_correlation

    @cached_property
    def composites(self) -> Composites:
        """Every latent variable as a weighted sum of the items."""
        return as_composites(self.by_column)

    @cached_property
    def indicators(self) -> list[Hashable]:
        """The names of all indicators: items, and dimensions of higher-order latent variables."""
        items = iter(self.items)
        stands_for = self.structure.stands_for.tolist()
        return [next(items) if latent < 0 else self.latents[latent] for latent in stands_for]

    @cached_property
    def is_observed(self) -> Bools:
        """A mask (m,) of the `latents` that are observed variables.

        Those are the nominal columns, and the blocks of one column that bear that column's name.
        """
        first = (self.indicators[at] for at in self.structure.starts)
        same_name = [indicator == name for indicator, name in zip(first, self.latents, strict=True)]
        return ((self.structure.sizes == 1) & same_name) | self.structure.nominal

    def named_blocks(self) -> dict[Hashable, list[Hashable]]:
        """Return each block's indicators by name, in the form of the ``blocks`` argument.

        Columns that only the paths name are left out.
        """
        names = self.indicators
        if self.observed is not None:  # A nominal column stands once for all its dummies.
            names = list(map(self.observed.codebook.column_of, names))
        return {
            latent: list(dict.fromkeys(names[indicator] for indicator in block))
            for latent, block in zip(self.latents, self.structure.blocks, strict=True)
            if latent not in self.only_in_paths
        }

    @property
    def anchors(self) -> dict[Hashable, Hashable]:
        """The anchor item of each latent variable that has one."""
        return {self.latents[k]: self.items[item] for k, item in self.structure.anchors.tolist()}

    @property
    def composite_loadings(self) -> Floats:
        """Each indicator's correlation (q,) with its own block's composite, uncorrected."""
        return np.vecdot(self.by_column.with_composites, self.structure.membership)

    @property
    def turned(self) -> list[Hashable]:
        """The names of the latent variables whose sign their anchors reversed."""
        votes = majority_votes(self.composite_loadings, self.structure)
        return [self.latents[k] for k in self.structure.anchors[:, 0].tolist() if votes[k] < 0]

    @property
    def of_answers(self) -> ItemStatistics:
        """The items' statistics. Raises a ValueError if the model was fitted on a matrix."""
        if self.observed is None:
            raise ValueError(NEEDS_ANSWERS)
        return self.observed

    @property
    def is_ordinal(self) -> bool:
        """Whether any item was modelled as an underlying normal variable cut into categories."""
        return self.method.underlying and bool(self.of_answers.codebook.sizes.any())

    @property
    def takes_categories_as_numbers(self) -> bool:
        """Whether any ordinal item's categories were treated as plain numbers."""
        return not self.method.underlying and bool(self.of_answers.codebook.sizes.any())

    @property
    def is_corrected(self) -> bool:
        """Whether any block was corrected for attenuation."""
        return bool(self.estimated.factors.corrected.any())

    @property
    def correlation_kind(self) -> str:
        """The name of the correlations that were used, given the items' kinds."""
        observed = self.observed
        return self.method.name if observed is None else observed.correlation_kind(self.method)

    @cached_property
    def faults(self) -> Inadmissibility:
        """The masks of inadmissible estimates, such as loadings or R2 above 1, by cause."""
        return inadmissibility(self.estimated, corrected=self.plan.correction != "none")

    @property
    def admissible(self) -> bool:
        """Whether the solution is possible in some population, having none of the `faults`."""
        return not self.faults.causes().any()

    @cached_property
    def blocks(self) -> list[Block]:
        """Each latent variable's weights, margins and correlations, as scoring needs them."""
        blocks = make_blocks(self.of_answers.margins, self.by_column, self.composites, self.method)
        for name, anchor in self.category_anchors.items():
            latent = self.latents.index(name)
            place = self.structure.item_blocks[latent].tolist().index(self.items.index(anchor))
            blocks[latent] = replace(blocks[latent], anchor=place)
        return blocks

    @cached_property
    def forecaster(self) -> Forecaster:
        """The object that forecasts latent variables and items by the model's equations."""
        return Forecaster(self.estimated, self.of_answers.margins, self.method)

    def read(self, reader: Reader, items: Ints) -> CodedAnswers:
        """Return the reader's answers to the ``items``, coded by the categories of the fit.

        Under Pearson correlations, a number that was not seen in the fit keeps its value.
        """
        return reader.read(items, keep_numbers=not self.method.underlying)

    def allow_absent(self, reader: Reader, allowed: Bools | bool = True) -> list[Hashable]:
        """Make the reader treat blocks without any column as unanswered, and return their names.

        Only blocks in the mask ``allowed`` (m,) are considered. If every block with items would be
        absent, the reader is left unchanged and the list is empty.
        """
        structure = self.structure
        measured = np.flatnonzero(~structure.higher)
        candidates = np.flatnonzero(~structure.higher & allowed).tolist()
        absent = [latent for latent in candidates if reader.lacks(structure.item_blocks[latent])]
        if len(absent) == len(measured):
            return []
        reader.absent.update(item for k in absent for item in structure.item_blocks[k].tolist())
        return [self.latents[latent] for latent in absent]

    def latent_thresholds(self) -> dict[Hashable, Floats]:
        """Return the K - 1 thresholds of each latent variable that has K categories, by name."""
        margins = self.of_answers.margins
        thresholds = latent_thresholds(
            margins.thresholds, self.of_answers.codebook.sizes, self.composites.weights
        )
        for latent in np.flatnonzero(self.structure.nominal):  # Two groups, cut by their shares.
            thresholds[latent, 1] = ndtri(1 - margins.mean[self.structure.item_blocks[latent][0]])
        by_name = {
            name: row[1 : len(self.latent_scales[name])]
            for name, row in zip(self.latents, thresholds, strict=True)
            if name in self.latent_scales
        }
        for name, anchor in self.category_anchors.items():
            of_anchor = margins.thresholds[self.items.index(anchor)]
            by_name[name] = anchor_thresholds(of_anchor, len(self.latent_scales[name]))
        return by_name

    @property
    def endogenous_items(self) -> list[int]:
        """The indexes of the items of endogenous latent variables, which can be forecast."""
        return np.flatnonzero(self.structure.endogenous[self.structure.item_top]).tolist()

    def path_index(self, marked: Bools) -> pd.MultiIndex:
        """Return the (source, target) index of the True cells of a mask, outcomes by predictors."""
        return label_pairs(path_pairs(marked, self.latents), "source", "target")

    def indicator_index(self) -> pd.MultiIndex:
        """Return the (latent, indicator) index of all indicators."""
        owners = (self.latents[latent] for latent in self.structure.owner)
        return label_pairs(zip(owners, self.indicators, strict=True), "latent", "indicator")

    def by_indicator(self, values: Floats) -> pd.Series:
        """Return ``values`` (q,), one for each indicator, as a Series by (latent, indicator)."""
        return pd.Series(values, self.indicator_index())

    @cached_property
    def term_names(self) -> list[tuple[Hashable, Hashable]]:
        """The source and the target of every path and interaction."""
        names = self.latents
        return [
            (names[a] if b < 0 else str(Term(names[a], names[b])), names[outcome])
            for outcome, a, b in self.structure.terms.tolist()
        ]

    def interaction_names(self) -> list[tuple[Hashable, Hashable]]:
        """Return the name and the target of every interaction."""
        return [self.term_names[term] for term in self.structure.interaction_terms]

    def error_correlations(self) -> pd.Series:
        """Return the error correlation of each pair in ``correlated_errors``, by its two items."""
        pairs = ((self.items[i], self.items[j]) for i, j in self.structure.error_pairs.tolist())
        return pd.Series(error_correlations(self.estimated), label_pairs(pairs, "first", "second"))

    def coefficients(self) -> pd.Series:
        """Return the coefficient of every path and interaction, by source and target."""
        index = label_pairs(self.term_names, "source", "target")
        return pd.Series(self.by_column.term_coef, index, copy=True)
