"""How often each category rule finds the category of the true composite."""

import numpy as np

from simulations.running import show, simulate
from skopls import OrdinalPLSPathModel, PLSPathModel

EVEN, SKEWED = [-1.5, -0.5, 0.5, 1.5], [-2, -1.4, -0.7, 0.2]
# Loadings, and the thresholds of all items or of each.
BLOCKS = {
    "3 items, 5 points": ([0.8, 0.9, 0.95], EVEN),
    "3 items, 5 skewed points": ([0.8, 0.9, 0.95], SKEWED),
    "3 items, 7 points": ([0.7, 0.8, 0.9], np.linspace(-1.75, 1.75, 6)),
    "4 items, 3 points": ([0.7, 0.7, 0.8, 0.8], [-0.6, 0.6]),
    "6 weak items, 5 points": ([0.5, 0.55, 0.6, 0.6, 0.65, 0.7], EVEN),
    "4 items, opposite skews": ([0.8] * 4, [SKEWED, -np.flip(SKEWED)] * 2),
}


def accuracy(block: str, seed: int) -> list[dict]:
    """Fit on 1,000 rows, and judge on 1,000 fresh ones."""
    loadings, cuts = map(np.array, BLOCKS[block])
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((2000, 1)) * loadings
    values += np.sqrt(1 - loadings**2) * rng.standard_normal(values.shape)
    train, test = np.split((values[..., None] > cuts).sum(axis=-1), 2)
    model = OrdinalPLSPathModel().fit(train)
    composite = values[1000:] @ model.weights_.to_numpy()[:, 0]
    truth = np.searchsorted(model.latent_thresholds_["latent0"], composite)
    row = {
        "block": block,
        "rounded mean": np.mean(truth == PLSPathModel().fit(train).predict(test).T),
    }
    for rule in ("mode", "median", "mean", "posterior"):
        row[rule] = np.mean(truth == model.set_params(category_rule=rule).predict(test).T)
    for rule in ("mode", "posterior"):
        chances = model.set_params(category_rule=rule).predict_proba(test).to_numpy()
        row[f"Brier, {rule}"] = (
            ((chances - np.eye(chances.shape[1])[truth]) ** 2).sum(axis=1).mean()
        )
    return [row]


def main() -> None:
    """Simulate, and print the table."""
    results = simulate(accuracy, list(BLOCKS), 20)
    show("Share of hits, and Brier scores", results.groupby("block", sort=False).mean())
