"""Put the author's labels in the place of names, in tables and in messages."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._fit.indexes import label_pairs, labels
from ..._input.coding.answer_keys import level_key
from ..._messages.lists import with_matches
from ..._messages.message import Name, Part, rewritten
from ..._writers.document import Section

# The levels of an index that hold the model's names. Any other holds words of ours.
NAMES = {None, "latent", "indicator", "column", "source", "through", "target", "outcome"}
NAMES |= {"moderator", "other", "first", "second", "third", "fourth"}
_COLUMN_OF = {"level": ("column", "source"), "at": ("moderator",)}  # Where a level's column stands.
_TIMES = " \N{MULTIPLICATION SIGN} "


@dataclass(frozen=True)
class Labels:
    """The ``labels`` parameter."""

    given: Mapping[Any, Any]
    names: Collection[Hashable]  # Of the report's latent variables, indicators and columns.
    groups: Hashable = None  # The column that a comparison of groups is by.

    def check(self, levels: Mapping[Hashable, Collection[Any]]) -> None:
        """Refuse a label of something that is not in the report."""
        every_level = [level for of_column in levels.values() for level in of_column]
        known = set(map(level_key, every_level))
        if unknown := [k for k in self.given if k not in self.names and level_key(k) not in known]:
            raise ValueError(
                f"labels names {with_matches(unknown, [*self.names, *every_level])}, which is not "
                "in the report."
            )
        for name, text in self.given.items():
            if isinstance(text, Mapping) and name not in levels:
                raise ValueError(f"The report shows no levels of {name!r}. Give it one label.")

    def name(self, name: Any) -> Any:
        """Label a name, or what the tables make of names: an interaction, a chain or a dummy."""
        label = self.given.get(name)
        if (label := label.get(name) if isinstance(label, Mapping) else label) is not None:
            return str(label)
        if not isinstance(name, str):
            return name
        if " -> " in name:
            return " -> ".join(map(self.name, name.split(" -> ")))
        column, _, contrast = name.partition(": ")
        if column in self.names and " vs " in contrast:
            return f"{self.name(column)}: {self.level(column, contrast)}"
        first, _, second = name.partition(":")
        if first in self.names and second in self.names:
            return self.name(first) + ("²" if first == second else _TIMES + self.name(second))
        return name

    def level(self, column: Hashable, level: Any) -> Any:
        """Label a level by its column's own labels, or else by those that are of no name."""
        of_column = self.given.get(column)
        for_all = {k: text for k, text in self.given.items() if k not in self.names}
        for source in (of_column if isinstance(of_column, Mapping) else {}, for_all):
            for name, text in source.items():
                if level_key(name) == level_key(level) and name != column:
                    return str(text)
        if isinstance(level, str) and level.count(" vs ") == 1:
            return " vs ".join(str(self.level(column, one)) for one in level.split(" vs "))
        return level

    def table(self, table: pd.DataFrame, named: str = "") -> pd.DataFrame:
        """Label the rows, and the columns if they are ``named`` after names or groups."""
        levels = list(table.index.names)
        rows = table.index.tolist() if len(levels) > 1 else [(row,) for row in table.index]
        new = [self._row(dict(zip(levels, row, strict=True))) for row in rows]
        table = table.set_axis(
            label_pairs(new, *levels) if len(levels) > 1 else labels([k for (k,) in new], *levels)
        )
        if rename := {"names": self.name, "groups": self._group}.get(named):
            return table.set_axis(labels(map(rename, table.columns)), axis="columns")
        return table

    def _group(self, group: Any) -> Any:
        return self.level(self.groups, group)

    def _row(self, row: dict[str, Any]) -> tuple[Any, ...]:
        def label(level: str, value: Any) -> Any:
            if level in _COLUMN_OF:
                return self.level(next(row[k] for k in _COLUMN_OF[level] if k in row), value)
            if level in ("group", "other") and "group" in row:
                return self._group(value)
            return self.name(value) if level in NAMES else value

        return tuple(label(*entry) for entry in row.items())

    def text(self, text: str) -> str:
        """Label the names in a message. Those in a remedy stay, so that it can be pasted."""
        return rewritten(text, self._part)

    def _part(self, part: Part) -> Part:
        if not isinstance(part, Name):
            return part
        label = self.level(part.column, part.value) if part.is_level else self.name(part.value)
        if part.is_level or not part.is_quoted:  # A paper need not tell the level "1" from 1.
            return str(label)
        return part.shown if label is part.value else repr(label)

    def section(self, section: Section) -> Section:
        """Label a table and its footnote."""
        missed = section.missed
        return replace(
            section,
            table=self.table(section.table, section.named),
            missed=None if missed is None else self.table(missed, section.named),
            footnote=self.text(section.footnote),
        )
