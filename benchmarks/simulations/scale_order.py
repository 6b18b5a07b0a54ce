"""How often the check of a scale's order warns: on scrambled scales, and on clean ones."""

from itertools import product

import numpy as np

from simulations.designs import CHAIN
from simulations.running import show, simulate, verdict
from skopls import PLSPathModel
from skopls.datasets import make_survey

N_SURVEYS = 300
N_ROWS = 300
LOADINGS = [0.7, 0.75, 0.8]
SHIFTS = {"symmetric": 0.0, "skewed": 0.7, "ceiling": 1.3}


def scrambled(rng: np.random.Generator, n_points: int) -> np.ndarray:
    """Draw any order of the codes but the right one and its mirror image."""
    while True:
        codes = rng.permutation(n_points) + 1
        if len(set(np.diff(codes))) > 1:
            return codes


def findings(cell: tuple[int, str], seed: int) -> list[dict]:
    """Check one survey of three blocks as it is, scrambled, and with the second code moved last."""
    n_points, skew = cell
    thresholds = np.linspace(-2.2, 2.2, n_points + 1)[1:-1] - SHIFTS[skew]
    survey = make_survey(
        N_ROWS, path_coef=CHAIN, loadings=LOADINGS, thresholds=thresholds, random_state=seed
    )
    orders = {
        "clean": np.arange(1, n_points + 1),
        "scrambled": scrambled(np.random.default_rng(seed), n_points),
        "1, 6, 2, 3, 4": np.array([1, n_points + 1, *range(2, n_points)]),
    }
    row: dict = {"points": n_points, "answers": skew}
    for name, codes in orders.items():
        data = survey.data.apply(lambda column, codes=codes: codes[column - 1])
        notes = PLSPathModel(survey.path_matrix, survey.blocks).fit(data).summary().notes
        row[name] = any("contradict the order" in note or "code for no" in note for note in notes)
    return [row]


def main() -> None:
    """Simulate, and print the rates."""
    cells = list(product((4, 5, 7), SHIFTS))
    table = simulate(findings, cells, N_SURVEYS).groupby(["points", "answers"], sort=False).mean()
    show(f"Share of {N_SURVEYS} surveys of {N_ROWS} that draw a warning", table)
    show("Over all designs", table.mean())
    verdict("90% of the scrambled scales", table["scrambled"].mean() >= 0.9)
    verdict("at most 1% of the clean surveys", table["clean"].max() <= 0.01)
