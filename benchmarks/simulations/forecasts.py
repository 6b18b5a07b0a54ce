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
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.miscmodels.ordinal_model import OrderedModel
from surveys import EXTENDED, load_bfi, load_public, load_reputation

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PathClassifier, PathRegressor
from skopls.datasets import load_mobile_phone, make_survey

N_SPLITS = 10
SIZES = (60, 150, "all")  # Of the training rows. "all" is 80%, and the rest is the test.
SURVEYS = ("mobi", "reputation", "bfi", "election", "airline", "turkiye")
MISSING = 0.4
FORECASTS = ("paths", "flexible")
RARE = 0.04  # The share of the positive class in a rare outcome.
RARE_SIZES = (150, "all")  # 60 rows would hold two positive cases, too few to tune a baseline.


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


@cache
def load_rare(name: str) -> tuple[OrdinalPLSPathModel, pd.DataFrame, pd.Series]:
    """Return a model, the answers, and an outcome that about 4% of the rows have.

    That is the lowest ratings. Of a yes/no outcome, most positive rows are left out at random.
    """
    if name == "simulated":  # An outcome that is easy to predict.
        survey = make_survey(2000, path_coef={"Y": {"A": 0.9}}, loadings=[0.9] * 4, random_state=0)
        total = survey.data[survey.blocks["Y"]].sum(axis="columns")
        model, X = with_blocks(survey.data, {"A": survey.blocks["A"]})
        return model, X, total.rank(method="first", pct=True) > 1 - RARE
    model, X, is_yes, rating = load(name)
    if rating is not None:
        share_up_to = rating.value_counts(normalize=True).sort_index().cumsum()
        return model, X, rating <= (share_up_to - RARE).abs().idxmin()
    n_kept = round((~is_yes).sum() * RARE / (1 - RARE))
    is_kept = ~is_yes | is_yes.index.isin(is_yes[is_yes].sample(n_kept, random_state=0).index)
    return model, X[is_kept], is_yes[is_kept]


def tuned_logistic() -> Pipeline:
    """Return the baseline: a logistic regression on all items, with a cross-validated penalty."""
    grid = {"C": np.logspace(-3, 2, 8)}
    search = GridSearchCV(LogisticRegression(max_iter=1000), grid, scoring="neg_log_loss")
    return make_pipeline(SimpleImputer(), StandardScaler(), search)


def with_blocks(data: pd.DataFrame, blocks: dict) -> tuple[OrdinalPLSPathModel, pd.DataFrame]:
    """Return a model in which each block predicts the target, and its columns."""
    return OrdinalPLSPathModel(None, blocks), data[[k for block in blocks.values() for k in block]]


def yes_no(model: OrdinalPLSPathModel, split: list, seed: int) -> dict:
    """Return the log losses, also with answers missing at scoring time."""
    X_train, X_test, y_train, y_test = split
    forest = RandomForestClassifier(200, min_samples_leaf=3, random_state=seed)
    boosting = GradientBoostingClassifier(
        learning_rate=0.03, n_estimators=120, max_depth=2, subsample=0.7, random_state=seed
    )
    classifiers = {kind: PathClassifier(model, forecast=kind) for kind in FORECASTS} | {
        "logistic": tuned_logistic(),
        "forest": make_pipeline(SimpleImputer(), forest),
        "boosting": make_pipeline(SimpleImputer(), boosting),
    }
    fitted = {name: one.fit(X_train, y_train) for name, one in classifiers.items()}
    with patch("skopls._predictions.flexible._OF_A_LOGIT", np.array([1e-12, 1.0, 0.3])):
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


def rare_losses(cell: tuple[str, int | str], seed: int) -> list[dict]:
    """Return the log losses of a rare outcome, on one stratified split."""
    name, size = cell
    model, X, y = load_rare(name)
    X_train, X_test, y_train, y_test = train_test_split(
        X, y, train_size=0.8 if size == "all" else size, stratify=y, random_state=seed
    )
    classifiers = {kind: PathClassifier(model, forecast=kind) for kind in FORECASTS}
    row = {"survey": name, "n": size, "share": y.mean()}
    for kind, classifier in (classifiers | {"logistic": tuned_logistic()}).items():
        row[kind] = log_loss(y_test, classifier.fit(X_train, y_train).predict_proba(X_test))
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

    rare = simulate(rare_losses, list(product([*names, "simulated"], RARE_SIZES)), N_SPLITS)
    rare = rare.groupby(["survey", "n"], sort=False).mean()
    rare_ratios = rare[list(FORECASTS)].div(rare["logistic"], axis=0)
    show("The same for rare outcomes", rare_ratios.assign(share=rare["share"]))
    show("Over the rare cells", rare_ratios.agg([gmean, "max"]))
    flexible = pd.concat([ratios["flexible"], rare_ratios["flexible"]])
    verdict(f"a geometric mean of 0.93 or less: {gmean(flexible):.3f}", gmean(flexible) <= 0.93)
    verdict(f"no cell above 1.06: {flexible.max():.3f}", flexible.max() <= 1.06)

    table["ordered: logit"] = table.filter(like="logit on").min(axis="columns")
    baselines = {"ordered": "logit", "rating": "ridge", "missing": "paths"}
    for kind, baseline in baselines.items():
        own = table.filter(regex=f"^{kind}").dropna()
        own = own.div(own[f"{kind}: {baseline}"], axis=0)
        show(f"Over {kind}: {baseline}", own.agg([gmean, "max"]))
        verdict(f"no worse than {baseline}", gmean(own[f"{kind}: flexible"]) <= 1)
