import errno
import os
import subprocess
import sys
import threading
import time

from mpi4py import MPI  # noqa: F401

import basix.ufl
import pytest
import ufl
from stopping import python

from edl_fem.errors import SolveError
from edl_fem.jobs.progress import COMPILING, on_compile
from edl_fem.solver import compiler, form_cache

SCRIPT = """
import errno, fcntl, os, sys
from edl_fem.solver.compiler import compile_form
from edl_fem.jobs.progress import showing
import basix.ufl, cffi, ufl

def no_locks(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock = fcntl.lockf = no_locks
if "die" in sys.argv:
    cffi.FFI.compile = lambda *arguments, **keys: os._exit(9)
mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
with showing("", True):
    compile_form(ufl.Constant(mesh) * ufl.dx(mesh))
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EDL_FEM_CACHE", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return tmp_path / "chosen"


def compiles():
    """Whether getting a small form takes a compile."""
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    said = []
    with on_compile(lambda: said.append(COMPILING)):
        assert compiler.compile_form(ufl.Constant(mesh) * ufl.dx(mesh)).tensor_size == 1
    return bool(said)


def refuse_new_folders(monkeypatch, under):
    """As for a folder of another user's. Permissions would not stop a test that runs as root."""

    def mkdir(path, *arguments, real=os.mkdir):
        if str(path).startswith(str(under)) and not os.path.exists(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        real(path, *arguments)

    monkeypatch.setattr(os, "mkdir", mkdir)


def test_after_a_killed_compile_parallel_runs_compile_once_without_locks(cache):
    assert python("-c", SCRIPT, "die").returncode == 9
    (draft,) = cache.glob("*/*")
    os.utime(draft, (0, time.time() - form_cache.ABANDONED_SECONDS))
    command = [sys.executable, "-c", SCRIPT]
    runs = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = [run.communicate(timeout=120)[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], said
    assert sorted(COMPILING in text for text in said) == [False, True]
    assert not compiles()


def test_the_cache_of_another_user_is_read_but_new_forms_go_to_ones_own(cache, monkeypatch):
    assert compiles()
    (entry,) = cache.glob("*/*")
    refuse_new_folders(monkeypatch, cache)
    assert not compiles()
    form_cache.discard(entry)
    assert compiles() and not compiles()
    assert not list(cache.glob("*/*")) and list(cache.parent.glob("home/edl_fem/*/*/*.so"))


def test_with_nowhere_to_write_the_error_names_the_fix(monkeypatch):
    refuse_new_folders(monkeypatch, "/")
    with pytest.raises(SolveError, match=r"chosen.*Permission denied.*Set EDL_FEM_CACHE"):
        compiles()


def test_an_entry_that_has_lost_a_file_is_compiled_again(cache):
    assert compiles()
    next(cache.rglob("*.so")).unlink()
    assert compiles() and not compiles()


def test_a_failed_compile_names_the_cause_and_leaves_nothing(cache, monkeypatch):
    monkeypatch.setenv("CC", "false")
    with pytest.raises(SolveError, match="C compiler"):
        compiles()
    assert not list(cache.glob("*/*"))


def test_builders_that_do_not_see_each_other_leave_one_whole_entry(tmp_path, monkeypatch):
    monkeypatch.setattr(form_cache, "ABANDONED_SECONDS", -1.0)
    entry, all_building = tmp_path / "entry", threading.Barrier(4, timeout=60)

    def build(name):
        with form_cache.drafting(entry) as draft:
            (draft / "first").write_text(name)
            all_building.wait()
            (draft / "second").write_text(name)

    builders = [threading.Thread(target=build, args=(name,)) for name in "abcd"]
    for builder in builders:
        builder.start()
    for builder in builders:
        builder.join()
    assert list(tmp_path.iterdir()) == [entry]
    assert (entry / "first").read_text() == (entry / "second").read_text()
