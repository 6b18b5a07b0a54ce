"""Stop the command cleanly: on Ctrl-C or a signal, no traceback is shown and no worker lives on."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from types import FrameType
from typing import IO, Any

# Ctrl-C, a request to end, and a terminal that was closed. Windows lacks the last.
_SIGNALS = [getattr(signal, k) for k in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, k)]
_CLEAN_UP_SECONDS = 2.0  # For so long after a signal, a second one does not interrupt the clean-up.


class Stopped(KeyboardInterrupt):
    """The exception raised when the command receives SIGINT, SIGTERM or SIGHUP."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def raise_if_stopped(error: BaseException) -> None:
    """Raise the `Stopped` during whose handling ``error`` arose, if there is one.

    A signal can interrupt a library between two steps, such as taking and releasing a lock. Its
    clean-up then fails with another error, which must not pass for the failure of one analysis.
    """
    while (earlier := error.__context__) is not None:
        if isinstance(earlier, Stopped):
            raise earlier from None
        error = earlier


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise `Stopped` in the ``with`` block on SIGINT, SIGTERM or SIGHUP.

    The child processes started in the block are then terminated. Handlers are set only in the main
    thread, for signals that are not ignored or handled already, and are restored on exit.
    """
    stopped_at = -math.inf

    def stop(signal_number: int, _: FrameType | None) -> None:
        nonlocal stopped_at
        if time.monotonic() < stopped_at + _CLEAN_UP_SECONDS:
            return
        stopped_at = time.monotonic()
        warnings.simplefilter("ignore")  # joblib warns of the tasks that it cancels.
        raise Stopped(signal_number)

    earlier_children = multiprocessing.active_children()
    previous = {}
    if threading.current_thread() is threading.main_thread():  # No other can handle signals.
        # A signal that is ignored, as under nohup, stays so.
        usual = (signal.SIG_DFL, signal.default_int_handler)
        previous = {k: signal.getsignal(k) for k in _SIGNALS if signal.getsignal(k) in usual}
    try:
        for number in previous:
            signal.signal(number, stop)
        yield
    except KeyboardInterrupt:
        for child in multiprocessing.active_children():
            if child not in earlier_children:
                child.terminate()
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def silent_workers() -> Iterator[None]:
    """Discard the stdout and stderr of child processes that start in the ``with`` block.

    Ctrl-C reaches the workers too, and each would print a traceback. Their results and errors
    travel through joblib, so nothing is lost. This process goes on writing to the terminal.
    """
    with ExitStack() as stack:
        if sys.stdout is not None and sys.stdout is sys.__stdout__:
            stack.enter_context(redirect_stdout(stack.enter_context(_private_copy(sys.stdout))))
        if sys.stderr is not None and sys.stderr is sys.__stderr__:
            stack.enter_context(redirect_stderr(stack.enter_context(_private_copy(sys.stderr))))
        yield


@contextmanager
def _private_copy(stream: Any) -> Iterator[IO[str]]:
    """Yield a duplicate of stdout or stderr, while the original descriptor is the null device.

    The descriptor is restored on exit.
    """
    stream.flush()
    descriptor = stream.fileno()
    copy = open(os.dup(descriptor), "w", 1, stream.encoding, stream.errors)  # noqa: SIM115
    with copy, open(os.devnull, "wb") as null_device:
        try:
            os.dup2(null_device.fileno(), descriptor)
            yield copy
        finally:
            os.dup2(copy.fileno(), descriptor)
