"""Whole runs on a file of tetrahedra and on an image, against cells whose answer is known."""

from itertools import permutations, product

import numpy as np
from conservation import assert_conserved, peak_error

import edl_fem as edl

PAPER = edl.Electrolyte.preset("paper")
NO_FIELDS = edl.Output(profiles=0)


def write_bar_of_tetrahedra(path, length, boxes):
    """1 by 1 in section, with six tetrahedra in each box, in Gmsh's format 2.2."""
    numbers = {p: n for n, p in enumerate(product(range(boxes + 1), (0, 1), (0, 1)), start=1)}
    elements = []
    for box, axes in product(range(boxes), permutations(np.eye(3, dtype=int))):
        corners = np.cumsum([(box, 0, 0), *axes], axis=0)
        elements.append((4, 3, corners))
        for group, end in ((1, 0), (2, boxes)):
            if len(face := corners[corners[:, 0] == end]) == 3:
                elements.append((2, group, face))
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(numbers))]
    lines += [f"{n} {x * length / boxes} {y} {z}" for (x, y, z), n in numbers.items()]
    lines += ["$EndNodes", "$Elements", str(len(elements))]
    for n, (kind, group, corners) in enumerate(elements, start=1):
        nodes = " ".join(str(numbers[tuple(corner)]) for corner in corners)
        lines.append(f"{n} {kind} 2 {group} {group} {nodes}")
    path.write_text("\n".join([*lines, "$EndElements", ""]))
    return path


def errors(geometry, known, sweep, solver=None):
    """In charge, current and warming, through one cycle."""
    result = edl.simulate(edl.Cell(PAPER, geometry), sweep, solver, NO_FIELDS)
    assert_conserved(result, result.summary["solver"]["tolerance"])
    found = result.timeseries
    output = edl.Output(times=found["time_s"].values, profiles=0)
    expected = edl.simulate(edl.Cell(PAPER, known), sweep, solver, output).timeseries
    expected = expected.sel(time_s=found["time_s"], method="nearest")
    names = "charge_C_m2", "current_A_m2", "dT_working_K"
    return result, [peak_error(found[name], expected[name]) for name in names]


def test_tetrahedra_between_flat_electrodes_give_the_planar_answer(tmp_path):
    bar = edl.MeshFile(write_bar_of_tetrahedra(tmp_path / "bar.msh", 8, 4), "nm", 1, 2, refine=True)
    result, found = errors(bar, edl.Planar("8 nm"), edl.CV("0.5 V", "1e7 V/s"))
    assert result.summary["geometry"]["cell_type"] == "tetrahedron"
    assert max(found) < 1e-2


def test_an_image_of_a_slit_gives_the_slits_answer(tmp_path):
    # Half a pitch: the collector's wall is on the left, and the pore in the upper row.
    np.save(tmp_path / "slit.npy", np.array([[1, 0, 0, 0], [1, 1, 1, 1]], dtype=np.uint8))
    image = edl.Image(tmp_path / "slit.npy", "1 nm", "4 nm")
    slits = edl.SlitPores("2 nm", "3 nm", "4 nm", "4 nm")
    _, found = errors(image, slits, edl.CV("0.3 V", "1e7 V/s"), edl.Solver(3e-3))
    # An image's mesh is not graded toward corners, which count for much in so short a pore.
    assert max(found) < 1e-2
