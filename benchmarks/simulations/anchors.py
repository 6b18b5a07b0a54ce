"""How often each rule finds the true category of a block whose items have different scales."""

import numpy as np
import pandas as pd

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel

EVEN, SKEWED = [-1.5, -0.5, 0.5, 1.5], [-2, -1.4, -0.7, 0.2]
TWO, FOUR, SEVEN = [0.2], [-0.8, 0, 0.8], np.linspace(-1.75, 1.75, 6)
# The items' loadings, their thresholds with the anchor's first, and the share of missing answers.
BLOCKS = {
    "5, 2, 7 and 4 points": ([0.8] * 4, [EVEN, TWO, SEVEN, FOUR], 0.0),
    "the same, skewed anchor": ([0.8] * 4, [SKEWED, TWO, SEVEN, FOUR], 0.0),
    "the same, two reversed": ([0.8, -0.7, -0.8, 0.6], [EVEN, TWO, SEVEN, FOUR], 0.0),
    "the same, 10% missing": ([0.8] * 4, [EVEN, TWO, SEVEN, FOUR], 0.1),
    "5, 5 and 2 points": ([0.8, 0.7, 0.7], [EVEN, EVEN, TWO], 0.0),
    "7, 2 and 2 points": ([0.8, 0.7, 0.7], [SEVEN, TWO, TWO], 0.0),
}
N_TEST = 5000


def accuracy(cell: tuple[int, str], seed: int) -> list[dict]:
    """Fit on some rows, and judge on fresh ones against the population's composite."""
    n_train, block = cell
    loadings, cuts, missing = BLOCKS[block]
    loadings = np.array(loadings)
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n_train + N_TEST, 1)) * loadings
    values += np.sqrt(1 - loadings**2) * rng.standard_normal(values.shape)
    answers = np.column_stack(list(map(np.digitize, values.T, cuts))) * 1.0
    answers[rng.random(answers.shape) < missing] = np.nan
    train, test = np.split(answers, [n_train])

    # A block without paths is its first principal component.
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    variances, axes = np.linalg.eigh(correlation)
    weights = axes[:, -1] * np.sign(axes[0, -1]) / np.sqrt(variances[-1])
    truth = np.digitize(values[n_train:] @ weights, cuts[0])

    options = {
        "anchors": {"latent0": 0},
        "categories": {item: list(range(len(own) + 1)) for item, own in enumerate(cuts)},
        "empty_blocks": "expected",
    }
    row = {"n": n_train, "block": block, "anchor's answer": np.mean(truth == test[:, 0])}
    row["PLS"] = np.mean(truth == PLSPathModel(**options).fit(train).predict(test).T)
    model = OrdinalPLSPathModel(**options).fit(train)
    for rule in ("mode", "median", "mean", "posterior"):
        row[rule] = np.mean(truth == model.set_params(category_rule=rule).predict(test).T)

    # The posterior rule's probabilities, in ten bins, beside how often they came true.
    stated = model.predict_proba(test).to_numpy()
    errors = (stated - np.eye(stated.shape[1])[truth]).ravel()
    bins = np.minimum(stated.ravel() * 10, 9).astype(int)
    return [row | {"errors": np.bincount(bins, errors, 10), "counts": np.bincount(bins, None, 10)}]


def main() -> None:
    """Simulate, and print the table."""
    cells = [(n_train, block) for n_train in (1000, 20_000) for block in BLOCKS]
    by_block = simulate(accuracy, cells, 20).groupby(["n", "block"], sort=False)
    table = by_block.mean(numeric_only=True)
    table["worst calibration"] = pd.Series(
        {
            block: np.abs(rows["errors"].sum() / np.maximum(rows["counts"].sum(), 1)).max()
            for block, rows in by_block
        }
    )
    show("Share of hits, and the posterior rule's largest error in a bin of probabilities", table)
    for (n_train, block), row in table.iterrows():
        met = row["posterior"] >= 0.75 and row["worst calibration"] <= 0.03
        verdict(f"n = {n_train}, {block}: 75% hits, and probabilities within 0.03", met)
