"""The chains of paths along which indirect effects run."""

from itertools import islice

import numpy as np

from ..arrays import Bools

MAX_CHAINS = 1000  # Their number can grow exponentially, and nobody reads more.


def list_chains(paths: Bools) -> list[tuple[int, ...]] | None:
    """Return the latent variables along every chain of two or more paths, shortest chains first.

    ``paths`` (m, m) is True where the column's variable predicts the row's. The result is None if
    there are more than `MAX_CHAINS` chains.
    """
    onward = [np.flatnonzero(column).tolist() for column in paths.T]
    growing: list[tuple[int, ...]] = [(j, k) for j, targets in enumerate(onward) for k in targets]
    chains: list[tuple[int, ...]] = []
    while growing:
        longer = ((*chain, k) for chain in growing for k in onward[chain[-1]])
        growing = list(islice(longer, MAX_CHAINS + 1))
        chains += growing
        if len(chains) > MAX_CHAINS:
            return None
    return chains
