"""Factor loadings and reliabilities of blocks, and the consistent correction for attenuation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, divide, select
from ..correlation.repair import ROUNDING
from .structure import Shape, Structure

_MAX_STEPS = 500  # Only blocks with next to no common factor need more; see `unsettled_blocks`.
TYPICAL_LOADING = 0.7  # The starting value of the one-factor fit, if nothing better is known.
_SETTLED = 1e-22  # The squared length of the step at which that fit stops.
_STILL_MOVING = 1e-5  # After all steps, one this large leaves the third decimal of a loading open.


@dataclass(frozen=True)
class Factors:
    """The common factor behind each block, and the correction for attenuation that it gives."""

    loadings: Floats  # (..., q) NaN in a block that cannot be read as a factor.
    rho_a: Floats  # (..., m) the reliability of each composite.
    quality: Floats  # (..., m) what a composite's correlations are divided by; 1 if uncorrected.
    corrected: Bools  # (..., m) the blocks that the fit treats as factors.

    def __getitem__(self, samples: Any) -> Self:
        return select(self, samples)


def factors_from_weights(
    correlation: Floats, units: Floats, weights: Floats, structure: Structure, *, consistent: bool
) -> Factors:
    """Derive loadings and reliabilities as consistent PLS does (Dijkstra and Henseler 2015).

    A block's loadings are c w, with c^2 = w'(R_jj - I)w / w'(ww' - diag(ww'))w. Its reliability is
    rho_A = (w'w)^2 c^2. ``correlation`` is (..., q, q), and ``units`` and ``weights`` are (..., q).
    The composites' correlations are corrected only if ``consistent`` is True.
    """
    owner = structure.owner
    raw = weights / units
    length = structure.total(raw * raw)
    c2 = divide(1 - structure.total(weights * weights), length**2 - structure.total(raw**4), 0.0)
    rho_a = np.where(structure.reflective, length**2 * c2, 1.0)
    is_factor = structure.reflective & (rho_a > ROUNDING)
    loadings = np.sqrt(np.where(is_factor, c2, np.nan))[..., owner] * raw / units
    if (fixed := is_factor & structure.equal).any():  # Equal weights say nothing of the loadings.
        start = TYPICAL_LOADING * np.sign(weights) * fixed[..., owner]
        fitted = one_factor(correlation, start, structure)
        loadings = np.where(fixed[..., owner], fitted, loadings)
        rho_a = np.where(fixed, structure.total(weights * fitted) ** 2, rho_a)
    corrected = is_factor & consistent
    return Factors(loadings, rho_a, np.sqrt(np.where(corrected, rho_a, 1.0)), corrected)


def one_factor(correlation: Floats, start: Floats, structure: Shape, cap: float = np.inf) -> Floats:
    """Fit one common factor to each block by least squares (minres), and return the loadings.

    ``correlation`` is (..., q, q), and ``start`` (..., q) holds the initial loadings. A block that
    starts at 0 stays there. No loading exceeds ``cap`` in size.
    """
    loadings = start.copy()
    for size in set(structure.sizes.tolist()) - {1}:
        items = structure.starts[structure.sizes == size, None] + np.arange(size)
        between = correlation[..., items[:, :, None], items[:, None, :]] - np.eye(size)
        initial = start[..., items]
        fitted = _fit_blocks(between.reshape(-1, size, size), initial.reshape(-1, size), cap)
        loadings[..., items] = fitted.reshape(initial.shape)
    return loadings


def _fit_blocks(between: Floats, loadings: Floats, cap: float) -> Floats:
    """Return the one-factor loadings (blocks, d) of equally large blocks, by damped Jacobi steps.

    ``between`` (blocks, d, d) holds their correlations, with zeros on the diagonal, and
    ``loadings`` the starting values. No loading exceeds ``cap`` in size. A block that has not
    converged after `_MAX_STEPS` steps keeps its last values.
    """
    result = loadings.copy()
    active = np.arange(len(loadings))
    among_others = 1 - np.eye(loadings.shape[-1])
    for _ in range(_MAX_STEPS):
        step = _step(between, loadings, among_others, cap)
        moving = np.vecdot(step, step) > _SETTLED
        if not moving.all():
            result[active] = loadings
            active, between = active[moving], between[moving]
            loadings, step = loadings[moving], step[moving]
            if not len(active):
                break
        loadings = loadings + step
    result[active] = loadings
    return result


def _step(between: Floats, loadings: Floats, among_others: Floats, cap: float) -> Floats:
    """Return the change (blocks, d) that takes each loading halfway to its least squares value.

    That value holds the other loadings fixed, and the change stops at ``cap``. ``among_others`` (d,
    d) is 1 off the diagonal and 0 on it.
    """
    other_squares = (loadings * loadings) @ among_others + TINY
    least_squares = np.einsum("bij,bj->bi", between, loadings) / other_squares
    step = (
        least_squares - loadings
    ) / 2  # All loadings move at once, so a full step would oscillate.
    return np.minimum(np.maximum(loadings + step, -cap), cap) - loadings


def unsettled_blocks(
    correlation: Floats, loadings: Floats, blocks: dict[int, Ints], cap: float
) -> list[int]:
    """Return the latent variables whose `one_factor` loadings have not converged, in one sample.

    ``correlation`` (q, q) and ``cap`` are the arguments of that fit, and ``loadings`` (q,) its
    result. ``blocks`` maps each latent variable to be checked to its indicators' indexes.
    """
    unsettled = []
    for latent, block in blocks.items():
        identity = np.eye(len(block))
        between = correlation[block[:, None], block] - identity
        step = _step(between[None], loadings[None, block], 1 - identity, cap)
        if np.abs(step).max() > _STILL_MOVING:
            unsettled.append(latent)
    return unsettled
