import gc
from itertools import pairwise
from pathlib import Path

from mpi4py import MPI

import numpy as np
from conservation import at, peak_error
from petsc4py import PETSc

import edl_fem as edl
from edl_fem.solver.system import System

REFERENCE = Path(__file__).parents[1] / "data/reference"


def test_a_tenfold_tighter_tolerance_cuts_the_error_about_tenfold():
    case = edl.Case.load(REFERENCE / "paper_cv_2V_fast.toml")
    answer = np.genfromtxt(REFERENCE / "paper_cv_2V_fast.csv", delimiter=",", names=True)
    case = case.replace({"output.times": list(answer["time_s"])})
    errors, effort = [], []
    for tolerance in (1e-2, 1e-3, 1e-4):
        result = edl.run(case.replace({"solver.tolerance": tolerance}))
        rows = at(result.timeseries, answer["time_s"])
        errors.append(max(peak_error(rows[n], answer[n]) for n in ("charge_C_m2", "dT_working_K")))
        effort.append([result.summary["solver"][key] for key in ("unknowns", "steps")])
        assert errors[-1] < tolerance
    assert all(4 < loose / tight < 25 for loose, tight in pairwise(errors))
    assert (np.diff(effort, axis=0) > 0).all()


def test_runs_leave_no_communicator_system_or_option_behind():
    def held():
        gc.collect()
        # MPI hands out the lowest free handles, so a leak moves them.
        probes = [MPI.COMM_SELF.Dup() for _ in range(20)]
        handles = sorted(probe.py2f() for probe in probes)
        for probe in probes:
            probe.Free()
        systems = sum(issubclass(type(found), System) for found in gc.get_objects())
        return handles, systems, len(PETSc.Options().getAll())

    def run():
        cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("10 nm"))
        steps = [edl.Hold(0.01, 1e-9), edl.Rest(1e-9), edl.Impedance([1e6], voltage=0.01)]
        edl.simulate(cell, steps, edl.Solver(tolerance=0.1))

    run()
    before = held()
    for _ in range(25):
        run()
    handles, *counts = held()
    assert counts == list(before[1:])
    assert max(handles) - max(before[0]) < 20
