"""Run tasks on joblib, with progress where somebody is watching."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from joblib import Parallel, delayed

from ..._input.parameters import check_option

_Part = TypeVar("_Part")
_PATIENCE = 2.0  # Seconds before "auto" shows progress.
Progress: TypeAlias = bool | Literal["auto"]


@dataclass(frozen=True)
class Runner:
    """How long work is run."""

    n_jobs: int | None
    progress: Progress

    def __post_init__(self) -> None:
        check_option("progress", self.progress, ("auto", True, False))


def in_parallel(
    function: Callable[..., _Part], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[_Part]:
    """Yield the tasks' results in order, as they arrive."""
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some backends can only return everything at the end.
        parallel = Parallel(n_jobs=n_jobs)
    yield from parallel(delayed(function)(*task) for task in tasks)


def with_progress(
    results: Iterable[_Part], sizes: Sequence[int], label: str, progress: bool | str
) -> Iterator[_Part]:
    """Pass results through, and keep one line on standard error up to date."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    watched = terminal or "ipykernel" in sys.modules
    start = time.monotonic()
    done = 0
    shown = progress is True
    if shown:
        print(f"\r{label}: 0/{sum(sizes)}", end="", file=sys.stderr, flush=True)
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
