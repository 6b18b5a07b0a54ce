"""How the time to read a file grows with its rows and columns."""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skopls import read_answers
from timing.at_scale import ratio
from timing.measuring import report, seconds
from timing.release import compare, earlier_release

ROWS = {"csv": 10_000, "xlsx": 2_000}  # Of the small file, which has 30 columns.


def save(folder: str, kind: str, n_rows: int, n_columns: int) -> Path:
    """Write answers as numbers and as labels, and a few measurements."""
    rng = np.random.default_rng(0)
    labels = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])
    kinds = [partial(rng.integers, 1, 6), partial(rng.choice, labels)] * 7 + [rng.random]
    data = pd.DataFrame({f"q{k}": kinds[k % len(kinds)](n_rows) for k in range(n_columns)})
    path = Path(folder, f"{n_rows}x{n_columns}.{kind}")
    (data.to_csv if kind == "csv" else data.to_excel)(path, index=False)
    return path


def reading(path: Path) -> Callable[[], np.ndarray]:
    """Return the work of reading a file, whose figures are its numbers."""
    return lambda: read_answers(path).select_dtypes("number").to_numpy()


def with_rows(path: Path, rows: str) -> Path:
    """Copy a workbook, with more rows in its XML."""
    copy = path.with_stem("odd")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).decode().replace("</sheetData>", f"{rows}</sheetData>")
            )
    return copy


def under_a_cap(path: Path) -> None:
    """Read a file, or refuse it in words, in a new process with 2 GB of memory."""
    code = f"""if True:
        import contextlib, resource, skopls
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
        with contextlib.suppress(ValueError):
            skopls.read_answers({str(path)!r})"""
    subprocess.run([sys.executable, "-c", code], check=True)


def main() -> None:
    """Read ten times the rows, ten times the columns, and workbooks with odd rows."""
    with tempfile.TemporaryDirectory() as folder:
        for kind, n_rows in ROWS.items():
            shapes = (n_rows, 30), (10 * n_rows, 30), (n_rows, 300)
            small, tall, wide = (partial(read_answers, save(folder, kind, *one)) for one in shapes)
            report(f"read_answers, {kind}, {n_rows:,} x 30", seconds(small), "s")
            report("Ten times the rows", ratio(tall, small), "x the time")
            report("Ten times the columns", ratio(wide, small), "x the time")

        with earlier_release() as earlier:
            text = save(folder, "csv", 10_000, 30)
            compare(earlier, "A CSV of 10,000 x 30, to the last release", reading, text, rounds=5)
            large = save(folder, "xlsx", 10_000, 50)
            compare(
                earlier, "A workbook of 10,000 x 50, to the last release", reading, large, rounds=3
            )
        empty = (f'<row r="{k}"><c r="XFD{k}" s="0"/></row>' for k in range(200, 200_200))
        for name, rows in {
            "200,000 empty rows out to XFD": "".join(empty),
            "A far row": '<row r="2000000000"><c r="A2000000000" s="0"/></row>',
            "A far corner": '<row r="900000"><c r="CV900000"><v>1</v></c></row>',
        }.items():
            odd = with_rows(save(folder, "xlsx", 100, 30), rows)
            report(f"{name}, with the import, in 2 GB", seconds(partial(under_a_cap, odd)), "s")
