"""The same forms on 2D and 3D boxes give the planar answer."""

from contextlib import closing

from mpi4py import MPI

import numpy as np
import pytest
from conservation import peak_error
from dolfinx import mesh as dmesh
from manufactured import TIGHT, tag_electrodes
from sample_cells import paper_cell, unequal_salt

import edl_fem as edl
from edl_fem.models.ions.errors import accuracy_for
from edl_fem.models.ions.gauges import IonGauges
from edl_fem.models.resolved.system import ResolvedSystem
from edl_fem.physics.parameters import scaled_parameters
from edl_fem.physics.scales import Scales
from edl_fem.solver.newton import Newton

GAP, WIDTH, CELLS = 12.0, 0.7, 24  # in Debye lengths
COOLED = edl.Thermal(working=edl.Wall("convective", None, 1e6, heat_capacity=1e-3))


def box(shape):
    comm, kind = MPI.COMM_SELF, dmesh.CellType[shape]
    if shape == "interval":
        mesh = dmesh.create_unit_interval(comm, CELLS)
    elif shape == "hexahedron":
        mesh = dmesh.create_unit_cube(comm, CELLS, 2, 1, kind)
    else:
        mesh = dmesh.create_unit_square(comm, CELLS, 2, kind)
    x = mesh.geometry.x
    x[:, 0] = GAP * (x[:, 0] - 0.1 * np.sin(2 * np.pi * x[:, 0]))
    x[:, 1:] *= WIDTH
    return tag_electrodes(mesh, GAP)


def totals_on_a_ramp(shape, electrolyte):
    """Every total per electrode area, after each of a few backward Euler steps."""
    cell = edl.Cell(electrolyte, paper_cell().geometry, COOLED)
    system = ResolvedSystem(box(shape), scaled_parameters(cell, Scales.of(cell)), 2)
    gauges, storage, readings = (
        IonGauges(system, ["false_heat", "doubtful_warming"]),
        system.storage(),
        [],
    )
    with closing(Newton(system, {})) as newton:
        for voltage in (2.0, 4.0, 6.0, 8.0):
            system.voltage = voltage
            assert newton.solve(system.unknowns.copy(), storage, 3.0, accuracy_for(system, *TIGHT))
            storage = newton.storage
            readings.append(gauges.read(storage)[gauges.totals][:-2])
    return np.transpose(readings)


# Tensor cells differ from the interval only in the solver's drag, which goes by cell size.
@pytest.mark.parametrize(
    ("shape", "electrolyte", "bar"),
    [
        ("quadrilateral", paper_cell().electrolyte, 1e-6),
        ("quadrilateral", unequal_salt(permittivity_temperature_coefficient=-4e-3), 1e-6),
        ("triangle", paper_cell().electrolyte, 1e-3),
        ("hexahedron", paper_cell().electrolyte, 1e-6),
    ],
    ids=["quadrilaterals", "quadrilaterals with unequal ions", "triangles", "hexahedra"],
)
def test_a_box_gives_the_planar_answer(shape, electrolyte, bar):
    found, expected = (totals_on_a_ramp(kind, electrolyte) for kind in (shape, "interval"))
    assert max(map(peak_error, found, expected)) < bar
