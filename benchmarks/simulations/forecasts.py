"""Held-out log loss on public surveys, beside three usual classifiers."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from surveys import EXTENDED, load_bfi, load_reputation

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PathClassifier
from skopls.datasets import load_mobile_phone

N_SPLITS = 30
SIZES = (60, 100, "all")  # Of the training rows. "all" is 80%, and the rest is the test.
SURVEYS = ("mobi", "reputation", "bfi", "election")
BASELINES = ["logistic", "forest", "boosting"]


@cache
def load(name: str) -> tuple[OrdinalPLSPathModel, pd.DataFrame, pd.Series]:
    """Return a model, the answers without the target's block, and a yes/no outcome."""
    if name == "mobi":
        survey = load_mobile_phone()
        model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
        return model, survey.data.drop(columns=survey.blocks["Loyalty"]), survey.data["CUSL1"] >= 8
    if name == "reputation":
        model = OrdinalPLSPathModel.from_syntax(EXTENDED)
        data = load_reputation().replace(-99, np.nan).dropna(subset="cusl_1")
        columns = [item for k, block in model.blocks.items() if k != "CUSL" for item in block]
        return model, data[columns], data["cusl_1"] >= 6
    if name == "bfi":  # Who makes friends easily, from the other four traits?
        data = load_bfi(complete=False).dropna(subset="E4")
        blocks = {trait: [f"{trait}{number}" for number in range(1, 6)] for trait in "ACNO"}
        columns = [item for block in blocks.values() for item in block]
        return OrdinalPLSPathModel(None, blocks), data[columns], data["E4"] >= 5

    from statsmodels.datasets import anes96  # The American National Election Study of 1996.

    data = anes96.load_pandas().data
    blocks = {"Leaning": ["selfLR", "PID"], "Status": ["educ", "income"]}
    model = OrdinalPLSPathModel({"vote": [*blocks, "ClinLR", "DoleLR", "age"]}, blocks)
    columns = [*blocks["Leaning"], *blocks["Status"], "ClinLR", "DoleLR", "age"]
    return model, data[columns], data["vote"] == 1


def losses(cell: tuple[str, int | str], seed: int) -> list[dict]:
    """Fit every classifier on one stratified split."""
    name, size = cell
    model, X, y = load(name)
    split = {"train_size": 0.8 if size == "all" else size, "stratify": y, "random_state": seed}
    X_train, X_test, y_train, y_test = train_test_split(X, y, **split)
    grid = {"C": np.logspace(-3, 2, 8)}
    logistic = GridSearchCV(LogisticRegression(max_iter=1000), grid, scoring="neg_log_loss")
    forest = RandomForestClassifier(200, min_samples_leaf=3, random_state=seed)
    boosting = GradientBoostingClassifier(
        learning_rate=0.03, n_estimators=120, max_depth=2, subsample=0.7, random_state=seed
    )
    classifiers = {
        "OPLS": PathClassifier(model),
        "PLS": PathClassifier(
            OrdinalPLSPathModel(**model.get_params() | {"correlation": "pearson"})
        ),
        "logistic": make_pipeline(SimpleImputer(), StandardScaler(), logistic),
        "forest": make_pipeline(SimpleImputer(), forest),
        "boosting": make_pipeline(SimpleImputer(), boosting),
    }
    row = {"survey": name, "n": size}
    for label, classifier in classifiers.items():
        row[label] = log_loss(y_test, classifier.fit(X_train, y_train).predict_proba(X_test))
    return [row]


def main() -> None:
    """Run every split, and print the mean losses."""
    results = simulate(losses, list(product(SURVEYS, SIZES)), N_SPLITS)
    table = results.groupby(["survey", "n"], sort=False).mean()
    table["OPLS to best"] = table["OPLS"] / table[BASELINES].min(axis="columns")
    show(f"Log loss on held-out rows, the mean of {N_SPLITS} splits", table)
    small = table.drop("all", level="n").mean()
    verdict(
        f"up to n = 100, {small['OPLS']:.3f} beats logistic regression's {small['logistic']:.3f}",
        small["OPLS"] < small["logistic"],
    )
    verdict("within 3% of the best baseline throughout", table["OPLS to best"].max() <= 1.03)
