"""How the time to read a file grows with its rows and columns."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skopls import read_answers
from timing.at_scale import ratio
from timing.measuring import report, seconds

ROWS = {"csv": 10_000, "xlsx": 500}  # Of the small file, which has 30 columns.


def save(folder: str, kind: str, n_rows: int, n_columns: int) -> Path:
    """Write answers as numbers and as labels, and a few measurements."""
    rng = np.random.default_rng(0)
    labels = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])
    kinds = [partial(rng.integers, 1, 6), partial(rng.choice, labels)] * 7 + [rng.random]
    data = pd.DataFrame({f"q{k}": kinds[k % len(kinds)](n_rows) for k in range(n_columns)})
    path = Path(folder, f"{n_rows}x{n_columns}.{kind}")
    (data.to_csv if kind == "csv" else data.to_excel)(path, index=False)
    return path


def main() -> None:
    """Read ten times the rows, and ten times the columns."""
    with tempfile.TemporaryDirectory() as folder:
        for kind, n_rows in ROWS.items():
            shapes = (n_rows, 30), (10 * n_rows, 30), (n_rows, 300)
            small, tall, wide = (partial(read_answers, save(folder, kind, *one)) for one in shapes)
            report(f"read_answers, {kind}, {n_rows:,} x 30", seconds(small), "s")
            report("Ten times the rows", ratio(tall, small), "x the time")
            report("Ten times the columns", ratio(wide, small), "x the time")
