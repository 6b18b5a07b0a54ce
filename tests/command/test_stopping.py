"""A run that is stopped, or that loses a worker, gives one message and leaves no process."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest
from study_files import SYNTAX, TOP, files, text_of

from skopls._study.command import running
from skopls._study.command.process import Stopped

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="It finds the processes in /proc."),
]
ENDLESS = "[bootstrap]\nn_resamples = 20\n[fit_test]\nn_resamples = 1000000\nn_jobs = 2\n"


def members(session):
    """The command line of each living process of a session, by its ID."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(folder.name)) == session and (
                line := (folder / "cmdline").read_text()
            ):
                found[int(folder.name)] = line
    return found


def workers(session):
    return [pid for pid, line in members(session).items() if "LokyProcess" in line]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def process():
    """A run in a session of its own, whose first worker has just been started."""
    Path("study.toml").write_text(TOP + SYNTAX + ENDLESS)
    with subprocess.Popen(
        [sys.executable, "-m", "skopls", "run"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # As in a terminal.
    ) as started:
        try:
            wait_until(lambda: workers(started.pid))
            yield started
        finally:
            with suppress(ProcessLookupError):
                os.killpg(started.pid, signal.SIGKILL)


def assert_stopped(process, number):
    out, error = process.communicate(timeout=120)
    assert (process.returncode, error) == (128 + number, "\nStopped.\n")
    assert out.endswith("Running fit_test\n")
    wait_until(lambda: not members(process.pid))
    assert files() == {"study.toml", "survey.csv"}


@pytest.mark.parametrize("delay", [0, 3], ids=["while workers start", "while they work"])
def test_sigterm_stops_the_run_and_its_workers(process, delay):
    time.sleep(delay)
    process.terminate()
    assert_stopped(process, signal.SIGTERM)


def test_ctrl_c_while_workers_start_shows_none_of_their_tracebacks(process):
    worker = workers(process.pid)[0]
    wait_until(lambda: "numpy" in Path(f"/proc/{worker}/maps").read_text())
    process.send_signal(signal.SIGSTOP)  # So the worker has the time to print.
    os.killpg(process.pid, signal.SIGINT)
    time.sleep(1)
    process.send_signal(signal.SIGCONT)
    assert_stopped(process, signal.SIGINT)


def test_a_killed_worker_costs_only_its_analysis(process):
    os.kill(workers(process.pid)[0], signal.SIGKILL)
    _, error = process.communicate(timeout=120)
    assert (process.returncode, error.count("\n")) == (2, 1)
    assert "fit_test failed. A worker process was killed" in error
    assert "n_jobs = 1 (under [fit_test], in place of its present n_jobs)" in error
    assert "incomplete" in text_of("report.tex")
    wait_until(lambda: not members(process.pid))


def test_a_signal_that_makes_a_library_fail_still_stops_the_run(run, monkeypatch):
    def interrupted(*arguments):
        try:
            raise Stopped(signal.SIGTERM)
        finally:
            threading.Lock().release()

    monkeypatch.setattr(running, "_rehearse", lambda study, *_: [running._Rehearsal(0, [], False)])
    monkeypatch.setattr(running, "_call", interrupted)
    status, _, error = run(TOP + SYNTAX)
    assert (status, error) == (128 + signal.SIGTERM, "\nStopped.\n")
    assert files() == {"study.toml", "survey.csv"}
