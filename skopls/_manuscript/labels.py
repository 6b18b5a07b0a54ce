"""Put the author's labels in the place of names, in tables and in sentences."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from .._fit.indexes import label_pairs, labels
from .._input.messages import with_matches
from .._input.scales.labels import level_key
from .._report.document import Document, Section

# These levels of an index hold no names of the model's.
_OWN_WORDS = {"measure", "effect", "kind", "model", "category", "hypothesis", "specification"}
_OWN_WORDS |= {"segment", "segments", "n_segments", "percent"}
_COLUMN_OF = {"level": ("column", "source"), "at": ("moderator",)}  # Where a level's column stands.
_GROUPS = {"group", "other"}
# A name that is a plain word may also be one of ours. These surroundings show that it is a name.
_BEFORE_A_NAME = re.compile(r"(?:-> |\S:|')\Z")
_AFTER_A_NAME = re.compile(r" ->|:\S| [=+-] ?\d| = ")
_OPENS_A_LIST = re.compile(r"(?:\(|[,:] |\b[Ff]or |\bin )\Z")
_GOES_ON_A_LIST = re.compile(r"[,).]| \(")
_BEFORE_OUR_CAPITAL = re.compile(r"(?:\A|[.?] |\bMode )\Z")
_NEARBY = 8  # Characters, which hold any of those.


class Labels:
    """The ``labels`` parameter. ``groups`` is the column that a comparison of groups is by."""

    def __init__(self, given: Mapping[Any, Any], groups: Hashable = None) -> None:
        self.given = given
        self.groups = groups
        texts = {k: text.get(k) if isinstance(text, Mapping) else text for k, text in given.items()}
        self.names = {name: str(text) for name, text in texts.items() if text is not None}

    def check(self, names: Collection[Any], levels: Mapping[Hashable, Collection[Any]]) -> None:
        """Refuse a label of something that is not in the report."""
        every_level = [level for of_column in levels.values() for level in of_column]
        unknown = [k for k in self.given if k not in names and not _is_among(k, every_level)]
        if unknown:
            raise ValueError(
                f"labels names {with_matches(unknown, [*names, *every_level])}, which is not in "
                "the report."
            )
        for name, text in self.given.items():
            if isinstance(text, Mapping) and name not in levels:
                raise ValueError(f"The report shows no levels of {name!r}. Give it one label.")

    def name(self, name: Any) -> Any:
        """Label a name, an interaction of two, or a chain of those."""
        if name in self.names or not isinstance(name, str):
            return self.names.get(name, name)
        if " -> " in name:
            return " -> ".join(map(self.name, name.split(" -> ")))
        column, _, contrast = name.partition(": ")
        if " vs " in contrast:  # A dummy.
            return f"{self.name(column)}: {self.level(column, contrast)}"
        return ":".join(self.names.get(part, part) for part in name.split(":"))

    def level(self, column: Hashable, level: Any) -> Any:
        """Label a level by its column's own labels, or else by those for all."""
        of_column = self.given.get(column)
        for source in (of_column if isinstance(of_column, Mapping) else {}, self.names):
            for name, text in source.items():
                if level_key(name) == level_key(level) and name != column:
                    return str(text)
        if isinstance(level, str) and level.count(" vs ") == 1:
            return " vs ".join(str(self.level(column, one)) for one in level.split(" vs "))
        return level

    def table(self, table: pd.DataFrame, *, named: bool) -> pd.DataFrame:
        """Label the rows, and the columns if they are ``named`` by the user."""
        levels = list(table.index.names)
        rows = table.index.tolist() if len(levels) > 1 else [(row,) for row in table.index]
        new = [self._row(dict(zip(levels, row, strict=True))) for row in rows]
        table = table.set_axis(
            label_pairs(new, *levels) if len(levels) > 1 else labels([k for (k,) in new], *levels)
        )
        if named:
            rename = self.name if self.groups is None else self._group
            return table.set_axis(labels(map(rename, table.columns)), axis="columns")
        return table

    def _group(self, group: Any) -> Any:
        return self.level(self.groups, group)

    def _row(self, row: dict[str, Any]) -> tuple[Any, ...]:
        def label(level: str, value: Any) -> Any:
            if level in _COLUMN_OF:
                return self.level(next(row[k] for k in _COLUMN_OF[level] if k in row), value)
            if level in _GROUPS:
                return self._group(value)
            return value if level in _OWN_WORDS else self.name(value)

        return tuple(label(*entry) for entry in row.items())

    def text(self, text: str) -> str:
        """Label the names in a sentence. Those in an argument to paste stay as they are."""

        def label(match: re.Match[str]) -> str:
            before = text[max(match.start() - _NEARBY, 0) : match.start()]
            is_name = _is_a_name(match[0], before, text[match.end() : match.end() + _NEARBY])
            return self._in_prose[match[0]] if is_name else match[0]

        return self._pattern.sub(label, text) if self._in_prose else text

    @cached_property
    def _in_prose(self) -> dict[str, str]:
        names = {str(k): text for k, text in self.names.items() if isinstance(level_key(k), str)}
        by_column = {
            k: [*levels] for k, levels in self.given.items() if isinstance(levels, Mapping)
        }
        by_column[self.groups] = [*by_column.get(self.groups, ()), *self.names]
        for column, groups in by_column.items():
            for group in groups:  # As a comparison of groups names one.
                title = f"{self.name(column)} = {self.level(column, group)}"
                names |= {f"{column} = {group}": title, f"{column} = {group!r}": title}
        return names

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        names = "|".join(map(re.escape, sorted(self._in_prose, key=len, reverse=True)))
        return re.compile(rf'(?<![\w"`])(?<!~~ )(?:{names})(?![\w"`²]|\.\d| ~~)')

    def section(self, section: Section) -> Section:
        """Label a table and its footnote."""
        missed = section.missed
        return replace(
            section,
            table=self.table(section.table, named=section.named),
            missed=None if missed is None else self.table(missed, named=section.named),
            footnote=self.text(section.footnote),
        )

    def document(self, document: Document) -> Document:
        """Label all that one result says."""
        return replace(
            document,
            subtitle=self.text(document.subtitle),
            sections=list(map(self.section, document.sections)),
            findings=list(map(self.text, document.findings)),
        )


def _is_among(value: Any, levels: Collection[Any]) -> bool:
    return level_key(value) in map(level_key, levels)


def _is_a_name(word: str, before: str, after: str) -> bool:
    """Tell a name from one of our own words that is spelt the same."""
    is_plain_word = word.isascii() and word.isalpha() and word[1:] == word[1:].lower()
    if not is_plain_word or _BEFORE_A_NAME.search(before) or _AFTER_A_NAME.match(after):
        return True
    if _OPENS_A_LIST.search(before) and _GOES_ON_A_LIST.match(after):
        return True
    return word[0].isupper() and not _BEFORE_OUR_CAPITAL.search(before)
