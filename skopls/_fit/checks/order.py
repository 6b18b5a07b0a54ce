"""Check the order of the scales against the answers, and put a contradiction into words."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.screening.order import BlockTables
from ..._input.codebook import Codebook
from ..._input.coding.categories import MAX_AUTO, Scale
from ..._input.survey import PreparedSurvey
from ..._messages.lists import join, listing, quoted
from ..._messages.message import passing, say, undermining

_USUAL = 0.02  # The share of the answers on both sides of a hole that chance did not make.


def count_blocks(survey: PreparedSurvey, item_blocks: Iterable[Ints]) -> BlockTables:
    """Tabulate each block's rating scales, but for items whose codes are in doubt already."""
    sizes = survey.answers.sizes.tolist()
    is_checked = [
        2 < size <= MAX_AUTO and name not in survey.suspected
        for name, size in zip(survey.codebook.categories, sizes, strict=True)
    ]
    blocks = [[item for item in items.tolist() if is_checked[item]] for items in item_blocks]
    return BlockTables.of(survey.answers, survey.weights, blocks)


def looks_unsorted(codebook: Codebook, shares: Floats) -> bool:
    """Look for a cheap sign of a wrong order: a hole among the codes, or alphabetical labels."""
    for categories, items in _by_scale(codebook).items():
        scale = Scale(list(categories))
        if scale.codes is None:
            texts = [str(label).casefold() for label in categories]
            if texts == sorted(texts):
                return True
        elif scale.rising and _has_hole(scale.codes, shares[items].mean(axis=0).tolist()):
            return True
    return False


def _by_scale(codebook: Codebook) -> dict[tuple[Any, ...], list[int]]:
    """Group the items that have over two categories by those."""
    items: dict[tuple[Any, ...], list[int]] = {}
    for item, categories in enumerate(codebook.categories.values()):
        if isinstance(categories, list) and len(categories) > 2:
            items.setdefault(tuple(categories), []).append(item)
    return items


def _has_hole(codes: list[float], shares: list[float]) -> bool:
    """Tell whether two usual answers are further apart than others, with nobody between them."""
    used = [(code, share) for code, share in zip(codes, shares, strict=False) if share]
    steps = [(high - low, min(below, above)) for (low, below), (high, above) in pairwise(used)]
    shortest = min((step for step, _ in steps), default=np.inf)
    return any(step > 1.5 * shortest and share >= _USUAL for step, share in steps)


def check_order(codebook: Codebook, tables: BlockTables) -> list[str]:
    """Return one warning for all the scales whose order the answers contradict."""
    contradicted = tables.contradicted()
    if not contradicted:
        return []
    names = list(codebook.categories)
    in_doubt = {
        scale: items for scale, items in _by_scale(codebook).items() if set(items) & {*contradicted}
    }
    # Items with the same codes most likely come from one list of choices.
    to_sort: dict[Hashable, Any] = {
        names[item]: list(scale) for scale, items in in_doubt.items() for item in items
    }
    argument: Any = codebook.stated | to_sort
    if len(in_doubt) == 1 and len(to_sort) == len(names):
        (argument,) = map(list, in_doubt)
    orders = join(f"[{listing(scale, MAX_AUTO)}]" for scale in in_doubt)
    return [
        undermining(
            say(
                "The answers to {names} contradict the order of their scale, {orders}: other "
                "values would make them correlate far better. If that order is wrong, so are the "
                "loadings and the paths. Check it against the questionnaire, and sort the answers "
                "from lowest to highest in {remedy}. One that means no answer belongs in "
                "missing_values.",
                names=quoted((names[item] for item in sorted(contradicted)), 50),
                orders=orders,
                remedy=passing(categories=argument),
            )
        )
    ]
