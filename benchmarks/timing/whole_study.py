"""What a control and an interaction add to a resample, and what it costs to plan a study."""

from functools import partial

from simulations.designs import moderated
from simulations.moderation import MODERATED
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from surveys import CONTROL, EXTENDED, INTERACTION, load_reputation, reputation_model

from skopls import OrdinalPLSPathModel, PathClassifier, bootstrap, power_analysis
from timing.at_scale import ratio
from timing.measuring import in_turns, report, seconds

ADDITIONS = {
    "a nominal control": CONTROL,
    "an interaction": INTERACTION,
    "both": CONTROL + INTERACTION,
}


def resamples(*, linearize: bool, n_resamples: int) -> None:
    """Time each addition against the plain model of 31 items."""
    options = {"n_resamples": n_resamples, "linearize": linearize, "progress": False}
    run = partial(bootstrap, X=load_reputation(), random_state=0, **options)
    models = [reputation_model(EXTENDED + added) for added in ("", *ADDITIONS.values())]
    plain, *others = in_turns(*(partial(seconds, partial(run, model)) for model in models))
    kind = "Linearized" if linearize else "Exact"
    report(f"{kind} resample, reputation", 1e3 * plain / n_resamples, "ms")
    for name, time in zip(ADDITIONS, others, strict=True):
        detail = f"{1e3 * time / n_resamples:.2f} ms"
        report(f"{kind} resample with {name}, to plain", time / plain, "x the time", detail=detail)


def planning() -> None:
    """Time the default power analysis of twelve items against one exact bootstrap."""
    pilot = moderated(300, 0.15, "symmetric", 0)
    options = {"X": pilot, "random_state": 0, "progress": False}
    for name, terms in (("linear", None), ("moderated", MODERATED["interactions"])):
        model = OrdinalPLSPathModel(**MODERATED | {"interactions": terms}, consistent="stable")
        time = ratio(*(partial(run, model, **options) for run in (power_analysis, bootstrap)))
        report(f"power_analysis, {name}, 300 x 12, to an exact bootstrap", time, "x the time")


def tuning() -> None:
    """Time a grid search over both correlations against as many fits alone."""
    data = load_reputation()
    model = reputation_model(EXTENDED)
    kinds = ["pearson", "polychoric"]

    def fits() -> None:
        for kind in kinds * 5:
            clone(model).set_params(correlation=kind).fit(data[:275])

    plain = GridSearchCV(model, {"correlation": kinds}, refit=False)
    report("Grid search, to its fits", ratio(partial(plain.fit, data), fits), "x the time")
    grid = {"estimator__correlation": kinds}
    search = GridSearchCV(PathClassifier(model), grid, scoring="neg_log_loss", refit=False)
    time = ratio(partial(search.fit, data, data["cusl_1"] >= 6), fits)
    report("The same for PathClassifier", time, "x the time")


def main() -> None:
    """Run every measurement."""
    resamples(linearize=False, n_resamples=250)
    resamples(linearize=True, n_resamples=5000)
    planning()
    tuning()
