"""Read ``path_matrix`` and ``interactions``."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Ints
from ..._messages.effects import Chain
from ..._messages.lists import listing, paths_of, with_matches
from ..._messages.message import say, the_argument
from ..frames.table import Table


def path_pairs(paths: Bools, latents: list[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """List the (source, target) pairs of a matrix whose rows are outcomes."""
    return [(latents[source], latents[target]) for target, source in np.argwhere(paths)]


def as_list(value: Any) -> list[Any]:
    """Return a single name, or an iterable of names, as a list of Python values; None gives []."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return [entry.item() if isinstance(entry, np.generic) else entry for entry in value]


def is_labelled(path_matrix: Any) -> bool:
    """Return True for a DataFrame whose rows or columns have names, and not only numbers."""
    if not isinstance(path_matrix, pd.DataFrame):
        return False
    return not all(isinstance(axis, pd.RangeIndex) for axis in path_matrix.axes)


def read_paths(path_matrix: Any, latents: list[Hashable], table: Table) -> tuple[Bools, list[str]]:
    """Return the Boolean matrix (m, m) of paths, with outcomes as rows, and a list of warnings.

    ``path_matrix`` is None, a dict from outcomes to predictors, or a matrix. An upper triangular
    matrix gets a warning, since it may be transposed. Raise ValueError for unknown names, a wrong
    shape, or entries other than 0 and 1.
    """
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
        rows = locate_latents(path_matrix.index.tolist(), latents, "path_matrix")
        columns = locate_latents(path_matrix.columns.tolist(), latents, "path_matrix")
        if path_matrix.index.has_duplicates or path_matrix.columns.has_duplicates:
            raise ValueError(
                "path_matrix labels two rows or columns alike. List each latent variable once."
            )
    elif matrix.shape != (size, size):
        raise ValueError(
            f"path_matrix has shape {matrix.shape}, but the {size} blocks need ({size}, {size}): "
            f"a row and a column for each of {listing(latents)}."
        )
    paths[np.ix_(rows, columns)] = matrix
    is_upper_triangular = rows == columns and matrix.any() and not np.tril(matrix).any()
    if not is_upper_triangular:
        return paths, []
    written = paths_of(path_pairs(paths, latents), 50)
    return paths, [
        say(
            "path_matrix is upper triangular, and its rows are outcomes, so the paths are {}. If "
            "they should point the other way, transpose it. If they are right, the form "
            "{{outcome: [predictors]}} says so without this warning.",
            written,
        )
    ]


def _zeros_and_ones(path_matrix: Any) -> Bools:
    """Return a matrix of 0 and 1 as Booleans, and raise for anything else."""
    try:
        is_pandas = isinstance(path_matrix, pd.DataFrame)
        matrix = np.asarray(path_matrix.to_numpy() if is_pandas else path_matrix, dtype=float)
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
    """Return each name's index among the latent variables, and raise for an unknown one.

    ``argument`` is the parameter that the ValueError blames, and ``columns`` are further names that
    it may suggest.
    """
    unknown = [name for name in names if name not in latents]
    if not unknown:
        return [latents.index(name) for name in names]
    known = {str(name) for name in [*latents, *columns]}
    for name in unknown:  # cSEM writes an interaction with a dot.
        first, _, second = str(name).partition(".")
        if {first, second} <= known:
            raise ValueError(
                say(
                    "{argument} names {name!r}, which is unknown. For an interaction, write "
                    "`{first}:{second}` in the syntax, or give it in {the_argument}.",
                    argument=argument,
                    name=name,
                    first=first,
                    second=second,
                    the_argument=the_argument("interactions"),
                )
            )
    kind = "latent variable or column" if columns else "latent variable"
    matches = with_matches(unknown, [*latents, *columns])
    message = (
        f"{argument} names the unknown {kind} {matches}. The latent variables in blocks are "
        f"{listing(latents)}."
    )
    if any(":" in str(name) for name in unknown):
        message += " An interaction belongs in " + the_argument("interactions") + "."
    raise ValueError(message)


def refuse_cycle(paths: Bools, latents: list[Hashable], argument: str = "path_matrix") -> None:
    """Raise an error that shows the cycle, if the paths (m, m) form a feedback loop."""
    graph: TopologicalSorter[Hashable] = TopologicalSorter()
    for source, target in path_pairs(paths, latents):
        graph.add(target, source)
    try:
        graph.prepare()
    except CycleError as error:
        raise ValueError(
            f"{argument} has a cycle: {Chain(tuple(error.args[1]))}. PLS needs a "
            "recursive model, so remove one of these paths."
        ) from None


def read_interactions(
    interactions: Any, latents: list[Hashable], paths: Bools, argument: str = "interactions"
) -> Ints:
    """Return the indexes (t, 3) of each interaction's outcome and of its two factors.

    Raise ValueError if an interaction does not have two factors, is listed twice, or lacks a main
    effect in ``paths`` (m, m). ``argument`` is the parameter that the error blames.
    """
    if not isinstance(interactions, Mapping | None):
        raise ValueError(f"interactions must be {{outcome: [(a, b), ...]}}; got {interactions!r}.")
    by_factors: dict[tuple[int, ...], list[int]] = {}
    for outcome, given in (interactions or {}).items():
        for factors in factors_of_terms(given, latents):
            written = f"{':'.join(map(str, factors))} in the equation of {outcome!r}"
            if len(factors) != 2:
                raise ValueError(
                    f"{argument} has {written}, but an interaction has exactly two factors. For "
                    "a three-way interaction, compare groups of the third factor."
                )
            row, *columns = locate_latents([outcome, *factors], latents, argument)
            if absent := [latents[column] for column in columns if not paths[row, column]]:
                raise ValueError(
                    f"The interaction {written} needs its main effects. Add "
                    f"{listing(dict.fromkeys(absent))} to the predictors of {outcome!r}."
                )
            unordered = (row, *sorted(columns))
            if unordered in by_factors:
                raise ValueError(f"{argument} lists {written} twice. Keep one.")
            by_factors[unordered] = [row, *columns]
    return np.array(list(by_factors.values()), dtype=int).reshape(-1, 3)


def factors_of_terms(given: Any, latents: Sequence[Hashable]) -> list[list[Any]]:
    """Return a list of factor names for each of one outcome's interactions.

    ``given`` lists pairs or "A:B" strings. A flat list of names that are all among ``latents`` is
    read as a single interaction.
    """
    terms = as_list(given)
    is_one_pair = terms and all(isinstance(name, Hashable) and name in latents for name in terms)
    if is_one_pair:
        return [terms]
    return list(map(factors_of, terms))


def factors_of(term: Any) -> list[Any]:
    """Return the factors of one interaction, given as a pair or a string such as "A:B"."""
    return [name.strip() for name in term.split(":")] if isinstance(term, str) else as_list(term)
