"""The shapes of a path diagram, and how tidy an arrangement of them is.

Lengths are in points. A box is a centre and half-sizes, each with x and y on the last axis.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Bools, Floats, Ints

ARROW_ROOM = 52  # The shortest arrow that holds a label.
_MARGIN = 7


@dataclass(frozen=True)
class Links:
    """The arrows to draw."""

    paths: Bools  # (m, m) rows are targets.
    products: Ints  # (t, 3) an outcome, a predictor, and the moderator of that path.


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


def overlap(centres: Floats, sizes: Floats, others: Floats, other_sizes: Floats) -> Bools:
    """Tell which boxes (..., a, 2) overlap which others (..., b, 2), as (..., a, b)."""
    x, y = (
        np.abs(centres[..., :, None, k] - others[..., None, :, k])
        < sizes[..., :, None, k] + other_sizes[..., k]
        for k in (0, 1)
    )
    return x & y


def cost(layout: Layout, links: Links) -> Floats:
    """Score layouts: collisions first, then crossings and crowding, then compactness."""
    paths, (outcome, moderated, moderator) = links.paths, links.products.T
    target, source = np.nonzero(paths)
    centres, sizes = layout.boxes()
    owner = np.arange(len(sizes)) % len(paths)
    clashes = overlap(centres, sizes + 2 * _MARGIN, centres, sizes) & (owner[:, None] != owner)

    start, end = layout.centres[..., source, :], layout.centres[..., target, :]
    # A moderator's arrow ends on the middle of a path, and so at no latent.
    start = np.concatenate([start, layout.centres[..., moderator, :]], axis=-2)
    onto = (layout.centres[..., moderated, :] + layout.centres[..., outcome, :]) / 2
    end = np.concatenate([end, onto], axis=-2)
    meets = np.zeros((len(source) + len(moderator),) * 2, dtype=bool)
    meets[len(source) :, : len(source)] = (target == outcome[:, None]) & (
        source == moderated[:, None]
    )
    source, target = np.append(source, moderator), np.append(target, -1 - np.arange(len(moderator)))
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
    direction = run / np.maximum(length, 1e-9)[..., None]
    shares_end = (source[:, None] == source) != (target[:, None] == target)
    crowded = (direction @ direction.mT > np.cos(0.22)) & shares_end
    glancing = (np.abs(direction @ direction.mT) > np.cos(0.6)) & meets
    hidden = sum(
        (at >= 0) / (np.linalg.norm(direction / layout.nodes[np.maximum(at, 0)], axis=-1) + 1e-9)
        for at in (source, target)
    )

    # A label is wider than it is high.
    lacking = np.maximum(ARROW_ROOM * (0.65 + 0.5 * np.abs(direction[..., 0])) - length + hidden, 0)
    top, bottom = (centres + sizes)[..., 1].max(axis=-1), (centres - sizes)[..., 1].min(axis=-1)
    return (
        np.sum(2000 * clashes, axis=(-2, -1))
        + np.sum(400 * blocked, axis=(-2, -1))
        + np.sum(15 * (straddles & straddles.mT) + 8 * crowded + 60 * glancing, axis=(-2, -1))
        + np.sum(300 * (lacking > 0) + 20 * lacking + (run[..., 1] / 55) ** 2, axis=-1)
        + (top - bottom) / 10
        - 1e-5 * layout.centres[..., 1] @ np.arange(len(paths), 0, -1)  # Earlier ones go on top.
    )
