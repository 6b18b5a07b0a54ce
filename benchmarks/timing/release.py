"""Run the same work on an earlier release, in a process of its own, and compare."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np

from timing.measuring import in_turns, report

COMMIT = "16e5ab9"  # Version 0.5.0.
ROOT = Path(__file__).resolve().parents[2]
SAME = 1e-6

Timer = Callable[..., tuple[float, Any]]


def timed(prepare: Callable[..., Callable[[], Any]], *arguments: Any, repeats: int = 1) -> Any:
    """Return the least CPU time of the work that ``prepare`` gives, and its figures."""
    work = prepare(*arguments)
    times = []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(repeats):
            start = process_time()
            figures = work()
            times.append(process_time() - start)
    return min(times), figures


@contextmanager
def unpacked() -> Iterator[str]:
    """Yield a folder that holds the earlier release's package."""
    archive = subprocess.check_output(["git", "archive", COMMIT, "skopls"], cwd=ROOT)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield folder


@contextmanager
def earlier_release() -> Iterator[Timer]:
    """Yield what does as `timed` does, with the earlier release."""
    with unpacked() as folder:
        paths = os.pathsep.join([folder, str(ROOT / "benchmarks")])
        with subprocess.Popen(
            [sys.executable, "-m", "timing.release"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": paths},
        ) as worker:

            def ask(*arguments: Any, **options: Any) -> Any:
                pickle.dump((arguments, options), worker.stdin)
                worker.stdin.flush()
                return pickle.load(worker.stdout)

            yield ask


def compare(earlier: Timer, work: str, *call: Any, repeats: int = 1, rounds: int = 5) -> None:
    """Report how much faster a work is now, and how far its figures have moved."""
    figures = {}

    def seconds(timer: Timer) -> float:
        time, figures[timer] = timer(*call, repeats=repeats)
        return time

    now, before = in_turns(partial(seconds, timed), partial(seconds, earlier), rounds=rounds)
    is_same = np.allclose(figures[timed], figures[earlier], rtol=0, atol=SAME, equal_nan=True)
    detail = f"{now:.3g} s" + ("" if is_same else ", with OTHER FIGURES")
    report(work, before / now, "x as fast", detail=detail)


if __name__ == "__main__":
    replies, sys.stdout = sys.__stdout__.buffer, sys.stderr  # What the work prints is no reply.
    while sys.stdin.buffer.peek(1):
        call, keywords = pickle.load(sys.stdin.buffer)
        pickle.dump(timed(*call, **keywords), replies)
        replies.flush()
