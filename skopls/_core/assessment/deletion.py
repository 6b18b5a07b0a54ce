"""A block's reliability without each of its indicators."""

from dataclasses import replace

import numpy as np

from ..arrays import MEMORY, Floats, Ints, chunks
from ..correlation.matrices import Correlations
from ..estimation import EstimationPlan, solve
from ..pls.by_column import view_by_column
from ..pls.estimates import Estimates
from ..pls.structure import Structure
from .reliability import reliabilities

MEASURES = ("alpha", "rho_c", "ave")


def without_each(estimates: Estimates, plan: EstimationPlan, n: float, latent: int) -> Floats:
    """Return the `MEASURES` (k, 3) of a block of three or more, less one indicator at a time.

    The block is fitted again, beside its neighbours' composites as they are.
    """
    structure = estimates.structure
    block = structure.blocks[latent]
    size = len(block)
    top = structure.top[latent]
    neighbours = np.flatnonzero(structure.paths[top] | structure.paths[:, top])
    plan = replace(plan, structure=_beside_neighbours(structure, latent, neighbours))

    cross = estimates.with_composites[block[:, None], neighbours]
    within = estimates.correlation[block[:, None], block]
    among = estimates.composite_correlation[neighbours[:, None], neighbours]
    joint = np.block([[within, cross], [cross.T, among]])
    shared_errors = estimates.observed[block[:, None], block] - within
    units = np.append(estimates.units[block], np.ones(len(neighbours)))
    others = np.nonzero(~np.eye(size, len(joint), dtype=bool))[1].reshape(size, -1)

    measures = np.empty((size, len(MEASURES)))
    for part in chunks(size, joint.size, MEMORY):
        kept = others[part]
        matrices = joint[kept[:, :, None], kept[:, None, :]]
        as_they_are = Correlations(
            matrices, matrices, np.zeros(len(kept), bool), np.zeros(len(kept))
        )
        smaller = solve(as_they_are, units[kept], np.full(len(kept), n), plan).estimates
        if shared_errors.any():
            pairs = np.column_stack(np.triu_indices(size - 1, 1))
            smaller = replace(
                smaller,
                structure=replace(smaller.structure, error_pairs=pairs),
                error_covariance=shared_errors[kept[:, pairs[:, 0]], kept[:, pairs[:, 1]]],
            )
        by_name = reliabilities(view_by_column(smaller))
        measures[part] = np.column_stack([by_name[name][:, 0] for name in MEASURES])
    return measures


def _beside_neighbours(structure: Structure, latent: int, neighbours: Ints) -> Structure:
    """Return the model of a block that is one indicator short, with a single one for each other."""
    top = structure.top[latent]
    size = 1 + len(neighbours)
    paths = np.zeros((size, size), dtype=bool)
    paths[0, 1:] = structure.paths[top, neighbours]
    paths[1:, 0] = structure.paths[neighbours, top]
    is_block = np.arange(size) == 0
    sizes = np.where(is_block, structure.sizes[latent] - 1, 1)
    columns = np.unique(structure.column[neighbours], return_inverse=True)[1]
    return replace(
        Structure.plain(sizes, paths, np.zeros(size, dtype=bool)),
        equal=is_block & structure.equal[latent],
        nominal=np.append(False, structure.nominal[neighbours]),
        column=np.append(0, columns + 1),
    )
