"""Where the latents of a path diagram go: in layers, at heights that keep arrows clear.

Lengths are in points. A box is a centre and half-sizes, each with x and y on the last axis.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Bools, Floats, Ints, divide

_PAGE = 540  # Layers close up, and so zigzag, to approach this width.
_ARROW = 52  # The shortest arrow that holds a label.
_MARGIN = 7
_SHAKES = (1.0, 0.6, 0.5, 0.4, 0.3)  # The share of latents that each round restarts at random.
_ZIGZAG = 16  # Beyond this many latents, layers are plain stacks.
_SEARCH = 300_000  # Pairs of shapes that one move of the search may compare.


@dataclass(frozen=True)
class Layout:
    """The latents' centres, and on which side each has its indicators."""

    centres: Floats  # (..., m, 2)
    sides: Floats  # (..., m, 2) unit vectors along x or y.
    nodes: Floats  # (m, 2) half-sizes of the ellipses.
    combs: Floats  # (m, 2) half-sizes of the stacks of indicators; 0 without.

    def boxes(self) -> tuple[Floats, Floats]:
        """Return the boxes of all nodes, then of all stacks."""
        if not self.combs.any():
            return self.centres, self.nodes
        offset = self.sides * (self.nodes + self.combs)
        centres = np.concatenate([self.centres, self.centres + offset], axis=-2)
        return centres, np.concatenate([self.nodes, self.combs])


def place(paths: Bools, nodes: Floats, combs: Floats, *, moderated: bool) -> Layout:
    """Move one latent at a time to its best height, from many seeded starts together."""
    layer, count = _layers(paths), len(paths)
    # A moderator's arrow needs room between the paths.
    x = _columns(paths, layer, nodes, combs)[layer] + 45 * moderated * layer
    # A shared first or last layer has its indicators outside; elsewhere they go above or below.
    beside = (np.bincount(layer)[layer] > 1) * ((layer == layer.max()) * 1.0 - (layer == 0))
    pitch = nodes[:, 1].max() + 10
    stacked = np.where(beside, np.maximum(nodes, combs)[:, 1], (nodes + combs)[:, 1])
    tallest = np.bincount(layer, 2 * stacked + 20).max()
    reach = max(int(tallest / pitch * 0.6), 5)
    heights = pitch * np.arange(-reach, reach + 1)
    moves = np.array([(y, side) for y in heights for side in ([1, -1] if combs.any() else [1])])

    def arrange(state: Floats) -> Layout:
        centres = np.stack(np.broadcast_arrays(x, state[..., 0]), axis=-1)
        sides = np.stack(np.broadcast_arrays(beside, state[..., 1] * (beside == 0)), axis=-1)
        return Layout(centres, sides, nodes, combs)

    if count > _ZIGZAG:  # Too large to search.
        room = 2 * np.maximum(stacked, pitch) + 14
        return arrange(np.column_stack([_stacked(paths, layer, room), np.ones(count)]))
    n_starts = np.clip(_SEARCH // (len(moves) * (paths.sum() + count) ** 2), 2, 32)
    rng = np.random.default_rng(0)
    best = moves[rng.integers(len(moves), size=count)]
    for shaken in _SHAKES:
        states = moves[rng.integers(len(moves), size=(n_starts, count))]
        states = np.where(rng.random((n_starts, count, 1)) < shaken, states, best)
        states[0] = best
        for latent in list(range(count)) * 2:
            options = np.repeat(states[:, None], len(moves), axis=1)
            options[:, :, latent] = moves
            costs = _cost(arrange(options), paths)
            states = options[np.arange(n_starts), costs.argmin(axis=1)]
        best = states[costs.min(axis=1).argmin()]
    return arrange(best)


def _stacked(paths: Bools, layer: Ints, room: Floats) -> Floats:
    """Return heights that stack each layer, in the order of its predictors' mean height."""
    y = np.zeros(len(paths))
    for members in (np.flatnonzero(layer == number) for number in range(layer.max() + 1)):
        wanted = divide(paths[members] @ y, paths[members].sum(axis=1), 0.0)
        members = members[np.argsort(-wanted, kind="stable")]
        y[members] = room[members].sum() / 2 - room[members].cumsum() + room[members] / 2
    return y


def _layers(paths: Bools) -> Ints:
    """Put each latent after its predictors, and each exogenous one just before its outcomes."""
    layer = np.zeros(len(paths), dtype=int)
    for _ in paths:
        layer, before = (paths * (layer + 1)).max(axis=1), layer
        if (layer == before).all():
            break
    for latent in np.flatnonzero(paths.any(axis=0) & ~paths.any(axis=1)):
        layer[latent] = layer[paths[:, latent]].min() - 1
    return layer


def _columns(paths: Bools, layer: Ints, nodes: Floats, combs: Floats) -> Floats:
    """Return the x of each layer, with more room where many labels lie between two."""
    width = 2 * np.maximum(nodes, combs)[:, 0].max()
    tightest = width + 4 * _MARGIN if combs.any() else 0.7 * width
    if len(paths) > _ZIGZAG:
        tightest = width + 1.2 * _ARROW
    step = np.clip(_PAGE / max(layer.max(), 1), tightest, width + 1.5 * _ARROW)
    target, source = np.nonzero(paths)
    short = layer[target] == layer[source] + 1
    crowd = np.bincount(layer[source[short]], minlength=layer.max())
    return np.cumsum([0, *(step + 22 * np.maximum(crowd - 3, 0))])


def overlap(centres: Floats, sizes: Floats, others: Floats, other_sizes: Floats) -> Bools:
    """Tell which boxes (..., a, 2) overlap which others (..., b, 2), as (..., a, b)."""
    apart = np.abs(centres[..., :, None, :] - others[..., None, :, :])
    near = apart < sizes[..., :, None, :] + other_sizes
    return near[..., 0] & near[..., 1]


def _cost(layout: Layout, paths: Bools) -> Floats:
    """Score layouts: collisions first, then crossings and crowding, then compactness."""
    target, source = np.nonzero(paths)
    centres, sizes = layout.boxes()
    owner = np.arange(len(sizes)) % len(paths)
    clashes = overlap(centres, sizes + 2 * _MARGIN, centres, sizes) & (owner[:, None] != owner)

    start, end = layout.centres[..., source, :], layout.centres[..., target, :]
    middle, run = (start + end) / 2, end - start
    normal = run[..., ::-1] * [-1, 1]
    # A segment meets a box if their extents overlap along x, along y and across the segment.
    across = np.abs(normal @ centres.mT - np.vecdot(normal, middle)[..., None])
    blocked = across < np.abs(normal) @ (sizes + _MARGIN).T
    blocked &= overlap(middle, np.abs(run) / 2, centres, sizes + _MARGIN)
    blocked &= (np.arange(len(sizes)) != source[:, None]) & (
        np.arange(len(sizes)) != target[:, None]
    )

    level = np.vecdot(normal, start)[..., None]
    straddles = (normal @ start.mT - level) * (normal @ end.mT - level) < -1
    length = np.linalg.norm(run, axis=-1)
    direction = run / length[..., None]
    shares_end = (source[:, None] == source) != (target[:, None] == target)
    crowded = (direction @ direction.mT > np.cos(0.22)) & shares_end
    hidden = sum(
        1 / np.linalg.norm(direction / layout.nodes[at], axis=-1) for at in (source, target)
    )

    top, bottom = (centres + sizes)[..., 1].max(axis=-1), (centres - sizes)[..., 1].min(axis=-1)
    return (
        np.sum(2000 * clashes, axis=(-2, -1))
        + np.sum(400 * blocked, axis=(-2, -1))
        + np.sum(15 * (straddles & straddles.mT) + 8 * crowded, axis=(-2, -1))
        + np.sum(300 * (length - hidden < _ARROW) + (run[..., 1] / 55) ** 2, axis=-1)
        + (top - bottom) / 10
        - 1e-5 * layout.centres[..., 1] @ np.arange(len(paths), 0, -1)  # Earlier ones go on top.
    )
