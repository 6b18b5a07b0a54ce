"""The tests of endogeneity and of necessity, for a continuous predictor that may be skewed."""

from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import answers, blocks_of, caused
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, necessity, robustness

N_CLEAN = 400
N_FAULTY = 100
N_ROWS = 500
N_DRAWS = 99
MODELS = {"PLS": PLSPathModel, "OPLS": OrdinalPLSPathModel}
SPREADS = {"normal": 0.0, "lognormal, 0.5": 0.5, "lognormal, 1": 1.0}  # Of the logarithm.


def survey(shape: str, endogenous: bool, seed: int) -> pd.DataFrame:
    """Simulate Y = 0.4 A + 0.3 income. If it is endogenous, income has no effect of its own."""
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal(N_ROWS)
    income = np.exp(SPREADS[shape] * normal) if SPREADS[shape] else normal
    a = caused(rng, 0.3 * normal, 0.09)
    effect = 0.5 * normal if endogenous else 0.3 * (income - income.mean()) / income.std()
    y = caused(rng, 0.4 * a + effect, np.var(0.4 * a + effect))
    return answers(rng, {"A": a, "Y": y}).assign(income=income)


def findings(cell: tuple[bool, str, str], seed: int) -> list[dict]:
    """Test income in one survey."""
    endogenous, shape, name = cell
    data = survey(shape, endogenous, seed)
    model = MODELS[name]({"Y": ["A", "income"]}, blocks_of("AY"))
    options = {"alternatives": {}, "n_resamples": N_DRAWS, "random_state": seed}
    tests = robustness(model, data, linearize=True, **options).endogeneity.iloc[-1]
    row = {"copula": tests["p_value"] <= 0.05, "textbook": tests["textbook_p_value"] <= 0.05}
    if not endogenous:
        corners = necessity(model, data, "Y", n_simulations=N_DRAWS, random_state=seed)
        row["necessity"] = corners.effects.loc["income", "p_value"] <= 0.05
    return [{"income": shape, "model": name} | row]


def main() -> None:
    """Simulate, and print the rates."""
    keys = ["income", "model"]
    cells = list(product([False], SPREADS, MODELS))
    table = simulate(findings, cells, N_CLEAN).groupby(keys, sort=False).mean()
    show(f"Share of {N_CLEAN} clean surveys with p <= 0.05", table)
    verdict("3 to 8% false endogeneity", table["copula"].between(0.03, 0.08).all())

    cells = list(product([True], list(SPREADS)[1:], MODELS))
    table = simulate(findings, cells, N_FAULTY).groupby(keys, sort=False).mean()
    show(f"Share of {N_FAULTY} surveys with an endogenous income and p <= 0.05", table)
    verdict("the textbook test's power", (table["copula"] >= table["textbook"] - 0.1).all())
