"""Warnings that the categories of a rating scale may be in the wrong order.

Survey tools export the IDs of the choices, so a choice that was added later gets the highest code,
wherever it stands on the scale. There are two signs of that: a hole among the codes, and answers
whose associations contradict the order.
"""

from collections.abc import Collection, Hashable, Iterable
from itertools import compress, pairwise
from statistics import median_low
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.data.answers import MISSING
from ..._core.screening.order import BlockTables, falls_back
from ..._input.codebook import Codebook
from ..._input.coding.answer_keys import code
from ..._input.coding.categories import MAX_AUTO, Scale
from ..._input.survey import PreparedSurvey
from ..._messages.lists import join, listing, quoted
from ..._messages.message import passing, say, undermining

# A step between two used codes is a hole if it is this many times the scale's usual step. Rounded
# codes such as 0, 17, 33, 50 stay below it.
_WIDE_STEP = 1.5
# With this many answers on both sides of a code, chance hardly ever leaves that code unused.
_ANSWERS_BESIDE_HOLE = 10
_LONG_SCALE = 9  # Used codes from which a scale is a numbered line, not a list of choices.
_SHARE_BESIDE_HOLE = 0.02  # The same as a share, for the quick look of `looks_unsorted`.


def count_blocks(survey: PreparedSurvey, item_blocks: Iterable[Ints]) -> BlockTables:
    """Cross-tabulate the rating scales within each block, for `check_order`.

    Items that seem to hold an undeclared missing-value code are left out, as they have a warning
    of their own.
    """
    sizes = survey.answers.sizes.tolist()
    is_checked = [
        2 < size <= MAX_AUTO and name not in survey.suspected
        for name, size in zip(survey.codebook.categories, sizes, strict=True)
    ]
    blocks = [[item for item in items.tolist() if is_checked[item]] for items in item_blocks]
    return BlockTables.of(survey.answers, survey.weights, blocks)


def looks_unsorted(codebook: Codebook, shares: Floats) -> bool:
    """Return True if a scale skips a code between two well-used ones, or has alphabetical labels.

    It is a cheap test of whether the slower `check_order` is worth running during a fit.
    ``shares`` (p, K) holds each item's share of answers in each category.
    """
    for categories, items in _items_by_scale(codebook).items():
        scale = Scale(list(categories))
        if scale.codes is None:
            texts = [str(label).casefold() for label in categories]
            if texts == sorted(texts):
                return True
        elif scale.rising:
            mean_shares = shares[items].mean(axis=0).tolist()
            used = {k: share for k, share in zip(scale.codes, mean_shares, strict=False) if share}
            holes = _wide_steps(used, min(np.diff(list(used)), default=np.inf))
            if any(min(used[low], used[high]) >= _SHARE_BESIDE_HOLE for low, high in holes):
                return True
    return False


def check_order(codebook: Codebook, tables: BlockTables) -> list[str]:
    """Return one warning for all the scales whose order the answers contradict, or [] if none.

    ``tables`` is the result of `count_blocks`.
    """
    contradicted = tables.contradicted()
    if not contradicted:
        return []
    names = list(codebook.categories)
    in_doubt = _scales_of(codebook, contradicted)
    return [
        undermining(
            say(
                "The answers to {names} contradict the order of their scale, {orders}: other "
                "values would make them correlate far better. If that order is wrong, so are the "
                "loadings and the paths. Check it against the questionnaire, and sort the answers "
                "from lowest to highest in {remedy}. One that means no answer belongs in "
                "missing_values. If the order is right, the items may share a style of answering, "
                "such as a liking for the middle or the ends, more than an attitude.",
                names=quoted((names[item] for item in sorted(contradicted)), 50),
                orders=_as_lists(in_doubt),
                remedy=_declaring(codebook, in_doubt),
            )
        )
    ]


def check_holes(
    survey: PreparedSurvey,
    item_blocks: Iterable[Ints] | None = None,
    tables: BlockTables | None = None,
) -> list[str]:
    """Return one warning for all undeclared scales that skip a code between two well-used ones.

    The warning is returned in a list, which is empty if there is no such scale.

    Parameters
    ----------
    survey : PreparedSurvey
        The coded answers to p items.
    item_blocks : iterable of ndarray, optional
        The items of each block. A code is skipped if no item of the block uses it. By default, all
        items are one block. A block of one item must also show the wrong order against other items.
    tables : BlockTables, optional
        The result of `count_blocks`. Scales that `check_order` warns of are then left out.
    """
    codebook = survey.codebook
    names = list(codebook.categories)
    codes_of: dict[int, list[float]] = {}
    for categories, items in _items_by_scale(codebook).items():
        # Choices have whole numbers as codes. Fractions have a warning of their own.
        if (codes := Scale(list(categories)).codes) and all(k % 1 == 0 for k in codes):
            codes_of |= {item: codes for item in items if names[item] in survey.inferred}

    with_hole: list[int] = []
    for block in [np.arange(len(names))] if item_blocks is None else item_blocks:
        # A suspected missing-value code, such as 99, has a warning of its own.
        if survey.suspected.isdisjoint(names[item] for item in block):
            block_codes = {item: codes_of[item] for item in block.tolist() if item in codes_of}
            with_hole += _items_with_hole(survey, block_codes)
    if with_hole and tables is not None:
        warned = _scales_of(codebook, tables.contradicted()).values()
        with_hole = sorted(set(with_hole).difference(*warned))
    if not with_hole:
        return []
    in_doubt = _scales_of(codebook, with_hole)
    return [
        say(
            "The codes of {names} have a hole, {orders}: many answers lie on both sides of a code "
            "that nobody used. Survey tools leave such a hole when a choice is edited, so the "
            "codes may be out of order, which would distort the loadings and the paths. Check the "
            "order against the questionnaire, and sort the codes from lowest to highest in "
            "{remedy}, also if it is right already. A code that means no answer belongs in "
            "missing_values.",
            names=quoted((names[item] for item in with_hole), 50),
            orders=_as_lists(in_doubt),
            remedy=_declaring(codebook, in_doubt),
        )
    ]


def _items_with_hole(survey: PreparedSurvey, codes_of: dict[int, list[float]]) -> list[int]:
    """Return the items of one block whose scale skips a code between two well-used ones.

    ``codes_of`` maps each item's index to its categories' codes. A skipped 0 or declared
    missing-value code does not count. In a block of one item, the codes above the gap must also
    rank too low against another item, as `falls_back` tests.
    """
    used = sorted(set().union(*codes_of.values()))
    if not _wide_steps(used, 1) or not any(map(_holes, set(map(tuple, codes_of.values())))):
        return []
    counts = np.zeros((len(codes_of), len(used)))
    for item_counts, (item, codes) in zip(counts, codes_of.items(), strict=True):
        places = survey.answers.codes[item] - MISSING
        by_category = np.bincount(places, survey.weights, minlength=len(codes) + 1)[1:]
        item_counts[np.searchsorted(used, codes)] = by_category
    if len(used) >= _LONG_SCALE and counts.sum(axis=0)[1:-1].min() < _ANSWERS_BESIDE_HOLE:
        return []  # Respondents avoid some inner points of this scale, and may skip one by chance.

    codebook = survey.codebook
    names = list(codebook.categories)
    # Neither the missing middle of a forced choice from -3 to 3 is a hole, nor a declared code.
    explained = {0, *(code(k) for item in codes_of for k in codebook.no_answers(names[item]))}
    holes_by_item = [_holes(compress(used, item_counts)) for item_counts in counts]
    has_hole = np.zeros(len(counts), dtype=bool)
    for above, (low, high) in enumerate(pairwise(used), start=1):
        if any(number is not None and low < number < high for number in explained):
            continue
        # Items on different scales, such as 1 to 5 and 0, 25, ..., 100, leave no hole between them.
        spans_hole = np.array([(low, high) in holes for holes in holes_by_item])
        if counts[spans_hole, above - 1 : above + 1].sum(axis=0).min() < _ANSWERS_BESIDE_HOLE:
            continue
        # A lone column, such as education, often has a rare level or uneven steps.
        if len(codes_of) > 1 or falls_back(survey.answers, survey.weights, min(codes_of), above):
            has_hole |= spans_hole
    return np.array(list(codes_of))[has_hole].tolist()


def _holes(codes: Iterable[float]) -> list[tuple[float, float]]:
    """Return the pairs of neighbours among rising whole codes that are unusually far apart.

    The usual step is 1 if that occurs twice, and else the median step. So one stray value, as an
    imputed 52 among 0, 25, ..., 100, does not make holes of the regular steps.
    """
    codes = list(codes)
    steps = [high - low for low, high in pairwise(codes)]
    return _wide_steps(codes, 1 if steps.count(1) > 1 else median_low(steps or [1]))


def _wide_steps(codes: Iterable[float], usual_step: float) -> list[tuple[float, float]]:
    return [(low, high) for low, high in pairwise(codes) if high - low > _WIDE_STEP * usual_step]


def _items_by_scale(codebook: Codebook) -> dict[tuple[Any, ...], list[int]]:
    """Group the items that have over two categories by their list of categories."""
    items: dict[tuple[Any, ...], list[int]] = {}
    for item, categories in enumerate(codebook.categories.values()):
        if isinstance(categories, list) and len(categories) > 2:
            items.setdefault(tuple(categories), []).append(item)
    return items


def _scales_of(codebook: Codebook, items: Collection[int]) -> dict[tuple[Any, ...], list[int]]:
    """Map each list of categories that one of ``items`` has to all the items with that list.

    Items with the same codes most likely come from one list of choices. Scales of two categories
    are left out.
    """
    by_scale = _items_by_scale(codebook).items()
    return {scale: users for scale, users in by_scale if not set(users).isdisjoint(items)}


def _as_lists(scales: Iterable[tuple[Any, ...]]) -> str:
    return join(f"[{listing(scale, MAX_AUTO)}]" for scale in scales)


def _declaring(codebook: Codebook, scales: dict[tuple[Any, ...], list[int]]) -> str:
    """Return the text of a ``categories`` argument that lists ``scales``, for the user to sort."""
    names = list(codebook.categories)
    to_sort: dict[Hashable, Any] = {
        names[item]: list(scale) for scale, items in scales.items() for item in items
    }
    if len(scales) == 1 and len(to_sort) == len(names):
        return passing(categories=list(*scales))
    return passing(categories=codebook.stated | to_sort)
