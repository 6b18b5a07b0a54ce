"""Simulated surveys with known truth, for the benchmarks to share."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import gamma
from sklearn.utils import Bunch

from skopls.datasets import make_survey

LOADINGS = np.array([0.7, 0.7, 0.8, 0.8])
CUTS = np.array([-1.3, -0.45, 0.45, 1.3])
# How far the predictors' and the outcome's answers are pushed up the scale. At 1.3, half of them
# are in the top category.
SKEWS = {"symmetric": (0.0, 0.0), "ceiling": (1.3, 1.3), "opposite": (1.3, -1.3)}
# The first latent variable is skewed, a tenth of the rows are random, or each residual is skewed.
FAULTS = ("skewed latent", "careless", "skewed residuals")
CHAIN = {"B": {"A": 0.5}, "C": {"A": 0.0, "B": 0.5}}


def five_points(n: int, path_coef: dict, shifts: dict | None = None, **options: Any) -> Bunch:
    """Simulate four five-point items for each latent variable, pushed up by its shift."""
    thresholds = {name: CUTS - shift for name, shift in shifts.items()} if shifts else CUTS
    options = {"loadings": LOADINGS, "thresholds": thresholds} | options
    return make_survey(n, path_coef=path_coef, **options)


def moderated(n: int, c: float, skew: str, seed: int) -> pd.DataFrame:
    """Simulate Y = 0.45 A + 0.35 W + c A W, where A and W correlate 0.3."""
    before, after = SKEWS[skew]
    paths = {"Y": {"A": 0.45, "W": 0.35, "A:W": c}}
    shifts = {"A": before, "W": before, "Y": after}
    return five_points(n, paths, shifts, exogenous_correlation=0.3, random_state=seed).data


def higher_order(n: int, skew: str, seed: int) -> pd.DataFrame:
    """Simulate Y = 0.6 H, where H loads 0.8 on each of D, E and F, and has no items."""
    before, after = SKEWS[skew]
    paths = {name: {"H": 0.8} for name in "DEF"} | {"Y": {"H": 0.6}}
    survey = five_points(n, paths, dict.fromkeys("HDEF", before) | {"Y": after}, random_state=seed)
    return survey.data.drop(columns=survey.blocks["H"])


def blocks_of(names: list[str] | str) -> dict[str, list[str]]:
    """Name the items that `five_points` and `answers` make."""
    return {name: [f"{name}_{number}" for number in range(1, 5)] for name in names}


# The rest is for what make_survey cannot do: groups as causes, clusters and cross-loadings.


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


def skewed(normal: np.ndarray) -> np.ndarray:
    """Turn a standard normal into a standardized gamma variable, with a skewness of 1.4."""
    return (gamma.ppf(ndtr(normal), 2) - 2) / np.sqrt(2)


def one_population(n_latents: int, skew: str, n: int, seed: int) -> tuple[pd.DataFrame, dict]:
    """Simulate a linear model, in which each latent variable follows the two before it.

    Beside the `SKEWS`, whose two shifts take turns, ``skew`` may be one of the `FAULTS`. Returns
    the answers and the model.
    """
    rng = np.random.default_rng(seed)
    names = list("ABCDEFG"[:n_latents])
    noise = rng.standard_normal((n_latents, n))
    is_skewed = {"skewed latent": slice(1), "skewed residuals": slice(1, None)}.get(skew, slice(0))
    noise[is_skewed] = skewed(noise[is_skewed])
    values = [noise[0], 0.5 * noise[0] + np.sqrt(0.75) * noise[1]]
    for residual in noise[2:]:  # Neighbours correlate 0.5 throughout.
        values.append(0.4 * values[-1] + 0.2 * values[-2] + np.sqrt(0.72) * residual)
    shifts = dict(zip(names, cycle(SKEWS.get(skew, [0.0])), strict=False))
    data = answers(rng, dict(zip(names, values, strict=True)), shifts)
    if skew == "careless":
        data[: n // 10] = rng.integers(1, 6, (n // 10, data.shape[1]))
    paths = {name: names[max(k - 2, 0) : k] for k, name in enumerate(names) if k}
    return data, {"path_matrix": paths, "blocks": blocks_of(names)}
