"""Which path matrix a grid search chooses, by ``score`` and by `q2_scorer`."""

from itertools import product

import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, q2_scorer
from skopls.datasets import make_survey

N_SEARCHES = 40
SIZES = (150, 500)
PATH_COEF = {"C": {"A": 0.5, "B": 0.4}, "D": {"C": 0.5, "A": 0.3}}
CANDIDATES = {
    "true": {"C": ["A", "B"], "D": ["C", "A"]},
    "saturated": {"B": ["A"], "C": ["A", "B"], "D": ["A", "B", "C"]},
    "empty": None,
    "without B -> C": {"C": ["A"], "D": ["C", "A"]},
    "without A -> D": {"C": ["A", "B"], "D": ["C"]},
    "no mediator": {"C": ["A", "B"], "D": ["A", "B"]},
    "one path": {"D": ["C"]},
}
WRONG = list(CANDIDATES)[2:]


def own_score(model: OrdinalPLSPathModel, X: pd.DataFrame) -> float:
    """Return the score that a search uses by default."""
    return model.score(X)


def winners(cell: tuple[int, str], seed: int) -> list[dict]:
    """Search one simulated survey with five folds, and return each scorer's choice."""
    size, correlation = cell
    survey = make_survey(
        size, path_coef=PATH_COEF, loadings=[0.7, 0.8, 0.9], n_categories=5, random_state=seed
    )
    scoring = {"score": own_score, "q2_scorer": q2_scorer()}
    search = GridSearchCV(
        OrdinalPLSPathModel(blocks=survey.blocks, correlation=correlation),
        {"path_matrix": list(CANDIDATES.values())},
        scoring=scoring,
        refit=False,
        cv=KFold(5),
        error_score="raise",
    )
    results = search.fit(survey.data).cv_results_
    names = list(CANDIDATES)
    return [
        {
            "n": size,
            "correlation": correlation,
            "scorer": scorer,
            "winner": names[results[f"mean_test_{scorer}"].argmax()],
        }
        for scorer in scoring
    ]


def main() -> None:
    """Count each candidate's wins."""
    results = simulate(winners, list(product(SIZES, ("polychoric", "pearson"))), N_SEARCHES)
    wins = pd.crosstab([results["scorer"], results["n"], results["correlation"]], results["winner"])
    wins = wins.reindex(columns=list(CANDIDATES), fill_value=0)
    show(f"Wins in {N_SEARCHES} searches", wins)
    n_wrong = wins.loc[("q2_scorer", 500), WRONG].to_numpy().sum()
    verdict("q2_scorer never chooses a wrong matrix at n = 500", not n_wrong)
