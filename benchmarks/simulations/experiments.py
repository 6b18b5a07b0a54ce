"""Groups as predictors: the bias of the estimates, and the size of the joint test."""

from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import SKEWS, answers, blocks_of, caused
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap

N_ROWS = 600
N_SURVEYS = 1500
N_TESTED = 1000
N_RESAMPLES = 200
METHODS = {"PLSc": PLSPathModel, "OrdPLSc": OrdinalPLSPathModel}
# Each level's share, its effects on M and on Y, and the slope of Y on M at that level.
DESIGNS = {
    "treatment": ([0.5, 0.5], [0, 0.8], [0, 0.6], [0.3, 0.3]),
    "four sectors": ([0.4, 0.3, 0.2, 0.1], [0, 0.7, -0.4, 0.3], [0, -0.3, 0.5, 0.7], [0.3] * 4),
    "three slopes": ([0.4, 0.3, 0.3], [0, 0.5, -0.3], [0, 0.3, 0.4], [0.1, 0.3, 0.55]),
}


def experiment(rng: np.random.Generator, design: str, n: int) -> tuple[np.ndarray, dict]:
    """Simulate the levels, and a standardized mediator and outcome."""
    shares, on_m, on_y, slopes = map(np.array, DESIGNS[design])
    level = rng.choice(len(shares), n, p=shares)
    on_m = on_m - shares @ on_m
    within = 1 - shares @ on_m**2
    m = caused(rng, on_m[level], 1 - within)
    means = on_y + slopes * on_m
    explained = shares @ (means - shares @ means) ** 2 + within * shares @ slopes**2
    y = caused(rng, on_y[level] + slopes[level] * m - shares @ means, explained)
    return level, {"M": m, "Y": y}


def bias(cell: tuple[str, str], seed: int) -> list[dict]:
    """Estimate the level effects, and the mediator's path or its slopes by level."""
    design, skew = cell
    rng = np.random.default_rng(seed)
    shares, on_m, on_y, slopes = map(np.array, DESIGNS[design])
    level, latents = experiment(rng, design, N_ROWS)
    data = answers(rng, latents, dict(zip("MY", SKEWS[skew], strict=True))).assign(g=level)
    is_moderated = np.ptp(slopes) > 0
    rows = []
    for method, Model in METHODS.items():
        model = Model(
            {"M": ["g"], "Y": ["M", "g"]},
            blocks_of("MY"),
            interactions={"Y": [("M", "g")]} if is_moderated else None,
            categories={"g": "nominal"} if len(shares) > 2 else "auto",
            consistent=True,
        )
        if is_moderated:
            result = bootstrap(model, data, n_resamples=2, random_state=0)
            slope = (
                result.conditional_effect("M", "Y", moderator="g")["estimate"].to_numpy() - slopes
            )
        else:
            result = model.fit(data).summary()
            slope = [result.paths["estimate"]["M", "Y"] - slopes[0]]
        direct = result.level_effects["estimate"].xs("direct", level="effect")
        errors = {
            "slope of M": slope,
            "levels on M": direct.xs("M", level="target").to_numpy() - on_m[1:],
            "levels on Y": direct.xs("Y", level="target").to_numpy() - on_y[1:],
        }
        own = {"design": design, "answers": skew, "method": method}
        for name, values in errors.items():
            rows += [own | {"of": name, "level": k, "bias": e} for k, e in enumerate(values)]
    return rows


def false_effect(cell: tuple[int, int], seed: int) -> list[dict]:
    """Test a column that shifts the mediator, and has no direct effect on the outcome."""
    n_levels, n = cell
    rng = np.random.default_rng(seed)
    level = rng.integers(n_levels, size=n)
    on_m = 0.4 * np.linspace(-1, 1, n_levels)
    m = caused(rng, on_m[level], on_m.var())
    data = answers(rng, {"M": m, "Y": caused(rng, 0.4 * m, 0.16)}).assign(g=level)
    rows = []
    for method, Model in METHODS.items():
        model = Model(
            {"M": "g", "Y": ["M", "g"]},
            blocks_of("MY"),
            categories={"g": "nominal"},
            consistent=True,
        )
        options = {"n_resamples": N_RESAMPLES, "linearize": True, "random_state": seed}
        paths = bootstrap(model, data, **options).paths
        rejected = paths["p_value"]["g", "Y"] < 0.05
        rows.append({"levels": n_levels, "n": n, "method": method, "rejected": rejected})
    return rows


def main() -> None:
    """Simulate, and print both tables."""
    results = simulate(bias, list(product(DESIGNS, ("symmetric", "ceiling"))), N_SURVEYS)
    means = results.groupby(["design", "answers", "of", "method", "level"], sort=False)[
        "bias"
    ].mean()
    worst = means.abs().groupby(level=[0, 1, 2, 3], sort=False).max().unstack(sort=False)
    show(f"Largest mean bias over the levels, in {N_SURVEYS} surveys of {N_ROWS}", worst)
    verdict("OrdPLSc's bias is under 0.02", worst["OrdPLSc"].max() < 0.02)
    results = simulate(false_effect, list(product((3, 6), (150, 500))), N_TESTED)
    table = pd.pivot_table(results, "rejected", ["levels", "n"], "method")
    show(f"Share of {N_TESTED} true nulls that the joint test rejects at 5%", table)
    verdict("3 to 8%", table.stack().between(0.03, 0.08).all())
