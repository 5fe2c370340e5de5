import platform
import sys
from pathlib import Path

from mpi4py import MPI  # noqa: F401

import dolfinx
import numpy as np
import pytest
from petsc4py import PETSc
from stopping import SMALL_CASE, python

from edl_fem.cli import main

# What pip leaves on an ARM machine.
WITHOUT_DOLFINX = """
import platform, sys
sys.modules |= dict.fromkeys(["basix", "dolfinx", "ffcx", "mpi4py", "petsc4py", "ufl"])
platform.machine = lambda: "aarch64"
import edl_fem
from edl_fem.cli import main
commands = ["check case.toml", "run case.toml", "sweep case.toml geometry.gap=1um,2um", "resume ."]
edl_fem.load(sys.argv[1]).timeseries
print(*[main(command.split()) for command in commands])
"""


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL_CASE)


def test_without_dolfinx_a_case_is_checked_and_a_run_says_what_to_install():
    done = python("-c", WITHOUT_DOLFINX, Path(__file__).parents[1] / "data" / "results_v1")
    assert done.stdout.splitlines()[-1:] == ["0 1 1 1"], done.stderr
    errors = done.stderr.splitlines()
    assert len(errors) == 3 and all("aarch64" in line and "conda" in line for line in errors)


def test_a_missing_wheel_is_told_from_a_machine_that_has_none(monkeypatch, capsys):
    monkeypatch.setattr(platform, "system", lambda: "Linux")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setitem(sys.modules, "dolfinx", None)
    assert main(["run", "case.toml", "--quiet"]) == 1
    assert "without --no-deps" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "name", "value", "message"),
    [
        (PETSc, "ScalarType", np.complex128, "built for complex128"),
        (PETSc, "ScalarType", np.float32, "built for float32"),
        (dolfinx, "__version__", "0.9.0", "DOLFINx 0.9.0 is too old"),
    ],
)
def test_a_build_that_cannot_serve_is_refused(monkeypatch, capsys, module, name, value, message):
    monkeypatch.setattr(module, name, value)
    assert main(["run", "case.toml", "--out", "out", "--quiet"]) == 1
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
