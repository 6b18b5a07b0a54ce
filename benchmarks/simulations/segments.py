"""How often `segment` finds segments: in one population, and in two."""

from itertools import product

import numpy as np

from simulations.designs import FAULTS, SKEWS, answers, blocks_of, caused, one_population
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, segment

N_SURVEYS = 200
N_OTHERS = 100
# The paths of A and of W in each of two segments of 500.
SEGMENTS = {"far apart": [[0.7, 0.3], [-0.7, 0.3]], "closer": [[0.8, 0.0], [0.0, 0.8]]}


def ordinal(cell: tuple[int, str, int], seed: int) -> list[dict]:
    """Hold two segments against one, under OPLS and stable OPLS in turn."""
    data, model = one_population(*cell, seed)
    estimator = OrdinalPLSPathModel(**model, consistent=(False, "stable")[seed % 2])
    result = segment(estimator, data, n_segments=[1, 2], random_state=seed)
    findings = {"segments": result.n_segments > 1, "paths differ": result.paths_differ}
    return [dict(zip(("latents", "answers", "n"), cell, strict=True)) | findings]


def usual(skew: str, seed: int) -> list[dict]:
    """Do the same on Pearson scores with intercepts, as the textbook does."""
    data, model = one_population(3, skew, 300, seed)
    options = {"n_segments": [1, 2], "intercepts": True, "random_state": seed}
    return [
        {
            "answers": skew,
            "segments": segment(PLSPathModel(**model), data, **options).n_segments > 1,
        }
    ]


def two_segments(cell: tuple[str, str], seed: int) -> list[dict]:
    """Look for two real segments, and measure the worst error of their paths."""
    design, skew = cell
    rng = np.random.default_rng(seed)
    truth = np.array(SEGMENTS[design])
    coef = truth.repeat(500, axis=0)
    predictors = rng.standard_normal(coef.shape)
    y = caused(rng, np.vecdot(coef, predictors), np.vecdot(coef, coef))
    latents = {"A": predictors[:, 0], "W": predictors[:, 1], "Y": y}
    data = answers(rng, latents, dict.fromkeys("AWY", SKEWS[skew][0]))
    model = OrdinalPLSPathModel({"Y": ["A", "W"]}, blocks_of("AWY"), consistent="stable")
    result = segment(model, data, random_state=seed)
    row = {"segments": design, "answers": skew, "found": result.n_segments == 2}
    if row["found"]:
        paths = result.paths.T.sort_values(("A", "Y"), ascending=False).to_numpy()
        row |= dict(zip(("A1", "W1", "A2", "W2"), (paths - truth).ravel(), strict=True))
        row["all within 0.1"] = float(np.abs(paths - truth).max() <= 0.1)
    return [row]


def main() -> None:
    """Simulate, and print the rates."""
    keys = ["latents", "answers", "n"]
    results = simulate(two_segments, list(product(SEGMENTS, ("symmetric", "ceiling"))), N_OTHERS)
    table = results.groupby(["segments", "answers"], sort=False).mean()
    show(f"Share of {N_OTHERS} surveys with two segments found, and the bias of their paths", table)
    verdict("90% of those far apart", table.loc["far apart", "found"].min() >= 0.9)
    verdict("a bias within 0.1", table.loc["far apart", "A1":"W2"].abs().max(axis=None) <= 0.1)
    cells = list(product((3, 7), SKEWS, (300, 1000)))
    table = simulate(ordinal, cells, N_SURVEYS).groupby(keys, sort=False).mean()
    show(f"Share of {N_SURVEYS} surveys of one population", table)
    verdict("at most 8%", table["segments"].max() <= 0.08)
    cells = list(product([3], FAULTS, (300, 1000)))
    table = simulate(ordinal, cells, N_OTHERS).groupby(keys, sort=False).mean()
    show(f"The same with other faults, in {N_OTHERS} surveys", table)
    table = simulate(usual, list(SKEWS), N_OTHERS).groupby("answers", sort=False).mean()
    show(f"The usual version, in {N_OTHERS} surveys of 300 with three latent variables", table)
