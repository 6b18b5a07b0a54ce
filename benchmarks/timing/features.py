"""What each feature costs, beside the plain fit or a peer."""

import subprocess
import sys
import warnings
from functools import partial
from itertools import count

import numpy as np
from simulations.careless import survey
from simulations.designs import blocks_of, higher_order, moderated
from simulations.moderation import MODERATED, STAGED
from surveys import EXTENDED, REPUTATION, load_bfi, load_reputation, reputation_model

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    RobustPolychoricCorrelation,
    bootstrap,
    multigroup,
)
from skopls.datasets import load_mobile_phone
from timing.against_peers import seminr_model
from timing.at_scale import growth, polychoric, ratio
from timing.measuring import in_turns, report, seconds

# Times a small matrix in a new process, after an import that allocates, or is kept from it.
_AFTER_IMPORT = """
import timeit, numpy
empty = numpy.empty
if {skip}:
    numpy.empty = lambda shape, *args, **more: empty(0 if shape == 2**21 else shape, *args, **more)
import skopls
numpy.empty = empty
data = skopls.datasets.load_mobile_phone().data
print(min(timeit.repeat(lambda: skopls.PolychoricCorrelation().fit(data), number=1, repeat=100)))
"""


def higher_order_and_interactions() -> None:
    """Time higher-order and moderated models."""
    import seminr

    data = higher_order(400, "symmetric", 0)
    for Model in (PLSPathModel, OrdinalPLSPathModel):
        plain = Model({"Y": list("DEF")}, blocks_of("DEFY"))
        time = ratio(partial(Model(**STAGED).fit, data), partial(plain.fit, data), 30)
        report(f"{Model.__name__}: higher-order fit, to plain", time, "x the time")

    data = moderated(400, 0.25, "symmetric", 0)
    model = OrdinalPLSPathModel(**MODERATED, consistent=True)
    linear = OrdinalPLSPathModel(**MODERATED | {"interactions": None}, consistent=True)
    time = ratio(partial(model.fit, data), partial(linear.fit, data), 20)
    report("Ordinal moderated fit, 400 x 12, to linear", time, "x the time")

    outer = [seminr.composite(*block) for block in MODERATED["blocks"].items()]
    outer.append(seminr.interaction_term("A", "W", method=seminr.two_stage))
    theirs = seminr.estimate_pls(
        data, seminr.constructs(*outer), seminr.relationships(seminr.paths(["A", "W", "A*W"], "Y"))
    )
    peer, own = in_turns(
        partial(seconds, partial(seminr.bootstrap_model, theirs, 100, seed=0, cores=1)),
        partial(seconds, partial(bootstrap, model, data, n_resamples=100, random_state=0)),
    )
    report(
        "Its resample, to seminr's two-stage Pearson one",
        own / peer,
        "x the time",
        detail=f"{10 * own:.1f} ms",
    )


def linearizing() -> None:
    """Time linearized resamples and groups."""
    import seminr

    mobi = load_mobile_phone()
    theirs = seminr.estimate_pls(mobi.data, *seminr_model(mobi))
    run = partial(
        bootstrap, OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, scheme="path"), mobi.data
    )
    seeds = count()
    own, exact, peer = in_turns(
        lambda: seconds(partial(run, linearize=True, random_state=next(seeds))) / 5000,
        lambda: seconds(partial(run, n_resamples=500, random_state=0)) / 500,
        lambda: seconds(partial(seminr.bootstrap_model, theirs, 200, seed=0, cores=1)) / 200,
    )
    report(
        "Linearized resample, mobi, against seminr's PLS",
        peer / own,
        "x faster",
        detail=f"{1e3 * own:.2f} ms",
    )
    report("Linearized resample, mobi, against exact", exact / own, "x faster")

    data = load_reputation()
    for name, syntax in (("simple", REPUTATION), ("extended", EXTENDED)):
        model = reputation_model(syntax)
        options = {"linearize": True, "random_state": 0}
        with warnings.catch_warnings(action="ignore"):  # The smaller group is told to stay exact.
            time = ratio(
                partial(multigroup, model, data, "servicetype", **options),
                partial(bootstrap, model, data, **options),
            )
        report(f"multigroup, {name} reputation model, to a bootstrap", time, "x the time")


def robust() -> None:
    """Time the robust matrix."""
    rng = np.random.default_rng(0)
    surveys = {"1,000 x 12, clean": survey(rng, 1000, "plain", "top", 0)[0]}
    surveys["1,000 x 12, 10% random"] = survey(rng, 1000, "plain", "random", 0.1)[0]
    if (bfi := load_bfi()) is not None:
        surveys["bfi"] = bfi
    for name, data in surveys.items():
        time = ratio(partial(RobustPolychoricCorrelation().fit, data), polychoric(data), 10)
        report(f"Robust matrix, {name}, to plain", time, "x the time")
    tall = survey(rng, 100_000, "plain", "random", 0.1)[0]
    growth(
        "rows: robust matrix",
        *(partial(RobustPolychoricCorrelation().fit, X) for X in (tall, tall[::10])),
    )


def allocation_at_import() -> None:
    """Time a small matrix without the large block that `_core/arrays.py` frees at import."""

    def timed(skip: bool) -> float:
        return float(
            subprocess.check_output([sys.executable, "-c", _AFTER_IMPORT.format(skip=skip)])
        )

    usual, without = in_turns(partial(timed, False), partial(timed, True), rounds=3)
    report("Polychoric, mobi, without the allocation at import", without / usual, "x the time")


def stable_resamples() -> None:
    """Time the stable estimator's resamples against those of consistent=True."""
    mobi = load_mobile_phone()
    for Model, linearize in (
        (PLSPathModel, False),
        (OrdinalPLSPathModel, False),
        (OrdinalPLSPathModel, True),
    ):
        options = {"n_resamples": 1000, "linearize": linearize, "progress": False}
        stable, usual = (
            partial(bootstrap, Model(mobi.path_matrix, mobi.blocks, consistent=kind), mobi.data)
            for kind in ("stable", True)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Most resamples of consistent=True are inadmissible.
            time = ratio(partial(stable, **options), partial(usual, **options), 3)
        name = f"{Model.__name__}, linearize={linearize}"
        report(f"{name}: stable resample, to consistent=True", time, "x the time")


def main() -> None:
    """Run every measurement."""
    allocation_at_import()
    higher_order_and_interactions()
    linearizing()
    robust()
    stable_resamples()
