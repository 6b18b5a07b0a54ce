"""What the checks for reviewers cost, against one exact ordinal bootstrap of 5,000."""

from functools import partial

from simulations.designs import one_population
from surveys import EXTENDED, REPUTATION, load_reputation, reputation_model

from skopls import OrdinalPLSPathModel, bootstrap, necessity, robustness, segment, tetrad_test
from skopls.datasets import load_mobile_phone
from timing.measuring import in_turns, report, seconds

QUIET = {"random_state": 0, "progress": False}


def ratios(*works: partial, rounds: int = 2) -> list[float]:
    """Return the time of each work after the first, over that of the first."""
    first, *others = in_turns(*(partial(seconds, work) for work in works), rounds=rounds)
    return [other / first for other in others]


def checks(model: OrdinalPLSPathModel, data: object, target: str) -> list[partial]:
    """Return the default calls of the three analyses."""
    return [
        partial(segment, model, data, **QUIET),
        partial(necessity, model, data, target, **QUIET),
        partial(tetrad_test, model, data, **QUIET),
    ]


def main() -> None:
    """Run every measurement."""
    data = load_reputation()
    for name, syntax in (("simple", REPUTATION), ("extended", EXTENDED)):
        model = reputation_model(syntax)
        exact = partial(bootstrap, model, data, **QUIET)
        (ratio,) = ratios(exact, partial(robustness, model, data, linearize=True, **QUIET))
        report(f"robustness, {name} reputation model, to an exact bootstrap", ratio, "x the time")

    mobi = load_mobile_phone()
    model = OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks)
    calls = checks(model, mobi.data, "Loyalty")
    exact = partial(bootstrap, model, mobi.data, **QUIET)
    for call, ratio in zip(calls, ratios(exact, *calls), strict=True):
        report(f"{call.func.__name__}, mobi, to an exact bootstrap", ratio, "x the time")

    data, parameters = one_population(3, "ceiling", 10_000, 0)
    model = OrdinalPLSPathModel(**parameters)
    for few, many in zip(checks(model, data[:1000], "C"), checks(model, data, "C"), strict=True):
        (ratio,) = ratios(few, many, rounds=1)
        report(f"{few.func.__name__}, 10,000 x 12, to 1,000 rows", ratio, "x the time")
