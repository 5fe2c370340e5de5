"""Cells from Gmsh that are round or revolved, their footprints, and slips in their unit."""

from dataclasses import replace
from math import pi
from pathlib import Path

import numpy as np
import pytest

import edl_fem as edl
from edl_fem.meshing.cells import is_tangled
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.drawing import drawing
from edl_fem.meshing.porous import extent, plain_mesh
from edl_fem.meshing.resolution import Resolution

NM = 1e-9
MESHES = Path(__file__).parents[2] / "meshes"
RESOLUTION = Resolution(0.28 * NM, 0.28 * NM, 0, 0, 0.95, 2, curved_sides_first=True)
PAPER = edl.Electrolyte.preset("paper")


@pytest.fixture
def meshed(gmsh, tmp_path):
    """Mesh what has been drawn. The electrodes are the boundaries inside two boxes."""

    def meshed(working, counter, size):
        gmsh.model.occ.synchronize()
        dimension = gmsh.model.getDimension()
        for name, (low, high) in (("working", working), ("counter", counter)):
            box = (*np.subtract(low, 1e-3), *np.add(high, 1e-3))
            found = gmsh.model.getEntitiesInBoundingBox(*box, dimension - 1)
            gmsh.model.addPhysicalGroup(dimension - 1, [tag for _, tag in found], name=name)
        gmsh.model.addPhysicalGroup(dimension, [1])
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(tmp_path / "cell.msh"))
        return lambda unit="nm", **keys: edl.MeshFile(
            tmp_path / "cell.msh", unit, "working", "counter", **keys
        )

    return meshed


@pytest.mark.parametrize("size", [0.5, 0.2])
@pytest.mark.parametrize(("top", "angle"), [(1, 2 * pi), (1, pi / 2), (0.5, 2 * pi)])
def test_layers_follow_a_curved_side(gmsh, meshed, top, angle, size):
    if top == 1:
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1, angle=angle)
    else:
        gmsh.model.occ.addCone(0, 0, 0, 0, 0, 1, 1, top)
    geometry = meshed(([-2, -2, 0], [2, 2, 0]), ([-2, -2, 1], [2, 2, 1]), size)
    geometry = geometry("100 nm", refine=True)
    drawn, mesh = drawing(geometry).mesh, plain_mesh(geometry, RESOLUTION)
    assert not is_tangled(mesh.points[mesh.cells]).any()
    assert len(mesh.cells) < 12 * len(drawn.cells)
    for tag in (WORKING, COUNTER):
        assert mesh.area(tag) / drawn.area(tag) == pytest.approx(1)
    assert mesh.volume / drawn.volume == pytest.approx(1, abs=2e-3 if mesh.notices else 1e-4)


def test_a_checkpoint_that_predates_sliding_layers_gets_its_own_mesh(gmsh, meshed):
    gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    geometry = meshed(([-2, -2, 0], [2, 2, 0]), ([-2, -2, 1], [2, 2, 1]), 0.5)("5 nm", refine=True)
    old = plain_mesh(geometry, replace(RESOLUTION, curved_sides_first=False))
    assert old.volume / drawing(geometry).mesh.volume == pytest.approx(1, abs=1e-12)
    assert len(old.cells) > 4 * len(plain_mesh(geometry, RESOLUTION).cells)


def test_coaxial_electrodes_have_the_resistance_of_a_tube(gmsh, meshed):
    inner, outer, length = 200, 800, 100
    gmsh.model.occ.addRectangle(inner, 0, 0, outer - inner, length)
    tube = meshed(*[([r, 0, 0], [r, length, 0]) for r in (inner, outer)], size=100)
    with pytest.raises(edl.InputError, match='Give "x" or "y" in place of true'):
        extent(tube(axisymmetric=True))
    geometry = tube(axisymmetric="y", refine=True)
    figures = drawing(geometry).mesh.figures
    assert figures["wetted_area_m2"] / NM**2 == pytest.approx(2 * pi * inner * length)
    volume = pi * (outer**2 - inner**2) * length
    assert figures["electrolyte_volume_m3"] / NM**3 == pytest.approx(volume)
    assert figures["wetted_area_per_footprint"] == pytest.approx(1)

    def spectrum(geometry):
        cell = edl.Cell(PAPER, geometry, edl.Thermal(model="isothermal"))
        impedance = edl.simulate(cell, edl.Impedance([1e3])).impedance
        return impedance["Z_real_ohm_m2"].item(), impedance["Z_imag_ohm_m2"].item()

    # Per area of the inner electrode, against flat ones at the same gap.
    ratios = [inner * np.log(outer / inner) / (outer - inner), (1 + inner / outer) / 2]
    flat = spectrum(edl.Planar((outer - inner) * NM))
    assert spectrum(geometry) == pytest.approx(np.multiply(flat, ratios), rel=2e-3)


@pytest.mark.parametrize("side", [0, -3])
def test_the_only_possible_axis_is_found(gmsh, meshed, side):
    gmsh.model.occ.addRectangle(side, 0, 0, 3, 10)
    disc = meshed(([-3, 0, 0], [3, 0, 0]), ([-3, 10, 0], [3, 10, 0]), size=2)
    sizes = extent(disc(axisymmetric=True))
    assert drawing(disc(axisymmetric=True)).axes == "yx" and sizes.axisymmetric
    assert (sizes.volume_per_area / NM, sizes.wetted_per_footprint) == pytest.approx((10, 1))
    for wrong, cause in [("x", "runs along the x axis"), ("z", "lies in the xy plane")]:
        with pytest.raises(edl.InputError, match=f"geometry.axisymmetric: .*{cause}"):
            extent(disc(axisymmetric=wrong))


def test_what_cannot_be_revolved_is_refused(gmsh, meshed):
    gmsh.model.occ.addRectangle(-3, 0, 0, 6, 10)
    both_halves = meshed(([-3, 0, 0], [3, 0, 0]), ([-3, 10, 0], [3, 10, 0]), size=2)
    with pytest.raises(edl.InputError, match="crosses the y axis"):
        extent(both_halves(axisymmetric=True))
    with pytest.raises(edl.InputError, match="is 3D"):
        extent(edl.MeshFile(MESHES / "spheres.msh", "nm", "working", "counter", axisymmetric=True))


@pytest.mark.parametrize(
    ("name", "axis", "expected"),
    [
        ("wires", None, pi * 6 / 12),
        ("wires", "y", pi * 6 / 72),
        ("spheres", None, 1 + pi * 8**2 / 4 / 14**2),
        ("cylindrical_pore", None, 1 + pi * 4 * 10 / 6**2),
    ],
)
def test_the_footprint_is_the_shadow_along_the_stack(name, axis, expected):
    geometry = edl.MeshFile(MESHES / f"{name}.msh", "nm", "working", "counter", footprint_axis=axis)
    assert extent(geometry).wetted_per_footprint == pytest.approx(expected, rel=0.02)


def test_a_cell_smaller_than_an_ion_is_refused_by_check_and_by_run(tmp_path):
    np.save(tmp_path / "image.npy", np.eye(4)[:, :1] * [1, 1, 0])
    for key, geometry in {
        "unit": edl.MeshFile(MESHES / "wires.msh", "1e-9 nm", "working", "counter"),
        "voxel_size": edl.Image(tmp_path / "image.npy", "2 pm", "20 nm"),
    }.items():
        case = edl.Case.of(edl.Cell(PAPER, geometry), edl.Hold("0.1 V", "1 us"))
        for attempt in (edl.check, edl.run):
            with pytest.raises(edl.InputError, match=f"geometry.{key}: .*less than one ion"):
                attempt(case)


def test_a_case_refines_a_wide_cylinder_without_halving_it(gmsh, meshed):
    gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    geometry = meshed(([-2, -2, 0], [2, 2, 0]), ([-2, -2, 1], [2, 2, 1]), 0.5)
    cell = edl.Cell(PAPER, geometry("100 nm", refine=True))
    refined = edl.check(edl.Case.of(cell, edl.Impedance([1.0]))).cells
    assert refined < 8 * len(drawing(cell.geometry).mesh.cells)
