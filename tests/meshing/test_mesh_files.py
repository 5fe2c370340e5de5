import shutil
from dataclasses import replace
from math import pi
from pathlib import Path

import numpy as np
import pytest

from edl_fem.case import Case, MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.cells import is_tangled
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.drawing import drawing
from edl_fem.meshing.halving import halved
from edl_fem.meshing.porous import extent, plain_mesh
from edl_fem.meshing.resolution import Resolution

try:
    import gmsh
except (ImportError, OSError):
    pytest.skip("Gmsh writes the files for these tests", allow_module_level=True)

NM = 1e-9
MESHES = Path(__file__).parents[2] / "meshes"
RESOLUTION = Resolution(0.28 * NM, 0.2 * NM, 0.5 * NM, 0, 0.7, 2)
SHAPES = ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]

# Three 10 x 10 squares in a row, and a fourth that stands apart.
SQUARES = """
For k In {0 : 5}
  Point(1 + k) = {10 * k, 0, 0}; Point(11 + k) = {10 * k, 10, 0}; Line(1 + k) = {1 + k, 11 + k};
EndFor
For k In {1 : 5}
  If (k != 4)
    Line(10 + k) = {k, k + 1}; Line(20 + k) = {10 + k, 11 + k};
    Curve Loop(k) = {10 + k, k + 1, -(20 + k), -k}; Plane Surface(k) = {k};
  EndIf
EndFor
Mesh.MeshSizeMax = 5;
"""
GROUPS = """
Physical Curve("left", 1) = {1}; Physical Curve("inner left", 2) = {2};
Physical Curve("inner right", 3) = {3}; Physical Curve("right", 4) = {4};
Physical Curve("ends", 5) = {1, 4}; Physical Curve("patch", 6) = {11};
Physical Surface("first", 1) = {1}; Physical Surface("Lösung", 2) = {2};
Physical Surface("last", 3) = {3}; Physical Surface("row", 4) = {1 : 3};
"""
EXTRUDED = """
Delete { Surface{5}; }
Extrude {0, 0, 10} { Surface{1 : 3}; %s }
Physical Surface("left", 1) = Surface In BoundingBox{-1, -1, -1, 1, 11, 11};
Physical Surface("right", 4) = Surface In BoundingBox{29, -1, -1, 31, 11, 11};
Physical Surface("patch", 6) = {1};
Physical Volume("row", 4) = {Volume{:}};
"""
LAYERED = "Layers{2}; Recombine;"
SCRIPTS = {
    "triangle": SQUARES + GROUPS,
    "quadrilateral": SQUARES + GROUPS + "Recombine Surface{:};",
    "tetrahedron": SQUARES + EXTRUDED % "",
    "hexahedron": SQUARES + "Recombine Surface{:};" + EXTRUDED % LAYERED,
}
SQUARE_CELLS = SCRIPTS["quadrilateral"] + "Transfinite Curve{:} = 3; Transfinite Surface{:};"


@pytest.fixture
def write(tmp_path):
    def write(script, version=4.1, binary=False):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.msh"
        source = path.with_suffix(".geo")
        source.write_text(script + "\n", encoding="utf-8")
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.open(str(source))
            gmsh.model.mesh.generate(3)
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(str(path))
        finally:
            gmsh.finalize()
        return path

    return write


def file_mesh(geometry):
    return drawing(geometry).mesh


def assert_sizes(mesh, volume, working, counter):
    found = [mesh.volume / NM, mesh.area(WORKING), mesh.area(COUNTER)]
    scale = (10 * NM) ** (mesh.dimension - 2) * NM
    np.testing.assert_allclose(np.divide(found, scale), [volume, working, counter], 1e-9)
    assert not is_tangled(mesh.points[mesh.cells]).any()


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_format_and_cell_type(write, shape, version, binary):
    geometry = MeshFile(write(SCRIPTS[shape], version, binary), "nm", "left", 4)
    assert file_mesh(geometry).cell_name == shape
    assert_sizes(file_mesh(geometry), 300, 10, 10)
    assert extent(geometry).volume_per_area / NM == pytest.approx(30)
    assert 30 < extent(geometry).length / NM <= 50


@pytest.mark.parametrize("working", ["left", "patch", ["left", "patch"]])
@pytest.mark.parametrize("shape", SHAPES)
def test_refinement_resolves_the_walls_and_keeps_the_shape(write, shape, working):
    geometry = MeshFile(
        write(SCRIPTS[shape]), "nm", working, "right", refine=True, allow_coarse=working != "left"
    )
    mesh = plain_mesh(geometry, RESOLUTION)
    assert_sizes(mesh, 300, 10 * len(geometry.working), 10)
    assert mesh.wall_heights[mesh.tags > 0].max() < 0.3 * NM


@pytest.mark.parametrize("shape", SHAPES)
def test_halving_keeps_the_shape(write, shape):
    mesh = file_mesh(MeshFile(write(SCRIPTS[shape]), "nm", "left", "right"))
    finer = halved(mesh)
    assert_sizes(finer, 300, 10, 10)
    assert len(finer.points) == mesh.node_count(2)
    assert len(finer.facets) == 2 ** (mesh.dimension - 1) * len(mesh.facets)


@pytest.mark.parametrize("packed", [0.44, 0.75, 1.2, 1.6])
def test_the_wires_can_be_refined_for_thick_packed_layers(packed):
    wires = MeshFile(MESHES / "wires.msh", "nm", "working", "counter", refine=True)
    mesh = plain_mesh(wires, Resolution(0.28 * NM, 0.17 * NM, packed * NM, 0, 0.53, 2))
    assert not mesh.notices
    assert mesh.volume == pytest.approx(file_mesh(wires).volume, rel=1e-9, abs=0)


def test_an_electrode_that_ends_on_a_flat_side_needs_small_cells_at_its_edge(write):
    def refined(extra):
        path = write(SCRIPTS["triangle"] + extra)
        return plain_mesh(MeshFile(path, "10 nm", "patch", "right", refine=True), RESOLUTION)

    with pytest.raises(InputError, match=r"more than geometry\.refine can do"):
        refined("")
    assert not refined("MeshSize{2, 4} = 0.2;").notices


def test_layers_go_round_a_blade_unless_it_is_too_sharp(write):
    def refined(degrees):
        script = f"""
            half = 20 * Tan({degrees} * Pi / 360);
            Point(1) = {{0, half, 0}}; Point(2) = {{20, 0, 0}}; Point(3) = {{0, -half, 0}};
            Point(4) = {{0, -20, 0}}; Point(5) = {{40, -20, 0}}; Point(6) = {{40, 20, 0}};
            Point(7) = {{0, 20, 0}};
            For k In {{1 : 7}}
              Line(k) = {{k, k % 7 + 1}};
            EndFor
            Curve Loop(1) = {{1 : 7}}; Plane Surface(1) = {{1}};
            Physical Curve(1) = {{1, 2, 3, 7}}; Physical Curve(2) = {{5}};
            Physical Surface(1) = {{1}};
        """
        return plain_mesh(MeshFile(write(script), "10 nm", 1, 2, refine=True), RESOLUTION)

    mesh = refined(20)
    assert mesh.volume / (10 * NM) ** 2 == pytest.approx(1600 - 400 * np.tan(pi / 18))
    with pytest.raises(InputError, match=r"do not fit at \(20, 0\)"):
        refined(15)


def test_refinement_reaches_a_double_layer_thicker_than_the_wall_cells(write):
    geometry = MeshFile(write(SQUARE_CELLS), "0.4 nm", "left", "right", refine=True)
    mesh = plain_mesh(geometry, replace(RESOLUTION, packed_thickness=3 * NM))
    assert np.ptp(mesh.points[mesh.cells, 0], axis=1).max() < 0.8 * NM
    assert not mesh.notices


@pytest.mark.parametrize(
    ("extra", "notice"),
    [
        ("Mesh.ElementOrder = 2;", "second or higher order"),
        ("Recombine Surface{2};", "mixes cell types"),
        ("Mesh.SaveAll = 1;", "no physical group were left out"),
        ("Physical Surface(9) = {5};", "left out: 1, with 25% of the volume"),
        ("Periodic Curve{21} = {11};", "acts as a mirror"),
        ("Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{:}; }", None),
        ("Rotate {{0, 1, 0}, {0, 0, 7}, Pi / 2} { Surface{:}; }", None),
        ("Mesh.SaveParametric = 1; Mesh.FirstNodeTag = 1000;", None),
    ],
)
def test_other_ways_to_save_give_the_same_cell(write, extra, notice):
    mesh = file_mesh(MeshFile(write(SCRIPTS["triangle"] + extra), "nm", "left", "right"))
    assert_sizes(mesh, 300, 10, 10)
    assert [notice in text for text in mesh.notices] == ([True] if notice else [])


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_electrodes_may_be_interfaces_or_regions(write, version):
    path = write(SCRIPTS["triangle"], version)
    assert_sizes(file_mesh(MeshFile(path, "nm", 2, "inner right", "Lösung")), 100, 10, 10)
    assert_sizes(file_mesh(MeshFile(path, "nm", "first", "last")), 100, 10, 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_as_windows_saves_it(write, encoding):
    path = write(SCRIPTS["triangle"])
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert_sizes(file_mesh(MeshFile(path, "nm", 2, 3, "Lösung")), 100, 10, 10)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (("lft", "right"), "geometry.working: there is no curve or surface group 'lft'"),
        (("left", "right", "left"), "geometry.electrolyte: there is no surface group"),
        (("left", "ends"), "geometry.counter: it overlaps"),
        (("first", "right", "row"), "geometry.electrolyte: it overlaps"),
        (("left", 3, 2), "geometry.working: this electrode does not touch"),
        (("left", 3), "geometry.counter: this electrode has electrolyte on both sides"),
        (("left", "right", [1, 3]), "no piece of electrolyte joins"),
    ],
)
def test_wrong_groups_get_a_list_of_those_found(write, version, groups, message):
    with pytest.raises(InputError, match=f'{message}.*curve 5 "ends".*surface 2 "Lösung"'):
        extent(MeshFile(write(SCRIPTS["triangle"], version), "nm", *groups))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (SQUARES, "Groups in the file: none"),
        (SQUARES + "Physical Curve(1) = {1};", "no surface or volume cells"),
        (SQUARES + EXTRUDED % LAYERED, "prism"),
        (SQUARES + GROUPS + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{:}; }", "not in a plane"),
    ],
    ids=["no groups", "no cells", "prisms", "tilted"],
)
def test_unusable_meshes_are_refused(write, script, message):
    with pytest.raises(InputError, match=message):
        extent(MeshFile(write(script), "nm", 1, 4))


def test_a_script_is_not_a_mesh(write):
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        extent(MeshFile(write(SCRIPTS["triangle"]).with_suffix(".geo"), "nm", 1, 4))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_file_with_a_piece_missing_is_refused(write, version, binary):
    path = write(SCRIPTS["triangle"], version, binary)
    data = path.read_bytes()
    for cut in np.linspace(data.index(b"$Nodes") + 30, len(data) - 200, 12, dtype=int):
        for damaged in (data[:cut], data[:cut] + data[cut + 100 :]):
            path.write_bytes(damaged)
            with pytest.raises(InputError, match=r"geometry\.file"):
                extent(MeshFile(path, "nm", 1, 4))


def test_a_coarse_mesh_is_refused_unless_allowed(write):
    path = write(SQUARE_CELLS)
    with pytest.raises(InputError, match=r"reach 5 nm .* 0\.4 nm .*refine = true.*allow_coarse"):
        plain_mesh(MeshFile(path, "nm", 1, 4), RESOLUTION)
    allowed = plain_mesh(MeshFile(path, "nm", 1, 4, allow_coarse=True), RESOLUTION)
    assert "too coarse" in allowed.notices[0]


def test_only_the_size_along_the_normal_is_judged_and_one_thin_layer_is_not_enough(write):
    def strip(layers):
        script = f"""
            Point(1) = {{0, 0, 0}}; Point(2) = {{0, 500, 0}}; Line(1) = {{1, 2}};
            Transfinite Curve{{1}} = 2;
            far[] = Extrude {{10, 0, 0}} {{ Curve{{1}}; Layers{{{layers}}}; Recombine; }};
            Physical Curve(1) = {{1}}; Physical Curve(2) = {{far[0]}};
            Physical Surface(1) = {{far[1]}};
        """
        return plain_mesh(MeshFile(write(script), "nm", 1, 2), RESOLUTION)

    assert not strip("50").notices
    with pytest.raises(InputError, match=r"near \(5, 250\) cells reach 9\.8 nm"):
        strip("{1, 1, 1}, {0.01, 0.99, 1}")


def test_a_file_that_changes_is_read_again(write):
    path = write(SCRIPTS["triangle"])
    geometry = MeshFile(path, "nm", "left", "right")
    assert extent(geometry).dimension == 2
    shutil.copy(write(SCRIPTS["tetrahedron"]), path)
    assert extent(geometry).dimension == 3


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("wires", 6 * pi * NM),
        ("spheres", (14**2 + pi * 8**2 / 4) * NM**2),
        ("cylindrical_pore", (36 + 40 * pi) / 24 * NM**2),
    ],
)
def test_ready_meshes_and_their_sources_have_the_drawn_area(write, name, area):
    for path in (MESHES / f"{name}.msh", write((MESHES / f"{name}.geo").read_text())):
        mesh = plain_mesh(MeshFile(path, "nm", "working", "counter", refine=True), RESOLUTION)
        np.testing.assert_allclose([mesh.area(WORKING), mesh.area(COUNTER)], area, rtol=0.02)


def test_the_example_case_survives_a_round_trip():
    case = Case.load(MESHES / "wires.toml")
    assert Case.from_dict(case.to_dict()) == case
    assert extent(case.geometry).dimension == 2
