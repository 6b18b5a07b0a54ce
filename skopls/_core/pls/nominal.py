"""Columns of groups: from their dummies' coefficients to effects by level, and by column.

Every equation is estimated on `Structure.by_dummy`. Nothing here depends on which level is the
reference, or on the order of the others.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, divide, unit_diagonal
from ..correlation.repair import ROUNDING
from ..data.margins import Margins
from .equations import inverse
from .estimates import Estimates, estimate
from .factors import Factors
from .structure import Structure, total_effects

_ALL = 1 - 1e-12  # Shares that add up to this leave nobody for the reference level.


def level_shares(margins: Margins, dummies: Ints) -> Floats:
    """Return the share (..., K) of each level of one column, the reference first."""
    shares = margins.mean[..., dummies]
    total = shares.sum(axis=-1, keepdims=True)
    return np.concatenate([np.where(total > _ALL, 0.0, 1 - total), shares], axis=-1)


def dropped_dummies(margins: Margins, structure: Structure) -> Bools:
    """Mark the items (..., p) that drop out of a sample, because it lacks a level."""
    dropped = np.zeros(margins.mean.shape, dtype=bool)
    for dummies in compress(structure.item_blocks, structure.multilevel):
        present = level_shares(margins, dummies) > 0
        # The first level that is present serves as the reference.
        needed = present & (present.cumsum(axis=-1) > 1)
        # With one level left the column is constant, which fails as any constant item does.
        dropped[..., dummies] = ~needed[..., 1:] & needed.any(axis=-1, keepdims=True)
    return dropped


def dropped_parts(margins: Margins, structure: Structure) -> Bools:
    """Mark those dummies among the blocks (..., M) of `Structure.by_dummy`."""
    first_items = [items[0] for items in structure.by_dummy.item_blocks]
    return dropped_dummies(margins, structure)[..., first_items]


def level_layout(structure: Structure) -> dict[tuple[int, str, int], Ints]:
    """Say where `level_effects` puts the K values of each effect of a column of groups.

    A key is the column, and then "direct", "indirect" or "total" with the target, or
    "interaction" with that term's place among the interactions.
    """
    keys = []
    targets = {"direct": structure.paths, "indirect": structure.indirect, "total": structure.reach}
    for column in np.flatnonzero(structure.nominal).tolist():
        for kind, reached in targets.items():
            keys += [(column, kind, k) for k in np.flatnonzero(reached[:, column]).tolist()]
        if structure.multilevel[column]:
            is_factor = (structure.interactions[:, 1:] == column).any(axis=1)
            keys += [(column, "interaction", t) for t in np.flatnonzero(is_factor).tolist()]
    layout = {}
    start = 0
    for key in keys:
        layout[key] = start + np.arange(structure.sizes[key[0]] + 1)
        start += len(layout[key])
    return layout


def level_effects(by_dummy: Estimates, margins: Margins | None, structure: Structure) -> Floats:
    """Return each level's distance from the mean over all respondents, as `level_layout` lists.

    The unit is the target's standard deviation. A level that a sample lacks has NaN.
    """
    found = [np.empty((*by_dummy.r2.shape[:-1], 0))]
    if margins is None or not structure.nominal.any():
        return found[0]
    effects = _effects(by_dummy.path_coef)
    interactions = _interaction_coef(by_dummy, structure)
    for column, kind, place in level_layout(structure):
        if kind == "interaction":
            coef = interactions[place]
        else:
            coef = effects[kind][..., structure.parts[place][0], structure.parts[column]]
        dummies = structure.item_blocks[column]
        shares = level_shares(margins, dummies)
        from_reference = divide(coef, margins.std[..., dummies], 0.0)
        from_reference = np.concatenate([np.zeros_like(coef[..., :1]), from_reference], axis=-1)
        centred = from_reference - np.vecdot(shares, from_reference)[..., None]
        found.append(np.where(shares > 0, centred, np.nan))
    return np.concatenate(found, axis=-1)


def column_effects(by_dummy: Estimates, structure: Structure) -> dict[str, Floats]:
    """Return the direct, indirect and total effects (..., m, m); of a column, their sizes."""
    effects = _effects(by_dummy.path_coef)
    return {kind: _by_column(coef, by_dummy, structure) for kind, coef in effects.items()}


def merge_dummies(by_dummy: Estimates, structure: Structure, *, consistent: bool) -> Estimates:
    """Give each column of groups one place in the estimates."""
    if not structure.multilevel.any():
        return by_dummy
    weights = by_dummy.weights.copy()
    for column in np.flatnonzero(structure.multilevel).tolist():
        weights[..., structure.blocks[column]] = _score_weights(by_dummy, structure, column)
    first = [own[0] for own in structure.parts]
    loadings = by_dummy.factor_loadings
    corrected = consistent & ~np.isnan(loadings[..., structure.starts])
    factors = Factors(loadings, by_dummy.rho_a[..., first], by_dummy.quality[..., first], corrected)
    scored = estimate(by_dummy.correlation, by_dummy.units, weights, structure, factors)

    interaction_coef = np.empty(scored.interaction_coef.shape)
    for place, coef in enumerate(_interaction_coef(by_dummy, structure)):
        _, a, b = structure.interactions[place]
        column = a if structure.multilevel[a] else b
        interaction_coef[..., place] = _size(coef[..., None, :], by_dummy, structure, column)[
            ..., 0
        ]

    inflation = term_inflation(by_dummy, structure)
    equation_vif = np.zeros(scored.r2.shape)
    for outcome in np.flatnonzero(structure.endogenous):
        in_equation = structure.terms[:, 0] == outcome
        equation_vif[..., outcome] = inflation.worst[..., in_equation].max(axis=-1)
    return replace(
        scored,
        path_coef=_by_column(by_dummy.path_coef, by_dummy, structure),
        interaction_coef=interaction_coef,
        r2=by_dummy.r2[..., first],
        equation_vif=equation_vif,
        block_vif=by_dummy.block_vif[..., first],
        # Those of the scores would mislead: `term_inflation` has the terms' own.
        path_vif=np.full(scored.path_vif.shape, np.nan),
        interaction_vif=np.full(interaction_coef.shape, np.nan),
        forecast_cuts=by_dummy.forecast_cuts,
    )


class Inflation(NamedTuple):
    """How far each term (..., T) overlaps with the others in its equation."""

    vif: Floats  # Of a joint term, Fox and Monette's (1992) generalized VIF, not yet rooted.
    worst: Floats  # At least the VIF of the most collinear contrast of its levels.
    unique: Floats  # The R2 that is lost without it.


def term_inflation(by_dummy: Estimates, structure: Structure) -> Inflation:
    """Assess the collinearity of every term."""
    parts = structure.by_dummy
    coef = parts.by_term(by_dummy.path_coef, by_dummy.interaction_coef)
    variance = parts.by_term(np.ones(by_dummy.path_coef.shape), by_dummy.interaction_variance)
    first = np.array([own[0] for own in structure.term_parts], dtype=int)
    vif = parts.by_term(by_dummy.path_vif, by_dummy.interaction_vif)[..., first]
    found = Inflation(vif, np.abs(vif), divide((coef**2 * variance)[..., first], vif))
    for term in np.flatnonzero(structure.joint):
        own = structure.term_parts[term]
        outcome = parts.terms[own[0], 0]
        equation = np.flatnonzero(parts.terms[:, 0] == outcome)
        if outcome in parts.interactions[:, 0]:
            among = by_dummy.term_covariance[..., equation[:, None], equation]
        else:
            predictors = parts.terms[equation, 1]
            among = by_dummy.latent_correlation[..., predictors[:, None], predictors]
        places = np.searchsorted(equation, own)
        precision = inverse(among)[..., places[:, None], places]
        ratios = among[..., places[:, None], places] @ precision  # Its eigenvalues are VIFs.
        found.vif[..., term] = np.linalg.det(ratios)
        found.worst[..., term] = np.abs(diagonal(ratios).sum(axis=-1) - len(own) + 1)
        residual = np.vecdot(np.linalg.pinv(precision), coef[..., None, own])
        found.unique[..., term] = np.vecdot(coef[..., own], residual)
    return found


def decorrelate_dummies(observed: Floats, structure: Structure) -> Floats:
    """Return the map (..., p, p) from the items to ones whose dummies are uncorrelated.

    Sums of squared residuals are then the same for every reference level.
    """
    result = unit_diagonal(np.zeros(observed.shape))
    for dummies in compress(structure.item_blocks, structure.multilevel):
        block = (..., dummies[:, None], dummies)
        values, vectors = np.linalg.eigh(observed[block])
        result[block] = vectors / np.sqrt(np.maximum(values, ROUNDING))[..., None, :]
    return result


def _effects(path_coef: Floats) -> dict[str, Floats]:
    total = total_effects(path_coef)
    return {"direct": path_coef, "indirect": total - path_coef, "total": total}


def _interaction_coef(by_dummy: Estimates, structure: Structure) -> list[Floats]:
    """Return each interaction's coefficients (..., dummy)."""
    counts = [
        len(structure.parts[a]) * len(structure.parts[b]) for _, a, b in structure.interactions
    ]
    return np.split(by_dummy.interaction_coef, np.cumsum(counts, dtype=int), axis=-1)[:-1]


def _among_dummies(by_dummy: Estimates, structure: Structure, column: int) -> Floats:
    own = structure.parts[column]
    return by_dummy.latent_correlation[..., own[:, None], own]


def _size(coef: Floats, by_dummy: Estimates, structure: Structure, column: int) -> Floats:
    """Return sqrt(b' S b) for each row b of ``coef``: the std of the levels' effects."""
    if not structure.multilevel[column]:  # A single coefficient keeps its sign.
        return coef[..., 0]
    among = _among_dummies(by_dummy, structure, column)
    return np.sqrt(np.maximum(np.vecdot(coef @ among, coef), 0.0))


def _by_column(coef: Floats, by_dummy: Estimates, structure: Structure) -> Floats:
    """Reduce effects (..., M, M) to (..., m, m)."""
    if not structure.multilevel.any():
        return coef
    by_target = coef[..., [own[0] for own in structure.parts], :]
    sizes = [
        _size(by_target[..., own], by_dummy, structure, column)
        for column, own in enumerate(structure.parts)
    ]
    return np.stack(sizes, axis=-1)


def _score_weights(by_dummy: Estimates, structure: Structure, column: int) -> Floats:
    """Return the weights of a column's one score: the principal component of its direct effects.

    With one outcome, the score times the column's coefficient is the level's effect.
    """
    among = _among_dummies(by_dummy, structure, column)
    outcomes = [structure.parts[k][0] for k in np.flatnonzero(structure.paths[:, column])]
    coef = by_dummy.path_coef[..., outcomes, :][..., structure.parts[column]]
    weights = np.zeros(among.shape[:-1])
    if outcomes:
        mixture = np.linalg.eigh(coef @ among @ coef.mT)[1][..., -1]
        # It points the way of the outcome that weighs most.
        largest = np.take_along_axis(mixture, np.abs(mixture).argmax(axis=-1)[..., None], axis=-1)
        weights = np.vecdot(coef.mT, (mixture * np.sign(largest))[..., None, :])
    variance = np.vecdot(weights, np.vecdot(among, weights[..., None, :]))[..., None]
    first_dummy = np.eye(among.shape[-1])[0]  # For a column without any effect.
    return np.where(variance > 0, divide(weights, np.sqrt(np.abs(variance))), first_dummy)
