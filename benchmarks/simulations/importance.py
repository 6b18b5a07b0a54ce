"""Whether importance is what an intervention on the true latent variable would bring."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from simulations.designs import CUTS, LOADINGS, SKEWS, blocks_of, caused
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, importance_performance

N_SURVEYS = 100
N_ROWS = 1000
N_TRUTH = 2_000_000
STEP = 0.05  # In standard deviations, on each side.
PATH = 0.6
# The target's loadings and thresholds.
TARGETS = {
    "yes or no, 50%": (np.ones(1), [0.0]),
    "yes or no, 80%": (np.ones(1), [ndtri(0.2)]),
    "yes or no, 95%": (np.ones(1), [ndtri(0.05)]),
    "five points": (LOADINGS, CUTS),
    "five points, at a ceiling": (LOADINGS, CUTS - SKEWS["ceiling"][0] - 0.5),
}


def survey(target: str, n: int, seed: int, shift: float = 0.0) -> pd.DataFrame:
    """Simulate A -> Y, after adding ``shift`` to everybody's A."""
    rng = np.random.default_rng(seed)
    loadings, cuts = TARGETS[target]
    a = rng.standard_normal((n, 1)) + shift
    y = caused(rng, PATH * a, PATH**2)
    of_a = np.digitize(caused(rng, a * LOADINGS, LOADINGS**2), CUTS)
    of_y = np.digitize(caused(rng, y * loadings, loadings**2), cuts)
    names = blocks_of("AY")
    return pd.DataFrame(np.hstack([of_a, of_y]) + 1, None, names["A"] + names["Y"][: len(loadings)])


def true_importance(target: str) -> float:
    """Return the points from 0 to 100 that Y's answers gain for one point of A's."""
    gains = (survey(target, N_TRUTH, 0, STEP) - survey(target, N_TRUTH, 0, -STEP)).mean()
    return gains.iloc[4:].mean() / len(TARGETS[target][1]) / (gains.iloc[:4].mean() / len(CUTS))


def estimate(target: str, seed: int) -> list[dict]:
    """Estimate the importance in one survey."""
    data = survey(target, N_ROWS, seed)
    blocks = {"A": list(data)[:4], "Y": list(data)[4:]}
    scales = dict.fromkeys(blocks["Y"], range(1, len(TARGETS[target][1]) + 2))
    model = OrdinalPLSPathModel({"Y": "A"}, blocks, consistent="stable", categories=scales)
    importance = importance_performance(model, data, "Y").latents.loc["A", "importance"]
    return [{"target": target, "estimate": importance}]


def main() -> None:
    """Simulate, and print the mean estimates beside the truth."""
    table = simulate(estimate, list(TARGETS), N_SURVEYS).groupby("target", sort=False).mean()
    table["truth"] = [true_importance(target) for target in table.index]
    table["ratio"] = table["estimate"] / table["truth"]
    show(f"Mean importance in {N_SURVEYS} surveys of {N_ROWS}", table)
    verdict("within 10% of the intervention", table["ratio"].between(0.9, 1.1).all())
