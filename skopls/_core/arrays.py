"""Array type aliases, small operations on batches of matrices, and chunking to bound memory."""

from collections.abc import Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Record = TypeVar("Record")

CACHE = 2**16  # Elements in a temporary that should stay in the processor's cache.
MEMORY = 2**20  # Elements in a larger temporary, for work with a high overhead for each chunk.
TINY = 1e-300  # A floor for a divisor, or for the argument of a logarithm.


def chunks(length: int, cost: int = 1, budget: int = CACHE) -> Iterator[slice]:
    """Yield slices of ``range(length)`` that hold at most ``budget`` array elements each.

    Each index takes ``cost`` elements. A slice has at least one index, whatever it costs.
    """
    step = max(1, budget // max(1, cost))
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))


def diagonal(matrices: Floats) -> Floats:
    """Return the diagonals (..., p) of a stack of matrices (..., p, p)."""
    return matrices.diagonal(axis1=-2, axis2=-1)


def outer(vectors: Floats) -> Floats:
    """Return the outer product (..., p, p) of each vector (..., p) with itself."""
    return vectors[..., :, None] * vectors[..., None, :]


def weigh(weights: Floats, values: Floats) -> Floats:
    """Return the weighted sums (..., n) of the rows of ``values`` (..., d, n).

    ``weights`` has the shape (..., d).
    """
    return (weights[..., None, :] @ values)[..., 0, :]


def unit_diagonal(matrices: Floats) -> Floats:
    """Return a copy of a stack of matrices (..., p, p), with their diagonals set to 1."""
    return np.where(np.eye(matrices.shape[-1], dtype=bool), 1.0, matrices)


def divide(top: Floats, bottom: Floats, undefined: float = np.nan) -> Floats:
    """Return ``top / bottom``, with ``undefined`` wherever ``bottom`` is not positive."""
    positive = bottom > 0
    if positive.all():
        return top / bottom
    return np.where(positive, top / np.where(positive, bottom, 1.0), undefined)


def select(batch: Record, index: Any) -> Record:
    """Return a copy of a dataclass of arrays, with ``index`` applied to each of its fields."""
    return type(batch)(**{name: array[index] for name, array in vars(batch).items()})


# glibc hands freed memory back to the system until it has seen one large block freed. Until then
# every chunk's temporaries fault in afresh, which makes a small polychoric matrix take over half
# as long again: see `allocation_at_import` in benchmarks/timing/features.py.
np.empty(2 * MEMORY)


def to_correlation(covariance: Floats) -> Floats:
    """Convert a stack of covariance matrices (..., p, p) to correlation matrices."""
    return unit_diagonal(covariance / outer(np.sqrt(diagonal(covariance))))
