"""Posterior intervals and plausible values of each row's latent variables."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.arrays import MEMORY, Floats, chunks
from .._core.data.answers import MISSING, CodedAnswers
from .._core.prediction.latent import Sampler, latent_blocks
from .._core.prediction.scores import Block, block_moments, make_blocks, per_pattern
from .._fit.checks.advice import against_inadmissible
from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._input.codebook import Reader

_STATISTICS = ("estimate", "std_error", "ci_lower", "ci_upper")
_MOST_VALUES = 10**9  # The limit on plausible values, which then take 8 GB.


def blocks_of_latents(fit: Fit) -> list[Block]:
    """Return the `Block` that regresses each latent variable on its own items.

    Raises if the solution is inadmissible in a way that leaves no such regression.
    """
    has_dimensions = fit.structure.higher.any()
    if fit.faults.loading_above_one.any() or (has_dimensions and fit.faults.indefinite.any()):
        _refuse(fit)
    return latent_blocks(fit.by_column, fit.blocks)


def _refuse(fit: Fit) -> None:
    """Raise a ValueError: an inadmissible solution has no distribution of the latent variables."""
    raise ValueError(
        "The solution is inadmissible, so there is no distribution of the latent variables. "
        + against_inadmissible(fit.plan)
    )


def score_intervals(fit: Fit, reader: Reader, level: float) -> pd.DataFrame:
    """Return each row's posterior mean, standard deviation and interval of each latent variable.

    The columns are (latent, statistic). The intervals are normal, with coverage ``level``. A row
    that leaves a whole block empty has NaN there.
    """
    z = ndtri((1 + level) / 2)

    def statistics(answers: CodedAnswers, block: Block) -> Floats:
        mean, variance = block_moments(answers, block).T
        std = np.sqrt(variance)
        columns = np.column_stack([mean, std, mean - z * std, mean + z * std])
        return np.where((answers.codes == MISSING).all(axis=0)[:, None], np.nan, columns)

    blocks = zip(fit.structure.item_blocks, blocks_of_latents(fit), strict=True)
    values = np.empty((reader.table.n_rows, len(fit.latents), len(_STATISTICS)))
    for latent, (items, block) in enumerate(blocks):
        values[:, latent] = per_pattern(statistics, fit.read(reader, items), block)
    columns = label_pairs(product(fit.latents, _STATISTICS), "latent", "statistic")
    return pd.DataFrame(values.reshape(len(values), -1), reader.table.index, columns, copy=False)


def draw_latents(
    fit: Fit, answers: CodedAnswers, n_draws: int, seed: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield slices of the rows, each with joint posterior draws (draw, latent, row).

    Each dummy of a nominal column counts as a latent variable. Raises if the fit is inadmissible.
    """
    if not fit.admissible:
        _refuse(fit)
    forecaster = fit.forecaster
    composites = make_blocks(forecaster.margins, fit.estimated, forecaster.composites, fit.method)
    sampler = Sampler(fit.estimated, latent_blocks(fit.estimated, composites))
    rng = np.random.default_rng(seed)
    size = len(composites)
    for rows in chunks(answers.n_rows, size * max(size, n_draws), MEMORY):
        yield rows, sampler.draw(answers.rows(rows), n_draws, rng)


def plausible_values(fit: Fit, reader: Reader, n_draws: int, seed: int) -> pd.DataFrame:
    """Return joint posterior draws of all latent variables, indexed by draw and row.

    Raises if the fit is inadmissible, or if the table would hold over `_MOST_VALUES` numbers.
    """
    n_rows = reader.table.n_rows
    if (n_values := n_draws * n_rows * len(fit.latents)) > _MOST_VALUES:
        raise ValueError(
            f"That would be {n_values:,} values, and the limit is {_MOST_VALUES:,}. Ask for fewer "
            "draws, or pass the rows in parts."
        )
    answers = fit.read(reader, np.arange(len(fit.items)))
    values = np.empty((len(fit.latents), n_draws, n_rows))
    for rows, draws in draw_latents(fit, answers, n_draws, seed):
        values[..., rows] = (fit.column_weights @ draws).swapaxes(0, 1)
    index = _by_draw(reader.table.index, n_draws)
    return pd.DataFrame(values.reshape(len(values), -1).T, index, labels(fit.latents), copy=False)


def _by_draw(index: pd.Index, n_draws: int) -> pd.MultiIndex:
    """Return the index that repeats the rows' labels for each draw."""
    rows = index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])
    return pd.MultiIndex(
        levels=[pd.RangeIndex(n_draws), *rows.levels],
        codes=[np.arange(n_draws).repeat(len(rows)), *(np.tile(c, n_draws) for c in rows.codes)],
        names=["draw", *rows.names],
    )
