import subprocess
import sys

import pytest
from stopping import python

from edl_fem.jobs.progress import COMPILING

SCRIPT = """
import os, sys
from edl_fem.solver.compiler import compile_form
from edl_fem.jobs.progress import showing
import basix.ufl, cffi, ufl

if "die" in sys.argv:
    cffi.FFI.compile = lambda *arguments, **keys: os._exit(9)
mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
with showing("", True):
    compile_form(ufl.Constant(mesh) * ufl.dx(mesh))
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EDL_FEM_CACHE", str(tmp_path))


def test_after_a_killed_compile_parallel_runs_compile_once(tmp_path):
    assert python("-c", SCRIPT, "die").returncode == 9
    assert list(tmp_path.rglob("*.c")) and not list(tmp_path.rglob("*.cached"))
    command = [sys.executable, "-c", SCRIPT]
    runs = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = [run.communicate(timeout=120)[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], said
    assert sorted(COMPILING in text for text in said) == [False, True]
