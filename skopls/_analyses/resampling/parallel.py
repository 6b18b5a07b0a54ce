"""Parallel execution of tasks on joblib, and their progress bar."""

import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from joblib import Parallel, delayed

from ..._input.parameters import check_option

_Part = TypeVar("_Part")
_PATIENCE = 2.0  # Seconds before "auto" shows progress.
# Workers are started once this many seconds of work are left. Two of them save half of that, which
# pays for their start.
_WORTH_WORKERS = 4.0
_SPREADS = ContextVar("spreads", default=False)
_STOPS = ContextVar("stops", default=False)
Progress: TypeAlias = bool | Literal["auto"]


@dataclass(frozen=True)
class Runner:
    """The options of a long computation: its joblib workers, and whether it shows progress."""

    n_jobs: int | None
    progress: Progress

    def __post_init__(self) -> None:
        check_option("progress", self.progress, ("auto", True, False))


@contextmanager
def spreading_long_work() -> Iterator[None]:
    """Within this context, move tasks with ``n_jobs=None`` to all cores if they prove slow."""
    token = _SPREADS.set(True)
    try:
        yield
    finally:
        _SPREADS.reset(token)


class _LongWorkReached(BaseException):
    """Raised to stop an analysis before its first parallel task.

    It derives from BaseException, so that ``except Exception`` does not catch it.
    """


@contextmanager
def stopping_before_long_work() -> Iterator[None]:
    """Within this context, exit the ``with`` block silently when `in_parallel` would start tasks.

    An analysis then checks its arguments, and stops before its resamples or other long work.
    """
    token = _STOPS.set(True)
    try:
        with suppress(_LongWorkReached):
            yield
    finally:
        _STOPS.reset(token)


def in_parallel(
    function: Callable[..., _Part], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[_Part]:
    """Yield ``function(*task)`` for each task, in order, as soon as it is computed."""
    if _STOPS.get():
        raise _LongWorkReached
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
    """Yield the results unchanged, while a progress bar advances by each result's size.

    ``progress="auto"`` shows the bar only in a terminal or a notebook, and only on a long run.
    """
    has_stream = sys.stderr is not None  # A program without a console, such as pythonw, has none.
    is_interactive = has_stream and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    if not (is_interactive if progress == "auto" else has_stream and progress):
        yield from results
        return
    # A notebook without ipywidgets gets a text bar, of which this import would warn.
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm

    delay = _PATIENCE if progress == "auto" else 0.0
    with tqdm(total=sum(sizes), desc=str(label), delay=delay, unit="") as bar:
        for result, size in zip(results, sizes, strict=True):
            bar.update(size)
            yield result
