"""How often `necessity` finds a necessary condition: in linear models, and where there is one."""

from itertools import product

import numpy as np

from simulations.designs import FAULTS, SKEWS, answers, blocks_of, one_population
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, necessity

N_SURVEYS = 300
N_OTHERS = 200
N_SIMULATIONS = 119  # The fewest with which six sources can reach 5% after Holm's correction.


def linear(cell: tuple[int, str, int], seed: int) -> list[dict]:
    """Test every predecessor of the last latent variable."""
    data, model = one_population(*cell, seed)
    target = list(model["blocks"])[-1]
    options = {"n_simulations": N_SIMULATIONS, "random_state": seed}
    rejected = necessity(OrdinalPLSPathModel(**model), data, target, **options).effects <= 0.05
    findings = {
        "each source": rejected["p_value"].mean(),
        "any, after Holm": rejected["holm_p_value"].any(),
        "each, by permutation": rejected["permutation_p_value"].mean(),
    }
    return [dict(zip(("latents", "answers", "n"), cell, strict=True)) | findings]


def necessary(cell: tuple[str, int], seed: int) -> list[dict]:
    """Test A, where Y is the lower of A and of another cause."""
    skew, n = cell
    rng = np.random.default_rng(seed)
    a, other = rng.standard_normal((2, n))
    y = np.minimum(a, other)
    latents = {"A": a, "Y": (y - y.mean()) / y.std()}
    data = answers(rng, latents, dict.fromkeys("AY", SKEWS[skew][0]))
    model = OrdinalPLSPathModel({"Y": "A"}, blocks_of("AY"))
    effects = necessity(model, data, "Y", n_simulations=N_SIMULATIONS, random_state=seed).effects
    return [{"answers": skew, "n": n, "found": effects["p_value"].item() <= 0.05}]


def main() -> None:
    """Simulate, and print the rates."""
    keys = ["latents", "answers", "n"]
    cells = list(product((3, 7), SKEWS, (300, 1000)))
    table = simulate(linear, cells, N_SURVEYS).groupby(keys, sort=False).mean()
    show(f"False findings in {N_SURVEYS} surveys", table)
    verdict("at most 8%", table.iloc[:, :2].max(axis=None) <= 0.08)
    cells = list(product([3], FAULTS, (300, 1000)))
    table = simulate(linear, cells, N_OTHERS).groupby(keys, sort=False).mean()
    show(f"The same with other faults, in {N_OTHERS} surveys", table)
    results = simulate(necessary, list(product(("symmetric", "ceiling"), (300, 1000))), N_OTHERS)
    show(f"Power in {N_OTHERS} surveys", results.pivot_table("found", "answers", "n"))
