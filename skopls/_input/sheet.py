"""Decide what each of a model's columns is, and voice every doubt about its answers."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.data.answers import Answers
from .columns import NOMINAL, Coded, Column, Heading, Measured, read_columns
from .containers import by_column
from .doubts import describe_codes, describe_fractions
from .dummies import as_dummy, exclusive_dummies, levels_of
from .encoding import encode
from .labels import all_numbers, code, key, keys
from .messages import as_code, listing
from .missing import MissingCodes
from .reader import Codebook
from .scales import CONTINUOUS, Scale, find_categories, no_order, read_declared
from .sharing import contradicted, share_scale
from .suspects import find_codes
from .table import Table
from .tally import Tally
from .wordings import declining_ends


@dataclass(frozen=True)
class Roles:
    """What a model does with its columns, which are numbered in the order read."""

    blocks: Sequence[Ints] = ()  # The columns of each latent, which may share a scale.
    higher: Sequence[bool] = ()  # Which of those latents are made of others.
    # Under polychorics, where a group marker must not be read as a cut normal:
    find_dummies: bool = False
    controls: Sequence[Ints] = ()  # Sets of exogenous columns that may be dummies.
    moderators: Sequence[int] = ()  # Columns that are groups if they have two values.


class Sheet:
    """The columns of one table, on their way to coded answers."""

    def __init__(
        self,
        table: Table,
        positions: Sequence[int],
        roles: Roles,
        counts: Floats | None,
        categories: Any,
        missing_values: Any,
    ) -> None:
        if table.n_rows < 2:
            raise ValueError(
                f"X has {table.n_rows} sample to fit on; correlations need at least 2 rows."
            )
        self.table, self.positions, self.roles, self.counts = table, positions, roles, counts
        self.names = [table.names[position] for position in positions]
        self.missing = MissingCodes.read(missing_values, table)
        self.codes = list(map(self.missing.keys_of, self.names))
        self.stated = by_column(categories, table)
        self.declared = read_declared(self.stated, table, positions, self.codes)
        headings = list(map(Heading, self.names, self.codes, self.declared))
        self.columns = read_columns(table, positions, headings)
        self.doubted: set[Hashable] = set()  # Columns that seem to hold codes for no answer.

    def decide(self) -> tuple[Answers, Codebook, list[bool], list[str], list[int]]:
        """Return the first five fields of a `Survey`."""
        scales = [self._scale(place) for place in range(len(self.columns))]
        _check_variation(self.columns, self.table)
        cautions = self._doubt_answers(scales)
        groups = self._groups(scales)
        shared = self._share_scales(scales, groups, cautions)
        items, codebook, sources = self._items(scales, groups)
        answers = encode(items, list(codebook.categories.values()), None)
        return answers, codebook, shared, cautions, sources

    def _items(
        self, scales: list[Any], groups: dict[int, bool]
    ) -> tuple[list[Column], Codebook, list[int]]:
        """Return the items, where a group has a dummy for each later level, and their columns."""
        items: list[Column] = []
        categories: dict[Hashable, Any] = {}
        dummies, sources = {}, []
        for place, (column, scale) in enumerate(zip(self.columns, scales, strict=True)):
            own = {column.name: column}
            if place in groups:
                own = {}
                for level in range(1, len(scale)):
                    name = (
                        f"{column.name}: {scale[level]} vs {scale[0]}"
                        if groups[place]
                        else column.name
                    )
                    own[name], _ = as_dummy(column, name, scale, level)
                    dummies[name] = column.name, scale, level
            items += own.values()
            sources += [place] * len(own)
            categories |= dict.fromkeys(own, CONTINUOUS if place in groups else scale)
        missing = {name: codes for name, codes in zip(self.names, self.codes, strict=True) if codes}
        nominal = [self.names[place] for place, declared in groups.items() if declared]
        positions = [self.positions[place] for place in sources]
        return items, Codebook(categories, missing, positions, dummies, nominal), sources

    def _share_scales(
        self, scales: list[Any], groups: Collection[int], cautions: list[str]
    ) -> list[bool]:
        """Extend ``scales`` to their blocks', dimensions first, and say which blocks have one."""
        shared = [False] * len(self.roles.blocks)
        for latent in np.argsort(self.roles.higher, kind="stable").tolist():
            block = self.roles.blocks[latent].tolist()
            # Dimensions often have scales of their own, which needs no warning.
            said = [] if self.roles.higher[latent] else cautions
            if set(block).isdisjoint(groups) and (whole := self._share(block, scales, said)):
                shared[latent] = True
                for place, labels in zip(block, whole, strict=True):
                    scales[place] = labels
        return shared

    def _scale(self, place: int) -> Any:
        """Return a column's ordered categories, its levels, or the word for a continuous one."""
        column, declared = self.columns[place], self.declared[place]
        if declared is not None:
            return levels_of(column) if declared == NOMINAL else declared
        if (found := find_categories(column)) is not None:
            return found
        assert isinstance(column, Coded)
        how = "List them from lowest to highest in categories=[...]"
        alone = any(block.tolist() == [place] for block in self.roles.blocks)
        if any(
            isinstance(c, Measured) or not set(c.keys) & set(column.keys) - {None}
            for c in self.columns
        ):
            listed = f"categories={{{as_code(column.name)}: [...]}}"
            how = f"If they are a scale, list them from lowest to highest in {listed}"
            if alone:
                how = f"If they are groups, pass {self._declaring({column.name: NOMINAL})}. {how}"
        problem = no_order(
            column,
            lambda text: self.missing.adding(
                {column.name: text}, dict.fromkeys(self.names, (0, 0))
            ),
            f"{how}, or make the column an ordered Categorical.",
        )
        raise ValueError(f"{problem} {self.table.misreading()}".strip())

    def _declaring(self, more: dict[Hashable, Any]) -> str:
        """Write the ``categories`` argument with more columns in it."""
        known = self.stated if isinstance(self.stated, Mapping) else {}
        return f"categories={as_code({**known, **more})}"

    def _doubt_answers(self, scales: list[Any]) -> list[str]:
        """Look for codes that count as answers, and for answers that count as codes."""
        every = [Tally.of(column, self.counts) for column in self.columns]
        tallies = [tally for tally in every if tally]
        undeclared = [
            t for t, stated in zip(every, self.declared, strict=True) if t and stated is None
        ]
        lower = compress(self.roles.blocks, np.logical_not(self.roles.higher))
        blocks = [{self.names[place] for place in block.tolist()} for block in lower]
        found: dict[Hashable, list[Any]] = find_codes(undeclared, blocks)
        for column, scale, stated in zip(self.columns, scales, self.declared, strict=True):
            if stated is None and (labels := _declining_labels(column, scale)):
                named = {code(key(label)) for label in labels}
                found[column.name] = [
                    n for n in found.get(column.name, ()) if n not in named
                ] + labels
        cautions = describe_codes(found, tallies, self.missing, self.table.index if found else None)
        if self.missing.everywhere:
            spans = {tally.name: (tally.values[0], tally.values[-1]) for tally in tallies}
            cautions += self.missing.check_reach({c.name: c.removed for c in self.columns}, spans)
        self.doubted = set(found)
        return cautions + describe_fractions(undeclared)

    def _groups(self, scales: list[Any]) -> dict[int, bool]:
        """Return the columns that mark groups, and whether each was declared nominal."""
        groups = {place: True for place, stated in enumerate(self.declared) if stated == NOMINAL}
        if self.roles.find_dummies:
            binary = {
                place: scale
                for place, scale in enumerate(scales)
                if self.declared[place] is None
                and len(scale) == 2
                and np.ptp(np.array(Scale(scale).points, float)) == 1
            }
            found = exclusive_dummies(self.columns, binary, self.roles.controls, self.counts)
            found += [
                p for p in self.roles.moderators if self.declared[p] is None and len(scales[p]) == 2
            ]
            groups |= dict.fromkeys(found, False)
        return groups

    def _share(self, block: list[int], scales: list[Any], cautions: list[str]) -> list[Any] | None:
        """Return each item's categories on its block's scale, if the answers allow one."""
        own, stated = [scales[p] for p in block], [self.declared[p] is not None for p in block]
        whole: list[Any] | None = share_scale(own, stated)
        names = [self.names[place] for place in block]
        if whole is None or whole is own or self.doubted.intersection(names):
            return whole
        columns = [c if isinstance(c := self.columns[p], Coded) else c.coded() for p in block]
        if not contradicted(columns, own, whole, self.counts):
            return whole
        if not all(stated):
            cautions.append(
                f"The answers to {listing(names, 50)} seem to be on different scales, so their "
                "latent gets scores and no categories. If they are, say so with "
                f"{self._declaring(dict(zip(names, own, strict=True)))}. If not, declare the one "
                "scale for each."
            )
        return None


def _declining_labels(column: Column, scale: Any) -> list[Any]:
    """Return the labels in use, at the ends of a scale, that give no answer."""
    if isinstance(column, Measured) or all_numbers(column.keys) or scale == CONTINUOUS:
        return []
    identities = keys(scale)
    return [scale[at] for at in declining_ends(identities) if identities[at] in column.keys]


def _check_variation(columns: list[Column], table: Table) -> None:
    counts = {c.name: len(set(c.keys) - {None}) for c in columns if isinstance(c, Coded)}
    problems = [
        f"{what}: {listing(names, 50)}."
        for count, what in enumerate(["These items are empty", "These items are constant"])
        if (names := [name for name, found in counts.items() if found == count])
    ]
    if problems:
        advice = "An item needs two different answers in the rows used. Leave these out."
        raise ValueError(" ".join([*problems, advice, table.misreading()]).strip())
