"""The levels of a column of groups: their shares, and their effects."""

import numpy as np

from ..arrays import Bools, Floats, Ints, divide
from ..data.margins import Margins
from .by_column import EstimatesByColumn
from .structure import Structure, StructureByColumn

_ALL = 1 - 1e-12  # Shares that add up to this leave nobody for the reference level.


def level_shares(margins: Margins, dummies: Ints) -> Floats:
    """Return the share (..., K) of each level of one column, the reference first."""
    shares = margins.mean[..., dummies]
    total = shares.sum(axis=-1, keepdims=True)
    return np.concatenate([np.where(total > _ALL, 0.0, 1 - total), shares], axis=-1)


def dropped_dummies(margins: Margins, structure: Structure) -> Bools:
    """Mark the items (..., p) that drop out of a sample, because it lacks a level."""
    dropped = np.zeros(margins.mean.shape, dtype=bool)
    for dummies in structure.dummy_items:
        present = level_shares(margins, dummies) > 0
        # The first level that is present serves as the reference.
        needed = present & (present.cumsum(axis=-1) > 1)
        # With one level left the column is constant, which fails as any constant item does.
        dropped[..., dummies] = ~needed[..., 1:] & needed.any(axis=-1, keepdims=True)
    return dropped


def dropped_blocks(margins: Margins, structure: Structure) -> Bools:
    """Mark those dummies among the blocks (..., m)."""
    first_items = [items[0] for items in structure.item_blocks]
    return dropped_dummies(margins, structure)[..., first_items]


def level_layout(structure: StructureByColumn) -> dict[tuple[int, str, int], Ints]:
    """Say where `level_effects` puts the K values of each effect of a column of groups.

    A key is the column, and then "direct", "indirect" or "total" with the target, or
    "interaction" with that term.
    """
    keys = []
    for column in np.flatnonzero(structure.nominal).tolist():
        moderated = structure.interaction_terms[(structure.interactions[:, 1:] == column).any(1)]
        places = {
            "direct": np.flatnonzero(structure.paths[:, column]),
            "indirect": np.flatnonzero(structure.indirect[:, column]),
            "total": np.flatnonzero(structure.reach[:, column]),
            "interaction": moderated[structure.multilevel[column].repeat(len(moderated))],
        }
        keys += [(column, kind, place) for kind in places for place in places[kind].tolist()]

    layout = {}
    start = 0
    for key in keys:
        layout[key] = start + np.arange(structure.sizes[key[0]] + 1)
        start += len(layout[key])
    return layout


def level_effects(estimates: EstimatesByColumn, margins: Margins | None) -> Floats:
    """Return each level's distance from the mean over all respondents, as `level_layout` lists.

    The unit is the target's standard deviation. A level that a sample lacks has NaN.
    """
    effects = [np.empty((*estimates.weights.shape[:-1], 0))]
    for column, kind, place in level_layout(estimates.structure):
        assert margins is not None  # A published matrix has no groups.
        if kind == "interaction":
            coef = estimates.dummy_coef(place)
        else:
            parts = estimates.estimated.structure.parts(column)
            coef = estimates.dummy_effects[kind][..., place, parts]
        dummies = estimates.structure.item_blocks[column]
        shares = level_shares(margins, dummies)
        from_reference = divide(coef, margins.std[..., dummies], 0.0)
        from_reference = np.concatenate([np.zeros_like(coef[..., :1]), from_reference], axis=-1)
        centred = from_reference - np.vecdot(shares, from_reference)[..., None]
        effects.append(np.where(shares > 0, centred, np.nan))
    return np.concatenate(effects, axis=-1)
