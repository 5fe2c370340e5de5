"""VTK's XML files. DOLFINx's writers cannot continue a series, or replace a file in one move."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

if TYPE_CHECKING:
    from edl_fem.results.record import Table

_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}


@dataclass(frozen=True)
class Grid:
    """One rank's share of a mesh. `cells` has one row of points each, in VTK's order."""

    points: np.ndarray
    cells: np.ndarray
    cell_types: np.ndarray


def piece(grid: Grid, point_data: Table, cell_data: Table) -> bytes:
    """A .vtu file."""
    root, body = _document("UnstructuredGrid")
    count, width = grid.cells.shape
    part = SubElement(body, "Piece", NumberOfPoints=str(len(grid.points)), NumberOfCells=str(count))
    cells = {
        "connectivity": grid.cells.ravel().astype(np.int64),
        "offsets": width * np.arange(1, count + 1, dtype=np.int64),
        "types": grid.cell_types.astype(np.uint8),
    }
    for tag, arrays in (_sections(grid, point_data, cell_data) | {"Cells": cells}).items():
        section = SubElement(part, tag)
        for name, values in arrays.items():
            array = SubElement(section, "DataArray", _described(name, values), format="binary")
            array.text = _packed(values)
    return _text(root)


def header(grid: Grid, point_data: Table, cell_data: Table, pieces: Iterable[str]) -> bytes:
    """A .pvtu file, which joins pieces that have the same arrays as the one given."""
    root, body = _document("PUnstructuredGrid")
    for tag, arrays in _sections(grid, point_data, cell_data).items():
        section = SubElement(body, f"P{tag}")
        for name, values in arrays.items():
            SubElement(section, "PDataArray", _described(name, values))
    for name in pieces:
        SubElement(body, "Piece", Source=name)
    return _text(root)


def collection(files: Iterable[tuple[float, str]]) -> bytes:
    """A .pvd file, which gives each file its time."""
    root, body = _document("Collection")
    for time, name in files:
        SubElement(body, "DataSet", timestep=repr(float(time)), part="0", file=name)
    return _text(root)


def _sections(grid: Grid, point_data: Table, cell_data: Table) -> dict[str, Table]:
    return {"PointData": point_data, "CellData": cell_data, "Points": {"Points": grid.points}}


def _document(kind: str) -> tuple[Element, Element]:
    # Below version 2.1, VTK expects the edges of a Lagrange hexahedron in another order.
    root = Element(
        "VTKFile",
        type=kind,
        version="2.2",
        byte_order="LittleEndian",
        header_type="UInt64",
        compressor="vtkZLibDataCompressor",
    )
    return root, SubElement(root, kind)


def _described(name: str, values: np.ndarray) -> dict[str, str]:
    return {
        "type": _TYPES[values.dtype.name],
        "Name": name,
        "NumberOfComponents": str(values.shape[1] if values.ndim > 1 else 1),
    }


def _packed(values: np.ndarray) -> str:
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    packed = zlib.compress(raw, 1) if raw else b""
    sizes = np.array([1, len(raw), len(raw), len(packed)] if raw else [0, 0, 0], dtype="<u8")
    return (base64.b64encode(sizes.tobytes()) + base64.b64encode(packed)).decode()


def _text(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)
