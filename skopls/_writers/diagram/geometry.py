"""The geometry of a path diagram, and the cost function that its layout minimizes.

Lengths are in points. A box is a centre and half-sizes, each with x and y on the last axis.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Bools, Floats, Ints, divide

ARROW_ROOM = 52  # The shortest arrow that holds a label.
_MODERATED_ROOM = 1.8  # A path that another arrow ends on has only half its length for its label.
_MARGIN = 7  # Kept free around a shape.
# The costs of a layout's faults, ranked by how much each hinders a reader.
_CLASH = 2000  # Two shapes overlap.
_BLOCKED = 400  # An arrow runs through a shape.
_TOO_SHORT = 300  # An arrow cannot hold its label,
_PER_POINT_SHORT = 20  # and by how much.
_GLANCING = 60  # A moderator's arrow meets its path at under `_GLANCING_ANGLE`.
_CROSSING = 15
_CROWDED = 8  # Two arrows share an end, and are under `_CROWDED_ANGLE` apart.
_GLANCING_ANGLE = 0.6  # In radians.
_CROWDED_ANGLE = 0.22
_FREE_RISE = 55  # The rise of an arrow that costs 1.
_FREE_HEIGHT = 10  # The height of the drawing that costs 1.
_TIE_BREAK = 1e-5  # Puts the earlier latent variables on top.


@dataclass(frozen=True)
class Links:
    """The arrows of a diagram, and the width that is available for it."""

    paths: Bools  # (m, m) rows are targets.
    interactions: Ints  # (t, 3) an outcome, a predictor, and the moderator of that path.
    page: float  # The target width. To meet it, layers move closer and their shapes are staggered.


@dataclass(frozen=True)
class Layout:
    """The latent variables' centres, and on which side each has its indicators."""

    centres: Floats  # (..., m, 2)
    sides: Floats  # (..., m, 2) unit vectors along x or y.
    nodes: Floats  # (m, 2) half-sizes of the shapes.
    stacks: Floats  # (m, 2) half-sizes of the stacks of indicators; 0 without.
    rectangles: frozenset[int] = frozenset()  # The shapes that are not ellipses.
    is_crowded: bool = False  # Whether few bends are tried, and labels may lie on other arrows.

    def is_outside(self, node: int, points: Floats, margin: float) -> Bools:
        """Return a mask of the points (n, 2) that lie outside a node's shape and its margin."""
        offsets = (points - self.centres[node]) / (self.nodes[node] + margin)
        return np.linalg.norm(offsets, np.inf if node in self.rectangles else 2, axis=-1) > 1

    def boxes(self) -> tuple[Floats, Floats]:
        """Return the centres and the half-sizes of the boxes that the diagram's shapes occupy.

        The m latent variables come first. If any indicators are drawn, m boxes for them follow.
        """
        if not self.stacks.any():
            return self.centres, self.nodes
        offset = self.sides * (self.nodes + self.stacks)
        centres = np.concatenate([self.centres, self.centres + offset], axis=-2)
        return centres, np.concatenate([self.nodes, self.stacks])


def overlap(centres: Floats, sizes: Floats, others: Floats, other_sizes: Floats) -> Bools:
    """Return a mask (..., a, b) of which boxes (..., a, 2) overlap which others (..., b, 2)."""
    x, y = (
        np.abs(centres[..., :, None, k] - others[..., None, :, k])
        < sizes[..., :, None, k] + other_sizes[..., k]
        for k in (0, 1)
    )
    return x & y


def cost(layout: Layout, links: Links) -> Floats:
    """Return each layout's cost: collisions weigh most, then crossing arrows, then its height."""
    count = len(links.paths)
    centres, sizes = layout.boxes()
    owner = np.arange(len(sizes)) % count
    clashes = overlap(centres, sizes + 2 * _MARGIN, centres, sizes) & (owner[:, None] != owner)

    arrows = _Segments(layout, links)
    alignment = arrows.direction @ arrows.direction.mT
    # A moderator's two arrows have their labels side by side, so they need a wider angle.
    is_moderators = (arrows.target < 0)[:, None] | (arrows.target < 0)
    angle = np.where(is_moderators, _GLANCING_ANGLE, _CROWDED_ANGLE)
    crowded = (alignment > np.cos(angle)) & arrows.share_an_end
    glancing = (np.abs(alignment) > np.cos(_GLANCING_ANGLE)) & arrows.ends_on
    shortfall = arrows.shortfall(layout.nodes)
    by_pair = _CROSSING * arrows.crossings() + _CROWDED * crowded + _GLANCING * glancing
    by_arrow = _TOO_SHORT * (shortfall > 0) + _PER_POINT_SHORT * shortfall
    by_arrow += (arrows.run[..., 1] / _FREE_RISE) ** 2
    height = (centres + sizes)[..., 1].max(axis=-1) - (centres - sizes)[..., 1].min(axis=-1)
    return (
        _CLASH * clashes.sum(axis=(-2, -1))
        + _BLOCKED * arrows.blocked_by(centres, sizes + _MARGIN).sum(axis=(-2, -1))
        + by_pair.sum(axis=(-2, -1))
        + by_arrow.sum(axis=-1)
        + height / _FREE_HEIGHT
        - _TIE_BREAK * layout.centres[..., 1] @ np.arange(count, 0, -1)
    )


class _Segments:
    """A layout's arrows as straight lines between centres: the paths, and then the moderators'."""

    def __init__(self, layout: Layout, links: Links) -> None:
        target, source = np.nonzero(links.paths)
        outcome, moderated, moderator = links.interactions.T
        centres = layout.centres
        # A moderator's arrow ends on the middle of a path, and so at no shape.
        onto = (centres[..., moderated, :] + centres[..., outcome, :]) / 2
        self.source = np.append(source, moderator)
        self.target = np.append(target, -1 - np.arange(len(moderator)))
        self.start = centres[..., self.source, :]
        self.end = np.concatenate([centres[..., target, :], onto], axis=-2)
        self.run = self.end - self.start
        self.normal = self.run[..., ::-1] * [-1, 1]
        self.length = np.linalg.norm(self.run, axis=-1)
        self.direction = divide(self.run, self.length[..., None], 0.0)

        same_source = self.source[:, None] == self.source
        self.share_an_end = same_source != (self.target[:, None] == self.target)
        self.ends_on = np.zeros(same_source.shape, dtype=bool)
        is_its_path = (target == outcome[:, None]) & (source == moderated[:, None])
        self.ends_on[len(source) :, : len(source)] = is_its_path

    def blocked_by(self, centres: Floats, sizes: Floats) -> Bools:
        """Return a mask of which arrows run through which boxes, other than their own ends."""
        middle = (self.start + self.end) / 2
        # A segment meets a box if their extents overlap along x, along y and across the segment.
        across = np.abs(self.normal @ centres.mT - np.vecdot(self.normal, middle)[..., None])
        meets = across < np.abs(self.normal) @ sizes.T
        meets &= overlap(middle, np.abs(self.run) / 2, centres, sizes)
        box = np.arange(len(sizes))
        return meets & (box != self.source[:, None]) & (box != self.target[:, None])

    def crossings(self) -> Bools:
        """Return a mask (..., arrow, arrow) of the pairs of arrows that cross each other."""
        # Two segments cross if each has its two ends on opposite sides of the other.
        level = np.vecdot(self.normal, self.start)[..., None]
        straddles = (self.normal @ self.start.mT - level) * (self.normal @ self.end.mT - level) < -1
        return straddles & straddles.mT

    def shortfall(self, nodes: Floats) -> Floats:
        """Return how much longer each arrow must be, outside its ellipses, to hold its label."""
        visible = self.length.copy()
        for at in (self.source, self.target):
            per_radius = np.linalg.norm(self.direction / nodes[np.maximum(at, 0)], axis=-1)
            visible -= divide((at >= 0) * 1.0, per_radius, 0.0)
        # A label is wider than it is high.
        needed = ARROW_ROOM * (0.65 + 0.5 * np.abs(self.direction[..., 0]))
        needed = np.where(self.ends_on.any(axis=0), _MODERATED_ROOM * needed, needed)
        return np.maximum(needed - visible, 0)
