"""Propose a file's blocks of items: by the columns' names, or by a factor analysis."""

import re
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from statistics import median_high, median_low
from typing import Any, NamedTuple, Self

from ..._estimators.factor_analysis import OrdinalFactorAnalysis
from ..._input.coding.answer_keys import code, is_number, key
from ..._input.frames.table import Table
from ..._messages.lists import fold
from .scales import Question, without_copies

# An item's name is a grid's question with its row in brackets, or a stem with a number, or starts
# with its question's code or number, as "Q3: ..." and "3.1 ..." do. The reader numbers the rows of
# a grid whose question is repeated, as in "Rate it [fair].1".
_ITEM = re.compile(
    r"(?P<grid>.+?)\s*\[.+\](?:\.(?P<repeat>\d+))?"
    r"|(?P<stem>\D.*?)[\W_]*\d+[rR]?|(?P<code>[^\W\d]+)_?\d+[.:] .+"
    r"|(?P<section>\d+)(?:[._-]\d+\b|、).*"
)
_LONGEST_NAME = 24  # Characters of a latent variable that is named after a question.
_LONGEST_BLOCK = 15  # A stem with more items, as Q1 to Q40, numbers a whole questionnaire.
_WHOLE_SHARE = 0.85  # Of a rating's answers; the rest may be imputed. A scale's mean has far fewer.
_LEAST_ON_A_SCALE = 3  # Fewer columns with one range of answers are no battery of ratings.


class Proposal(NamedTuple):
    """The blocks of items that ``skopls init`` proposes, and how they were found."""

    blocks: dict[str, list[str]]  # The items of each latent variable.
    by_factors: list[str]  # The latent variables that a factor analysis found.
    left_out: list[str]  # Ratings that were considered, and are on another scale or on no factor.


class _Range(NamedTuple):
    """A question's lowest and highest answer, and whether nearly all its answers are whole."""

    low: float
    high: float
    is_whole: bool

    @classmethod
    def of(cls, question: Question) -> Self:
        """Return a question's range. Labels without numeric codes are numbered from 1."""
        order = question.order or question.unordered_labels
        numbers = [number for answer in order if (number := code(key(answer))) is not None]
        if question.needs_categories or question.order is None or len(numbers) < len(order):
            return cls(1, len(order), True)
        counts = question.column.counts()
        n_fractions = sum(n for k, n in counts.items() if is_number(k) and k in numbers and k % 1)
        return cls(
            min(numbers), max(numbers), n_fractions <= (1 - _WHOLE_SHARE) * sum(counts.values())
        )

    def could_be_on(self, scale: "_Range") -> bool:
        """Return True if answers in this range could have been given on the rating scale ``scale``.

        Both ranges must be of whole numbers, or neither. They must also share over half of the
        points that they span together, or this range must be the upper part of ``scale``.
        """
        shared = min(self.high, scale.high) - max(self.low, scale.low) + 1
        spanned = max(self.high, scale.high) - min(self.low, scale.low) + 1
        is_top = self.low > scale.low and self.high == scale.high  # Nobody chose the lower points.
        return self.is_whole == scale.is_whole and (2 * shared > spanned or is_top)


def propose_blocks(
    questions: Mapping[str, Question], table: Table, wordings: Mapping[str, str]
) -> Proposal:
    """Return a proposal that groups the rating questions into named blocks of items.

    Items are grouped by a common stem in their column names or, failing that, in ``wordings``,
    which holds the questions' texts by column. An exploratory factor analysis is tried if that
    gives fewer than two groups, and within a group of more than `_LONGEST_BLOCK` items.
    """
    ratings = {name: question for name, question in questions.items() if question.is_rating}
    by_name = _group_by_stem({name: name for name in ratings})
    by_wording = _group_by_stem({name: wordings.get(name, "") for name in ratings})
    # A name may look numbered and share its stem with no other, as the row "R2 D2" of a grid does.
    stems = {name: stem for by in (by_wording, by_name) for stem in by for name in by[stem]}
    groups = _groups({name: stems[name] for name in ratings if name in stems})

    # Each block with its stem, which is None for a factor.
    found: list[tuple[str | None, list[str]]] = []
    considered = [name for name in ratings if name in stems]
    if len(groups) < 2 and len(factors := _factors(ratings, list(ratings), table)) > len(groups):
        found = [(None, factor) for factor in factors]
        considered = [name for name, question in ratings.items() if question.order]
    else:
        for stem, items in groups.items():
            factors = _factors(ratings, items, table) if len(items) > _LONGEST_BLOCK else []
            if len(factors) > 1:
                found += [(None, factor) for factor in factors]
            else:
                found.append((stem, _on_common_scale(ratings, items)))

    taken = set(map(fold, map(str, table.names)))
    numbered = (f"F{number}" for number in count(1))
    blocks = {}
    by_factors = []
    for origin, items in found:
        latent = next(numbered) if origin is None else _name_after(origin)
        while fold(latent) in taken:
            latent += "_scale"
        taken.add(fold(latent))
        blocks[latent] = items
        by_factors += [latent] * (origin is None)
    in_blocks = {item for items in blocks.values() for item in items}
    return Proposal(blocks, by_factors, [name for name in considered if name not in in_blocks])


def _group_by_stem(texts: Mapping[str, str]) -> dict[str, list[str]]:
    """Return the columns by the stem that their ``texts``, names or questions, have in common."""
    matches = {name: _ITEM.fullmatch(text) for name, text in texts.items()}
    return _groups({k: " ".join(filter(None, m.groups())) for k, m in matches.items() if m})


def _groups(stems: Mapping[str, str]) -> dict[str, list[str]]:
    """Return the columns of each stem that two or more have, from each column's stem."""
    by_stem = defaultdict(list)
    for name, stem in stems.items():
        by_stem[stem].append(name)
    return {stem: items for stem, items in by_stem.items() if len(items) > 1}


def _name_after(stem: str) -> str:
    """Return a latent variable's name, made of the first words of its items' common stem."""
    lines = textwrap.wrap(" ".join(re.findall(r"\w+", stem)), _LONGEST_NAME)
    name = "".join(lines[:1]).replace(" ", "_").strip("_")
    return name[0].upper() + name[1:] if name[:1].isalpha() else f"Block{name}"


def _on_common_scale(ratings: Mapping[str, Question], items: Sequence[str]) -> list[str]:
    """Return the items whose range fits the median range, which drops an age or a mean score.

    All the items are returned unless more than half of them fit.
    """
    ranges = {item: _Range.of(ratings[item]) for item in items}
    lows, highs, are_whole = zip(*ranges.values(), strict=True)
    typical = _Range(median_low(lows), median_high(highs), median_high(are_whole))
    on_it = [item for item in items if ranges[item].could_be_on(typical)]
    return on_it if 2 * len(on_it) > len(items) else list(items)


def _factors(
    ratings: Mapping[str, Question], items: Sequence[str], table: Table
) -> list[list[str]]:
    """Return the items of each factor that an exploratory factor analysis finds among ``items``.

    Only items with a known order, on a rating scale that several share, are analysed. Factors with
    one item are dropped. The list is empty if the analysis cannot be fitted.
    """
    ordered = without_copies({item: ratings[item].column for item in items if ratings[item].order})
    ranges = {item: _Range.of(ratings[item]) for item in ordered}
    # A battery of ratings starts at 1 or below. That keeps out sums of items, and so do the means'
    # fractions: with either, the correlation matrix would be singular.
    scales = [
        scale
        for scale in set(ranges.values())
        if scale.is_whole
        and scale.low <= 1
        and sum(other.could_be_on(scale) for other in ranges.values()) >= _LEAST_ON_A_SCALE
    ]
    items = [item for item, own in ranges.items() if any(map(own.could_be_on, scales))]
    orders: dict[Any, Any] = {item: ratings[item].order for item in items}
    outside: dict[Any, Any] = {
        item: [
            answer
            for identity, answer in ratings[item].column.answered().items()
            if identity not in map(key, orders[item])
        ]
        for item in items
    }
    analysis = OrdinalFactorAnalysis(categories=orders, missing_values=outside)
    try:
        with warnings.catch_warnings(action="ignore"):  # The study's own fit gives them.
            factors = analysis.fit(table.data[items]).blocks_.values()
    except ValueError:  # There are too few items or rows.
        return []
    blocks = [
        _on_common_scale(ratings, list(map(str, block))) for block in factors if len(block) > 1
    ]
    return sorted(blocks, key=lambda block: items.index(block[0]))
