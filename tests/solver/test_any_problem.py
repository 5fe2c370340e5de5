"""The solver steps a problem that has nothing to do with electrolytes: a long RC cable.

Its potential u obeys ∂u/∂t = ∂²u/∂x² on 0 < x < 1. One end is open, and the other is tied to the
terminal through a unit resistance.
"""

import subprocess
import sys
from contextlib import closing
from functools import cache

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import mesh as dmesh
from scipy.optimize import brentq

from edl_fem.solver.circuit import Circuit
from edl_fem.solver.control import ErrorControl, Peaks
from edl_fem.solver.drive import Drive, Limit
from edl_fem.solver.equilibrium import Equilibrium
from edl_fem.solver.forms import Forms
from edl_fem.solver.gauges import CHARGE, VOLTAGE, Gauges
from edl_fem.solver.impedance import SmallSignal
from edl_fem.solver.newton import Newton
from edl_fem.solver.problem import Problem
from edl_fem.solver.stepper import Stepper
from edl_fem.solver.system import System

TOLERANCE = 1e-5


@cache
class Cable(Forms):
    """The second unknown is tied to the square of the first."""

    def storage(self):
        return self.unknowns[0] * self.test[0] * self.dx

    def transport(self):
        u, v = self.unknowns[0], self.test[0]
        return ufl.dot(ufl.grad(u), ufl.grad(v)) * self.dx + (u - self.voltage) * v * self.ds(1)

    def constraint(self):
        return (self.unknowns[1] - self.unknowns[0] ** 2) * self.test[1] * self.dx

    def charge(self):
        return self.unknowns[0] * self.dx


def cable(series=0.0):
    mesh = dmesh.create_unit_interval(MPI.COMM_SELF, 30)
    near_end = dmesh.locate_entities_boundary(mesh, 0, lambda x: x[0] < 1e-9)
    system = System(mesh, Cable(mesh.ufl_domain().ufl_coordinate_element(), 2, 2), {1: near_end})
    system.constrained[1] = True
    gauges = Gauges(system)
    errors = ErrorControl(system, gauges, TOLERANCE, Peaks(charge=0.3, voltage=0.5), resistance=1)
    return Problem(system, gauges, errors, Circuit(series))


def follow(problem, drive, script=None):
    with closing(Newton(problem.system, {})) as newton:
        stepper = Stepper(problem, newton, max_order=5)
        stepper.begin(drive, 1.0, script=script)
        while not stepper.position.finished:
            stepper.advance(drive.duration)
    return stepper


@pytest.mark.parametrize("series", [0.0, 2.0])
def test_a_step_in_voltage_charges_it_as_the_series_of_modes_says(series):
    stepper = follow(cable(series), Drive("voltage", 1.0, 0.0, 1.0))
    biot = 1 / (1 + series)
    roots = np.array(
        [brentq(lambda b: b * np.tan(b) - biot, k * np.pi, k * np.pi + 1.5) for k in range(5)]
    )
    left = 2 * biot**2 / (roots**2 * (roots**2 + biot**2 + biot)) @ np.exp(-(roots**2))
    assert stepper.history.reading[CHARGE] == pytest.approx(1 - left, abs=3 * TOLERANCE)
    first, second = stepper.history.unknowns.T
    assert second == pytest.approx(first**2, abs=TOLERANCE)


def test_a_current_ends_at_its_cut_off():
    stepper = follow(cable(), Drive("current", 0.25, 0.0, np.inf, (Limit(VOLTAGE, 1.0, True),)))
    # Once the profile has settled, V = I (t + 1 + 1/3).
    assert stepper.position.time == pytest.approx(4 - 4 / 3, rel=TOLERANCE)


def test_a_script_gives_the_same_steps_to_another_circuit():
    drive = Drive("voltage", 0.0, 1.0, 1.0)
    trace = follow(cable(), drive).trace
    assert follow(cable(5.0), drive).trace != trace
    assert follow(cable(5.0), drive, trace).trace == trace


def test_its_equilibrium_and_impedance_are_a_transmission_lines():
    problem = cable(2.0)
    with closing(Newton(problem.system, {})) as newton:
        static = Equilibrium(newton, problem.errors).solve(0.5)
    assert problem.system.charge() == pytest.approx(0.5, abs=1e-6)
    with closing(SmallSignal(problem.system, problem.circuit, static, {})) as small_signal:
        for omega in (1e-3, 1.0, 30.0):
            root = np.sqrt(1j * omega)
            assert small_signal.at(omega)[0] == pytest.approx(3 + 1 / (root * np.tanh(root)), 1e-5)


def test_the_solver_loads_no_physics():
    script = (
        "import sys, edl_fem.solver.stepper, edl_fem.solver.newton, edl_fem.solver.system,"
        "edl_fem.solver.impedance, edl_fem.solver.equilibrium, edl_fem.solver.forms;"
        "print(*{name.split('.')[1] for name in sys.modules if name.startswith('edl_fem.')})"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert set(loaded.stdout.decode().split()) == {"solver", "errors", "parallel", "version"}
