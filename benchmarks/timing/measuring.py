"""Measure time and memory, and print the figures."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """Return the shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return typical times, whose ratios to the first are the medians over the rounds.

    A busy spell slows the timers of one round alike, so it cancels in that round's ratios.
    """
    times = np.array([[timer() for timer in timers] for _ in range(rounds)])
    return (np.median(times[:, 0]) * np.median(times / times[:, :1], axis=0)).tolist()


def peak_megabytes(work: Callable[[], Any]) -> float:
    """Return the most memory that the work holds at once, beyond what existed before."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def report(work: str, value: float, unit: str, *, detail: str = "") -> None:
    """Print one measurement."""
    print(f"{work:<64}{value:>8.2f} {unit:<11}{detail}", flush=True)


def skipped(work: str, absent: str) -> None:
    """Say that a peer is not installed."""
    print(f"{work:<64} skipped: {absent} is not installed", flush=True)
