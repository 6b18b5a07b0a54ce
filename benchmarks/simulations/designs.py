"""Simulated surveys with known truth, for the benchmarks to share."""

import numpy as np
import pandas as pd

LOADINGS = np.array([0.7, 0.7, 0.8, 0.8])
CUTS = np.array([-1.3, -0.45, 0.45, 1.3])
# How far the predictors' and the outcome's answers are pushed up the scale. At 1.3, half of them
# are in the top category.
SKEWS = {"symmetric": (0.0, 0.0), "ceiling": (1.3, 1.3), "opposite": (1.3, -1.3)}


def caused(rng: np.random.Generator, systematic: np.ndarray, variance: float) -> np.ndarray:
    """Add the noise that gives a latent unit variance."""
    return systematic + np.sqrt(1 - variance) * rng.standard_normal(systematic.shape)


def answers(rng: np.random.Generator, latents: dict, shifts: dict | None = None) -> pd.DataFrame:
    """Give each latent four five-point items."""
    columns = {}
    for name, latent in latents.items():
        values = caused(rng, latent[:, None] * LOADINGS, LOADINGS**2) + (shifts or {}).get(name, 0)
        columns |= dict(zip(blocks_of([name])[name], np.digitize(values, CUTS).T + 1, strict=True))
    return pd.DataFrame(columns)


def blocks_of(names: list[str] | str) -> dict[str, list[str]]:
    """Name the items that `answers` makes."""
    return {name: [f"{name.lower()}{number}" for number in range(1, 5)] for name in names}


def moderated(rng: np.random.Generator, n: int, c: float, skew: str) -> pd.DataFrame:
    """Simulate Y = 0.45 A + 0.35 W + c A W, where A and W correlate 0.3."""
    a = rng.standard_normal(n)
    w = caused(rng, 0.3 * a, 0.09)
    y = caused(rng, 0.45 * a + 0.35 * w + c * (a * w - 0.3), 0.4195 + 1.09 * c * c)
    before, after = SKEWS[skew]
    return answers(rng, {"A": a, "W": w, "Y": y}, {"A": before, "W": before, "Y": after})


def higher_order(rng: np.random.Generator, n: int, skew: str) -> pd.DataFrame:
    """Simulate Y = 0.6 H, where H loads 0.8 on each of D, E and F."""
    h, (before, after) = rng.standard_normal(n), SKEWS[skew]
    latents = {name: caused(rng, 0.8 * h, 0.64) for name in "DEF"} | {
        "Y": caused(rng, 0.6 * h, 0.36)
    }
    return answers(rng, latents, dict.fromkeys("DEF", before) | {"Y": after})
