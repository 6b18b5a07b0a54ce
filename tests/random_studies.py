"""Small studies that combine the package's features at random, on awkward data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from helpers import CUTS
from sklearn.base import BaseEstimator

from skopls import OrdinalPLSPathModel, PLSPathModel


@dataclass
class Study:
    model: object
    data: pd.DataFrame
    weights: np.ndarray | None
    conditions: list[str]


class Spearman(BaseEstimator):
    def fit(self, X, y=None):
        self.correlation_ = pd.DataFrame(X).corr(method="spearman").to_numpy()
        return self


def draw_study(seed):
    """Draw the model M ~ A + W, Y ~ M + A, with whatever is added to it."""
    rng = np.random.default_rng(seed)

    def sometimes(chance):
        return bool(rng.random() < chance)

    def one_of(*options):
        return options[rng.integers(len(options))]

    conditions = [name for name in CONDITIONS if sometimes(0.3)]
    n = 40 if "n = 40" in conditions else 120
    is_higher = sometimes(0.3)
    sizes = {name: one_of(2, 3, 3, 4) for name in ("DE" if is_higher else "A")}
    sizes |= {"W": one_of(1, 3), "M": one_of(2, 3, 4), "Y": one_of(1, 3)}
    blocks = {k: [f"{k.lower()}{i}" for i in range(size)] for k, size in sizes.items()}
    data = _answers(rng, n, blocks, conditions)
    if is_higher:
        blocks["A"] = ["D", "E"]

    paths = {"M": ["A", "W"], "Y": ["M", "A"]}
    possible = [("M", ("A", "W")), ("Y", ("M", "M")), ("Y", ("M", "A"))]
    options = {}
    if sometimes(0.5):
        paths["Y"].append("region")
        paths["M"] += ["region"] * sometimes(0.5)
        possible.append(("Y", ("M", "region")))
        options["categories"] = {"region": "nominal"}
    if sometimes(0.4):
        paths["M"].append("treated")
        possible.append(("M", ("treated", "A")))
    interactions = {}
    for outcome, factors in possible:
        if sometimes(0.2):
            interactions.setdefault(outcome, []).append(factors)

    Model = one_of(PLSPathModel, OrdinalPLSPathModel)
    options |= {
        "interactions": interactions or None,
        "consistent": one_of(False, True, "stable"),
        "deletion": one_of("pairwise", "pairwise", "listwise", "em", "mean"),
        "modes": {name: one_of("A", "A", "A", "B", "equal") for name in blocks},
        "scheme": one_of("centroid", "factorial", "path"),
        "scale": sometimes(0.8),
    }
    if Model is OrdinalPLSPathModel:
        options["category_rule"] = one_of("mode", "median", "mean", "posterior")
        options["deletion"] = options["deletion"].replace("mean", "pairwise")
    weights = one_of(None, None, rng.uniform(0.3, 3, n), rng.integers(0, 4, n))
    if options["consistent"] and sometimes(0.4):
        options["correlated_errors"] = [one_of(("m0", "y0"), ("m0", "m1"), ("m1", "w0"))]
        options["modes"] |= dict.fromkeys("MWY", "A")
    if sometimes(0.3):
        options["anchors"] = {"M": "m1"}
        if sometimes(0.5):  # The block then has two scales, and the anchor points the other way.
            data["m1"] = (data["m1"] < 4).astype(float).where(data["m1"].notna())
    if sometimes(0.3):
        options["empty_blocks"] = "expected"
    if sometimes(0.2):
        options["modes"][one_of(*blocks)] = "composite"
    if sometimes(0.15):
        options["correlation"] = Spearman()
    data["team"] = np.arange(n) // 4
    return Study(Model(paths, blocks, **options), data, weights, conditions)


CONDITIONS = ("an indefinite matrix", "n = 40", "empty blocks", "a rare level", "a ceiling")


def _answers(rng, n, blocks, conditions):
    region = rng.integers(3, size=n)
    treated = rng.integers(2, size=n)
    a, w, *noise = rng.standard_normal((6, n))
    m = 0.45 * a + 0.3 * w + 0.2 * a * w + 0.4 * (treated - 0.5) + 0.75 * noise[0]
    y = 0.5 * m + 0.2 * a + 0.3 * (region - 1) + 0.7 * noise[1]
    latents = {"A": a, "W": w, "M": m, "Y": y}
    latents |= {"D": 0.85 * a + 0.53 * noise[2], "E": 0.85 * a + 0.53 * noise[3]}

    # Nearly equal items that are each missing in other rows do not fit together.
    is_indefinite = "an indefinite matrix" in conditions
    loading = 0.96 if is_indefinite else 0.75
    shift = 1.3 * ("a ceiling" in conditions)
    columns = {}
    for latent, items in blocks.items():
        for item in items:
            value = loading * latents[latent] + np.sqrt(1 - loading**2) * rng.standard_normal(n)
            columns[item] = np.digitize(value + shift, CUTS) + 1.0
    data = pd.DataFrame(columns)
    data = data.mask(rng.random(data.shape) < (0.15 if is_indefinite else 0.02))
    if "empty blocks" in conditions:
        for items in blocks.values():
            data.loc[rng.random(n) < 0.1, items] = np.nan

    levels = np.array(["east", "north", "west"], dtype=object)[region]
    if "a rare level" in conditions:
        levels[: rng.integers(1, 3)] = rng.choice(["bay", "zone"])
    return data.assign(region=levels, treated=treated, half=np.arange(n) % 2)
