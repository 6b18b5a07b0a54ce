"""Read ``correlated_errors``, and check that the model can still be estimated."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..._core.arrays import Ints
from ..._core.estimation import Correction
from ..._core.pls.correlated_errors import unconnected_blocks, unidentified_blocks
from ..._core.pls.structure import Shape
from ..._messages.lists import listing
from ..._messages.message import passing, say
from ..frames.table import Table
from .paths import as_list
from .specification import LocatedModel


def read_pairs(given: Any) -> list[tuple[Hashable, Hashable]]:
    """Return ``correlated_errors`` as a list of pairs of names. A single pair may stand alone.

    Raise ValueError if it has any other form.
    """
    entries = [as_list(entry) for entry in as_list(given)]
    if len(entries) == 2 and all(len(entry) == 1 for entry in entries):
        entries = [entries[0] + entries[1]]
    are_pairs = all(len(e) == 2 and all(isinstance(k, Hashable) for k in e) for e in entries)
    if isinstance(given, Mapping) or not are_pairs:
        raise ValueError(
            'correlated_errors must list pairs of columns, such as [("trust_t1", "trust_t2")]; '
            f"got {listing([given])}."
        )
    return [(first, second) for first, second in entries]


def as_syntax(pairs: Iterable[tuple[Hashable, Hashable]]) -> str:
    """Return the pairs as ``~~`` statements of the model syntax."""

    def written(name: Hashable) -> str:
        return str(name) if re.fullmatch(r"[^\W\d][\w.]*", str(name)) else f"`{name}`"

    return "; ".join(f"{written(first)} ~~ {written(second)}" for first, second in pairs)


def with_correlated_errors(
    model: LocatedModel, given: Any, table: Table, items: Sequence[Hashable], correction: Correction
) -> LocatedModel:
    """Return the model with the item indexes of the pairs whose errors correlate.

    ``given`` is the ``correlated_errors`` parameter, and ``items`` names the model's items in
    order. Raise ValueError if a pair is invalid, if there is no correction for attenuation, or if
    the pairs leave the model unidentified or biased.
    """
    if not (name_pairs := read_pairs(given)):
        return model
    if correction == "none":
        raise ValueError(
            say(
                "Correlated errors need common factors, since a composite has no errors. Use {}, "
                "or take out correlated_errors and the lines with ~~.",
                passing(consistent="stable"),
            )
        )
    located = [tuple(_locate(name, model, table, items) for name in pair) for pair in name_pairs]
    if self_paired := [items[first] for first, second in located if first == second]:
        raise ValueError(
            f"correlated_errors pairs {listing(self_paired)} with itself. An error's variance is "
            "always estimated, so take that pair out."
        )
    pairs = {frozenset(pair): pair for pair in located}
    structure = replace(model.structure, error_pairs=np.array(list(pairs.values())))
    if problem := why_not_estimable(structure.by_column, model.latents, correction):
        raise ValueError(problem)
    return replace(model, structure=structure)


def _locate(name: Hashable, model: LocatedModel, table: Table, items: Sequence[Hashable]) -> int:
    """Return the index of a named item, and raise unless it belongs to a reflective block."""
    if name in model.latents and name not in table.names:
        raise ValueError(
            f"{name!r} is a latent variable, and only items have correlated errors. Take that pair "
            "out: predictors correlate freely, and PLS does not estimate the covariances of "
            "residuals."
        )
    column = table.names[table.locate([name], "correlated_errors")[0]]
    structure = model.structure
    has_error = structure.reflective[structure.owner[structure.is_item]]
    if column not in compress(items, has_error):
        raise ValueError(
            f"{column!r} has no error that could correlate: only the items of a reflective block "
            "of two or more have one. Take its pair out of correlated_errors."
        )
    return items.index(column)


def why_not_estimable(structure: Shape, latents: Sequence[Hashable], correction: Correction) -> str:
    """Return why the correlated errors leave the model unidentified or biased, or else ""."""
    if len(unconnected := unconnected_blocks(structure)):
        first, second = unconnected[0].tolist()
        return (
            f"Every item of {latents[first]!r} shares an error with every item of "
            f"{latents[second]!r}, so nothing is left to tell their correlation. Pair each item "
            "only with its own repetition, on a line of its own."
        )
    if (unidentified := unidentified_blocks(structure, stable=correction == "stable")).any():
        remedy = "Declare fewer pairs, or add an item."
        if not unidentified_blocks(structure, stable=False).any():
            remedy += say(
                " Or use {}, which also learns from the neighbouring blocks.",
                passing(consistent=True),
            )
        return say(
            "The correlated errors leave too few correlations to identify the loadings of {}. {}",
            listing(compress(latents, unidentified)),
            remedy,
        )
    for outcome in np.unique(structure.interactions[:, 0]).tolist():
        if len(crossing := _pairs_within_equation(structure, outcome)):
            return (
                f"The equation of {latents[outcome]!r} has an interaction, and the errors of "
                f"{latents[crossing[0, 0]]!r} and {latents[crossing[0, 1]]!r} correlate, which "
                "would bias it. Leave the interaction out, and compare groups of its moderator."
            )
    return ""


def _pairs_within_equation(structure: Shape, outcome: int) -> Ints:
    """Return the two latent variables (k, 2) of each error pair within an outcome's equation.

    A pair counts if its items belong to two different latent variables, each of which is the
    ``outcome`` or one of its predictors.
    """
    in_equation = structure.paths[outcome].copy()
    in_equation[outcome] = True
    ends = structure.item_top[structure.error_pairs]
    return ends[in_equation[ends].all(axis=1) & (ends[:, 0] != ends[:, 1])]
