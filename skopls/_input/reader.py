"""Read new rows with the categories that a fit decided."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Ints
from .._core.data.answers import Answers
from .columns import read_columns
from .encoding import Unseen, describe_unseen, encode
from .scales import Categories
from .table import Table


@dataclass(frozen=True)
class Codebook:
    """What a fit decided about its columns."""

    categories: dict[Hashable, Categories]
    missing: list[Hashable]
    positions: list[int] | None = None  # None matches columns by name.

    @property
    def sizes(self) -> Ints:
        """The number of categories of each item; 0 if it is continuous."""
        return np.array([len(c) if isinstance(c, list) else 0 for c in self.categories.values()])


@dataclass(frozen=True)
class Reader:
    """Codes the items that are asked for, and remembers the numbers that it had to move."""

    table: Table
    codebook: Codebook
    unseen: Unseen = field(default_factory=dict)

    def read(self, items: Iterable[int]) -> Answers:
        """Code these items; other columns are not looked at."""
        book = self.codebook
        every, items = list(book.categories), list(items)
        names = [every[item] for item in items]
        if book.positions is None:
            positions = self.table.locate(names, "blocks", names_only=True)
        else:
            positions = [book.positions[item] for item in items]
        columns = read_columns(self.table, positions, names, book.missing)
        return encode(columns, [book.categories[name] for name in names], self.unseen)

    def cautions(self) -> list[str]:
        """Describe what was moved in all reads so far."""
        return describe_unseen(self.unseen, self.codebook.categories)
