"""Read ``blocks``, ``path_matrix`` and ``modes`` into the core's structure."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._core.pls.structure import Structure
from .containers import as_mapping, as_pandas
from .messages import check_option, join, listing, with_match
from .sheet import Roles
from .table import Table


@dataclass(frozen=True)
class Model:
    """A specification checked against a table."""

    latents: list[Hashable]
    positions: list[int]  # The indicators' columns, block after block.
    by_name: bool  # Whether later tables are matched by column name.
    structure: Structure
    cautions: list[str]

    def roles(self, *, underlying: bool) -> Roles:
        """Say what the model does with its columns."""
        structure, controls = self.structure, []
        for latent in np.flatnonzero(~structure.endogenous).tolist() if underlying else ():
            block = structure.blocks[latent]
            controls += list(block[:, None]) if structure.mode_b[latent] else [block]
        return Roles(structure.blocks, underlying, controls)

    def with_dummies(self, sources: list[int], nominal: list[bool], table: Table) -> Self:
        """Give each ``nominal`` column's block one item for each of its dummies, in Mode B."""
        structure = self.structure
        is_nominal = structure.total(np.array(nominal, dtype=float)) > 0
        for column in np.flatnonzero(nominal).tolist():
            latent, name = structure.owner[column], table.names[self.positions[column]]
            if structure.sizes[latent] > 1:
                raise ValueError(
                    f"The nominal column {name!r} shares the block of {self.latents[latent]!r}. "
                    "Take it out, and name it as a predictor in path_matrix."
                )
            if structure.endogenous[latent]:
                raise ValueError(
                    f"The nominal column {name!r} has arrows into it, but groups without an order "
                    "can only predict. Remove the arrows, or list its order in categories=."
                )
        sizes = np.bincount(structure.owner[sources])
        return replace(
            self,
            structure=replace(
                structure, sizes=sizes, mode_b=structure.mode_b | is_nominal, nominal=is_nominal
            ),
        )


def read_model(path_matrix: Any, blocks: Any, modes: Any, table: Table) -> Model:
    """Check a specification, and resolve its columns."""
    path_matrix, blocks, modes = map(as_mapping, (as_pandas(path_matrix), blocks, modes))
    observed = _observed(path_matrix, table)
    no_blocks = blocks is None or (isinstance(blocks, Mapping) and not blocks)
    named = {} if observed and no_blocks else _read_blocks(blocks, path_matrix, table)
    named |= {name: [name] for name in observed if name not in named}
    latents = list(named)
    columns = [column for block in named.values() for column in block]
    positions = _locate(columns, latents, table)
    paths, cautions = _read_paths(path_matrix, latents, table)
    sizes = np.array([len(block) for block in named.values()])
    by_name = (
        (blocks is not None or bool(observed))
        and table.header is not None
        and table.are_names(columns)
    )
    structure = Structure(
        sizes, paths, _read_modes(modes, latents), np.zeros(len(sizes), dtype=bool)
    )
    if structure.reach.diagonal().any():
        _refuse_cycle(paths, latents)
    return Model(latents, positions, by_name, structure, cautions)


def arrows(paths: Bools, latents: list[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """List the (source, target) pairs of a matrix whose rows are outcomes."""
    return [(latents[source], latents[target]) for target, source in np.argwhere(paths)]


def _as_list(value: Any) -> list[Any]:
    """Read one name, or several."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return [entry.item() if isinstance(entry, np.generic) else entry for entry in value]


def _observed(path_matrix: Any, table: Table) -> list[Hashable]:
    """Return the columns that a dict of paths names; each is a latent, unless one has its name."""
    if not isinstance(path_matrix, Mapping) or table.header is None:
        return []
    names = (n for outcome, sources in path_matrix.items() for n in (*_as_list(sources), outcome))
    columns = set(table.header)
    return list(dict.fromkeys(n for n in names if isinstance(n, Hashable) and n in columns))


def _read_blocks(blocks: Any, path_matrix: Any, table: Table) -> dict[Hashable, list[Any]]:
    if blocks is None:
        blocks = [table.names]
    if not isinstance(blocks, Mapping):
        if isinstance(blocks, str | set) or not isinstance(blocks, Iterable):
            raise ValueError(
                f"blocks must be {{latent: [columns]}} or a list of lists; got {listing([blocks])}."
            )
        blocks = list(blocks)
        names = [f"latent{number}" for number in range(len(blocks))]
        if _is_labelled(path_matrix) and len(set(path_matrix.index)) == len(blocks):
            names = path_matrix.index.tolist()
        blocks = dict(zip(names, blocks, strict=False))
    if not blocks:
        raise ValueError("blocks is empty. Give at least one latent with its columns.")
    named = {latent: _as_list(block) for latent, block in blocks.items()}
    for latent, block in named.items():
        valid = all(isinstance(c, Hashable) and not isinstance(c, bool) for c in block)
        if not block or not valid or isinstance(blocks[latent], set):
            raise ValueError(
                f"The block of {latent!r} must be a non-empty list of column names or positions; "
                f"got {listing([blocks[latent]])}."
            )
    return named


def _locate(columns: list[Any], latents: list[Hashable], table: Table) -> list[int]:
    if nested := [
        c for c in columns if isinstance(c, str) and c in latents and c not in table.names
    ]:
        raise ValueError(
            f"blocks uses {listing(nested)} as a column, but X has no such column. If the latent "
            "is meant: higher-order latents are not supported, so fit them in two stages."
        )
    positions = table.locate(columns, "blocks")
    if twice := [table.names[p] for p, count in Counter(positions).items() if count > 1]:
        raise ValueError(
            f"blocks lists {listing(twice)} more than once. Keep each column in one block; one "
            "that path_matrix names is a block of its own."
        )
    return positions


def _is_labelled(path_matrix: Any) -> bool:
    return isinstance(path_matrix, pd.DataFrame) and not all(
        isinstance(axis, pd.RangeIndex) for axis in path_matrix.axes
    )


def _read_paths(path_matrix: Any, latents: list[Hashable], table: Table) -> tuple[Bools, list[str]]:
    size = len(latents)
    paths = np.zeros((size, size), dtype=bool)
    if path_matrix is None:
        return paths, []
    if isinstance(path_matrix, Mapping):
        for outcome, predictors in path_matrix.items():
            names = [outcome, *_as_list(predictors)]
            row, *columns = _places(names, latents, "path_matrix", table.header or [])
            paths[row, columns] = True
        return paths, []

    matrix = _zeros_and_ones(path_matrix)
    rows = columns = list(range(size))
    if _is_labelled(path_matrix):
        rows, columns = (
            _places(axis.tolist(), latents, "path_matrix") for axis in path_matrix.axes
        )
        if path_matrix.index.has_duplicates or path_matrix.columns.has_duplicates:
            raise ValueError("path_matrix labels two rows or columns alike. List each latent once.")
    elif matrix.shape != (size, size):
        raise ValueError(
            f"path_matrix has shape {matrix.shape}, but the {size} blocks need ({size}, {size}): "
            f"a row and a column for each of {listing(latents)}."
        )
    paths[np.ix_(rows, columns)] = matrix
    if rows != columns or not matrix.any() or np.tril(matrix).any():
        return paths, []
    written = join((f"{source} -> {target}" for source, target in arrows(paths, latents)), 50)
    return paths, [
        f"path_matrix is upper triangular, and its rows are outcomes, so the arrows are {written}. "
        "If they should point the other way, transpose it. If they are right, the form "
        "{outcome: [predictors]} says so without this warning."
    ]


def _zeros_and_ones(path_matrix: Any) -> Bools:
    try:
        is_frame = isinstance(path_matrix, pd.DataFrame)
        matrix = np.asarray(path_matrix.to_numpy() if is_frame else path_matrix, dtype=float)
    except (TypeError, ValueError):
        matrix = np.array(np.nan)
    if not ((matrix == 0) | (matrix == 1)).all():
        raise ValueError(
            "path_matrix must be {outcome: [predictors]}, or a square matrix of 0 and 1 whose rows "
            "are outcomes. For lavaan syntax, use from_syntax."
        )
    return matrix == 1


def _places(
    names: list[Any], latents: list[Hashable], argument: str, columns: Sequence[Hashable] = ()
) -> list[int]:
    if unknown := [name for name in names if name not in latents]:
        raise ValueError(
            f"{argument} names the unknown latent {'or column ' * bool(columns)}"
            f"{join(with_match(name, [*latents, *columns]) for name in unknown)}. "
            f"The latents in blocks are {listing(latents)}."
        )
    return [latents.index(name) for name in names]


def _refuse_cycle(paths: Bools, latents: list[Hashable]) -> None:
    graph: TopologicalSorter[Hashable] = TopologicalSorter()
    for source, target in arrows(paths, latents):
        graph.add(target, source)
    try:
        graph.prepare()
    except CycleError as error:
        raise ValueError(
            f"path_matrix has a cycle: {' -> '.join(map(str, error.args[1]))}. PLS needs a "
            "recursive model, so remove one of these arrows."
        ) from None


def _read_modes(modes: Any, latents: list[Hashable]) -> Bools:
    if not isinstance(modes, Mapping):
        if not (isinstance(modes, str) and modes in ("A", "B")):
            raise ValueError(f"modes must be 'A', 'B' or {{latent: mode}}; got {modes!r}.")
        return np.full(len(latents), modes == "B")
    _places(list(modes), latents, "modes")
    for latent, mode in modes.items():
        check_option(f"modes[{latent!r}]", mode, ("A", "B"))
    return np.array([modes.get(latent) == "B" for latent in latents])
