"""Read new rows with the categories that a fit decided."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from .._core.answers import Answers
from .columns import read_columns
from .encoding import Unseen, describe_unseen, encode
from .scales import Categories
from .table import Table


@dataclass(frozen=True)
class Reader:
    """Codes the items that are asked for, and remembers the numbers that it had to move."""

    table: Table
    categories: dict[Hashable, Categories]
    missing: list[Hashable]
    positions: list[int] | None  # None matches columns by name.
    unseen: Unseen = field(default_factory=dict)

    def read(self, items: Iterable[int]) -> Answers:
        """Code these items; other columns are not looked at."""
        every, items = list(self.categories), list(items)
        names = [every[item] for item in items]
        if self.positions is None:
            positions = self.table.locate(names, "blocks", names_only=True)
        else:
            positions = [self.positions[item] for item in items]
        columns = read_columns(self.table, positions, names, self.missing)
        return encode(columns, [self.categories[name] for name in names], self.unseen)

    def cautions(self) -> list[str]:
        """Describe what was moved in all reads so far."""
        return describe_unseen(self.unseen, self.categories)
