"""Devices for the tests to vary, and a box that draws a sandwich in 2D or 3D."""

from itertools import product
from pathlib import Path

import numpy as np

import edl_fem as edl

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
CYCLE = edl.Case.load(REFERENCE / "device_cycle.toml")
CAN = edl.Case.load(REFERENCE / "device_25F.toml")


def varied(changes, case=CYCLE):
    return case.replace(changes).cell


def with_salt(molar, case=CYCLE):
    return case.replace({f"electrolyte.ions[{k}].concentration": f"{molar} M" for k in (0, 1)})


def unequal_ions(case=CYCLE):
    """A 2:1 salt of unlike ions in a smaller solvent, with ε(T)."""
    return case.replace(
        {
            "electrolyte.ions": [
                edl.Ion("cation", 2, "0.7 M", 5e-10, diameter="0.7 nm", activation_energy=1e4),
                edl.Ion("anion", -1, "1.4 M", 9e-10, diameter="0.45 nm", heat_of_transport=2e3),
            ],
            "electrolyte.solvent_diameter": "0.4 nm",
            "electrolyte.permittivity_temperature_coefficient": -4e-3,
        }
    )


# Gmsh's numbers of the element types, and each one's corners in a unit box.
_SHAPES = {
    "triangle": (2, 1, ["00 10 11", "00 11 01"], ["00 01"]),
    "quadrilateral": (3, 1, ["00 10 11 01"], ["00 01"]),
    "tetrahedron": (
        4,
        2,
        [
            *("000 100 110 111", "000 100 101 111", "000 010 110 111"),
            *("000 010 011 111", "000 001 101 111", "000 001 011 111"),
        ],
        ["000 010 011", "000 001 011"],
    ),
    "hexahedron": (5, 3, ["000 100 110 010 001 101 111 011"], ["000 010 011 001"]),
}
GROUPS = ("working", "separator", "counter", "working_collector", "counter_collector")


def write_box(path, shape, x, regions, width=40.0):
    """A row of cells between the planes `x`, each in the group `GROUPS[region]`, in format 2.2."""
    kind, facet_kind, cells, facets = _SHAPES[shape]
    dimension = len(facets[0].split()[0])
    corners = list(product(range(len(x)), *[range(2)] * (dimension - 1)))

    def element(kind, group, first, pattern):
        places = [(first + int(c[0]), *map(int, c[1:])) for c in pattern.split()]
        return f"{kind} 2 {group} {group} " + " ".join(str(corners.index(p) + 1) for p in places)

    elements = [element(kind, r + 1, k, cell) for k, r in enumerate(regions) for cell in cells]
    for group, first in ((4, 0), (5, len(x) - 1)):
        elements += [element(facet_kind, group, first, facet) for facet in facets]
    points = [(x[k], *(width * np.array(across)), 0.0)[:3] for k, *across in corners]
    sections = {
        "PhysicalNames": [f'{dimension - (k > 2)} {k + 1} "{g}"' for k, g in enumerate(GROUPS)],
        "Nodes": [f"{k} {' '.join(map(str, p))}" for k, p in enumerate(points, start=1)],
        "Elements": [f"{k} {line}" for k, line in enumerate(elements, start=1)],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in sections.items():
        lines += [f"${name}", str(len(rows)), *rows, f"$End{name}"]
    path.write_text("\n".join(lines) + "\n")
    return path


BOX_PLANES = [0, 30, 55, 75, 90, 100, 112.5, 125, 135, 150, 170, 195, 225]
BOX_REGIONS = [0] * 5 + [1] * 2 + [2] * 5


def on_mesh(case, file):
    """The case's sandwich materials, on the regions of `file`."""
    sandwich = case.geometry
    geometry = edl.DeviceMesh(
        file, "um", sandwich.electrode, sandwich.separator, area=sandwich.area
    )
    return case.replace({"geometry": geometry})
