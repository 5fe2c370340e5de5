"""Second-order finite volumes, integrated by SUNDIALS IDA, through PyBaMM.

Each ion's unknown is its chemical potential. With densities as unknowns, in three forms of the
flux, the solve took twice as long on the same mesh and the error was three to nine times larger.
"""

import os
from collections.abc import Callable

import numpy as np

from .problem import (
    GAP,
    HEATING,
    LEWIS,
    PACKING,
    PERIOD,
    STERN,
    TIMES,
    Answer,
    electrode_potential,
    graded_nodes,
)

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

import pybamm

OUTPUTS = ["charge", "wall rise"]


def gradients(left, right) -> dict:
    return {"left": (left, "Neumann"), "right": (right, "Neumann")}


def build_model() -> pybamm.BaseModel:
    cation, anion, potential, rise = (
        pybamm.Variable(name, domain="gap") for name in ("cation", "anion", "potential", "rise")
    )
    applied = electrode_potential(pybamm.t)
    stern = pybamm.InputParameter("stern")
    charge = (applied - pybamm.boundary_value(potential, "left")) / stern
    counter_charge = (-applied - pybamm.boundary_value(potential, "right")) / stern

    faces = pybamm.SpatialVariableEdge("x", domain=["gap"], coord_sys="cartesian")
    open_faces = (faces > 1e-9) * (faces < GAP - 1e-9)
    slope = pybamm.grad(potential)
    temperature = 1 + HEATING * rise
    solvent = 1 / (1 + pybamm.exp(cation) + pybamm.exp(anion))
    density, flux = {}, {}
    for ion, valence in ((cation, 1), (anion, -1)):
        density[ion] = 2 / PACKING * pybamm.exp(ion) * solvent
        force = temperature * pybamm.grad(ion) + valence * slope * open_faces
        flux[ion] = -density[ion] * force
    gain = {ion: -pybamm.div(flux[ion]) for ion in flux}
    crowding = PACKING / 2 * (gain[cation] + gain[anion]) / solvent
    field_work = -pybamm.inner((flux[cation] - flux[anion]) / 2, slope)

    zero = pybamm.Scalar(0)
    bulk = pybamm.Scalar(np.log(PACKING / 2 / (1 - PACKING)))
    model = pybamm.BaseModel()
    model.rhs = {ion: gain[ion] / density[ion] + crowding for ion in flux}
    model.rhs[rise] = LEWIS * pybamm.div(pybamm.grad(rise)) + field_work
    model.algebraic = {potential: pybamm.div(slope) + (density[cation] - density[anion]) / 2}
    model.boundary_conditions = {
        potential: gradients(-charge, counter_charge),
        **{unknown: gradients(zero, zero) for unknown in (cation, anion, rise)},
    }
    model.initial_conditions = {cation: bulk, anion: bulk, potential: zero, rise: zero}
    model.variables = {"charge": charge, "wall rise": pybamm.boundary_value(rise, "left")}
    return model


def build_mesh(cells: int) -> pybamm.Mesh:
    # Near the best of 26 gradings tried on this case.
    edges = graded_nodes(cells, layer=0.8, growth=1.22)
    x = pybamm.SpatialVariable("x", domain=["gap"], coord_sys="cartesian")
    return pybamm.Mesh(
        {"gap": {x: {"min": pybamm.Scalar(0), "max": pybamm.Scalar(GAP)}}},
        {"gap": pybamm.MeshGenerator(pybamm.UserSupplied1DSubMesh, {"edges": edges})},
        {x: cells},
    )


def prepare(cells: int, tolerance: float, compiled: bool = False) -> Callable[..., Answer]:
    """A function that runs the cycle, with a Stern layer `thicker` times the case's.

    Its first call also sets up IDA, and compiles if asked.
    """
    model = build_model()
    pybamm.Discretisation(build_mesh(cells), {"gap": pybamm.FiniteVolume()}).process_model(model)
    solver = pybamm.IDAKLUSolver(
        rtol=tolerance, atol=tolerance, output_variables=OUTPUTS, options={"compile": compiled}
    )
    stops = np.array([0, PERIOD / 2, PERIOD])

    def solve(thicker: float = 1.0) -> Answer:
        solution = solver.solve(model, stops, t_interp=TIMES, inputs={"stern": thicker * STERN})
        # The stops are returned as well, so the reference times are picked out.
        columns = (np.interp(TIMES, solution.t, solution[name].entries) for name in OUTPUTS)
        return Answer.from_reduced(*columns)

    return solve


def prepare_compiled(cells: int, tolerance: float) -> Callable[..., Answer]:
    return prepare(cells, tolerance, compiled=True)
