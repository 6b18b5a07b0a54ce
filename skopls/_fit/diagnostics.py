"""Put what the core found wrong with one fit into words."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from .._core.arrays import Bools, Floats, Ints
from .._core.correlation.matrices import Correlations
from .._core.correlation.newton import BOUND
from .._core.data.answers import Answers
from .._core.pls.equations import SINGULAR
from .._core.pls.estimates import Estimates, inadmissibility
from .._input.messages import as_code, join, listing
from .._input.model import Model
from .._input.paths import arrows
from .._input.scales import CONTINUOUS
from .overlap import shared_rows

_NEARLY_SINGULAR = 1000  # A VIF that only near-duplicates reach.
_NOTABLE_CHANGE = 0.01  # In a correlation, by a repair.


def check_correlations(
    result: Correlations,
    names: Sequence[Hashable],
    answers: Answers | None,
    ordinal: Ints,
    model: Model | None,
) -> list[str]:
    """Return cautions about the only matrix of a batch, or raise if an entry is undefined.

    ``ordinal`` gives the categories of each item that was read as a cut normal, and else 0.
    """
    raw, matrix, cautions = result.raw[0], result.matrix[0], []
    if result.undefined[0]:
        raise ValueError(_undefined(raw, names, answers))
    at_bound = np.abs(raw) >= BOUND
    if at_bound.sum() > len(raw):
        np.fill_diagonal(at_bound, False)
        exclusive = (at_bound & (raw < 0) & np.outer(ordinal == 2, ordinal == 2)).any(axis=0)
        advice = ""
        if exclusive.any():
            dummies = dict.fromkeys(compress(names, exclusive), CONTINUOUS)
            advice = f" If they are dummies of one variable, pass categories={as_code(dummies)}."
        elif (at_bound & np.outer(ordinal > 0, ordinal > 0)).any():
            advice = (
                " For a sparse table of ordinal items, PolychoricCorrelation(zero_cell=0.5) helps."
            )
        cautions.append(
            f"The correlations of {_pairs(at_bound, names)} are at the bound of 1 or -1: the items "
            f"are duplicates, or too few rows tell them apart.{_resting_on(at_bound, model)} Leave "
            f"one item of each pair out.{advice}"
        )
    if result.smallest_eigenvalue[0] < 0:
        change = np.abs(matrix - raw)
        row, column = np.unravel_index(change.argmax(), change.shape)
        moved = change >= min(change.max() / 2, _NOTABLE_CHANGE)
        cautions.append(
            "The correlation matrix was indefinite (smallest eigenvalue "
            f"{result.smallest_eigenvalue[0]:.3g}), and was repaired to the nearest positive "
            f"definite one. The largest change is {change.max():.3g}, for {names[row]!r} and "
            f"{names[column]!r}.{_resting_on(moved, model)} Merge rare categories, or use more "
            "rows."
        )
    return cautions


def _resting_on(pairs: Bools, model: Model | None) -> str:
    """Name the paths of every equation that holds both items of a marked pair."""
    if model is None or not model.structure.paths.any():
        return ""
    structure = model.structure
    holds = (structure.paths | np.eye(len(structure.paths), dtype=bool))[
        :, structure.item_top
    ] * 1.0
    touched = np.vecdot(holds @ pairs, holds) > 0
    doubtful = [f"{a} -> {b}" for a, b in arrows(structure.paths & touched[:, None], model.latents)]
    if not doubtful:
        return " No equation holds both items of such a pair."
    return f" These paths rest on that, and cannot be trusted: {join(doubtful, 30)}."


def _pairs(marked: Bools, names: Sequence[Hashable]) -> str:
    return join((f"({names[i]!r}, {names[j]!r})" for i, j in np.argwhere(np.triu(marked, 1))), 30)


def _undefined(raw: Floats, names: Sequence[Hashable], answers: Answers | None) -> str:
    if (flat := np.isnan(np.diag(raw))).any():
        return (
            f"These items are constant in the rows used: {listing(compress(names, flat))}. "
            "Leave them out."
        )
    if answers is not None and (apart := shared_rows(answers, None) == 0).any():
        problem = f"Nobody answered both items of {_pairs(apart, names)}"
    else:
        problem = f"In the rows that answer both of {_pairs(np.isnan(raw), names)}, one is constant"
    return (
        f"{problem}, so their correlation is unknown. Leave one item of each pair out. After a "
        "filter question, fit only the rows that were asked, without the filter."
    )


def check_collinearity(estimates: Estimates, latents: Sequence[Hashable]) -> list[str]:
    """Raise if some coefficients are not determined, and return cautions if they barely are."""
    cautions = []
    for vif, subject, advice in (
        (estimates.block_vif, "The items of the Mode B block", "Remove an item, or use Mode A."),
        (estimates.equation_vif, "The predictors in the equation of", "Remove or merge one."),
    ):
        if (exact := vif > SINGULAR).any():
            raise ValueError(
                f"{subject} {listing(compress(latents, exact))} are collinear, so their "
                f"coefficients are not determined. {advice}"
            )
        if (near := vif > _NEARLY_SINGULAR).any():
            cautions.append(
                f"{subject} {listing(compress(latents, near))} are nearly collinear (VIF "
                f"{vif.max():.0f}), so their coefficients are unstable. {advice}"
            )
    return cautions


def check_admissibility(estimates: Estimates, items: Sequence[Hashable], model: Model) -> list[str]:
    """Return one caution with every cause, if a consistent solution is inadmissible."""
    found, latents = inadmissibility(estimates, model.structure), model.latents
    causes = [
        template.format(listing(compress(names, marked)))
        for marked, names, template in (
            (found.loading_above_one, items, "a loading above 1 for {}"),
            (found.reliability_above_one, latents, "a reliability above 1 for {}"),
            (
                found.reliability_not_positive,
                latents,
                "a reliability at or below 0 for {}, which is left uncorrected",
            ),
        )
        if marked.any()
    ]
    if found.indefinite.any():
        causes.append("an indefinite latent correlation matrix")
    if not causes:
        return []
    return [
        f"The consistent solution is inadmissible: it has {'; '.join(causes)}. Common factors fit "
        "these blocks poorly, or the sample is small. Revise the blocks, or use consistent=False."
    ]
