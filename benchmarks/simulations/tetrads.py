"""How often `tetrad_test` rejects one factor: where it holds, and where there are two."""

from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import CUTS, LOADINGS, SKEWS, caused, skewed
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, tetrad_test

N_SURVEYS = 1000
N_OTHERS = 200
N_RESAMPLES = 299
KEYS = ["items", "answers", "n"]


def rejections(cell: tuple[int, str, int], seed: int) -> list[dict]:
    """Test one block, whose halves take the two shifts, or follow factors that correlate 0.8."""
    size, kind, n = cell
    rng = np.random.default_rng(seed)
    first = rng.standard_normal(n)
    first = skewed(first) if kind == "skewed latent" else first
    second = caused(rng, 0.8 * first, 0.64) if kind == "two factors" else first
    loadings = np.resize(LOADINGS, size)
    factors = np.column_stack([first, second]).repeat(size // 2, axis=1)
    shifts = np.repeat(SKEWS.get(kind, (0.0, 0.0)), size // 2)
    data = pd.DataFrame(
        np.digitize(caused(rng, factors * loadings, loadings**2) + shifts, CUTS) + 1
    )
    if kind == "careless":
        data[: n // 10] = rng.integers(1, 6, (n // 10, size))
    row = dict(zip(KEYS, cell, strict=True))
    options = {"n_resamples": N_RESAMPLES, "linearize": True, "random_state": seed}
    for name, Model in (("polychoric", OrdinalPLSPathModel), ("Pearson", PLSPathModel)):
        row[name] = tetrad_test(Model(), data, **options).blocks["p_value"].item() <= 0.05
    return [row]


def main() -> None:
    """Simulate, and print the rates."""
    cells = list(product((4, 8), SKEWS, (300, 1000)))
    table = simulate(rejections, cells, N_SURVEYS).groupby(KEYS, sort=False).mean()
    show(f"Share of {N_SURVEYS} true factors that are rejected", table)
    verdict("at most 8%", table["polychoric"].max() <= 0.08)
    cells = list(product((4, 8), ("two factors", "skewed latent", "careless"), (300, 1000)))
    table = simulate(rejections, cells, N_OTHERS).groupby(KEYS, sort=False).mean()
    show(f"The same with a second factor or another fault, in {N_OTHERS} surveys", table)
