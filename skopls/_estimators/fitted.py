"""A fitted path model in the core's terms, rebuilt on demand from its plain state."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._core.answers import Answers
from .._core.arrays import MEMORY, Bools, Floats, chunks
from .._core.estimates import Estimates, estimate
from .._core.forecast import SOURCES, Forecast, forecast_items, sources
from .._core.margins import Margins
from .._core.scores import Block
from .._core.structure import Structure
from .._input.messages import check_option
from .._input.model import arrows
from .._input.reader import Reader
from .._input.scales import Categories, Scale
from .base import NEEDS_ANSWERS
from .labelling import label_pairs, labels


@dataclass(frozen=True)
class Fitted:
    """What predictions, analyses and plots need to know of a fit."""

    items: list[Hashable]
    latents: list[Hashable]
    structure: Structure
    correlation: Floats
    units: Floats
    weights: Floats
    consistent: bool
    underlying: bool  # Whether the correlations are polychoric.
    margins: Margins | None  # None, like categories, after fit_correlation.
    categories: dict[Hashable, Categories] | None

    @cached_property
    def estimates(self) -> Estimates:
        """Loadings, paths and the rest."""
        return estimate(
            self.correlation, self.units, self.weights, self.structure, consistent=self.consistent
        )

    @property
    def raw_margins(self) -> Margins:
        """The margins, which only a fit on raw answers has."""
        if self.margins is None:
            raise ValueError(NEEDS_ANSWERS)
        return self.margins

    @cached_property
    def blocks(self) -> list[Block]:
        """Each latent's items, ready to score."""
        return [
            Block(
                self.raw_margins[items],
                self.correlation[items[:, None], items],
                self.weights[items],
                self.estimates.normalized_weights[items],
                self.underlying,
            )
            for items in self.structure.blocks
        ]

    @cached_property
    def scales(self) -> list[Scale | None]:
        """Each item's scale; None if it is continuous."""
        found = (self.categories or {}).values()
        return [Scale(scale) if isinstance(scale, list) else None for scale in found]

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

    def forecasts(self, reader: Reader, source: str) -> Iterator[tuple[slice, Forecast]]:
        """Forecast every endogenous item, a chunk of rows at a time."""
        check_option("source", source, SOURCES)
        if not self.structure.paths.any():
            raise ValueError("The model has no arrows to forecast along. Give it a path_matrix.")
        needed = np.flatnonzero(sources(self.structure, source).any(axis=0)).tolist()
        answers = {latent: reader.read(self.structure.blocks[latent]) for latent in needed}
        for rows in chunks(reader.table.n_rows, budget=MEMORY // 8):
            part: dict[int, Answers] = {k: given.rows(rows) for k, given in answers.items()}
            for one in forecast_items(part, self.blocks, self.structure, self.estimates, source):
                yield rows, one

    def expected(self, forecast: Forecast) -> Floats:
        """Return a forecast on the answers' own scale."""
        scale = self.scales[forecast.item] if self.underlying else None
        points = None if scale is None else np.array(scale.points, dtype=float)
        return forecast.expected(self.raw_margins, points)

    def expected_answers(self, reader: Reader, source: str) -> pd.DataFrame:
        """Return the expected answer to every endogenous item."""
        items = self.endogenous_items
        values = np.empty((len(items), reader.table.n_rows))
        for rows, forecast in self.forecasts(reader, source):
            values[items.index(forecast.item), rows] = self.expected(forecast)
        columns = labels(self.items[item] for item in items)
        return pd.DataFrame(values.T, index=reader.table.index, columns=columns, copy=False)
