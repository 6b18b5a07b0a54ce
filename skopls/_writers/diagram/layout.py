"""Lay out a path diagram: latent variables in layers, at heights found by a local search."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from ..._core.arrays import Bools, Floats, Ints, divide
from .geometry import ARROW_ROOM, Layout, Links, cost

_SHAKES = (1.0, 0.6, 0.5, 0.4, 0.3)  # The share of shapes that each round restarts at random.
_ZIGZAG = 16  # Beyond this many shapes, layers are plain stacks.
_SEARCH = 300_000  # The most pairs of shapes that one step of the search may compare.
_STRETCHES = 1.12 ** np.arange(-8, 15)  # The sizes tried, as multiples of `_USUAL_SIZE`.
_USUAL_SIZE = (380, 140)
_GROWTH = np.linspace(1, 1.6, 13)  # The factors tried for a drawing with indicators,
_GROWTH_COST = (300, 30)  # and what they cost in width, which a page limits, and in height.
_SIDES = np.array([[0.0, 1], [0, -1], [-1, 0], [1, 0]])


def place(links: Links, nodes: Floats, stacks: Floats, *, indicators: bool) -> Layout:
    """Return a layout with each latent variable's position, and the side for its indicators.

    ``nodes`` and ``stacks`` (m, 2) are the half-sizes of the latent variables' shapes and of their
    columns of indicators.

    The search always leaves room for the indicators, so that a diagram has one arrangement with
    and without them. If they are not drawn, that arrangement is then tightened.
    """
    paths = links.paths
    layer = _layers(paths)
    # A shared first or last layer has its indicators outside; elsewhere they go above or below.
    beside = (np.bincount(layer)[layer] > 1) * ((layer == layer.max()) * 1.0 - (layer == 0))
    x = _columns(links, layer, nodes, stacks, beside)[layer]

    def arrange(state: Floats) -> Layout:
        """Build the layout for each node's height and side: indicators above (1) or below (-1)."""
        centres = np.stack(np.broadcast_arrays(x, state[..., 0]), axis=-1)
        sides = np.stack(np.broadcast_arrays(beside, state[..., 1] * (beside == 0)), axis=-1)
        return Layout(centres, sides, nodes, stacks * (indicators or len(paths) <= _ZIGZAG))

    pitch = nodes[:, 1].max() + 10
    stacked = np.where(beside, np.maximum(nodes, stacks)[:, 1], (nodes + stacks)[:, 1])
    if len(paths) > _ZIGZAG:
        room = 2 * np.maximum(stacked * indicators, pitch) + 14
        return arrange(np.column_stack([_plain_heights(paths, layer, room), np.ones(len(paths))]))
    reach = max(int(np.bincount(layer, 2 * stacked + 20).max() / pitch * 0.7), 7)
    moves = np.array(list(product(pitch * np.arange(-reach, reach + 1), [1, -1])))
    best = _search(moves, len(paths), lambda state: cost(arrange(state), links), paths.sum())
    layout = arrange(best)
    if not indicators:
        return stretch(layout.centres, links, nodes, 0 * stacks)
    # Where the page leaves an arrow too short for its label, the drawing grows.
    scales = np.array(list(product(_GROWTH, _GROWTH)))
    options = replace(layout, centres=layout.centres * scales[:, None])
    costs = cost(options, links) + scales @ _GROWTH_COST
    return replace(layout, centres=options.centres[costs.argmin()])


def _search(
    moves: Floats, count: int, costs_of: Callable[[Floats], Floats], n_arrows: int
) -> Floats:
    """Return the row of ``moves`` for each of ``count`` nodes that gave the least cost found.

    A move is a node's height and the side of its indicators. The search is coordinate descent over
    the nodes, from many seeded random starts.
    """
    n_starts = np.clip(_SEARCH // (len(moves) * (n_arrows + count) ** 2), 2, 3 * count)
    rng = np.random.default_rng(0)
    best = moves[rng.integers(len(moves), size=count)]
    for shaken in _SHAKES:
        states = moves[rng.integers(len(moves), size=(n_starts, count))]
        states = np.where(rng.random((n_starts, count, 1)) < shaken, states, best)
        states[0] = best
        for latent in list(range(count)) * 2:
            options = np.repeat(states[:, None], len(moves), axis=1)
            options[:, :, latent] = moves
            costs = costs_of(options)
            states = options[np.arange(n_starts), costs.argmin(axis=1)]
        best = states[costs.min(axis=1).argmin()]
    return best


def stretch(points: Floats, links: Links, nodes: Floats, stacks: Floats) -> Layout:
    """Return the layout of least cost that scales the positions ``points`` (m, 2) along x and y.

    The cost counts collisions and any width beyond the page. In a small diagram, the side of each
    latent variable's indicators is chosen too.
    """
    is_small = len(points) <= _ZIGZAG
    steps = _STRETCHES if is_small else _STRETCHES[::4]
    sizes = np.array(list(product(steps, steps))) * _USUAL_SIZE
    unit = divide(points - points.min(axis=0), np.ptp(points, axis=0), 0.0)
    centres = unit * sizes[:, None]
    # Stacks start on the side that faces away from the middle.
    outward = _SIDES[((unit - unit.mean(axis=0)) @ _SIDES.T).argmax(axis=1)]
    sides = np.tile(outward, (len(sizes), 1, 1))
    movable = np.flatnonzero(stacks.any(axis=1)).tolist() if is_small else []
    for latent in movable * 2:
        options = np.repeat(sides[:, None], len(_SIDES), axis=1)
        options[:, :, latent] = _SIDES
        tried = Layout(np.broadcast_to(centres[:, None], options.shape), options, nodes, stacks)
        sides = options[np.arange(len(sizes)), cost(tried, links).argmin(axis=1)]
    layouts = Layout(centres, sides, nodes, stacks)
    best = (cost(layouts, links) + _page_cost(layouts, links.page)).argmin()
    return Layout(centres[best], sides[best], nodes, stacks)


def _page_cost(layouts: Layout, page: float) -> Floats:
    """Return a cost that favours a roomy layout, and penalizes one that is wider than the page."""
    centres, sizes = layouts.boxes()
    width, height = ((centres + sizes).max(axis=-2) - (centres - sizes).min(axis=-2)).T
    reward = np.minimum(height, 0.6 * width) / 5 + width / 200
    return np.maximum(width - page, 0) / 4 - reward


def _plain_heights(paths: Bools, layer: Ints, room: Floats) -> Floats:
    """Return heights that stack each layer, in the order of its predictors' mean height."""
    y = np.zeros(len(paths))
    for members in (np.flatnonzero(layer == number) for number in range(layer.max() + 1)):
        wanted = divide(paths[members] @ y, paths[members].sum(axis=1), 0.0)
        members = members[np.argsort(-wanted, kind="stable")]
        y[members] = room[members].sum() / 2 - room[members].cumsum() + room[members] / 2
    return y


def _layers(paths: Bools) -> Ints:
    """Return each latent variable's column in the diagram, counted from 0 on the left.

    An outcome comes after all its predictors, and an exogenous variable just before its first
    outcome.
    """
    layer = np.zeros(len(paths), dtype=int)
    for _ in paths:
        layer, before = (paths * (layer + 1)).max(axis=1), layer
        if (layer == before).all():
            break
    for latent in np.flatnonzero(paths.any(axis=0) & ~paths.any(axis=1)):
        layer[latent] = layer[paths[:, latent]].min() - 1
    return layer


def _columns(links: Links, layer: Ints, nodes: Floats, stacks: Floats, beside: Floats) -> Floats:
    """Return the x of each layer, with more room where many labels lie between two."""
    width = 2 * nodes[:, 0].max()
    outside = sum(2 * stacks[beside == side, 0].max(initial=0) for side in (-1, 1))
    tightest = width + 1.2 * ARROW_ROOM if len(layer) > _ZIGZAG else 0.8 * width
    target, source = np.nonzero(links.paths)
    short = layer[target] == layer[source] + 1
    crowd = np.bincount(layer[source[short]], minlength=layer.max())
    # A moderator's arrow needs room between the paths.
    crowd += 2 * np.bincount(layer[links.interactions[:, 0]] - 1, minlength=layer.max())
    extra = 16 * np.maximum(crowd - 3, 0)
    filling_the_page = (links.page - width - outside - extra.sum()) / max(layer.max(), 1)
    step = np.clip(filling_the_page, tightest, width + 1.5 * ARROW_ROOM)
    return np.cumsum([0, *(step + extra)])
