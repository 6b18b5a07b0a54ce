"""Decide whether the items of a block share one scale."""

from collections import Counter
from collections.abc import Collection, Hashable
from graphlib import CycleError, TopologicalSorter
from itertools import compress, pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.arrays import Bools, Floats
from ..model.specification import Roles
from .answer_keys import keys
from .categories import CONTINUOUS, MAX_AUTO, Declarations, Scale, check_categories
from .columns import Coded, Column

# A category that should have drawn this many answers stays empty by chance once in 8,000 times.
_EXPECTED_ANSWERS = 9.0
_USUAL_WIDTH = 0.8  # A category's width in standard deviations, if no other item shows it.
_IN_USE = 3  # Answers from which an item's top category is more than a slip.
_TAIL = 1e-9  # Keeps the normal quantile of a share finite.


def share_scales(
    columns: list[Column],
    scales: list[Any],
    declared: Declarations,
    roles: Roles,
    counts: Floats | None,
    *,
    groups: Collection[int],
    suspected: Collection[Hashable],
) -> tuple[list[Any], list[bool]]:
    """Return each column's categories on its block's common scale, and which blocks have one.

    The first list is a copy of ``scales``, unchanged for blocks without a common scale. The second
    has a Boolean for each latent variable. ``counts`` are the rows' frequency weights, or None.

    A block with a column among ``groups`` has no common scale. If a column is ``suspected`` of
    undeclared missing-value codes, its block's frequencies are no evidence against one.
    """
    scales = list(scales)
    shared = [False] * len(roles.blocks)
    for latent in np.argsort(roles.higher, kind="stable").tolist():  # Dimensions come first.
        block = roles.blocks[latent].tolist()
        if not set(block).isdisjoint(groups):
            continue
        item_scales = [scales[place] for place in block]
        stated = [declared.columns[place].stated is not None for place in block]
        common = _common_scale(item_scales, stated)
        if common is None:
            continue
        items = [columns[place] for place in block]
        is_testable = common is not item_scales and not any(
            item.name in suspected for item in items
        )
        if is_testable and _contradicted(
            [item.coded() for item in items], item_scales, common, counts
        ):
            continue
        shared[latent] = True
        for place, labels in zip(block, common, strict=True):
            scales[place] = labels
    return scales, shared


def _common_scale(items: list[Any], declared: list[bool]) -> list[Any] | None:
    """Return each item's categories extended to a scale that all items share; None if none fits.

    ``items`` holds each item's categories, and ``declared`` whether the user stated them. If all
    are equal, the list ``items`` itself is returned.
    """
    if CONTINUOUS in items:
        return None
    if all(item == items[0] for item in items):
        return items
    scales = [Scale(item) for item in items]
    if not all(scale.rising for scale in scales):
        merged = _merge_labels(scales)
        if merged is None:
            return None
        check_categories(merged, "The scale that a block's items share")
        return [list(merged) for _ in items]
    labelled = [dict(zip(scale.points, scale.categories, strict=True)) for scale in scales]
    union = {point: label for labels in labelled[::-1] for point, label in labels.items()}
    points = sorted(union)
    if not _one_grid([list(labels) for labels in labelled], points, declared):
        return None
    return [[labels.get(point, union[point]) for point in points] for labels in labelled]


def _merge_labels(scales: list[Scale]) -> list[Any] | None:
    """Return all labels in the order that the scales imply; None if they imply none or several."""
    steps = {step for scale in scales for step in pairwise(scale.keys)}
    graph: TopologicalSorter[Any] = TopologicalSorter()
    for lower, higher in steps:
        graph.add(higher, lower)
    try:
        order = list(graph.static_order())
    except CycleError:
        return None
    if not steps.issuperset(pairwise(order)):  # Two labels that no item puts in order.
        return None
    spelling = {k: label for s in scales for k, label in zip(s.keys, s.categories, strict=True)}
    return [spelling[k] for k in order]


def _one_grid(items: list[list[float]], union: list[float], declared: list[bool]) -> bool:
    """Return True if numeric items look like one scale of which each skips some points.

    ``items`` holds each item's sorted points, ``union`` those of all items, and ``declared``
    whether the user stated an item's scale.
    """
    if len(union) > max(MAX_AUTO, *map(len, items)):
        return False
    declared_ends = [(item[0], item[-1]) for item in compress(items, declared)]
    if any(ends != (union[0], union[-1]) for ends in declared_ends):
        return False
    if [0, 1] in items and all(item == [0, 1] or item[0] > 0 for item in items):
        return False  # A dummy beside ratings from 1.
    if union in items:
        return True
    n_users = Counter(point for item in items for point in item)
    overlapping = all(any(n_users[point] > 1 for point in item) for item in items)
    evenly_spaced = len({high - low for low, high in pairwise(union)}) == 1
    return overlapping or evenly_spaced


def _contradicted(
    columns: list[Coded],
    item_scales: list[list[Any]],
    common: list[list[Any]],
    weights: Floats | None,
) -> bool:
    """Return True if the answers' frequencies show that the items do not share one scale.

    ``item_scales`` holds each item's own categories, and ``common`` those on the proposed scale.
    """
    # A numeric item may skip one point by chance, whereas one absent label already counts.
    least = 2 if Scale(common[0]).rising else 1
    items = list(zip(columns, item_scales, common, strict=True))
    if not any(
        len(whole) - len(part) >= least and _busy_edge(column, part, whole, weights)
        for column, part, whole in items
    ):
        return False
    offered = np.zeros((len(items), len(common[0])), dtype=bool)
    counts = np.zeros(offered.shape)
    for item, (column, part, whole) in enumerate(items):
        scale = Scale(whole)
        listed = set(keys(part))
        offered[item] = [identity in listed for identity in scale.keys]
        for identity, count in column.counts(weights).items():
            if (place := scale.place(identity)) is not None:
                counts[item, place] += count
    return (
        _stops_short(counts, offered)
        or _stops_short(counts[:, ::-1], offered[:, ::-1])
        or _skips_the_middle(counts, offered, least)
    )


def _busy_edge(column: Coded, part: list[Any], whole: list[Any], weights: Floats | None) -> bool:
    """Return True if an item may have many answers next to a scale point that it never uses.

    ``part`` holds the item's categories, and ``whole`` those of the common scale. This cheap screen
    spares most surveys the slower tests of `_contradicted`, so it returns True in doubt.
    """
    if 2 * len(part) <= len(whole):
        return True
    counts = column.counts(weights)
    listed = set(keys(part))
    # A declared label may match its answers only by code, and is then not counted here.
    if not counts.keys() <= listed:
        return True
    return any(
        counts.get(lower, 0) + counts.get(higher, 0) >= _EXPECTED_ANSWERS
        for lower, higher in pairwise(keys(whole))
        if (lower in listed) != (higher in listed)
    )


def _stops_short(counts: Floats, offered: Bools) -> bool:
    """Return True if an item lacks two or more top points, where many answers were expected.

    ``counts`` (item, point) holds the answers at each point of the common scale, and ``offered``
    marks the points that are among the item's own categories.
    """
    width = counts.shape[1]
    totals = counts.sum(axis=1)
    first = offered.argmax(axis=1)
    last = width - 1 - offered[:, ::-1].argmax(axis=1)
    share_from = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / np.maximum(totals, 1)[:, None]
    for item in np.flatnonzero(last < width - 2):
        top = last[item]
        longer = share_from[share_from[:, top + 1] > 0]
        if not len(longer):
            continue
        ends_before_another_starts = first.max() > top and top - first[item] > 1
        if ends_before_another_starts and counts[item, top] >= _IN_USE:
            return True
        # Move on from the item's last threshold by the width that its top category has elsewhere.
        shares = np.clip(longer[:, top : top + 2].mean(axis=0), _TAIL, 1 - _TAIL)
        lower, upper = -ndtri(shares)
        step = _USUAL_WIDTH if shares[0] >= 1 - _TAIL else upper - lower
        share_beyond = ndtr(ndtri(min(share_from[item, top], 1 - _TAIL)) - step)
        if totals[item] * min(share_beyond, longer[:, top + 1].max()) >= _EXPECTED_ANSWERS:
            return True
    return False


def _skips_the_middle(counts: Floats, offered: Bools, least: int) -> bool:
    """Return True if an item lacks ``least`` or more inner points where many answers were due.

    The expected count is the smaller of that in the item's adjacent categories and the largest that
    another item has at the point. ``counts`` and ``offered`` are as in `_stops_short`.
    """
    for item_counts, item_points in zip(counts, offered, strict=True):
        places = np.flatnonzero(item_points)
        skipped = np.setdiff1d(np.arange(places[0], places[-1]), places)
        after = np.searchsorted(places, skipped)
        adjacent_counts = np.minimum(item_counts[places[after - 1]], item_counts[places[after]])
        expected = np.minimum(adjacent_counts, counts[:, skipped].max(axis=0))
        # Respondents do avoid some inner points, so it takes twice the evidence.
        if (expected >= 2 * _EXPECTED_ANSWERS).sum() >= least:
            return True
    return False


def latent_scale(items: list[Any]) -> list[Any]:
    """Return a latent variable's category labels, given its items' categories on a common scale.

    If the items word their labels differently, the numeric points are returned instead.
    """
    first = keys(items[0])
    alike = all(item == items[0] or keys(item) == first for item in items)
    return list(items[0] if alike else Scale(items[0]).points)
