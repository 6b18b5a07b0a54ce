"""How often `multigroup`'s omnibus tests find a difference between equal groups.

`multigroup` also permutes every pair of groups, which the omnibus does not need and which would
take ten times as long here. So this calls its steps.
"""

import numpy as np

from simulations.designs import CHAIN, blocks_of, five_points
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._analyses.bootstrap.analysis import Request, resample
from skopls._analyses.groups.analysis import fit_groups, omnibus_tests
from skopls._analyses.groups.permutation import permute
from skopls._analyses.resampling.parallel import Runner
from skopls._estimators.access import refit
from skopls._input.frames.rows import RowArguments
from skopls._input.frames.table import as_table

N_SURVEYS = 300
N_RESAMPLES = 100
N_PERMUTATIONS = 39  # The test is exact for any number, and with this one 5% is a possible p.
DESIGNS = [(2, 100), (5, 50), (10, 50)]  # Groups, and the size of each.


def false_difference(design: tuple[int, int], seed: int) -> list[dict]:
    """Test all three paths of A -> B -> C and A -> C together."""
    n_groups, size = design
    table = as_table(five_points(n_groups * size, CHAIN, random_state=seed).data)
    runner = Runner(None, progress=False)
    request = Request(N_RESAMPLES, 0.95, "percentile", "two-sided", linearize=False)
    rows = []
    for method, Model in (("PLS", PLSPathModel), ("OPLS", OrdinalPLSPathModel)):
        pooled = refit(Model({"B": "A", "C": ["A", "B"]}, blocks_of("ABC")), table, None)
        members = fit_groups(pooled, RowArguments(table).groups(np.arange(n_groups).repeat(size)))
        bootstraps = {
            g.name: resample(g.fit_context, request, seed + g.rows[0], runner)[0] for g in members
        }
        permuted = permute(pooled, members, N_PERMUTATIONS, seed, runner, linearize=False)
        tests = omnibus_tests(members, bootstraps, permuted).iloc[-1]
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
