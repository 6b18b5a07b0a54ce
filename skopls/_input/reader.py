"""Read new rows with the categories that a fit decided."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Ints
from .._core.data.answers import GAP, Answers
from .columns import NOMINAL, Heading, Measured, read_columns
from .doubts import describe_codes, describe_fractions
from .dummies import as_dummy
from .encoding import Unseen, encode
from .messages import join, listing
from .missing import MissingCodes
from .scales import Categories, Scale
from .suspects import find_codes
from .table import Table
from .tally import Tally

_NO_LEVEL = "read as gaps"


@dataclass(frozen=True)
class Codebook:
    """What a fit decided about its columns."""

    categories: dict[Hashable, Categories]  # By item.
    missing: dict[Hashable, list[Hashable]]  # By column, for those that have codes.
    positions: list[int] | None = None  # Each item's column; None matches columns by name.
    # For each item that marks a group: its column, that column's levels, and its own place in them.
    dummies: dict[Hashable, tuple[Hashable, list[Any], int]] = field(default_factory=dict)
    nominal: list[Hashable] = field(default_factory=list)  # The columns that were declared so.
    deletion: str | None = None  # What was done about gaps; None in a pickle of format 1.

    def column_of(self, item: Hashable) -> Hashable:
        """Return the name of the column that an item is read from."""
        return self.dummies[item][0] if item in self.dummies else item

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

    def read(self, items: Iterable[int], *, keep_numbers: bool = False) -> Answers:
        """Code these items; other columns are not looked at.

        With ``keep_numbers``, a number that is no category counts as itself.
        """
        book = self.codebook
        every, items = list(book.categories), list(items)
        names = [every[item] for item in items]
        sources = list(map(book.column_of, names))
        if self._positions is None:
            positions = self.table.locate(sources, "blocks", names_only=True)
        else:
            positions = [self._positions[item] for item in items]
        headings = [
            Heading(source, book.missing.get(source, []), self._stated(name))
            for name, source in zip(names, sources, strict=True)
        ]
        columns = read_columns(self.table, positions, headings)
        for place, name in enumerate(names):
            if name in book.dummies:
                source, levels, level = book.dummies[name]
                if source not in book.nominal:  # A dummy has an order, so a stray has a nearest.
                    codes = encode([columns[place]], [levels], self.unseen).codes[0]
                    columns[place] = Measured(name, np.where(codes == GAP, np.nan, codes))
                    continue
                columns[place], unknown = as_dummy(columns[place], name, levels, level)
                if unknown:
                    self.unseen.setdefault(_NO_LEVEL, {})[source] = unknown
        scales = [book.categories[name] for name in names]
        return encode(columns, scales, self.unseen, keep_numbers=keep_numbers)

    def _stated(self, item: Hashable) -> Any:
        return NOMINAL if item in self.codebook.dummies else self.codebook.categories[item]

    @cached_property
    def _positions(self) -> list[int] | None:
        """Each item's column: where it stood in the fit, unless its label shows it has moved."""
        book, labels = self.codebook, self.table.labels
        if book.positions is None or labels is None or len(set(labels)) < len(labels):
            return book.positions
        places = {label: position for position, label in enumerate(labels)}
        names = list(map(book.column_of, book.categories))
        if all(name in places for name in names):
            return [places[name] for name in names]
        unnamed = names == [f"x{position}" for position in book.positions]
        if unnamed and set(places) == set(range(len(labels))):
            return [places[position] for position in book.positions]
        return book.positions

    def cautions(self) -> list[str]:
        """Describe what was not known in all reads so far."""
        book, cautions = self.codebook, []
        for fate, found in self.unseen.items():
            names = [
                name
                for name in dict.fromkeys(map(book.column_of, book.categories))
                if name in found
            ]
            where = join((f"{listing(found[name], 4)} in {name!r}" for name in names), 50)
            if fate == _NO_LEVEL:
                cautions.append(
                    f"Levels not seen in training were {fate}: {where}. Merge rare levels."
                )
            else:
                advice = self._advice({name: found[name] for name in names})
                cautions.append(f"Numbers not seen in training were {fate}: {where}. {advice}")
        return [" ".join(cautions)] if cautions else []

    def _advice(self, unseen: dict[Hashable, list[float]]) -> str:
        """Judge new numbers as a fit would, as if each known category had many answers."""
        tallies = []
        for name, labels in self.codebook.categories.items():
            labels = self.codebook.dummies[name][1] if name in self.codebook.dummies else labels
            known = Scale(labels).codes if isinstance(labels, list) else None
            counts = dict.fromkeys(known or (), 100.0) | dict.fromkeys(unseen.get(name, ()), 1.0)
            if counts:
                tallies.append(Tally.of_counts(name, counts))
        codes = list(self.codebook.missing.values())
        alike = len(codes) == len(self.codebook.categories) and codes.count(codes[0]) == len(codes)
        missing = MissingCodes(codes[0], {}) if alike else MissingCodes([], self.codebook.missing)
        doubted = [tally for tally in tallies if tally.name in unseen]
        found = {
            name: codes
            for name, codes in find_codes(doubted, []).items()
            if set(codes) & set(unseen[name])
        }
        return " ".join(describe_codes(found, tallies, missing) + describe_fractions(doubted)) or (
            "List the whole scale in categories=, or codes for no answer in missing_values=."
        )
