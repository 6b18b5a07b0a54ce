"""The coding that a fit chose for its columns, and the reader that applies it to new rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Ints
from .._core.data.answers import MISSING, CodedAnswers
from .._messages.lists import join, listing
from .._messages.message import joined, say
from .coding.answer_keys import is_number, key, with_aliases
from .coding.categories import CATEGORIES, MISSING_VALUES, Categories, Scale, Unseen, encode
from .coding.columns import NOMINAL, Column, ColumnSettings, Measured, read_columns
from .coding.dummies import as_dummy
from .frames.table import Table
from .missing.counts import Counts
from .missing.declared import MissingCodes
from .missing.detection import find_codes
from .missing.warnings import describe_codes, describe_fractions

_NO_LEVEL = "read as missing values"
_MANY = 100.0  # The answers that each known category stands for, when one new number is judged.


@dataclass(frozen=True)
class Codebook:
    """Each item's categories, missing-value codes and source column, as chosen in a fit."""

    categories: dict[Hashable, Categories]  # By item.
    missing: dict[Hashable, list[Hashable]]  # By column, for those that have codes.
    positions: list[int] | None = None  # Each item's column; None matches columns by name.
    # For each item that marks a group: its column, that column's levels, and its own place in them.
    dummies: dict[Hashable, tuple[Hashable, list[Any], int]] = field(default_factory=dict)
    nominal: list[Hashable] = field(default_factory=list)  # The columns declared nominal.
    stated: dict[Hashable, Any] = field(default_factory=dict)  # The ``categories`` argument.
    value_labels: dict[Hashable, dict[Any, str]] = field(default_factory=dict)  # From the file.

    def no_answers(self, column: Hashable) -> list[Hashable]:
        """Return the answer keys that count as missing in a column, with their labels' aliases."""
        return with_aliases(self.missing.get(column, []), self.value_labels.get(column, {}))

    def column_of(self, item: Hashable) -> Hashable:
        """Return the name of the column that an item is read from."""
        return self.dummies[item][0] if item in self.dummies else item

    def two_groups(self, item: Hashable) -> list[Any] | None:
        """Return an item's two values if it marks groups but is not declared nominal; else None."""
        if item in self.dummies and item == self.column_of(item):
            return self.dummies[item][1]
        return None

    def declared_codes(self) -> MissingCodes:
        """Return the missing-value codes: as one list if all columns share them, else by column."""
        codes = list(self.missing.values())
        is_for_all = self.missing.keys() == set(map(self.column_of, self.categories))
        if is_for_all and all(other == codes[0] for other in codes):
            return MissingCodes(codes[0], {}, list(self.missing))
        return MissingCodes([], self.missing)

    def known_numbers(self, name: Hashable) -> list[float]:
        """Return the numeric codes of an item's categories or levels; empty if they have none."""
        labels = self.dummies[name][1] if name in self.dummies else self.categories[name]
        return (Scale(labels).codes if isinstance(labels, list) else None) or []

    def ranked_against_codes(self) -> list[Hashable]:
        """Return the ordinal items whose categories count as other numbers than their codes.

        A category's code is the number that it shows, or else that of its label in the data file.
        """
        items = []
        for name, categories in self.categories.items():
            if isinstance(categories, list):
                scale = Scale(categories)
                in_file = {key(label): k for k, label in self.value_labels.get(name, {}).items()}
                shown = [k if is_number(k) else in_file.get(k) for k in scale.keys]
                codes: list[Any] = scale.codes or shown
                if any(is_number(k) and k != at for k, at in zip(codes, scale.points, strict=True)):
                    items.append(name)
        return items

    @property
    def sizes(self) -> Ints:
        """The number of categories of each item; 0 if it is continuous."""
        return np.array([len(c) if isinstance(c, list) else 0 for c in self.categories.values()])


@dataclass(frozen=True)
class Reader:
    """Codes the items of a table by a codebook, and records values that the fit did not see."""

    table: Table
    codebook: Codebook
    unseen: Unseen = field(default_factory=dict)
    absent: set[int] = field(default_factory=set)  # The items that are taken as unanswered.

    def read(self, items: Iterable[int], *, keep_numbers: bool = False) -> CodedAnswers:
        """Return the coded answers to the items with these indexes, reading no other column.

        With ``keep_numbers``, a number outside the categories keeps its value. Otherwise it takes
        the nearest category. Values that the fit did not see are recorded in ``unseen``.
        """
        book = self.codebook
        item_names = list(book.categories)
        items = list(items)
        present = [item for item in items if item not in self.absent]
        by_item = dict(zip(present, self._columns(present), strict=True))
        for item in self.absent.intersection(items):
            by_item[item] = Measured(item_names[item], np.full(self.table.n_rows, np.nan))
        scales = [book.categories[item_names[item]] for item in items]
        columns = [by_item[item] for item in items]
        return encode(columns, scales, self.unseen, keep_numbers=keep_numbers)

    def _columns(self, items: list[int]) -> list[Column]:
        """Return the table's columns for these items, with nominal ones turned into dummies."""
        book = self.codebook
        item_names = list(book.categories)
        names = [item_names[item] for item in items]
        sources = [book.column_of(name) for name in names]
        if self._positions is None:
            positions = self.table.locate(sources, "blocks", names_only=True)
        else:
            positions = [self._positions[item] for item in items]
        settings = [
            ColumnSettings(source, book.no_answers(source), self._stated(name))
            for name, source in zip(names, sources, strict=True)
        ]
        columns = read_columns(self.table, positions, settings)
        return [
            self._dummy(column, name) if name in book.dummies else column
            for column, name in zip(columns, names, strict=True)
        ]

    def lacks(self, items: Iterable[int]) -> bool:
        """Return True if the table is matched by name, and has no column of any of these items."""
        if self._positions is not None or self.table.header is None:
            return False
        names = list(self.codebook.categories)
        columns = {self.codebook.column_of(names[item]) for item in items}
        return columns.isdisjoint(self.table.names)

    def _dummy(self, column: Column, item: Hashable) -> Measured:
        """Return the 0/1 item that marks one level of a column of groups.

        Values that the fit did not see are recorded in ``unseen``.
        """
        source, levels, level = self.codebook.dummies[item]
        if source not in self.codebook.nominal:  # An unseen number takes the nearer of its values.
            codes = encode([column], [levels], self.unseen).codes[0]
            return Measured(item, np.where(codes == MISSING, np.nan, codes))
        dummy, unknown = as_dummy(column, item, levels, level)
        if unknown:
            self.unseen.setdefault(_NO_LEVEL, {})[source] = unknown
        return dummy

    def _stated(self, item: Hashable) -> Any:
        """Return an item's categories in the form of the ``categories`` argument."""
        book = self.codebook
        if book.column_of(item) in book.nominal:
            return NOMINAL
        return book.two_groups(item) or book.categories[item]

    @cached_property
    def _positions(self) -> list[int] | None:
        """Each item's column position in the table, or None if columns are matched by name.

        The positions are those of the fit, unless the table's labels show that the columns have
        moved.
        """
        book = self.codebook
        labels = self.table.labels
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

    def warnings(self) -> list[str]:
        """Return a list of at most one warning, on the values read that the fit never saw."""
        book = self.codebook
        sentences = []
        for treatment, by_name in self.unseen.items():
            in_order = map(book.column_of, book.categories)
            unseen = {name: by_name[name] for name in in_order if name in by_name}
            where = join(
                (f"{listing(values, 4)} in {name!r}" for name, values in unseen.items()), 50
            )
            if treatment == _NO_LEVEL:
                sentences.append(f"Levels not seen in training were {treatment}: {where}.")
                sentences.append("Merge rare levels.")
            else:
                sentences.append(f"Numbers not seen in training were {treatment}: {where}.")
                sentences.append(self._advice(unseen))
        return [joined(sentences)] if sentences else []

    def _advice(self, unseen: dict[Hashable, list[float]]) -> str:
        """Return advice on unseen numbers, which may be missing-value codes or imputed means."""
        book = self.codebook
        columns = []
        for name in book.categories:
            known = book.known_numbers(name)
            table = dict.fromkeys(known, _MANY) | dict.fromkeys(unseen.get(name, ()), 1.0)
            if table:
                columns.append(Counts.of_table(name, table))
        affected = [column for column in columns if column.name in unseen]
        suspects = find_codes(affected, [])
        suspects = {
            name: codes for name, codes in suspects.items() if set(codes) & set(unseen[name])
        }
        missing = book.declared_codes()
        advice = describe_codes(suspects, columns, missing)
        advice += describe_fractions(affected, columns, missing)
        if not advice:
            return say(
                "List the whole scale in {}, or codes for no answer in {}.",
                CATEGORIES,
                MISSING_VALUES,
            )
        return joined(advice)
