"""A view of the estimates in which each nominal column is one predictor, not several dummies.

No figure here depends on which level is the reference, or on the order of the others.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, divide
from ..data.margins import Margins
from .equations import inverse
from .estimates import Estimates
from .measurement import Measurement, correlate_composites
from .structure import Structure, StructureByColumn, total_effects

_ALL = 1 - 1e-12  # Shares that add up to this leave nobody for the reference level.


class Collinearity(NamedTuple):
    """The collinearity of each term (..., T) with the other terms of its equation."""

    vif: Floats  # For a term of several dummies, the generalized VIF before any root is taken.
    worst_vif: Floats  # At least the VIF of the most collinear contrast of its levels.
    unique_r2: Floats  # The R2 that the equation loses without the term.


@dataclass(frozen=True)
class EstimatesByColumn(Measurement):
    """The estimates with one latent variable for each nominal column.

    The effect of a column of over two levels is the standard deviation of its levels' effects, and
    so has no sign.
    """

    structure: StructureByColumn
    estimated: Estimates

    @cached_property
    def term_coef(self) -> Floats:
        """The coefficients (..., T) of the paths and the interactions."""
        coef = self.estimated.term_coef[..., self.estimated.structure.first_terms]
        for term in np.flatnonzero(self.structure.joint).tolist():
            among = _among_dummies(self.estimated, self.structure.column_of_term(term))
            coef[..., term] = _effect_size(self.dummy_coef(term), among)
        return coef

    def dummy_coef(self, term: int) -> Floats:
        """Return the coefficients (..., dummies) of the dummies that make up one term."""
        return self.estimated.term_coef[..., self.estimated.structure.column_term == term]

    @property
    def path_coef(self) -> Floats:
        """The paths (..., m, m), whose rows are outcomes."""
        return self.structure.of_paths(self.term_coef)

    @property
    def r2(self) -> Floats:
        """The share of variance (..., m) that each latent variable's equation explains."""
        return self.estimated.r2[..., self.estimated.structure.first_parts]

    @property
    def added_r2(self) -> Floats:
        """The increase in R2 (..., m) that each equation's interactions give."""
        return self.r2 - self.estimated.linear_r2[..., self.estimated.structure.first_parts]

    @cached_property
    def dummy_effects(self) -> dict[str, Floats]:
        """The "direct", "indirect" and "total" effects (..., m, M), with each dummy as a source.

        Rows are the m latent variables of this view, and columns the M blocks that were estimated.
        """
        first = self.estimated.structure.first_parts
        direct = self.estimated.path_coef[..., first, :]
        total = total_effects(self.estimated.path_coef)[..., first, :]
        return {"direct": direct, "indirect": total - direct, "total": total}

    def effects(self, kind: str) -> Floats:
        """Return the direct, indirect or total effects (..., m, m)."""
        estimated = self.estimated.structure
        effects = self.dummy_effects[kind][..., estimated.first_parts]
        for column in np.flatnonzero(self.structure.multilevel).tolist():
            of_dummies = self.dummy_effects[kind][..., estimated.parts(column)]
            among = _among_dummies(self.estimated, column)
            effects[..., column] = _effect_size(of_dummies, among[..., None, :, :])
        return effects

    @cached_property
    def collinearity(self) -> Collinearity:
        """The variance inflation and the unique R2 of every term.

        Let C hold the covariances of an equation's terms, and J the dummies of one term. The
        generalized VIF is det(C_JJ (C^-1)_JJ), whose eigenvalues are the VIFs of contrasts (Fox and
        Monette 1992). Leaving the term out loses b_J' ((C^-1)_JJ)^-1 b_J of R2.
        """
        estimated = self.estimated
        terms = estimated.structure.terms
        first = estimated.structure.first_terms
        vif = estimated.term_vif[..., first]
        worst_vif = np.abs(vif)
        explained = estimated.term_coef**2
        if estimated.moderation is not None:  # Only latent variables have unit variance.
            explained *= np.where(terms[:, 2] < 0, 1.0, diagonal(estimated.moderation.covariance))
        unique_r2 = divide(explained[..., first], vif)

        for term in np.flatnonzero(self.structure.joint).tolist():
            outcome = terms[first[term], 0]
            dummies = np.flatnonzero(
                estimated.structure.column_term[terms[:, 0] == outcome] == term
            )
            among = _among_terms(estimated, outcome)
            precision = inverse(among)[..., dummies[:, None], dummies]
            ratios = among[..., dummies[:, None], dummies] @ precision
            vif[..., term] = np.linalg.det(ratios)
            worst_vif[..., term] = np.abs(diagonal(ratios).sum(axis=-1) - len(dummies) + 1)
            coef = self.dummy_coef(term)
            unique_r2[..., term] = _quadratic_form(coef, np.linalg.pinv(precision))
        return Collinearity(vif, worst_vif, unique_r2)


def view_by_column(estimates: Estimates) -> EstimatesByColumn:
    """Return the estimates with each nominal column as one predictor.

    With correlated errors, the weights are also rescaled so that the real scores have unit
    variance.
    """
    view = _with_one_score_each(estimates)
    if estimates.error_covariance is None:
        return view
    # The weights were fitted without the shared errors, which the real scores hold.
    view = replace(view, error_covariance=estimates.error_covariance)
    outer_weights = view.structure.spread(view.weights)
    std = np.sqrt(diagonal(outer_weights.mT @ view.observed @ outer_weights))
    factors = replace(
        view.factors, rho_a=view.factors.rho_a / std**2, quality=view.factors.quality / std
    )
    return replace(
        view,
        weights=view.weights / std[..., view.structure.owner],
        with_composites=view.with_composites / std[..., None, :],
        factors=factors,
    )


def _with_one_score_each(estimates: Estimates) -> EstimatesByColumn:
    """Return the view by column, in which each nominal column's dummies form one composite."""
    structure = estimates.structure.by_column
    if not structure.multilevel.any():
        shared = {field.name: getattr(estimates, field.name) for field in fields(Measurement)}
        shared["structure"] = structure
        return EstimatesByColumn(**shared, estimated=estimates)

    weights = estimates.weights.copy()
    for column in np.flatnonzero(structure.multilevel).tolist():
        weights[..., structure.blocks[column]] = _score_weights(estimates, column)
    first = estimates.structure.first_parts
    factors = replace(
        estimates.factors,
        rho_a=estimates.factors.rho_a[..., first],
        quality=estimates.factors.quality[..., first],
        corrected=estimates.factors.corrected[..., first],
    )
    correlation = estimates.correlation
    composites = correlate_composites(correlation, weights, structure)
    return EstimatesByColumn.of(
        structure, correlation, estimates.units, weights, composites, factors, estimated=estimates
    )


def _score_weights(estimates: Estimates, column: int) -> Floats:
    """Return the weights of a nominal column's score, the principal component of its effects.

    With one outcome, the score times the column's coefficient is the level's effect.
    """
    dummies = estimates.structure.parts(column)
    outcomes = np.flatnonzero(estimates.structure.paths[:, dummies[0]])
    among = _among_dummies(estimates, column)
    coef = estimates.path_coef[..., outcomes[:, None], dummies]
    weights = np.zeros(among.shape[:-1])
    if len(outcomes):
        _, components = np.linalg.eigh(coef @ among @ coef.mT)
        mixture = components[..., -1]
        # It points the way of the outcome that weighs most.
        largest = np.take_along_axis(mixture, np.abs(mixture).argmax(axis=-1)[..., None], axis=-1)
        weights = np.vecdot(coef.mT, (mixture * np.sign(largest))[..., None, :])
    std = _effect_size(weights, among)[..., None]
    first_dummy = np.eye(len(dummies))[0]  # For a column without any effect.
    return np.where(std > 0, divide(weights, std), first_dummy)


def _among_dummies(estimates: Estimates, column: int) -> Floats:
    """Return the correlation matrix of one nominal column's dummies."""
    dummies = estimates.structure.parts(column)
    return estimates.latent_correlation[..., dummies[:, None], dummies]


def _among_terms(estimates: Estimates, outcome: int) -> Floats:
    """Return the covariance matrix of the terms in one outcome's equation."""
    structure = estimates.structure
    terms = np.flatnonzero(structure.terms[:, 0] == outcome)
    if estimates.moderation is not None and outcome in structure.interactions[:, 0]:
        return estimates.moderation.covariance[..., terms[:, None], terms]
    predictors = structure.terms[terms, 1]
    return estimates.latent_correlation[..., predictors[:, None], predictors]


def _effect_size(coef: Floats, among: Floats) -> Floats:
    """Return the standard deviation sqrt(b' S b) of a nominal column's level effects.

    b is ``coef``, the dummies' coefficients, and S is ``among``, their correlation matrix.
    """
    return np.sqrt(np.maximum(_quadratic_form(coef, among), 0.0))


def _quadratic_form(vectors: Floats, matrices: Floats) -> Floats:
    return np.vecdot(vectors, np.vecdot(matrices, vectors[..., None, :]))


def level_shares(margins: Margins, dummies: Ints) -> Floats:
    """Return the share of respondents (..., K) at each level of a column, the reference first."""
    shares = margins.mean[..., dummies]
    total = shares.sum(axis=-1, keepdims=True)
    return np.concatenate([np.where(total > _ALL, 0.0, 1 - total), shares], axis=-1)


def dropped_dummies(margins: Margins, structure: Structure) -> Bools:
    """Return a mask (..., p) of the dummies that are redundant because a sample lacks a level.

    That is the absent level's dummy or, if the reference level is absent, also the dummy of the
    first level that is present.
    """
    dropped = np.zeros(margins.mean.shape, dtype=bool)
    for dummies in structure.dummy_items:
        present = level_shares(margins, dummies) > 0
        # The first level that is present serves as the reference.
        needed = present & (present.cumsum(axis=-1) > 1)
        # With one level left the column is constant, which fails as any constant item does.
        dropped[..., dummies] = ~needed[..., 1:] & needed.any(axis=-1, keepdims=True)
    return dropped


def dropped_blocks(margins: Margins, structure: Structure) -> Bools:
    """Return a mask (..., m) of the blocks that consist of one of the `dropped_dummies`."""
    first_items = [items[0] for items in structure.item_blocks]
    return dropped_dummies(margins, structure)[..., first_items]


def level_layout(structure: StructureByColumn) -> dict[tuple[int, str, int], Ints]:
    """Return the positions, in `level_effects`, of the K levels of each nominal column's effects.

    A key is the column's index, followed by "direct", "indirect" or "total" and the target's index,
    or by "interaction" and the term's index.
    """
    keys = []
    for column in np.flatnonzero(structure.nominal).tolist():
        moderated = structure.interaction_terms[(structure.interactions[:, 1:] == column).any(1)]
        places = {
            "direct": np.flatnonzero(structure.paths[:, column]),
            "indirect": np.flatnonzero(structure.indirect[:, column]),
            "total": np.flatnonzero(structure.reach[:, column]),
            "interaction": moderated[structure.multilevel[column].repeat(len(moderated))],
        }
        keys += [(column, kind, place) for kind in places for place in places[kind].tolist()]

    layout = {}
    start = 0
    for key in keys:
        layout[key] = start + np.arange(structure.sizes[key[0]] + 1)
        start += len(layout[key])
    return layout


def level_effects(estimates: EstimatesByColumn, margins: Margins | None) -> Floats:
    """Return each level's effect as a deviation from the overall mean, in `level_layout`'s order.

    The unit is the target's standard deviation. A level that a sample lacks has NaN.
    """
    effects = [np.empty((*estimates.weights.shape[:-1], 0))]
    for column, kind, place in level_layout(estimates.structure):
        assert margins is not None  # A published matrix has no groups.
        if kind == "interaction":
            coef = estimates.dummy_coef(place)
        else:
            parts = estimates.estimated.structure.parts(column)
            coef = estimates.dummy_effects[kind][..., place, parts]
        dummies = estimates.structure.item_blocks[column]
        shares = level_shares(margins, dummies)
        from_reference = divide(coef, margins.std[..., dummies], 0.0)
        from_reference = np.concatenate([np.zeros_like(coef[..., :1]), from_reference], axis=-1)
        centred = from_reference - np.vecdot(shares, from_reference)[..., None]
        effects.append(np.where(shares > 0, centred, np.nan))
    return np.concatenate(effects, axis=-1)
