"""Read ``path_matrix`` and ``interactions``."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Bools, Ints
from .messages import join, listing, with_match
from .table import Table


def arrows(paths: Bools, latents: list[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """List the (source, target) pairs of a matrix whose rows are outcomes."""
    return [(latents[source], latents[target]) for target, source in np.argwhere(paths)]


def as_list(value: Any) -> list[Any]:
    """Read one name, or several."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return [entry.item() if isinstance(entry, np.generic) else entry for entry in value]


def is_labelled(path_matrix: Any) -> bool:
    return isinstance(path_matrix, pd.DataFrame) and not all(
        isinstance(axis, pd.RangeIndex) for axis in path_matrix.axes
    )


def read_paths(path_matrix: Any, latents: list[Hashable], table: Table) -> tuple[Bools, list[str]]:
    size = len(latents)
    paths = np.zeros((size, size), dtype=bool)
    if path_matrix is None:
        return paths, []
    if isinstance(path_matrix, Mapping):
        for outcome, predictors in path_matrix.items():
            names = [outcome, *as_list(predictors)]
            row, *columns = locate_latents(names, latents, "path_matrix", table.header or [])
            paths[row, columns] = True
        return paths, []

    matrix = _zeros_and_ones(path_matrix)
    rows = columns = list(range(size))
    if is_labelled(path_matrix):
        rows, columns = (
            locate_latents(axis.tolist(), latents, "path_matrix") for axis in path_matrix.axes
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


def locate_latents(
    names: list[Any], latents: list[Hashable], argument: str, columns: Sequence[Hashable] = ()
) -> list[int]:
    if unknown := [name for name in names if name not in latents]:
        raise ValueError(
            f"{argument} names the unknown latent {'or column ' * bool(columns)}"
            f"{join(with_match(name, [*latents, *columns]) for name in unknown)}. "
            f"The latents in blocks are {listing(latents)}."
            + " A product belongs in interactions=."
            * any(":" in str(name) for name in unknown)
        )
    return [latents.index(name) for name in names]


def refuse_cycle(paths: Bools, latents: list[Hashable]) -> None:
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


def read_products(interactions: Any, latents: list[Hashable], paths: Bools) -> Ints:
    """Return the outcome and the two factors of each product."""
    if not isinstance(interactions, Mapping | None):
        raise ValueError(f"interactions must be {{outcome: [(a, b), ...]}}; got {interactions!r}.")
    products: dict[tuple[int, ...], list[int]] = {}
    for outcome, given in (interactions or {}).items():
        terms = as_list(given)
        if terms and all(isinstance(name, Hashable) and name in latents for name in terms):
            terms = [terms]  # One product, without the list around it.
        for term in terms:
            factors = (
                [name.strip() for name in term.split(":")]
                if isinstance(term, str)
                else as_list(term)
            )
            written = f"{':'.join(map(str, factors))} in the equation of {outcome!r}"
            if len(factors) != 2:
                raise ValueError(
                    f"interactions has {written}, but a product has exactly two factors. For a "
                    "three-way product, compare groups of the third factor."
                )
            row, *columns = locate_latents([outcome, *factors], latents, "interactions")
            if absent := [
                name for name, at in zip(factors, columns, strict=True) if not paths[row, at]
            ]:
                raise ValueError(
                    f"The product {written} needs its main effects. Add "
                    f"{listing(dict.fromkeys(absent))} to the predictors of {outcome!r}."
                )
            if (row, *sorted(columns)) in products:
                raise ValueError(f"interactions lists {written} twice. Keep one.")
            products[row, *sorted(columns)] = [row, *columns]
    return np.array(list(products.values()), dtype=int).reshape(-1, 3)
