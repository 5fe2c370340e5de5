"""One Gmsh model gives one geometry, however Gmsh saves it."""

from itertools import product

import numpy as np
import pytest

from edl_fem.case import MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.drawing import drawing

FORMATS = [(1, 0), (2.2, 0), (2.2, 1), (3, 0), (3, 1), (4, 0), (4.1, 0), (4.1, 1)]
OPTIONS = {
    "SaveAll": [0, 1],
    "SaveParametric": [0, 1],
    "SaveTopology": [0, 1],
    "SaveWithoutOrphans": [0, 1],
    "PreserveNumberingMsh2": [0, 1],
    "PartitionOldStyleMsh2": [0, 1],
}
# Numbers, since format 1 has no names.
SOLID, WALL, FAR, EVERYTHING, LIQUID = 11, 12, 13, 14, 15


def draw(gmsh, random, dimension, shape):
    """Unit squares or cubes: a comb of solid in the first column, and liquid up to x = 3.

    Groups overlap and are partly reversed. Returns the case's keys and the true sizes.
    """
    geo, rows = gmsh.model.geo, 3
    is_solid = np.zeros((3, rows), dtype=bool)
    is_solid[0, random.choice(rows, random.integers(1, 3), replace=False)] = True
    point = {at: geo.addPoint(*at, 0) for at in product(range(4), range(rows + 1))}
    along = {(i, j): geo.addLine(point[i, j], point[i + 1, j]) for i, j in point if i < 3}
    across = {(i, j): geo.addLine(point[i, j], point[i, j + 1]) for i, j in point if j < rows}
    boxes = {}
    for i, j in np.ndindex(is_solid.shape):
        loop = [along[i, j], across[i + 1, j], -along[i, j + 1], -across[i, j]]
        boxes[i, j] = geo.addPlaneSurface([geo.addCurveLoop(loop)])
        if shape == "boxes" or (shape == "mixed" and (i + j) % 2):
            geo.mesh.setTransfiniteSurface(boxes[i, j])
            geo.mesh.setRecombine(2, boxes[i, j])
    for line in (*along.values(), *across.values()):
        geo.mesh.setTransfiniteCurve(line, 2)
    if dimension == 3:
        for at, base in boxes.items():
            boxes[at] = geo.extrude([(2, base)], 0, 0, 1, [1], recombine=shape == "boxes")[1][1]
    geo.synchronize()

    def group(number, dimension, entities):
        signs = random.choice([-1, 1], len(entities)) if dimension < 3 else 1
        gmsh.model.addPhysicalGroup(dimension, np.multiply(entities, signs), number, f"g{number}")

    def boundary(entities):
        found = gmsh.model.getBoundary([(dimension, tag) for tag in entities], oriented=False)
        return [tag for _, tag in found]

    solid = [tag for at, tag in boxes.items() if is_solid[at]]
    liquid = [tag for at, tag in boxes.items() if not is_solid[at]]
    far = gmsh.model.getEntitiesInBoundingBox(2.9, -1, -1, 3.1, 9, 9, dimension - 1)
    group(FAR, dimension - 1, [tag for _, tag in far])
    group(WALL, dimension - 1, boundary(solid))
    group(LIQUID, dimension, liquid)
    keys = {"working": WALL, "electrolyte": [None, LIQUID][random.integers(2)]}
    if random.random() < 0.7:
        group(SOLID, dimension, solid)
        group(EVERYTHING, dimension, list(boxes.values()))
        keys["working"] = SOLID
    wetted = is_solid.sum() + np.count_nonzero(np.diff(is_solid[0]))
    return keys | {"counter": FAR}, [(~is_solid).sum(), wetted, rows]


def sizes(path, **keys):
    mesh = drawing(MeshFile(path, "1 m", **keys)).mesh
    return [mesh.volume, mesh.area(WORKING), mesh.area(COUNTER)], len(mesh.cells)


def save(gmsh, path, version=4.1, **options):
    for name, value in {"MshFileVersion": version, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("dimension", "shape"),
    [(2, "simplices"), (2, "boxes"), (2, "mixed"), (3, "simplices"), (3, "boxes")],
)
def test_every_format_and_option_gives_the_drawn_geometry(gmsh, tmp_path, dimension, shape, seed):
    random = np.random.default_rng([seed, dimension, len(shape)])
    keys, drawn = draw(gmsh, random, dimension, shape)
    gmsh.option.setNumber("Mesh.FirstNodeTag", random.choice([1, 1000]))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", random.integers(2))
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(random.choice([1, 2, 3, 7 if dimension == 2 else 4]))
    if seed % 2:
        gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", random.integers(2))
        gmsh.model.mesh.partition(3)

    cell_counts = set()
    for number, (version, binary) in enumerate(2 * FORMATS):
        options = {name: random.choice(values) for name, values in OPTIONS.items()}
        path = save(gmsh, tmp_path / f"m{number}.msh", version, Binary=binary, **options)
        try:
            found, cells = sizes(path, **keys)
        except InputError as error:
            # Gmsh itself leaves the groups out of these files.
            assert options["SaveAll"] and version < 3, (version, binary, options, str(error))
            assert "SaveAll" in str(error) and "4.1" in str(error)
        else:
            assert found == pytest.approx(drawn), (version, binary, options)
            cell_counts.add(cells)
    assert len(cell_counts) == 1


@pytest.mark.parametrize("version", [2.2, 4, 4.1])
def test_one_part_of_a_split_mesh_is_refused(gmsh, tmp_path, version):
    keys, _ = draw(gmsh, np.random.default_rng(0), 2, "simplices")
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.partition(2)
    save(gmsh, tmp_path / "cell.msh", version, PartitionSplitMeshFiles=1)
    with pytest.raises(InputError, match="only one part"):
        sizes(tmp_path / "cell_2.msh", **keys)


def test_a_partition_needs_no_topology(gmsh, tmp_path):
    keys, drawn = draw(gmsh, np.random.default_rng(0), 2, "simplices")
    gmsh.option.setNumber("Mesh.PartitionCreateTopology", 0)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.partition(2)
    assert sizes(save(gmsh, tmp_path / "cell.msh"), **keys)[0] == pytest.approx(drawn)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_solid_electrode_of_prisms_keeps_its_area(gmsh, tmp_path, version, order):
    geo = gmsh.model.occ
    face = geo.addRectangle(0, 0, 0, 2, 1)
    prisms = geo.extrude([(2, face)], 0, 0, -1, [2], recombine=True)[1][1]
    (_, top), (_, liquid), *_ = geo.extrude([(2, face)], 0, 0, 3)
    geo.synchronize()
    for number, dimension, entity in [(SOLID, 3, prisms), (LIQUID, 3, liquid), (FAR, 2, top)]:
        gmsh.model.addPhysicalGroup(dimension, [entity], number)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    path = save(gmsh, tmp_path / "prisms.msh", version)
    assert sizes(path, working=SOLID, counter=FAR)[0] == pytest.approx([6, 2, 2])


@pytest.mark.parametrize(("named", "volume"), [([0, 1, 2], 3), ([0, 2], 4), ([1], 4)])
def test_regions_in_no_group_count_only_if_the_others_make_no_cell(gmsh, tmp_path, named, volume):
    geo = gmsh.model.occ
    squares = [geo.addRectangle(x, y, 0, 1, 1) for x, y in [(0, 0), (1, 0), (2, 0), (1, 1)]]
    geo.removeAllDuplicates()
    geo.synchronize()
    for number, x in [(WALL, 0), (FAR, 3)]:
        ((_, line),) = gmsh.model.getEntitiesInBoundingBox(x - 0.1, -1, -1, x + 0.1, 2, 1, 1)
        gmsh.model.addPhysicalGroup(1, [line], number)
    gmsh.model.addPhysicalGroup(2, [squares[k] for k in named], LIQUID)
    gmsh.model.mesh.generate(2)
    path = save(gmsh, tmp_path / "all.msh", SaveAll=1)
    mesh = drawing(MeshFile(path, "1 m", WALL, FAR)).mesh
    assert mesh.volume == pytest.approx(volume) and "no physical group" in mesh.notices[0]


def test_a_group_that_overlaps_an_electrode_does_not_reorder_the_cells(tmp_path):
    """Three quadrilaterals in a row. Group 14 holds all, and lists the liquid ones backward."""
    nodes = [f"{1 + 2 * x + y} {x} {y} 0" for x in range(4) for y in range(2)]
    quads = [(EVERYTHING, x) for x in (2, 1, 0)] + [(SOLID, 0), (LIQUID, 1), (LIQUID, 2)]
    rows = [f"3 2 {group} 1 {2 * x + 1} {2 * x + 3} {2 * x + 4} {2 * x + 2}" for group, x in quads]
    rows = [f"{k} {row}" for k, row in enumerate([*rows, f"1 2 {FAR} 1 7 8"], 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "8", *nodes, "$EndNodes"]
    (tmp_path / "a.msh").write_text("\n".join([*lines, "$Elements", "7", *rows, "$EndElements"]))
    mesh = drawing(MeshFile(tmp_path / "a.msh", "1 m", SOLID, FAR)).mesh
    assert mesh.points[mesh.cells, 0].mean(axis=1).tolist() == [1.5, 2.5]
