"""How well the factor analysis finds the true blocks, beside parallel analysis."""

from itertools import product

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from surveys import EXTENDED, load_bfi, load_public, load_reputation

from simulations.running import show, simulate, verdict
from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel
from skopls.datasets import load_mobile_phone

N_SURVEYS = 25
N_OF_NOISE = 100
N_FACTORS = (3, 5, 8)
CORRELATIONS = (0.3, 0.6)
SIZES = (150, 400, 1000)
LOADINGS = np.array([0.8, 0.75, -0.7, 0.65])  # The third item of each block is reversed.
CUTS = np.array([-1.3, -0.45, 0.45, 1.3])
MISSING = 0.05


def as_answers(values: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Cut normal values into five categories, every other item skewed, and leave some out."""
    skews = np.resize([0.0, 0.8], values.shape[1])
    answers = pd.DataFrame(np.digitize(values + skews, CUTS) + 1).add_prefix("q")
    return answers.mask(rng.random(answers.shape) < MISSING)


def agreement(answers: pd.DataFrame, blocks: list[list[str]]) -> dict:
    """Return each rule's number of factors, and its blocks' adjusted Rand index with the truth."""
    ours = OrdinalFactorAnalysis().fit(answers)
    eigenvalues = ours.summary().eigenvalues
    n_above = int((eigenvalues["eigenvalue"] > eigenvalues["parallel"]).cumprod().sum())
    fits = {"auto": ours, "parallel": OrdinalFactorAnalysis(max(n_above, 1)).fit(answers)}
    truth = {item: number for number, block in enumerate(blocks) for item in block}
    row = {}
    for name, fit in fits.items():
        found = {item: factor for factor, block in fit.blocks_.items() for item in block}
        # An item that no block has is a block of its own.
        row[name] = adjusted_rand_score(list(truth.values()), [found.get(k, k) for k in truth])
        row[f"factors, {name}"] = fit.n_factors_
    return row


def simulated(cell: tuple[int, float, int], seed: int) -> list[dict]:
    """Analyse one survey with four items for each factor."""
    n_factors, correlation, n = cell
    rng = np.random.default_rng(seed)
    factors = np.sqrt(correlation) * rng.standard_normal((n, 1))
    factors = factors + np.sqrt(1 - correlation) * rng.standard_normal((n, n_factors))
    noise = np.sqrt(1 - LOADINGS**2) * rng.standard_normal((n, n_factors, len(LOADINGS)))
    answers = as_answers((factors[..., None] * LOADINGS + noise).reshape(n, -1), rng)
    blocks = np.reshape(answers.columns, (n_factors, -1)).tolist()
    return [{"factors": n_factors, "correlation": correlation, "n": n} | agreement(answers, blocks)]


def noise(cell: tuple[int, int], seed: int) -> list[dict]:
    """Analyse unrelated items."""
    rng = np.random.default_rng(seed)
    fit = OrdinalFactorAnalysis().fit(as_answers(rng.standard_normal(cell), rng))
    return [{"n": cell[0], "items": cell[1], "no blocks": not fit.blocks_}]


def real(name: str, _: int) -> list[dict]:
    """Analyse a public survey, whose published blocks count as the truth."""
    if name == "mobi":
        survey = load_mobile_phone()
        answers, blocks = survey.data, list(survey.blocks.values())
    elif name == "reputation":
        answers = load_reputation().replace(-99, np.nan)
        blocks = list(OrdinalPLSPathModel.from_syntax(EXTENDED).blocks.values())
    elif name == "bfi":
        answers = load_bfi(complete=False)
        blocks = np.reshape(answers.columns, (5, 5)).tolist()
    elif (answers := load_public(name)) is not None:
        blocks = [list(answers.columns[:12]), list(answers.columns[12:])]
    else:
        return []
    items = [item for block in blocks for item in block]
    return [{"survey": name, "blocks": len(blocks)} | agreement(answers[items], blocks)]


def main() -> None:
    """Simulate, and print the agreements."""
    results = simulate(simulated, list(product(N_FACTORS, CORRELATIONS, SIZES)), N_SURVEYS)
    table = results.groupby(["correlation", "n"])[["auto", "parallel"]].mean()
    show(f"Agreement with the true blocks, in {N_SURVEYS} surveys a design", table)
    show("By the number of factors", results.groupby("factors")[["auto", "parallel"]].mean())
    show("Over all designs", table.mean())
    verdict("a mean agreement of 0.9 or more", table["auto"].mean() >= 0.9)
    quiet = (
        simulate(noise, list(product(SIZES, (12, 32))), N_OF_NOISE).groupby(["n", "items"]).mean()
    )
    show(f"Pure noise, in {N_OF_NOISE} surveys each", quiet)
    verdict("no blocks in 95% of them", quiet["no blocks"].min() >= 0.95)
    surveys = simulate(real, ["bfi", "reputation", "mobi", "turkiye"], 1)
    show("Real surveys", surveys.set_index("survey"))
