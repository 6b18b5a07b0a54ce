"""Decide whether the items of a block share one scale."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.arrays import Bools, Floats
from .columns import Coded
from .labels import keys
from .scales import MAX_AUTO, Categories, Scale, check_categories

_TELLING = 9.0  # The answers that an unused end would have drawn, if that shows it was not offered.
_STEP = 0.8  # The width of a category on the normal scale, where no other item shows it.


def share_scale(items: list[Categories], declared: list[bool]) -> list[Categories] | None:
    """Extend each item to the scale of its block, or return None if there is no such scale."""
    lists = [item for item in items if isinstance(item, list)]
    if len(lists) < len(items):
        return None
    if all(item == lists[0] for item in lists):
        return items
    scales = [Scale(item) for item in lists]
    if not all(scale.rising for scale in scales):
        merged = _merge_labels(scales)
        if merged is None:
            return None
        return [
            list(check_categories(merged, "The scale that a block's items share")) for _ in items
        ]
    labelled = [dict(zip(scale.points, scale.categories, strict=True)) for scale in scales]
    union = {point: label for labels in labelled[::-1] for point, label in labels.items()}
    points = sorted(union)
    if not _one_grid([list(labels) for labels in labelled], points, declared):
        return None
    return [[labels.get(point, union[point]) for point in points] for labels in labelled]


def _merge_labels(scales: list[Scale]) -> list[Any] | None:
    """Return all labels in the one order that agrees with every scale, if there is just one."""
    steps = {step for scale in scales for step in pairwise(scale.keys)}
    graph: TopologicalSorter[Any] = TopologicalSorter()
    for lower, higher in steps:
        graph.add(higher, lower)
    try:
        order = list(graph.static_order())
    except CycleError:
        return None
    spelling = {k: label for s in scales for k, label in zip(s.keys, s.categories, strict=True)}
    return [spelling[k] for k in order] if steps.issuperset(pairwise(order)) else None


def _one_grid(items: list[list[float]], union: list[float], declared: list[bool]) -> bool:
    """Tell items that skip some points of one scale from items on different scales."""
    if len(union) > max(MAX_AUTO, *map(len, items)):
        return False
    ends = [(item[0], item[-1]) for item, stated in zip(items, declared, strict=True) if stated]
    if any(pair != (union[0], union[-1]) for pair in ends):
        return False
    if [0, 1] in items and all(item == [0, 1] or item[0] > 0 for item in items):
        return False  # A dummy beside ratings from 1.
    if union in items:
        return True
    users = Counter(point for item in items for point in item)
    overlapping = all(any(users[point] > 1 for point in item) for item in items)
    return overlapping or len({high - low for low, high in pairwise(union)}) == 1


def contradicted(
    columns: list[Coded], own: list[list[Any]], shared: list[list[Any]], weights: Floats | None
) -> bool:
    """Tell whether the counts show that items with their ``own`` categories share no scale."""
    # One skipped number says little. A label that a stated order lacks says more.
    least = 2 if Scale(shared[0]).rising else 1
    items = zip(columns, own, shared, strict=True)
    if not any(
        len(whole) - len(part) >= least and _busy_edge(column, part, whole, weights)
        for column, part, whole in items
    ):
        return False
    listed = (set(keys(part)) for part in own)
    offered = np.array(
        [[k in has for k in keys(whole)] for has, whole in zip(listed, shared, strict=True)]
    )
    counts = np.zeros(offered.shape)
    for row, column, whole in zip(counts, columns, shared, strict=True):
        scale = Scale(whole)
        for identity, count in column.counts(weights).items():
            if (place := scale.place(identity)) is not None:
                row[place] += count
    return (
        _stops_short(counts, offered)
        or _stops_short(counts[:, ::-1], offered[:, ::-1])
        or _skips_the_middle(counts, offered, least)
    )


def _busy_edge(column: Coded, part: list[Any], whole: list[Any], weights: Floats | None) -> bool:
    """Tell whether an item has many answers next to a point that it lacks. Few surveys do."""
    if 2 * len(part) <= len(whole):
        return True
    counts, has, every = column.counts(weights), set(keys(part)), keys(whole)
    # A declared label may match its answers only by code, and is then not counted here.
    if not counts.keys() <= has:
        return True
    return any(
        counts.get(a, 0) + counts.get(b, 0) >= _TELLING
        for a, b in pairwise(every)
        if (a in has) != (b in has)
    )


def _stops_short(counts: Floats, offered: Bools) -> bool:
    """Tell whether an item ends two points early, where its answers should have gone on."""
    width, totals = counts.shape[1], counts.sum(axis=1)
    last, first = width - 1 - offered[:, ::-1].argmax(axis=1), offered.argmax(axis=1)
    above = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / np.maximum(totals, 1)[:, None]
    for item in np.flatnonzero(last < width - 2):
        top = last[item]
        longer = above[above[:, top + 1] > 0]
        if not len(longer):
            continue
        if first.max() > top and top - first[item] > 1 and counts[item, top] >= 3:
            return True  # Two ranges that do not even meet.
        # Move on from the item's last threshold by the width that its top category has elsewhere.
        lower, upper = -ndtri(np.clip(longer[:, top : top + 2].mean(axis=0), 1e-9, 1 - 1e-9))
        step = _STEP if lower < -5 else upper - lower
        share = ndtr(ndtri(min(above[item, top], 1 - 1e-9)) - step)
        if totals[item] * min(share, longer[:, top + 1].max()) >= _TELLING:
            return True
    return False


def _skips_the_middle(counts: Floats, offered: Bools, least: int) -> bool:
    """Tell whether an item lacks inner points that are well used, by others and around them."""
    for own, has in zip(counts, offered, strict=True):
        places = np.flatnonzero(has)
        skipped = np.setdiff1d(np.arange(places[0], places[-1]), places)
        after = np.searchsorted(places, skipped)
        around = np.minimum(own[places[after - 1]], own[places[after]])
        expected = np.minimum(around, counts[:, skipped].max(axis=0))
        if (expected >= 2 * _TELLING).sum() >= least:
            return True
    return False


def latent_scale(items: list[Any]) -> list[Any]:
    """Return a shared scale's labels, or its bare codes where the items word them differently."""
    first = keys(items[0])
    alike = all(item == items[0] or keys(item) == first for item in items)
    return list(items[0] if alike else Scale(items[0]).points)
