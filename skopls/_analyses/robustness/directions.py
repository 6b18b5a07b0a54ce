"""Match the directions of a specification's latent variables with those of the main model."""

from collections.abc import Hashable

import numpy as np

from ..._core.arrays import Floats
from ..._fit.fit import Fit
from ..._input.coding.categories import Scale


def signs_like(main: Fit, fit: Fit) -> Floats:
    """Return the signs (q,) that give ``fit``'s outer weights the directions of ``main``.

    A latent variable is turned if the items that it shares with its namesake load the other way,
    on balance, given each fit's order of their answers. Without a shared item it keeps its own
    direction, and so does an observed column.
    """
    of_main = _item_loadings(main)
    turned = set()
    for latent, loadings in _item_loadings(fit).items():
        theirs = of_main.get(latent, {})
        products = (
            value * theirs.get(k, 0.0) * _coding_sign(main, fit, k) for k, value in loadings.items()
        )
        if sum(products) < 0:
            turned.add(latent)
    signs = np.array([-1.0 if name in turned else 1.0 for name in fit.estimated_names])
    structure = fit.estimated.structure
    # Turning a dimension also turns its weight in the higher-order latent variable.
    return signs[structure.owner] * np.where(structure.is_item, 1.0, signs[structure.stands_for])


def _item_loadings(fit: Fit) -> dict[Hashable, dict[Hashable, float]]:
    """Return each latent variable's correlations with its items, but no observed column's."""
    loadings = fit.correlation @ fit.composites.weights
    return {
        name: {fit.items[item]: loadings[item, latent] for item in items}
        for latent, (name, items) in enumerate(
            zip(fit.latents, fit.structure.item_blocks, strict=True)
        )
        if not (fit.structure.nominal[latent] or fit.is_observed[latent])
    }


def unmatched(main: Fit, fit: Fit) -> list[Hashable]:
    """Return the variables of both fits to which `signs_like` cannot give one direction.

    They share no item, or are observed columns that the fits code in opposite orders.
    """
    return [
        name
        for name, is_observed in zip(fit.latents, fit.is_observed, strict=True)
        if name in main.latents
        and (
            items_of(fit, name).isdisjoint(items_of(main, name))
            or (is_observed and _coding_sign(main, fit, name) < 0)
        )
    ]


def items_of(fit: Fit, latent: Hashable) -> set[Hashable]:
    """Return the names of a latent variable's items."""
    return {fit.items[item] for item in fit.structure.item_blocks[fit.latents.index(latent)]}


def _coding_sign(main: Fit, fit: Fit, item: Hashable) -> int:
    """Return -1 if two fits order an item's answers in opposite ways, and otherwise 1."""
    orders = []
    for book in (main.of_answers.codebook, fit.of_answers.codebook):
        categories = book.two_groups(item) or book.categories.get(item)
        orders.append(Scale(categories if isinstance(categories, list) else []))
    ours, theirs = orders
    places: list[float]
    if ours.keys and theirs.keys:
        places = [place for k in theirs.keys if (place := ours.place(k)) is not None]
    else:  # A continuous item runs as its numbers do.
        places = ours.codes or theirs.codes or []
    return -1 if places and places[0] > places[-1] else 1
