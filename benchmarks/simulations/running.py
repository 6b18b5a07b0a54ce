"""Run a simulation's cells on all cores, with progress."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from joblib import Parallel, delayed


def _quietly(function: Callable[..., list[dict]], cell: Any, seeds: range) -> list[dict]:
    """Small samples draw warnings by design; the simulations count what they need."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return [row for seed in seeds for row in function(cell, seed)]


def simulate(function: Callable[..., list[dict]], cells: Sequence, n_samples: int) -> pd.DataFrame:
    """Collect the rows of ``function(cell, seed)``. Each cell has seeds of its own."""
    tasks = [
        delayed(_quietly)(
            function, cell, range(number * n_samples, (number + 1) * n_samples)[k::10]
        )
        for number, cell in enumerate(cells)
        for k in range(10)
    ]
    rows = []
    for done, part in enumerate(Parallel(n_jobs=-1, return_as="generator")(tasks), start=1):
        rows += part
        print(
            f"\r{function.__name__}: {done / len(tasks):.0%}", end="", file=sys.stderr, flush=True
        )
    print(file=sys.stderr)
    return pd.DataFrame(rows)


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Print a table under its title."""
    print(f"\n{title}\n{table.to_string(na_rep='', float_format='{:z.3f}'.format)}")


def verdict(claim: str, met: bool) -> None:
    """Print whether a target was met."""
    print(f"{'met' if met else 'MISSED'}: {claim}")
