"""What the stable estimator absorbs, and the reader must still be told."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

import numpy as np

from .._core.arrays import outer, unit_diagonal
from .._core.pls.estimates import Estimates
from .._core.pls.stable import MAX_LOADING, MIN_RELIABILITY, indistinct
from .._core.pls.structure import Structure
from .._input.messages import join, listing

_NO_LOADING = 0.2  # Such an item shares under 4% of its variance with its factor.
# A block is not one factor if a correlation is off by this much, and by this many errors 1 / √n.
_RESIDUAL = 0.1
_RESIDUAL_ERRORS = 3.0


def stable_notes(
    by_dummy: Estimates,
    structure: Structure,
    indicators: Sequence[Hashable],
    latents: Sequence[Hashable],
    n: float,
) -> list[str]:
    """Note every bound that the fit met, and every block that one factor does not describe."""
    return [
        *_overlaps(by_dummy, structure, latents),
        *_bounds(by_dummy, indicators, latents),
        *_not_one_factor(by_dummy, structure, indicators, latents, n),
    ]


def _overlaps(
    estimates: Estimates, structure: Structure, latents: Sequence[Hashable]
) -> Iterator[str]:
    sets = indistinct(estimates.composite_correlation, estimates.rho_a, structure)
    if not sets:
        return
    names = [listing(dict.fromkeys(latents[k] for k in own)) for own in sets]
    with_error = estimates.rho_a < 1
    shares = (1 - estimates.quality[with_error] ** 2) / (1 - estimates.rho_a[with_error])
    yield (
        f"The data cannot tell these latent variables apart: {'; nor '.join(names)}. They differ "
        "by no more than their measurement error, so the correction for attenuation stopped at "
        f"{shares.min():.0%}. Paths among them may only restate that, and their separate effects "
        "are uncertain. Merge them, or measure them with items that differ more."
    )


def _bounds(
    estimates: Estimates, indicators: Sequence[Hashable], latents: Sequence[Hashable]
) -> Iterator[str]:
    size = np.abs(estimates.factor_loadings)
    if names := listing(compress(indicators, np.isclose(size, MAX_LOADING))):
        yield (
            f"The loading of {names} was capped at {MAX_LOADING}. Such an indicator stands for "
            "its whole block, whose paths are then hardly corrected. That happens by chance in "
            "small samples and short blocks; else look for a duplicate or a weak item beside it."
        )
    if names := listing(compress(indicators, size < _NO_LOADING)):
        yield (
            f"Almost nothing of its block is shared by {names} (a loading under {_NO_LOADING}), "
            "so such an indicator says little of its latent variable. In a block of two, the "
            "correction then rests on noise. Check its coding, or leave it out."
        )
    if names := listing(compress(latents, estimates.rho_a <= MIN_RELIABILITY)):
        yield (
            f"The items of {names} have next to nothing in common, so the reliability was set to "
            f"{MIN_RELIABILITY}, and those paths mean little. Revise the block, or use Mode B."
        )


def _not_one_factor(
    estimates: Estimates,
    structure: Structure,
    indicators: Sequence[Hashable],
    latents: Sequence[Hashable],
    n: float,
) -> Iterator[str]:
    residuals = estimates.correlation - unit_diagonal(outer(estimates.factor_loadings))
    limit = max(_RESIDUAL, _RESIDUAL_ERRORS / np.sqrt(n))
    found = []
    for latent in np.flatnonzero(structure.reflective).tolist():
        block = structure.blocks[latent]
        own = residuals[block[:, None], block]
        row, column = np.unravel_index(np.abs(own).argmax(), own.shape)
        if abs(own[row, column]) > limit:
            pair = f"{indicators[block[row]]} and {indicators[block[column]]}"
            found.append(f"{latents[latent]} (by {abs(own[row, column]):.2f}, for {pair})")
    if found:
        yield (
            f"One factor misses the correlations within {join(found, 30)}. The reliability of "
            "such a block, and so its corrected paths, are approximate. Split it, leave an item "
            "out, or use Mode B."
        )
