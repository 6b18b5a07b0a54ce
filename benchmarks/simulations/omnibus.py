"""How often `multigroup`'s omnibus tests find a difference between equal groups.

`multigroup` also permutes every pair of groups, which the omnibus does not need and which would
take ten times as long here. So this calls its steps.
"""

from typing import Any

import numpy as np
import pandas as pd

from simulations.designs import CHAIN, blocks_of, five_points
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._analyses.bootstrap.analysis import Request
from skopls._analyses.groups.analysis import omnibus_tests
from skopls._analyses.groups.members import bootstrap_groups, fit_groups
from skopls._analyses.groups.permutation import permute
from skopls._analyses.run import Run
from skopls._input.frames.rows import RowArguments

N_SURVEYS = 300
N_RESAMPLES = 100
N_PERMUTATIONS = 39  # The test is exact for any number, and with this one 5% is a possible p.
DESIGNS = [(2, 100), (5, 50), (10, 50)]  # Groups, and the size of each.


def omnibus(model: Any, data: Any, groups: Any, n_permutations: int, **options: Any) -> pd.Series:
    """Return the tests of all paths together, and whether the permutations were ``linearized``."""
    run = Run.start(model, data, None, **options)
    members = fit_groups(run, RowArguments(run.table).groups(groups))
    bootstraps, _ = bootstrap_groups(run, members, Request(0.95))
    linearize = bool(run.linearize) and not members[0].is_too_small_to_linearize
    permuted = permute(run, members, n_permutations, linearize=linearize)
    tests = omnibus_tests(members, bootstraps, permuted).iloc[-1]
    return pd.Series({**tests, "linearized": linearize})


def false_difference(design: tuple[int, int], seed: int) -> list[dict]:
    """Test all three paths of A -> B -> C and A -> C together."""
    n_groups, size = design
    data = five_points(n_groups * size, CHAIN, random_state=seed).data
    groups = np.arange(n_groups).repeat(size)
    rows = []
    for method, Model in (("PLS", PLSPathModel), ("OPLS", OrdinalPLSPathModel)):
        model = Model({"B": "A", "C": ["A", "B"]}, blocks_of("ABC"))
        tests = omnibus(
            model, data, groups, N_PERMUTATIONS, n_resamples=N_RESAMPLES, random_state=seed
        )
        own = {"groups": f"{n_groups} of {size}", "method": method}
        rows.append(
            own
            | {
                "Johansen": tests["p_value"] <= 0.05,
                "permutation": tests["permutation_p_value"] <= 0.05,
            }
        )
    return rows


def main() -> None:
    """Simulate, and print the rates."""
    results = simulate(false_difference, DESIGNS, N_SURVEYS)
    table = results.groupby(["groups", "method"], sort=False).mean()
    show(f"Share of {N_SURVEYS} surveys of equal groups with p <= 0.05", table)
    verdict("3 to 8% by permutation", table["permutation"].between(0.03, 0.08).all())
