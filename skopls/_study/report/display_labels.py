"""Replace the model's names by the author's labels, in tables and in messages."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import pandas as pd

from ..._core.pls.chains import list_chains
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._input.coding.answer_keys import level_key
from ..._messages.effects import ARROW, TIMES, Chain, Contrast, Term
from ..._messages.lists import with_matches
from ..._messages.message import Name, Part, Wording, rewritten
from ..._writers.document import Section
from .moderation import moderated_chains

Effect = Term | Chain | Contrast

# The levels of an index that hold the model's names. Any other holds words of ours.
NAME_LEVELS = {None, "latent", "indicator", "column", "source", "through", "target", "outcome"}
NAME_LEVELS |= {"path", "moderator", "other", "first", "second", "third", "fourth"}
# For an index level that holds a column's levels, the index levels that may name that column.
_COLUMN_OF = {"level": ("column", "source"), "at": ("moderator",)}


def effects_by_text(fit: Fit, other_latents: Collection[Hashable]) -> dict[Hashable, Effect]:
    """Return every term, chain of mediators and dummy that a report may show, by its index string.

    Result tables hold such effects as strings, also when an earlier release stored them. Any two
    latent variables can form a term, since other analyses add terms and compare other models.
    Where two effects have the same string, the main model's own one is kept, and a variable's own
    name comes before both.
    """
    names = fit.latents
    effects: list[Effect] = [Term(a, b) for a, b in product([*other_latents, *names], repeat=2)]
    effects += [Term(names[a], names[b]) for _, a, b in fit.structure.interactions.tolist()]
    for chain in list_chains(fit.structure.paths) or ():
        effects.append(Chain(tuple(names[latent] for latent in chain[1:-1])))
    effects += [Chain(chain.with_term()[1:-1]) for chain in moderated_chains(fit)]
    by_text: dict[Hashable, Effect] = {str(effect): effect for effect in effects}
    for name in [*names, *fit.items]:
        by_text.pop(name, None)
    dummies = {} if fit.observed is None else fit.observed.codebook.dummies
    for item, (column, levels, place) in dummies.items():
        if item != column:
            by_text[item] = Contrast(levels[place], levels[0], column)
    return by_text


@dataclass(frozen=True)
class Labels:
    """The ``labels`` parameter of a report, with the names that it can apply to."""

    given: Mapping[Any, Any]
    names: Collection[Hashable]  # The report's latent variables, indicators and columns.
    effects: Mapping[Hashable, Effect] = field(default_factory=dict)  # See `effects_by_text`.
    groups: Hashable = None  # The column whose levels are the groups of a multigroup analysis.

    def check(self, levels: Mapping[Hashable, Collection[Any]]) -> None:
        """Raise ValueError if a label is for a name or a level that the report does not show.

        ``levels`` holds the levels that the report shows, by column.
        """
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
        """Return the label of a variable, a term, a chain or a dummy, or else the name itself."""
        label = self.given.get(str(name) if isinstance(name, Term) else name)
        if (label := label.get(name) if isinstance(label, Mapping) else label) is not None:
            return str(label)
        match self.effects.get(name, name):
            case Term(first, second) if first == second:
                return f"{self.name(first)}²"
            case Term(first, second):
                return f"{self.name(first)}{TIMES}{self.name(second)}"
            case Chain(steps):
                return ARROW.join(str(self.name(step)) for step in steps)
            case Contrast(level, reference, column):
                shown = self.level(column, level), self.level(column, reference)
                return str(Contrast(*shown, self.name(column)))
        return name

    def level(self, column: Hashable, level: Any) -> Any:
        """Return the label of a column's level, or the level itself if it has none.

        A label given for this column comes before one given for the level in any column.
        """
        if isinstance(level, Contrast):
            return str(Contrast(*(self.level(column, k) for k in (level.level, level.reference))))
        of_column = self.given.get(column)
        for_all = {k: text for k, text in self.given.items() if k not in self.names}
        for source in (of_column if isinstance(of_column, Mapping) else {}, for_all):
            for name, text in source.items():
                if level_key(name) == level_key(level) and name != column:
                    return str(text)
        return level

    def table(self, table: pd.DataFrame, named: str = "") -> pd.DataFrame:
        """Return a copy of a table with labels in its index.

        Its columns are labelled too if ``named`` is ``"names"`` (of variables) or ``"groups"``.
        """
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
            return self.name(value) if level in NAME_LEVELS else value

        return tuple(label(*entry) for entry in row.items())

    def text(self, text: str) -> str:
        """Return a message with labels for its names, except in code that is meant to be pasted."""
        return rewritten(text, self._part)

    def _part(self, part: Part) -> Part:
        if not isinstance(part, Name):
            return part
        label = self.level(part.column, part.value) if part.is_level else self.name(part.value)
        if part.is_level or not part.is_quoted:  # A paper need not tell the level "1" from 1.
            return Wording(str(label))
        return Wording(part.shown if label is part.value else repr(label))

    def section(self, section: Section) -> Section:
        """Return a copy of a section with labels in its table, title and footnote."""
        missed = section.missed
        return replace(
            section,
            title=self.text(section.title),
            table=self.table(section.table, section.named),
            missed=None if missed is None else self.table(missed, section.named),
            footnote=self.text(section.footnote),
        )
