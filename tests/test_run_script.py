"""The logic of ./run, with stand-ins for Python and the installer so that nothing is downloaded."""

import os
import platform
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"),
    reason="./run serves Linux x86-64",
)

TOOLS = [
    "bash",
    "cat",
    "cp",
    "dirname",
    "env",
    "flock",
    "head",
    "mkdir",
    "readlink",
    "rm",
    "sleep",
    "true",
    "uname",
]

# Plays both python and uv. It logs the steps that matter, and FAULT chooses how it goes wrong.
STAND_IN = """#!/usr/bin/env bash
case "$*" in
    "-m venv "*) echo venv >>"$LOG"; mkdir -p "$3/bin"; cp "$0" "$3/bin/python"
        cp "$0" "$3/bin/uv" ;;
    *Python.h*) [[ $FAULT != headers ]] ;;
    *--require-hashes*) echo install >>"$LOG"
        [[ $FAULT != slow ]] || sleep 0.3
        [[ $FAULT != killed ]] || kill -9 0
        [[ $FAULT != offline ]] ;;
esac
"""


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


class Machine:
    """A checkout with a space in its path, and a PATH that holds only the listed tools."""

    def __init__(self, home):
        self.home, self.bin, self.checkout = home, home / "bin", home / "my checkout"
        self.checkout.mkdir()
        shutil.copy(Path(__file__).parents[1] / "run", self.checkout)
        (self.checkout / "pyproject.toml").write_text("project\n")
        (self.checkout / "requirements.lock").write_text("numpy==1\n")
        write_script(self.bin / "python3", STAND_IN)
        write_script(self.bin / "gcc", "")
        for tool in TOOLS:
            (self.bin / tool).symlink_to(shutil.which(tool))

    def start(self, *command, **variables):
        environment = {"PATH": self.bin, "HOME": self.home, "LOG": self.home / "log", **variables}
        return subprocess.Popen(
            [self.checkout / "run", *command],
            cwd=self.home,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )

    def run(self, *command, **variables):
        process = self.start(*command, **variables)
        out, err = process.communicate(timeout=30)
        return subprocess.CompletedProcess(command, process.returncode, out, err)

    def variables(self, **variables):
        lines = self.run("env", **variables).stdout.splitlines()
        return dict(line.split("=", 1) for line in lines)

    @property
    def steps(self):
        return (self.home / "log").read_text().split()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


def test_sets_up_once_and_passes_on_arguments_folder_and_status(machine):
    first = machine.run("bash", "-c", 'echo "$PWD|$0"; exit 7', "two words")
    assert (first.returncode, first.stdout) == (7, f"{machine.home}|two words\n")
    assert machine.run("true").stderr == ""
    assert machine.steps == ["venv", "install"]
    assert machine.variables()["PATH"].split(os.pathsep)[0] == f"{machine.checkout}/.venv/bin"


@pytest.mark.parametrize("name", ["requirements.lock", "pyproject.toml"])
def test_a_changed_file_refreshes_the_environment_in_place(machine, name):
    machine.run("true")
    (machine.checkout / name).write_text("changed\n")
    machine.run("true")
    assert machine.steps == ["venv", "install", "install"]


def test_a_moved_checkout_gets_a_new_environment(machine):
    machine.run("true")
    machine.checkout = machine.checkout.rename(machine.home / "elsewhere")
    machine.run("true")
    assert machine.steps == ["venv", "install"] * 2


def test_simultaneous_starts_share_one_set_up(machine):
    processes = [machine.start("true", FAULT="slow") for _ in range(4)]
    for process in processes:
        process.communicate(timeout=30)
    assert [process.returncode for process in processes] == [0] * 4
    assert machine.steps == ["venv", "install"]


@pytest.mark.parametrize(("fault", "status"), [("killed", -signal.SIGKILL), ("offline", 1)])
def test_an_unfinished_set_up_is_done_again(machine, fault, status):
    broken = machine.run("env", FAULT=fault)
    assert (broken.returncode, broken.stdout) == (status, "")
    assert machine.run("true").returncode == 0
    assert machine.steps == ["venv", "install"] * 2


def test_finds_an_inactive_pyenv_version(machine):
    write_script(machine.bin / "python3", "#!/usr/bin/env bash\nexit 1\n")
    write_script(machine.bin / "python3.12", "#!/usr/bin/env bash\nexit 127\n")
    write_script(machine.home / ".pyenv/versions/3.12.1/bin/python3", STAND_IN)
    assert machine.run("true").returncode == 0


@pytest.mark.parametrize(("tool", "advice"), [("python3", "Python 3.12"), ("gcc", "install gcc")])
def test_says_what_to_install(machine, tool, advice):
    (machine.bin / tool).unlink()
    refused = machine.run("true")
    assert refused.returncode == 1
    assert advice in refused.stderr


def test_says_when_the_python_headers_are_missing(machine):
    assert "headers" in machine.run("true", FAULT="headers").stderr


def test_blas_has_one_thread_unless_the_user_chose(machine):
    assert machine.variables()["OPENBLAS_NUM_THREADS"] == "1"
    chosen = machine.variables(OMP_NUM_THREADS="4")
    assert chosen["OMP_NUM_THREADS"] == "4"
    assert "OPENBLAS_NUM_THREADS" not in chosen


def test_no_command_shows_the_usage_without_setting_up(machine):
    refused = machine.run()
    assert refused.returncode == 2
    assert "Usage" in refused.stderr
    assert not (machine.checkout / ".venv").exists()


def test_a_file_system_without_locks_is_no_obstacle(machine):
    (machine.bin / "flock").unlink()
    write_script(machine.bin / "flock", "#!/usr/bin/env bash\nexit 71\n")
    done = machine.run("true")
    assert done.returncode == 0 and "waiting" not in done.stderr
