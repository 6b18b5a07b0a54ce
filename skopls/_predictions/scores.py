"""Latent scores, categories and category probabilities of new rows."""

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._core.data.answers import MISSING, CodedAnswers
from .._core.prediction.categories import (
    assign,
    factor_probabilities,
    likeliest,
    probabilities,
    rounded_mean,
)
from .._core.prediction.scores import (
    completed_scores,
    item_scores,
    latent_scores,
    per_pattern,
    scores_of_blocks,
)
from .._fit.fit import Fit
from .._fit.indexes import labels, probability_frame
from .._input.codebook import Reader
from .._input.coding.answer_keys import is_number
from .._input.coding.categories import CATEGORIES
from .._messages.lists import quoted
from .._messages.message import passing, say
from .empty_blocks import empty_blocks
from .latent_values import blocks_of_latents

# Any two standardized scorings of the same answers differ by less than this on average.
_OTHER_SCALE = 0.5


def scores(
    fit: Fit, reader: Reader, *, fill_empty: bool = False, by_plugin: Floats | None = None
) -> Floats:
    """Return the latent scores (n, m) of the reader's rows.

    With ``fill_empty``, an unanswered block follows from the row's other blocks. ``by_plugin``
    (p, n) holds item scores that replace the model's own wherever they are not NaN.
    """
    result = np.empty((len(fit.latents), reader.table.n_rows))
    for latent, block in enumerate(fit.blocks):
        items = fit.structure.item_blocks[latent]
        answers = fit.read(reader, items)
        if by_plugin is None:
            result[latent] = per_pattern(latent_scores, answers, block)
        else:
            built_in = per_pattern(lambda *part: completed_scores(*part).T, answers, block)
            of_plugin = by_plugin[items].T
            result[latent] = np.where(np.isnan(of_plugin), built_in, of_plugin) @ block.weights
    for empty in empty_blocks(fit, reader) if fill_empty else ():
        result[empty.latent, empty.rows] = empty.mean
    return result.T


def check_plugin_scores(fit: Fit, reader: Reader, by_plugin: Floats) -> list[str]:
    """Return a warning if standardized expectations would be mixed with scores on another scale.

    ``by_plugin`` (p, n) holds a plug-in's item scores of the reader's rows.
    """
    answers = fit.read(reader, np.arange(len(fit.items)))
    if not (np.isnan(by_plugin) & (answers.codes == MISSING)).any():
        return []
    built_in = item_scores(answers, fit.of_answers.margins, fit.method.underlying)
    distances = np.abs(by_plugin - built_in)
    distances = distances[~np.isnan(distances)]
    if not len(distances) or distances.mean() < _OTHER_SCALE:
        return []
    return [
        f"The transform of the {fit.method.name} plug-in does not return standardized scores, but "
        "the model fills in missing answers on that scale. The scores of incomplete rows are "
        "therefore not comparable with the others. Give each of its columns mean 0 and variance 1."
    ]


def estimated_scores(fit: Fit, answers: CodedAnswers) -> Floats:
    """Return the latent scores (M, n) of coded answers, where each dummy is a block of its own."""
    return scores_of_blocks(answers, fit.estimated.structure.item_blocks, fit.forecaster.blocks)


def latent_places(
    fit: Fit, reader: Reader, rule: str | None, *, fill_empty: bool = False
) -> dict[Hashable, np.ndarray]:
    """Return the index (n,) of each row's category on each latent variable, by name.

    A latent variable without categories has its scores instead. ``rule`` is the category rule,
    where None rounds the mean answer. An unanswered block gives `MISSING`, or a score of NaN,
    unless ``fill_empty`` predicts it from the row's other blocks.
    """
    factors = _factors(fit, rule)
    categorize = rounded_mean if rule is None else partial(assign, rule=_for_composites(rule))
    columns = {}
    for latent, (name, block) in enumerate(zip(fit.latents, fit.blocks, strict=True)):
        items = fit.structure.item_blocks[latent]
        if name not in fit.latent_scales:
            columns[name] = per_pattern(latent_scores, fit.read(reader, items), block)
        elif fit.structure.nominal[latent]:
            columns[name] = _group(reader.read(items))
        elif name in factors:
            columns[name] = likeliest(factors[name](reader.read(items)))
        else:
            columns[name] = per_pattern(categorize, reader.read(items), block)
    for empty in empty_blocks(fit, reader) if fill_empty else ():
        name = fit.latents[empty.latent]
        columns[name][empty.rows] = empty.places(rule) if name in fit.latent_scales else empty.mean
    return columns


def _factors(fit: Fit, rule: str | None) -> dict[Hashable, Callable[[CodedAnswers], Floats]]:
    """Return, by common factor, the function from its block's answers to category probabilities.

    The dict is empty unless ``rule`` is "latent". It leaves out latent variables that have no
    categories, or no measurement error.
    """
    if rule != "latent":
        return {}
    thresholds = fit.latent_thresholds()
    return {
        name: partial(
            per_pattern, partial(factor_probabilities, thresholds=thresholds[name]), block=block
        )
        for name, block in zip(fit.latents, blocks_of_latents(fit), strict=True)
        if name in thresholds and block.unexplained
    }


def _for_composites(rule: str) -> str:
    """Return the rule to use for a composite, for which "latent" means "posterior"."""
    return "posterior" if rule == "latent" else rule


def _group(dummy: CodedAnswers) -> Ints:
    """Return each row's group (n,) as 0, 1 or `MISSING`, from the dummy of a two-valued column."""
    return np.where(dummy.codes[0] == MISSING, MISSING, dummy.numbers[0]).astype(np.int8)


def category_frame(
    fit: Fit, reader: Reader, rule: str | None, *, fill_empty: bool = False
) -> pd.DataFrame:
    """Return each row's category on each latent variable, as ordered categorical columns.

    A latent variable without categories has its scores instead.
    """
    columns = latent_places(fit, reader, rule, fill_empty=fill_empty)
    for name, scale in fit.latent_scales.items():
        columns[name] = pd.Categorical.from_codes(columns[name], scale, ordered=True)
    # Numbered columns keep pandas from reading a tuple as several levels.
    frame = pd.DataFrame(dict(enumerate(columns.values())), index=reader.table.index)
    return frame.set_axis(labels(fit.latents), axis="columns")


def category_array(
    fit: Fit, reader: Reader, rule: str | None, *, fill_empty: bool = False
) -> np.ndarray:
    """Return the latent variables' categories (n, m), or the scores of those without a scale.

    The array has the narrowest dtype that holds them all.
    """
    columns = list(latent_places(fit, reader, rule, fill_empty=fill_empty).values())
    scales = [fit.latent_scales.get(name) for name in fit.latents]
    values = [value for scale in scales for value in scale or [np.nan]]
    if any(
        scale and column.min() == MISSING for column, scale in zip(columns, scales, strict=True)
    ):
        values.append(np.nan)
    dtype = np.array(values).dtype if all(map(is_number, values)) else np.dtype(object)
    result = np.empty((len(columns), len(columns[0])), dtype=dtype)
    for target, column, scale in zip(result, columns, scales, strict=True):
        # MISSING takes the last entry, which is NaN whenever a value is missing.
        target[:] = np.fromiter([*scale, values[-1]], dtype).take(column) if scale else column
    return result.T


def category_probabilities(
    fit: Fit, reader: Reader, rule: str, *, fill_empty: bool = False
) -> pd.DataFrame:
    """Return each row's category probabilities, under (latent, category) columns.

    A latent variable without categories has no columns.
    """
    factors = _factors(fit, rule)
    of_composite = partial(probabilities, rule=_for_composites(rule))
    by_latent = {}
    for latent, (name, block) in enumerate(zip(fit.latents, fit.blocks, strict=True)):
        if name not in fit.latent_scales:
            continue
        answers = reader.read(fit.structure.item_blocks[latent])
        if fit.structure.nominal[latent]:
            by_latent[name] = np.array([[1, 0], [0, 1], [np.nan, np.nan]])[_group(answers)]
        elif name in factors:
            by_latent[name] = factors[name](answers)
        else:
            by_latent[name] = per_pattern(of_composite, answers, block)
    for empty in empty_blocks(fit, reader) if fill_empty else ():
        if (name := fit.latents[empty.latent]) in by_latent:
            by_latent[name][empty.rows] = empty.probabilities(rule)
    parts = list(by_latent.values())
    return probability_frame(parts, fit.latent_scales, "latent", reader.table.index)


def describe_mixed_scales(fit: Fit, consequence: str) -> list[str]:
    """Return a warning for the blocks whose ordinal items share no scale, if there are any.

    The warning is not issued here. It suggests as each block's anchor the item with the most
    categories among those that load well and positively, so that no sign changes. ``consequence``
    says what the caller returns for such a block.
    """
    sizes = fit.of_answers.codebook.sizes
    anchors = {}
    for latent, (name, items) in enumerate(
        zip(fit.latents, fit.structure.item_blocks, strict=True)
    ):
        if name not in fit.latent_scales and _are_ratings(fit, items):
            block = fit.blocks[latent]
            loadings = block.correlation @ block.weights
            best = np.lexsort([loadings, sizes[items], loadings > loadings.max() / 2])[-1]
            anchors[name] = fit.items[items[best]]
    if not anchors:
        return []
    return [
        say(
            "The items of {latents} are on different scales, so {consequence}. To get categories, "
            "name in each block the item whose scale they should have, as in {remedy}. If the "
            "items do share a scale, declare it in {categories}, and first recode as numbers any "
            "labels that differ between them.",
            latents=quoted(anchors),
            consequence=consequence,
            remedy=passing(anchors=fit.anchors | anchors),
            categories=CATEGORIES,
        )
    ]


def _are_ratings(fit: Fit, items: Ints) -> bool:
    """Return True if all the ``items`` are ordinal, and not measurements that took few values.

    In a handful of rows every column has few values. Items count as measurements if all their
    values are fractional, and no two items share a value.
    """
    scales = [fit.of_answers.scales[item] for item in items]
    points = [point for scale in scales if scale for point in scale.points]
    are_measurements = len(set(points)) == len(points) and all(point % 1 for point in points)
    return all(scales) and not are_measurements
