"""How often the tests between groups and levels reject a true null, in awkward designs."""

import numpy as np
import pandas as pd

from simulations.designs import five_points
from simulations.omnibus import omnibus
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, multigroup

N_SURVEYS = 1000
N_PERMUTATIONS = 19  # The fewest with which 5% is a possible p. The level does not depend on it.
N_RESAMPLES = 300
MODELS = {"PLS": PLSPathModel, "OPLS": OrdinalPLSPathModel}
BLOCKS = {name: [f"{name}_{number}" for number in (1, 2, 3)] for name in "XY"}
# The two groups' sizes and paths, and the model's options.
DESIGNS = {
    "60% of the small group lack Y": ((100, 300), (0.4, 0.4), {}),
    "unequal weights": ((200, 200), (0.4, 0.4), {}),
    "paths of 0.4 and 0.1, stable": ((200, 200), (0.4, 0.1), {"consistent": "stable"}),
    "low scorers drop out, EM": ((200, 200), (0.5, 0.5), {"deletion": "em"}),
}


def two_groups(cell: tuple[str, str], seed: int) -> list[dict]:
    """Compare two groups, of which the first is the awkward one."""
    design, method = cell
    sizes, paths, options = DESIGNS[design]
    rng = np.random.default_rng(seed)
    first, second = (
        five_points(n, {"Y": {"X": path}}, loadings=[0.75] * 3, random_state=rng).data.astype(float)
        for n, path in zip(sizes, paths, strict=True)
    )
    weights = np.ones(sum(sizes))
    if "lack" in design:
        first.loc[rng.random(len(first)) < 0.6, BLOCKS["Y"]] = np.nan
    if "drop out" in design:
        leaning = first[BLOCKS["X"]].mean(axis="columns") + 0.5 * rng.standard_normal(len(first))
        first.loc[leaning < leaning.quantile(0.4), BLOCKS["Y"]] = np.nan
    if "weights" in design:
        weights[: len(first)] = rng.lognormal(0, 0.8, len(first))

    result = multigroup(
        MODELS[method]({"Y": "X"}, BLOCKS, **options),
        pd.concat([first, second], ignore_index=True),
        np.repeat([0, 1], sizes),
        n_resamples=2,
        n_permutations=N_PERMUTATIONS,
        sample_weight=weights,
        random_state=seed,
    )
    outcome = result.micom.iloc[1]
    p_values = {
        "composite": outcome["correlation_p_value"],
        "mean": outcome["mean_difference_p_value"],
        "variance": outcome["log_variance_ratio_p_value"],
    }
    if paths[0] == paths[1]:
        p_values["path"] = result.differences["permutation_p_value"].iloc[0]
    rejected = {test: p <= 0.05 for test, p in p_values.items()}
    return [{"design": design, "method": method} | rejected]


def unequal_spreads(n_levels: int, seed: int) -> list[dict]:
    """Test levels of 10 respondents, of which the first varies a fifth as much as the others."""
    level = np.arange(n_levels).repeat(10)
    y = np.random.default_rng(seed).standard_normal(len(level)) * np.where(level, 1, 0.2)
    model = PLSPathModel({"y": "g"}, categories={"g": "nominal", "y": "continuous"})
    data = pd.DataFrame({"y": y, "g": level})
    result = bootstrap(model, data, n_resamples=N_RESAMPLES, random_state=seed)
    return [{"levels": n_levels, "rejected": result.paths["p_value"].iloc[0] <= 0.05}]


def six_groups(size: int, seed: int) -> list[dict]:
    """Test one path in six equal groups, with ``linearize=True``."""
    data = five_points(6 * size, {"Y": {"X": 0.5}}, loadings=[0.75] * 3, random_state=seed).data
    # The omnibus needs none of the 15 pairs, which `multigroup` would permute too.
    model, groups = OrdinalPLSPathModel({"Y": "X"}, BLOCKS), np.arange(6).repeat(size)
    options = {"n_resamples": 60, "linearize": True, "random_state": seed}
    tests = omnibus(model, data, groups, N_PERMUTATIONS, **options)
    rejected = (tests.filter(like="p_value") <= 0.05).to_dict()
    return [{"size": size, "linearized": tests["linearized"]} | rejected]


def main() -> None:
    """Simulate, and print the rates."""
    joint = simulate(unequal_spreads, [3, 5], N_SURVEYS).groupby("levels")["rejected"].mean()
    show(f"Joint test: share of {N_SURVEYS} surveys with p <= 0.05", joint)
    verdict("3 to 7%", joint.between(0.03, 0.07).all())
    omnibus = simulate(six_groups, [60, 100], N_SURVEYS).groupby(["size", "linearized"]).mean()
    show(f"Six groups: share of {N_SURVEYS} surveys, by Johansen's F and permutation", omnibus)
    verdict("3 to 7% by permutation", omnibus["permutation_p_value"].between(0.03, 0.07).all())
    for method in MODELS:
        results = simulate(two_groups, [(design, method) for design in DESIGNS], N_SURVEYS)
        table = results.groupby(["design", "method"], sort=False).mean().astype(float)
        show(f"Permutation test and MICOM of Y: share of {N_SURVEYS} surveys", table)
        verdict("3 to 7%", table.stack().dropna().between(0.03, 0.07).all())
