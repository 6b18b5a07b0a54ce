"""Held-out losses on public surveys: the two forecasts, beside the usual baselines."""

from functools import cache
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import log_loss, mean_squared_error
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.miscmodels.ordinal_model import OrderedModel
from surveys import EXTENDED, load_bfi, load_public, load_reputation

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PathClassifier, PathRegressor
from skopls.datasets import load_mobile_phone

N_SPLITS = 10
SIZES = (60, 150, "all")  # Of the training rows. "all" is 80%, and the rest is the test.
SURVEYS = ("mobi", "reputation", "bfi", "election", "airline", "turkiye")
MISSING = 0.4
FORECASTS = ("paths", "flexible")


@cache
def load(name: str) -> tuple[OrdinalPLSPathModel, pd.DataFrame, pd.Series, pd.Series | None]:
    """Return a model, the answers before the target, a yes/no outcome, and any rating behind it."""
    if name == "mobi":
        survey = load_mobile_phone()
        model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
        rating = survey.data["CUSL1"]
        return model, survey.data.drop(columns=survey.blocks["Loyalty"]), rating >= 8, rating
    if name == "reputation":
        model = OrdinalPLSPathModel.from_syntax(EXTENDED)
        data = load_reputation().replace(-99, np.nan).dropna(subset="cusl_1")
        columns = [item for k, block in model.blocks.items() if k != "CUSL" for item in block]
        return model, data[columns], data["cusl_1"] >= 6, data["cusl_1"]
    if name == "bfi":  # Who makes friends easily, from the other four traits?
        data = load_bfi(complete=False).dropna(subset="E4")
        blocks = {trait: [f"{trait}{number}" for number in range(1, 6)] for trait in "ACNO"}
        return *with_blocks(data, blocks), data["E4"] >= 5, data["E4"]
    if name == "turkiye":  # Q1 to Q12 rate the course, and the rest its teacher.
        data = load_public(name)
        blocks = {f"Teacher{k}": list(data.columns[k : k + 4]) for k in range(12, 28, 4)}
        return *with_blocks(data, blocks), data["Q9"] >= 4, data["Q9"]
    if name == "airline":
        data = load_public(name)
        places = {"Booking": [2, 3, 4, 5, 7], "Cabin": [6, 8, 9, 15], "Crew": [10, 11, 12, 13, 14]}
        blocks = {latent: list(data.columns[at]) for latent, at in places.items()}
        return *with_blocks(data, blocks), data["satisfaction"] == "satisfied", None

    from statsmodels.datasets import anes96  # The American National Election Study of 1996.

    data = anes96.load_pandas().data
    blocks = {"Leaning": ["selfLR", "PID"], "Status": ["educ", "income"]}
    model = OrdinalPLSPathModel({"vote": [*blocks, "ClinLR", "DoleLR", "age"]}, blocks)
    columns = [*blocks["Leaning"], *blocks["Status"], "ClinLR", "DoleLR", "age"]
    return model, data[columns], data["vote"] == 1, None


def with_blocks(data: pd.DataFrame, blocks: dict) -> tuple[OrdinalPLSPathModel, pd.DataFrame]:
    """Return a model in which each block predicts the target, and its columns."""
    return OrdinalPLSPathModel(None, blocks), data[[k for block in blocks.values() for k in block]]


def yes_no(model: OrdinalPLSPathModel, split: list, seed: int) -> dict:
    """Return the log losses, also with answers missing at scoring time."""
    X_train, X_test, y_train, y_test = split
    grid = {"C": np.logspace(-3, 2, 8)}
    logistic = GridSearchCV(LogisticRegression(max_iter=1000), grid, scoring="neg_log_loss")
    forest = RandomForestClassifier(200, min_samples_leaf=3, random_state=seed)
    boosting = GradientBoostingClassifier(
        learning_rate=0.03, n_estimators=120, max_depth=2, subsample=0.7, random_state=seed
    )
    classifiers = {kind: PathClassifier(model, forecast=kind) for kind in FORECASTS} | {
        "logistic": make_pipeline(SimpleImputer(), StandardScaler(), logistic),
        "forest": make_pipeline(SimpleImputer(), forest),
        "boosting": make_pipeline(SimpleImputer(), boosting),
    }
    fitted = {name: one.fit(X_train, y_train) for name, one in classifiers.items()}
    with patch("skopls._predictions.flexible._OF_A_LOGIT", np.array([1e-12, 1.0])):
        fitted["steps alone"] = PathClassifier(model, forecast="flexible").fit(X_train, y_train)
    row = {name: log_loss(y_test, one.predict_proba(X_test)) for name, one in fitted.items()}
    holed = X_test.mask(np.random.default_rng(seed).random(X_test.shape) < MISSING)
    for name in (*FORECASTS, "logistic"):
        row[f"missing: {name}"] = log_loss(y_test, fitted[name].predict_proba(holed))
    return row


def ordered(model: OrdinalPLSPathModel, split: list) -> dict:
    """Return the log losses of three classes: the rating's lower, middle and upper part."""
    X_train, X_test, y_train, y_test = split
    row = {}
    for kind in FORECASTS:
        chances = PathClassifier(model, forecast=kind).fit(X_train, y_train).predict_proba(X_test)
        row[f"ordered: {kind}"] = log_loss(y_test, chances)
    # An ordinal logit has no penalty, so it also gets the blocks' means, which overfit less.
    blocks = [block for block in model.blocks.values() if block[0] in X_train]
    prepare = make_pipeline(SimpleImputer(), StandardScaler()).set_output(transform="pandas")
    items = [prepare.fit_transform(X_train), prepare.transform(X_test)]
    means = [np.column_stack([z[block].mean(axis=1) for block in blocks]) for z in items]
    for name, (train, test) in {"items": items, "means": means}.items():
        logit = OrderedModel(np.asarray(y_train), np.asarray(train), distr="logit")
        chances = logit.fit(method="lbfgs", disp=False).predict(np.asarray(test))
        row[f"ordered: logit on {name}"] = log_loss(y_test, chances)
    return row


def numbers(model: OrdinalPLSPathModel, split: list) -> dict:
    """Return the mean squared errors of the rating itself."""
    X_train, X_test, y_train, y_test = split
    regressors = {kind: PathRegressor(model, forecast=kind) for kind in FORECASTS}
    ridge = RidgeCV(np.logspace(-2, 4, 25))
    regressors["ridge"] = make_pipeline(SimpleImputer(), StandardScaler(), ridge)
    return {
        f"rating: {name}": mean_squared_error(y_test, one.fit(X_train, y_train).predict(X_test))
        for name, one in regressors.items()
    }


def losses(cell: tuple[str, int | str], seed: int) -> list[dict]:
    """Fit everything on one stratified split for each kind of outcome."""
    name, size = cell
    model, X, is_yes, rating = load(name)

    def split(y: pd.Series, strata: pd.Series) -> list:
        share = 0.8 if size == "all" else size
        return train_test_split(X, y, train_size=share, stratify=strata, random_state=seed)

    row = {"survey": name, "n": size} | yes_no(model, split(is_yes, is_yes), seed)
    if rating is not None:
        third = (rating >= rating.median()).astype(int) + (rating > rating.median())
        row |= ordered(model, split(third, third)) | numbers(model, split(rating, third))
    return [row]


def main() -> None:
    """Run every split, and print each cell's mean loss over that of its baseline."""
    names = [k for k in SURVEYS if k not in ("airline", "turkiye") or load_public(k) is not None]
    results = simulate(losses, list(product(names, SIZES)), N_SPLITS)
    table = results.groupby(["survey", "n"], sort=False).mean()
    ratios = table[[*FORECASTS, "steps alone", "forest", "boosting"]].div(table["logistic"], axis=0)
    show(f"Log loss over the tuned logistic regression's, in {N_SPLITS} splits", ratios)
    show("The geometric mean, by training rows", ratios.groupby("n", sort=False).agg(gmean))
    show("Over all cells", ratios.agg([gmean, "max"]))
    verdict("a geometric mean of 0.97 or less", gmean(ratios["flexible"]) <= 0.97)
    verdict("no cell above 1.03", ratios["flexible"].max() <= 1.03)

    table["ordered: logit"] = table.filter(like="logit on").min(axis="columns")
    baselines = {"ordered": "logit", "rating": "ridge", "missing": "paths"}
    for kind, baseline in baselines.items():
        own = table.filter(regex=f"^{kind}").dropna()
        own = own.div(own[f"{kind}: {baseline}"], axis=0)
        show(f"Over {kind}: {baseline}", own.agg([gmean, "max"]))
        verdict(f"no worse than {baseline}", gmean(own[f"{kind}: flexible"]) <= 1)
