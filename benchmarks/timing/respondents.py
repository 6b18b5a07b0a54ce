"""What it costs to describe each respondent, and to ask what would change."""

from functools import partial

from simulations.latent_values import DESIGNS, study

from skopls import OrdinalPLSPathModel, bootstrap, what_if
from timing.at_scale import chain_survey, ratio
from timing.measuring import peak_megabytes, report


def latent_values() -> None:
    """Measure intervals and draws for 100,000 rows of 25 items."""
    data, paths, blocks = chain_survey(100_000, 25)
    model = OrdinalPLSPathModel(paths, blocks, consistent="stable", category_rule="posterior")
    model.fit(data)
    time = ratio(partial(model.score_intervals, data), partial(model.predict, data))
    report("score_intervals, 100,000 x 25, to the posterior rule", time, "x the time")
    many, few = (partial(model.plausible_values, X, random_state=0) for X in (data, data[:10_000]))
    report("20 plausible values, 100,000 x 25, memory", peak_megabytes(many), "MB")
    report("The same, to 10,000 rows", ratio(many, few), "x the time")


def changes() -> None:
    """Time what_if against a bootstrap of as many resamples."""
    for design, (*_, change) in DESIGNS.items():
        model, data, _ = study(design, "ceiling", 400, 0)
        options = {"n_resamples": 1000, "random_state": 0, "progress": False}
        runs = partial(what_if, model, data, change), partial(bootstrap, model, data)
        time = ratio(*(partial(run, **options) for run in runs))
        report(f"what_if, {design}, 400 x 16, to a bootstrap", time, "x the time")


def main() -> None:
    """Run every measurement."""
    latent_values()
    changes()
