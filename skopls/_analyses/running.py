"""Run tasks on joblib, with progress where somebody is watching."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

Result = TypeVar("Result")
_PATIENCE = 2.0  # Seconds before "auto" shows progress.


def run(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    """Yield the tasks' results in order, as they arrive."""
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some backends can only return everything at the end.
        parallel = Parallel(n_jobs=n_jobs)
    yield from parallel(delayed(function)(*task) for task in tasks)


def with_progress(
    results: Iterable[Result], sizes: Sequence[int], label: str, progress: bool | str
) -> Iterator[Result]:
    """Pass results through, and keep one line on standard error up to date."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    watched = terminal or "ipykernel" in sys.modules
    start, done, shown = time.monotonic(), 0, False
    for result, size in zip(results, sizes, strict=True):
        done += size
        elapsed = time.monotonic() - start
        if progress is True or (progress == "auto" and watched and elapsed > _PATIENCE):
            left = elapsed * (sum(sizes) - done) / done
            line = f"\r{label}: {done}/{sum(sizes)}, {left:.0f} s left  "
            print(line, end="", file=sys.stderr, flush=True)
            shown = True
        yield result
    if shown:
        print(file=sys.stderr)
