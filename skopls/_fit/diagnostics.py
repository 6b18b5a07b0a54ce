"""Put what the core found wrong with one fit into words."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.correlation.matrices import Correlations
from .._core.correlation.newton import BOUND
from .._core.data.answers import GAP, Answers
from .._core.pls.estimates import Estimates, inadmissibility
from .._core.pls.structure import SINGULAR
from .._input.messages import join, listing

_NEARLY_SINGULAR = 1000  # A VIF that only near-duplicates reach.


def check_correlations(
    result: Correlations, names: Sequence[Hashable], answers: Answers | None
) -> list[str]:
    """Return cautions about the only matrix of a batch, or raise if an entry is undefined."""
    raw, matrix, cautions = result.raw[0], result.matrix[0], []
    if result.undefined[0]:
        raise ValueError(_undefined(raw, names, answers))
    at_bound = np.abs(raw) >= BOUND
    if at_bound.sum() > len(raw):
        cautions.append(
            f"The correlations of {_pairs(at_bound, names)} are at the bound of 1 or -1: the items "
            "are duplicates, or too few rows tell them apart. Leave one item of each pair out. "
            "For a sparse table of ordinal items, PolychoricCorrelation(zero_cell=0.5) helps."
        )
    if result.smallest_eigenvalue[0] < 0:
        change = np.abs(matrix - raw)
        row, column = np.unravel_index(change.argmax(), change.shape)
        cautions.append(
            "The correlation matrix was indefinite (smallest eigenvalue "
            f"{result.smallest_eigenvalue[0]:.3g}), and was repaired to the nearest positive "
            f"definite one. The largest change is {change.max():.3g}, for {names[row]!r} and "
            f"{names[column]!r}. If that matters, merge rare categories or use more rows."
        )
    return cautions


def _pairs(marked: Bools, names: Sequence[Hashable]) -> str:
    return join((f"({names[i]!r}, {names[j]!r})" for i, j in np.argwhere(np.triu(marked, 1))), 30)


def _undefined(raw: Floats, names: Sequence[Hashable], answers: Answers | None) -> str:
    if (flat := np.isnan(np.diag(raw))).any():
        return (
            f"These items are constant in the rows used: {listing(_select(names, flat))}. "
            "Leave them out."
        )
    answered = np.ones((len(raw), 1)) if answers is None else (answers.codes != GAP).astype("f4")
    if (apart := answered @ answered.T == 0).any():
        problem = f"Nobody answered both items of {_pairs(apart, names)}"
    else:
        problem = f"In the rows that answer both of {_pairs(np.isnan(raw), names)}, one is constant"
    return f"{problem}, so their correlation is unknown. Leave one item of each pair out."


def _select(names: Sequence[Hashable], marked: Bools) -> list[Hashable]:
    return list(compress(names, marked))


def check_collinearity(estimates: Estimates, latents: Sequence[Hashable]) -> list[str]:
    """Raise if some coefficients are not determined, and return cautions if they barely are."""
    cautions = []
    for vif, subject, advice in (
        (estimates.block_vif, "The items of the Mode B block", "Remove an item, or use Mode A."),
        (estimates.equation_vif, "The predictors in the equation of", "Remove or merge one."),
    ):
        if (exact := vif > SINGULAR).any():
            raise ValueError(
                f"{subject} {listing(_select(latents, exact))} are collinear, so their "
                f"coefficients are not determined. {advice}"
            )
        if (near := vif > _NEARLY_SINGULAR).any():
            cautions.append(
                f"{subject} {listing(_select(latents, near))} are nearly collinear (VIF "
                f"{vif.max():.0f}), so their coefficients are unstable. {advice}"
            )
    return cautions


def check_admissibility(
    estimates: Estimates, items: Sequence[Hashable], latents: Sequence[Hashable]
) -> list[str]:
    """Return one caution with every cause, if a consistent solution is inadmissible."""
    found = inadmissibility(estimates)
    causes = [
        template.format(listing(_select(names, marked)))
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
