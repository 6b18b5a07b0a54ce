"""Reduce a path model to the part that forecasts one outcome, whose block ``y`` replaces."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._messages.lists import listing, with_match
from ..frames.table import Table, as_mapping, as_pandas, by_column
from .anchors import name_anchors, read_anchors
from .errors import read_pairs
from .paths import as_list, is_labelled, locate_latents
from .specification import NamedModel, locate_columns


@dataclass(frozen=True)
class TargetModel:
    """The parameters of a path model that is reduced to what forecasts the target.

    Latent variables and columns are given by name. The target has no block here, since ``y`` takes
    its place.
    """

    target: Hashable
    path_matrix: dict[Hashable, list[Hashable]]
    blocks: dict[Hashable, list[Hashable]]
    modes: dict[Hashable, str]
    interactions: dict[Hashable, list[tuple[Hashable, Hashable]]]
    positions: dict[Hashable, int]  # The position in X of each column that is read.
    by_name: bool  # Whether later tables are matched by column name.
    of_target: list[Any]  # The names under which a parameter may describe the target.
    latents: list[Hashable]  # The latent variables of the whole model, before its reduction.
    unread: set[Hashable]  # The latent variables and the columns that were taken out.

    def split(self, parameter: Any, table: Table) -> tuple[Any, Any]:
        """Return the predictors' and the target's part of ``categories`` or ``missing_values``.

        Of a dict, the first part keeps the entries for the columns and blocks that remain. The
        second is the target's entry, or None. A setting for all columns is returned as both parts.
        """
        given = by_column(parameter, table, self.latents)
        if not isinstance(given, Mapping):
            return parameter, parameter
        kept = {}
        for name, value in given.items():
            if name not in self.unread and name not in self.latents:
                name = table.names[table.locate([name], "categories or missing_values")[0]]
            if name in self.positions or name in self.blocks:
                kept[name] = value
        return kept, next((given[name] for name in self.of_target if name in given), None)

    def anchors_left(self, anchors: Any, table: Table) -> dict[Hashable, Hashable]:
        """Return the anchor column's name for each latent variable that remains and has an anchor.

        The anchors of removed blocks are dropped, and need not be in ``table``.
        """
        given = read_anchors(anchors)
        locate_latents(list(given), self.latents, "anchors")
        remaining = {latent: column for latent, column in given.items() if latent in self.blocks}
        return name_anchors(remaining, self.latents, table)

    def pairs_left(self, correlated_errors: Any, table: Table) -> list[tuple[Hashable, ...]]:
        """Return the pairs of correlated errors whose items both remain, by column name."""
        pairs = (pair for pair in read_pairs(correlated_errors) if self.unread.isdisjoint(pair))
        located = (table.locate(list(pair), "correlated_errors") for pair in pairs)
        return [tuple(table.names[position] for position in pair) for pair in located]


def name_outside_target(
    path_matrix: Any, blocks: Any, target: Hashable | None, table: Table
) -> tuple[Any, Any, Hashable | None]:
    """Rewrite a model whose target has no columns in X, so that only the paths name the target.

    Such a target is an empty block, or the last row and column of a matrix that has one more than
    there are blocks. Returns ``path_matrix``, ``blocks`` and ``target``, which are unchanged for
    any other model.

    Raise ValueError if an unlabelled matrix has the wrong size.
    """
    unchanged = path_matrix, blocks, target
    matrix, given = as_mapping(as_pandas(path_matrix)), as_mapping(blocks)
    if isinstance(given, str | set) or not isinstance(given, Iterable | None):
        return unchanged  # It is refused when the model is read.
    entries: list[Any] = [table.names] if given is None else list(given)
    is_named = isinstance(given, Mapping)
    columns = list(given.values()) if isinstance(given, Mapping) else entries
    size = len(matrix) if isinstance(matrix, np.ndarray | pd.DataFrame | list | tuple) else 0
    has_labels = is_labelled(matrix)
    has_extra_row = size == len(columns) + 1 and not (has_labels and (is_named or given is None))
    empty = [place for place, block in enumerate(columns) if not as_list(block)]
    if len(empty) + has_extra_row != 1 or len(empty) == len(columns):
        return unchanged
    outside = len(columns) if has_extra_row else empty[0]

    n_latents = len(columns) + has_extra_row
    names: list[Any]
    if is_named:
        names = [*entries, unused_name("y", [*entries, *table.names])][:n_latents]
    elif has_labels and size == n_latents:
        names = matrix.index.tolist()
    else:
        names = [f"latent{number}" for number in range(n_latents)]
    is_free_name = not has_labels and size and (has_extra_row or not is_named)
    if is_free_name and target is not None and target not in names:
        names[outside] = target
    if size and not has_labels:
        if size != n_latents or any(len(as_list(row)) != size for row in np.array(matrix, object)):
            raise ValueError(
                f"path_matrix must have {n_latents} rows and columns: one for each of "
                f"{listing(names)}, of which y measures {names[outside]!r}."
            )
        matrix = pd.DataFrame(np.asarray(matrix), names, names)
    measured: Any = {names[place]: block for place, block in enumerate(columns) if place != outside}
    if given is None:
        measured = None  # One block of all columns, which later tables match by position.
    return matrix, measured, names[outside] if target is None else target


def reduce_to_target(
    model: NamedModel, table: Table, target: Hashable | None, source: str
) -> TargetModel:
    """Return the model without the target's block and the latent variables downstream of it.

    A model without paths first gets one from each block to the target. Under
    ``source="exogenous"``, mediators without columns in ``table`` are bypassed. Raise ValueError if
    the target is ambiguous or no outcome, or if another latent variable that remains has no data.
    """
    if not model.structure.paths.any():
        target = unused_name("y", [*model.blocks, *table.names]) if target is None else target
        model = _with_target(model, target)
    latents = list(model.blocks)
    structure = model.structure
    outcome = _find_target(model, target)

    paths = structure.paths & ~structure.reach[:, outcome, None]
    if source == "exogenous":
        paths = _without_absent_mediators(paths, model, table, outcome)
    is_kept = (paths | paths.T)[structure.top].sum(axis=1) > 0
    is_read = is_kept & (structure.top != outcome)

    entries = model.columns(is_read)
    _refuse_unmeasured(model, is_read, table)
    names = [table.names[position] for position in locate_columns(entries, table)]
    name_of = dict(zip(entries, names, strict=True))
    interactions: dict[Hashable, list[tuple[Hashable, Hashable]]] = {}
    for k, a, b in structure.interactions[is_kept[structure.interactions[:, 0]]].tolist():
        interactions.setdefault(latents[k], []).append((latents[a], latents[b]))
    return TargetModel(
        target=latents[outcome],
        path_matrix={
            latents[k]: list(compress(latents, paths[k])) for k in np.flatnonzero(paths.any(axis=1))
        },
        blocks={
            name: block if structure.higher[k] else [name_of[entry] for entry in block]
            for k, (name, block) in enumerate(model.blocks.items())
            if is_read[k] and name not in model.observed
        },
        modes={name: model.modes[name] for name in [*compress(latents, is_read), latents[outcome]]},
        interactions=interactions,
        positions=dict(zip(names, table.locate(names, "blocks", names_only=True), strict=True)),
        by_name=model.goes_by_name(entries, table),
        of_target=[latents[outcome], *model.columns(structure.top == outcome)],
        latents=latents,
        unread={*compress(latents, ~is_read), *model.columns(~is_read)},
    )


def unused_name(name: Hashable, taken: list[Hashable]) -> Hashable:
    """Return the name, with as many underscores appended as make it differ from all ``taken``."""
    while name in taken:
        name = f"{name}_"
    return name


def _with_target(model: NamedModel, target: Hashable) -> NamedModel:
    """Return a model without paths, extended by a path from each top-level block to ``target``.

    The target gets a block of its own name if it has none.
    """
    blocks = {
        name: [entry for entry in block if entry != target or model.names_columns]
        for name, block in model.blocks.items()
    }
    blocks.setdefault(target, [target])
    is_new = len(blocks) > len(model.blocks)
    old = model.structure
    sizes = np.array(list(map(len, blocks.values())))
    outcome = list(blocks).index(target)
    paths = np.zeros((len(blocks), len(blocks)), dtype=bool)
    paths[outcome, : len(old.sizes)] = ~old.is_dimension
    paths[outcome, outcome] = False
    structure = replace(
        old.plain(sizes, paths, np.pad(old.mode_b, (0, is_new))),
        equal=np.pad(old.equal, (0, is_new)),
        composite=np.pad(old.composite, (0, is_new)),
        stands_for=np.append(old.stands_for, -1)[: sizes.sum()],
    )
    return replace(model, blocks=blocks, structure=structure)


def _find_target(model: NamedModel, target: Hashable | None) -> int:
    """Return the target's index among the latent variables; by default the only final outcome.

    Raise ValueError if no path leads to ``target``, or if it is None and several outcomes predict
    nothing.
    """
    latents = list(model.blocks)
    structure = model.structure
    outcomes = list(compress(latents, structure.endogenous))
    if target is None:
        final_outcomes = list(
            compress(latents, structure.endogenous & ~structure.paths.any(axis=0))
        )
        if len(final_outcomes) > 1:
            raise ValueError(
                f"Several outcomes predict nothing, so y could measure any of "
                f"{listing(final_outcomes)}. Name one as target."
            )
        (target,) = final_outcomes
    if target not in outcomes:
        raise ValueError(
            f"target is {with_match(target, outcomes)}, to which no path leads. The model's "
            f"outcomes are {listing(outcomes)}."
        )
    return latents.index(target)


def _without_absent_mediators(paths: Bools, model: NamedModel, table: Table, outcome: int) -> Bools:
    """Return a copy of ``paths`` that bypasses the absent mediators on the way to ``outcome``.

    A mediator is absent if its columns are given by name, and ``table`` has none of them. It loses
    its paths, and its predictors get direct paths to its outcomes. A mediator that takes part in an
    interaction is kept.
    """
    structure = model.structure
    paths = paths.copy()
    for latent in np.flatnonzero(structure.endogenous & structure.reach[outcome]).tolist():
        columns = model.columns(structure.top == latent)
        is_absent = table.are_names(columns) and set(columns).isdisjoint(table.names)
        if is_absent and latent not in structure.interactions:
            paths |= np.outer(paths[:, latent], paths[latent])
            paths[latent] = paths[:, latent] = False
    return paths


def _refuse_unmeasured(model: NamedModel, is_read: Bools, table: Table) -> None:
    """Raise if a latent variable in the mask ``is_read`` has neither a block nor a column."""
    for name in compress(model.blocks, is_read):
        if name in model.observed and name not in table.names:
            known = [*(set(model.blocks) - set(model.observed)), *table.names]
            raise ValueError(
                f"path_matrix names the unknown latent variable or column {with_match(name, known)}"
                ". Give it a block. Only the target needs none."
            )
