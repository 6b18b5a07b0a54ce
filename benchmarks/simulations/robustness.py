"""How often `robustness` finds a curve or endogeneity: where there is none, and where there is."""

from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import SKEWS, answers, blocks_of, caused, skewed
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, robustness

N_CLEAN = 400  # Each survey tests two paths.
N_FAULTY = 100
N_RESAMPLES = 99
SIZES = (300, 1000)
MODEL = {"path_matrix": {"B": "A", "C": "B"}, "blocks": blocks_of("ABC")}


def survey(truth: str, skew: str, n: int, seed: int) -> pd.DataFrame:
    """Simulate A -> B -> C with paths of 0.5, and with what ``truth`` adds to the first."""
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal(n)
    a = skewed(normal) if "skewed" in truth else normal
    noise = rng.standard_normal(n)
    if "endogenous" in truth:
        noise = caused(rng, 0.5 * normal, 0.25)
    b = 0.5 * a + 0.1 * (a * a - 1) * ("square" in truth) + np.sqrt(0.75) * noise
    b /= b.std()
    first, second = SKEWS[skew]
    latents = {"A": a, "B": b, "C": caused(rng, 0.5 * b, 0.25)}
    return answers(rng, latents, {"A": first, "B": second, "C": first})


def findings(cell: tuple[str, str, int], seed: int) -> list[dict]:
    """Test both paths of a clean survey, and else that of A."""
    truth, skew, n = cell
    data = survey(truth, skew, n, seed)
    options = {"alternatives": {}, "n_resamples": N_RESAMPLES, "random_state": seed}
    ordinal = robustness(OrdinalPLSPathModel(**MODEL), data, linearize=True, **options)
    p_values = {
        "copula": ordinal.endogeneity["p_value"],
        "curve": ordinal.nonlinearity["p_value"],
    }
    if truth == "clean":
        plain = robustness(PLSPathModel(**MODEL), data, **options)
        p_values["PLS: copula"] = plain.endogeneity["p_value"]
        p_values["PLS: textbook copula"] = plain.endogeneity["textbook_p_value"]
        p_values["PLS: curve"] = plain.nonlinearity["p_value"]
    rejected = (pd.DataFrame(p_values) <= 0.05)[: 2 if truth == "clean" else 1]
    return [{"truth": truth, "answers": skew, "n": n} | rejected.mean().to_dict()]


def main() -> None:
    """Simulate, and print the rates."""
    keys = ["truth", "answers", "n"]
    cells = list(product(["clean"], ("symmetric", "opposite"), SIZES))
    table = simulate(findings, cells, N_CLEAN).groupby(keys, sort=False).mean()
    show(f"Share of the paths in {N_CLEAN} clean surveys with p <= 0.05", table)
    held = table[["copula", "curve", "PLS: copula"]]
    verdict("3 to 8%", held.stack().between(0.03, 0.08).all())
    truths = ("a square of 0.1", "endogenous, skewed A", "skewed A")
    cells = list(product(truths, ["symmetric"], SIZES))
    table = simulate(findings, cells, N_FAULTY).groupby(keys, sort=False).mean()
    show(f"Share of {N_FAULTY} surveys in which A's path has p <= 0.05", table)
