"""Find a path model's blocks by a factor analysis, inside its fit."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from .._core.method import CorrelationMethod
from .._input.coding.columns import NOMINAL
from .._input.frames.table import Table, as_mapping, as_pandas, by_column
from .._input.model.anchors import read_anchors
from .._input.model.specification import names_in_paths
from .._input.survey import Coding
from .._messages.lists import join, listing, names_of, quoted
from .._messages.message import name_of, passing, say
from .factors import FactorFit, FactorSettings, fit_factors, fit_factors_of_matrix
from .plugin import Plugin


@dataclass(frozen=True)
class BlockSearch:
    """The parameters of the factor analysis that a path model was given as its ``blocks``."""

    settings: FactorSettings
    method: CorrelationMethod
    coding: Coding
    plugin: Plugin | None

    def with_anchors(self, of_model: Any) -> Self:
        """Return a copy whose anchors are the path model's, followed by the factor analysis's.

        Raises if the two give one factor different anchors.
        """
        anchors = read_anchors(of_model)
        for name, column in read_anchors(self.settings.anchors).items():
            if anchors.setdefault(name, column) != column:
                raise ValueError(
                    f"The model and its factor analysis give {name!r} different anchors. Set "
                    "anchors once."
                )
        return replace(self, settings=replace(self.settings, anchors=anchors or None))

    def of_answers(
        self, table: Table, sample_weight: Any, path_matrix: Any, spared: Iterable[Any]
    ) -> FactorFit:
        """Return the factor analysis of the table's columns that may become items.

        Nominal columns are left out. In a table with a header, so are the column of weights and the
        columns that ``path_matrix`` or ``spared`` name.
        """
        positions = self._item_positions(table, path_matrix, [sample_weight, *spared])
        arguments = self.settings, self.method, self.coding, self.plugin
        return fit_factors(*arguments, table, sample_weight, positions)

    def of_matrix(self, table: Table, n_samples: float, path_matrix: Any) -> FactorFit:
        """Return the factor analysis of a published matrix, less the columns in the paths."""
        positions = self._item_positions(table, path_matrix, [])
        return fit_factors_of_matrix(self.settings, self.coding, table, n_samples, positions)

    def _item_positions(self, table: Table, path_matrix: Any, spared: list[Any]) -> list[int]:
        """Return the positions of the columns that are not nominal, spared or named in the paths.

        Raises if ``categories`` or ``missing_values`` names a factor, whose items are not known
        yet.
        """
        anchors = read_anchors(self.settings.anchors)
        for argument, value in vars(self.coding).items():
            stated = by_column(value, table, anchors)
            keys = stated if isinstance(stated, Mapping) else ()
            if factors := [name for name in keys if name in anchors and name not in table.names]:
                raise ValueError(
                    f"{argument} names the factor {listing(factors)}, whose items are only known "
                    "once the answers are read. Name the columns instead."
                )
        categories = by_column(self.coding.categories, table)
        stated = categories.items() if isinstance(categories, Mapping) else ()
        nominal = [name for name, kind in stated if isinstance(kind, str) and kind == NOMINAL]
        others = {table.names[position] for position in table.locate(nominal, "categories")}
        if table.header is not None:
            others |= {name for name in spared if isinstance(name, Hashable)}
            others |= set(_names_in(path_matrix)) - set(anchors)
        return [position for position, name in enumerate(table.names) if name not in others]


def blocks_for_paths(
    search: FactorFit, path_matrix: Any, columns: Collection[Hashable], *, allow_unmeasured: bool
) -> dict[Hashable, list[Hashable]]:
    """Return the items of each factor, the anchored factors first and in their anchors' order.

    Raises if the factor analysis ``search`` found no block. Unless ``allow_unmeasured`` is set, it
    also raises if the paths have a name that is neither a factor nor one of the table's
    ``columns``.
    """
    blocks = search.blocks
    if not blocks:
        remedy = passing(n_factors=1)
        if search.factors:
            remedy = "a lower min_loading"
        raise ValueError(
            say(
                "The factor analysis found no block of items. Check the scales, or give it {}.",
                remedy,
            )
        )
    unknown = [
        name for name in _names_in(path_matrix) if name not in blocks and name not in columns
    ]
    if unknown and not allow_unmeasured:
        described = join(
            say("{} ({})", name_of(name), names_of(items, 6)) for name, items in blocks.items()
        )
        raise ValueError(
            say(
                "path_matrix names {}, but the factor analysis found no factor of that name. It "
                "found {}. Name each factor of the paths by one of its items, as in {}.",
                quoted(unknown),
                described,
                passing(anchors=search.anchors | dict.fromkeys(unknown, ...)),
            )
        )
    return {name: blocks[name] for name in search.anchors} | blocks


def _names_in(path_matrix: Any) -> list[Hashable]:
    """Return the names of all variables in a ``path_matrix`` argument."""
    return names_in_paths(as_mapping(as_pandas(path_matrix)))
