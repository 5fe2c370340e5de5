"""Every linear solver gives the answer of a fresh factorisation, and bad options are refused.

Run as a script under mpirun, this file prints what each rank found.
"""

import json
import re
import subprocess
import sys
import tomllib
from contextlib import closing
from functools import cache
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from petsc4py import PETSc

import edl_fem as edl
from edl_fem.models.choice import problem_for
from edl_fem.models.ions.errors import accuracy_for
from edl_fem.models.resolved.setup import ResolvedSetup
from edl_fem.solver import field_split
from edl_fem.solver.circuit import Circuit, Terminal
from edl_fem.solver.drive import Drive
from edl_fem.solver.equilibrium import Equilibrium
from edl_fem.solver.matrix import Matrix
from edl_fem.solver.newton import Newton

GEOMETRIES = {
    "2D": edl.SlitPores("6 nm", "20 nm", "12 nm", "1 um"),
    "3D": edl.Pillars("0.5 nm", "0.5 nm", "1 nm", "1 nm"),
}
ACCURACY = {"chemical": 1e-7, "potential": 1e-7, "log_temperature": 1e-11, "heat": 1e-7}
ALWAYS_FACTORISE = {"ksp_type": "preonly"}
STEPS = {"short": 0.01, "middling": 100.0, "long": 1e9}  # in Debye times


def problem_on(geometry, comm=MPI.COMM_SELF):
    cell = edl.Cell(edl.Electrolyte.preset("paper"), GEOMETRIES[geometry])
    solver = edl.Solver(0.03) if geometry == "2D" else edl.Solver(0.1, mesh_refinement=0.3)
    case = edl.Case.of(cell, edl.CV(high="0.5 V", scan_rate="1e4 V/s"), solver)
    return problem_for(ResolvedSetup.of(case), comm)


def system_on(geometry, comm=MPI.COMM_SELF):
    return problem_on(geometry, comm).system


def ramp(system, step, options, iterative=False, by_charge=False):
    """The voltage, charge and mean τ after a few backward Euler steps, and the solver's counts."""
    storage, accuracy = system.storage(), accuracy_for(system, **ACCURACY)
    with closing(Newton(system, options, iterative)) as newton:
        assert newton.notices == []
        for k in range(1, 5):
            charging = Drive("current", 0.1 * k * min(1.0, step / 1000) / step, 0.0, step)
            terminal = Terminal(Circuit(), charging, step, step) if by_charge else None
            if not by_charge:
                system.voltage = 0.5 * k
            assert newton.solve(system.unknowns.copy(), storage, step, accuracy, terminal)
            storage = newton.storage
    assert (np.abs(system.integral(storage)[1:-1]) < 1e-9 * system.amounts).all()
    tau = system.sum(system.volumes @ system.unknowns[:, -1:])[0] / system.volume
    return [system.voltage, system.charge(), tau], newton.counts


@cache
def exact_ramp(geometry, step, by_charge=False):
    found, counts = ramp(system_on(geometry), step, ALWAYS_FACTORISE, by_charge=by_charge)
    assert counts["factorisations"] == counts["jacobians"]
    return pytest.approx(found, rel=1e-6, abs=ACCURACY["log_temperature"])


@pytest.mark.parametrize("by_charge", [False, True], ids=["voltage", "current"])
@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_old_factors_and_the_field_split_agree_with_fresh_factors(step, by_charge):
    found, counts = ramp(system_on("2D"), step, {}, by_charge=by_charge)
    assert found == exact_ramp("2D", step, by_charge)
    assert 0 < counts["factorisations"] < counts["jacobians"]

    found, counts = ramp(system_on("2D"), step, {}, True, by_charge)
    assert found == exact_ramp("2D", step, by_charge)
    assert counts["preconditioners"] > 0 == counts["factorisations"]
    assert counts["linear_iterations"] < (60 if by_charge else 30) * counts["newton_iterations"]


@pytest.mark.parametrize("most_factorised", [10**6, 0], ids=["factorised", "multigrid"])
def test_the_field_split_in_3d(most_factorised, monkeypatch):
    monkeypatch.setattr(field_split, "_MOST_FACTORISED", most_factorised)
    assert ramp(system_on("3D"), 100.0, {}, iterative=True)[0] == exact_ramp("3D", 100.0)


def test_the_field_split_finds_the_equilibrium():
    found = []
    for options, iterative in ((ALWAYS_FACTORISE, False), ({}, True)):
        problem = problem_on("2D")
        with closing(Newton(problem.system, options, iterative)) as newton:
            found.append(Equilibrium(newton, problem.errors).charge_and_capacitance(6.0))
    assert found[1] == pytest.approx(found[0], rel=1e-5)


def test_the_pointwise_jacobian_is_the_derivative_of_the_residual():
    system, random = system_on("3D"), np.random.default_rng(0)
    mesh = system.domain.mesh
    mesh.geometry.x[:] += random.uniform(-0.01, 0.01, mesh.geometry.x.shape)  # skews every cell
    state, change = random.normal(0, 0.1, (2, *system.shape))
    system.weigh(1.0, 10.0, 10.0)
    residuals = []
    for shift in (1e-5, -1e-5):
        system.set_unknowns(state + shift * change)
        residuals.append(system.vector("residual").copy())
    system.set_unknowns(state)
    matrix = Matrix(system.space, "baij")
    vector, image = matrix.petsc.createVecs()
    vector.array[:] = change.ravel()
    expected = (residuals[0] - residuals[1]) / 2e-5
    for _ in range(2):  # through PETSc's calls, and then straight into its array
        system.assemble_jacobian(matrix)
        matrix.petsc.mult(vector, image)
        error = np.abs(image.array.reshape(system.shape) - expected).max(axis=0)
        assert (error < 1e-8 * np.abs(expected).max(axis=0)).all()


def test_options_reach_the_solvers_and_leave_nothing_behind():
    before = PETSc.Options().getAll()
    _, plain = ramp(system_on("2D"), 100.0, {}, iterative=True)
    for costly in ({"ksp_rtol": 1e-11, "ksp_atol": 1e-9}, {"coarse_fieldsplit_pc_type": "gamg"}):
        found, counts = ramp(system_on("2D"), 100.0, costly, iterative=True)
        assert found == exact_ramp("2D", 100.0)
        assert counts["linear_iterations"] > 1.5 * plain["linear_iterations"]
    assert PETSc.Options().getAll() == before


def options_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text()
    pattern = r"((?:snes|ksp|pc|mat|coarse|smoother)_\w+ = [^`\n]+)"
    return [tomllib.loads(line) for line in sorted(set(re.findall(pattern, page)))]


@pytest.mark.parametrize("options", options_in_the_manual(), ids=str)
def test_every_option_in_the_manual_is_read_and_keeps_the_answer(options):
    (name,) = options
    if "superlu_dist" in options.values() and not PETSc.Sys.hasExternalPackage("superlu_dist"):
        pytest.skip("no SuperLU_DIST")
    iterative = name.startswith(("coarse", "smoother"))
    assert ramp(system_on("2D"), 100.0, options, iterative)[0] == exact_ramp("2D", 100.0)


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("ksp_converged_reason", "solve converged due to"),
        ("ksp_monitor", "KSP Residual norm"),
        ("ksp_view", "type: gmres"),
        ("snes_converged_reason", "solve converged due to"),
        ("snes_monitor", "SNES Function norm"),
        ("snes_view", "type: newtonls"),
    ],
)
def test_true_and_false_switch_printing_on_and_off(name, printed, iterative, capfd):
    for switch in (True, False):
        with closing(Newton(system_on("2D"), {name: switch}, iterative)) as newton:
            assert newton.notices == []
        assert (printed in capfd.readouterr().out) == switch


def test_an_option_that_nothing_reads_gets_a_notice():
    with closing(Newton(system_on("2D"), {"ksp_rtoll": 1e-8, "ksp_rtol": 1e-8})) as newton:
        (notice,) = newton.notices
    assert "petsc_options.ksp_rtoll" in notice


@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "nonsense"},
        {"snes_type": "nonsense"},
        {"pc_factor_mat_solver_type": "nonsense"},
        {"pc_factor_mat_ordering_type": "nonsense"},
        {"ksp_rtol": "tight"},
        {"pc_type": "none", "ksp_max_it": 2},
        {"snes_max_it": 0},
    ],
    ids=str,
)
def test_options_that_cannot_work_are_refused(options):
    before = PETSc.Options().getAll()
    with pytest.raises(edl.InputError, match=f"solver.petsc_options: .*{next(iter(options))} = "):
        Newton(system_on("2D"), options)
    assert PETSc.Options().getAll() == before


def test_running_out_of_memory_names_the_fix():
    with pytest.raises(edl.SolveError, match=r'out of memory.*linear_solver = "iterative"'):
        Newton(system_on("2D"), {"mat_mumps_icntl_23": 1})


def on_each_rank():
    world, messages = MPI.COMM_WORLD, []
    for options in ({"pc_factor_mat_solver_type": "petsc"}, {"mat_mumps_icntl_23": 1}):
        try:
            Newton(system_on("2D", world), options)
        except (edl.InputError, edl.SolveError) as error:
            messages.append(type(error).__name__)
    ramps = [ramp(system_on("2D", world), 100.0, {}, iterative)[0] for iterative in (False, True)]
    if found := world.gather([messages, ramps]):
        print(json.dumps(found))


def test_two_ranks_agree_with_one_and_fail_together():
    mpirun = Path(sys.executable).with_name("mpirun")
    command = [mpirun if mpirun.exists() else "mpirun", "-n", "2", sys.executable, __file__]
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=200
    )
    assert done.returncode == 0, done.stderr
    expected = [["InputError", "SolveError"], [exact_ramp("2D", 100.0)] * 2]
    assert json.loads(done.stdout) == [expected] * 2


if __name__ == "__main__":
    on_each_rank()
