"""What the stable estimator absorbs, and the reader must still be told."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._core.arrays import outer, unit_diagonal
from .._core.pls.stable import MAX_LOADING, MIN_RELIABILITY, indistinct
from .._messages.lists import join, quoted
from .._messages.message import joined, name_of, say
from .fit import Fit

_NO_LOADING = 0.2  # Such an item shares under 4% of its variance with its factor.
# A block is not one factor if a correlation is off by this much, and by this many errors 1 / √n.
_RESIDUAL = 0.1
_RESIDUAL_ERRORS = 3.0


def stable_notes(fit: Fit, n: float) -> list[str]:
    """Note every bound that the fit met, and every block that one factor does not describe."""
    if fit.plan.correction != "stable":
        return []
    return [*_overlaps(fit), *_bounds(fit), *_stopped_interactions(fit), *_not_one_factor(fit, n)]


def _overlaps(fit: Fit) -> Iterator[str]:
    estimates = fit.estimated
    latents = fit.estimated_names
    sets = indistinct(estimates.composite_correlation, estimates.factors.rho_a, estimates.structure)
    if not sets:
        return
    names = [quoted(dict.fromkeys(latents[k] for k in members)) for members in sets]
    yield (
        say(
            "The data cannot tell these latent variables apart: {}. They differ by no more than "
            "their measurement error, so the correction for attenuation stopped at {:.0%}. Paths "
            "among them may only restate that, and their separate effects are uncertain. Merge "
            "them, or measure them with items that differ more.",
            joined(names, "; nor "),
            corrected_share(fit),
        )
    )


def corrected_share(fit: Fit) -> float:
    """Return the smallest share of a composite's error that the correction took out."""
    factors = fit.estimated.factors
    with_error = factors.rho_a < 1
    shares = (1 - factors.quality[with_error] ** 2) / (1 - factors.rho_a[with_error])
    return float(shares.min(initial=1.0))


def _stopped_interactions(fit: Fit) -> Iterator[str]:
    moderation = fit.estimated.moderation
    if moderation is not None and moderation.stopped.any():
        yield (
            say(
                "In the equation of {}, the interactions vary too little beyond their measurement "
                "error to be corrected in full. Their coefficients are bounded, and say little: "
                "that takes more rows or better items.",
                quoted(compress(fit.estimated_names, moderation.stopped)),
            )
        )


def _bounds(fit: Fit) -> Iterator[str]:
    estimates = fit.by_column
    size = np.abs(estimates.factors.loadings)
    if names := quoted(compress(fit.indicators, np.isclose(size, MAX_LOADING))):
        yield (
            say(
                "The loading of {} was capped at {}. Such an indicator stands for its whole "
                "block, whose paths are then hardly corrected. That happens by chance in small "
                "samples and short blocks; else look for a duplicate or a weak item beside it.",
                names,
                MAX_LOADING,
            )
        )
    if names := quoted(compress(fit.indicators, size < _NO_LOADING)):
        yield (
            say(
                "Almost nothing of its block is shared by {} (a loading under {}), so such an "
                "indicator says little of its latent variable. In a block of two, the correction "
                "then rests on noise. Check its coding and its block.",
                names,
                _NO_LOADING,
            )
        )
    if names := quoted(compress(fit.latents, estimates.factors.rho_a <= MIN_RELIABILITY)):
        yield (
            say(
                "The items of {} have next to nothing in common, so the reliability was set to "
                "{}, and those paths mean little. Revise the block, or use Mode B.",
                names,
                MIN_RELIABILITY,
            )
        )


def _not_one_factor(fit: Fit, n: float) -> Iterator[str]:
    estimates = fit.by_column
    structure = fit.structure
    residuals = estimates.correlation - unit_diagonal(outer(estimates.factors.loadings))
    limit = max(_RESIDUAL, _RESIDUAL_ERRORS / np.sqrt(n))
    misses = []
    for latent in np.flatnonzero(structure.reflective).tolist():
        block = structure.blocks[latent]
        within = residuals[block[:, None], block]
        row, column = np.unravel_index(np.abs(within).argmax(), within.shape)
        if abs(within[row, column]) > limit:
            pair = joined((name_of(fit.indicators[k]) for k in block[[row, column]]), " and ")
            misses.append(
                say(
                    "{} (by {:.2f}, for {})",
                    name_of(fit.latents[latent]),
                    abs(within[row, column]),
                    pair,
                )
            )
    if misses:
        yield (
            say(
                "One factor misses the correlations within {}. The reliability of such a block, "
                "and so its corrected paths, are approximate. Split it, leave an item out, or use "
                "Mode B.",
                join(misses, 30),
            )
        )
