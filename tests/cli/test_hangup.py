import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from stopping import SMALL_CASE, signalled

import edl_fem as edl

# Takes the terminal as its own, and waits part of the way through until that has been closed.
ON_A_TERMINAL = """
import fcntl, os, sys, termios, time
from edl_fem.cli import main
from edl_fem.jobs import progress, signals
fcntl.ioctl(2, termios.TIOCSCTTY, 0)

def update(bar, share, detail):
    if share > 0.4 and not signals._active[0].received:
        os.write(1, b"part way")
        while not signals._active[0].received:
            time.sleep(0.01)

progress._Bar.update = update
sys.exit(main(["run", "case.toml", "--out", "out"]))
"""


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL_CASE)


def test_a_terminal_that_closes_leaves_results_and_a_checkpoint():
    screen, terminal = pty.openpty()
    run = subprocess.Popen(
        [sys.executable, "-c", ON_A_TERMINAL],
        stdout=terminal,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while b"part way" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert run.wait(timeout=120) == 130
    partial = edl.load("out")
    assert partial.status == "interrupted" and "SIGHUP" in partial.summary["message"]
    assert edl.resume("out").status == "complete"


def test_under_nohup_the_run_goes_on():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with signalled(signal.SIGHUP):
            assert edl.run("case.toml").status == "complete"
    finally:
        signal.signal(signal.SIGHUP, before)
