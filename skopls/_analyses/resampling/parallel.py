"""Run tasks on joblib, with progress where somebody is watching."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from joblib import Parallel, delayed

from ..._input.parameters import check_option

_Part = TypeVar("_Part")
_PATIENCE = 2.0  # Seconds before "auto" shows progress.
_WORTH_WORKERS = 4.0  # Seconds. Two workers save half of that, and take as long to start.
_SPREADS = ContextVar("spreads", default=False)
Progress: TypeAlias = bool | Literal["auto"]


@dataclass(frozen=True)
class Runner:
    """How long work is run."""

    n_jobs: int | None
    progress: Progress

    def __post_init__(self) -> None:
        check_option("progress", self.progress, ("auto", True, False))


@contextmanager
def spreading_long_work() -> Iterator[None]:
    """Let work that has no ``n_jobs`` move to all cores, once it proves long."""
    token = _SPREADS.set(True)
    try:
        yield
    finally:
        _SPREADS.reset(token)


def in_parallel(
    function: Callable[..., _Part], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[_Part]:
    """Yield the tasks' results in order, as they arrive."""
    if n_jobs is None and _SPREADS.get():
        tasks = deque(tasks)
        seconds_left = 0.0
        while tasks and (seconds_left < _WORTH_WORKERS or len(tasks) == 1):
            start = time.monotonic()
            result = function(*tasks.popleft())
            seconds_left = len(tasks) * (time.monotonic() - start)
            yield result
        n_jobs = -1 if tasks else None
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
